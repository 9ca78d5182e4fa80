"""The table of the sites that are recorded so far."""

from qtpy.QtCore import Qt
from qtpy.QtWidgets import QGridLayout, QWidget

from nervetrace.napari_plugin._workbench.parts import empty, label, styled, tip
from nervetrace.output import marked, pair_table, site_table
from nervetrace.study import TestResult

_OF_SEGMENTS = ("segment_mm", "velocity_m_s")


class SitesSoFar(QWidget):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("look", "clear")
        self.grid = QGridLayout(self)
        self.grid.setContentsMargins(0, 0, 0, 0)
        self.grid.setVerticalSpacing(1)

    def present(self, result: TestResult | None) -> None:
        """Each site with the segment that leads up to it."""
        empty(self.grid)
        if result is None:
            return
        sites, pairs = site_table(result), pair_table(result, _OF_SEGMENTS)
        segments = {row.sites: row.cells for row in pairs.rows}
        columns = [*sites.columns[1:], *pairs.columns * bool(segments)]
        for place, column in enumerate(columns, 1):
            heading = label(f"{column.heading}\n{column.unit}", "small")
            heading.setAlignment(Qt.AlignmentFlag.AlignRight)
            self.grid.addWidget(heading, 0, place)
        for line, row in enumerate(sites.rows, 1):
            cells = row.cells | segments.get(result.order[max(line - 2, 0) : line], {})
            self.grid.addWidget(label(row.name), line, 0)
            for place, column in enumerate(columns, 1):
                if cell := cells.get(column.key):
                    value = styled(label(marked(column, cell)), tone="bad" * cell.abnormal)
                    value.setToolTip(tip(cell.why))
                    self.grid.addWidget(value, line, place, Qt.AlignmentFlag.AlignRight)
