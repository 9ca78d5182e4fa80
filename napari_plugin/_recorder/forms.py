"""What the examiner says of the patient, the site and the amplifier."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import partial
from typing import Any

from qtpy.QtWidgets import QFormLayout, QFrame, QGridLayout, QPushButton

from nervetrace.acquisition import KINDS
from nervetrace.analysis import NERVES, InputError
from nervetrace.napari_plugin._recorder.visit import Visit
from nervetrace.napari_plugin._workbench.parts import Choice, Field, button, empty, label, row
from nervetrace.output import number_in
from nervetrace.study import LiveStudy, typed_number, usual_sites

_CHOICES_MS = (30, 60, 100, 200)


class _Form(QFrame):
    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit
        self.setProperty("look", "card")
        self.rows = QFormLayout(self)
        self.rows.setContentsMargins(8, 7, 8, 7)
        self.rows.setSpacing(4)

    def _number(self, tooltip: str, act: Callable[[LiveStudy, float | None], Any]) -> Field:
        return Field(tooltip, lambda text: self._visit.edit(lambda exam: act(exam, _typed(text))))

    def _choice(self, tooltip: str, options: Iterable[Any], act: Callable[[LiveStudy, Any], Any]) -> Choice:
        return Choice(tooltip, options, lambda value: self._visit.edit(lambda exam: act(exam, value)))


class PlaceForm(_Form):
    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.subject = Field(
            "A code for the patient", lambda text: visit.edit(lambda e: e.annotate(code=text))
        )
        self.temperature = self._number(
            "The limb's temperature, in °C", lambda exam, celsius: exam.annotate(temperature_c=celsius)
        )
        self.temperature.setFixedWidth(46)
        self.nerve = self._choice(
            "The nerve",
            [("Choose…", None), *((name.capitalize(), name) for name in NERVES)],
            lambda exam, name: exam.choose_nerve(name, exam.place.side),
        )
        self.side = self._choice(
            "The side",
            [("Side…", None), ("Left", "left"), ("Right", "right")],
            lambda exam, side: exam.choose_nerve(exam.place.nerve, side),
        )
        self.kind = self._choice(
            "Choose it before you stimulate",
            [(kind.capitalize(), kind) for kind in KINDS],
            LiveStudy.choose_kind,
        )
        self._site_grid = QGridLayout()
        self.sites: dict[str, QPushButton] = {}
        self.other = Field("Name any other site", lambda text: visit.edit(lambda e: e.choose_site(text)))
        self.distance = Field(
            "As measured on the skin. Block does not need it.", lambda _: visit.edit(self._set_length)
        )
        self.distance.setFixedWidth(46)
        self.distance.commands = "arn"  # sweeps are judged while it waits for a number
        self.origin = self._choice(
            "Where the distance was measured from",
            [("mm to electrode", True), ("mm to prior site", False)],
            lambda exam, _: self._set_length(exam),
        )
        self.strength = self._number(
            "Of the next stimuli. Just type the number, and press Enter.", LiveStudy.set_strength
        )
        self.rows.addRow("Subject", row(self.subject, self.temperature, spacing=4))
        self.rows.addRow("Nerve", row(self.nerve, self.side, spacing=4))
        self.rows.addRow("Test", self.kind)
        self.rows.addRow(self._site_grid)
        self.rows.addRow("Other site", self.other)
        self.rows.addRow("Distance", row(self.distance, self.origin, spacing=4))
        self.rows.addRow(label("Strength", "strong"), self.strength)
        self._place: Any = None

    def _set_length(self, examination: LiveStudy) -> None:
        mm = typed_number(self.distance.text(), "mm")
        examination.set_length(mm, from_electrode=self.origin.currentIndex() == 0)
        self._visit.tell("")

    def next_site(self) -> None:
        names = list(self.sites)
        following = names.index(self._place.site) + 1 if self._place else len(names)
        if following < len(names):
            self._go_to(names[following])

    def _go_to(self, site: str) -> None:
        """The next number that is typed is the new site's distance, unless that is known."""
        self._visit.edit(lambda examination: examination.choose_site(site))
        self.refresh(examination := self._visit.begun())
        if not (any(examination.lengths_mm) or examination.site):
            self.distance.ask()
            self._visit.tell(f"Type the distance of {site} and press Enter, or press Esc to skip it.", "warn")

    def refresh(self, examination: LiveStudy) -> None:
        place, nerve, notes = examination.place, examination.test, examination.study.notes
        recorded = [site.name.value for site in nerve.sites if site.name] if nerve else []
        names = list(dict.fromkeys([*usual_sites(place.nerve), *recorded, place.site]))
        if names != list(self.sites):
            empty(self._site_grid)
            self.sites = {}
            for index, name in enumerate(names):
                choose = partial(self._go_to, name)
                self.sites[name] = made = button("", f"Stimulate at {name}. N goes to the next site.", choose)
                made.setCheckable(True)
                made.setMinimumWidth(60)
                self._site_grid.addWidget(made, *divmod(index, 2))
        for name, made in self.sites.items():
            made.setChecked(name == place.site)
            made.setText(name.replace("&", "&&") + " ✓" * (name in recorded))
        distance_mm, segment_mm = examination.lengths_mm
        if distance_mm or segment_mm or place != self._place:
            self.origin.present(
                bool(distance_mm) or (not segment_mm and place.site == [*recorded, place.site][0])
            )
        self._place = place
        self.subject.present(examination.study.subject.code)
        self.temperature.present(_text(notes.temperature_c), "°C")
        self.nerve.present(place.nerve)
        self.side.present(place.side)
        self.kind.present(examination.settings.kind)
        self.other.present("")
        self.distance.present(_text(distance_mm or segment_mm))
        self.strength.present(_text(examination.strength), "type it, or from markers")


class SignalForm(_Form):
    def __init__(self, visit: Visit) -> None:
        super().__init__(visit)
        self.channel = Choice(
            "The channel with the response", [("Automatic", None)], partial(self._wire, "channel")
        )
        self.timing = Choice("What marks a stimulus", [("Automatic", None)], partial(self._wire, "timing"))
        self.length = Choice(
            "Of each sweep", [(f"{ms} ms", ms) for ms in _CHOICES_MS], partial(self._wire, "sweep_ms")
        )
        self.gain = self._number("mV at the electrodes for each unit of the device", self._set_gain)
        self.pulse = self._number(
            "Pause, feed in a test pulse, and type its size in mV to find the gain", self._calibrate
        )
        self.polarity = self._choice(
            "Automatic turns the first large phase upward",
            [("Automatic", "auto"), ("As recorded", "recorded"), ("Flipped", "flipped")],
            lambda exam, way: exam.configure(polarity=way),
        )
        self.filters = {
            key: self._choice(
                f"{tooltip} The raw sweeps stay as they are.",
                [("Off", None), *((f"{hz} Hz", hz) for hz in choices)],
                partial(self._set_filter, key),
            )
            for key, tooltip, choices in (
                ("high_pass_hz", "The high-pass filter.", (2, 10, 20)),
                ("low_pass_hz", "The low-pass filter.", (1000, 3000, 10000)),
                ("notch_hz", "Removes the hum of the mains.", (50, 60)),
            )
        }
        self.blank = self._number(
            "Where the stimulus artefact ends. 0 keeps it.", partial(self._set_filter, "blank_ms")
        )
        self.cut = self._number(
            "Where a movement artefact begins at this site. It is replaced.", LiveStudy.cut_movement
        )
        self.rows.addRow("Channel", self.channel)
        self.rows.addRow("Timing", self.timing)
        self.rows.addRow("Sweep", self.length)
        self.rows.addRow("mV a unit", self.gain)
        self.rows.addRow("Test pulse", self.pulse)
        self.rows.addRow("Polarity", self.polarity)
        self.rows.addRow("Band", row(self.filters["high_pass_hz"], self.filters["low_pass_hz"], spacing=4))
        self.rows.addRow("Notch", self.filters["notch_hz"])
        self.rows.addRow("Blank until", self.blank)
        self.rows.addRow("Cut from", self.cut)

    def _wire(self, key: str, value: Any) -> None:
        visit = self._visit
        visit.wiring = replace(visit.wiring, **{key: value})
        if visit.recorder:
            visit.attempt(visit.connect, visit.recorder.name)

    def _set_filter(self, key: str, examination: LiveStudy, value: float | None) -> None:
        examination.configure(filters=replace(examination.settings.filters, **{key: value}))

    def _set_gain(self, examination: LiveStudy, gain: float | None) -> None:
        stated = self._visit.recorder.stated_mv_per_unit if self._visit.recorder else None
        examination.configure(gain=stated if gain is None else gain)

    def _calibrate(self, _: LiveStudy, pulse_mv: float | None) -> None:
        recorder = self._visit.recorder
        if not recorder:
            raise InputError("There is no signal to calibrate with. Connect the device first.")
        if pulse_mv is not None:
            self._visit.tell(
                f"Calibrated: {recorder.calibrate(pulse_mv):.4g} mV a unit. Remove the test pulse."
            )

    def refresh(self, examination: LiveStudy) -> None:
        visit, settings, site = self._visit, examination.settings, examination.site
        sweeper = visit.recorder.sweeper if visit.recorder else None
        names = [channel.name for channel in sweeper.device.channels] if sweeper else []
        channels = [(name, name if names.count(name) == 1 else str(n)) for n, name in enumerate(names, 1)]
        self.channel.offer([("Automatic", None), *channels])
        self.timing.offer(
            [("Automatic", None), ("The artefact", "artefact"), ("Markers", "marker"), *channels]
        )
        self.channel.present(visit.wiring.channel)
        self.timing.present(visit.wiring.timing)
        self.length.present(visit.wiring.sweep_ms)
        stated = visit.recorder.stated_mv_per_unit if visit.recorder else None
        self.gain.present(_text(settings.gain), f"{stated:g}, from the device" if stated else "unknown")
        self.pulse.present("", "its size in mV")
        self.polarity.present(settings.polarity)
        flipped = bool(
            examination.recording and examination.recording.flipped and settings.polarity == "auto"
        )
        self.polarity.setItemText(0, "Automatic: flipped" if flipped else "Automatic")
        for key, choice in self.filters.items():
            choice.present(getattr(settings.filters, key))
        self.blank.present(_text(settings.filters.blank_ms), "ms; automatic")
        self.cut.present(_text(site.artefacts_ms[0][0] if site and site.artefacts_ms else None), "ms; no cut")


def _text(value: float | None) -> str:
    return "" if value is None else f"{value:g}"


def _typed(text: str) -> float | None:
    return number_in(text) if text.strip() else None
