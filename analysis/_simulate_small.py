"""The small responses of an examination, with their truth: a sensory response, and a series of F waves."""

from dataclasses import dataclass, replace

import numpy as np

from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import Cmap, Floats, Markers
from nervetrace.analysis._simulate import Recorder, simulate_nerve, spoil

_SENSORY = Recorder(rate_hz=20_000, end_ms=20, noise_mv=0.0002)
_LATE = Recorder(rate_hz=10_000, end_ms=50, noise_mv=0.002)


@dataclass(frozen=True, eq=False)
class SimulatedSensory:
    cmap: Cmap  # as recorded, with no markers
    markers: Markers  # the true onset, peak and trough, or none for an absent response
    amplitude_mv: float  # onset to peak
    peak_to_peak_mv: float

    __repr__ = brief


@dataclass(frozen=True, eq=False)
class SimulatedFWaves:
    sweeps: tuple[Cmap, ...]  # each with its direct response
    latencies_ms: tuple[float | None, ...]

    __repr__ = brief


def simulate_sensory(
    *,
    latency_ms: float = 2.8,
    amplitude_mv: float = 0.025,
    rise_ms: float = 0.7,
    dip: float = 0.0,
    motor_mv: float = 0.0,
    recorder: Recorder = _SENSORY,
    rng: int | np.random.Generator | None = None,
) -> SimulatedSensory:
    """Simulate a sensory response.

    Parameters
    ----------
    latency_ms, amplitude_mv, rise_ms
        The onset, and the height and the time from there to the peak. An amplitude of 0 is no response.
    dip
        The depth of a first dip, as a share of the amplitude. The onset is its bottom.
    motor_mv
        The height of a broad wave from the muscles that follows it.
    """
    rng = np.random.default_rng(rng)
    time_ms = np.arange(recorder.start_ms, recorder.end_ms + 1e-9, 1000 / recorder.rate_hz)
    depth, fall = rng.uniform(0.3, 0.7), rng.uniform(1.2, 1.7)
    turns_ms = latency_ms + rise_ms * np.array([-0.8, 0, 1, 1 + fall, 4 + fall])
    mv = amplitude_mv * _through(time_ms, turns_ms, [0, -dip, 1 - dip, -depth, 0])
    mv += motor_mv * _through(time_ms, turns_ms[3] + np.array([0, 2.6, 6, 10]), [0, 1, -1.5, 0])
    cmap = Cmap(spoil(mv, time_ms, recorder, rng), recorder.rate_hz, recorder.start_ms)
    onset_ms, peak_ms, trough_ms = turns_ms[1:4].tolist()
    markers = Markers(onset_ms=onset_ms, peak_ms=peak_ms, trough_ms=trough_ms) if amplitude_mv else Markers()
    return SimulatedSensory(cmap, markers, amplitude_mv, amplitude_mv * (1 - dip + depth))


def simulate_f_waves(
    *,
    latency_ms: float = 28.0,
    chronodispersion_ms: float = 3.0,
    persistence: float = 0.9,
    sweeps: int = 10,
    f_mv: float = 0.3,
    amplitude_mv: float = 8.0,
    recorder: Recorder = _LATE,
    rng: int | np.random.Generator | None = None,
) -> SimulatedFWaves:
    """Simulate a series of stimuli at a distal site.

    Parameters
    ----------
    latency_ms, chronodispersion_ms, persistence
        The shortest F latency, how much later the others may be, and the share of sweeps that have one.
    f_mv, amplitude_mv
        The typical height of an F wave, and that of the direct response.
    """
    rng = np.random.default_rng(rng)
    clean = replace(Recorder(), rate_hz=recorder.rate_hz, start_ms=recorder.start_ms, end_ms=recorder.end_ms)
    direct = simulate_nerve(sites=1, units=30, amplitude_mv=amplitude_mv, recorder=clean, rng=rng).clean[0]
    present = rng.permutation(sweeps)[: round(persistence * sweeps)].tolist()
    later_ms = np.r_[0, rng.uniform(0, chronodispersion_ms, sweeps)]
    latencies = {sweep: float(latency_ms + ms) for sweep, ms in zip(present, later_ms, strict=False)}
    traces = []
    for sweep in range(sweeps):
        mv = direct.mv.copy()
        if sweep in latencies:
            phases = rng.integers(2, 5)
            turns_ms = latencies[sweep] + np.r_[0, np.cumsum(rng.uniform(1.2, 2.6, phases + 1))]
            heights = rng.uniform(0.4, 1, phases) * (-1) ** np.arange(phases) * rng.choice([1, 1, 1, -1])
            mv += f_mv * rng.lognormal(0, 0.4) * _through(direct.time_ms, turns_ms, [0, *heights, 0])
        traces.append(Cmap(spoil(mv, direct.time_ms, recorder, rng), recorder.rate_hz, recorder.start_ms))
    return SimulatedFWaves(tuple(traces), tuple(latencies.get(sweep) for sweep in range(sweeps)))


def _through(time_ms: Floats, turns_ms: Floats, levels: list[float]) -> Floats:
    """A wave that is level at each turn, and half a cosine between them."""
    along = np.interp(time_ms, turns_ms, np.arange(len(levels)))
    whole = np.floor(along)
    return np.interp(whole + (1 - np.cos(np.pi * (along - whole))) / 2, np.arange(len(levels)), levels)
