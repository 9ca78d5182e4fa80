"""Takes the screenshots of the docs from the real window. Run it on a screen, or under xvfb-run."""

import os
import shutil
import tempfile
import time
from pathlib import Path

from qtpy.QtWidgets import QApplication

from nervetrace.acquisition._sources.simulated import RAMP_MA
from nervetrace.napari_plugin._procedure import Step
from nervetrace.napari_plugin._recorder.dock import RecorderWidget
from nervetrace.napari_plugin._review import sample_path
from nervetrace.napari_plugin._window import open_window

IMAGES = Path(__file__).parent / "images"


def take(scratch):
    bench = open_window()
    window = bench.window()
    window.showNormal()
    window.setGeometry(0, 0, 1366, 768)
    bench.footer.reviewer.setText("Reader 1")

    def settle():
        for _ in range(5):
            while bench.review.busy or bench.review.unread:
                QApplication.processEvents()
                time.sleep(0.05)
            bench.session.computing.wait()
            time.sleep(0.1)
            QApplication.processEvents()

    def save(name):
        settle()
        window.grab().save(str(IMAGES / f"{name}.png"), quality=0)

    def visit(name):
        bench.review.visit(next(entry for entry in bench.review.queue.entries if entry.path.stem == name))
        settle()

    folder = scratch / "reports"
    folder.mkdir()
    for name in ("healthy", "block", "dispersion"):
        shutil.copy(sample_path(name), folder)

    bench.viewer.theme = "dark"
    bench.review.open([Path(shutil.copy(sample_path("report"), scratch))])
    save("examination")
    bench.open_test([result.title for result in bench.session.results.tests].index("Left ulnar nerve"))
    save("workbench")

    bench.viewer.theme = "light"
    bench.review.open([folder])
    settle()
    visit("healthy")
    bench.footer.accept.click()
    visit("dispersion")
    bench.tabs.setCurrentWidget(bench.plots)
    bench.plots.buttons["Reconstruction"].click()
    save("review")

    bench.review.open([folder / "block.png"])
    settle()
    bench.open_step(Step.VOLTAGE)
    bench.procedure.click(tuple(bench.procedure.panel.mapping.to_px((1, 7))))
    save("steps")

    bench.viewer.theme = "dark"
    bench.toolbar.recorder_wanted.emit()
    recorder = window.findChild(RecorderWidget)
    examination = recorder.visit.begin(scratch / "visit.nervetrace")
    examination.choose_nerve("median", "right")
    recorder.visit.connect("simulated")
    for site, segment_mm in (("Wrist", None), ("Elbow", 170)):
        examination.choose_site(site)
        examination.set_length(segment_mm, from_electrode=False)
        while not examination.recording or len(examination.recording.sweeps) < len(RAMP_MA):
            settle()
    save("recorder")
    recorder.visit.finish()
    bench.viewer.close()


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["NERVETRACE_HOME"]:
        take(Path(os.environ["NERVETRACE_HOME"]))
