"""Writes simulated data with its truth: the velocity paper's waveforms, or printouts.

For the paper's data set, waveforms.csv has one elbow response a row, from 0 to 25 ms at 10 kHz. axons.csv has
each row's pattern, its block, whether it is in the test set, and the axons in each class. example.csv has
both responses of the first nerve, for ``analyze --distances 70,270``.

Each printout is a PNG beside a CSV of its true signals, and truth.csv has each site's distance, latency and
block. No file is ever overwritten.
"""

import csv
from collections.abc import Iterator, Sequence
from pathlib import Path

import numpy as np

from nervetrace.analysis import (
    CLASSES_M_S,
    NERVES,
    TIME_MS,
    InputError,
    SimulatedNerve,
    simulate_data_set,
    simulate_nerve,
)
from nervetrace.study import replace_atomically

_TEST_SHARE = 0.2  # as in the paper
_CHUNK = 2400  # nerves held in memory at a time


def write_data_set(folder: Path, count: int, seed: int) -> None:
    """Write waveforms.csv and axons.csv, one nerve a row, and both responses of the first as example.csv."""
    waveforms, axons, example = _new_files(folder, ["waveforms.csv", "axons.csv", "example.csv"])
    rng = np.random.default_rng(seed)
    classes = ["blocked", *(f"{m_s:g}_m_s" for m_s in CLASSES_M_S[1:])]
    tested = rng.permutation(count) < _TEST_SHARE * count
    labels: list[Sequence[object]] = [["pattern", "block", "test", *classes]]
    with replace_atomically(waveforms) as draft, draft.open("w", encoding="utf-8") as file:
        print(*(f"mv_at_{ms:.1f}_ms" for ms in TIME_MS), sep=",", file=file)
        for start in range(0, count, _CHUNK):
            data = simulate_data_set(min(_CHUNK, count - start), rng=rng)
            np.savetxt(file, data.elbow_mv, "%.8g", ",")
            labels += np.column_stack(
                [data.pattern, data.blocked, tested[start:][:_CHUNK], data.axons]
            ).tolist()
            if not start:
                _write_signals(example, TIME_MS, {"Wrist": data.wrist_mv[0], "Elbow": data.elbow_mv[0]})
    _write_rows(axons, labels)


def write_printouts(folder: Path, count: int, seed: int) -> None:
    """Write pictures of varied nerves, each with its true signals, and their true numbers in truth.csv."""
    stems = [f"printout-{number:03}" for number in range(1, count + 1)]
    _new_files(folder, ["truth.csv", *(stem + suffix for stem in stems for suffix in (".png", ".csv"))])
    rows: list[Sequence[object]] = [["file", "nerve", "site", "distance_mm", "latency_ms", "block_percent"]]
    for number, stem in enumerate(stems):
        rng = np.random.default_rng([seed, number])
        nerve = simulate_nerve(
            str(rng.choice(list(NERVES)[:5])),
            sites=int(rng.integers(2, 4)),
            block_percent=rng.choice([0, rng.uniform(20, 80)]),
            dispersion=rng.choice([0, rng.uniform(0.1, 0.8)]),
            amplitude_mv=rng.uniform(3, 12),
            rng=rng,
        )
        _print(nerve, folder / f"{stem}.png", rng)
        signals = {site: cmap.mv for site, cmap in zip(nerve.sites, nerve.clean, strict=True)}
        _write_signals(folder / f"{stem}.csv", nerve.clean[0].time_ms, signals)
        rows += [(f"{stem}.png", nerve.nerve, *truth) for truth in _truth(nerve)]
    _write_rows(folder / "truth.csv", rows)


def _truth(nerve: SimulatedNerve) -> Iterator[tuple[str, ...]]:
    blocks = ("", *(f"{percent:.2f}" for percent in nerve.block_percent))
    for site, mm, cmap, block in zip(nerve.sites, nerve.distances_mm, nerve.clean, blocks, strict=True):
        yield site, f"{mm:g}", f"{cmap.markers.onset_ms:.3f}", block


def _print(nerve: SimulatedNerve, path: Path, rng: np.random.Generator) -> None:
    from nervetrace.digitize import Plot, Style, Wear, draw

    plot = Plot(
        nerve.clean,
        nerve.sites,
        baselines_div=tuple(3.0 + 2.5 * site for site in range(len(nerve.sites))),
        title=f"{nerve.nerve.capitalize()} motor (simulated)",
        mv_per_div=2 if nerve.clean[0].mv.max() < 4.5 else 5,
        rows=3 + int(2.5 * len(nerve.sites) + 0.5),
    )
    style = Style(
        grid=rng.choice(["dots", "dashes", "crossings"]), markers=rng.choice(["ticks", "crosses", "none"])
    )
    age = rng.random()
    wear = Wear(tilt_deg=rng.normal(0, 1), yellowing=0.15 * age, blur_px=0.8 * age, noise=0.02 * age)
    with replace_atomically(path) as draft:
        draw([plot], style, wear, rng=rng).save(draft)


def _new_files(folder: Path, names: Sequence[str]) -> list[Path]:
    paths = [folder / name for name in names]
    if taken := next((path for path in paths if path.exists()), None):
        raise InputError(f"{taken} exists already. Remove it, or choose another folder with -o.")
    return paths


def _write_signals(path: Path, time_ms: np.ndarray, sites: dict[str, np.ndarray]) -> None:
    table = np.column_stack([time_ms, *sites.values()]).round(6) + 0.0
    _write_rows(path, [["time_ms", *(f"{site}_mV" for site in sites)], *table.tolist()])


def _write_rows(path: Path, rows: Sequence[Sequence[object]]) -> None:
    with replace_atomically(path) as draft, draft.open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows(rows)
