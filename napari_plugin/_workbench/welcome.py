"""What is shown before anything is open."""

from functools import partial

from qtpy.QtCore import QSize, Qt
from qtpy.QtGui import QIcon, QPixmap
from qtpy.QtWidgets import QToolButton, QWidget

from nervetrace.napari_plugin._review import SAMPLES, Review, sample_path
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.opening import Opening
from nervetrace.napari_plugin._workbench.parts import STRETCH, button, label, row
from nervetrace.napari_plugin._workbench.toolbar import Toolbar


class Welcome(QWidget):
    def __init__(self, review: Review, opening: Opening, toolbar: Toolbar) -> None:
        super().__init__()
        self.setAttribute(Qt.WidgetAttribute.WA_StyledBackground)
        self.samples = {name: self._tile(review, name) for name in SAMPLES if name != "report"}
        whole = partial(review.open, [sample_path("report")])
        self.report = button(SAMPLES["report"], "Two simulated pages, with every kind of test", whole)
        lines = [
            label("Drop a report here", "huge"),
            label("A scan, photo, PDF, study, recording or folder. Or paste a screenshot.", wraps=True),
            parts.styled(label("Or try a simulated sample"), tone="faint"),
            label(
                "Nothing leaves this computer. Research software, not a medical device.", "small", wraps=True
            ),
        ]
        for line in lines:
            line.setAlignment(Qt.AlignmentFlag.AlignCenter)
        ways = row(
            STRETCH,
            button("Open a report…", "Choose a file", opening.choose_files, "main"),
            button("Review a folder…", "Go through a folder, the doubtful first", opening.choose_folder),
            button(
                "Record live…", "Record from an amplifier, or try the simulator", toolbar.recorder_wanted.emit
            ),
            STRETCH,
            spacing=10,
        )
        tiles = row(STRETCH, *self.samples.values(), STRETCH, spacing=8)
        body = parts.column(
            STRETCH,
            *lines[:2],
            ways,
            lines[2],
            tiles,
            row(STRETCH, self.report, STRETCH),
            STRETCH,
            lines[3],
            spacing=14,
        )
        body.insertSpacing(4, 30)
        self.setLayout(row(parts.framed(body, "drop", (4, 14))))
        self.layout().setContentsMargins(4, 0, 4, 10)

    def enlarge(self) -> None:
        """To fill a window, in place of a narrow dock."""
        self.layout().setContentsMargins(36, 0, 36, 36)
        for tile in self.samples.values():
            tile.setIconSize(QSize(190, 190))
            tile.setFixedWidth(214)

    @staticmethod
    def _tile(review: Review, name: str) -> QToolButton:
        tile = QToolButton()
        tile.setText(SAMPLES[name])
        tile.setToolTip("Open this simulated report")
        tile.setProperty("look", "tile")
        picture = QPixmap(str(sample_path(name))).scaledToWidth(
            380, Qt.TransformationMode.SmoothTransformation
        )
        tile.setIcon(QIcon(picture))
        tile.setIconSize(QSize(110, 110))
        tile.setFixedWidth(146)
        tile.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextUnderIcon)
        tile.setCursor(Qt.CursorShape.PointingHandCursor)
        tile.clicked.connect(parts.after_typing(partial(review.open, [sample_path(name)])))
        return tile
