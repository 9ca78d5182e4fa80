"""A motor nerve whose units differ in shape, size and velocity, with its true block."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

import numpy as np

from nervetrace.analysis._brief import brief
from nervetrace.analysis._cmap import Cmap, Floats, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._measure import measure
from nervetrace.analysis._nerves import anatomy_of
from nervetrace.analysis._onset import ONSET_SHARE

FirstPhase = Literal["usual", "slow", "dip"]

_FINE_HZ = 10_000  # the least rate at which the truth is computed
_JUNCTION_MS = 1.6  # the terminal branches and the neuromuscular junction
_SPREAD = 0.07  # of healthy velocities, about their mean
_OWN = 0.15  # how far a unit differs from the rest of its fascicle


@dataclass(frozen=True, kw_only=True)
class Recorder:
    """How the responses are sampled and spoiled. Sizes are in mV."""

    rate_hz: float = 10_000
    start_ms: float = 0.0
    end_ms: float = 50.0
    noise_mv: float = 0.0  # standard deviation
    drift_mv: float = 0.0  # typical offset, and typical change over the sweep
    hum_mv: float = 0.0
    hum_hz: float = 50.0
    artefact_mv: float = 0.0
    tail_mv: float = 0.0  # of the artefact's slow tail, at the stimulus, of either sign
    tail_ms: float = 5.0  # its time constant
    high_pass_hz: float = 0.0


@dataclass(frozen=True, eq=False, kw_only=True)
class SimulatedNerve:
    """Responses at each site, distal first, and the truth behind them."""

    nerve: str
    sites: tuple[str, ...]
    distances_mm: tuple[float, ...]
    cmaps: tuple[Cmap, ...]  # as recorded, with no markers
    clean: tuple[Cmap, ...]  # without noise, drift, hum or artefact, with the true markers
    block_percent: tuple[float, ...]  # from the distal site to each other one
    sizes: Floats  # each unit's share of the muscle
    velocities_m_s: Floats  # (segment, unit), NaN where the unit does not conduct

    __repr__ = brief


def simulate_nerve(
    nerve: str = "median",
    *,
    sites: int = 2,
    distances_mm: Sequence[float] | None = None,
    block_percent: float | Sequence[float] = 0.0,
    dispersion: float | Sequence[float] = 0.0,
    polyphasia: float = 0.0,
    amplitude_mv: float = 8.0,
    velocity_m_s: float = 58.0,
    units: int = 150,
    variety: float = 0.15,
    first_phase: FirstPhase = "usual",
    fascicles: int = 0,
    stretch: float = 0.0,
    recorder: Recorder = Recorder(),
    rng: int | np.random.Generator | None = None,
) -> SimulatedNerve:
    """Simulate the responses of one nerve.

    Parameters
    ----------
    nerve, sites, distances_mm
        One of the six nerves, at its first standard sites or at these distances from the recording electrode.
    block_percent
        The share of the muscle, by unit size, that is lost in each segment out of what crosses the one
        before. A single value is for the first segment. Whole units are lost, so the truth is only near it.
    dispersion
        Uneven slowing in each segment, given likewise. 0 is healthy, and at 1 the slowest fibres take
        about four times as long as the fastest.
    polyphasia
        From 0 to 1: the share of units that have late satellite potentials.
    amplitude_mv, velocity_m_s
        The distal amplitude, and the velocity of the fastest healthy fibres.
    units, variety
        The number of motor units, and the relative spread of their shapes.
    first_phase
        "slow" rises slowly and falls steeply, and "dip" starts downward, as off the motor point.
    fascicles
        The number of groups whose units share a shape, and are lost or slowed together. With 0, none are.
    stretch
        The share by which each unit's potential is longer, at the same area, from proximal sites.

    Examples
    --------
    >>> round(simulate_nerve("ulnar", block_percent=40, rng=0).block_percent[0])
    40
    """
    rng = np.random.default_rng(rng)
    anatomy = anatomy_of(nerve)
    distances = tuple(map(float, anatomy.distances_mm[:sites] if distances_mm is None else distances_mm))
    lengths = np.diff(distances, prepend=0)
    if not 0 < lengths.size <= len(anatomy.sites) or (lengths <= 0).any() or sites > len(anatomy.sites):
        raise InputError(f"The {nerve} nerve takes 1 to {len(anatomy.sites)} sites at rising distances.")
    blocks = _per_segment("block_percent", block_percent, lengths.size - 1, 100)
    slowings = _per_segment("dispersion", dispersion, lengths.size - 1, 3)

    sizes = rng.lognormal(0, 0.6, units)
    sizes /= sizes.sum()
    healthy = velocity_m_s * np.exp(_SPREAD * (np.clip(rng.normal(size=units), -3, 2) - 2))
    groups = rng.integers(fascicles, size=units) if fascicles else None
    shapes = _Shapes.draw(units, variety, polyphasia, first_phase, groups, rng)
    arrivals = [_JUNCTION_MS + lengths[0] / healthy + rng.gamma(2, 0.1, units)]
    velocities = np.empty((lengths.size - 1, units))
    for segment, (block, slowing) in enumerate(zip(blocks, slowings, strict=True)):
        velocities[segment] = healthy / (1 + slowing * _shared(_lesion(units, rng), groups))
        velocities[segment, _blocked(sizes * np.isfinite(arrivals[-1]), block, groups, rng)] = np.nan
        arrivals.append(arrivals[-1] + lengths[segment + 1] / velocities[segment])

    stride = int(np.ceil(_FINE_HZ / recorder.rate_hz))
    count = int((recorder.end_ms - recorder.start_ms) * recorder.rate_hz / 1000 + 1e-6) * stride + 1
    time_ms = recorder.start_ms + np.arange(count) * 1000 / (recorder.rate_hz * stride)
    waves = np.array(
        [
            _high_pass(
                shapes.stretched(1 + stretch * (site > 0)).total(time_ms, at, sizes), time_ms, recorder
            )
            for site, at in enumerate(arrivals)
        ]
    )
    waves *= amplitude_mv / max(waves[0].max(), 1e-12)
    rate_hz, start_ms = recorder.rate_hz, recorder.start_ms
    return SimulatedNerve(
        nerve=nerve,
        sites=anatomy.sites[: lengths.size],
        distances_mm=distances,
        cmaps=tuple(
            Cmap(spoil(mv[::stride], time_ms[::stride], recorder, rng), rate_hz, start_ms) for mv in waves
        ),
        clean=tuple(Cmap(mv[::stride], rate_hz, start_ms, _markers(time_ms, mv), 0.0) for mv in waves),
        block_percent=tuple(float(100 * sizes[np.isnan(at)].sum()) for at in arrivals[1:]),
        sizes=sizes,
        velocities_m_s=velocities,
    )


@dataclass(frozen=True)
class _Shapes:
    """Each unit's potential as a sum of bumps. Every array is (bump, unit)."""

    areas: Floats
    starts_ms: Floats
    widths_ms: Floats

    @classmethod
    def draw(
        cls,
        units: int,
        variety: float,
        polyphasia: float,
        first_phase: FirstPhase,
        groups: np.ndarray | None,
        rng: np.random.Generator,
    ) -> "_Shapes":
        def varied(typical: float) -> Floats:
            return typical * np.exp(_shared(rng.normal(0, variety, units), groups))

        # The muscle sets the typical shape: an upward phase, a downward one, and the slow afterwave.
        width = varied(rng.uniform(0.5, 0.85))
        down, slow = varied(rng.uniform(0.65, 1.0)), varied(rng.uniform(0.1, 0.45))
        areas = width * np.array([np.ones(units), -down, -slow])  # so that size is height, not area
        starts = np.array([np.zeros(units), varied(rng.uniform(2.0, 3.5)) * width, 2 * width])
        widths = np.array([width, varied(rng.uniform(1.3, 1.9)) * width, varied(rng.uniform(2.5, 5.0))])
        if first_phase == "slow":  # a gentle ramp, then a narrow peak and a trough that takes back both
            ramp, lead = varied(rng.uniform(0.6, 1.2)), varied(rng.uniform(3, 5)) * width
            areas = np.vstack([areas[0] / 2, -(0.5 + ramp) * down * width, areas[2] / 2, ramp * width])
            starts = np.vstack([lead + starts / 2, 0 * lead])
            widths = np.vstack([widths[:2] / 2, widths[2], 1.5 * width])
        if first_phase == "dip":
            areas = np.vstack([areas, -varied(rng.uniform(0.04, 0.15)) * width])
            starts = np.vstack([starts + 2 * width, 0 * width])
            widths = np.vstack([widths, 0.6 * width])
        if polyphasia > 0:
            share = (rng.random(units) < polyphasia) * rng.uniform(0.3, 0.6, units)
            late = rng.choice(rng.uniform([3, 7], [6, 13]), units) + rng.normal(0, 0.4, units)
            areas = np.vstack([areas * (1 - share), areas[:2] * share])
            starts = np.vstack([starts, 0.6 * starts[:2] + late])
            widths = np.vstack([widths, 0.6 * widths[:2]])
        return cls(areas, starts, widths)

    def stretched(self, by: float) -> "_Shapes":
        return replace(self, starts_ms=by * self.starts_ms, widths_ms=by * self.widths_ms)

    def total(self, time_ms: Floats, arrivals_ms: Floats, sizes: Floats) -> Floats:
        live = np.isfinite(arrivals_ms)
        mv = np.zeros(time_ms.size)
        for area, start, width in zip(self.areas, self.starts_ms, self.widths_ms, strict=True):
            age = np.clip((time_ms[:, None] - (arrivals_ms + start)[live]) / width[live], 0, 60)
            mv += (age * age * age * np.exp(-age)) @ (sizes * area / width)[live]
        return mv


def _per_segment(name: str, given: float | Sequence[float], segments: int, most: float) -> Floats:
    values = np.array(given, dtype=float)
    if not ((values >= 0) & (values <= most)).all() or (values.ndim and values.size != segments):
        raise InputError(f"{name} is {given}. Give one value from 0 to {most}, or one for each segment.")
    return values if values.ndim else np.r_[values, np.zeros(segments)][:segments]


def _lesion(units: int, rng: np.random.Generator) -> Floats:
    """Each fibre's added conduction time, from 0 to about 3: spread out, or in groups as fascicles are."""
    if rng.random() < 0.5:
        return 3 * rng.beta(rng.uniform(0.8, 2), rng.uniform(1.5, 3), units)
    groups = np.array([rng.uniform(0, 0.3), rng.uniform(0.7, 1.5), rng.uniform(1.5, 2.7)])
    return np.abs(rng.choice(groups, units, p=rng.dirichlet([4, 3, 2])) + rng.normal(0, 0.15, units))


def _shared(values: Floats, groups: np.ndarray | None) -> Floats:
    """The units of a fascicle take the value of its first unit, but for a little of their own."""
    if groups is None:
        return values
    _, firsts, members = np.unique(groups, return_index=True, return_inverse=True)
    return (1 - _OWN) * values[firsts][members] + _OWN * values


def _blocked(
    sizes: Floats, percent: float, groups: np.ndarray | None, rng: np.random.Generator
) -> np.ndarray:
    order = rng.permutation(sizes.size)
    if groups is not None:
        order = order[np.argsort(groups[order], kind="stable")]
    lost = np.cumsum(sizes[order]) - sizes[order] / 2 < percent / 100 * sizes.sum()
    return (sizes == 0) | lost[np.argsort(order)]


def _high_pass(mv: Floats, time_ms: Floats, recorder: Recorder) -> Floats:
    if recorder.high_pass_hz <= 0:
        return mv
    share = 1 - np.exp(-2 * np.pi * recorder.high_pass_hz * (time_ms[1] - time_ms[0]) / 1000)
    return mv - np.convolve(mv, share * (1 - share) ** np.arange(mv.size))[: mv.size]


def spoil(mv: Floats, time_ms: Floats, recorder: Recorder, rng: np.random.Generator) -> Floats:
    along = np.linspace(0, 1, mv.size)
    drift = rng.normal() + rng.normal() * along + 0.3 * rng.normal() * np.sin(np.pi * along)
    hum = np.sin(2 * np.pi * (recorder.hum_hz * time_ms / 1000 + rng.random()))
    tail = -0.3 * np.exp(-np.maximum(time_ms - 0.2, 0) / rng.uniform(0.3, 1.0))
    artefact = np.select([time_ms < 0, time_ms < 0.2], [0, 1], tail) * rng.choice([-1, 1])
    noise = recorder.noise_mv * rng.normal(size=mv.size)
    mv = mv + recorder.tail_mv * np.exp(-np.abs(time_ms) / recorder.tail_ms) * (time_ms >= 0)
    return mv + noise + recorder.drift_mv * drift + recorder.hum_mv * hum + recorder.artefact_mv * artefact


def _markers(time_ms: Floats, mv: Floats) -> Markers:
    size = np.abs(mv)
    if size.max() == 0:
        return Markers()
    level = ONSET_SHARE * size.max()
    rise = slice(max(0, (first := int(np.argmax(size >= level))) - 1), first + 1)
    onset = Markers(onset_ms=float(np.interp(level, size[rise], time_ms[rise])))
    return measure(Cmap(mv, 1000 / (time_ms[1] - time_ms[0]), time_ms[0], onset, 0.0)).markers
