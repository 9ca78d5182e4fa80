"""The row of commands along the top of the window, and their keys."""

from collections.abc import Callable
from functools import partial
from typing import Any

from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QAction, QActionGroup, QKeySequence
from qtpy.QtWidgets import QMenu, QSizePolicy, QToolBar, QToolButton, QWidget

from nervetrace.napari_plugin._canvas import Canvas
from nervetrace.napari_plugin._gestures import Gestures, Tool
from nervetrace.napari_plugin._review import SAMPLES, Review, sample_path
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts, style
from nervetrace.napari_plugin._workbench.opening import Opening
from nervetrace.napari_plugin._workbench.saving import Saving
from nervetrace.study import discarded, edit

_TOOLS = {
    Tool.MOVE: ("Drag a marker, a trace, a baseline, time zero or a corner of the frame", "M"),
    Tool.PIN: ("Click the ink that a trace should pass through", "P"),
    Tool.ERASE: ("Brush over text or dirt that leads a trace astray", "E"),
    Tool.TRACE: ("Click on a trace that was missed", "T"),
    Tool.ARTEFACT: ("Drag over a stretch of a trace to leave it out of the measurements", "X"),
    Tool.SCALE: ("Drag across one division, or from end to end of the scale bar", "C"),
    Tool.PANEL: ("Drag a box around a plot that was missed", "N"),
}


class Toolbar(QToolBar):
    recorder_wanted = Signal()

    def __init__(
        self, session: Session, review: Review, opening: Opening, gestures: Gestures, canvas: Canvas
    ) -> None:
        super().__init__("nervetrace")
        self._session, self._review, self._gestures = session, review, gestures
        self.named: dict[str, QAction] = {}
        self.setObjectName("nervetrace commands")
        self.setMovable(False)
        self.setIconSize(QSize(20, 20))
        self.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        self.setContextMenuPolicy(Qt.ContextMenuPolicy.PreventContextMenu)
        self.saving = saving = Saving(session, self)
        ways = QMenu(self)
        ways.addAction("Open a folder to review…", opening.choose_folder)
        self.paste = ways.addAction("Paste a screenshot", opening.paste)
        self.paste.setShortcut(QKeySequence.StandardKey.Paste)
        ways.addAction("Record live…", self.recorder_wanted.emit)
        self.discarded = ways.addMenu("Recover discarded changes")
        ways.aboutToShow.connect(self._list_discarded)
        ways.addSeparator()
        for name, title in SAMPLES.items():
            ways.addAction(f"Sample: {title}", partial(review.open, [sample_path(name)]))
        self._add("Open", "Open a picture, PDF, study or recording", opening.choose_files, "Ctrl+O")
        self._with_menu("Open", ways, QToolButton.ToolButtonPopupMode.MenuButtonPopup)
        self._add("Undo", "", review.undo, "Ctrl+Z")
        self._add("Redo", "", session.redo, "Ctrl+Shift+Z", "Ctrl+Y")
        self.addSeparator()
        group = QActionGroup(self)
        group.setExclusionPolicy(QActionGroup.ExclusionPolicy.ExclusiveOptional)
        for tool, (tooltip, key) in _TOOLS.items():
            keys = (key, "Escape") if tool is Tool.MOVE else (key,)
            group.addAction(self._add(tool, tooltip, partial(self.use, tool), *keys, toggles=True))
        self.addSeparator()
        self._add("Turn left", "Turn the plot a quarter, and find its traces anew", partial(session.turn, -1))
        self._add("Turn right", "Turn the plot a quarter, and find its traces anew", partial(session.turn, 1))
        self._add(
            "Flip",
            "Flip the polarity, where the negative peak points down",
            lambda: session.edit_test(edit.flip_polarity),
            toggles=True,
        )
        self.addSeparator()
        overlay = self._add(
            "Overlay",
            "Hide the overlay to see the bare ink",
            lambda: canvas.show_overlay(overlay.isChecked()),
            "H",
            toggles=True,
        )
        overlay.setChecked(True)
        self._add("Whole page", "See the page as it was scanned", self._toggle_page, "W", toggles=True)
        self._add("Fit", "Fit the plot to the window. The wheel zooms.", canvas.fit, "F")
        gap = QWidget()
        gap.setSizePolicy(QSizePolicy.Policy.Expanding, QSizePolicy.Policy.Preferred)
        self.addWidget(gap)
        self._add("Save", "Save the study beside its scan", saving.save, "Ctrl+S")
        self._add("Report", "Write a PDF report beside the study, and open it", saving.report, "Ctrl+P")
        self._add(
            "Export",
            "Write an Excel workbook, CSV signals and a PNG overlay beside the study",
            saving.export,
        )
        self._add("Copy table", "Copy the tables, for a letter or a spreadsheet", saving.copy_table, "Ctrl+C")
        self.more = QMenu(self)
        self._of_study = [
            self.more.addAction("Save as…", saving.save_as),
            self.more.addAction("Export as EDF+", partial(saving.export_as, ".edf")),
            self.more.addAction("Export for MATLAB", partial(saving.export_as, ".mat")),
            self.more.addAction("Show the study's folder", saving.show_folder),
        ]
        self._add("More", "Other commands", lambda: None)
        self._with_menu("More", self.more, QToolButton.ToolButtonPopupMode.InstantPopup)
        session.changed.connect(self.refresh)
        gestures.tool_changed.connect(self.refresh)
        self.refresh()

    def paint_icons(self, palette: style.Palette) -> None:
        for name, action in self.named.items():
            action.setIcon(style.icon(name, palette))

    def refresh(self) -> None:
        session, named = self._session, self.named
        on_paper = session.view is not None and session.view.page is not None and not session.is_preview
        inked = on_paper and session.drawn is not None
        enabled = {
            **dict.fromkeys((Tool.MOVE, "Overlay", "Fit"), session.view is not None),
            **dict.fromkeys((Tool.PIN, Tool.ERASE, Tool.TRACE, Tool.SCALE), inked),
            **dict.fromkeys(("Report", "Export", "Copy table"), bool(session.result and session.path)),
            **dict.fromkeys(("Turn left", "Turn right"), inked or (on_paper and not session.study.tests)),
            "Flip": session.drawn is not None,
            Tool.ARTEFACT: session.drawn is not None,
            Tool.PANEL: on_paper,
            "Whole page": on_paper and session.panel is not None,
            "Save": session.path is not None,
        }
        for name, action in (("Undo", self._review.to_undo), ("Redo", session.history.to_redo)):
            enabled[name] = action is not None
            self._explain(name, f"{name}: {action}" if action else f"There is nothing to {name.lower()}")
        for name, state in enabled.items():
            named[name].setEnabled(state)
        for action in self._of_study:
            action.setEnabled(session.path is not None)
        for tool in _TOOLS:
            named[tool].setChecked(tool is self._gestures.tool and session.view is not None)
        named["Whole page"].setChecked(bool(session.view and session.view.is_whole_page))
        named["Flip"].setChecked(bool(session.panel and session.panel.inverted))

    def use(self, tool: Tool) -> None:
        """With a view in which it can work."""
        session, view = self._session, self._session.view
        if view and tool is Tool.PANEL:
            session.choose(whole_page=view.page)
        elif view and view.is_whole_page and tool not in (Tool.MOVE, Tool.SCALE):
            session.choose()
        self._gestures.use(tool)

    def _list_discarded(self) -> None:
        self.discarded.clear()
        for draft in discarded():
            name = f"{draft.belongs_at.stem}, {draft.written:%Y-%m-%d %H:%M}".replace("&", "&&")
            self.discarded.addAction(name, partial(self._review.restore, draft))
        self.discarded.setEnabled(not self.discarded.isEmpty())

    def _add(
        self, name: str, tooltip: str, act: Callable[[], Any], *keys: str, toggles: bool = False
    ) -> QAction:
        action = self.named[name] = self.addAction(str(name))
        action.setCheckable(toggles)
        action.setShortcuts([QKeySequence(key) for key in keys])
        action.triggered.connect(parts.after_typing(act))
        self._explain(name, tooltip)
        return action

    def _explain(self, name: str, text: str) -> None:
        key = self.named[name].shortcut().toString(QKeySequence.SequenceFormat.NativeText)
        self.named[name].setToolTip(parts.tip(f"{text} ({key})" if key else text))

    def _with_menu(self, name: str, menu: QMenu, mode: QToolButton.ToolButtonPopupMode) -> None:
        self.widgetForAction(self.named[name]).setMenu(menu)
        self.widgetForAction(self.named[name]).setPopupMode(mode)

    def _toggle_page(self) -> None:
        session = self._session
        session.choose(whole_page=session.view.page if session.view and session.whole_page is None else None)
