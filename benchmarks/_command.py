"""Runs ``nervetrace digitize`` as a user would, and watches its time and memory."""

import json
import subprocess
import sys
import threading
import time
from contextlib import suppress
from dataclasses import dataclass

import psutil


@dataclass(frozen=True)
class Run:
    records: list[dict]
    seconds: float
    seconds_a_file: float  # from the second result to the last, by which time both workers have started
    megabytes: float  # the most in any one process


def digitize(paths, *flags):
    call = [sys.executable, "-m", "nervetrace", "digitize", *paths, "--json", *flags]
    start, peak = time.perf_counter(), [0]
    with psutil.Popen(call, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL) as process:
        threading.Thread(target=_watch, args=(process, peak), daemon=True).start()
        times, lines = zip(*((time.perf_counter(), line) for line in process.stdout), strict=True)
    pace = (times[-1] - times[1]) / (len(times) - 2) if len(times) > 2 else float("nan")
    return Run(list(map(json.loads, lines)), time.perf_counter() - start, pace, peak[0] / 1e6)


def _watch(process, peak):
    while process.returncode is None:
        with suppress(psutil.Error):  # a process may end meanwhile
            peak[0] = max(peak[0], *(each.memory_info().rss for each in (process, *process.children())))
        time.sleep(0.03)
