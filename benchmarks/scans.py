"""Whole pictures read with no help, in every style: how right, how often silently wrong, and how fast.

If ``plotdigitizer`` is on the path, it is timed too. It needs an environment of its own, for its OpenCV.
"""

import argparse
import json
import shutil
import subprocess
import sys
import tempfile
import time
from contextlib import suppress
from pathlib import Path

import numpy as np
import psutil
from _pages import KINDS, make_case
from PIL import Image

from nervetrace.analysis._resample import at_standard_rate

WRONG_DB = 15
ARTEFACT = 4  # samples at 2048 Hz that are left out


def digitize(paths, *flags):
    """The JSON of each file, the seconds that all took, and the most megabytes in any process."""
    call = [sys.executable, "-m", "nervetrace", "digitize", *paths, "--json", *flags]
    peak = 0
    with (
        tempfile.TemporaryFile() as out,
        psutil.Popen(call, stdout=out, stderr=subprocess.DEVNULL) as process,
    ):
        start = time.perf_counter()
        while process.poll() is None:
            with suppress(psutil.Error):  # a process may end meanwhile
                peak = max(peak, *(each.memory_info().rss for each in (process, *process.children())))
            time.sleep(0.02)
        seconds = time.perf_counter() - start
        out.seek(0)
        lines = [json.loads(line) for line in out]
    return lines, seconds, peak / 1e6


def errors(case, record):
    """For each trace its SNR, and its errors of latency, amplitude and block. None if any was missed."""
    plots, rows = case.printout.plots, []
    found = [(len(it["traces"]), it["mv_per_div"], it["ms_per_div"]) for it in record["nerves"]]
    if found != [(len(plot.sites), plot.mv_per_div, plot.ms_per_div) for plot in plots]:
        return None
    for nerve, read in zip(case.nerves, record["nerves"], strict=True):
        blocks = {
            (it["distal"], it["proximal"]): it["block_percent"]["deconvolution"] for it in read["pairs"]
        }
        for site, (true, trace) in enumerate(zip(nerve.clean, read["traces"], strict=True)):
            mv = at_standard_rate(true, true.markers.onset_ms)[ARTEFACT:]
            mine = np.pad(trace["mv"] or [0], (0, mv.size + ARTEFACT))[ARTEFACT : ARTEFACT + mv.size]
            rows.append(
                [
                    10 * np.log10(np.sum(mv**2) / np.sum((mine - mv) ** 2)),
                    abs((trace["latency_ms"] or 0) - true.markers.onset_ms),
                    100 * abs((trace["amplitude_mv"] or 0) / true.mv.max() - 1),
                    abs((blocks.get((0, site)) or 0) - nerve.block_percent[site - 1]) if site else np.nan,
                ]
            )
    return np.array(rows)


def is_right(rows):
    return rows is not None and rows[:, 0].min() >= WRONG_DB and not (rows[:, 1:] > [0.6, 5, 15]).any()


def accuracy(folder, numbers):
    print("kind       files  right     ok  silently wrong     dB  latency ms  amplitude %  block points")
    everything = []
    for kind in (*KINDS, "all"):
        judged = everything
        if kind != "all":
            cases = [make_case(kind, number) for number in numbers]
            for case in cases:
                (folder / case.name).write_bytes(case.content)
            records = digitize([folder / case.name for case in cases])[0]
            judged = [(c.name, errors(c, it), it) for c, it in zip(cases, records, strict=True)]
            everything += judged
        right = np.array([is_right(rows) for _, rows, _ in judged])
        ok = np.array([record["status"] == "ok" for *_, record in judged])
        db, ms, size, block = np.nanmedian(np.vstack([rows for _, rows, _ in judged if rows is not None]), 0)
        print(
            f"{kind:10} {len(judged):5} {right.sum():6} {ok.sum():6} {(ok & ~right).sum():15} "
            f"{db:6.1f} {ms:11.2f} {size:12.1f} {block:13.1f}",
            flush=True,
        )
    for name, rows, record in everything:
        if not is_right(rows):
            print(f"  wrong: {name}, {record['status']}. {' '.join(record['messages'][:1])}")


def a_file(paths, *flags):
    """Seconds a file, less the start of the program."""
    few, many = (digitize(some, *flags) for some in (paths[:2], paths))
    return (many[1] - few[1]) / (len(paths) - 2), many[2]


def peer_seconds(path, case):
    """It is told where the axes are, and follows one curve."""
    height = case.printout.pixels.shape[0]
    corners = case.printout.corners_px(0)[[3, 2, 0]]
    call = ["plotdigitizer", path, *(f"-p{point}" for point in ("0,0", "1,0", "0,1"))]
    call += [f"-l{round(column)},{round(height - row)}" for row, column in corners]
    start = time.perf_counter()
    done = subprocess.run(call, capture_output=True, check=False, cwd=path.parent)
    return np.nan if done.returncode else time.perf_counter() - start


def speed(folder, numbers):
    cases = [make_case(kind, number) for kind in ("clean", "scan") for number in numbers]
    paths = [folder / case.name for case in cases]
    given = ["--no-text", "--mv-per-div", "5", "--ms-per-div", "5"]
    for name, flags in (("scales given and text off", given), ("unaided", [])):
        one, two = (a_file(paths, "--jobs", jobs, *flags)[0] for jobs in "12")
        print(f"A panel in a batch, {name}: {one:.2f} s on one core, {two:.2f} s on two")
    if shutil.which("plotdigitizer"):
        seconds = np.nanmedian(list(map(peer_seconds, paths, cases)))
        print(f"plotdigitizer, one curve of the same pictures, start-up included: {seconds:.2f} s")
    pages = [folder / make_case("page", number).name for number in numbers]
    seconds, megabytes = a_file(pages, "--jobs", "1")
    print(f"An A4 page at 300 dpi, of 2 to 6 panels, on one core: {seconds:.1f} s, {megabytes:.0f} MB")
    for zoom in (0.5, 1, 2):
        with Image.open(pages[0]) as page:
            page.resize(np.int_(np.multiply(page.size, zoom)).tolist()).save(folder / "zoomed.jpg")
        _, seconds, megabytes = digitize([folder / "zoomed.jpg"])
        print(f"One page at {300 * zoom:.0f} dpi, start-up included: {seconds:.1f} s, {megabytes:.0f} MB")
    start = time.perf_counter()
    subprocess.run([sys.executable, "-m", "nervetrace", "--help"], capture_output=True, check=True)
    print(f"nervetrace --help: {time.perf_counter() - start:.2f} s")


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=15, help="of each kind")
    parser.add_argument("--first", type=int, default=20_000, help="seed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        for measure in (accuracy, speed):
            measure(Path(scratch), range(options.first, options.first + options.files))
