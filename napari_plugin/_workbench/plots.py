"""A tab: one plot at a time, drawn only while it is seen."""

from collections.abc import Callable
from functools import partial
from typing import TYPE_CHECKING, Any

from qtpy.QtCore import QTimer
from qtpy.QtWidgets import QButtonGroup, QGridLayout, QWidget

from nervetrace.napari_plugin._background import Job
from nervetrace.napari_plugin._session import Session
from nervetrace.napari_plugin._workbench import parts
from nervetrace.napari_plugin._workbench.style import Palette
from nervetrace.output import CHARTS, Drawing

if TYPE_CHECKING:
    from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg


class PlotsTab(QWidget):
    def __init__(self, session: Session, pair: Callable[[], int], palette: Callable[[], Palette]) -> None:
        super().__init__()
        self._session, self._pair, self._palette = session, pair, palette
        self._job: Job | None = None
        self.chosen = next(iter(CHARTS))
        self.canvas: FigureCanvasQTAgg | None = None
        self.buttons = {}
        self.caption = parts.label(look="small", wraps=True)
        choices, group = QGridLayout(), QButtonGroup(self)
        choices.setSpacing(4)
        for place, (name, chart) in enumerate(CHARTS.items()):
            self.buttons[name] = parts.button(name, chart.explanation, partial(self._choose, name), "chip")
            self.buttons[name].setCheckable(True)
            group.addButton(self.buttons[name])
            choices.addWidget(self.buttons[name], *divmod(place, 3))
        self.buttons[self.chosen].setChecked(True)
        self._card = parts.framed(parts.column(), margins=(4, 4))
        self.setLayout(parts.column(choices, self._card, self.caption))
        self.layout().setContentsMargins(0, 8, 0, 0)
        self.layout().setStretch(1, 1)
        self._soon = QTimer(self, singleShot=True, interval=50)
        self._soon.timeout.connect(self.refresh)
        session.refined.connect(self._refresh_soon)

    def showEvent(self, event: Any) -> None:
        self._refresh_soon()

    def refresh(self) -> None:
        if self._job:
            self._job.cancel()
        if not self.isVisible():
            return
        result, chart = self._session.result, CHARTS[self.chosen]
        pair = result.pairs[self._pair()] if result and result.pairs else None
        of_pair = (
            f"{result.pair_name(pair)}. " if result and pair and self.chosen != next(iter(CHARTS)) else ""
        )
        self._job = self._session.computing.run(
            lambda _: chart.drawings(result, pair) if result else [],
            partial(self._draw, caption=of_pair + chart.explanation),
        )

    def _refresh_soon(self) -> None:
        self._soon.start()

    def _choose(self, name: str) -> None:
        self.chosen = name
        self.refresh()

    def _draw(self, drawings: list[Drawing], caption: str) -> None:
        from matplotlib.backends.backend_qtagg import FigureCanvasQTAgg
        from matplotlib.figure import Figure

        if self.canvas is None:
            self.canvas = FigureCanvasQTAgg(Figure(dpi=110, layout="constrained"))
            self.canvas.setMinimumSize(200, 200)
            self._card.layout().addWidget(self.canvas)
        figure, palette = self.canvas.figure, self._palette()
        figure.clear()
        figure.set_facecolor(palette.card)
        for place, draw in enumerate(drawings, 1):
            draw(figure.add_subplot(len(drawings), 1, place, facecolor=palette.card))
        if not drawings:
            figure.text(0.5, 0.5, "There is nothing to plot yet.", color=palette.faint, ha="center", size=9)
        self.caption.setText(caption)
        self.canvas.draw_idle()
