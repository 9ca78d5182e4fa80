"""Whether a correction touched the place of a doubt. One that was made elsewhere leaves the doubt true."""

import numpy as np
from numpy.typing import ArrayLike

from nervetrace.analysis import Doubt, Floats
from nervetrace.digitize import Panel, Trace

_NEAR = 0.05  # of the frame: half a usual division
_MOVED_PX = 1.0


def is_near(panel: Panel, doubt: Doubt, points_px: ArrayLike, *, in_time_only: bool = False) -> bool:
    size = (panel.mapping.rows, panel.mapping.columns)
    place = panel.mapping.to_div(doubt.place_px) / size
    points = panel.mapping.to_div(np.reshape(points_px, (-1, 2))) / size
    near = (points >= place.min(axis=0) - _NEAR) & (points <= place.max(axis=0) + _NEAR)
    return bool((near[:, 1] if in_time_only else near.all(axis=1)).any())


def lies_on(panel: Panel, doubt: Doubt, trace: Trace) -> bool:
    return is_near(panel, doubt, trace.path_px)


def left_behind(panel: Panel, old: Trace, new: Trace) -> Floats:
    """The points of a trace's old path that its new one no longer passes."""
    (down, right), (new_down, new_right) = (panel.mapping.to_div(it.path_px).T for it in (old, new))
    gap_div = np.abs(np.interp(right, np.maximum.accumulate(new_right), new_down) - down)
    kept = np.isin(old.path_px @ (1j, 1), new.path_px @ (1j, 1))
    return old.path_px[~kept & (gap_div * panel.mapping.px_per_div[0] > _MOVED_PX)]
