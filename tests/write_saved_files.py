"""Writes tests/data/format-N/ for the present format. Run it until that format is released, and never after.

python tests/write_saved_files.py
"""

import shutil
from dataclasses import replace
from pathlib import Path

from nervetrace.analysis import Doubt, Origin, Sourced
from nervetrace.digitize import EDITION, Printed
from nervetrace.study import LiveStudy, Site, Test, edit, load, open_file, save
from nervetrace.study._stored import FORMAT_VERSION

DATA = Path(__file__).parent / "data"
FIRST, PRESENT = DATA / "format-1", DATA / f"format-{FORMAT_VERSION}"


def examination():
    """Two files, and five tests: two on one plot, one of signals, one only in a table, and needle EMG."""
    scan, signals = (load(FIRST / f"{name}.nervetrace") for name in ("scan", "signals"))
    (motor,) = scan.tests
    at = motor.panel.mapping.to_px
    printed = Printed(latency_ms=2.6, peak_latency_ms=3.4, amplitude_mv=0.012, distance_mm=140)
    sural = Test((Site(printed=printed),), nerve=Sourced("sural", Origin.READ), kind="sensory")
    doubt = Doubt("unsure-kind", "kind", "This may be a motor test.", (edit.as_point(at((1, 1))),))
    needle = Test(kind="other", title="Needle EMG", doubts=(doubt,))
    motor = replace(motor, sites=(*motor.sites, motor.sites[0]))
    study = replace(scan, sources=scan.sources + signals.sources, edition=EDITION)
    study = replace(study, tests=(motor, *signals.tests, sural, needle))
    study = edit.set_muscle(edit.split_test(study, 0, [2]), 1, "FDI")
    study = edit.set_sweep_speed(edit.set_gain(study, 1, 0, 2), 1, 0, 3)
    study = edit.measure_division(study, 0, 0, at((1, 2)), at((5, 2)), 4)
    study = edit.split_gain(study, 0, at((4, 9.5)), 0.5)
    study = edit.set_marker(study, 2, 0, "onset", 3.4)
    study = edit.annotate(study, age_years=61, sex="female", height_cm=168)
    return edit.decide(study, "accepted", "Reader 1")


def record():
    """The sweeps of format 1 once more, through a journal into a study."""
    (test,) = open_file(FIRST / "recording.nervetrace").tests
    live = LiveStudy(PRESENT / "recording.nervetrace")
    live.choose_nerve("median", "left")
    for site in test.sites:
        live.choose_site(site.name.value)
        for sweep in site.recording.sweeps:
            live.add(sweep, site.recording)
    live.set_length(220, from_electrode=False)
    shutil.copy(PRESENT / "recording.nervetrace-journal", PRESENT / "interrupted.nervetrace-journal")
    live.finish()


if __name__ == "__main__":
    shutil.rmtree(PRESENT, ignore_errors=True)
    save(examination(), PRESENT / "examination.nervetrace")
    record()
