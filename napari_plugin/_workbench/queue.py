"""The list of a folder's studies, beside the picture."""

from qtpy.QtCore import QSize, Qt, QTimer
from qtpy.QtWidgets import QListWidget, QListWidgetItem, QProgressBar, QWidget

from nervetrace.archive import Entry
from nervetrace.napari_plugin._review import Review
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts, style

_STATES = {
    "review": ("To check", "warn"),
    "failed": ("No plot found", "bad"),
    "ok": ("Looks right", "accent"),
    "unreadable": ("Unreadable", "faint"),
    "rejected": ("Rejected", "faint"),
    "accepted": ("Accepted", "good"),
}


class QueueList(QWidget):
    def __init__(self, session: Session, review: Review) -> None:
        super().__init__()
        self._session, self._review = session, review
        self._entries: list[Entry] = []
        self._icons: dict[str, object] = {}
        self.count, self._unread = parts.label(look="strong"), parts.label(look="small")
        self._done = QProgressBar(textVisible=False)
        self._stop = parts.button(
            "Stop", "Stop reading. Opening the folder again goes on.", review.cancel, "chip"
        )
        self.list = QListWidget()
        self.list.setIconSize(QSize(12, 12))
        self.list.setUniformItemSizes(True)
        self.list.setTextElideMode(Qt.TextElideMode.ElideMiddle)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.itemClicked.connect(self._visit)
        self.setLayout(parts.column(self.count, self._done, parts.row(self._unread, self._stop), self.list))
        self.layout().setContentsMargins(8, 12, 0, 6)
        self.setFixedWidth(176)
        self._soon = QTimer(self, singleShot=True, interval=60)  # a thousand entries may arrive at once
        self._soon.timeout.connect(self.refresh)
        review.queue_changed.connect(self._refresh_soon)

    def paint_icons(self, palette: style.Palette) -> None:
        self._icons = {state: style.dot(getattr(palette, tone)) for state, (_, tone) in _STATES.items()}
        self._entries = []
        self.refresh()

    def refresh(self) -> None:
        queue, unread = self._review.queue, self._review.unread
        entries = queue.entries if queue else []
        decided = sum(entry.state in ("accepted", "rejected") for entry in entries)
        total = sum(entry.state != "unreadable" for entry in entries)
        self.count.setText(f"{decided} of {total} reviewed")
        self._done.setRange(0, max(total, 1))
        self._done.setValue(decided)
        self._unread.setText(f"{unread} to read")
        for widget in (self._unread, self._stop):
            widget.setVisible(unread > 0)
        while self.list.count() > len(entries):
            self.list.takeItem(self.list.count() - 1)
        for place, entry in enumerate(entries):
            if place >= self.list.count():
                self.list.addItem(QListWidgetItem())
            if self._entries[place : place + 1] != [entry]:
                item = self.list.item(place)
                item.setText(f"{entry.path.stem}\n{_STATES[entry.state][0]}")
                item.setIcon(self._icons[entry.state])
                item.setToolTip(parts.tip(f"{entry.path}\n{entry.remark}".strip()))
        self._entries = entries
        self.list.setCurrentRow(next((n for n, e in enumerate(entries) if e.path == self._session.path), -1))

    def _refresh_soon(self) -> None:
        if not self._soon.isActive():
            self._soon.start()

    def _visit(self, item: QListWidgetItem) -> None:
        entry = self._entries[self.list.row(item)]
        self._review.visit(entry)
        self._refresh_soon()
