"""A nerve's name and scales, each scale beside the piece of the picture that it was read from."""

from collections.abc import Callable
from functools import lru_cache
from typing import Any

import numpy as np
from qtpy.QtCore import Qt
from qtpy.QtGui import QImage, QPixmap
from qtpy.QtWidgets import QComboBox, QCompleter, QFrame, QGridLayout

from nervetrace.analysis import NERVES, Origin
from nervetrace.digitize import Box, Page, Scale
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import Field, label, row
from nervetrace.output import cut_out
from nervetrace.study import edit, page_of

_CROP_PX = (24, 104)  # its greatest height and width
_SIDES = {"Side?": "", "Left": "left", "Right": "right"}
_ORIGINS = {
    Origin.SET: "set by hand",
    Origin.ASSUMED: "assumed",
    Origin.READ: "read",
    Origin.DETECTED: "found",
}


class ScaleBox(QFrame):
    def __init__(
        self, session: Session, unit: str, caption: str, entered: Callable[[float | None], Any]
    ) -> None:
        super().__init__()
        self._session = session
        tooltip = f"The {unit} in one division. Type it, or press Enter to confirm it. A decimal comma works."
        self.field = parts.number_field(session, unit, tooltip, entered)
        self.field.setFixedWidth(46)
        self.crop = label(look="small")
        self.setProperty("look", "clear")
        self.setLayout(row(self.field, label(caption), self.crop, parts.STRETCH, spacing=5))

    def present(self, scale: Scale | None, page: int) -> None:
        self.field.present(f"{scale.per_div:g}" if scale else "", "?")
        parts.styled(self.field, tone="" if scale else "warn")
        self.crop.setToolTip("")
        if scale and scale.box_px and self._session.view and self._session.study.pictures:
            self.crop.setPixmap(_crop(page_of(self._session.study, page), scale.box_px))
            self.crop.setToolTip("The piece of the picture that this scale was read from")
        else:
            self.crop.setText(_ORIGINS[scale.origin] if scale else "type it here")


class Scales(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.side = QComboBox()
        self.side.addItems(list(_SIDES))
        self.side.setToolTip("The side of the body")
        self.side.setFocusPolicy(Qt.FocusPolicy.TabFocus)
        self.side.textActivated.connect(lambda text: session.edit_test(edit.set_side, _SIDES[text]))
        self.name = Field(
            "The nerve decides the normal limits and the standard distances",
            lambda text: session.edit_test(edit.name_nerve, text),
        )
        completer = QCompleter(sorted(NERVES), self.name)
        completer.setCaseSensitivity(Qt.CaseSensitivity.CaseInsensitive)
        completer.setCompletionMode(QCompleter.CompletionMode.InlineCompletion)
        self.name.setCompleter(completer)
        self.mv = ScaleBox(session, "mV", "mV/div", lambda value: self._set(mv_per_div=value))
        self.ms = ScaleBox(session, "ms", "ms/div", lambda value: self._set(ms_per_div=value))
        self.unit = parts.number_field(
            session, "mV", "The mV for each unit of the recording", self._calibrate
        )
        self.unit.setFixedWidth(90)
        self._unit_row = parts.framed(
            row(self.unit, label("mV for each recorded unit"), parts.STRETCH), "clear", (0, 0)
        )
        self._gains: dict[tuple[int, str], ScaleBox] = {}
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(10, 8, 10, 8)
        self._grid.addLayout(row(label("Nerve"), self.name, self.side), 0, 0, 1, 2)
        for place, box in enumerate((self.mv, self.ms)):
            self._grid.addWidget(box, 1, place)
            self._grid.setColumnStretch(place, 1)
        self._grid.addWidget(self._unit_row, 2, 0, 1, 2)
        self.setProperty("look", "card")

    def refresh(self) -> None:
        result = self._session.result
        if result is None:
            return
        test, panel = result.test, result.test.panel
        self.name.present(
            test.nerve.value.capitalize() if test.nerve else "", "median, ulnar, peroneal, tibial…"
        )
        self.side.setCurrentText(test.side.value.capitalize() if test.side else "Side?")
        self.mv.setVisible(panel is not None)
        self.ms.setVisible(panel is not None)
        gains = {site.recording.mv_per_unit for site in test.sites if site.recording}
        self._unit_row.setVisible(len(gains) == 1)  # one number cannot stand for several gains
        self.unit.present("".join(f"{gain:.9f}".rstrip("0").rstrip(".") for gain in gains if gain), "unknown")
        own = {
            (index, result.sites[index].name): site.trace.mv_scale
            for index, site in enumerate(test.sites)
            if site.trace and site.trace.mv_scale
        }
        if own.keys() != self._gains.keys():
            for box in self._gains.values():
                box.hide()
                box.deleteLater()
            self._gains = {key: self._gain_box(*key) for key in own}
        if panel:
            self.mv.present(panel.mv_scale, panel.page)
            self.ms.present(panel.ms_scale, panel.page)
            if own and len(own) == len(test.sites):
                self.mv.hide()  # no trace uses it
            for key, scale in own.items():
                self._gains[key].present(scale, panel.page)

    def _gain_box(self, site: int, name: str) -> ScaleBox:
        session = self._session
        box = ScaleBox(
            session, "mV", f"mV/div for {name}", lambda mv: session.edit_test(edit.set_gain, site, mv)
        )
        self._grid.addWidget(box, 3 + site, 0, 1, 2)
        return box

    def _calibrate(self, mv: float | None) -> None:
        if mv is None:
            self.refresh()
        else:
            self._session.edit_test(edit.calibrate, mv)

    def _set(self, **scale: float | None) -> None:
        if None in scale.values():
            self.refresh()
        else:
            self._session.edit_test(edit.set_scales, **scale)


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
