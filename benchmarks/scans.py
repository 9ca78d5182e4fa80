"""Whole pictures read with no help, in every style: how right, and how often silently wrong."""

import argparse
import tempfile
from pathlib import Path

import numpy as np
from _command import digitize
from _pages import KINDS, make_case

from nervetrace.analysis._resample import at_standard_rate

WRONG_DB = 15
ARTEFACT = 4  # samples at 2048 Hz that are left out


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
            records = digitize([folder / case.name for case in cases]).records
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


if __name__ == "__main__":
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--files", type=int, default=15, help="of each kind")
    parser.add_argument("--first", type=int, default=20_000, help="seed")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as scratch:
        accuracy(Path(scratch), range(options.first, options.first + options.files))
