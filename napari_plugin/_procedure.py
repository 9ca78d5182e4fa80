"""The manual procedure of the paper (its section 3.5): which step is next, and what its clicks mean.

The frame and time zero are added to the paper's steps, which leave them implicit.
"""

from collections.abc import Callable
from enum import Enum
from typing import Any

import numpy as np
from psygnal import Signal

from nervetrace.analysis import MARKER_NAMES, MarkerName, Origin
from nervetrace.digitize import Panel, Point, Scale, Trace
from nervetrace.napari_plugin._session import Session
from nervetrace.output import MISSING, retraced
from nervetrace.study import Marker, Study, edit


class Step(Enum):
    FRAME = "Frame"
    ROTATION = "Rotation"
    BASELINE = "Baseline"
    VOLTAGE = "mV per division"
    TIME = "ms per division"
    ZERO = "Time zero"
    MARKERS = "Four markers"
    TRACE = "Trace"


STEPS = tuple(Step)
_PROMPTS = {
    Step.FRAME: ["Click the top left corner of the plot.", "Now click its bottom right corner."],
    Step.ROTATION: [
        "Click a horizontal grid line near its left end.",
        "Now click the same line near its right end.",
    ],
    Step.BASELINE: ["Click the flat stretch just before the response of {site} starts."],
    Step.VOLTAGE: [
        "Click a horizontal grid line. With no grid, click one end of the mV bar.",
        "Now click the next line above or below it, or the bar's other end.",
        "Type the mV in one division, and press Enter.",
    ],
    Step.TIME: [
        "Click a vertical grid line. With no grid, click one end of the ms bar.",
        "Now click the next line beside it, or the bar's other end.",
        "Type the ms in one division, and press Enter.",
    ],
    Step.ZERO: ["Click the stimulus. It is usually the left edge of the grid."],
    Step.MARKERS: [
        "Click where the response of {site} leaves the baseline.",
        "Click the upward peak of {site}.",
        "Click the downward peak of {site}.",
        "Click where {site} is back on the baseline.",
    ],
    Step.TRACE: ["Click along {site} wherever the coloured line leaves the ink."],
}
_MARKERS: tuple[MarkerName, ...] = ("onset", "peak", "trough", "end")  # those of the published procedure
_AXES: dict[Step, edit.Axis] = {Step.VOLTAGE: 0, Step.TIME: 1}
_SETTLES = {
    Step.FRAME: ("frame",),
    Step.ROTATION: ("rotation",),
    Step.BASELINE: ("baseline",),
    Step.VOLTAGE: ("division", "mv_scale"),
    Step.TIME: ("division", "ms_scale"),
    Step.ZERO: ("time_zero",),
    Step.MARKERS: MARKER_NAMES,
    Step.TRACE: ("path",),
}
ORIGINS = {
    Origin.SET: "set by hand",
    Origin.ASSUMED: "assumed",
    Origin.READ: "read",
    Origin.DETECTED: "found",
}


class Procedure:
    changed = Signal()
    wants_value = Signal()
    finished = Signal()

    def __init__(self, session: Session) -> None:
        self._session = session
        self.step = Step.ROTATION
        self.clicks: list[Point] = []
        self.divisions = 1
        self._adds = False  # the next baseline starts a new trace
        self._repeats = False  # the steps of the panel are done, and only those of a response remain
        self._rotated: Panel | None = None  # as the step of rotation left it
        session.changed.connect(self._follow)

    @property
    def panel(self) -> Panel | None:
        return self._session.panel

    @property
    def trace(self) -> Trace | None:
        result = self._session.result
        return (
            result.test.sites[self._session.site].trace
            if result and result.sites and not self._adds
            else None
        )

    @property
    def unit(self) -> str | None:
        return {Step.VOLTAGE: "mV", Step.TIME: "ms"}.get(self.step)

    @property
    def scale(self) -> Scale | None:
        return self._scale(self.step)

    @property
    def prompt(self) -> str:
        prompts = _PROMPTS[self.step]
        text = prompts[min(len(self.clicks), len(prompts) - 1)].format(site=self._site_name)
        if self.wants_only_value:
            return prompts[-1]
        if self.divisions > 1 and self.unit and len(self.clicks) == 1:
            return f"Now click the line {self.divisions} divisions from it."
        if self.step is Step.TRACE and self.trace and not self.trace.follows_ink:
            return f"Click along {self._site_name}, at every bend. Straight lines join the clicks."
        return text

    @property
    def wants_only_value(self) -> bool:
        """The division of this step is measured already, and only what it stands for is missing."""
        panel = self.panel
        return bool(
            panel and self.unit and panel.measured[_AXES[self.step]] and not (self.scale or self.clicks)
        )

    @property
    def can_go_on(self) -> bool:
        return self.step is Step.TRACE or self.can_do(STEPS[STEPS.index(self.step) + 1])

    def can_do(self, step: Step) -> bool:
        if step in (Step.MARKERS, Step.TRACE):
            return self.trace is not None
        return step is Step.FRAME or self.panel is not None

    def state(self, step: Step) -> tuple[str, str]:
        """What a step stands at, and whether it is "done", "to do", "to check" or "optional"."""
        value, doubts = self._value(step), self._session.result.doubts if self._session.result else ()
        if value is None:
            return "", "to do"
        here = [it for it in doubts if self._session.site in it.sites or not it.sites]
        if any(it.about in _SETTLES[step] and it.code not in MISSING for it in here):
            return value, "to check"
        return value, "done" if value else "optional"

    def _value(self, step: Step) -> str | None:
        """With where it came from. It is None where it is missing, and empty where it may stay so."""
        panel, trace, scale = self.panel, self.trace, self._scale(step)
        if panel is None or not self.can_do(step):
            return None
        if step in _AXES:
            known = scale and panel.measured[_AXES[step]]
            return f"{scale.per_div:g}, {ORIGINS[scale.origin]}" if scale and known else None
        if step is Step.ZERO:
            return ORIGINS[panel.time_zero_px.origin] if panel.time_zero_px else "the left edge of the frame"
        if step is Step.FRAME:
            return ORIGINS[panel.origin]
        if step is Step.ROTATION:
            down, right = np.diff(panel.mapping.corners_px[:2], axis=0)[0]
            is_set = self._rotated and self._rotated.mapping.corners_px == panel.mapping.corners_px
            angle = f"{np.degrees(np.arctan2(down, right)):.1f}°, {ORIGINS[panel.origin]}"
            return angle if is_set or panel.origin is not Origin.SET else ""
        if trace is None:
            return None
        placed = sum(marker.origin is Origin.SET for marker in self._markers)
        result = self._session.result
        found = result.sites[self._session.site].measurements if result else None
        if step is Step.MARKERS and not placed and (found is None or found.absent):
            return ""
        by_hand = {
            Step.BASELINE: ORIGINS[trace.baseline_px.origin],
            Step.MARKERS: f"{placed} set by hand" if placed else "found",
            Step.TRACE: f"through {len(trace.pins_px)} clicks" if len(trace.pins_px) > 1 else "found",
        }
        return f"{self._site_name}: {by_hand[step]}"

    def start(self) -> None:
        """At the first step that is needed, of the first trace that needs any."""
        session, self._adds, self._repeats = self._session, False, False
        for site in range(max(len(session.result.sites) if session.result else 0, 1)):
            session.site = site
            if needed := [step for step in STEPS if self.state(step)[1] in ("to do", "to check")]:
                self.go(needed[0])
                return
        session.site = 0
        self.go(Step.ROTATION)

    def go(self, step: Step) -> None:
        self.step, self.clicks = step, []
        self.changed.emit()
        if self.wants_only_value:
            self.wants_value.emit()

    def go_on(self) -> None:
        if self.step is Step.TRACE:
            self.finished.emit()
        elif self.can_go_on:
            skips = self.step is Step.BASELINE and self._repeats and self.trace
            self.go(Step.MARKERS if skips else STEPS[STEPS.index(self.step) + 1])

    def next_response(self) -> None:
        session = self._session
        self._adds = session.result is None or session.site + 1 >= len(session.result.sites)
        self._repeats = True
        if not self._adds:
            session.choose(site=session.site + 1)
        self.go(Step.BASELINE)

    def click(self, at_px: Point) -> None:
        step = self.step
        if step is Step.TRACE:
            self._session.edit_test(edit.pin, self._session.site, at_px)
            return
        self.clicks = [*self.clicks, at_px] if len(self.clicks) < 2 or step is Step.MARKERS else [at_px]
        if len(self.clicks) == 1 and step in (Step.FRAME, Step.ROTATION, *_AXES):
            self.changed.emit()
        elif not self._apply(at_px):
            self.clicks.pop()
            self.changed.emit()
        elif step in _AXES:
            self.wants_value.emit()
        elif step is not Step.MARKERS or len(self.clicks) == len(_MARKERS):
            self.go_on()

    def set_divisions(self, divisions: int) -> None:
        self.divisions = divisions
        if self.unit and len(self.clicks) == 2:
            self._apply(self.clicks[-1])
        self.changed.emit()

    def set_scale(self, per_div: float | None) -> None:
        if per_div is not None and self.unit:
            session, axis = self._session, _AXES[self.step]
            if self.trace and (self.trace.mv_scale, self.trace.ms_scale)[axis]:
                session.edit_test((edit.set_gain, edit.set_sweep_speed)[axis], session.site, per_div)
            else:
                session.edit_test(edit.set_scales, **{f"{self.unit.lower()}_per_div": per_div})

    def follow_ink(self, follows: bool) -> None:
        self._session.edit_test(edit.follow_ink, self._session.site, follows)

    def clear_clicks(self) -> None:
        if trace := self.trace:
            markers = [marker.at_px for marker in self._markers]
            pins = [pin for pin in trace.pins_px if pin not in markers]
            self._session.edit_test(edit.unpin, self._session.site, pins)

    def _apply(self, at_px: Point) -> bool:
        session, step = self._session, self.step
        if step is Step.FRAME:
            return self._frame()
        if step is Step.ROTATION:
            turned = self._reframe(edit.set_rotation, *self.clicks)
            self._rotated = self.panel if turned else self._rotated
            return turned
        if step in _AXES:
            return session.edit_test(edit.measure_division, _AXES[step], *self.clicks, self.divisions)
        if step is Step.ZERO:
            return session.edit_test(edit.set_time_zero, at_px)
        if step is Step.MARKERS:
            name = _MARKERS[len(self.clicks) - 1]
            return session.edit_test(edit.place_marker, session.site, name, at_px, pins=True)
        if self.trace:
            return session.edit_test(edit.set_baseline, session.site, at_px)
        added = session.edit_test(edit.add_trace, at_px, is_baseline=True)
        if added and session.result:
            self._adds = False
            session.choose(site=len(session.result.sites) - 1)
        return added

    def _frame(self) -> bool:
        session, view = self._session, self._session.view
        if view is None or view.page is None:
            return False
        (top, left), (bottom, right) = np.sort(view.flat.from_page(self.clicks), axis=0)
        corners = view.flat.to_page([(top, left), (top, right), (bottom, right), (bottom, left)])
        if self.panel:
            framed = self._reframe(edit.draw_frame, view.page, corners)
        else:
            framed = session.edit(edit.draw_frame, None, view.page, corners)
        if framed:
            session.choose(test=session.test if self.panel else len(session.study.tests) - 1)
        return framed

    def _reframe(self, change: Callable[..., Study], *arguments: Any) -> bool:
        def reframe(study: Study, test: int) -> Study:
            study = change(study, test, *arguments)
            return retraced(study, test) if study.tests[test].sites else study

        return self._session.edit_test(reframe)

    def _scale(self, step: Step) -> Scale | None:
        panel = self.panel
        if panel is None or step not in _AXES:
            return None
        own = self.trace and (self.trace.mv_scale, self.trace.ms_scale)[_AXES[step]]
        return own or (panel.mv_scale, panel.ms_scale)[_AXES[step]]

    @property
    def _markers(self) -> list[Marker]:
        result = self._session.result
        return list(result.test.sites[self._session.site].markers.values()) if result and self.trace else []

    @property
    def _site_name(self) -> str:
        result = self._session.result
        return result.sites[self._session.site].name if result and self.trace else "the new trace"

    def _follow(self) -> None:
        if self.can_do(self.step):
            self.changed.emit()
        else:  # an undo took away what this step works on
            self.go(Step.BASELINE if self.panel else Step.FRAME)
