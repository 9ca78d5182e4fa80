"""An amplifier on Lab Streaming Layer. It runs the command that follows, and sends the known stream."""

import subprocess
import sys
import time

import known_streams as known
import numpy as np
import pylsl

mv, _, stimuli = known.stream(20_000, each=3, artefact_mv=0)
info = pylsl.StreamInfo("Amp", "EMG", 2, 20_000, "float32", "amp")
info.set_channel_labels(["Force", "EMG"])
info.set_channel_units(["N", "microvolts"])
signal = pylsl.StreamOutlet(info)
markers = pylsl.StreamOutlet(pylsl.StreamInfo("Stimulator", "Markers", 1, 0, "string", "stimulator"))
with subprocess.Popen(sys.argv[1:]) as command:
    while command.poll() is None and not (signal.have_consumers() and markers.have_consumers()):
        time.sleep(0.05)
    start, samples = pylsl.local_clock(), np.column_stack([0 * mv, 1000 * mv]).astype(np.float32)
    stamps = start + np.arange(mv.size) / 20_000
    sent = np.ones(mv.size, bool)
    sent[stimuli[1] + 100 : stimuli[1] + 103] = False
    for at in range(0, mv.size, 200):
        chunk = at + np.flatnonzero(sent[at : at + 200])
        time.sleep(max(0, stamps[chunk[-1]] - pylsl.local_clock()))
        signal.push_chunk(samples[chunk], list(stamps[chunk]))
        for number, stimulus in enumerate(stimuli):
            if at <= stimulus < at + 200:
                markers.push_sample([f"stim {20 + 5 * (number % 3)} mA"], stamps[stimulus])
sys.exit(command.returncode)
