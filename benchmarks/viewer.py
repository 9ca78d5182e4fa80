"""Time from an edit to its results, in the real window, on the sample of block (three traces).

It is the CPU time of the window's thread, from the edit until the tables and layers hold the new numbers.
Painting follows. It depends on the graphics card, so it is given apart.
"""

import os
import tempfile
import time
from pathlib import Path

import numpy as np

from nervetrace.digitize._signal import to_px
from nervetrace.napari_plugin._screen import has_screen
from nervetrace.output import retraced
from nervetrace.study import edit

REPEATS = 5
TARGET_MS = 150


def edits(test):
    panel, trace = test.panel, test.sites[1].trace

    def at(ms, mv=0.0):
        return edit.as_point(to_px(panel, trace, ms, mv))

    def resize(study, index, share):
        corner = panel.mapping.to_px((panel.mapping.rows, panel.mapping.columns * (1 + share)))
        return retraced(edit.resize_frame(study, index, 2, edit.as_point(corner)), index)

    return {
        "type a length": lambda n: (edit.set_segment, 0, 1, 201 + n),
        "type a scale": lambda n: (lambda study, index: edit.set_scales(study, index, mv_per_div=6 + n),),
        "drag a marker": lambda n: (edit.place_marker, 1, "onset", at(6.8 + n / 50)),
        "drag a baseline": lambda n: (edit.set_baseline, 1, at(0, (n + 1) / 100)),
        "drag time zero": lambda n: (edit.set_time_zero, at((n + 1) / 100)),
        "resize the frame, and trace it again": lambda n: (resize, 0.03 + n / 2000),
        "exclude an artefact": lambda n: (edit.exclude_artefact, 1, 20 + n / 10, 23),
        "pin a trace": lambda n: (edit.pin, 1, at(20 + n / 10, 1)),
        "erase ink": lambda n: (edit.erase, [at(22 + n / 10), at(23 + n / 10)], 6),
    }


def main():
    if not has_screen():
        print("There is no screen, so the viewer was not measured. Run this under xvfb-run.")
        return
    from qtpy.QtWidgets import QApplication

    from nervetrace.napari_plugin._review import sample_path
    from nervetrace.napari_plugin._window import open_window
    from nervetrace.study._open import open_file

    bench = open_window()
    session = bench.session

    def timed(act, *arguments):
        start = time.thread_time()
        if act(*arguments) is False:
            raise SystemExit(bench.strip.message.text())
        done = time.thread_time()
        QApplication.processEvents()
        painted = time.thread_time()
        session.computing.wait()
        QApplication.processEvents()
        return 1000 * (done - start), 1000 * (painted - done)

    session.show(open_file(sample_path("block")), Path(os.environ["NERVETRACE_HOME"], "block.nervetrace"))
    undoing, painting = [], []
    for name, change in edits(session.study.tests[0]).items():
        times = []
        for repeat in range(REPEATS):
            times.append(timed(session.edit_test, *change(repeat)))
            undoing.append(timed(session.undo)[0])
        painting += [paint for _, paint in times]
        print(f"{name}: median {np.median(times, axis=0)[0]:.0f} ms (target about {TARGET_MS})")
    print(f"undo: median {np.median(undoing):.0f} ms (target about {TARGET_MS})")
    print(f"painting afterwards: median {np.median(painting):.0f} ms")
    bench.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NERVETRACE_HOME"]:
        main()
