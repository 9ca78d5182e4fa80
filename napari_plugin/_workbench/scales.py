"""A test's scales, each beside the piece of the picture that it was read from."""

from collections.abc import Callable
from functools import lru_cache, partial
from typing import Any

import numpy as np
from qtpy.QtCore import QTimer
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QFrame, QGridLayout, QMenu, QToolButton, QWidget

from nervetrace.digitize import Box, Page, Scale
from nervetrace.napari_plugin._procedure import ORIGINS
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import STRETCH, Field, label, row
from nervetrace.output import cut_out, size_unit
from nervetrace.study import edit, page_of

_CROP_PX = (24, 96)  # its greatest height and width

Key = tuple[str, int | None]  # "mv_scale", "ms_scale" or "split", and a site or None for the whole panel


class ScaleBox(QFrame):
    def __init__(self, session: Session, is_time: bool, entered: Callable[[float | None], Any]) -> None:
        super().__init__()
        self._session, self._is_time, self._entered = session, is_time, entered
        tooltip = "What one division stands for. Type it, or press Enter to confirm it. 2,5 and 20 µV work."
        self.field = Field(tooltip, self._enter, 46)
        self.caption, self.crop = label(), label(look="small")
        self.setProperty("look", "clear")
        self.setLayout(row(self.field, self.caption, self.crop, STRETCH, spacing=5))

    @property
    def _unit(self) -> tuple[str, float]:
        result = self._session.result
        return ("ms", 1) if self._is_time or not result else size_unit(result)

    def present(self, scale: Scale | None, whose: str, instead: Scale | None = None) -> None:
        """`instead` is the scale that serves while this one is not given."""
        session, (unit, factor) = self._session, self._unit
        text, proposal = (f"{each.per_div * factor:g}" if each else "" for each in (scale, instead))
        self.field.present(text, proposal or "?")
        self.caption.setText(f"{unit}/div{whose}")
        parts.styled(self.field, tone="" if scale or instead else "warn")
        self.crop.setToolTip("")
        if scale and scale.box_px and session.panel and session.study.pictures:
            self.crop.setPixmap(_crop(page_of(session.study, session.panel.page), scale.box_px))
            self.crop.setToolTip("The piece of the picture that this scale was read from")
        else:
            self.crop.setText(ORIGINS[scale.origin] if scale else "as above" if instead else "type it")

    def _enter(self, text: str) -> None:
        unit, factor = self._unit
        parts.with_number(self._session, text, unit, lambda value: self._entered(value and value / factor))


class Scales(QWidget):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.boxes: dict[Key, ScaleBox] = {}
        self._lists_gains: object = None  # the test for which a person asked to see each trace's gain
        self.unit = parts.number_field(
            session, "mV", "The mV for each unit of the recording", self._calibrate
        )
        self.unit.setFixedWidth(90)
        self._unit_row = _line(self.unit, label("mV for each recorded unit"))
        self.spans = [
            parts.number_field(
                session, "divisions", "How many divisions lie between the points", partial(self._span, axis)
            )
            for axis in (0, 1)
        ]
        self._ways = [label("high"), label("wide")]
        high, wide = zip(self.spans, self._ways, strict=True)
        self._span_row = _line(label("Divisions between the points:"), *high, *wide)
        self.reuse = QToolButton(
            text="Reuse ▾", toolTip="Reuse a calibration, or give each trace its own gain"
        )
        self.reuse.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        self.reuse.setMenu(QMenu(self.reuse))
        self.reuse.menu().aboutToShow.connect(self._offer)
        self._grid = QGridLayout()
        self._grid.setVerticalSpacing(4)
        self._grid.addWidget(self.reuse, 0, 2)
        for place in (0, 1):
            self._grid.setColumnStretch(place, 1)
        self.setProperty("look", "clear")
        self.setLayout(parts.column(self._grid, self._span_row, self._unit_row, spacing=4))
        self.mv, self.ms = self._box(("mv_scale", None)), self._box(("ms_scale", None))

    def ask(self, about: str, site: int | None = None) -> None:
        """Put the cursor in a scale's field: that of the site if it has its own, and else the panel's."""
        session = self._session
        if session.panel is None:
            self.unit.ask()
            return
        keys = [(about, site), (about, None), *(key for key in self.boxes if key[0] == about)]
        if box := next((self.boxes[key] for key in keys if key in self._shown), None):
            box.field.ask()

    def ask_gain(self, site: int | None) -> None:
        """Of one trace, or with None the gain beyond the split."""
        if site is not None:
            self._lists_gains = (self._session.history, self._session.test)
            self.refresh()
        self.ask("split" if site is None else "mv_scale", site)

    def ask_missing(self) -> bool:
        missing = [key for key, (scale, _, instead) in self._shown.items() if not (scale or instead)]
        for key in missing[:1]:
            self.boxes[key].field.ask()
        return bool(missing)

    def refresh(self) -> None:
        result, panel, shown = self._session.result, self._session.panel, self._shown
        if result is None:
            return
        for key, values in shown.items():
            self._box(key).present(*values)
        for key, box in self.boxes.items():
            box.setVisible(key in shown)
        gains = {site.recording.mv_per_unit for site in result.test.sites if site.recording}
        self._unit_row.setVisible(len(gains) == 1)  # one number cannot stand for several gains
        self.unit.present("".join(f"{gain:.9f}".rstrip("0").rstrip(".") for gain in gains if gain), "unknown")
        rulers = [it if it and it.points_px else None for it in panel.rulers] if panel else [None, None]
        for field, way, ruler in zip(self.spans, self._ways, rulers, strict=True):
            field.present(f"{ruler.divisions:g}" if ruler else "")
            field.setVisible(ruler is not None)
            way.setVisible(ruler is not None)
        self._span_row.setVisible(any(rulers))
        self.setVisible(bool(shown) or len(gains) == 1)
        self.reuse.setVisible(bool(shown))

    @property
    def _shown(self) -> dict[Key, tuple[Scale | None, str, Scale | None]]:
        """Each scale to show, with whose it is, and the one that serves without it."""
        session, result, panel = self._session, self._session.result, self._session.panel
        if result is None or panel is None or result.test.kind == "other":
            return {}
        traces = {index: site.trace for index, site in enumerate(result.test.sites) if site.trace}
        shown: dict[Key, tuple[Scale | None, str, Scale | None]] = {}
        for about in ("mv_scale", "ms_scale"):
            own, shared = {site: getattr(it, about) for site, it in traces.items()}, getattr(panel, about)
            if not (own and all(own.values())):
                shown[about, None] = (shared, "", None)
            if any(own.values()) or (about, self._lists_gains) == (
                "mv_scale",
                (session.history, session.test),
            ):
                for site, scale in own.items():
                    shown[about, site] = (scale, f", {result.sites[site].name[:9]}", shared)
        if panel.split:
            shown["split", None] = (panel.split.mv_scale, ", late", None)
        return shown

    def _box(self, key: Key) -> ScaleBox:
        if key not in self.boxes:
            about, site = key
            self.boxes[key] = ScaleBox(self._session, about == "ms_scale", partial(self._set, key))
            line = 1 if about == "split" else 0 if site is None else 2 + site
            self._grid.addWidget(self.boxes[key], line, int(about == "ms_scale"))
        return self.boxes[key]

    def _set(self, key: Key, per_div: float | None) -> None:
        session, panel, (about, site) = self._session, self._session.panel, key
        was_missing = self._shown.get(key, ())[::2] == (None, None)
        if site is not None:
            session.edit_test(edit.set_gain if about == "mv_scale" else edit.set_sweep_speed, site, per_div)
        elif per_div is None:
            self.refresh()
        elif about == "split" and panel and panel.split:
            session.edit_test(edit.split_gain, panel.split.at_px, per_div)
        else:
            session.edit_test(edit.set_scales, **{about.replace("scale", "per_div"): per_div})
        if was_missing and self.boxes[key].field.hasFocus():  # Enter leads on to the next that is missing
            QTimer.singleShot(0, self, self.ask_missing)

    def _span(self, axis: edit.Axis, divisions: float | None) -> None:
        panel = self._session.panel
        if divisions is not None and panel and (ruler := panel.rulers[axis]):
            self._session.edit_test(edit.measure_division, axis, *ruler.points_px, divisions)
        else:
            self.refresh()

    def _calibrate(self, mv: float | None) -> None:
        if mv is None:
            self.refresh()
        else:
            self._session.edit_test(edit.calibrate, mv)

    def _offer(self) -> None:
        session, menu = self._session, self.reuse.menu()
        menu.clear()
        for name, panel in session.calibrations:
            text = f"Calibrate as {name}".replace("&", "&&")
            menu.addAction(
                text, parts.after_typing(partial(session.edit_test, edit.reuse_calibration, panel))
            )
        menu.addAction("Give each trace a gain of its own", partial(self.ask_gain, 0))


def _line(*widgets: QWidget) -> QFrame:
    return parts.framed(row(*widgets, STRETCH), "clear", (0, 0))


@lru_cache(maxsize=4)
def _cut(page: Page, box_px: Box) -> np.ndarray:
    return np.ascontiguousarray(cut_out(page, box_px, 2 * _CROP_PX[0]))


def _crop(page: Page, box_px: Box) -> QPixmap:
    pixels = _cut(page, box_px)
    image = QImage(
        pixels.data, pixels.shape[1], pixels.shape[0], pixels.strides[0], QImage.Format.Format_RGB888
    )
    picture = QPixmap.fromImage(image.copy())
    picture.setDevicePixelRatio(max(2, pixels.shape[1] / _CROP_PX[1]))
    return picture
