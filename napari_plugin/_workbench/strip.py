"""The line above the picture: what to do next, what just happened, and what is under the cursor."""

from functools import partial
from pathlib import PurePath

from qtpy.QtCore import Qt, QTimer, Signal
from qtpy.QtWidgets import QProgressBar, QPushButton, QWidget

from nervetrace.analysis import InputError
from nervetrace.napari_plugin._gestures import HANDLE_NAMES, Gestures, Tool
from nervetrace.napari_plugin._layers import site_colour
from nervetrace.napari_plugin._procedure import Procedure
from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.opening import Opening
from nervetrace.napari_plugin._workbench.parts import button, label, row
from nervetrace.napari_plugin._workbench.style import dot
from nervetrace.study import Draft, discarded, left_behind, page_of

_HINTS = {
    Tool.MOVE: "Do the solid lines sit on the ink? Drag any line or handle that is off, or right-click.",
    Tool.PIN: "Click the ink that {site} should follow. Right-click a pin to remove it.",
    Tool.ERASE: "Brush over text or dirt that leads a trace astray.",
    Tool.TRACE: "Click on a trace that was missed. Right-click one to delete it.",
    Tool.SCALE: "Drag from corner to corner of one division, or from end to end of the scale bar.",
    Tool.PLACE: "{handle}: click where it belongs.",
    Tool.ARTEFACT: "Drag along a trace, over the stretch to leave out.",
    Tool.PANEL: "Drag a box around the plot.",
}
_MAY_HAVE_PAGES = (".pdf", ".tif", ".tiff", ".docx", ".dcm", ".dicom")
_GOOD_NEWS_MS = 8000
_CREEP_MS = 300  # a smooth animation repaints the window so often that it slows the reading
_LINE_PX = 44  # three lines, so that the picture does not jump as the text changes


class Recovery(QWidget):
    """Offers back work that was never saved, as after a crash."""

    changed = Signal()

    def __init__(self, session: Session, review: Review) -> None:
        super().__init__()
        self._session, self._review = session, review
        self._offered: Draft | None = None
        self._postponed: set[Draft] = set()
        self._text = label(wraps=True)
        self.restore = button("Restore", "Open it as you left it", self._restore, "main")
        self.discard = button("Discard", "Give them up. For 30 days, Open can recover them.", self._discard)
        later = button("Later", "Keep it, and ask again next time", self._postpone)
        banner = parts.framed(row(self._text, self.restore, self.discard, later), "banner", (10, 4))
        banner.layout().setStretch(0, 1)
        self.setLayout(row(parts.styled(banner, tone="warn")))
        session.opened.connect(self.refresh)
        discarded()  # which deletes the old ones
        self.refresh()

    def refresh(self) -> None:
        if self._session.is_preview:
            return
        self._session.writing.wait()
        left = [each for each in left_behind() if each not in {self._session.draft, *self._postponed}]
        left.sort(key=lambda draft: draft.belongs_at != self._session.path)
        self._offered = left[0] if left else None
        if self._offered:
            name, when = self._offered.belongs_at.stem, f"{self._offered.written:%d %B at %H:%M}".lstrip("0")
            self._text.setText(f"Your changes to “{name}” of {when} were not saved.")
        self.setHidden(not left)
        self.changed.emit()

    def _restore(self) -> None:
        if self._offered:
            self._review.restore(self._offered)

    def _discard(self) -> None:
        if self._offered:
            self._offered.discard()
        self.refresh()

    def _postpone(self) -> None:
        self._postponed.update(left_behind())
        self.refresh()


class Strip(QWidget):
    def __init__(
        self, session: Session, review: Review, opening: Opening, gestures: Gestures, procedure: Procedure
    ) -> None:
        super().__init__()
        self._session, self._review, self._gestures, self._procedure = session, review, gestures, procedure
        self._news: tuple[str, str] | None = None
        self._handle = ""
        self.recovery = Recovery(session, review)
        self.message, self.readout = label(wraps=True), label()
        self.readout.setToolTip("The time and voltage under the cursor, on the nearest trace's baseline")
        self.readout.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter)
        self.readout.setMinimumWidth(190)
        self.progress = QProgressBar(minimum=0, maximum=1000, textVisible=False)
        self.progress.setFixedWidth(140)
        self.cancel = button("Cancel", "Stop reading", review.cancel, "chip")
        self.offer = button("", "Find the tracings in this layer", opening.read_layer, "main")
        self._opening = opening
        self.chips: list[QPushButton] = []
        self._chips = row(spacing=3)
        self._pagers = [
            button("Previous page", "Show the page before", partial(self._turn_page, -1), "chip"),
            button("Next page", "Show the page after", partial(self._turn_page, 1), "chip"),
        ]
        line = row(
            self.message,
            self.offer,
            self._chips,
            *self._pagers,
            self.progress,
            self.cancel,
            self.readout,
            spacing=10,
        )
        line.setStretch(0, 1)
        self._line = parts.framed(line, "", (4, 0))
        self.setLayout(parts.column(self.recovery, self._line, spacing=2))
        self.layout().setContentsMargins(6, 4, 6, 0)
        self._fading = QTimer(self, singleShot=True, interval=_GOOD_NEWS_MS)
        self._fading.timeout.connect(self._forget)
        self._creeping = QTimer(self, interval=_CREEP_MS)
        self._creeping.timeout.connect(self._creep)
        self.recovery.changed.connect(self._fit)
        session.told.connect(self._tell)
        session.changed.connect(self._changed)
        gestures.tool_changed.connect(self._forget)
        gestures.hovered.connect(self._hover)
        review.busy_changed.connect(self._busy_changed)
        opening.offer_changed.connect(self.refresh)
        procedure.changed.connect(self.refresh)
        self.refresh()

    def resizeEvent(self, event: object) -> None:
        self._fit()

    def refresh(self) -> None:
        session, busy, tool = self._session, self._review.busy, self._gestures.tool
        self.progress.setVisible(bool(busy))
        self.cancel.setVisible(bool(busy))
        layer = self._opening.layer
        self.offer.setVisible(layer is not None and not busy)
        self.offer.setText(f"Read “{layer.name[:30]}”".replace("&", "&&") if layer else "")
        result, files = session.result, session.study.pictures
        sites = result.sites if result and tool in (Tool.PIN, Tool.GUIDE) and not busy else ()
        while len(self.chips) < len(sites):
            self.chips.append(
                button("", "Work on this trace", partial(self._choose, len(self.chips)), "chip")
            )
            self.chips[-1].setIcon(dot(site_colour(len(self.chips) - 1)))
            self.chips[-1].setCheckable(True)
            self._chips.addWidget(self.chips[-1])
        for index, chip in enumerate(self.chips):
            chip.setVisible(index < len(sites))
            chip.setChecked(index == session.site)
            if index < len(sites):
                name = sites[index].name if len(sites) <= 4 else str(index + 1)
                chip.setText(
                    chip.fontMetrics().elidedText(name, Qt.TextElideMode.ElideRight, 80).replace("&", "&&")
                )
        self.readout.setVisible(session.drawn is not None and not busy)
        paged = len(files) > 1 or any(PurePath(it.name).suffix.lower() in _MAY_HAVE_PAGES for it in files)
        for pager in self._pagers:
            pager.setVisible(bool(paged) and bool(session.view and session.view.is_whole_page) and not busy)
        self._say()

    def _say(self) -> None:
        text, tone = (f"{self._review.busy}…", "") if self._review.busy else self._news or self._hint()
        self.message.setText(text)
        parts.styled(self.message, tone=tone)
        self._fit()

    def _fit(self) -> None:
        self._line.layout().activate()
        needed = self.message.heightForWidth(max(self.message.width(), 250))
        self._line.setFixedHeight(max(_LINE_PX, needed))
        self.setFixedHeight(self._line.height() + 4 + _LINE_PX * (not self.recovery.isHidden()))

    def _creep(self) -> None:
        """How long a page takes cannot be known, so the bar nears its end without reaching it."""
        self.progress.setValue(round(self.progress.value() + 0.12 * (950 - self.progress.value())))

    def _hint(self) -> tuple[str, str]:
        session, tool = self._session, self._gestures.tool
        if session.view is None or self._handle:
            return self._handle, ""
        if tool is Tool.GUIDE:
            return self._procedure.prompt, ""
        if tool is Tool.MOVE and session.view.page is None:
            return (
                "If a marker is off, drag it. The dashed line is rebuilt from the distal response.",
                "faint",
            )
        if tool is Tool.MOVE and session.view.is_whole_page:
            return "Click a plot to work on it." * bool(session.view.tests), "faint"
        site = (
            session.result.sites[session.site].name if session.result and session.result.sites else "a trace"
        )
        handle = HANDLE_NAMES[self._gestures.chosen.kind] if self._gestures.chosen else ""
        return _HINTS[tool].format(site=site, handle=handle), "faint" if tool is Tool.MOVE else ""

    def _tell(self, text: str, tone: str) -> None:
        self._news = (text, tone)
        self._fading.stop() if tone in ("bad", "warn") else self._fading.start()
        self._say()

    def _forget(self) -> None:
        self._news = None
        self.refresh()

    def _changed(self) -> None:
        self._handle = ""
        self._forget()

    def _busy_changed(self) -> None:
        if not self._review.busy:
            self._creeping.stop()
        elif not self._creeping.isActive():
            self._news = None
            self.progress.setValue(60)
            self._creeping.start()
        self.refresh()

    def _hover(self, handle: str, readout: str) -> None:
        self.readout.setText(readout)
        if handle != self._handle:
            self._handle = handle
            self._say()

    def _choose(self, site: int) -> None:
        self._session.choose(site=site)

    def _turn_page(self, step: int) -> None:
        session = self._session
        number = max((session.whole_page or 0) + step, 0)
        try:
            page_of(session.study, number)
        except InputError as error:
            session.complain(str(error))
        else:
            session.choose(whole_page=number)
