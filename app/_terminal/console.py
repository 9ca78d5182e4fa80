"""An examination run by short commands, typed or read from a script."""

import threading
import time
from collections import deque
from collections.abc import Callable
from dataclasses import replace
from pathlib import Path

from nervetrace.acquisition import CALIBRATION_S, Recorder, Sweep
from nervetrace.analysis import InputError, check_positive
from nervetrace.output import block_lines, joined, marks_of, number_in, sizes_of, to_text
from nervetrace.study import assess, usual_sites

HELP = """\
  25               the strength of the next stimuli
  next             go to the next site (n)
  site NAME        go to a site
  nerve NAME [SIDE]
  test motor|sensory
  distance MM      of this site from the recording electrode; or segment MM, from the site before
  reject [N|all]   the last sweep, or sweep N (r); accept [N|all] (a) takes it back
  move SITE [N]    give the last N sweeps to the site where they were recorded
  gain MV          mV for each unit of the device; or calibrate MV, with a test pulse of that size
  polarity auto|recorded|flipped
  notch 50|60|off, highpass HZ|off, lowpass HZ|off
  blank MS|auto    where the stimulus artefact ends; 0 keeps it
  cut MS|off       remove a movement artefact from this time on
  subject TEXT, temperature CELSIUS
  undo, redo       any change since the last sweep
  pause, resume, show, help
  wait N, sleep S  in a script: go on after N more accepted sweeps, or S seconds of signal
  done             save and finish (q); save FILE does so under another name"""
_SHORT = {"n": "next", "r": "reject", "a": "accept", "q": "done", "quit": "done", "?": "help"}
_FILTERS = {"notch": "notch_hz", "highpass": "high_pass_hz", "lowpass": "low_pass_hz", "blank": "blank_ms"}


class Console:
    """`script` holds commands that run in order, each `wait` holding back the rest."""

    def __init__(self, recorder: Recorder, say: Callable[[str], None]) -> None:
        self.recorder, self.examination = recorder, recorder.examination
        self.script: deque[str] = deque()
        self.sites: list[str] = []  # the order for `next`, where it is not the nerve's usual one
        self.finished = False
        self.fault: str | None = None  # in the script, which ends it
        self.save_as: Path | None = None
        self._say = lambda text: say(joined(text.splitlines()))
        self._lock = threading.RLock()
        self._awaited = 0
        self._later: tuple[float, Callable[[], None]] | None = None  # what is due at a time of the signal
        self._lines: deque[str] = deque()  # said on the examiner's thread, so a slow terminal loses no sample
        self._warned: dict[str, float] = {}
        self._assessed, self._blocks = self.examination.study, [""]
        recorder.after_sweep, recorder.after_samples = self._after_sweep, self._after_samples

    @property
    def waiting(self) -> bool:
        return bool(self._awaited or self._later or self.script)

    def run_script(self) -> None:
        with self._lock:
            while self.script and not (self._awaited or self._later or self.finished):
                line = self.script.popleft()
                try:
                    self._do(line)
                except InputError as error:
                    self._fail(f"In {line.strip()!r}: {error}")

    def typed(self, line: str) -> None:
        try:
            with self._lock:
                self._do(line)
        except InputError as error:
            self._say(str(error))

    def update(self) -> None:
        """Go on with the script, and say what is new."""
        self.run_script()
        while self._lines:
            self._say(self._lines.popleft())
        now = time.monotonic()
        for text in (*self.recorder.alarms, *self.recorder.warnings):
            if now - self._warned.get(text, -1e9) > 5 and text != self.recorder.failure:
                self._say(f"! {text}")
            self._warned[text] = now
        study = self.examination.study
        if study is not self._assessed and not self.finished:
            self._assessed = study
            blocks = [line for test in assess(study).tests for line in block_lines(test)]
            for line in blocks:
                if line not in self._blocks:
                    self._say(f"  {line}")
            self._blocks = blocks

    def _fail(self, fault: str) -> None:
        self.fault = fault
        self._done("")

    def _after_sweep(self) -> None:
        with self._lock:
            recording = self.examination.recording
            if not recording:
                return
            sweep: Sweep = recording.sweeps[-1]
            parts = [f"{self.examination.place.site} {len(recording.sweeps)}"]
            parts += [f"strength {sweep.strength:g}"] if sweep.strength else []
            parts += filter(None, [sizes_of(recording).get(sweep), *marks_of(sweep, recording)])
            simulated = "Simulated " * recording.simulated
            self._lines.append(f"{simulated}{', '.join(parts)}. {recording.recruitment.hint}")
            self._awaited -= bool(self._awaited and sweep.accepted)
            self.run_script()

    def _after_samples(self) -> None:
        if self._later and self.recorder.seconds >= self._later[0]:
            with self._lock:
                act, self._later = self._later[1], None
                try:
                    act()
                except InputError as error:
                    self._fail(str(error)) if self.script else self._lines.append(str(error))
                self.run_script()

    def _do(self, line: str) -> None:
        word, _, rest = line.strip().partition(" ")
        word, rest = _SHORT.get(word.lower(), word.lower()), rest.strip()
        if word[:1].isdigit():
            word, rest = "strength", word
        examination = self.examination
        actions: dict[str, Callable[[str], object]] = {
            "strength": lambda text: examination.set_strength(_number_or_none(text)),
            "next": self._next,
            "site": self._site,
            "nerve": self._nerve,
            "test": self._test,
            "distance": lambda text: examination.set_length(_number_or_none(text), from_electrode=True),
            "segment": lambda text: examination.set_length(_number_or_none(text), from_electrode=False),
            "accept": lambda text: self._judge(text, accepted=True),
            "reject": lambda text: self._judge(text, accepted=False),
            "move": self._move,
            "gain": lambda text: examination.configure(gain=number_in(text)),
            "calibrate": self._calibrate,
            "sleep": self._sleep,
            "polarity": lambda text: examination.configure(polarity=text),
            "cut": lambda text: examination.cut_movement(_number_or_none(text)),
            "subject": lambda text: examination.annotate(code=text),
            "temperature": lambda text: examination.annotate(temperature_c=number_in(text)),
            "undo": lambda _: self._travel("Undid", examination.history.to_undo, examination.undo),
            "redo": lambda _: self._travel("Redid", examination.history.to_redo, examination.redo),
            "pause": lambda _: setattr(self.recorder, "paused", True),
            "resume": lambda _: setattr(self.recorder, "paused", False),
            "show": lambda _: self._lines.append(to_text(examination.path.name, assess(examination.study))),
            "help": lambda _: self._lines.append(HELP),
            "wait": lambda text: setattr(self, "_awaited", _count(text)),
            "save": self._done,
            "done": lambda _: self._done(""),
        }
        if word in _FILTERS:
            filters = replace(examination.settings.filters, **{_FILTERS[word]: _number_or_none(rest)})
            examination.configure(filters=filters)
        elif word in actions:
            actions[word](rest)
        elif word and not word.startswith("#"):
            raise InputError(f"There is no command {word!r}. Type help for the list.")

    def _travel(self, verb: str, action: str | None, step: Callable[[], None]) -> None:
        step()
        self._lines.append(f"{verb}: {action}" if action else "There is no such change since the last sweep.")

    def _site(self, name: str) -> None:
        self.examination.choose_site(name)
        self._lines.append(f"Stimulate at: {self.examination.place.site}")

    def _next(self, _: str) -> None:
        place = self.examination.place
        sites = self.sites if place.site in self.sites else usual_sites(place.nerve)
        if place.site not in sites[:-1]:
            raise InputError(f"No site follows {place.site}. Name one, as in: site elbow. Or type done.")
        self._site(sites[sites.index(place.site) + 1])

    def _nerve(self, text: str) -> None:
        name, _, side = text.partition(" ")
        self.examination.choose_nerve(name or "?", side or None)
        self._site(self.examination.place.site)

    def _test(self, text: str) -> None:
        self.examination.choose_kind(text.lower())
        self._site(self.examination.place.site)

    def _judge(self, text: str, *, accepted: bool) -> None:
        recording = self.examination.recording
        size = len(recording.sweeps) if recording else 0
        indices = range(size) if text == "all" else [_count(text) - 1 if text else size - 1]
        self.examination.change_sweeps(indices, accepted=accepted)
        self._lines.append(f"{'Accepted' if accepted else 'Rejected'} sweep {text or size}.")

    def _move(self, text: str) -> None:
        site, _, last = text.rpartition(" ")
        site, count = (site, _count(last)) if last.isdecimal() else (text, 1)
        self.examination.move_sweeps(range(-count, 0), site)
        self._site(site)

    def _calibrate(self, text: str) -> None:
        def measure() -> None:
            gain = self.recorder.calibrate(pulse_mv)
            self._lines.append(f"The gain is {gain:.4g} mV a unit. Remove the test pulse, and type resume.")

        pulse_mv = check_positive(number_in(text), "The test pulse")
        self._later = self.recorder.seconds + CALIBRATION_S, measure
        self.recorder.paused = True  # or the pulse's edges would be taken for stimuli

    def _sleep(self, text: str) -> None:
        self._later = self.recorder.seconds + check_positive(number_in(text), "The time"), lambda: None

    def _done(self, name: str) -> None:
        if name:
            path = Path(name).expanduser()
            path = path.with_name(path.name.removesuffix(".nervetrace") + ".nervetrace")
            if path.exists():
                raise InputError(f"{path} exists. Choose another name.")
            self.save_as = path
        self.finished = True
        self.recorder.stop(wait=False)


def _number_or_none(text: str) -> float | None:
    return None if text.lower() in ("off", "auto", "none") else number_in(text)


def _count(text: str) -> int:
    if not text.isdecimal() or not 0 < int(text[:7]) < 10**6:
        raise InputError(f"{text!r} is no count. Give a whole number from 1.")
    return int(text)
