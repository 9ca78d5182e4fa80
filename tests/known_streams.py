"""A running signal whose latencies and block are known by construction, and emulators that send it."""

import os
import shutil
import subprocess
from functools import cache

import numpy as np
import pytest

WRIST_MS, ELBOW_MS, BLOCK_PERCENT, PEAK_MV = 3.5, 7.5, 40, 6.0
EVERY_S = 0.25


def response(time_ms, onset_ms=WRIST_MS, peak_mv=PEAK_MV):
    age = np.clip(time_ms - onset_ms, 0, 12)
    wave = np.sin(2 * np.pi * age / 12) * np.exp(-age / 8)
    return peak_mv * wave / 0.7065  # the curve's own peak


def artefact(time_ms, size_mv=4.0, decay_ms=0.5):
    tail = -0.4 * np.exp(-np.maximum(time_ms - 0.2, 0) / decay_ms)
    return size_mv * np.select([time_ms < -1e-9, time_ms < 0.2], [0, 1], tail)


def stream(rate_hz=10_000, each=2, noise_mv=0.01, lead_s=0.5, artefact_mv=4.0):
    """The signal in mV, its trigger, and each stimulus's sample: `each` at the wrist, then at the elbow."""
    stimuli = [round((lead_s + EVERY_S * n) * rate_hz) + n for n in range(2 * each)]
    count = stimuli[-1] + round(0.5 * rate_hz)
    mv, trigger = np.random.default_rng(0).normal(0, noise_mv, count), np.zeros(count)
    for n, at in enumerate(stimuli):
        time_ms = (np.arange(count) - at) * 1000 / rate_hz
        site = (WRIST_MS, PEAK_MV) if n < each else (ELBOW_MS, PEAK_MV * (1 - BLOCK_PERCENT / 100))
        mv += response(time_ms, *site) + artefact(time_ms, artefact_mv)
        trigger[(time_ms >= 0) & (time_ms < 1)] = 5
    return mv, trigger, stimuli


def assert_truth(record, *, calibrated=True):
    """Check one line of JSON against the stream."""
    (nerve,) = record["nerves"]
    assert [trace["latency_ms"] for trace in nerve["traces"]] == pytest.approx([WRIST_MS, ELBOW_MS], abs=0.2)
    assert nerve["pairs"][0]["block_percent"]["deconvolution"] == pytest.approx(BLOCK_PERCENT, abs=2)
    wrist = nerve["traces"][0]
    assert wrist["amplitude_mv"] == (pytest.approx(PEAK_MV, rel=0.03) if calibrated else None)
    assert (wrist["mv"] is not None) == calibrated


def spiker_frames(counts):
    """The bytes of each frame. `counts` has a column for each channel."""
    pairs = np.stack([counts >> 7, counts & 0x7F], axis=-1).reshape(len(counts), -1)
    pairs[:, 0] |= 0x80
    return [bytes(row) for row in pairs.astype(np.uint8)]


def spiker_message(text):
    return b"\xff\xff\x01\x01\x80\xff" + text + b"\xff\xff\x01\x01\x81\xff"


@cache
def own_network():
    """What to put before a command so that it has only a loopback of its own, where that can be done."""
    prefix = ["unshare", "-rn", "sh", "-c", 'ip link set lo up && exec "$@"', "sh"]
    works = os.name == "posix" and shutil.which("unshare")
    return prefix if works and not subprocess.run([*prefix, "true"], capture_output=True).returncode else []
