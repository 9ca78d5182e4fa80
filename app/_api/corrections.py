"""The corrections that the viewer also makes. Each call is one step of undo, or fails and changes nothing."""

from collections.abc import Iterable
from typing import Any, cast

from nervetrace._api.names import Which, site_index, test_index
from nervetrace.analysis import MARKER_NAMES, InputError, Kind, MarkerName, Point, check_positive
from nervetrace.study import History, Study, edit, order_of, typed_date

Pair = tuple[Point, Point]


class Corrections:
    _history: History

    def set_details(self, **details: Any) -> None:
        """Say who was examined, by the keys of `details`."""
        self._push(edit.annotate(self._study, **{key: _detail(key, it) for key, it in details.items()}))

    def set_test(
        self,
        *,
        nerve: str | None = None,
        side: str | None = None,
        muscle: str | None = None,
        kind: str | None = None,
        order: Iterable[Which] | None = None,
        pairs: Iterable[tuple[Which, Which]] | None = None,
        panel: Which = 0,
    ) -> None:
        """Say what a test is, the `order` of its sites from distal, and which `pairs` to compare."""
        study, test = self._study, self._test(panel)
        for change, text in ((edit.name_nerve, nerve), (edit.set_side, side), (edit.set_muscle, muscle)):
            if text is not None:
                study = change(study, test, _text(text))
        if kind is not None:
            study = edit.set_kind(study, test, cast(Kind, kind))
        if order is not None:
            sites = [self._site(test, each) for each in order]
            if sorted(sites) != list(range(len(study.tests[test].sites))):
                raise InputError("The order must name each site of the test once, distal first.")
            for place, site in enumerate(sites):
                study = edit.move_site(study, test, site, place - order_of(study.tests[test]).index(site))
        if pairs is not None:
            chosen = [(self._site(test, a), self._site(test, b)) for a, b in _twos(pairs, "sites")]
            study = edit.choose_pairs(study, test, chosen)
        self._push(study)

    def set_site(
        self,
        trace: Which,
        *,
        name: str | None = None,
        distance_mm: float | None = None,
        segment_mm: float | None = None,
        artefacts_ms: Iterable[tuple[float, float]] | None = None,
        sweeps: Iterable[int] | None = None,
        baseline_px: Point | None = None,
        pins_px: Iterable[Point] | None = None,
        follows_ink: bool | None = None,
        panel: Which = 0,
    ) -> None:
        """Say what a site is called, where it lies, and how its response is taken.

        Parameters
        ----------
        distance_mm, segment_mm
            From the recording electrode, or from the next more distal site.
        artefacts_ms
            All the stretches (from, to) to bridge before measuring.
        sweeps
            Those of a recording that count, from 0.
        baseline_px, pins_px, follows_ink
            Of a picture: a point on the baseline, all the points that the trace must pass through, and
            whether it follows the ink between them or runs straight.
        """
        study, test = self._study, self._test(panel)
        site = self._site(test, trace)
        if name is not None:
            study = edit.name_site(study, test, site, _text(name))
        if distance_mm is not None:
            study = edit.set_distance(study, test, site, distance_mm)
        if segment_mm is not None:
            study = _with_segment(study, test, site, segment_mm)
        if artefacts_ms is not None:
            study = _with_artefacts(study, test, site, artefacts_ms)
        if sweeps is not None:
            study = _with_sweeps(study, test, site, list(sweeps))
        if baseline_px is not None:
            study = edit.set_baseline(study, test, site, edit.as_point(baseline_px))
        if pins_px is not None:
            study = edit.unpin(study, test, site, edit.trace_of(study, test, site).pins_px)
            for point in pins_px:
                study = edit.pin(study, test, site, edit.as_point(point))
        if follows_ink is not None:
            study = edit.follow_ink(study, test, site, bool(follows_ink))
        self._push(study)

    def set_scales(
        self,
        *,
        mv_per_div: float | None = None,
        ms_per_div: float | None = None,
        mv_per_unit: float | None = None,
        trace: Which | None = None,
        panel: Which = 0,
    ) -> None:
        """Set the scales of a picture or of one of its traces, or in `mv_per_unit` a recording's gain."""
        study, test = self._study, self._test(panel)
        if mv_per_unit is not None:
            if trace is not None or not any(site.recording for site in study.tests[test].sites):
                raise InputError("mv_per_unit is the gain of a whole recorded test. Leave it out here.")
            study = edit.calibrate(study, test, mv_per_unit)
        if trace is not None:
            for change, per_div in ((edit.set_gain, mv_per_div), (edit.set_sweep_speed, ms_per_div)):
                if per_div is not None:
                    study = change(study, test, self._site(test, trace), per_div)
        elif mv_per_unit is None or mv_per_div or ms_per_div:
            study = edit.set_scales(study, test, mv_per_div=mv_per_div, ms_per_div=ms_per_div)
        self._push(study)

    def set_split(self, point_px: Point | None, mv_per_div: float | None = None, *, panel: Which = 0) -> None:
        """Say that the gain changes right of a point, as for F waves. None removes that."""
        point = None if point_px is None else edit.as_point(point_px)
        self._push(edit.split_gain(self._study, self._test(panel), point, mv_per_div))

    def set_distances(self, distances_mm: Iterable[float], *, panel: Which = 0) -> None:
        """From the recording electrode to each site, distal first."""
        self._push(edit.set_distances(self._study, self._test(panel), list(distances_mm)))

    def set_segments(self, segments_mm: Iterable[float], *, panel: Which = 0) -> None:
        """From each site to the next, distal first."""
        self._push(edit.set_segments(self._study, self._test(panel), list(segments_mm)))

    def set_marker(
        self,
        trace: Which,
        name: str,
        ms: float | None = None,
        *,
        at_px: Point | None = None,
        panel: Which = 0,
    ) -> None:
        """Move the "onset", "peak", "crossing", "trough" or "end" to a time or a point. Neither resets it."""
        study, test = self._study, self._test(panel)
        site, marker = self._site(test, trace), cast(MarkerName, name)
        if name not in MARKER_NAMES or (ms is not None and at_px is not None):
            raise InputError(f"Name one of {', '.join(MARKER_NAMES)}, and give either a time or a point.")
        if at_px is None:
            self._push(edit.set_marker(study, test, site, marker, ms if ms is None else _number(ms)))
        else:
            self._push(edit.place_marker(study, test, site, marker, edit.as_point(at_px)))

    def set_frame(
        self,
        *,
        corners_px: Iterable[Point] | None = None,
        edges_px: Pair | None = None,
        level_px: Pair | None = None,
        divisions: tuple[float, float] | None = None,
        height_px: Pair | None = None,
        width_px: Pair | None = None,
        like: "Which | Corrections | None" = None,
        time_zero_px: Point | None = None,
        panel: Which = 0,
    ) -> None:
        """Correct a plot's frame and grid. Its traces are followed again if the frame moves.

        Parameters
        ----------
        corners_px
            All four, clockwise from the top left. The frame keeps its number of divisions.
        edges_px
            The top left and bottom right corners. The divisions keep their size.
        level_px
            Two points on one grid line, which give the angle.
        divisions
            How many the frame is (high, wide).
        height_px, width_px
            Two points that are one division apart, down or across.
        like
            Another test, or a study's first, whose divisions and scales this one shares.
        time_zero_px
            A point at the time of the stimulus.
        """
        test = self._test(panel)
        study = _reframed(self._study, test, corners_px, edges_px, level_px)
        has_moved = study is not self._study
        for axis, points in zip((0, 1), (height_px, width_px), strict=True):
            if divisions is not None:
                study = edit.count_divisions(
                    study, test, cast(edit.Axis, axis), edit.as_point(divisions)[axis]
                )
            if points is not None:
                first, second = _points(points, 2)
                study = edit.measure_division(study, test, cast(edit.Axis, axis), first, second)
        if like is not None:
            other, index = (like._study, like._test(0)) if isinstance(like, Corrections) else (study, like)
            study = edit.reuse_calibration(study, test, edit.panel_of(other, test_index(other, index)))
        if time_zero_px is not None:
            study = edit.set_time_zero(study, test, edit.as_point(time_zero_px))
        self._push(edit.trace_again(study, test) if has_moved else study)

    def flip(self, *, panel: Which = 0) -> None:
        """Exchange up and down, where negative is drawn or recorded downward."""
        self._push(edit.flip_polarity(self._study, self._test(panel)))

    def turn(self, quarters: int = 1, *, panel: Which = 0) -> None:
        """Turn a plot clockwise, and find its traces anew."""
        self._push(edit.turn(self._study, self._test(panel), int(_number(quarters))))

    def pin(self, trace: Which, point_px: Point, *, panel: Which = 0) -> None:
        """Force a trace through a point. Only the stretch around it changes."""
        test = self._test(panel)
        self._push(edit.pin(self._study, test, self._site(test, trace), edit.as_point(point_px)))

    def erase(self, points_px: Iterable[Point], radius_px: float, *, panel: Which = 0) -> None:
        """Ignore the ink under a brush stroke. The picture itself is never changed."""
        test = self._test(panel)
        stroke, radius = list(map(edit.as_point, points_px)), check_positive(radius_px, "The radius")
        if stroke:
            self._push(edit.erase(self._study, test, stroke, radius))

    def restore_ink(self, stroke: int = -1, *, panel: Which = 0) -> None:
        """Take back one stroke of `erase`: the last, unless another is named."""
        test = self._test(panel)
        count = len(edit.panel_of(self._study, test).erasures)
        if stroke not in range(-count, count):
            raise InputError(f"There is no stroke {stroke}. The panel has {count}, counted from 0.")
        self._push(edit.restore_ink(self._study, test, stroke % count))

    def add_test(self, edges_px: Pair, *, page: int = 1) -> None:
        """Read a plot that was missed, between a top left and a bottom right corner. Pages count from 1."""
        (top, left), (bottom, right) = _points(edges_px, 2)
        box = ((top, left), (top, right), (bottom, right), (bottom, left))
        self._push(edit.add_panel(self._study, int(_number(page)) - 1, box))

    def add_trace(self, point_px: Point, *, panel: Which = 0) -> None:
        """Follow the ink through a point, as a further site."""
        self._push(edit.add_trace(self._study, self._test(panel), edit.as_point(point_px)))

    def delete(self, trace: Which | None = None, *, panel: Which) -> None:
        """Delete one site of a test, or the whole test. Those after it move up."""
        study, test = self._study, self._test(panel)
        site = None if trace is None else self._site(test, trace)
        self._push(edit.delete_test(study, test) if site is None else edit.delete_site(study, test, site))

    def split(self, traces: Iterable[Which], *, panel: Which = 0) -> None:
        """Make these sites the next test, as when one plot shows two muscles."""
        test = self._test(panel)
        self._push(edit.split_test(self._study, test, [self._site(test, each) for each in traces]))

    def join(self, other: Which, *, panel: Which = 0) -> None:
        """Give a test the sites of another, which goes."""
        self._push(edit.join_tests(self._study, self._test(panel), self._test(other)))

    def accept(self, by: str) -> None:
        """Record that a person checked the reading, with the numbers that they saw."""
        self._push(edit.decide(self._study, "accepted", _reviewer(by)))

    def reject(self, by: str) -> None:
        """Record that a person found the reading unfit for use."""
        self._push(edit.decide(self._study, "rejected", _reviewer(by)))

    def undo(self) -> None:
        self._history.undo()

    def redo(self) -> None:
        self._history.redo()

    @property
    def _study(self) -> Study:
        return self._history.study

    def _push(self, study: Study) -> None:
        self._history.push(study)

    def _test(self, panel: Which) -> int:
        return test_index(self._study, panel)

    def _site(self, test: int, trace: Which) -> int:
        return site_index(self._study.tests[test], trace)


def _reframed(study: Study, test: int, corners_px: Any, edges_px: Any, level_px: Any) -> Study:
    for corner, point in enumerate(() if corners_px is None else _points(corners_px, 4)):
        study = edit.move_corner(study, test, corner, point)
    for corner, point in enumerate(() if edges_px is None else _points(edges_px, 2)):
        study = edit.resize_frame(study, test, 2 * corner, point)
    return study if level_px is None else edit.set_rotation(study, test, *_points(level_px, 2))


def _with_segment(study: Study, test: int, site: int, mm: float) -> Study:
    order = order_of(study.tests[test])
    if site == order[0]:
        raise InputError("No segment ends at the most distal site. Give its distance_mm instead.")
    return edit.set_segment(study, test, order[order.index(site) - 1], site, mm)


def _with_artefacts(study: Study, test: int, site: int, stretches_ms: Any) -> Study:
    for _ in study.tests[test].sites[site].artefacts_ms:
        study = edit.include_again(study, test, site, 0)
    for start, stop in _twos(stretches_ms, "times"):
        study = edit.exclude_artefact(study, test, site, _number(start), _number(stop))
    return study


def _with_sweeps(study: Study, test: int, site: int, kept: list[int]) -> Study:
    study = edit.change_sweeps(study, test, site, kept, accepted=True)
    recording = study.tests[test].sites[site].recording
    count = len(recording.sweeps) if recording else 0
    others = sorted(set(range(count)) - {index % count for index in kept})
    return edit.change_sweeps(study, test, site, others, accepted=False) if others else study


def _points(points_px: Any, count: int) -> list[Point]:
    points = list(map(edit.as_point, points_px)) if isinstance(points_px, Iterable) else []
    if len(points) != count:
        raise InputError(f"That takes {count} points, each as (row, column), and {len(points)} were given.")
    return points


def _twos(given: Any, what: str) -> list[tuple[Any, Any]]:
    try:
        return [(first, second) for first, second in given]
    except (TypeError, ValueError) as error:
        raise InputError(f"Give a list whose every item is two {what}, not {given!r}.") from error


def _number(value: Any) -> float:
    try:
        if abs(number := float(value)) < float("inf"):
            return number
    except (TypeError, ValueError):
        pass
    raise InputError(f"{value!r} is no number. Give one, in the unit of the argument's name.")


def _text(value: Any) -> str:
    if not isinstance(value, str):
        raise InputError(f'{value!r} is no text. Give a string, or "" to take the old one back.')
    return value


def _detail(key: str, value: Any) -> Any:
    """Values often come from a data frame, in which NaN is an empty cell and a date is no string."""
    is_empty = value is None or value != value
    if key in ("age_years", "height_cm", "temperature_c"):
        return None if is_empty else _number(value)
    if is_empty:
        return None if key in ("sex", "excluded_because") else ""
    return typed_date(str(value).removesuffix(" 00:00:00")) if key == "date" else str(value)


def _reviewer(by: Any) -> str:
    if not isinstance(by, str) or not by.strip():
        raise InputError(f'{by!r} is no name. Say who checked the reading, as in accept("Reader 1").')
    return by
