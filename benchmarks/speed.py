"""How fast pictures are read, beside ``plotdigitizer``, which follows one curve when it is given the axes.

That must be on the path, from an environment of its own because of its OpenCV. A shared computer's speed
wanders, so the two take turns, and each figure is the median of the rounds.
"""

import argparse
import shutil
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

import numpy as np
from _command import digitize
from _pages import make_case

from nervetrace.digitize._printout.report import random_report

FIRST = 20_000  # seed
REPORT = 105  # the seed of a report with two pages


def peer_seconds(path, case):
    height = case.printout.pixels.shape[0]
    corners = case.printout.corners_px(0)[[3, 2, 0]]
    call = ["plotdigitizer", path, *(f"-p{point}" for point in ("0,0", "1,0", "0,1"))]
    call += [f"-l{round(column)},{round(height - row)}" for row, column in corners]
    start = time.perf_counter()
    done = subprocess.run(call, capture_output=True, check=False, cwd=path.parent)
    return np.nan if done.returncode else time.perf_counter() - start


def written(folder, kinds, count):
    cases = [make_case(kind, FIRST + number) for number in range(count) for kind in kinds]
    for case in cases:
        (folder / case.name).write_bytes(case.content)
    return {folder / case.name: case for case in cases}


def main(folder, rounds):
    panels, pages = written(folder, ("clean", "scan"), 15), list(written(folder, ("page",), 5))
    report = random_report(REPORT)
    (folder / "report.pdf").write_bytes(report.content("scan", rng=REPORT))
    count = len(report.tests)
    works = {  # each with what its time is divided by, or None for the time from file to file
        "A panel in a batch, on one core": (panels, ["--jobs", "1"], None),
        "A panel in a batch, on two cores": (panels, ["--jobs", "2"], None),
        f"A panel of a scanned report of {count}, start-up included": ([folder / "report.pdf"], [], count),
        "An A4 page at 300 dpi in a batch, on one core": (pages, ["--jobs", "1"], None),
    }

    def peer():
        some = list(panels.items())[::3] if shutil.which("plotdigitizer") else []
        return np.nanmedian([peer_seconds(*each) for each in some]) if some else np.nan

    rows, peers = defaultdict(list), [peer()]
    for name, (paths, flags, shares) in list(works.items()) * rounds:
        run = digitize(paths, *flags)
        peers.append(peer())
        seconds = run.seconds / shares if shares else run.seconds_a_file
        rows[name].append((seconds, seconds / np.mean(peers[-2:]), run.megabytes))
    print(f"plotdigitizer, one curve, start-up included: {np.median(peers):.2f} s")
    for name, figures in rows.items():
        seconds, ratio, megabytes = np.median(figures, axis=0)
        print(f"{name}: {seconds:.2f} s, {ratio:.2f} times plotdigitizer, {megabytes:.0f} MB")
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "nervetrace", "--help"], capture_output=True, check=True)
    print(f"nervetrace --help: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--rounds", type=int, default=5)
    with tempfile.TemporaryDirectory() as scratch:
        main(Path(scratch), parser.parse_args().rounds)
