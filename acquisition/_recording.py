"""The raw sweeps of one stimulation site, and what a person decided about them. Saved in study files."""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from weakref import WeakKeyDictionary

import numpy as np

from nervetrace.acquisition import _quality, _sensory
from nervetrace.acquisition._artefacts import EARLIEST_RESPONSE_MS, LEAD_MS
from nervetrace.acquisition._filters import CYCLE_MS, Filters, filled, filtered
from nervetrace.acquisition._recruitment import (
    Recruitment,
    is_reversed,
    points_down,
    recruitment,
    rough_onset_ms,
)
from nervetrace.acquisition._stimuli import find_artefacts
from nervetrace.analysis import Cmap, Doubt, Floats, InputError

OTHER_SITE_MS = 1.5  # onsets this far apart come from sites some 8 cm apart
_SHOWN_BASELINE_MS = 10.0  # the rest serves only to measure the hum
_HEAVY_HUM = 0.05  # of the response, peak to peak
_LARGEST_MV = 100.0  # several times any muscle's response
_FEWEST_STEPS = 100
_TIMING_MS = 0.5
_AVERAGED = 10
_SENSORY_RATE_HZ = 5000


@dataclass(frozen=True, eq=False)
class Sweep:
    """The response to one stimulus, as the device gave it. A sample that was lost is NaN."""

    raw: Floats
    rate_hz: float
    start_ms: float  # of the first sample after the stimulus, so negative where there is a baseline
    strength: float | None = None
    accepted: bool = True
    at_limit: bool = False  # the response touched the end of the converter's range

    def __post_init__(self) -> None:
        Cmap(filled(self.raw), self.rate_hz)  # a sweep must be able to become one

    @property
    def time_ms(self) -> Floats:
        return self.start_ms + np.arange(self.raw.size) * (1000 / self.rate_hz)

    @cached_property
    def lost(self) -> int:
        """The number of samples that were lost."""
        return int(np.isnan(self.raw).sum())

    @cached_property
    def clipped(self) -> bool:
        """Whether the response is. The stimulus artefact often is, and does no harm."""
        response = filled(self.raw)[self.time_ms > EARLIEST_RESPONSE_MS]
        return self.at_limit or (response.size > 0 and _quality.has_flat_top(response))


# Each new sweep makes a new Recording, which must not filter all the earlier ones again.
_RESPONSES: WeakKeyDictionary[Sweep, tuple[tuple[Filters, float, bool], Cmap]] = WeakKeyDictionary()


@dataclass(frozen=True, eq=False)
class Recording:
    sweeps: tuple[Sweep, ...]
    mv_per_unit: float | None = None
    simulated: bool = False
    flipped: bool = False
    filters: Filters = Filters()
    device: str = ""
    bits: int | None = None
    # Stands in for an unknown gain, so that the numbers are of a muscle's size. A nerve's sites share it.
    nominal_per_unit: float = 1.0
    sensory: bool = False  # then the artefact is blanked for less long, and faint sweeps are averaged too

    @property
    def calibrated(self) -> bool:
        """If not, responses are in arbitrary units: times and block hold, but no size may be shown."""
        return self.mv_per_unit is not None

    @cached_property
    def accepted(self) -> tuple[Sweep, ...]:
        return tuple(sweep for sweep in self.sweeps if sweep.accepted)

    @cached_property
    def recruitment(self) -> Recruitment:
        """The curve of the accepted sweeps."""
        responses = [self.response(sweep) for sweep in self.accepted]
        judge = _sensory.sensory_recruitment if self.sensory else recruitment
        return judge(responses, [sweep.strength for sweep in self.accepted])

    @property
    def counted(self) -> tuple[Sweep, ...]:
        """The accepted sweeps of full size. Weaker ones would shrink the average, which mimics block."""
        full = [self.accepted[index] for index in self.recruitment.counted]
        return tuple([sweep for sweep in full if not sweep.lost] or full)

    def response(self, sweep: Sweep) -> Cmap:
        """One sweep, calibrated and filtered, resting at zero and without its stimulus artefact."""
        gain = (self.mv_per_unit or self.nominal_per_unit) * (-1 if self.flipped else 1)
        settings, response = _RESPONSES.get(sweep, (None, None))
        if response is None or settings != (self.filters, gain, self.sensory):
            time_ms = sweep.time_ms
            first = min(int(np.searchsorted(time_ms, -_SHOWN_BASELINE_MS)), time_ms.size - 2)
            response = Cmap(
                gain * filtered(sweep.raw, time_ms, self.filters, sensory=self.sensory)[first:],
                sweep.rate_hz,
                start_ms=float(time_ms[first]),
                baseline_mv=0.0 if sweep.start_ms <= -2 else None,
                clipped=sweep.clipped,
            )
            _RESPONSES[sweep] = (self.filters, gain, self.sensory), response
        return response

    def cmap(self) -> Cmap:
        """The average of the sweeps that count. There must be an accepted one."""
        if not self.accepted:
            raise InputError("This site has no accepted sweep. Accept one, or record it again.")
        return self._average

    @cached_property
    def _average(self) -> Cmap:
        return _sensory.average([self.response(sweep) for sweep in self.counted])

    @property
    def is_reversed(self) -> bool:
        """Whether the response, as it now is, would be upright if it were flipped."""
        return _sensory.is_reversed(self.cmap()) if self.sensory else is_reversed(self.cmap())

    def doubts(self) -> tuple[Doubt, ...]:
        """What a person must check. That data are simulated is a fact, not a doubt."""
        if not self.accepted:
            return (
                Doubt("no-sweep", "signal", "No sweep is accepted. Accept one, or record the site again."),
            )
        faults = [
            *(self._sensory() if self.sensory else self._growth()),
            *self._amplifier(),
            *self._interference(),
            *self._timing(),
        ]
        return (*self._scale(), *(Doubt("poor-recording", "signal", fault) for fault in faults))

    def _scale(self) -> Iterator[Doubt]:
        if not self.calibrated:
            yield Doubt(
                "no-gain",
                "mv_scale",
                "The gain is unknown, so no size is given in mV. Latency holds, and so does block if the "
                "gain was not changed between sites. Give the gain, or calibrate with a test pulse.",
            )
        elif (size := np.ptp(self.cmap().mv)) > _LARGEST_MV:
            yield Doubt(
                "too-large",
                "mv_scale",
                f"The response spans {size:.0f} mV, which no muscle gives. Check the gain.",
            )

    def _growth(self) -> Iterator[str]:
        curve = self.recruitment
        if curve.state == "growing":
            yield "The response was still growing, which at a proximal site mimics block. Try more current."
        elif curve.state in ("level", "faint"):
            yield f"{curve.hint} Stopping early at a proximal site mimics block."
        elif curve.state == "absent":
            yield "No response stands out of the noise. Check that the stimulus is strong and on the nerve."
        elif curve.state == "untested" and len(curve.counted) == 1 < len(self.accepted):
            yield "No other sweep repeats the largest response. Repeat it, or reject it if it is an artefact."
        if points_down(self.cmap()):
            yield "The first large phase points down. Flip the polarity, or check the electrodes."

    def _sensory(self) -> Iterator[str]:
        state, rate_hz = self.recruitment.state, self.counted[-1].rate_hz
        if state == "growing":
            yield "The response was still growing, so its amplitude may be too low. Try more current."
        elif state == "absent" and len(self.counted) < _AVERAGED:
            yield f"No response stands out of the noise. Average {_AVERAGED} sweeps before calling it absent."
        if self.is_reversed:
            yield "The first large phase points down. Flip the polarity, or check the electrodes."
        if _quality.LOWEST_RATE_HZ <= rate_hz < _SENSORY_RATE_HZ:
            yield f"The rate is {rate_hz:g} Hz, which blunts a sensory response. Record at 5 kHz or more."

    def _amplifier(self) -> Iterator[str]:
        sweep = self.counted[-1]
        yield from _quality.device_faults(sweep.rate_hz, self.bits)
        raw = filled(sweep.raw)[sweep.time_ms > EARLIEST_RESPONSE_MS]
        if not raw.size or np.ptp(raw) == 0:
            yield _quality.FLAT
        elif (self.bits is None or self.sensory) and self.recruitment.state != "absent":
            steps = np.ptp(raw) / _quality.step_of(raw)
            if steps < _FEWEST_STEPS / (5 if self.sensory else 1):  # averaging smooths the steps
                yield f"The response spans only {steps:.0f} steps. Raise the gain, or use 12 bits or more."
        if self.cmap().clipped:
            yield _quality.CLIPPED
        if lost := sum(sweep.lost for sweep in self.counted):
            yield f"The averaged sweeps lost {lost} samples. Reject those that are marked."

    def _interference(self) -> Iterator[str]:
        sweep = self.counted[-1]
        if self.filters.notch_hz and sweep.start_ms > -CYCLE_MS:
            yield f"The notch was not applied, as it needs {CYCLE_MS:g} ms of baseline. Turn it off."
        mains = _quality.mains_in(filled(sweep.raw)[sweep.time_ms < -LEAD_MS], sweep.rate_hz)
        if mains and mains[0] != self.filters.notch_hz:
            size = mains[1] * (self.mv_per_unit or self.nominal_per_unit)
            if size > _HEAVY_HUM * self.recruitment.sizes.max():
                yield _quality.hum_message(mains[0])

    def _timing(self) -> Iterator[str]:
        sweep = self.counted[-1]
        if sweep.start_ms < 0:
            found = sweep.time_ms[find_artefacts(filled(sweep.raw), sweep.rate_hz, 0)]
            if found.size and abs(found[0]) > max(_TIMING_MS, 1500 / sweep.rate_hz):
                yield (
                    f"The stimulus artefact is at {found[0]:+.1f} ms, so latency may be off by as much. "
                    "Time the stimuli from a trigger channel or from the artefact."
                )
        if self.sensory or self.recruitment.state == "absent":
            return
        sizes = self.recruitment.sizes
        latest = [self.accepted[index] for index in np.flatnonzero(sizes >= 0.5 * sizes.max())[-10:]]
        onsets = [rough_onset_ms(self.response(sweep)) for sweep in (self.counted[0], *latest)]
        known = [onset for onset in onsets if onset is not None]
        if known and np.ptp(known) > OTHER_SITE_MS:
            yield (
                f"The onsets range from {min(known):.1f} to {max(known):.1f} ms. If some sweeps belong to "
                "another site, move or reject them. Otherwise check the timing of the stimuli."
            )
        if rough_onset_ms(self.cmap()) is not None and min(known, default=np.inf) < EARLIEST_RESPONSE_MS:
            yield "The stimulus artefact runs into the response. Blank more of it, or check the timing."
