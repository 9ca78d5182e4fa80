"""The recorder's widget. It polls the examination, so the thread that listens never waits for the screen."""

import time
from functools import partial
from pathlib import Path
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import Qt, QTimer
from qtpy.QtGui import QKeySequence, QShortcut
from qtpy.QtWidgets import QApplication, QDockWidget, QFileDialog, QMainWindow, QToolBar, QWidget

from nervetrace.acquisition import JOURNAL_SUFFIX
from nervetrace.napari_plugin._background import Worker
from nervetrace.napari_plugin._recorder.forms import PlaceForm, SignalForm
from nervetrace.napari_plugin._recorder.plots import RunningPlot, SweepPlot
from nervetrace.napari_plugin._recorder.sites import SitesSoFar
from nervetrace.napari_plugin._recorder.sources import Sources
from nervetrace.napari_plugin._recorder.sweeps import Sweeps
from nervetrace.napari_plugin._recorder.visit import Visit
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import STRETCH, button, column, framed, label, row, styled
from nervetrace.napari_plugin._workbench.saving import open_outside
from nervetrace.napari_plugin._workbench.style import palette_of, stylesheet
from nervetrace.output import block_lines, site_line, warm_up
from nervetrace.study import SUFFIX, LiveStudy, Study, Test, TestResult, assess, edit

if TYPE_CHECKING:
    import napari

_POLL_MS = 10
_RUNNING_S = 0.08  # between redraws of the running signal
_MOST_WARNINGS = 3


class RecorderWidget(QWidget):
    """While it is shown it takes the whole window, and hiding it saves the study."""

    def __init__(self, napari_viewer: "napari.Viewer") -> None:
        super().__init__()
        self.viewer, self.visit = napari_viewer, Visit()
        self._worker = Worker(self._failed)
        self._displaced: list[QWidget] = []
        self._window: QMainWindow | None = None
        self._seen: tuple[Any, ...] = ()
        self._assessing: Any = None
        self._assessed: tuple[Test | None, str] | None = None
        self._drawn_at = 0.0
        self._build()
        self._bind_keys()
        self._timer = QTimer(self, interval=_POLL_MS, timerType=Qt.TimerType.PreciseTimer)
        self._timer.timeout.connect(self._poll)
        self.viewer.events.theme.connect(self._paint)
        QApplication.instance().aboutToQuit.connect(self._leave)
        self._paint()

    def _build(self) -> None:
        visit = self.visit
        self.sources, self.place, self.signal = Sources(visit), PlaceForm(visit), SignalForm(visit)
        self.sweeps, self.plot, self.running = Sweeps(visit), SweepPlot(), RunningPlot()
        self.sites = SitesSoFar()
        self.plot.marker_moved.connect(self._move_marker)
        self.title, self.block = label(look="title"), label(look="strong", wraps=True)
        self.message, self.doubts = label(wraps=True), styled(label(wraps=True), tone="warn")
        self.recover = button("Recover it", "Continue the interrupted study", self._recover)
        self.banner = framed(row(self.message, self.recover), "banner", (8, 5))
        self.banner.layout().setStretch(0, 1)
        self.report = button("Print report", "Write the report, and open it (Ctrl+P)", self._print)
        self.next_patient = button("Next patient", "Save this study, and begin another", self._next_patient)
        self.finish = button("Finish", "Save the study, and open it in the workbench", self._finish, "main")
        self.sources.bar.addWidget(
            button("Continue a study…", "Add to a saved or interrupted study", self._continue)
        )
        self.sources.bar.addWidget(button("Folder…", "Where studies are saved", self._choose_folder))
        forms = parts.scrolling(column(self.place, self.signal, STRETCH), 0)
        forms.setFixedWidth(272)
        self.sweeps.setFixedWidth(280)
        self.running.setFixedHeight(100)
        outcome = framed(column(self.sites, self.block, self.doubts, spacing=4))
        outcome.setMinimumHeight(64)
        middle = column(self.title, self.plot, self.banner, self.running, outcome)
        middle.setStretch(1, 1)
        right = column(self.sweeps, row(self.report, self.next_patient, self.finish, spacing=4))
        body = row(forms, middle, right, spacing=8)
        body.setStretch(1, 1)
        layout = column(self.sources, body, spacing=8)
        layout.setStretch(1, 1)
        layout.setContentsMargins(8, 6, 8, 8)
        self.setLayout(layout)
        self.setFocusPolicy(Qt.FocusPolicy.ClickFocus)
        # For a moment it shares the window with the other docks, which must not push that off the screen.
        self.setMinimumSize(1, 1)

    def _bind_keys(self) -> None:
        keys = {
            "A": partial(self.sweeps.judge, True),
            "R": partial(self.sweeps.judge, False),
            "N": self.place.next_site,
            "Up": partial(self.sweeps.step, -1),
            "Down": partial(self.sweeps.step, 1),
            "Space": self.sources.toggle_pause,
            "Ctrl+P": self._print,
            "Ctrl+Z": partial(self.visit.edit, LiveStudy.undo),
            "Ctrl+Y": partial(self.visit.edit, LiveStudy.redo),
            **{digit: partial(self._type_strength, digit) for digit in "0123456789"},
        }
        for key, act in keys.items():
            QShortcut(QKeySequence(key), self).activated.connect(act)

    def _type_strength(self, digit: str) -> None:
        field = self.place.strength
        field.setFocus()
        field.selectAll()
        field.insert(digit)

    def _move_marker(self, name: str, ms: float) -> None:
        self._assessed = None  # so that a move which is refused goes back
        self.visit.edit(lambda examination: examination.edit_site(edit.set_marker, name, ms))

    def _paint(self) -> None:
        self._palette = palette_of(self.viewer.theme)
        self.setStyleSheet(stylesheet(self._palette))
        for plot in (self.plot, self.running, self.sweeps.curve):
            plot.paint_in(self._palette)
        self._seen = ()

    def showEvent(self, event: Any) -> None:
        if not self._timer.isActive():
            self._timer.start()
            self.visit.attempt(self.visit.begun)
            self.sources.search()
            self._worker.run(lambda _: warm_up())
            QTimer.singleShot(0, self, self._take_room)

    def hideEvent(self, event: Any) -> None:
        if not event.spontaneous():  # minimising is not leaving, and neither is moving the dock
            QTimer.singleShot(0, self, lambda: None if self.isVisible() else self._leave())

    def _take_room(self) -> None:
        window = self.window()
        if isinstance(window, QMainWindow) and self.isVisible():
            self._window = window
            others = [
                window.centralWidget(),
                *window.findChildren(QDockWidget),
                *window.findChildren(QToolBar),
            ]
            self._displaced += [each for each in others if each.isVisible() and not each.isAncestorOf(self)]
            for widget in self._displaced:
                widget.hide()
        self.setFocus()

    def _leave(self) -> None:
        self._timer.stop()
        self.visit.attempt(self.visit.finish)  # if that fails, the examination and its journal both remain
        for worker in (self._worker, self.sources.worker):
            worker.cancel()
        self._assessing = self._assessed = None
        while self._displaced:
            self._displaced.pop().show()
        self._give_room_back()

    def _give_room_back(self) -> None:
        """Other docks would stay as wide as this one was."""
        window = self._window
        if window and window.isVisible():
            docks = [dock for dock in window.findChildren(QDockWidget) if dock.isVisible()]
            window.resizeDocks(
                docks, [dock.minimumSizeHint().width() for dock in docks], Qt.Orientation.Horizontal
            )

    def _poll(self) -> None:
        visit = self.visit
        examination, recorder = visit.examination, visit.recorder
        if examination:
            seen = (examination.study, examination.place, visit.edits, recorder and recorder.sweeper)
            if seen != self._seen:
                self._refresh(seen)
            self._assess(examination.study, examination.test)
        if time.monotonic() - self._drawn_at > _RUNNING_S:
            self._drawn_at = time.monotonic()
            self.sources.refresh()
            self._warn()
            if examination and recorder and recorder.running and (sweeper := recorder.sweeper):
                test = examination.test
                flipped = any(
                    site.recording and site.recording.flipped for site in (test.sites if test else ())
                )
                self.running.draw(
                    sweeper.recent, sweeper.device.rate_hz, sweeper.count, recorder.mv_per_unit, flipped
                )

    def _refresh(self, seen: tuple[Any, ...]) -> None:
        examination = self.visit.begun()
        test, site = examination.test_and_site
        self.sweeps.follow(site.recording if site else None)
        self._seen = (*seen[:2], self.visit.edits, seen[3])
        self.plot.draw(test, site, self.sweeps.chosen)
        self.plot.viewport().repaint()  # the sweep first: all else can wait
        self.sweeps.refresh(self._palette)
        self.place.refresh(examination)
        self.signal.refresh(examination)
        for made in (self.report, self.next_patient):
            made.setEnabled(bool(examination.study.tests))
        self.finish.setText("Finish" if examination.study.tests else "Close")

    def _assess(self, study: Study, test: Test | None) -> None:
        """One at a time, so that fast stimuli build no queue."""
        site = self.visit.begun().place.site
        if self._assessing or (test, site) == self._assessed:
            return

        def done(result: TestResult | None) -> None:
            self._assessing = None
            self._show(result, site)

        if not self._assessed or self._assessed[1] != site:
            self.title.setText(site)
        self._assessed = (test, site)
        alone = Study(tests=(test,) if test else (), subject=study.subject, notes=study.notes)
        self._assessing = self._worker.run(lambda _: next(iter(assess(alone).tests), None), done)

    def _failed(self, why: str) -> None:
        self._assessing = None
        self.visit.tell(why, "bad")

    def _show(self, result: TestResult | None, site: str) -> None:
        self.title.setText(site_line(result, site))
        self.sites.present(result)
        self.plot.mark(next((it for it in result.sites if it.name == site), None) if result else None)
        self.block.setVisible(result is None or result.test.kind == "motor")
        lines = block_lines(result) if result else []
        self.block.setText("\n".join(lines) or "Block appears once two sites have a response.")
        doubts = [doubt.message for doubt in result.doubts] if result else []
        styled(
            self.block, tone="faint" if not lines else "warn" if doubts or "UNSURE" in "".join(lines) else ""
        )
        more = [f"And {len(doubts) - 2} more, which the report lists."] * (len(doubts) > _MOST_WARNINGS)
        self.doubts.setText("\n".join([*doubts[: _MOST_WARNINGS - len(more)], *more]))
        self.doubts.setToolTip(parts.tip("\n".join(doubts)))
        self.doubts.setVisible(bool(doubts))

    def _warn(self) -> None:
        visit = self.visit
        recorder, examination = visit.recorder, visit.examination
        alarms = recorder.alarms if recorder else list(filter(None, [examination and examination.disk_fault]))
        warnings = recorder.warnings if recorder and recorder.running else []
        told, tone = visit.told
        recoverable = bool(visit.unfinished and not recorder and examination and not examination.study.tests)
        offer = [f"{visit.unfinished[-1].stem} was interrupted. Its sweeps are safe."] if recoverable else []
        lines = [*alarms, *filter(None, [told]), *offer, *warnings]
        self.message.setText("\n".join(lines[:_MOST_WARNINGS]))
        styled(
            self.banner,
            tone="bad"
            if alarms or tone == "bad"
            else "warn"
            if warnings or offer or tone == "warn"
            else "good",
        )
        self.recover.setVisible(recoverable)
        self.banner.setVisible(bool(lines))

    def _recover(self) -> None:
        self.visit.attempt(self.visit.begin, self.visit.unfinished[-1])

    def _continue(self) -> None:
        kinds = f"Recorded studies (*{SUFFIX} *{JOURNAL_SUFFIX})"
        if name := QFileDialog.getOpenFileName(self, "Continue a study", str(self.visit.folder), kinds)[0]:
            self.visit.attempt(self.visit.begin, Path(name))

    def _choose_folder(self) -> None:
        visit = self.visit
        if name := QFileDialog.getExistingDirectory(self, "Save studies in", str(visit.folder)):
            visit.folder = Path(name)
            if visit.examination and visit.examination.study.tests:
                visit.tell(f"The next study will be saved in {name}")
            else:
                visit.attempt(visit.next_patient if visit.examination else lambda _: visit.begin(), None)

    def _next_patient(self) -> None:
        self.visit.attempt(self.visit.next_patient, self.sources.chosen if self.visit.listening else None)

    def _print(self) -> None:
        examination = self.visit.examination
        if not (examination and examination.study.tests):
            return
        study, path = examination.study, examination.path.with_suffix(".report.pdf")

        def write(_: object) -> None:
            from nervetrace.output import write_report

            write_report(study, path)

        def done(_: None) -> None:
            self.visit.tell(f"Wrote {path}")
            open_outside(path)

        self.visit.tell("Writing the report…")
        self._worker.run(write, done)

    def _finish(self) -> None:
        visit = self.visit
        examination = visit.examination
        while not visit.attempt(visit.finish):
            name, _ = QFileDialog.getSaveFileName(
                self, visit.told[0], str(visit.folder), f"Study (*{SUFFIX})"
            )
            if not name:
                return
            if visit.attempt(visit.finish, Path(name.removesuffix(SUFFIX) + SUFFIX)):
                break
        dock = self.parentWidget()
        (dock if isinstance(dock, QDockWidget) else self).hide()
        self._leave()
        if examination and examination.study.tests and isinstance(dock, QDockWidget):
            from nervetrace.napari_plugin._window import workbench_of

            workbench_of(self.viewer).session.show(examination.study, examination.path)
            self._give_room_back()
