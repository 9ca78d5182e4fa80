"""From a page to its readings: panels, then traces, then which way is up, then text."""

from collections.abc import Iterable, Sequence
from dataclasses import replace
from functools import cache

import numpy as np

from nervetrace.analysis import Doubt
from nervetrace.digitize._labels import (
    PageLabels,
    label_page,
    match_tables,
    merged_subject,
    read_tables,
    settle_kind,
)
from nervetrace.digitize._model import Examination, Page, Panel, Reading, Row
from nervetrace.digitize._panels import find_panels
from nervetrace.digitize._panels.upright import has_response, reading_order, turned_over, upright_odds
from nervetrace.digitize._strokes import exact_traces, on_strokes
from nervetrace.digitize._text import PageText, upright_turns
from nervetrace.digitize._text.scale_labels import find_labels
from nervetrace.digitize._text.scales import with_scales
from nervetrace.digitize._text.surroundings import surroundings
from nervetrace.digitize._tracing import find_traces

_PLAIN_ODDS = 2.5  # beyond this, the shape of the traces says which way is up without help from the text


def read_pages(pages: Iterable[Page], *, read_text: bool = True) -> Examination:
    """Every test on the pages of one examination, in reading order. Pages are decoded as they are taken."""
    if not read_text:
        return Examination(tuple(reading for page in pages for reading in _traced(page, read_text)))
    return _examination([_labelled(page, _traced(page, read_text)) for page in pages])


def read_page(page: Page, *, read_text: bool = True) -> list[Reading]:
    """Every test on a page, in reading order."""
    return list(read_pages([page], read_text=read_text).readings)


def label(page: Page, readings: Sequence[Reading]) -> list[Reading]:
    """Fill in what the page says of these panels. What a person set is kept."""
    return [reading for reading in _examination([_labelled(page, readings)]).readings if reading.panel]


def _examination(pages: list[PageLabels]) -> Examination:
    groups = [group for page in pages for group in page.groups]
    readings = match_tables([reading for page in pages for reading in page.readings], groups)
    return Examination(tuple(map(settle_kind, readings)), merged_subject(page.subject for page in pages))


def _traced(page: Page, read_text: bool) -> list[Reading]:
    readings = [read_panel(page, on_strokes(page, panel)) for panel in find_panels(page)]
    return _upright(page, _studies(readings), read_text)


def _labelled(page: Page, readings: Sequence[Reading]) -> PageLabels:
    text = PageText(page, [reading.panel for reading in readings])
    tables = read_tables(text)
    around = surroundings(text, readings, [table.place for table in tables])
    owned = {label.rect for near in around for label in near.texts}
    far = sorted(set(text.spots) - owned, key=lambda spot: min(map(spot.gap, text.frames), default=0))
    elsewhere = cache(lambda: find_labels(text, text.read(far[:80])))
    scaled = [
        with_scales(reading, near, find_labels(text, near.texts), elsewhere)
        for reading, near in zip(readings, around, strict=True)
    ]
    return label_page(text, scaled, tables)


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
    if read_text and odds < _PLAIN_ODDS and (turns := upright_turns(page)) is not None:
        down, right = np.subtract(*readings[0].panel.mapping.corners_px[1::-1])
        upside_down = np.cos(np.arctan2(down, right) - turns * np.pi / 2) < 0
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
