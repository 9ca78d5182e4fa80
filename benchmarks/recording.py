"""Four channels at 50 kHz from an LSL outlet on this computer: loss, memory, load, and the wait for a sweep.

The first part takes ten minutes, unless a number of seconds is given. The second needs a screen or Xvfb.
"""

import itertools
import os
import shutil
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import psutil
import pylsl

from nervetrace._terminal.console import Console
from nervetrace.acquisition._recorder import Recorder
from nervetrace.analysis._simulate import Recorder as Sampling, simulate_nerve
from nervetrace.napari_plugin._screen import has_screen
from nervetrace.study._live import LiveStudy

# It is read when pylsl is first used, and keeps the search for streams off the network.
os.environ["LSLAPICFG"] = str(Path(__file__).parents[1] / "tests/lsl_api.cfg")
RATE_HZ, CHUNK, EVERY_S, SWEEP_S = 50_000, 250, 2, 0.06
SOURCE = "lsl:Benchmark"


def amplifier():
    """A stimulus comes whenever the clock shows a multiple of EVERY_S."""
    info = pylsl.StreamInfo("Benchmark", "EMG", 4, RATE_HZ, "float32", "benchmark")
    info.set_channel_labels(["EMG", "Trigger", "Force", "Spare"])
    info.set_channel_units(["millivolts"] * 4)
    outlet = pylsl.StreamOutlet(info)
    period = np.random.default_rng(0).normal(0, 0.01, (EVERY_S * RATE_HZ, 4)).astype(np.float32)
    response = simulate_nerve(recorder=Sampling(rate_hz=RATE_HZ, artefact_mv=3), rng=0).cmaps[0].mv
    period[: response.size, 0] += response
    period[:50, 1] += 5
    for at in itertools.count(int(pylsl.local_clock() * RATE_HZ / CHUNK) * CHUNK, CHUNK):
        last_s = (at + CHUNK - 1) / RATE_HZ
        time.sleep(max(0, last_s - pylsl.local_clock()))
        outlet.push_chunk(period[at % len(period) :][:CHUNK], last_s)


def endure(folder, seconds):
    """As `nervetrace record` does it."""
    examination, process = LiveStudy(folder / "long.nervetrace"), psutil.Process()
    recorder = Recorder(SOURCE, examination)
    console, megabytes = Console(recorder, lambda _: None), []
    recorder.start()
    start = time.monotonic(), time.process_time()
    while recorder.running and recorder.seconds < seconds:
        time.sleep(0.05)
        console.update()
        megabytes.append(process.memory_info().rss / 1e6)
    recorder.stop()
    load = (time.process_time() - start[1]) / (time.monotonic() - start[0])
    sweeps, sweeper = examination.recording.sweeps, recorder.sweeper
    alike = sum(np.array_equal(sweep.raw, sweeps[-1].raw) for sweep in sweeps)
    print(f"{recorder.seconds:.0f} s, {sweeper.count} samples a channel, {sweeper.lost} lost (target 0)")
    print(f"{len(sweeps)} sweeps, of which {alike} match to the sample")
    print(
        f"Memory: {megabytes[len(megabytes) // 10]:.0f} MB after a tenth, {megabytes[-1]:.0f} MB at the end"
    )
    print(f"The raw sweeps: {sum(sweep.raw.nbytes for sweep in sweeps) / 1e6:.0f} MB")
    print(f"Load: {load:.2f} of a core (target 0.5)", flush=True)
    examination.abandon()


def watch(count=30):
    from qtpy.QtWidgets import QApplication

    from nervetrace.napari_plugin._recorder.dock import RecorderWidget
    from nervetrace.napari_plugin._window import open_window

    bench = open_window()
    bench.toolbar.recorder_wanted.emit()
    widget, waits = bench.window().findChild(RecorderWidget), {}
    listed = widget.sweeps.refresh  # it is called as soon as the sweep has been painted

    def painted(palette):
        if recording := widget.visit.examination.recording:
            waits.setdefault(len(recording.sweeps), 1000 * (pylsl.local_clock() % EVERY_S - SWEEP_S))
        listed(palette)

    while widget.sources.source.currentText() != SOURCE:  # an examiner connects once the search has found it
        QApplication.processEvents()
        time.sleep(0.01)
    with tempfile.TemporaryDirectory() as folder:
        widget.sweeps.refresh = painted
        widget.visit.begin(Path(folder) / "watched.nervetrace")
        widget.visit.connect(SOURCE)
        start = time.monotonic(), time.process_time()
        while len(waits) < count and widget.visit.listening:
            QApplication.processEvents()
            time.sleep(0.002)
        load = (time.process_time() - start[1]) / (time.monotonic() - start[0])
        widget.visit.finish()
    waits = list(waits.values())
    print(f"Sweep's end to screen: median {np.median(waits):.0f} ms, most {max(waits):.0f} (target 100)")
    print(f"Load with the window: {load:.2f} of a core")


def main():
    with subprocess.Popen([sys.executable, __file__, "amplifier"]) as outlet:
        try:
            with tempfile.TemporaryDirectory() as folder:
                endure(Path(folder), float(sys.argv[1]) if sys.argv[1:] else 600)
            screen = [] if has_screen() or not shutil.which("xvfb-run") else ["xvfb-run", "-a"]
            subprocess.run([*screen, sys.executable, __file__, "watch"], check=True)
        finally:
            outlet.terminate()


if __name__ == "__main__":
    {"amplifier": amplifier, "watch": watch}.get(sys.argv[-1], main)()
