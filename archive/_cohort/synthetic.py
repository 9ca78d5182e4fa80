"""An invented archive of two diagnoses, to try a batch and a cohort on. It says nothing of the diseases."""

from pathlib import Path

import numpy as np

from nervetrace.analysis import InputError, simulate_nerve
from nervetrace.digitize import Plot, Style, Wear, draw
from nervetrace.output import Value, write_csv
from nervetrace.study import replace_atomically

# The ranges of block in percent, and of dispersion.
_DIAGNOSES = {"CIDP": ((0, 35), (0.4, 0.9)), "MMN": ((25, 60), (0.0, 0.2))}
_SCANS_A_SUBJECT = 4  # a nerve of the arm in three years, and one of the leg once
_STYLE = Style(division_px=(44, 56), stroke_px=1.6, font_px=14)


def write_archive(folder: Path, count: int, seed: int = 0) -> None:
    """Write the pictures under scans/, their metadata as sheet.csv, and the true block as truth.csv."""
    if taken := [name for name in ("scans", "sheet.csv", "truth.csv") if (folder / name).exists()]:
        raise InputError(f"{folder / taken[0]} exists already. Choose another folder with -o.")
    sheet: list[list[Value]] = [["file", "subject", "centre", "diagnosis", "date", "nerve", "distances_mm"]]
    truth: list[list[Value]] = [["file", "block_percent"]]
    for index in range(count):
        number, scan = divmod(index, _SCANS_A_SUBJECT)
        person, rng = np.random.default_rng([seed, number]), np.random.default_rng([seed, number, scan + 1])
        diagnosis, centre = list(_DIAGNOSES)[number % 2], ("North", "South")[number // 2 % 2]
        block, dispersion = (person.uniform(*limits) for limits in _DIAGNOSES[diagnosis])
        name = (("median", "ulnar"), ("peroneal", "tibial"))[scan == 3][person.integers(2)]
        nerve = simulate_nerve(
            name,
            block_percent=max(0, block + person.uniform(-4, 10) * (scan % 3) + rng.normal(0, 3)),
            dispersion=dispersion * (0.6 if scan == 3 else 1),  # or the slowest fibres would miss the sweep
            amplitude_mv=rng.uniform(6, 11),
            rng=rng,
        )
        subject, date = f"P{number + 1:02}", f"{2016 + 2 * (scan % 3)}-{rng.integers(1, 13):02}-15"
        file = f"{centre}/{subject}/scan{scan + 1}.png"
        plot = Plot(nerve.clean, nerve.sites, (2.8, 6), f"{name.capitalize()} motor (simulated)")
        wear = Wear(tilt_deg=rng.normal(0, 1), yellowing=0.1 * rng.random(), blur_px=0.4)
        with replace_atomically(folder / "scans" / file) as draft:
            draw([plot], _STYLE, wear, rng=rng).save(draft)
        sheet.append(
            [file, subject, centre, diagnosis, date, name, " ".join(f"{mm:g}" for mm in nerve.distances_mm)]
        )
        truth.append([file, round(float(nerve.block_percent[0]), 2)])
    write_csv(sheet, folder / "sheet.csv")
    write_csv(truth, folder / "truth.csv")
