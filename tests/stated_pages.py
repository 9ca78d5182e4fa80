"""Pages whose words are given exactly, as a PDF gives them, around panels that need no tracing."""

import numpy as np

from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._mapping import Mapping
from nervetrace.digitize._model import Page, Panel, Reading, Row, Trace, Word
from nervetrace.digitize._pipeline import label

# A panel is 8 by 10 divisions of 25 px. Its traces rest on rows 350 and 430.
BELOW, TITLE, HEADING = (512, 110), (288, 100), (20, 20)


def box(top, left, height, width):
    return (top, left), (top, left + width), (top + height, left + width), (top + height, left)


def reading(left=100, onsets_div=(0.7, 1.5), height_div=1.5, **panel):
    """At 5 ms/div, its peaks are 3.5 ms wide."""
    x = np.linspace(0, 10, 201)
    rows = []
    for level, onset in zip((350, 430), onsets_div, strict=True):
        up = height_div * np.clip(1 - np.abs(x - onset - 0.7) / 0.7, 0, 1)
        path, never = np.column_stack([level - 25 * up, left + 25 * x]), x < 0
        rows.append(Row(Trace(path, np.ones(201), never, never, Sourced((level, left), Origin.DETECTED))))
    return Reading(Panel(0, Mapping(box(300, left, 200, 250), 8, 10), **panel), tuple(rows))


def stated(words):
    """Each word is its text and the (row, column) of the middle of its left edge."""
    return tuple(Word(text, box(row - 6, column, 12, 6 * len(text))) for text, (row, column) in words)


def read(*words, readings=None, pixels=None):
    pixels = np.full((560, 800, 3), 255, np.uint8) if pixels is None else pixels
    found = label(Page(pixels, words=stated(words)), readings or [reading()])
    return found if readings and len(readings) > 1 else found[0]


def scales(found):
    return tuple(scale and scale.per_div for scale in (found.panel.mv_scale, found.panel.ms_scale))


def doubts(found):
    return " ".join(doubt.message for doubt in (*found.panel.doubts, *found.doubts))


def table(*rows, top=40):
    cells = (
        (text, line, column) for line, row in enumerate(rows) for column, text in enumerate(row.split("|"))
    )
    return [(text, (top + 18 * line, 20 + 95 * column)) for text, line, column in cells if text]
