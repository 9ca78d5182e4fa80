"""Batches of 100 and 1,000 generated scans: time and memory, the gain from a second worker, and resuming.

``--quick`` uses 8 and 24, which checks the script but is too few to meet the targets of speed.
"""

import csv
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import psutil

from nervetrace.archive._cohort.synthetic import write_archive

COMMAND = [sys.executable, "-m", "nervetrace"]


@dataclass(frozen=True)
class Run:
    total_s: float
    steady_s: float  # a file, once the workers have started
    parent_mb: float
    worker_mb: float


def digitize(archive, studies, workers, kill_after=None):
    call = [*COMMAND, "digitize", archive / "scans", "-o", studies, "--metadata", archive / "sheet.csv"]
    call += ["--json", "--jobs", str(workers)]
    start, times, parent_mb, worker_mb = time.perf_counter(), [], 0, 0
    with psutil.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        for _ in process.stdout:
            times.append(time.perf_counter() - start)
            with suppress(psutil.Error):  # the last line comes as the processes end
                children = process.children()
                parent_mb = max(parent_mb, process.memory_info().rss / 1e6)
                worker_mb = max([worker_mb, *(child.memory_info().rss / 1e6 for child in children)])
            if len(times) == kill_after:
                for each in (process, *children):
                    with suppress(psutil.NoSuchProcess):
                        each.kill()
                break
    if process.returncode and not kill_after:
        sys.exit(
            f"The batch ended with status {process.returncode}. See why with: {' '.join(map(str, call))}"
        )
    steady_s = (times[-1] - times[workers - 1]) / (len(times) - workers)
    return Run(time.perf_counter() - start, steady_s, parent_mb, worker_mb)


def rows(path):
    with path.open(encoding="utf-8-sig", newline="") as file:
        return list(csv.DictReader(file))


def multiply(archive, folder, times):
    """The same pictures again, so that both archives cost the same a file. A last byte makes each one new."""
    sheet = [
        row | {"file": f"{n}/{row['file']}"} for n in range(times) for row in rows(archive / "sheet.csv")
    ]
    for row in sheet:
        copy, name = row["file"].split("/", 1)
        (folder / "scans" / row["file"]).parent.mkdir(parents=True, exist_ok=True)
        (folder / "scans" / row["file"]).write_bytes((archive / "scans" / name).read_bytes() + copy.encode())
    with (folder / "sheet.csv").open("w", encoding="utf-8", newline="") as file:
        csv.writer(file).writerows([list(sheet[0]), *(row.values() for row in sheet)])


def table(studies):
    folder = studies.with_name(f"{studies.name}-cohort")
    subprocess.run([*COMMAND, "cohort", studies, "-o", folder], check=True, capture_output=True)
    return rows(folder / "pairs.csv"), rows(folder / "excluded.csv")


def show(name, figure, target="", met=True):
    print(f"{name:<50}{figure:>26}   {target}{'' if met else '   MISSED'}", flush=True)


def main(scratch, few, times):
    small, large, many = scratch / "small", scratch / "large", few * times
    write_archive(small, few)
    multiply(small, large, times)
    one, two = digitize(small, scratch / "one", 1), digitize(small, scratch / "two", 2)
    gain = one.total_s / two.total_s
    show(f"{few} files, one worker and two", f"{one.total_s:.1f} s, {two.total_s:.1f} s")
    show("Gain from the second, start-up included", f"{gain:.2f}", ">= 1.6", gain >= 1.6)

    digitize(small, scratch / "killed", 2, kill_after=few // 2)
    saved = len(list((scratch / "killed").rglob("[!.]*.nervetrace")))
    resumed, whole = digitize(small, scratch / "killed", 2), table(scratch / "two")
    same = table(scratch / "killed") == whole and saved < few
    show(f"Killed with {saved} of {few} saved, then resumed in", f"{resumed.total_s:.1f} s")
    show(
        "Its cohort table against an uninterrupted one", "the same" if same else "different", "the same", same
    )
    truth = {
        Path(row["file"]).with_suffix("").as_posix(): row["block_percent"]
        for row in rows(small / "truth.csv")
    }
    errors = [
        abs(float(row["block_deconvolution_percent"]) - float(truth[row["record"]])) for row in whole[0]
    ]
    show(
        f"Block against the truth, {len(errors)} pairs: mean, worst",
        f"{np.mean(errors):.1f}, {max(errors):.1f} points",
    )

    big = digitize(large, scratch / "many", 2)
    for name, unit, digits, before, after in (
        ("Time a file after start-up", "s", 3, two.steady_s, big.steady_s),
        ("Memory of the parent", "MB", 0, two.parent_mb, big.parent_mb),
        ("Memory of a worker", "MB", 0, two.worker_mb, big.worker_mb),
    ):
        figure = f"{before:.{digits}f} {unit}, {after:.{digits}f} {unit}"
        show(f"{name}, {few} and {many} files", figure, "within 15%", after <= 1.15 * before)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder:
        main(Path(folder), *((8, 3) if "--quick" in sys.argv else (100, 10)))
