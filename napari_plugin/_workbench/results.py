"""The tab of one test: block in words and numbers, the tables, the findings, and the advanced options."""

from functools import partial
from itertools import combinations

from qtpy.QtCore import Qt, Signal
from qtpy.QtWidgets import QCheckBox, QFrame, QGridLayout, QLabel, QWidget

from nervetrace.analysis import DISCLAIMER
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.menus import Menus
from nervetrace.napari_plugin._workbench.naming import Naming
from nervetrace.napari_plugin._workbench.parts import STRETCH, button, column, label, row
from nervetrace.napari_plugin._workbench.scales import Scales
from nervetrace.napari_plugin._workbench.tables import SegmentTable, SiteTable
from nervetrace.output import block_sentence, f_wave_line, finding_lines, pair_table, shown
from nervetrace.study import PairResult, TestResult, edit

_METHODS = {
    "landweber": ("Published\nmethod", "Deconvolution by Landweber iteration, computed independently"),
    "area": ("Area\ndrop", "The fall in rectified area. Dispersion can raise it."),
    "amplitude": ("Amplitude\ndrop", "The fall in amplitude. Dispersion alone can make it large."),
}


class BlockCard(QFrame):
    def __init__(self) -> None:
        super().__init__()
        self.setProperty("look", "card")
        self.caption, self.percent, self.interval = (
            label("Conduction block", "small"),
            label(look="huge"),
            label(),
        )
        self.percent.setToolTip(
            "The share of the distal response that fails to cross the segment, by deconvolution"
        )
        self.interval.setToolTip("The range in which the true block probably lies")
        self.sentence = label(wraps=True)
        self.methods = {name: label(look="title") for name in _METHODS}
        layout = QGridLayout(self)
        layout.setContentsMargins(10, 8, 10, 8)
        layout.setVerticalSpacing(0)
        layout.setHorizontalSpacing(14)
        layout.addLayout(
            column(self.caption, row(self.percent, self.interval, STRETCH), spacing=0), 0, 0, 2, 1
        )
        for place, (name, (text, tooltip)) in enumerate(_METHODS.items(), 1):
            for line, widget in enumerate((label(text, "small"), self.methods[name])):
                widget.setAlignment(Qt.AlignmentFlag.AlignRight)
                widget.setToolTip(tooltip)
                layout.addWidget(widget, line, place)
        layout.setRowMinimumHeight(2, 5)
        layout.addWidget(self.sentence, 3, 0, 1, 4)
        layout.setColumnStretch(0, 1)

    def present(self, result: TestResult, pair: PairResult) -> None:
        def percent(value: float | None) -> str:
            return "–" if value is None else f"{shown(value, 0)}%".replace("-", "−")

        interval = pair.block.interval_percent
        self.percent.setText(percent(pair.block.percent))
        cells = pair_table(result).rows[result.pairs.index(pair)].cells
        parts.styled(self.percent, tone="bad" if cells["block_deconvolution_percent"].abnormal else "")
        self.interval.setText(f"{percent(interval[0])} to {percent(interval[1])}" if interval else "")
        for name, widget in self.methods.items():
            widget.setText(percent(pair.block_percent[name]))
        self.sentence.setText(block_sentence(result, pair))


class Advanced(QFrame):
    def __init__(self, session: Session) -> None:
        super().__init__()
        self._session = session
        self.setProperty("look", "card")
        self.pairs: dict[tuple[int, int], QCheckBox] = {}
        self._pairs = column(spacing=2)
        self.counts = [
            parts.number_field(
                session, "divisions", f"How many divisions {way} the frame is", partial(self._count, axis)
            )
            for axis, way in enumerate(("high", "wide"))
        ]
        counts = row(
            label("Divisions"), self.counts[0], label("high"), self.counts[1], label("wide"), STRETCH
        )
        self._of_picture = parts.framed(counts, "clear", (0, 0))
        self.setLayout(column(label("Pairs to compare", "small"), self._pairs, self._of_picture))
        self.layout().setContentsMargins(10, 8, 10, 8)

    def refresh(self) -> None:
        result = self._session.result
        if result is None or self.isHidden():
            return
        panel, chosen = result.test.panel, [(pair.distal, pair.proximal) for pair in result.pairs]
        parts.empty(self._pairs)
        self.pairs = {}
        for pair in combinations(result.order if result.test.kind == "motor" else (), 2):
            box = self.pairs[pair] = QCheckBox(
                " to ".join(result.sites[i].name for i in pair).replace("&", "&&")
            )
            box.setToolTip("Estimate block between these two sites")
            box.setChecked(pair in chosen)
            box.clicked.connect(self._choose_pairs)
            self._pairs.addWidget(box)
        self._of_picture.setVisible(panel is not None)
        if panel:
            for field, count in zip(self.counts, (panel.mapping.rows, panel.mapping.columns), strict=True):
                field.present(f"{count:.4g}")

    def _choose_pairs(self) -> None:
        self._session.edit_test(
            edit.choose_pairs, [pair for pair, box in self.pairs.items() if box.isChecked()]
        )

    def _count(self, axis: int, count: float | None) -> None:
        if count is None:
            self.refresh()
        else:
            self._session.edit_test(edit.count_divisions, axis, count)


class ResultsTab(QWidget):
    pair_chosen = Signal()

    def __init__(self, session: Session, menus: Menus) -> None:
        super().__init__()
        self._session = session
        self._shown: tuple[object, int] | None = None
        self._chosen: tuple[object, int, int] | None = None
        self.naming, self.scales, self.block = Naming(session, menus), Scales(session), BlockCard()
        self.sites, self.segments, self.advanced = (
            SiteTable(session, menus),
            SegmentTable(session),
            Advanced(session),
        )
        self.f_waves = label(look="strong", wraps=True)
        self._f_card = parts.framed(row(self.f_waves))
        self._findings: list[QLabel] = []
        self._finding_list = column(spacing=0)
        self.detail = button("Details", "Show the numbers and the rules", self._refresh_block, "chip")
        self.detail.setCheckable(True)
        findings = row(self._finding_list, column(self.detail, STRETCH))
        findings.setStretch(0, 1)
        self._finding_card = parts.framed(findings)
        self.fold = button("", "The pairs to compare, and the divisions of the frame", self._fold, "row")
        self._fold()
        disclaimer = label(DISCLAIMER, "small", wraps=True)
        body = [
            parts.framed(column(self.naming, self.scales)),
            self.block,
            self._f_card,
            self.sites,
            self.segments,
            self._finding_card,
        ]
        self._area = parts.scrolling(column(*body, self.fold, self.advanced, STRETCH, disclaimer))
        self.setLayout(column(self._area))
        self.segments.chosen.connect(self._choose)
        session.changed.connect(self.refresh)
        session.refined.connect(self._refresh_block)

    @property
    def pair(self) -> int:
        """The one that a person chose, or else the one with the most block, of those that are marked."""
        result = self._session.result
        pairs = result.pairs if result else ()
        if self._chosen and self._chosen[:2] == (self._session.history, self._session.test):
            return min(self._chosen[2], max(len(pairs) - 1, 0))
        rows = pair_table(result).rows if result else ()
        cells = [row.cells["block_deconvolution_percent"] for row in rows]
        ranks = [(cell.abnormal, round(cell.value or 0, -1)) for cell in cells]
        return ranks.index(max(ranks)) if ranks else 0

    def refresh(self) -> None:
        self._area.setVisible(self._session.result is not None)
        if self._shown != (self._session.history, self._session.test):
            self._shown = (self._session.history, self._session.test)
            self._area.verticalScrollBar().setValue(0)
        self.naming.refresh()
        self.scales.refresh()
        self.sites.refresh()
        self.segments.refresh(self.pair)
        self.advanced.refresh()
        self._refresh_block()

    def _refresh_block(self) -> None:
        result = self._session.result
        self.block.setVisible(bool(result and result.pairs))
        if result and result.pairs:
            self.block.present(result, result.pairs[self.pair])
        self.f_waves.setText(f_wave_line(result) if result and result.test.kind == "f-wave" else "")
        self._f_card.setVisible(bool(self.f_waves.text()))
        lines = finding_lines(result, detail=self.detail.isChecked()) if result else []
        while len(self._findings) < len(lines):
            self._findings.append(label(wraps=True))
            self._finding_list.addWidget(self._findings[-1])
        self._finding_card.setVisible(bool(lines))
        for number, widget in enumerate(self._findings):
            widget.setVisible(number < len(lines))
        for number, (widget, (text, look, tooltip)) in enumerate(zip(self._findings, lines, strict=False)):
            widget.setText(text)
            widget.setToolTip(parts.tip(tooltip))
            widget.setContentsMargins(0, 4 * (number > 0 and look == "strong"), 0, 0)
            parts.styled(widget, look=look)

    def _choose(self, pair: int) -> None:
        self._chosen = (self._session.history, self._session.test, pair)
        self.refresh()
        self.pair_chosen.emit()

    def _fold(self) -> None:
        opens = self.fold.text().startswith("▸")
        self.advanced.setVisible(opens)
        self.fold.setText("▾ Advanced" if opens else "▸ Advanced")
        self.advanced.refresh()
