import json
from dataclasses import replace

import numpy as np
import pytest
from known_studies import TIME_MS, ink_site, panel, signal_site, study, wave

from nervetrace.analysis._cmap import Cmap, Markers
from nervetrace.analysis._errors import InputError
from nervetrace.analysis._origin import Origin, Sourced
from nervetrace.digitize._model import Printed
from nervetrace.output._json import to_json
from nervetrace.output._text import to_text
from nervetrace.study import Marker, Options, apply_options, open_file
from nervetrace.study._model import Site, Study, Verdict
from nervetrace.study._results import assess


def pairs_of(document):
    return {(pair.distal, pair.proximal): pair for pair in assess(document).tests[0].pairs}


def test_a_block_is_located_in_its_segment():
    sites = signal_site("Wrist", 3), signal_site("Below elbow", 7), signal_site("Above elbow", 9, 2)
    blocks = {ends: pair.block.percent for ends, pair in pairs_of(study(*sites)).items()}
    assert blocks == pytest.approx({(0, 1): 0, (0, 2): 75, (1, 2): 75}, abs=2)


@pytest.mark.parametrize("names", [("Gomito", "Polso"), (None, None), ("B", "A")])
def test_the_distal_site_may_be_at_the_bottom(names):
    document = study(signal_site(names[0], 7, 4), signal_site(names[1], 3, 8))
    assert pairs_of(document)[1, 0].block.percent == pytest.approx(50, abs=2)
    assert assess(document).status == "ok"


def test_names_that_contradict_the_latencies_need_review():
    results = assess(study(signal_site("Wrist", 7), signal_site("Elbow", 3)))
    assert results.status == "review"
    assert "starts no later than the distal" in results.messages[0]


def test_an_absent_proximal_response_is_complete_block_and_needs_review():
    document = study(signal_site("Wrist", 3), signal_site("Elbow", 7, 0))
    record = to_json("a", assess(document, landweber=True))
    assert record["status"] == "review"
    assert record["nerves"][0]["traces"][1]["amplitude_mv"] == 0
    assert record["nerves"][0]["traces"][1]["latency_ms"] is None
    assert record["nerves"][0]["pairs"][0]["block_percent"]["deconvolution"] == 100
    json.dumps(record, allow_nan=False)


@pytest.mark.parametrize("options", [Options(distances_mm=(80, 300, 400)), Options(segments_mm=(220, 100))])
def test_distances_and_segments_give_the_same_velocities(options):
    document = apply_options(study(signal_site(None, 9), signal_site(None, 7), signal_site(None, 3)), options)
    velocities = {ends: pair.velocity_m_s for ends, pair in pairs_of(document).items()}
    assert velocities == pytest.approx({(2, 1): 55, (2, 0): 320 / 6, (1, 0): 50})


def test_standard_distances_are_marked_as_assumed_and_need_no_review():
    document = study(signal_site("Wrist", 3), signal_site("Elbow", 7), nerve="median")
    assert pairs_of(document)[0, 1].length_mm == Sourced(170, Origin.ASSUMED)
    assert assess(document).status == "ok"
    assert "170 assumed" in to_text("a", assess(document))


@pytest.mark.parametrize("names", [("Palm", "Wrist"), (None, None)])
def test_a_short_segment_is_not_given_the_forearms_length(names):
    document = study(signal_site(names[0], 2), signal_site(names[1], 3.5), nerve="median")
    assert pairs_of(document)[0, 1].velocity_m_s is None


def test_a_typed_distance_overrules_a_printed_one():
    document = study(signal_site("Wrist", 3), signal_site("Elbow", 7, printed=Printed(segment_mm=200)))
    assert pairs_of(document)[0, 1].length_mm == Sourced(200, Origin.READ)
    typed = apply_options(document, Options(distances_mm=(80, 320)))
    assert pairs_of(typed)[0, 1].length_mm == Sourced(240, Origin.SET)


def test_centimetres_typed_as_millimetres_need_review():
    document = apply_options(
        study(signal_site("Wrist", 3), signal_site("Elbow", 7)), Options(segments_mm=(22,))
    )
    assert "implausible" in assess(document).messages[0]


@pytest.mark.parametrize(
    ("printed", "status"),
    [
        (Printed(latency_ms=3.1, amplitude_mv=8.2), "ok"),
        (Printed(amplitude_mv=15.8), "ok"),  # peak to peak
        (Printed(latency_ms=1.8), "review"),
        (Printed(amplitude_mv=3.2), "review"),
    ],
)
def test_the_printed_table_checks_the_tracing_and_never_replaces_it(printed, status):
    results = assess(study(ink_site("Wrist", 3, 8, 150, printed=printed), panel=panel()))
    site = results.tests[0].sites[0]
    assert results.status == status
    assert (site.latency_ms, site.amplitude_mv) == pytest.approx((3, 8), abs=0.02)


def test_without_a_scale_there_is_a_question_and_no_number():
    document = study(ink_site(None, 7, 4, 150), ink_site(None, 3, 8, 320), panel=panel(mv_per_div=None))
    record = to_json("a", assess(document))
    nerve = record["nerves"][0]
    assert record["status"] == "review"
    assert len(record["messages"]) == 1
    assert "--mv-per-div" in record["messages"][0]
    assert nerve["mv_per_div"] is None
    assert [(trace["mv"], trace["amplitude_mv"]) for trace in nerve["traces"]] == [(None, None)] * 2
    assert (nerve["pairs"][0]["distal"], nerve["pairs"][0]["block_percent"]["deconvolution"]) == (1, None)

    results = assess(apply_options(document, Options(mv_per_div=10)))
    assert results.status == "ok"
    assert results.tests[0].sites[1].amplitude_mv == pytest.approx(16, abs=0.05)


def test_a_flag_that_contradicts_the_page_is_used_and_questioned():
    results = assess(apply_options(study(ink_site(None, 3, 8, 150), panel=panel()), Options(mv_per_div=2)))
    assert results.tests[0].sites[0].amplitude_mv == pytest.approx(3.2, abs=0.02)
    assert "5 mV/div, not 2" in results.messages[0]


def test_distances_on_a_page_of_several_nerves_need_the_nerve():
    sites = signal_site("Wrist", 3), signal_site("Elbow", 7)
    page = Study(tests=study(*sites, nerve="median").tests + study(*sites, nerve="ulnar").tests)
    with pytest.raises(InputError, match="--nerve"):
        apply_options(page, Options(distances_mm=(80, 300)))
    median, ulnar = assess(apply_options(page, Options(nerve="Ulnare", distances_mm=(80, 300)))).tests
    assert median.pairs[0].length_mm.origin is Origin.ASSUMED
    assert ulnar.pairs[0].velocity_m_s == pytest.approx(55)


def test_a_set_marker_and_an_excluded_artefact_change_the_measurements():
    site = signal_site("Wrist", 3)
    spiked = np.where(np.abs(site.signal.time_ms - 30) < 1, 20, site.signal.mv)
    site = replace(
        site, signal=Cmap(spiked, 10_000, baseline_mv=0.0), markers={"onset": Marker(Origin.SET, 2.5)}
    )
    before, after = (
        assess(study(replace(site, artefacts_ms=cut))).tests[0].sites[0] for cut in ((), ((28, 32),))
    )
    assert before.amplitude_mv > 19
    assert (after.latency_ms, after.amplitude_mv) == pytest.approx((2.5, 8), abs=0.02)


def test_accepting_settles_doubts_until_an_upgrade_changes_a_number():
    document = study(signal_site("Wrist", 3), signal_site("Elbow", 7, 0))
    verdict = Verdict("accepted", "AB", "2026-01-02T03:04:05+00:00", "0.0.1", assess(document).numbers)
    assert assess(replace(document, verdict=verdict)).status == "ok"

    older = replace(verdict, numbers=verdict.numbers | {"panel 1, trace 1, amplitude_mv": 7.5})
    results = assess(replace(document, verdict=older))
    assert results.status == "review"
    assert "was 7.50 when it was accepted with nervetrace 0.0.1, and is now 8.00" in results.messages[0]


def test_a_name_cannot_steer_the_terminal():
    text = to_text("a\x1b[2J.csv", assess(study(signal_site("Wrist\x1b[31m", 3))))
    assert "\x1b" not in text
    assert "Wrist" in text


def lopsided(latency_ms):
    """8 mV up, then 4 mV down."""
    mv = wave(latency_ms, 8)
    return np.maximum(mv, mv / 2)


def test_inverted_responses_need_review_but_an_initial_dip_does_not():
    def assessed(shape):
        return assess(study(*(Site(signal=Cmap(shape(ms), 10_000)) for ms in (3, 7))))

    assert "measured to the upward peak" in assessed(lambda ms: -lopsided(ms)).messages[0]
    assert assessed(lambda ms: lopsided(ms + 5) + np.minimum(wave(ms, -2), 0)).status == "ok"


@pytest.mark.parametrize(
    ("rows", "mv", "message"),
    [
        (slice(None), lopsided(3), None),
        (slice(15, None), lopsided(3), None),
        (slice(45, None), lopsided(3), "start at 4.5 ms"),
        (slice(None), np.minimum(lopsided(3), 6), "clipped"),
        (slice(None), np.maximum(lopsided(3), -2), "clipped"),
        (slice(None), lopsided(3) / 1000, "too small for a muscle"),
        (slice(None, None, 20), lopsided(3), "500 Hz"),
    ],
)
def test_a_table_that_is_unfit_to_measure_needs_review(tmp_path, rows, mv, message):
    table = np.column_stack([TIME_MS, mv])[rows]
    np.savetxt(tmp_path / "a.csv", table, "%.6f", ",", header="time_ms,wrist_mV", comments="")
    results = assess(open_file(tmp_path / "a.csv"))
    assert results.status == ("review" if message else "ok")
    assert (message or "") in " ".join(results.messages)
    assert results.tests[0].sites[0].cmap.clipped == (message == "clipped")


@pytest.mark.parametrize(
    ("markers", "message"),
    [
        (Markers(peak_ms=5, end_ms=8), None),
        (Markers(peak_ms=1), "peak at 1.0 ms is not after the onset"),
        (Markers(peak_ms=10.5), "not on an upward peak"),
        (Markers(peak_ms=3.3), "not on an upward peak"),
        (Markers(onset_ms=6.5), "onset"),
        (Markers(crossing_ms=4), "crossing at 4.0 ms is not after the peak"),
        (Markers(trough_ms=4), "trough at 4.0 ms is not after the peak"),
        (Markers(end_ms=4), "end at 4.0 ms is not after the peak"),
    ],
)
def test_markers_out_of_order_need_review(markers, message):
    results = assess(
        study(
            signal_site(
                "Wrist", 3, markers={k[:-3]: Marker(Origin.SET, ms) for k, ms in vars(markers).items() if ms}
            )
        )
    )
    assert results.status == ("review" if message else "ok")
    assert (message or "") in " ".join(results.messages)


@pytest.mark.parametrize(("onset_ms", "doubted"), [(3.1, False), (4.8, True)])
def test_an_onset_high_on_the_wave_needs_review(onset_ms, doubted):
    site = Site(signal=Cmap(wave(3, 8.0), 10_000, 0, Markers(onset_ms=onset_ms), 0.0))
    results = assess(study(site))
    assert results.status == ("review" if doubted else "ok")
    assert ("far from the baseline" in " ".join(results.messages)) == doubted
