"""From a page to its readings: panels, then traces, then which way is up, then text."""

from collections.abc import Iterable
from dataclasses import replace

from nervetrace.analysis import Doubt
from nervetrace.digitize import _text
from nervetrace.digitize._model import Examination, Page, Panel, Reading, Row
from nervetrace.digitize._panels import find_panels
from nervetrace.digitize._panels.upright import has_response, reading_order, turned_over, upright_odds
from nervetrace.digitize._strokes import exact_traces, on_strokes
from nervetrace.digitize._tracing import find_traces

_PLAIN_ODDS = 2.5  # beyond this, the shape of the traces says which way is up without help from the text


def read_pages(pages: Iterable[Page], *, read_text: bool = True) -> Examination:
    """Every test on the pages of one examination, in reading order. Pages are decoded as they are taken."""
    return Examination(tuple(reading for page in pages for reading in read_page(page, read_text=read_text)))


def read_page(page: Page, *, read_text: bool = True) -> list[Reading]:
    """Every nerve on a page, in reading order."""
    readings = [read_panel(page, on_strokes(page, panel)) for panel in find_panels(page)]
    readings = _studies(readings)
    readings = _upright(page, readings, read_text)
    return _text.label(page, readings) if read_text else readings


def read_panel(page: Page, panel: Panel) -> Reading:
    """The traces of one panel, with no text read."""
    traces = exact_traces(page, panel, find_traces(page, panel))
    return Reading(panel, tuple(Row(trace) for trace in traces))


def _studies(readings: list[Reading]) -> list[Reading]:
    """Leave out empty grids, and beside a study the one flat line of a live monitor."""
    traced = [reading for reading in readings if reading.rows]
    return [r for r in traced if len(r.rows) > 1 or has_response(r.panel, r.rows[0].trace)] or traced


def _upright(page: Page, readings: list[Reading], read_text: bool) -> list[Reading]:
    if not readings:
        return []
    odds = sum(upright_odds(reading.panel, [row.trace for row in reading.rows]) for reading in readings)
    upside_down = None
    if read_text and odds < _PLAIN_ODDS:
        upside_down = _text.is_upside_down(page, readings[0].panel)
    if upside_down is None:
        upside_down = odds < -_PLAIN_ODDS / 2
        if -_PLAIN_ODDS < odds < 0:
            readings = [_doubted(reading) for reading in readings]
    if not upside_down:
        return readings
    panels = [turned_over(reading.panel) for reading in readings]
    return [read_panel(page, panels[index]) for index in reading_order(panels)]


def _doubted(reading: Reading) -> Reading:
    doubt = Doubt(
        "which-way-up",
        "rotation",
        "It is unclear which way up the page is. Check that time zero is at the stimulus.",
    )
    return replace(reading, panel=replace(reading.panel, doubts=(*reading.panel.doubts, doubt)))
