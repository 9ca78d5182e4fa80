"""Reads what a page says of its panels: scales, nerve, side, sites and the table of results."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from functools import cache

from nervetrace.analysis import names, nerve_named, side_named
from nervetrace.digitize._model import Page, Panel, Reading, Word
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.names import kind_doubts, unknown_title, with_names
from nervetrace.digitize._text.printed import with_printed
from nervetrace.digitize._text.scale_labels import Label, find_labels
from nervetrace.digitize._text.scales import with_scales
from nervetrace.digitize._text.sheet import Sheet
from nervetrace.digitize._text.sites import with_sites
from nervetrace.digitize._text.surroundings import Surroundings, surroundings
from nervetrace.digitize._text.table import read_tables

__all__ = ["is_upside_down", "label", "read_words"]

_MOST_ELSEWHERE = 80  # bounds the time that a page of prose takes
_VOTERS = 5  # boxes that are read both ways up
_CLEAR_LEAD = 2.0  # in sure characters


def label(page: Page, readings: Sequence[Reading]) -> list[Reading]:
    """Fill in what the page says of each panel, and what is doubtful about it. What a person set is kept."""
    if not readings:
        return []
    paths = [row.trace.path_px for reading in readings for row in reading.rows]
    sheet = Sheet(page, [reading.panel for reading in readings], paths)
    groups, tables = read_tables(sheet)
    around = surroundings(sheet, readings, tables)
    elsewhere = cache(lambda: find_labels(sheet, _elsewhere(around)))
    labelled = [
        _label_panel(reading, near, elsewhere) for reading, near in zip(readings, around, strict=True)
    ]
    labelled = with_printed(labelled, groups)
    return [_finish(reading, near, around) for reading, near in zip(labelled, around, strict=True)]


def read_words(page: Page, panels: Sequence[Panel] = ()) -> list[Word]:
    """Every run of text on a page. `panels` say which way is up; without them the page must be upright."""
    sheet = Sheet(page, panels)
    return [sheet.word(text) for text in sheet.read(sheet.spots)]


def is_upside_down(page: Page, panel: Panel) -> bool | None:
    """Whether the text nearest to a panel reads better turned over. None where it cannot tell."""
    sheet = Sheet(page, [panel])
    wordlike = [spot for spot in sheet.spots if 2 * spot.height < spot.width < 15 * spot.height]
    lead = 0.0
    for spot in sorted(wordlike, key=sheet.frames[0].gap)[:_VOTERS]:
        lead += sheet.recognise(spot, turns=2).legibility - sheet.recognise(spot).legibility
        if abs(lead) > 3 * _CLEAR_LEAD:
            break
    return lead > 0 if abs(lead) > _CLEAR_LEAD else None


def _label_panel(reading: Reading, near: Surroundings, elsewhere: Callable[[], list[Label]]) -> Reading:
    labels = find_labels(near.sheet, near.texts)
    reading = with_scales(reading, near, labels, elsewhere)
    return with_sites(with_names(reading, near, labels), near)


def _elsewhere(around: list[Surroundings]) -> list[Text]:
    """The text that belongs to no panel. It is read only when a panel lacks something."""
    sheet = around[0].sheet
    owned: set[Rect] = {text.rect for near in around for text in near.texts}
    spots = [spot for spot in sheet.spots if spot not in owned]
    return sheet.read(sorted(spots, key=lambda spot: min(map(spot.gap, sheet.frames)))[:_MOST_ELSEWHERE])


def _finish(reading: Reading, near: Surroundings, around: list[Surroundings]) -> Reading:
    """Keep the words, and let a page that speaks of one nerve only name a panel that has no name."""
    panel = replace(reading.panel, words=tuple(near.sheet.word(text) for text in near.texts))
    if reading.nerve:
        return replace(reading, panel=panel)
    strings = [text.string for text in _elsewhere(around)]
    naming = " | ".join(string for string in strings if names(string, "nerves"))
    if "motor" not in names(everything := " | ".join(strings), "studies"):
        panel = replace(panel, doubts=tuple(dict.fromkeys([*panel.doubts, *kind_doubts(everything)])))
    nerve = nerve_named(naming) if len(around) == 1 else None
    side = reading.side or (side_named(naming) if nerve else None)
    return Reading(panel, reading.rows, nerve or unknown_title(near), side)
