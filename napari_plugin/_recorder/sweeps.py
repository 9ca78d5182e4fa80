"""The sweeps of the present site: their recruitment curve, their list, and the buttons that judge them."""

from functools import partial
from typing import Any

from qtpy.QtCore import Qt
from qtpy.QtGui import QColor
from qtpy.QtWidgets import QFrame, QInputDialog, QListWidget, QMenu

from nervetrace.acquisition import Recording, Sweep
from nervetrace.napari_plugin._recorder.plots import RecruitmentPlot
from nervetrace.napari_plugin._recorder.visit import Visit
from nervetrace.napari_plugin._workbench.parts import button, column, label, row, styled
from nervetrace.napari_plugin._workbench.style import Palette
from nervetrace.output import marks_of, sizes_of
from nervetrace.study import LiveStudy, usual_sites


class Sweeps(QFrame):
    def __init__(self, visit: Visit) -> None:
        super().__init__()
        self._visit = visit
        self._recording: Recording | None = None
        self._newest: Any = None
        self.curve, self.hint, self.list = RecruitmentPlot(), label(look="strong", wraps=True), QListWidget()
        self.curve.setFixedHeight(170)
        self.hint.setMinimumHeight(36)
        self.list.setFocusPolicy(Qt.FocusPolicy.NoFocus)
        self.list.setHorizontalScrollBarPolicy(Qt.ScrollBarPolicy.ScrollBarAlwaysOff)
        self.list.setUniformItemSizes(True)
        self.list.currentRowChanged.connect(lambda _: visit.attempt(lambda: None))
        self.accept = button("Accept (A)", "Let the chosen sweep count", partial(self.judge, True))
        self.reject = button(
            "Reject (R)", "Leave the chosen sweep out. It is kept.", partial(self.judge, False)
        )
        self.more = button("More…", "Move sweeps to another site, or correct a strength", self._offer_more)
        layout = column(self.curve, self.hint, self.list, row(self.accept, self.reject, self.more, spacing=4))
        layout.setContentsMargins(8, 8, 8, 8)
        self.setLayout(layout)
        self.setProperty("look", "card")

    @property
    def chosen(self) -> Sweep | None:
        return self._recording.sweeps[self.list.currentRow()] if self._recording else None

    def step(self, by: int) -> None:
        self.list.setCurrentRow(max(0, min(self.list.currentRow() + by, self.list.count() - 1)))

    def judge(self, accepted: bool) -> None:
        self._change([self.list.currentRow()], accepted=accepted)

    def _change(self, indices: list[int], **changes: Any) -> None:
        self._visit.edit(lambda examination: examination.change_sweeps(indices, **changes))

    def follow(self, recording: Recording | None) -> None:
        """Choose the newest sweep whenever one arrives, or the site changes."""
        self._recording = recording
        count = len(recording.sweeps) if recording else 0
        while self.list.count() > count:
            self.list.takeItem(count)
        self.list.addItems([""] * (count - self.list.count()))
        newest = recording.sweeps[-1].raw if recording else None
        if newest is not self._newest or self.list.currentRow() < 0:
            self._newest = newest
            self.list.setCurrentRow(count - 1)

    def refresh(self, palette: Palette) -> None:
        recording = self._recording
        self.curve.draw(recording)
        self.hint.setText(recording.recruitment.hint if recording else "No sweep at this site yet.")
        state = recording.recruitment.state if recording else "absent"
        styled(self.hint, tone={"plateau": "good", "absent": "faint"}.get(state, "warn"))
        for made in (self.accept, self.reject, self.more):
            made.setEnabled(recording is not None)
        if not recording:
            return
        sizes = sizes_of(recording)
        for index, sweep in enumerate(recording.sweeps):
            parts = [
                f"at {sweep.strength:g}" if sweep.strength else "",
                sizes.get(sweep),
                *marks_of(sweep, recording),
            ]
            text, item = f"{index + 1}.  {', '.join(filter(None, parts))}", self.list.item(index)
            faulty = sweep.lost or sweep.clipped
            colour = QColor(palette.bad if faulty else palette.text if sweep.accepted else palette.faint)
            if item.text() != text or item.foreground().color() != colour:
                item.setText(text)
                item.setForeground(colour)

    def menu(self) -> QMenu:
        examination, first, count = self._visit.begun(), self.list.currentRow(), self.list.count()
        menu = QMenu(self)
        menu.addAction("Correct this sweep's strength…", self._correct_strength)
        menu.addAction(
            "Reject all, to record this site again", partial(self._change, [*range(count)], accepted=False)
        )
        for site in usual_sites(examination.place.nerve):
            if site != examination.place.site:
                move = partial(LiveStudy.move_sweeps, indices=range(first, count), site=site)
                menu.addAction(f"Move this sweep and later ones to {site}", partial(self._visit.edit, move))
        return menu

    def _offer_more(self) -> None:
        self.menu().popup(self.more.mapToGlobal(self.more.rect().topLeft()))

    def _correct_strength(self) -> None:
        index, now = self.list.currentRow(), self.chosen.strength if self.chosen else None
        value, given = QInputDialog.getDouble(
            self, "Strength", f"Of sweep {index + 1}", now or 1, 0.01, 1e6, 2
        )
        if given:
            self._change([index], strength=value)
