"""The workbench's colours and icons, in both of napari's themes."""

from dataclasses import dataclass
from functools import cache

from napari.utils.theme import get_theme
from qtpy.QtCore import QByteArray, Qt
from qtpy.QtGui import QColor, QFontDatabase, QIcon, QPainter, QPixmap
from qtpy.QtSvg import QSvgRenderer

from nervetrace.output import east_asian_font


@dataclass(frozen=True)
class Palette:
    ground: str
    card: str
    field: str
    line: str
    text: str
    faint: str
    accent: str
    good: str
    warn: str
    bad: str


_DARK = Palette(
    "#23242b",
    "#2e313b",
    "#1b1c22",
    "#434855",
    "#f0f1f2",
    "#a4abb8",
    "#4f7be8",
    "#5fd0a0",
    "#f2c14e",
    "#ff8f85",
)
_LIGHT = Palette(
    "#ebe7e6",
    "#faf9f8",
    "#ffffff",
    "#c9c5c3",
    "#1e1e21",
    "#61646b",
    "#2f5fd0",
    "#0c7048",
    "#855a00",
    "#b3261e",
)

# Strokes on a square of 24 units.
_ICONS = {
    "Open": "M3 19V5h6l2 2h8v3M3 19l3-9h16l-3 9z",
    "Undo": "M8 5L4 9l4 4M4 9h10a5 5 0 0 1 0 10H9",
    "Redo": "M16 5l4 4-4 4M20 9H10a5 5 0 0 0 0 10h5",
    "Move": "M6 3v16l4.5-4 2.5 6 2.5-1-2.500-6H19z",
    "Pin": "M12 22s-7-7-7-12a7 7 0 0 1 14 0c0 5-7 12-7 12zM12 8a2 2 0 1 0 .01 0z",
    "Erase": "M9 20l-5-5L15 4l6 6-10 10zM9 10l6 6M9 20h12",
    "Add trace": "M2 16h3c2 0 2-11 4-11s3 16 5 16 2-5 4-5h4M18 3v6M15 6h6",
    "Artefact": "M2 15h6l2-10 3 15 2-5h7M6 3v2M6 8v2M6 19v2M18 3v2M18 8v2M18 19v2",
    "Calibrate": "M6 4v14h14M4 4h4M20 16v4M11 8l5 5M11 11V8h3M16 10v3h-3",
    "Turn left": "M4 4v5h5M4.500 9A8 8 0 1 1 5 16",
    "Turn right": "M20 4v5h-5M19.500 9A8 8 0 1 0 19 16",
    "Flip": "M3 12h18M8 9l4-6 4 6zM8 15l4 6 4-6",
    "Add panel": "M3 8V4h4M17 4h4v4M21 16v4h-4M7 20H3v-4M12 8v8M8 12h8",
    "Overlay": "M2 12c5-9 15-9 20 0-5 9-15 9-20 0zM12 9a3 3 0 1 0 .01 0z",
    "Whole page": "M5 3h14v18H5zM8 7h8M8 11h3v6H8zM14 11h2v6h-2z",
    "Fit": "M4 9V4h5M15 4h5v5M20 15v5h-5M9 20H4v-5M4 4l5 5M20 4l-5 5M20 20l-5-5M4 20l5-5",
    "Save": "M4 4h13l3 3v13H4zM8 4v5h7V4M8 20v-7h8v7",
    "Report": "M6 3h8l5 5v13H6zM14 3v5h5M9 13h7M9 17h7",
    "Export": "M12 15V3M8 7l4-4 4 4M4 13v7h16v-7",
    "Copy table": "M9 8h11v13H9zM5 16H4V3h11v1M9 12.500h11M9 17h11M14 8v13",
    "More": "M4 6h16M4 12h16M4 18h16",
}


def palette_of(theme: str) -> Palette:
    return _LIGHT if get_theme(theme).type == "light" else _DARK


def icon(name: str, palette: Palette) -> QIcon:
    made = QIcon()
    for colour, mode in ((palette.text, QIcon.Mode.Normal), (palette.line, QIcon.Mode.Disabled)):
        svg = (
            f'<svg viewBox="0 0 24 24"><path d="{_ICONS[name]}" fill="none" stroke="{colour}" '
            'stroke-width="1.6" stroke-linecap="round" stroke-linejoin="round"/></svg>'
        )
        picture = _blank(60)
        with QPainter(picture) as painter:
            QSvgRenderer(QByteArray(svg.encode())).render(painter)
        made.addPixmap(picture, mode)
    return made


def dot(colour: str) -> QIcon:
    picture = _blank(32)
    with QPainter(picture) as painter:
        painter.setRenderHint(QPainter.RenderHint.Antialiasing)
        painter.setPen(Qt.PenStyle.NoPen)
        painter.setBrush(QColor(colour))
        painter.drawEllipse(5, 5, 22, 22)
    return QIcon(picture)


def _blank(size: int) -> QPixmap:
    picture = QPixmap(size, size)
    picture.fill(Qt.GlobalColor.transparent)
    return picture


@cache
def add_fonts() -> None:
    """So that a name which was read from a report never shows as empty boxes."""
    QFontDatabase.addApplicationFont(east_asian_font())


def stylesheet(p: Palette) -> str:
    """Widgets choose among these looks by their `look` and `tone` properties."""

    def tint(colour: str, alpha: int) -> str:
        return f"#{alpha:02x}{colour[1:]}"

    tones = "".join(
        f"""
        QLabel[tone="{tone}"] {{ color: {colour}; }}
        QFrame[look="banner"][tone="{tone}"] {{
            background: {tint(colour, 36)}; border-left: 3px solid {colour};
        }}
        """
        for tone, colour in (("good", p.good), ("warn", p.warn), ("bad", p.bad), ("faint", p.faint))
    )
    return f"""
    QWidget {{ font-size: 12px; padding: 0; }}
    QLabel, QCheckBox, QWidget[look="clear"] {{ background: transparent; }}
    QLabel[look="title"] {{ font-size: 15px; font-weight: bold; }}
    QLabel[look="huge"] {{ font-size: 26px; font-weight: bold; }}
    QLabel[look="strong"] {{ font-weight: bold; }}
    QLabel[look="small"] {{ font-size: 11px; color: {p.faint}; }}
    QFrame[look="card"] {{ background: {p.card}; border-radius: 6px; }}
    QFrame[look="drop"] {{ border: 2px dashed {p.line}; border-radius: 14px; }}
    QFrame[look="banner"] {{ border-radius: 3px; }}
    QAbstractButton[look="link"] {{ background: transparent; border-radius: 4px; }}
    QAbstractButton[look="link"]:hover, QAbstractButton[look="link"]:focus {{
        background: {tint(p.accent, 60)};
    }}
    {tones}
    QLineEdit, QPlainTextEdit, QComboBox, QAbstractSpinBox {{
        background: {p.field}; border: 1px solid {p.line}; border-radius: 4px; padding: 2px 4px;
        min-height: 17px;
        selection-background-color: {p.accent}; selection-color: white; placeholder-text-color: {p.faint};
    }}
    QComboBox QLineEdit {{ border: 0; padding: 0; }}
    QLineEdit:focus, QPlainTextEdit:focus {{ border-color: {p.accent}; }}
    QLineEdit[tone="warn"] {{ border: 2px solid {p.warn}; padding: 1px 3px; }}
    QLineEdit:disabled {{ background: transparent; border-color: transparent; color: {p.faint}; }}
    QPushButton {{ background: {p.card}; border: 1px solid {p.line}; border-radius: 5px; padding: 5px 12px; }}
    QPushButton:hover, QToolButton:hover {{ background: {tint(p.accent, 45)}; }}
    QPushButton:checked, QToolButton:checked {{ background: {tint(p.accent, 80)}; border-color: {p.accent}; }}
    QPushButton[look="main"] {{
        background: {p.accent}; border-color: {p.accent}; color: white; font-weight: bold;
    }}
    QPushButton[look="main"]:hover {{ border-color: {p.text}; }}
    QPushButton:disabled {{ background: transparent; border-color: {p.line}; color: {p.faint}; }}
    QPushButton[look="chip"] {{ padding: 2px 8px; }}
    QPushButton[look="row"] {{ text-align: left; border-color: transparent; padding: 4px 6px; }}
    QPushButton[look="row"]:!checked:!hover {{ background: transparent; }}
    QToolBar {{ border: 0; border-bottom: 1px solid {p.line}; padding: 2px 6px; spacing: 1px; }}
    QToolBar::separator {{ background: {p.line}; width: 1px; margin: 8px 6px; }}
    QToolButton {{
        background: transparent; border: 1px solid transparent; border-radius: 5px; padding: 2px;
    }}
    QToolBar QToolButton {{ font-size: 11px; padding: 2px 3px; min-width: 40px; }}
    QToolButton[popupMode="1"], QToolButton[popupMode="MenuButtonPopup"] {{ padding-right: 13px; }}
    QToolButton::menu-button {{ border: 0; background: transparent; width: 14px; }}
    QToolButton::menu-indicator {{ image: none; width: 0; }}
    QToolButton[look="tile"] {{ background: {p.card}; border: 1px solid {p.line}; padding: 8px; }}
    QToolButton[look="tile"]:hover {{ border-color: {p.accent}; }}
    QTabBar {{ background: transparent; }}
    QTabWidget::pane {{ border: 0; border-top: 1px solid {p.line}; }}
    QTabBar::tab {{
        background: transparent; border: 0; border-bottom: 2px solid transparent;
        padding: 6px 12px; color: {p.faint};
    }}
    QTabBar::tab:selected {{ color: {p.text}; border-bottom-color: {p.accent}; background: transparent; }}
    QTabBar::tab:hover {{ color: {p.text}; background: transparent; }}
    QListWidget {{ background: transparent; outline: 0; }}
    QListWidget::item {{ padding: 4px 2px; border-radius: 4px; }}
    QListWidget::item:selected {{ background: {tint(p.accent, 80)}; color: {p.text}; }}
    QProgressBar {{ background: {p.line}; border: 0; border-radius: 2px; max-height: 4px; min-height: 4px; }}
    QProgressBar::chunk {{ background: {p.accent}; border-radius: 2px; }}
    QScrollBar:vertical {{ background: transparent; width: 8px; margin: 0; }}
    QScrollBar::handle:vertical {{
        background: {p.line}; border-radius: 3px; min-height: 24px; margin: 0 0 0 2px;
    }}
    QScrollBar::add-line, QScrollBar::sub-line {{ height: 0; }}
    QScrollBar::up-arrow, QScrollBar::down-arrow {{ image: none; }}
    QMenu {{ background: {p.card}; border: 1px solid {p.line}; padding: 4px; }}
    QMenu::item {{ padding: 5px 18px; }}
    QMenu::item:selected {{ background: {tint(p.accent, 80)}; }}
    """
