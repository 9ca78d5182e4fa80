"""Sensory tests, F waves, tests that are only in a table, and those that are kept as pictures."""

from dataclasses import replace

import numpy as np
import pytest
from known_studies import TIME_MS, drawn_site, ink_site, panel, read, signal_site, study, wave

from nervetrace.analysis import Cmap, Doubt, Origin, simulate_f_waves, simulate_sensory
from nervetrace.digitize import Printed, Scale, Split
from nervetrace.output import site_table, to_json, to_text
from nervetrace.study import Marker, Site, Study, Test, assess, edit

SNAP = simulate_sensory(latency_ms=2.8, amplitude_mv=0.02, rng=0)
SERIES = simulate_f_waves(latency_ms=28, persistence=0.8, rng=0)
SHORTEST_MS = min(filter(None, SERIES.latencies_ms))


def sensory(cmap=SNAP.cmap, **printed):
    on = panel(0.02, 2)
    return study(drawn_site("Wrist", cmap, on, 200, printed=Printed(**printed)), panel=on, kind="sensory")


def f_waves(sweeps=SERIES.sweeps, **printed):
    on = replace(panel(5, 6), split=Split((20, 180), Scale(0.5, Origin.READ)))
    sites = [drawn_site(None, sweep, on, 100 + 30 * number) for number, sweep in enumerate(sweeps)]
    return study(replace(sites[0], printed=Printed(**printed)), *sites[1:], panel=on, kind="f-wave")


def entry(document):
    return to_json("a", assess(document))["nerves"][0]


def codes(document):
    return [doubt.code for doubt in assess(document).doubts]


def test_a_sensory_response_has_its_latencies_amplitude_and_velocity_at_its_own_rate():
    document = sensory(distance_mm=140)
    (trace,) = entry(document)["traces"]
    assert (codes(document), entry(document)["test"], entry(document)["pairs"]) == ([], "sensory", [])
    assert trace["latency_ms"] == pytest.approx(SNAP.markers.onset_ms, abs=0.15)
    assert trace["amplitude_mv"] == pytest.approx(SNAP.amplitude_mv, rel=0.1)
    assert trace["velocity_m_s"] == pytest.approx(140 / trace["latency_ms"], abs=0.01)
    assert trace["area_mv_ms"] is trace["phases"] is None
    at_peak = trace["mv"][round(trace["peak_latency_ms"] * trace["rate_hz"] / 1000)]
    assert at_peak == pytest.approx(SNAP.amplitude_mv, rel=0.1)
    assert site_table(assess(document).tests[0]).rows[0].cells["amplitude_mv"].value == pytest.approx(
        20, rel=0.1
    )


@pytest.mark.parametrize(
    ("printed", "agrees"),
    [
        ({"latency_ms": 2.8, "peak_latency_ms": SNAP.markers.peak_ms, "amplitude_mv": 0.021}, True),
        ({"latency_ms": SNAP.markers.peak_ms}, True),  # its one column is the peak's
        ({"amplitude_mv": SNAP.peak_to_peak_mv}, True),
        ({"latency_ms": 1.4}, False),
        ({"peak_latency_ms": 2 * SNAP.markers.peak_ms}, False),
        ({"amplitude_mv": 0.01}, False),
        ({"amplitude_mv": 0}, False),
    ],
)
def test_a_sensory_response_is_checked_against_the_table(printed, agrees):
    assert codes(sensory(**printed)) == ([] if agrees else ["printed-conflict"])


def test_an_absent_sensory_response_is_doubted_only_if_the_trace_is_neither_flat_nor_said_to_be():
    flat = Cmap(np.zeros(400), 20_000)
    swell = replace(flat, mv=0.03 * np.clip(flat.time_ms - 4, 0, None))
    assert [codes(sensory(flat)), codes(sensory(swell, amplitude_mv=0))] == [[], []]
    assert entry(sensory(flat))["traces"][0]["amplitude_mv"] == 0
    assert codes(sensory(replace(flat, mv=0.03 * np.clip(flat.time_ms - 3, 0, 1.5)))) != []


def test_f_waves_at_a_split_gain_give_the_shortest_latency_and_the_persistence():
    found = entry(f_waves())
    assert found["f_latency_ms"] == pytest.approx(SHORTEST_MS, abs=0.5)
    assert (found["f_persistence_percent"], found["traces"][0]["amplitude_mv"]) == (80, None)
    assert "in 8 of 10 sweeps" in to_text("a", assess(f_waves()))
    assert codes(f_waves(f_latency_ms=SHORTEST_MS)) == []
    assert codes(f_waves(f_latency_ms=SHORTEST_MS + 3)) == ["printed-conflict"]


def test_a_person_marks_an_f_wave_that_was_not_found():
    quiet = [sweep for sweep, ms in zip(SERIES.sweeps, SERIES.latencies_ms, strict=True) if ms is None]
    assert codes(f_waves(quiet)) == ["no-f-wave"]
    marked = edit.set_marker(f_waves(quiet), 0, 1, "onset", 31)
    assert (codes(marked), entry(marked)["f_latency_ms"]) == ([], pytest.approx(31))


def test_a_nerve_that_is_only_in_a_table_keeps_its_printed_values():
    wrist = Site(name=read("Wrist"), printed=Printed(latency_ms=3.5, amplitude_mv=8))
    elbow = Site(name=read("Elbow"), printed=Printed(latency_ms=7.5, amplitude_mv=6, velocity_m_s=55))
    document = study(wrist, elbow, nerve="median")
    found = entry(document)
    assert codes(document) == []
    assert [(it["from_table"], it["latency_ms"], it["mv"], it["area_mv_ms"]) for it in found["traces"]] == [
        (True, 3.5, None, None),
        (True, 7.5, None, None),
    ]
    (pair,) = found["pairs"]
    assert (pair["velocity_m_s"], pair["segment_origin"]) == (55, "read")
    assert pair["block_percent"] == {"deconvolution": None, "landweber": None, "area": None, "amplitude": 25}


def test_microvolts_of_a_table_that_were_read_as_millivolts_are_doubted():
    assert codes(study(Site(printed=Printed(latency_ms=2.5, amplitude_mv=16.8)), kind="sensory")) == [
        "too-large"
    ]


def test_another_kind_of_test_is_named_and_causes_no_review_unless_it_is_all_there_is():
    doubtful = replace(panel(None, None), doubts=(Doubt("no-grid", "division", "No grid."),))
    needle = Test((ink_site(None, 3, 8, 150),), doubtful, kind="other", title="Needle EMG")
    both = Study(tests=(*study(signal_site("Wrist", 3)).tests, needle))
    motor, other = to_json("a", assess(both))["nerves"]
    assert (codes(both), other["title"], other.keys()) == ([], "Needle EMG", motor.keys())
    assert (other["traces"][0]["latency_ms"], other["traces"][0].keys()) == (None, motor["traces"][0].keys())
    assert codes(Study(tests=(needle,))) == ["nothing-measured"]
    assert "no-grid" in codes(edit.set_kind(both, 1, "motor"))


def test_a_proximal_response_that_the_table_calls_absent_is_complete_block_and_no_doubt():
    sites = ink_site("Wrist", 3, 8, 150), replace(ink_site("Elbow", 7, 0, 320), markers={})
    assert codes(study(*sites, panel=panel())) != []
    said = study(sites[0], replace(sites[1], printed=Printed(amplitude_mv=0)), panel=panel())
    assert (codes(said), entry(said)["pairs"][0]["block_percent"]["deconvolution"]) == ([], 100)


def test_a_printed_mark_that_is_not_on_the_peak_is_passed_over():
    site = signal_site("Wrist", 3, markers={"peak": Marker(Origin.READ, 10.5)})
    assert codes(study(site)) == []
    assert entry(study(site))["traces"][0]["amplitude_mv"] == pytest.approx(8, abs=0.05)


@pytest.mark.parametrize(
    ("origin", "printed_ms", "latency_ms", "doubted"),
    [(Origin.READ, 4, 4, False), (Origin.READ, 8, 2, True), (Origin.SET, 4, 2, True)],
)
def test_an_onset_mark_yields_only_to_a_table_that_the_wave_bears_out(
    origin, printed_ms, latency_ms, doubted
):
    site = drawn_site("Wrist", Cmap(wave(4, 8), 10_000), panel(), 200, printed=Printed(latency_ms=printed_ms))
    marked = edit.set_marker(study(site, panel=panel()), 0, 0, "onset", 2).tests[0].sites[0]
    marked = replace(marked, markers={"onset": replace(marked.markers["onset"], origin=origin)})
    document = study(marked, panel=panel())
    assert entry(document)["traces"][0]["latency_ms"] == pytest.approx(latency_ms, abs=0.3)
    assert ("printed-conflict" in codes(document)) == doubted


def test_a_ripple_before_the_printed_f_latency_is_no_f_wave_if_another_sweep_bears_the_table_out():
    early = simulate_f_waves(latency_ms=22, persistence=1, rng=1).sweeps[0]
    sweeps = [*SERIES.sweeps, early]
    assert entry(f_waves(sweeps))["f_latency_ms"] < SHORTEST_MS - 2
    settled = f_waves(sweeps, f_latency_ms=SHORTEST_MS)
    assert (codes(settled), entry(settled)["f_latency_ms"]) == ([], pytest.approx(SHORTEST_MS, abs=0.5))


def test_a_small_ripple_is_absent_where_the_table_says_so():
    ripple = simulate_sensory(latency_ms=2.8, amplitude_mv=0.004, rng=0).cmap
    assert entry(sensory(ripple))["traces"][0]["amplitude_mv"] == pytest.approx(0.004, rel=0.3)
    said = sensory(ripple, amplitude_mv=0)
    assert (codes(said), entry(said)["traces"][0]["amplitude_mv"]) == ([], 0)


def test_the_steps_of_an_inching_study_are_not_taken_for_sites_out_of_order():
    sites = [signal_site(None, 3 + 0.15 * step) for step in range(6)]
    assert codes(study(*sites)) == []
    assert codes(study(*sites[:2])) == ["proximal-first"]


def test_an_artefact_s_tail_under_the_peak_is_doubted_until_a_person_sets_the_baseline():
    rising = Cmap(wave(3, 4) + 2 * (np.exp(-3 / 4) - np.exp(-TIME_MS / 4)), 10_000)
    document = study(drawn_site("Wrist", rising, panel(), 200), panel=panel())
    assert codes(document) == ["artefact-tail"]
    assert codes(edit.set_baseline(document, 0, 0, (197, 30))) == []
