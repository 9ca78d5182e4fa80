"""Gives each panel the text that is in it or nearer to it than to any other."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from nervetrace.analysis import Floats
from nervetrace.digitize._model import Panel, Reading
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.page import PageText

# Labels lie within some lines of the frame. Beside it, where they stand in columns, they reach further.
_REACH_LINES, _BESIDE_WIDTHS = 4.5, 0.22
_MOST_LABELS = 120  # bounds the time that noise taken for text can take
_SIGN_ASPECT = 1.15
_MARKER_LINES = 1.5


@dataclass(frozen=True, eq=False)
class Surroundings:
    """A panel, its traces and its text, all on the upright page."""

    text: PageText
    panel: Panel
    frame: Rect
    paths: list[Floats]
    texts: list[Text]

    @property
    def division(self) -> tuple[float, float]:
        return self.frame.height / self.panel.mapping.rows, self.frame.width / self.panel.mapping.columns

    def to_div(self, rect: Rect) -> Floats:
        return self.panel.mapping.to_div(self.text.to_page([rect.y, rect.x]))

    def drops(self, rect: Rect) -> list[float]:
        """How far each trace lies below the middle of a label. Past its ends, a trace runs level."""
        drops = []
        for path in self.paths:
            resting = path[path[:, 1] > path[0, 1] + 0.02 * self.frame.width]  # past the stimulus artefact
            under = resting[np.argsort(np.abs(resting[:, 1] - rect.x))[: max(len(path) // 25, 1)]]
            drops.append(float(np.median(under[:, 0] if len(under) else path[:, 0])) - rect.y)
        return drops

    def is_beside(self, rect: Rect) -> bool:
        """Whether a label is neither above the frame nor below it."""
        return self.frame.top < rect.y < self.frame.bottom


def surroundings(text: PageText, readings: Sequence[Reading], taken: Sequence[Rect]) -> list[Surroundings]:
    """`taken` are the tables, whose text is no panel's label."""
    panels = [reading.panel for reading in readings if reading.panel]
    paths = [[text.from_page(row.trace.path_px) for row in it.rows if row.trace] for it in readings]
    owned: list[list[Rect]] = [[] for _ in readings]
    for spot in text.spots if panels else ():
        gaps = [frame.gap(spot) for frame in text.frames]
        nearest = int(np.argmin(gaps))
        frame = text.frames[nearest]
        beside = _BESIDE_WIDTHS * frame.width * (frame.top < spot.y < frame.bottom)
        reach = max(_REACH_LINES * min(spot.height, spot.width), beside)
        if gaps[nearest] <= reach and not any(table.holds(spot) for table in taken):
            owned[nearest].append(spot)
    return [
        Surroundings(text, panel, frame, own, text.read(_likeliest(spots, frame, own)))
        for panel, frame, own, spots in zip(panels, text.frames, paths, owned, strict=True)
    ]


def _likeliest(spots: list[Rect], frame: Rect, paths: list[Floats]) -> list[Rect]:
    """The nearest. A lone sign by a trace is a marker's, but at its end it may be a site in Japanese."""
    points = np.vstack([np.full((1, 2), np.inf), *paths])
    signs = {spot for spot in spots if frame.holds(spot) and spot.width < _SIGN_ASPECT * spot.height}
    if len(signs) < _MOST_LABELS / 2:
        signs = {it for it in signs if np.hypot(*(points - (it.y, it.x)).T).min() < _MARKER_LINES * it.height}
        signs = {it for it in signs if min(it.x - frame.left, frame.right - it.x) > _MARKER_LINES * it.height}
    return sorted((spot for spot in spots if spot not in signs), key=frame.gap)[:_MOST_LABELS]
