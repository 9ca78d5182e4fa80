"""Maps a study to napari layers. They are only ever written, so nothing done to them can harm the study."""

from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from typing import Any

import numpy as np
from matplotlib.colors import to_rgba, to_rgba_array

from nervetrace.analysis import Floats
from nervetrace.digitize import Flat, Point
from nervetrace.output import (
    SITE_COLOURS,
    Handle,
    Shape,
    View,
    artefact_lines,
    calibration_lines,
    clear_place,
    handles,
    shapes_of,
    size_unit,
)
from nervetrace.study import TestResult

LayerData = tuple[Any, dict[str, Any], str]
Line = tuple[Floats, Any]  # points of the view, for one line or a stack of them, and a colour

STUDY_KEY = "nervetrace"  # in each layer's metadata: the document, and where it is saved
SCAN, GRID, SCALES, DOUBTS, TRACES, FIT, HANDLES, LABELS, SKETCH = (
    "Scan",
    "Grid",
    "Calibration",
    "Doubtful or erased",
    "Traces",
    "Reconstruction and delays",
    "Handles",
    "Block",
    "Gesture",
)
SCREEN_WIDTHS = {
    GRID: 1.0,
    SCALES: 1.6,
    DOUBTS: 13.0,
    TRACES: 2.2,
    FIT: 1.5,
    SKETCH: 1.5,
    HANDLES: 11.0,
}  # at any zoom

_FRAME_COLOUR, _ERASED_COLOUR, _SKETCH_COLOUR = "#1c8fd0", "#9aa0a6", "#e6007e"
_SCALE_COLOUR = "#8e44ad"
_FRAME_IN_LETTERS = (56, 74)  # labels grow with their plot: this many of their size fit its frame
_DASH_SHARE = 0.01  # of the plot or the page in view
_SYMBOLS = {
    "onset": "disc",
    "peak": "triangle_up",
    "crossing": "ring",
    "trough": "triangle_down",
    "end": "square",
    "pin": "diamond",
    "baseline": "diamond",
    "zero": "triangle_down",
    "corner": "square",
    "ruler": "cross",
    "split": "triangle_down",
    "artefact": "x",
    "erasure": "x",
}


def site_colour(site: int) -> str:
    return SITE_COLOURS[site % len(SITE_COLOURS)]


@lru_cache(maxsize=1)
def view_handles(view: View, test: int) -> list[Handle]:
    """On a whole page they would crowd the plot, so it has only the calibration points."""
    found = handles(view.tests[test], on_ink=view.page is not None) if test in view.tests else []
    return [handle for handle in found if handle.kind == "ruler" or not view.is_whole_page]


def to_layers(view: View, test: int, chosen: Handle | None = None) -> list[LayerData]:
    """From the bottom up. Only the chosen test has handles, and the `chosen` one of them stands out."""
    drawn = [shape for result in view.tests.values() for shape in shapes_of(result)]
    dash = _dash(view)

    def lines(kind: str, alpha: float = 1.0) -> list[Line]:
        its = [shape for shape in drawn if shape.kind == kind]
        return [(view.flat.from_page(shape.points_px), to_rgba(shape.colour, alpha)) for shape in its]

    added = [line for result in view.tests.values() for line in _corrections(view, result)]
    panels = dict.fromkeys(result.test.panel for result in view.tests.values())
    scales = [view.flat.from_page(line) for panel in panels if panel for line in calibration_lines(panel)]
    others = [site.trace for result in view.sharing.values() for site in result.test.sites if site.trace]
    shared = [(view.flat.from_page(trace.path_px), _ERASED_COLOUR) for trace in others]
    traces = [(line, _legible(view, colour, 0.25 * _is_dark(view.flat))) for line, colour in lines("trace")]
    scan = {"name": SCAN, "rgb": True, "interpolation2d": "linear", "blending": "translucent_no_depth"}
    return [
        (view.flat.pixels, scan, "image"),
        _vectors(GRID, [*lines("grid", 0.55), *_dashed(lines("baseline", 0.8), dash / 2)]),
        _vectors(SCALES, [(line, _legible(view, _SCALE_COLOUR)) for line in scales]),
        _vectors(DOUBTS, _coarse([*lines("doubtful", 0.5), *added], dash / 2)),
        _vectors(TRACES, [*shared, *traces]),
        _vectors(
            FIT, [*_dashed(_fits(view, lines("reconstruction")), dash), *_hatched(lines("delays"), view)]
        ),
        _handle_points(view, view_handles(view, test), chosen),
        _labels(view, [*(shape for shape in drawn if shape.kind == "label"), *_captions(view, drawn)]),
        sketch_layer([]),
    ]


def sketch_layer(lines: Sequence[Floats], alpha: float = 1.0) -> LayerData:
    return _vectors(SKETCH, [(line, to_rgba(_SKETCH_COLOUR, alpha)) for line in lines])


def crosses(view: View, points_px: Sequence[Point]) -> list[Floats]:
    arms = 1.5 * _dash(view) * np.array([[(-1, 0), (1, 0)], [(0, -1), (0, 1)]])
    return [view.flat.from_page(point) + arm for point in points_px for arm in arms]


def _dash(view: View) -> float:
    return _DASH_SHARE * float(np.ptp(view.flat.from_page(view.flat.mapping.corners_px), axis=0).max())


def _vectors(name: str, lines: Iterable[Line]) -> LayerData:
    """Vectors redraw far faster than shapes, which must be triangulated."""
    pieces, colours = [np.zeros((0, 2, 2))], [np.zeros((0, 4))]
    for points, colour in lines:
        starts, strides = points[..., :-1, :], np.diff(points, axis=-2)
        steps = np.stack([starts.reshape(-1, 2), strides.reshape(-1, 2)], axis=1)
        pieces.append(steps[np.abs(steps[:, 1]).max(axis=1, initial=0) > 1e-3])
        colours.append(np.tile(to_rgba(colour), (len(pieces[-1]), 1)))
    options = {"name": name, "vector_style": "line", "opacity": 1.0, "blending": "translucent_no_depth"}
    options |= {"edge_width": SCREEN_WIDTHS[name]}
    if len(colour := np.concatenate(colours)):
        options["edge_color"] = colour
    return np.concatenate(pieces), options, "vectors"


def _handle_points(view: View, found: list[Handle], chosen: Handle | None) -> LayerData:
    options: dict[str, Any] = {"name": HANDLES, "blending": "translucent_no_depth", "border_color": "white"}
    options |= {"size": SCREEN_WIDTHS[HANDLES], "border_width": 0.1}
    if found:
        colours = [_SKETCH_COLOUR if each == chosen else _handle_colour(each) for each in found]
        options |= {"face_color": to_rgba_array(colours), "symbol": [_SYMBOLS[each.kind] for each in found]}
    return view.flat.from_page(np.reshape([each.at_px for each in found], (-1, 2))), options, "points"


def _handle_colour(handle: Handle) -> str:
    if handle.site is not None:
        return site_colour(handle.site)
    return _SCALE_COLOUR if handle.kind in ("ruler", "zero", "split") else _FRAME_COLOUR


def _labels(view: View, labels: list[Shape]) -> LayerData:
    frames = [
        np.ptp(view.flat.from_page(result.test.panel.mapping.corners_px), axis=0)
        for result in view.tests.values()
        if result.test.panel
    ]
    font = round(min((float(np.max(frame / _FRAME_IN_LETTERS)) for frame in frames), default=10), 1)
    points = view.flat.from_page(np.reshape([label.points_px[0] for label in labels], (-1, 2)))
    for index, label in enumerate(labels):
        if view.page is not None or label.site is not None:
            points[index] = clear_place(view, points[index], font * np.array([2.2, 0.95 * len(label.text)]))
    colours = [_legible(view, _FRAME_COLOUR if label.site is None else label.colour) for label in labels]
    text = {
        "string": {"array": [label.text for label in labels], "default": ""},
        "color": {"array": to_rgba_array(colours), "default": "grey"} if labels else "grey",
        "size": font,
        "scaling": True,
        "anchor": "lower_right",
    }
    options = {"name": LABELS, "size": 0, "face_color": "transparent", "border_color": "transparent"}
    return points, options | {"text": text, "blending": "translucent_no_depth"}, "points"


def _captions(view: View, drawn: list[Shape]) -> Iterator[Shape]:
    """What the delays are called. Signals have no printed names or scales, so they get those too."""
    delays = [shape.points_px for shape in drawn if shape.kind == "delays"]
    if delays and len(view.tests) == 1:
        first = min((view.flat.from_page(points[0]) for points in delays), key=lambda point: point[1])
        lift = 3 * _dash(view)
        yield Shape("label", view.flat.to_page([first - (lift, lift / 4)]), None, "delays")
    for result in view.tests.values():
        panel = result.test.panel
        if view.page is not None or not (panel and panel.mv_scale and panel.ms_scale):
            continue
        rows, columns = panel.mapping.rows, panel.mapping.columns
        calibrated = all(site.calibrated for site in result.sites)
        unit, factor = size_unit(result)
        gain = f"{panel.mv_scale.per_div * factor:g} {unit}/div" if calibrated else "Not calibrated in mV"
        scales = f"{gain}     {panel.ms_scale.per_div:g} ms/div"
        yield Shape("label", panel.mapping.to_px([(rows * 1.012, columns)]), None, scales)
        for shape in (shape for shape in drawn if shape.kind == "trace" and shape.site is not None):
            level = panel.mapping.to_div(shape.points_px[-1])[0] - 0.06 * rows
            name = result.sites[shape.site or 0].name
            yield Shape("label", panel.mapping.to_px([(level, columns - 0.1)]), shape.site, name)


def _corrections(view: View, result: TestResult) -> Iterator[Line]:
    grey = to_rgba(_ERASED_COLOUR, 0.55)
    for site in range(len(result.sites)):
        yield from ((view.flat.from_page(line), grey) for line in artefact_lines(result, site))
    for erasure in result.test.panel.erasures if result.test.panel else ():
        yield view.flat.from_page(erasure.points_px), grey


@lru_cache(maxsize=1)
def _is_dark(flat: Flat) -> bool:
    sample = flat.pixels[::16, ::16].reshape(-1, 4)
    return bool(np.median(sample[sample[:, 3] >= sample[:, 3].max(), :3]) < 110)


def _legible(view: View, colour: Any, share: float = 0.2) -> Floats:
    """Darker on paper, and lighter on a dark screen."""
    return np.append((1 - share) * np.array(to_rgba(colour)[:3]) + share * _is_dark(view.flat), 1.0)


def _fits(view: View, lines: list[Line]) -> list[Line]:
    return [(points, _legible(view, colour, 0.6)) for points, colour in lines]


def _coarse(lines: Iterable[Line], step: float) -> Iterator[Line]:
    """Each line again, with its points about `step` apart."""
    for points, colour in lines:
        along = np.r_[0, np.cumsum(np.hypot(*np.diff(points, axis=0).T))]
        even = np.linspace(0, along[-1], int(min(along[-1] / step, 4000)) + 2)
        yield np.stack([np.interp(even, along, part) for part in points.T], axis=1), colour


def _dashed(lines: Iterable[Line], dash: float) -> Iterator[Line]:
    for points, colour in _coarse(lines, dash):
        yield points[: len(points) // 2 * 2].reshape(-1, 2, 2), colour


def _hatched(lines: list[Line], view: View) -> Iterator[Line]:
    for points, colour in lines:
        floor = points[[0, -1], 0].max()
        yield points, colour
        columns = np.arange(points[0, 1], points[-1, 1], _dash(view) / 2)
        ends = [
            np.interp(columns, points[:, 1], points[:, 0]),
            columns,
            np.full_like(columns, floor),
            columns,
        ]
        yield np.stack(ends, axis=1).reshape(-1, 2, 2), to_rgba(colour, 0.45)
