"""The tables of sites and segments. Names and lengths are typed straight into them."""

from collections.abc import Sequence
from itertools import zip_longest

from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtWidgets import QFrame, QGridLayout, QLabel, QMenu, QPushButton, QToolButton, QWidget

from nervetrace.analysis import Origin, Sourced
from nervetrace.napari_plugin._layers import site_colour
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.menus import Menus
from nervetrace.napari_plugin._workbench.parts import Field, label
from nervetrace.napari_plugin._workbench.style import dot
from nervetrace.output import Cell, Quantity, marked, pair_table, site_table
from nervetrace.study import TestResult, edit

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter
_VALUES = 5  # of a site, at most


class _Table(QFrame):
    def __init__(self, session: Session, headings: Sequence[tuple[str, str]], columns: int) -> None:
        super().__init__()
        self._session = session
        self.rows: list[list[QWidget]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(8, 6, 10, 8)
        self._grid.setHorizontalSpacing(7)
        self._grid.setVerticalSpacing(3)
        self.setProperty("look", "card")
        for place, (text, tooltip) in enumerate(headings):
            heading = label(text, "small")
            heading.setToolTip(parts.tip(tooltip))
            self._grid.addWidget(heading, 0, place, Qt.AlignmentFlag.AlignBottom)
        self._headings = [label(look="small") for _ in range(columns)]
        for place, heading in enumerate(self._headings, len(headings)):
            heading.setAlignment(Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignBottom)
            self._grid.addWidget(heading, 0, place)

    def _head(self, columns: Sequence[Quantity]) -> None:
        for heading, quantity in zip_longest(self._headings, columns[: len(self._headings)]):
            words = f"{quantity.heading}\n{quantity.unit}" if quantity else ""
            heading.setText(words.replace(" ", "\n", 1) if len(columns) > _VALUES else words)
            heading.setToolTip(parts.tip(quantity.meaning if quantity else ""))
            heading.setVisible(quantity is not None)

    def _resize(self, count: int) -> None:
        while len(self.rows) < count:
            self.rows.append(self._new_row(len(self.rows)))
            for place, widget in enumerate(self.rows[-1]):
                self._grid.addWidget(
                    widget,
                    len(self.rows),
                    place,
                    _RIGHT if widget.maximumWidth() < 99 else Qt.AlignmentFlag(0),
                )
        for number, widgets in enumerate(self.rows):
            for widget in widgets:
                widget.setVisible(number < count)
        self.setVisible(count > 0)

    def _new_row(self, number: int) -> list[QWidget]:
        raise NotImplementedError


class SiteTable(_Table):
    def __init__(self, session: Session, menus: Menus) -> None:
        super().__init__(session, [("", ""), ("Site", "The stimulation sites, distal first")], 1 + _VALUES)
        self._menus = menus
        self._grid.setColumnStretch(1, 1)

    def refresh(self) -> None:
        result = self._session.result
        self._resize(len(result.sites) if result and result.test.kind != "other" else 0)
        if result is None or result.test.kind == "other":
            return
        table = site_table(result)
        self._head(table.columns)
        for (menu, name, distance, *cells), row in zip(self.rows, table.rows, strict=False):
            (index,) = row.sites
            site = result.test.sites[index]
            menu.setIcon(dot(site_colour(index)))
            name.present(site.name.value if site.name else "", result.sites[index].name)
            typed = site.distance_mm or site.printed.distance_mm
            _present_length(distance, result.sites[index].distance_mm, stated=bool(typed))
            _present(cells, table.columns[1:], row.cells)

    def _new_row(self, number: int) -> list[QWidget]:
        session = self._session
        menu = QToolButton()
        menu.setToolTip("Reorder this trace, give it a gain of its own, split the test here, or delete it")
        menu.setText("▾")
        menu.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        menu.setIconSize(QSize(14, 14))
        menu.setFixedWidth(34)
        menu.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu.setMenu(QMenu(menu))
        menu.menu().aboutToShow.connect(lambda: self._menus.of_site(menu.menu(), self._site(number)))
        name = Field(
            "The stimulation site, such as Wrist",
            lambda text: session.edit_test(edit.name_site, self._site(number), text),
        )
        name.setMinimumWidth(60)
        distance = parts.number_field(
            session,
            "mm",
            "mm from the recording electrode. For the length between two sites, use the table below.",
            lambda mm: session.edit_test(edit.set_distance, self._site(number), mm),
        )
        distance.setFixedWidth(48)
        return [menu, name, distance, *(_value() for _ in range(_VALUES))]

    def _site(self, number: int) -> int:
        assert self._session.result
        return self._session.result.order[number]


class SegmentTable(_Table):
    chosen = Signal(int)

    def __init__(self, session: Session) -> None:
        super().__init__(session, [("  Segment", "Click one to see its block in full")], 3)
        self._grid.setColumnStretch(0, 1)
        for place in (2, 3):
            self._grid.setColumnMinimumWidth(place, 52)

    def refresh(self, chosen: int) -> None:
        result = self._session.result
        self._resize(len(result.pairs) if result else 0)
        if result is None:
            return
        table = pair_table(result)
        self._head(table.columns)
        for number, pair in enumerate(result.pairs):
            name, length, *cells = self.rows[number]
            text = name.fontMetrics().elidedText(result.pair_name(pair), Qt.TextElideMode.ElideMiddle, 230)
            name.setText(text.replace("&", "&&"))
            name.setChecked(number == chosen and len(result.pairs) > 1)
            length.setEnabled(_are_neighbours(result, pair.distal, pair.proximal))
            _present_length(length, pair.length_mm, stated=True)
            _present(cells, table.columns[1:], table.rows[number].cells)

    def _new_row(self, number: int) -> list[QWidget]:
        def entered(mm: float | None) -> None:
            assert self._session.result
            pair = self._session.result.pairs[number]
            self._session.edit_test(edit.set_segment, pair.distal, pair.proximal, mm)

        name: QPushButton = parts.button(
            "", "Show this segment's block", lambda: self.chosen.emit(number), "row"
        )
        name.setCheckable(True)
        length = parts.number_field(
            self._session, "mm", "mm between these two sites. 24 cm works too.", entered
        )
        return [name, length, _value(), _value()]


def _are_neighbours(result: TestResult, distal: int, proximal: int) -> bool:
    return result.order.index(proximal) - result.order.index(distal) == 1


def _value() -> QLabel:
    made = label()
    made.setAlignment(_RIGHT)
    return made


def _present(widgets: Sequence[QLabel], columns: Sequence[Quantity], cells: dict[str, Cell]) -> None:
    for widget, quantity in zip_longest(widgets, columns[: len(widgets)]):
        cell = cells[quantity.key] if quantity else Cell(None, " ")
        widget.setText(marked(quantity, cell))
        widget.setToolTip(parts.tip(cell.why))
        widget.setVisible(quantity is not None)
        parts.styled(widget, tone="bad" if cell.abnormal else "", look="strong" if cell.abnormal else "")


def _present_length(field: Field, length: Sourced[float] | None, *, stated: bool) -> None:
    if length and stated and length.origin is not Origin.ASSUMED:
        field.present(f"{length.value:g}")
    else:
        field.present("", f"{'≈' * (length.origin is Origin.ASSUMED)}{length.value:g}" if length else "")
