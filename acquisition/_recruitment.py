"""Whether the response is still growing with the stimulus, and which sweeps show its full size."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

import numpy as np

from nervetrace.analysis import Cmap, Floats

MARGIN = 1.2  # the clinical habit: 20% beyond the strength at which growth seems to stop
_SUGGESTED = 1.3  # so that one more stimulus clears that margin, and any pause nearly as long
_GROWTH = 0.03  # repeated responses to one strength differ by about this much
_FULL_SIZE = 0.95
_SAME_NERVE = 0.85
_WAVE_MS = 20.0  # holds both peaks of the direct response, and ends before a reflex or an F wave
_ONSET_SHARE = 0.1
_ABOVE_NOISE = 4.0  # in peak-to-peak sizes; noise over the longer window alone reaches about 1.5
_CLEAR_OF_NOISE = 8.0  # below this, noise hides the growth that matters
_QUIET_MS = 10.0
_FIRST_OF_TWO = 0.35  # of the second phase: anything smaller is a dip

State = Literal["absent", "faint", "untested", "growing", "level", "plateau"]


@dataclass(frozen=True, eq=False)
class Recruitment:
    """The recruitment curve of one site. It never calls a response maximal: no curve can show that."""

    sizes: Floats  # peak to peak, of each sweep
    counted: tuple[int, ...]  # the sweeps of full size
    state: State
    level_from: float | None = None
    strongest: float | None = None

    @property
    def hint(self) -> str:
        if self.level_from and self.strongest:
            span = f"No growth from {self.level_from:g} to {self.strongest:g}"
            if self.state == "plateau":
                return f"{span}. The response has probably stopped growing."
            return f"{span}, but that may be a pause. Check at {_SUGGESTED * self.level_from:.3g} or more."
        return {
            "absent": "No response yet.",
            "faint": "The response is too near the noise to tell whether it grows.",
            "growing": "The response is still growing.",
        }.get(self.state, "Growth is untested. Give each sweep's strength, and try a stronger one.")


def recruitment(responses: Sequence[Cmap], strengths: Sequence[float | None]) -> Recruitment:
    """Judge responses that rest at zero, given in the order of their stimuli."""
    if not responses:
        return Recruitment(np.empty(0), (), "absent")
    strength = np.array([np.nan if value is None else abs(value) for value in strengths])
    noise = float(np.median([noise_of(response) for response in responses[-9:]]))
    sizes = _sizes(responses, strength)
    if sizes.max() <= _ABOVE_NOISE * noise:
        strongest = ~(strength < np.nan_to_num(strength).max())
        return Recruitment(sizes, tuple(np.flatnonzero(strongest).tolist()), "absent")
    # Noise moves a peak-to-peak size by about a third of its own.
    as_large = sizes >= sizes.max() - max(_GROWTH * sizes.max(), noise / 3)
    full = sizes >= _FULL_SIZE * sizes.max() - noise / 3
    known = strength > 0
    if not (known & as_large).any() or np.ptp(strength[known]) == 0:
        grew = sizes.size > 1 and not full[:-1].any()
        return Recruitment(sizes, tuple(np.flatnonzero(full).tolist()), "growing" if grew else "untested")
    level_from = float(strength[known & as_large].min())
    counted = tuple(np.flatnonzero(full & ~(strength < level_from)).tolist())
    # A stronger stimulus that gave a much smaller response missed the nerve, and confirms nothing.
    top = float(strength[known & (sizes >= _SAME_NERVE * sizes.max() - noise / 3)].max())
    if level_from == top or not as_large[:-1].any():
        return Recruitment(sizes, counted, "growing")
    if sizes.max() < _CLEAR_OF_NOISE * noise:
        return Recruitment(sizes, counted, "faint")
    state: State = "plateau" if top >= MARGIN * level_from * (1 - 1e-9) else "level"
    return Recruitment(sizes, counted, state, level_from, top)


def noise_of(response: Cmap) -> float:
    """The peak-to-peak size of the baseline, or of the sweep's end where there is no baseline."""
    count = max(3, round(min(_QUIET_MS, -response.start_ms - 0.5) * response.rate_hz / 1000))
    if response.start_ms <= -2:
        return float(np.ptp(response.mv[:count]))
    return float(np.ptp(response.mv[-max(3, round(_QUIET_MS * response.rate_hz / 1000)) :]))


def rough_onset_ms(response: Cmap) -> float | None:
    """Where a response first stands out, or None if it never does. For sorting sweeps, not for reporting."""
    noise = noise_of(response)
    after = np.abs(response.mv) * (response.time_ms > 0)
    if 2 * after.max() <= _ABOVE_NOISE * noise:
        return None
    return float(response.time_ms[(after >= max(_ONSET_SHARE * after.max(), 1.5 * noise)).argmax()])


def direct_wave(response: Cmap, onset_ms: float | None) -> Floats:
    """The samples from a little before an onset to the end of the direct response."""
    first_ms, last_ms = (0, np.inf) if onset_ms is None else (max(onset_ms - 2, 0), onset_ms + _WAVE_MS)
    first, last = np.clip(
        (np.array([first_ms, last_ms]) - response.start_ms) * response.rate_hz / 1000, 0, response.mv.size
    )
    return response.mv[min(int(first), response.mv.size - 1) : int(last) + 1]


def points_down(response: Cmap, share: float = 0.5) -> bool:
    """Whether the first phase to reach a `share` of the largest is downward, as with exchanged electrodes."""
    onset_ms = rough_onset_ms(response)
    wave = direct_wave(response, onset_ms)
    return onset_ms is not None and bool(wave[(np.abs(wave) >= share * np.abs(wave).max()).argmax()] < 0)


def is_reversed(response: Cmap) -> bool:
    """Whether to turn it over. A smaller first dip, with a trough after the peak, must stay visible.

    That is how an electrode off the motor point shows.
    """
    onset_ms = rough_onset_ms(response)
    wave = direct_wave(response, onset_ms)
    top = int(np.abs(wave).argmax())
    before, after = (np.max(-np.sign(wave[top]) * part) for part in (wave[: top + 1], wave[top:]))
    if onset_ms is not None and before > max(_FIRST_OF_TWO * abs(wave[top]), 2 * after):
        return bool(wave[top] > 0)  # it has two phases, and the second is the larger
    return points_down(response, 0.75)


def _sizes(responses: Sequence[Cmap], strength: Floats) -> Floats:
    """Measured where the strongest stimulus puts the response: a weak one may give only a late reflex."""
    strongest = np.flatnonzero(~(strength < np.nan_to_num(strength).max())).tolist()
    largest = max((responses[index] for index in strongest), key=lambda response: np.ptp(response.mv))
    onset_ms = rough_onset_ms(largest)
    return np.array([np.ptp(direct_wave(response, onset_ms)) for response in responses])
