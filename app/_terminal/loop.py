"""Runs a console to its end, whether a person or a script is on standard input."""

import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path

from nervetrace._terminal.console import Console
from nervetrace.acquisition import RAMP_MA
from nervetrace.analysis import InputError
from nervetrace.study import usual_sites

_GIVE_UP_S = 30.0  # a script has nobody to plug the device in again
_NO_SWEEP = "No stimulus was seen, so nothing was saved. Check the channel and the timing."
_TICK_S = 0.02
_FIRST_LINE_S = 0.2  # a script's first commands must come before the first sweep


def plan(
    console: Console,
    nerve: str | None,
    side: str | None,
    sites: str,
    lengths_mm: Sequence[float],
    *,
    are_segments: bool,
    sweeps: int | None,
) -> None:
    """Set out the sites. With `sweeps`, go to the next after so many, and finish after the last."""
    examination = console.examination
    try:
        if nerve or side:
            examination.choose_nerve(nerve or examination.place.nerve, side)
        _set_out(console, sites.split(",") if sites else [], lengths_mm, are_segments)
    except InputError:
        examination.abandon()
        raise
    if sweeps:
        _script_sites(console, console.sites or [examination.place.site], sweeps)


def _set_out(console: Console, sites: Sequence[str], lengths_mm: Sequence[float], are_segments: bool) -> None:
    examination = console.examination
    if not sites and lengths_mm:
        sites = usual_sites(examination.place.nerve)[: len(lengths_mm) + are_segments]
    if lengths_mm and len(lengths_mm) + are_segments != len(sites):
        raise InputError(
            f"The sites are {', '.join(sites)}, but {len(lengths_mm)} lengths are given. Give a distance "
            "for each of --sites, or a segment between each and the next."
        )
    for index, site in enumerate(sites):
        examination.choose_site(site)
        console.sites.append(examination.place.site)
        if lengths_mm and index >= are_segments:
            examination.set_length(lengths_mm[index - are_segments], from_electrode=not are_segments)
    if sites:
        examination.choose_site(sites[0])


def _script_sites(console: Console, sites: Sequence[str], sweeps: int) -> None:
    console.script += [*(line for site in sites for line in (f"site {site}", f"wait {sweeps}")), "done"]


def examine(
    console: Console, seconds: float | None, say: Callable[[str], None]
) -> tuple[Path | None, str | None]:
    """Record until done. Return where the study was saved, and what cut the examination short."""
    lines, examination = _Input(console), console.examination
    if examination.study.tests:
        say(f"Continuing {'the interrupted ' * examination.file.recovered}{examination.path}.")
    with _interruptible() as interrupted:
        try:
            fault = _record(console, lines, seconds, interrupted, say)
        finally:
            console.recorder.stop()
            console.finished = True
        console.update()
    fault = fault or (None if examination.study.tests else _NO_SWEEP)
    while True:
        try:
            return examination.finish(console.save_as), fault
        except InputError as error:
            say(str(error))
            if lines.interactive:
                say("Press Enter to try again, or type save FILE.")
            if not lines.interactive or (line := lines.queue.get()) is None:
                examination.abandon()
                return None, f"{error} What reached the disk is in its journal."
            console.typed(line)


def _record(
    console: Console,
    lines: "_Input",
    seconds: float | None,
    interrupted: threading.Event,
    say: Callable[[str], None],
) -> str | None:
    recorder, began = console.recorder, None
    lines.pass_on(_FIRST_LINE_S)
    console.run_script()
    recorder.start()
    while recorder.running and not interrupted.wait(_TICK_S):
        now = time.monotonic()
        if recorder.sweeper and began is None:
            began = now
            say(f"Recording {recorder.summary}." + " Type help for the commands." * lines.interactive)
        lines.pass_on(0)
        console.update()
        if began and seconds and now - began >= seconds:
            break
        if began and not lines.interactive and now - recorder.heard_at > _GIVE_UP_S:
            break
        if lines.ended and lines.any and not (console.waiting or seconds) and not _is_file(recorder.name):
            break
    recorder.stop()
    console.run_script()
    unfinished = console.waiting and not console.finished and not interrupted.is_set()
    return (
        console.fault
        or recorder.failure
        or (None if lines.interactive else recorder.link_fault)
        or ("The recording ended before all its sweeps had come." if unfinished else None)
    )


def _is_file(source: str) -> bool:
    return source.startswith("file:")


class _Input:
    def __init__(self, console: Console) -> None:
        self.interactive = bool(sys.stdin and sys.stdin.isatty())
        self.any, self.ended = self.interactive, False
        self.queue: queue.Queue[str | None] = queue.Queue()
        self._console = console
        self._planned = list(console.script)  # a script's own commands, such as a gain, come first
        console.script.clear()
        threading.Thread(target=self._read, daemon=True).start()

    def _read(self) -> None:
        # Unbuffered, because a thread that waits inside sys.stdin keeps Python from shutting down cleanly.
        rest = b""
        try:
            while more := os.read(sys.stdin.fileno(), 4096):
                *whole, rest = (rest + more).split(b"\n")
                for line in whole:
                    self.queue.put(line.decode("utf-8-sig", "replace"))
        except (OSError, ValueError, AttributeError):
            pass  # there is no standard input
        if rest:
            self.queue.put(rest.decode("utf-8-sig", "replace"))
        self.queue.put(None)

    def pass_on(self, wait_s: float) -> None:
        console = self._console
        try:
            while not self.ended:
                line = self.queue.get(timeout=wait_s) if wait_s else self.queue.get_nowait()
                if line is None:
                    self.ended = True
                    self._demonstrate()
                else:
                    self.any = True
                    console.typed(line) if self.interactive else console.script.append(line)
        except queue.Empty:
            pass
        console.script += self._planned
        self._planned = []

    def _demonstrate(self) -> None:
        """With no commands at all, the simulated patient is examined at two sites."""
        console = self._console
        if console.recorder.name.startswith("simulated") and not (
            self.any or self._planned or console.waiting
        ):
            sites = console.sites or usual_sites(console.examination.place.nerve)[:2]
            _script_sites(console, sites, len(RAMP_MA))


@contextmanager
def _interruptible() -> Iterator[threading.Event]:
    """Ctrl-C, a closed terminal and a polite kill all end with the study saved."""
    interrupted = threading.Event()
    numbers = [getattr(signal, name) for name in ("SIGINT", "SIGTERM", "SIGHUP") if hasattr(signal, name)]
    before = {number: signal.signal(number, lambda *_: interrupted.set()) for number in numbers}
    try:
        yield interrupted
    finally:
        for number, handler in before.items():
            signal.signal(number, handler)
