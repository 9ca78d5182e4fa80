"""Velocity distributions, wave components and onset detectors against known answers.

Name sections to run only those: recipe, unseen, waves, reflex, onsets, speed.
The section figures, which runs only when named, redraws their pictures in docs/methods.md.
"""

import sys
import time
import warnings
from collections.abc import Callable, Iterable, Iterator
from functools import partial
from pathlib import Path

import numpy as np

from nervetrace.analysis._block import estimate_block
from nervetrace.analysis._cmap import Cmap, Floats
from nervetrace.analysis._components import find_components
from nervetrace.analysis._measure import _measure
from nervetrace.analysis._onset_detectors import compare_detectors, detect_onsets
from nervetrace.analysis._simulate import Recorder, SimulatedNerve, simulate_nerve
from nervetrace.analysis._velocities import (
    DEFAULT_METHOD,
    METHODS,
    earth_movers_m_s,
    estimate_velocities,
    recipe as paper,
)
from nervetrace.analysis._velocities.network import count_axons

ROOT = Path(__file__).parents[1]
RECORDING = ROOT / "tests" / "data" / "recruitment.csv"

# Bells of unit height, over time in half-widths. Only the first two are of the family that is fitted.
BELLS: dict[str, Callable[[Floats], Floats]] = {
    "Gaussian": lambda z: 0.5 ** (z * z),
    "Lorentzian": lambda z: 1 / (1 + z * z),
    "raised cosine": lambda z: np.cos(np.clip(z, -2, 2) * np.pi / 4) ** 2,
    "lopsided": lambda z: (np.maximum(1 + z / 2, 0) * np.exp(-np.maximum(z, -2) / 2)) ** 6,
}


def row(label: str, cells: Iterable[object], digits: int = 2) -> None:
    texts = (f"{cell:.{digits}f}" if isinstance(cell, float) else str(cell) for cell in cells)
    print(f"{label:30}" + "".join(f"{text:>15}" for text in texts))


def verdict(what: str, value: float, most: float) -> None:
    print(f"{what}: {value:.3f} (target <= {most:g}) {'met' if value <= most else 'MISSED'}")


def recipe() -> None:
    """The paper's recipe: 9600 nerves train the ridge regression, and 2400 others test both methods."""
    rng = np.random.default_rng(1)
    train, test = paper.simulate_data_set(9600, rng=rng), paper.simulate_data_set(2400, rng=rng)
    guesses = {"LSTM": count_axons(test.elbow_mv), "ridge": ridge(train.elbow_mv, train.axons)(test.elbow_mv)}
    scores = {name: score(guess, test.axons) for name, guess in guesses.items()}
    row("", [f"{name} {figure}" for name in scores for figure in ("MSE", "accuracy", "EMD")])
    groups = {
        f"{number} {name}{', block' * blocked}": (test.pattern == number) & (test.blocked == blocked)
        for blocked in (False, True)
        for number, name in enumerate(paper.PATTERNS, 1)
    }
    for label, rows in (groups | {"overall": test.pattern > 0}).items():
        row(label, np.concatenate([values[rows].mean(axis=0) for values in scores.values()]), 3)
    row("the paper", [0.752, 0.975], 3)

    noisy = [data.elbow_mv.copy() for data in (train, test)]
    for mv in noisy:
        mv += 0.003 * mv.max(axis=1, keepdims=True) * rng.normal(size=mv.shape)
    with warnings.catch_warnings(action="ignore"):
        again = count_axons(noisy[1]), ridge(noisy[0], train.axons)(noisy[1])
    row("with 0.3% noise", np.concatenate([score(guess, test.axons).mean(axis=0) for guess in again]), 3)
    verdict("LSTM, mean squared error in axons squared", scores["LSTM"][:, 0].mean(), 0.6)


def ridge(mv: Floats, axons: np.ndarray) -> Callable[[Floats], Floats]:
    """Ridge regression, with the penalty that does best on the last tenth of the training set."""

    def fitted(rows: slice, penalty: float) -> Callable[[Floats], Floats]:
        mean_mv, mean_axons = mv[rows].mean(axis=0), axons[rows].mean(axis=0)
        x = mv[rows] - mean_mv
        weights = np.linalg.solve(x.T @ x + penalty * np.eye(x.shape[1]), x.T @ (axons[rows] - mean_axons))
        return lambda new: np.maximum((new - mean_mv) @ weights + mean_axons, 0)

    cut = 9 * len(mv) // 10
    penalties = np.logspace(-8, 1, 10)
    errors = [np.mean((fitted(slice(cut), penalty)(mv[cut:]) - axons[cut:]) ** 2) for penalty in penalties]
    return fitted(slice(None), penalties[np.argmin(errors)])


def score(guess: Floats, truth: np.ndarray) -> Floats:
    """For each nerve: squared error, whether the largest class matches, and the conducting axons' EMD."""
    m_s = paper.CLASSES_M_S[1:]
    moved = [earth_movers_m_s(m_s, a[1:] + 1e-9, m_s, b[1:]) for a, b in zip(guess, truth, strict=True)]
    return np.column_stack([np.mean((guess - truth) ** 2, axis=1), guess.argmax(1) == truth.argmax(1), moved])


def unseen_nerves(kind: str, count: int = 40) -> Iterator[SimulatedNerve]:
    rng = np.random.default_rng(list(kind.encode()))
    for _ in range(count):
        mv = 10 ** rng.uniform(-0.3, 1.3)
        segment_mm = {"short segment": rng.uniform(45, 70), "long segment": rng.uniform(450, 600)}
        recorder = Recorder(
            rate_hz=rng.choice([2048, 5000]),
            end_ms=70 if kind == "long segment" else 50,
            noise_mv=mv * (0.04 if kind == "4% noise" else rng.uniform(0.001, 0.01)),
            drift_mv=0.02 * mv,
            artefact_mv=mv * rng.random(),
            high_pass_hz=rng.choice([0, 3, 20]),
        )
        yield simulate_nerve(
            distances_mm=np.cumsum([rng.uniform(60, 110), segment_mm.get(kind, rng.uniform(150, 380))]),
            block_percent=rng.choice([0, rng.uniform(10, 70)]),
            dispersion=0 if kind == "no slowing" else rng.uniform(0.05, 1),
            polyphasia=0.6 * (kind == "polyphasic"),
            amplitude_mv=mv,
            velocity_m_s=rng.uniform(45, 68),
            units=int(rng.integers(15, 40) if kind == "few units" else rng.integers(80, 200)),
            recorder=recorder,
            rng=rng,
        )


def velocity_errors(nerve: SimulatedNerve) -> Floats:
    """By each method and then the paper's network: EMD from the count of fibres, and whether it warned."""
    true_m_s = nerve.velocities_m_s[0][np.isfinite(nerve.velocities_m_s[0])]
    distal, proximal = nerve.cmaps
    block, segment_mm = estimate_block(distal, proximal), float(np.diff(nerve.distances_mm)[0])
    found = [
        estimate_velocities(distal, proximal, segment_mm=segment_mm, method=m, block=block) for m in METHODS
    ]
    estimates = [(one.m_s, one.share, bool(one.warnings or one.failure)) for one in found]
    with warnings.catch_warnings(record=True, action="always") as warned:
        axons = count_axons(np.interp(paper.TIME_MS, proximal.time_ms, proximal.mv))
    estimates.append((paper.CLASSES_M_S[1:], axons[1:], bool(warned)))
    return np.array(
        [
            (earth_movers_m_s(m_s, share, true_m_s, np.ones(true_m_s.size)) if share.any() else 99, warns)
            for m_s, share, warns in estimates
        ]
    )


def unseen() -> None:
    """Median EMD in m/s on nerves of another simulator. A failed fit counts as 99."""
    kinds = ("no slowing", "slowing", "few units", "polyphasic", "4% noise", "short segment", "long segment")
    row("", [*METHODS, "paper's LSTM"])
    errors = {}
    for kind in kinds:
        errors[kind] = np.array([velocity_errors(nerve) for nerve in unseen_nerves(kind)])
        row(kind, np.median(errors[kind][..., 0], axis=0))
    moved, warned = np.concatenate(list(errors.values())).T
    row("all", np.median(moved, axis=1))
    row("90th percentile", np.percentile(moved, 90, axis=1))
    row("warned or failed, %", 100 * warned.mean(axis=1), 0)
    row("over 5 m/s unwarned, %", 100 * np.mean((moved > 5) & (warned == 0), axis=1), 1)
    verdict(
        f"Default ({DEFAULT_METHOD}), median EMD in m/s", np.median(moved[METHODS.index(DEFAULT_METHOD)]), 2
    )


def waves() -> None:
    """Two to four overlapping waves of either sign, at 2048 Hz with 1% noise. Errors are in samples."""
    time_ms = np.arange(103) / 2.048
    row("", ["median error", "within one, %", "right count, %"] * 2)
    row("", ["refitted", "", "", "as published"])
    for name, bell in BELLS.items():
        rng = np.random.default_rng(2)
        errors: tuple[list[float], ...] = ([], [])
        counts = np.zeros(2)
        for _ in range(50):
            halves = rng.uniform(0.9, 1.8, rng.integers(2, 5))
            gaps = (halves[1:] + halves[:-1]) * rng.uniform(1, 1.8, halves.size - 1)
            peaks = np.cumsum([rng.uniform(7, 12), *gaps])[:, None]
            heights = rng.uniform(0.3, 1, halves.size) * rng.choice([1, 1, -1], halves.size)
            cmap = Cmap(heights @ bell((time_ms - peaks) / halves[:, None]) + rng.normal(0, 0.01, 103), 2048)
            for published in (0, 1):
                found = [wave.peak_ms for wave in find_components(cmap, as_published=bool(published)).waves]
                errors[published].extend(2.048 * np.abs(peaks - (found or [99])).min(axis=1))
                counts[published] += 2 * (len(found) == halves.size)
        row(
            name,
            np.ravel(
                [(np.median(e), 100 * np.mean(np.less(e, 1)), n) for e, n in zip(errors, counts, strict=True)]
            ),
        )


def real_sweeps() -> list[Cmap]:
    return [Cmap(-mv, 3200) for mv in np.loadtxt(RECORDING, delimiter=",")[1:, 1:].T]


def reflex() -> None:
    """Real sweeps in which both the M-wave (9 to 13 ms) and the H-reflex (35 to 39 ms) exceed 0.3 mV."""
    misses, apart = [], []
    for cmap in real_sweeps():
        windows = [np.abs(cmap.time_ms - middle) <= 2 for middle in (11, 37)]
        if min(cmap.mv[window].max() for window in windows) > 0.3:
            found = find_components(cmap).waves
            upward = np.array([wave.peak_ms for wave in found if wave.height_mv > 0] or [0])
            tops = [cmap.time_ms[window][cmap.mv[window].argmax()] for window in windows]
            misses.append([np.abs(upward - top).min() for top in tops])
            apart.append(len({wave.peak_ms > 30 for wave in found if wave.principal}) == 1)
    row("", ["M-wave", "H-reflex"])
    row("median miss of the peak, ms", np.median(misses, axis=0))
    row("largest miss, ms", np.max(misses, axis=0))
    print(f"The principal component holds one and not the other in {sum(apart)} of {len(apart)} sweeps.")


def onsets() -> None:
    """Error in ms against the noiseless wave's 1.5%, with 1% noise and a stimulus artefact."""
    medians = []
    for rate_hz in (50_000, 10_000, 2048):
        rng = np.random.default_rng(3)
        errors = []
        for _ in range(50):
            mv = rng.uniform(2, 12)
            recorder = Recorder(rate_hz=rate_hz, end_ms=30, artefact_mv=mv)
            slowing = rng.choice([0, rng.random()])
            nerve = simulate_nerve(dispersion=slowing, amplitude_mv=mv, units=60, recorder=recorder, rng=rng)
            for cmap, clean in zip(nerve.cmaps, nerve.clean, strict=True):
                noise = rng.normal(0, 0.01 * np.abs(clean.mv).max(), cmap.mv.size)
                found = detect_onsets(Cmap(cmap.mv + noise, rate_hz))
                errors.append(
                    np.array([99 if ms is None else ms for ms in found.values()]) - clean.markers.onset_ms
                )
        row(f"{rate_hz} Hz", found)
        row("  median error", np.median(np.abs(errors), axis=0))
        row("  bias (median)", np.median(errors, axis=0))
        row("  spread (standard deviation)", np.std(errors, axis=0))
        medians.append(np.median(np.abs(errors), axis=0)[-1])
    compared = compare_detectors(real_sweeps()[-5:])
    row("Five strongest real sweeps", compared)
    row("  mean", [one.mean_ms for one in compared.values()])
    row("  spread (standard deviation)", [one.spread_ms for one in compared.values()])
    verdict("Default, median error in ms at the worst rate", max(medians), 0.15)


def speed() -> None:
    """CPU time in ms, after a first call that loads the libraries. Measuring the trace is included."""
    nerves = [*unseen_nerves("slowing", 10), *unseen_nerves("polyphasic", 10)]
    traces = [cmap for nerve in nerves for cmap in nerve.cmaps] + real_sweeps()[-20:]
    traces += simulate_nerve(dispersion=0.5, recorder=Recorder(rate_hz=50_000, noise_mv=0.05), rng=0).cmaps
    calls = {
        f"velocities, {method}": [
            partial(estimate_velocities, *nerve.cmaps, segment_mm=np.ptp(nerve.distances_mm), method=method)
            for nerve in nerves
        ]
        for method in METHODS
    }
    calls["velocities, paper's LSTM"] = [
        partial(count_axons, mv) for mv in paper.simulate_data_set(12).elbow_mv
    ]
    calls["components"] = [partial(find_components, cmap) for cmap in traces]
    calls["four onset detectors"] = [partial(detect_onsets, cmap) for cmap in traces]
    row("", ["median", "slowest"])
    slowest = 0.0
    for name, timed in calls.items():
        timed[0]()
        spent = []
        for call in timed:
            _measure.cache_clear()
            start = time.process_time()
            call()
            spent.append(1000 * (time.process_time() - start))
        row(name, [np.median(spent), max(spent)], 1)
        slowest = max(slowest, *spent)
    verdict("Slowest call in ms", slowest, 50)


def figures() -> None:
    """Pictures for the docs."""
    from matplotlib.figure import Figure

    from nervetrace.output._figures import extra_analyses as plots

    pages = {name: Figure((8, 2.8), layout="constrained") for name in ("velocities", "components", "onsets")}
    axes = {name: figure.subplots(1, 2) for name, figure in pages.items()}
    for ax, slowing in zip(axes["velocities"], (0, 0.6), strict=True):
        nerve = simulate_nerve(
            distances_mm=(80, 320), dispersion=slowing, recorder=Recorder(noise_mv=0.04), rng=2
        )
        plots.draw_velocities(ax, estimate_velocities(*nerve.cmaps, segment_mm=240))
        counts, edges = np.histogram(nerve.velocities_m_s[0], np.arange(0, 76, 2))
        ax.stairs(100 * counts / counts.sum(), edges, color="black")
    sweeps = real_sweeps()
    dispersed = simulate_nerve(dispersion=0.8, recorder=Recorder(noise_mv=0.02), rng=5).cmaps[1]
    for ax, cmap in zip(axes["components"], (dispersed, sweeps[30]), strict=True):
        plots.draw_components(ax, cmap, find_components(cmap))
    plots.draw_onsets(axes["onsets"][0], sweeps[-2], detect_onsets(sweeps[-2]))
    plots.draw_detectors(axes["onsets"][1], compare_detectors(sweeps[-5:]))
    for name, figure in pages.items():
        figure.savefig(ROOT / "docs" / "images" / f"{name}.png", dpi=110)


if __name__ == "__main__":
    for section in (recipe, unseen, waves, reflex, onsets, speed, figures):
        if section.__name__ in sys.argv[1:] or not (sys.argv[1:] or section is figures):
            print(f"\n{section.__doc__}")
            section()
