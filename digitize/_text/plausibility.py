"""What a muscle can do, which tells a division from a whole sweep and catches a misread unit."""

import numpy as np

from nervetrace.analysis import Doubt, Origin
from nervetrace.digitize._model import Scale
from nervetrace.digitize._text.surroundings import Surroundings

_USUAL_WIDTH_MS = (1.2, 9)  # of a CMAP's peak, at half its height
_POSSIBLE_WIDTH_MS = (0.7, 25)
_LARGEST_MV = 40
_SENSORY_MV_PER_DIV = 0.05  # at or below this, a gain is set for microvolts
_ARTEFACT = 0.04  # share of the sweep
_SMALLEST_PEAK_DIV = 0.2


def has_usual_width(near: Surroundings, ms_per_div: float) -> bool:
    _, width = _largest_peak(near)
    return _USUAL_WIDTH_MS[0] <= width * ms_per_div <= _USUAL_WIDTH_MS[1]


def implausible(near: Surroundings, mv: Scale | None, ms: Scale | None) -> list[Doubt]:
    height, width = _largest_peak(near)
    doubts = []
    if mv and mv.origin is Origin.READ:
        if mv.per_div <= _SENSORY_MV_PER_DIV:
            message = f"A gain of {1000 * mv.per_div:g} µV/div suggests a sensory study."
            doubts.append(Doubt("sensory-gain", "kind", f"{message} Check that these are motor responses."))
        if height * mv.per_div > _LARGEST_MV:
            message = f"At {mv.per_div:g} mV/div the response is {height * mv.per_div:.0f} mV."
            doubts.append(Doubt("too-large", "mv_scale", f"{message} Check the mV/div."))
    low, high = _POSSIBLE_WIDTH_MS
    if ms and ms.origin is Origin.READ and width and not low < width * ms.per_div < high:
        message = f"At {ms.per_div:g} ms/div the peak is {width * ms.per_div:.1f} ms wide."
        doubts.append(Doubt("implausible-width", "ms_scale", f"{message} Check the ms/div."))
    return doubts


def _largest_peak(near: Surroundings) -> tuple[float, float]:
    """Height, and width at half height, in divisions. Both are 0 where there is no response."""
    peaks = [(0.0, 0.0)]
    for path in near.paths:
        down, right = (path / near.division).T
        later = right > right[0] + _ARTEFACT * np.ptp(right)
        up = np.median(down) - down[later]
        if later.sum() > 2 and up.max() > _SMALLEST_PEAK_DIV:
            peaks.append((float(up.max()), float(np.gradient(right[later])[up > up.max() / 2].sum())))
    return max(peaks)
