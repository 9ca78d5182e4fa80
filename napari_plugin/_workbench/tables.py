"""The tables of sites and segments. Names and lengths are typed straight into them."""

from collections.abc import Sequence
from functools import partial
from itertools import zip_longest

from qtpy.QtCore import QSize, Qt, Signal
from qtpy.QtGui import QCursor
from qtpy.QtWidgets import QFrame, QGridLayout, QLabel, QMenu, QPushButton, QToolButton, QWidget

from nervetrace.analysis import Origin, Sourced
from nervetrace.napari_plugin._layers import site_colour
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.parts import Field, label
from nervetrace.napari_plugin._workbench.style import dot
from nervetrace.output import Cell, Quantity, marked, pair_table, site_table
from nervetrace.study import TestResult, edit

_RIGHT = Qt.AlignmentFlag.AlignRight | Qt.AlignmentFlag.AlignVCenter


class _Table(QFrame):
    def __init__(self, session: Session, headings: Sequence[tuple[str, str]], columns: int) -> None:
        super().__init__()
        self._session = session
        self.rows: list[list[QWidget]] = []
        self._grid = QGridLayout(self)
        self._grid.setContentsMargins(8, 6, 10, 8)
        self._grid.setHorizontalSpacing(8)
        self._grid.setVerticalSpacing(3)
        self.setProperty("look", "card")
        for place, (text, tooltip) in enumerate(headings):
            heading = label(text, "small")
            heading.setToolTip(parts.tip(tooltip))
            self._grid.addWidget(heading, 0, place)
        self._headings = [label(look="small") for _ in range(columns)]
        for place, heading in enumerate(self._headings, len(headings)):
            heading.setAlignment(_RIGHT)
            self._grid.addWidget(heading, 0, place)

    def _head(self, columns: Sequence[Quantity]) -> None:
        for heading, quantity in zip_longest(self._headings, columns[: len(self._headings)]):
            heading.setText(f"{quantity.heading}\n{quantity.unit}" if quantity else "")
            heading.setToolTip(parts.tip(quantity.meaning if quantity else ""))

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
    def __init__(self, session: Session) -> None:
        super().__init__(session, [("", ""), ("Site", "The stimulation sites, distal first")], 5)
        self._grid.setColumnStretch(1, 1)

    def refresh(self) -> None:
        result = self._session.result
        self._resize(len(result.sites) if result else 0)
        if result is None:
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
        menu.setToolTip("Reorder or delete this trace")
        menu.setText("▾")
        menu.setToolButtonStyle(Qt.ToolButtonStyle.ToolButtonTextBesideIcon)
        menu.setIconSize(QSize(14, 14))
        menu.setFixedWidth(34)
        menu.setPopupMode(QToolButton.ToolButtonPopupMode.InstantPopup)
        menu.setMenu(QMenu(menu))
        menu.menu().aboutToShow.connect(lambda: self._fill(menu.menu(), number))
        name = Field(
            "The stimulation site, such as Wrist",
            lambda text: session.edit_test(edit.name_site, self._site(number), text),
        )
        name.setMinimumWidth(70)
        distance = parts.number_field(
            session,
            "mm",
            "mm from the recording electrode. For the length between two sites, use the table below.",
            lambda mm: session.edit_test(edit.set_distance, self._site(number), mm),
        )
        distance.setFixedWidth(48)
        return [menu, name, distance, *(_value() for _ in range(4))]

    def pop_up(self, site: int) -> None:
        """Show a site's menu at the cursor."""
        assert self._session.result
        self.rows[self._session.result.order.index(site)][0].menu().popup(QCursor.pos())

    def _site(self, number: int) -> int:
        assert self._session.result
        return self._session.result.order[number]

    def _fill(self, menu: QMenu, number: int) -> None:
        result, site = self._session.result, self._site(number)
        assert result
        trace, panel = result.test.sites[site].trace, result.test.panel
        choices: list[tuple] = [
            ("Make more distal", number > 0, edit.move_site, -1),
            ("Make more proximal", number < len(result.sites) - 1, edit.move_site, 1),
        ]
        if trace and panel:
            gain = panel.mv_scale.per_div if panel.mv_scale else None
            choices += [
                ("Use the panel's gain", True, edit.set_gain, None)
                if trace.mv_scale
                else ("Give it a gain of its own", gain is not None, edit.set_gain, gain),
                ("Remove its pins", bool(trace.pins_px), edit.unpin, trace.pins_px),
            ]
        menu.clear()
        for text, enabled, change, *arguments in [*choices, ("Delete this trace", True, edit.delete_site)]:
            action = menu.addAction(
                text, parts.after_typing(partial(self._session.edit_test, change, site, *arguments))
            )
            action.setEnabled(enabled)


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
        parts.styled(widget, tone="bad" if cell.abnormal else "", look="strong" if cell.abnormal else "")


def _present_length(field: Field, length: Sourced[float] | None, *, stated: bool) -> None:
    if length and stated and length.origin is not Origin.ASSUMED:
        field.present(f"{length.value:g}")
    else:
        field.present("", f"{'≈' * (length.origin is Origin.ASSUMED)}{length.value:g}" if length else "")
