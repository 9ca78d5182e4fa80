"""What marks a plot's divisions: a grid of lines, dots or crosses, or the ticks on its sides."""

from dataclasses import replace

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Bytes, Ink, strongest, unbroken
from nervetrace.digitize._mapping import Mapping, flatten
from nervetrace.digitize._panels.lattice import (
    Lattice,
    filling,
    find_lattice,
    finer_parts,
    without_finer_lines,
)
from nervetrace.digitize._panels.outlines import Outline
from nervetrace.digitize._patches import Patches
from nervetrace.digitize._profiles import runs

_MOST_COLUMNS, _FEWEST_COLUMNS = 21.5, 3.5
_CELL = (0.3, 2.6)  # its height, in widths
_EDGE_PX = 10  # what lies nearer to a side is the frame or its ticks
_TICK_PX = np.arange(3, 6)  # from the middle of a frame's side
_FAINTEST_TICK = 0.12  # of full ink
_OPEN = 0.3  # share of the width by which a grid with no frame may reach above and below its traces
_ALIGNED, _TILT = np.radians([1.5, 10])
_FEWEST_CROSSINGS = 9  # of a grid's lines that must show
_LOOKS = 40  # across a plot, to see where its traces run
# What the network only half believes is left out.
_SURE = np.uint8(255 * np.clip(np.arange(256) / 128 - 0.6, 0, 1))


def find_lattices(
    ink: Ink, on_ink: Mapping, outline: Outline, walls: np.ndarray
) -> tuple[list[Lattice | None], bool]:
    """The rows and the columns in pixels from the frame's corner, and whether they are a grid or ticks."""
    dots = _with_crosses(ink, on_ink)
    lattices, is_grid = _grid(ink, dots, on_ink, outline, walls), True
    if not all(lattices):  # long dashes may pass for dashed curves
        lattices = _grid(ink, cv2.add(dots, unbroken(ink.dashed)), on_ink, outline, walls)
    if not all(lattices):
        lattices, is_grid = _ticks(ink, on_ink, walls), False
    return lattices, is_grid


def along_rows(ink: Ink, outline: Outline) -> Floats:
    """The (row, column) direction in which loose dots or crosses line up, or else straight to the right."""
    traces = outline.traces
    window = np.s_[
        max(round(traces.top), 0) : round(traces.bottom), max(round(traces.left), 0) : round(traces.right)
    ]
    loose = cv2.dilate(cv2.max(ink.grid, ink.marker), np.ones((5, 5), np.uint8))[window] > 80
    middles = Patches.of(loose).middles()
    angle = 0.0
    if 2 * _FEWEST_CROSSINGS <= len(middles) <= _MOST_COLUMNS**2:
        down, right = np.moveaxis(middles[:, None] - middles, 2, 0)
        beside = np.where(
            (right > traces.width / _MOST_COLUMNS) & (np.abs(down) < _TILT * right), right, np.inf
        )
        nearest = np.arange(len(middles)), beside.argmin(axis=1)
        angles = np.arctan2(down[nearest], right[nearest])
        if (
            np.mean(np.abs(angles - np.median(angles)) < _ALIGNED) > 0.5
            and abs(np.median(angles)) > _ALIGNED / 2
        ):
            angle = float(np.median(angles))
    return np.array([np.sin(angle), np.cos(angle)])


def _with_crosses(ink: Ink, frame: Mapping) -> Bytes:
    """The grid's ink. Crosses that stand clear of every trace are no markers, and many of them are a grid."""
    crosses = cv2.subtract(ink.marker, cv2.dilate(ink.trace, np.ones((9, 9), np.uint8))) > 80
    middles = Patches.of(crosses).middles()
    middles = middles[(np.abs(frame.to_div(middles) - 0.5) < 0.5).all(axis=1)]
    if len(middles) < 3 * _FEWEST_CROSSINGS:
        return ink.grid
    dots = ink.grid.copy()
    for middle in np.round(middles[:, ::-1]).astype(int).tolist():
        cv2.circle(dots, middle, 2, 255, cv2.FILLED)
    return dots


def _grid(
    ink: Ink, layer: Bytes, frame: Mapping, outline: Outline, walls: np.ndarray
) -> list[Lattice | None]:
    """Its rows and columns, in pixels from the frame's corner."""
    height, width = frame.px_per_div
    margin = (0 if walls[0].all() else _OPEN * width / height, 0)
    flat = flatten(cv2.subtract(layer, ink.trace), frame, margin_div=margin, sharp=False)
    darkness = flatten(ink.darkness, frame, margin_div=margin, sharp=False).pixels
    rows = np.arange(len(flat.pixels)) - flat.origin[0]
    above, below = np.subtract(outline.room, np.mean(frame.corners_px[:2], axis=0)[0])
    inside = (rows > (0 if walls[0, 0] else above) + _EDGE_PX) & (
        rows < (height if walls[0, 1] else below) - _EDGE_PX
    )
    grid = cv2.LUT(flat.pixels, _SURE)
    grid[~inside] = 0
    grid[:, :_EDGE_PX] = grid[:, -_EDGE_PX:] = 0
    across, down = _profile(grid, darkness), _profile(cv2.transpose(grid), cv2.transpose(darkness))
    columns = find_lattice(across, (width / _MOST_COLUMNS, width / _FEWEST_COLUMNS), fewest=4, least=2)
    if not columns or columns.count * columns.pitch < 0.4 * width:
        return [None, None]
    # Traces may hide the heavy rows, so only the columns can tell whether there are finer lines.
    columns = without_finer_lines(across, columns)
    cell = columns.pitch * _CELL[0], columns.pitch * _CELL[1]
    found = find_lattice(down, cell, fewest=2, least=4, hidden=_level_traces(ink, frame) + flat.origin[0])
    if not found:
        return [None, None]
    found = without_finer_lines(down, found, known=finer_parts(across, columns))
    ys, xs = (np.round(it.first + it.pitch * np.arange(it.count + 1)).astype(int) for it in (found, columns))
    near = cv2.dilate(grid, np.ones((11, 11), np.uint8))
    seen = near[np.ix_(ys.clip(0, len(near) - 1), xs.clip(0, near.shape[1] - 1))] > 0.3 * 255
    if seen.sum() < max(_FEWEST_CROSSINGS, 0.25 * seen.size):
        return [None, None]
    return [replace(found, first=found.first - flat.origin[0]), columns]


def _level_traces(ink: Ink, frame: Mapping) -> Floats:
    """How far below the frame's top the traces run level for much of their way."""
    size = frame.px_per_div[0], _LOOKS
    share = flatten(ink.trace, frame, px_per_div=size, sharp=False).pixels.mean(axis=1) / 255
    return runs(share > 0.4).mean(axis=1)


def _profile(grid: Bytes, contrast: Bytes) -> Floats:
    """How much of an upright line or a dot each column holds. Of finer lines, the darker ones lead."""
    level = cv2.morphologyEx(
        cv2.morphologyEx(grid, cv2.MORPH_CLOSE, np.ones((1, 3))), cv2.MORPH_OPEN, np.ones((1, 11))
    )
    upright = grid * (cv2.dilate(level, np.ones((5, 1))) < 0.2 * 255)
    darkness = np.multiply(upright, contrast, dtype=np.uint16).sum(axis=0, dtype=np.uint32)
    return darkness * (cv2.sumElems(upright)[0] / 255 / max(darkness.sum(), 1))


def _ticks(ink: Ink, frame: Mapping, walls: np.ndarray) -> list[Lattice | None]:
    """The ticks on the left side and on the bottom one, which may point inwards or outwards.

    A fax loses some, so those on the opposite side fill in.
    """
    size = np.array(frame.px_per_div)
    marks = strongest(ink.darkness, cv2.add(ink.rule, ink.marker)) * (ink.text < 128)
    flat = flatten(marks, frame, margin_div=tuple(_TICK_PX.max() / size))
    first = [round(it) for it in flat.origin]
    found: list[Lattice | None] = []
    for way, picture in enumerate((flat.pixels.T[:, first[0] :], flat.pixels[::-1, first[1] :])):
        side = first[1 - way]
        if not walls[1 - way, way] or len(picture) < side + 5 * _TICK_PX.max():
            found.append(None)
            continue
        inner, outer = _beside(picture, side), picture[side - _TICK_PX].min(axis=0)
        both = np.maximum(inner, _beside(picture[::-1], side)) if walls[1 - way].all() else inner
        pitches, places = (size[way] / _MOST_COLUMNS, size[way] / 2.5), np.arange(len(inner))
        clear = np.clip(np.minimum(places, size[way] - places) / _EDGE_PX - 1, 0, 1)  # of the corners
        profiles = [np.maximum(it - np.median(it), 0) * clear / 255 for it in (inner, outer, both)]
        plain = [
            it
            for it in (find_lattice(each, pitches, fewest=4, least=_FAINTEST_TICK) for each in profiles)
            if it and max(it.stray, it.missing) < 0.3 and it.count * it.pitch > size[way] / 2
        ]
        found.append(max(plain, key=lambda it: it.count * (1 - it.missing - it.stray), default=None))
        if not plain and way == 0 and walls.all():
            hidden = _traced_rows(ink, frame, len(inner))
            found[0] = filling(profiles[2], size[0], least=_FAINTEST_TICK, hidden=hidden)
    return found


def _traced_rows(ink: Ink, frame: Mapping, count: int) -> NDArray[np.bool_]:
    """The rows below the frame's top at which a trace or its artefact may hide a tick of the left side."""
    beyond = flatten(ink.trace, frame, sharp=False).pixels[:, 3 * _TICK_PX.max()]
    near = cv2.dilate(np.pad(beyond, (0, count))[:count, None], np.ones((2 * _EDGE_PX + 1, 1), np.uint8))
    return near[:, 0] > 90


def _beside(picture: Bytes, side: int) -> Bytes:
    """How dark the short strokes are that stand on the inside of a row. Traces go on."""
    further = cv2.dilate(picture[side + 5 * _TICK_PX[-1:] - 1], np.ones((1, 9), np.uint8))
    return cv2.subtract(picture[side + _TICK_PX - 1].mean(axis=0).astype(np.uint8)[None], further)[0]
