"""The ways in: a dialog, a drop, the clipboard, and a picture that napari has open."""

import re
from collections.abc import Callable, Sequence
from datetime import datetime
from functools import partial
from pathlib import Path

import numpy as np
from napari.components import ViewerModel
from napari.layers import Image
from psygnal import Signal
from qtpy.QtCore import QMimeData
from qtpy.QtWidgets import QApplication, QFileDialog, QWidget

from nervetrace.napari_plugin._layers import STUDY_KEY
from nervetrace.napari_plugin._review import Review, could_be_one_examination, openable_suffixes
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts


class Opening:
    offer_changed = Signal()

    def __init__(self, viewer: ViewerModel, session: Session, review: Review, parent: QWidget) -> None:
        self._viewer, self._session, self._review, self._parent = viewer, session, review, parent
        self._events = (viewer.layers.events.inserted, viewer.layers.events.removed)
        for event in self._events:
            event.connect(self._layers_changed)

    def close(self) -> None:
        for event in self._events:
            event.disconnect(self._layers_changed)

    def open(self, paths: Sequence[Path]) -> None:
        if not could_be_one_examination(paths):
            self._review.open(paths)
            return
        answers: dict[str, Callable[[], None]] = {
            "One examination": partial(self._review.open, paths, together=True),
            "Separate studies": partial(self._review.open, paths),
            "Cancel": lambda: None,
        }
        question = f"Are these {len(paths)} files the pages of one examination, of one person?"
        parts.ask(self._parent.window(), question, "", answers)

    def choose_files(self) -> None:
        patterns = " ".join(f"*{suffix}" for suffix in sorted(openable_suffixes()))
        kinds = f"Reports, studies and recordings ({patterns});;All files (*)"
        plain = QFileDialog.Option.HideNameFilterDetails
        if names := QFileDialog.getOpenFileNames(self._parent, "Open", self._folder, kinds, options=plain)[0]:
            self.open([Path(name) for name in names])

    def choose_folder(self) -> None:
        if name := QFileDialog.getExistingDirectory(self._parent, "Review a folder", self._folder):
            self.open([Path(name)])

    def paste(self) -> None:
        clipboard = QApplication.clipboard()
        if paths := paths_in(clipboard.mimeData()):
            self.open(paths)
        elif not (picture := clipboard.image()).isNull():
            name = f"screenshot-{datetime.now():%Y%m%d-%H%M%S}"
            self._review.open_picture(name, lambda path: picture.save(str(path)))
        else:
            self._session.complain("There is no picture to paste. Copy a screenshot or a file first.")

    @property
    def layer(self) -> Image | None:
        """The topmost picture in view that is not a study's own."""
        images = (it for it in reversed(self._viewer.layers) if isinstance(it, Image) and it.visible)
        return next((it for it in images if it.ndim == 2 and STUDY_KEY not in it.metadata), None)

    def read_layer(self) -> None:
        """As it is shown. It is then hidden, since the study shows it straightened."""
        from PIL.Image import fromarray

        if layer := self.layer:
            low, high = layer.contrast_limits
            values = np.asarray(layer.data[0] if layer.multiscale else layer.data, np.float32)
            pixels = np.nan_to_num(255 * (values - low) / (high - low)).clip(0, 255).round().astype(np.uint8)
            layer.visible = False
            self._review.open_picture(re.sub(r"[^\w -]", "_", layer.name)[:80], fromarray(pixels).save)

    @property
    def _folder(self) -> str:
        return str(self._session.path.parent) if self._session.path else ""

    def _layers_changed(self) -> None:
        self.offer_changed.emit()


def paths_in(content: QMimeData | None) -> list[Path]:
    return [Path(url.toLocalFile()) for url in content.urls() if url.isLocalFile()] if content else []
