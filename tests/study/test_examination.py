"""The examiner's edits, and the journal behind them."""

import errno
import os
from dataclasses import replace

import known_streams as known
import numpy as np
import pytest

from nervetrace.acquisition import _journal as journal
from nervetrace.acquisition._recording import Recording, Sweep
from nervetrace.analysis._errors import InputError
from nervetrace.output._readout import block_lines
from nervetrace.study import edit
from nervetrace.study._file import load, recover, save
from nervetrace.study._live import LiveStudy
from nervetrace.study._model import Notes
from nervetrace.study._results import assess

TIME_MS = np.arange(-80, 121) / 2
DEVICE = Recording((), 1.0, device="amplifier")


@pytest.fixture
def exam(tmp_path):
    examination = LiveStudy(tmp_path / "a.nervetrace")
    examination.choose_nerve("median", "left")
    yield examination
    examination.abandon()


def stimulate(exam, *peaks_and_strengths, onset_ms=3.5, device=DEVICE):
    for peak_mv, strength in peaks_and_strengths:
        exam.add(Sweep(known.response(TIME_MS, onset_ms, peak_mv), 2000, -40, strength), device)


def counts(document):
    return {site.name.value: len(site.recording.sweeps) for site in document.tests[0].sites}


def on_disk(exam):
    return recover(exam.path.with_suffix(journal.JOURNAL_SUFFIX).read_bytes(), "")


def test_block_comes_with_a_warning_until_the_proximal_response_stops_growing(exam):
    stimulate(exam, (6, 20), (6, 25))
    exam.choose_site("elbow")
    exam.set_length(220, from_electrode=False)
    stimulate(exam, (0, 5), onset_ms=7.5)
    assert block_lines(assess(exam.study).tests[0]) == []
    stimulate(exam, (1, 10), (3, 20), onset_ms=7.5)
    (line,) = block_lines(assess(exam.study).tests[0])
    assert "block 50%" in line
    assert line.endswith("55 m/s. UNSURE: the response at Elbow was still growing")
    stimulate(exam, (6, 30), (6, 40), onset_ms=7.5)
    results = assess(exam.study)
    assert results.status == "ok"
    assert results.tests[0].pairs[0].block.percent == pytest.approx(0, abs=1)


def test_a_nerve_that_is_named_after_the_first_sweep_gives_the_site_its_name(exam):
    exam.choose_nerve(None)
    stimulate(exam, (1, 10))
    exam.choose_nerve("median")
    stimulate(exam, (3, 20))
    assert (exam.place.site, counts(exam.study), counts(on_disk(exam))) == ("Wrist", *[{"Wrist": 2}] * 2)


def test_sweeps_given_to_the_wrong_site_are_noticed_and_can_be_moved(exam):
    stimulate(exam, (6, None), (6, None))
    stimulate(exam, (5, None), (5, None), onset_ms=7.5)
    assert "another site" in " ".join(assess(exam.study).messages)
    exam.move_sweeps([2, 3], "elbow")
    assert counts(on_disk(exam)) == {"Wrist": 2, "Elbow": 2}
    assert assess(exam.study).status == "ok"


def test_undo_takes_back_edits_and_settings_but_no_sweep(exam):
    stimulate(exam, (6, None), (6, None))
    exam.edit_site(edit.set_marker, "onset", 3.0)
    exam.configure(gain=2.0)
    exam.move_sweeps([1], "elbow")
    exam.undo()
    assert (counts(on_disk(exam)), exam.place.site) == ({"Wrist": 2}, "Wrist")
    exam.undo()
    (site,) = assess(exam.study).tests[0].sites
    assert (exam.settings.gain, site.latency_ms, site.amplitude_mv) == (None, 3.0, pytest.approx(6, rel=0.05))
    exam.redo()
    stimulate(exam, (6, None))
    exam.undo()
    assert (counts(on_disk(exam)), exam.settings.gain) == ({"Wrist": 3}, 2.0)


def test_undo_leaves_the_examiner_at_the_site_that_they_went_on_to(exam):
    stimulate(exam, (6, None))
    exam.annotate(code="A")
    exam.choose_site("elbow")
    exam.undo()
    assert (exam.study.subject.code, exam.place.site) == ("", "Elbow")


def test_an_uncalibrated_nerve_keeps_its_block_and_gains_mv_later(exam):
    counts_device = replace(DEVICE, mv_per_unit=None)
    stimulate(exam, (-6e-4, None), device=counts_device)
    exam.choose_site("elbow")
    stimulate(exam, (-1.5e-4, None), onset_ms=7.5, device=counts_device)
    nerve = assess(exam.study).tests[0]
    assert (nerve.sites[0].amplitude_mv, nerve.pairs[0].block.percent) == (None, pytest.approx(75, abs=1))
    exam.configure(gain=1e4)
    assert assess(exam.study).tests[0].sites[0].amplitude_mv == pytest.approx(6, rel=0.01)


def test_a_gain_does_not_pass_to_another_device_and_simulated_data_do_not_mix_with_real(exam):
    exam.admit(DEVICE)
    exam.configure(gain=2.0)
    stimulate(exam, (3, None))
    other = replace(DEVICE, device="another")
    exam.admit(other)
    stimulate(exam, (6, None), device=other)
    assert [site.recording.mv_per_unit for site in exam.test.sites] == [2, 1]
    with pytest.raises(InputError, match="Simulated and real"):
        exam.admit(replace(DEVICE, simulated=True))


def test_a_journal_torn_anywhere_gives_every_sweep_before_the_tear(exam):
    path, ends = exam.path.with_suffix(journal.JOURNAL_SUFFIX), []
    for _ in range(3):
        stimulate(exam, (6, None))
        ends.append(path.stat().st_size)
    content = path.read_bytes()
    for size in [*range(ends[0], ends[-1], 97), *ends]:
        for tail in (b"", bytes(4096)):
            recovered = recover(content[:size] + tail, "")
            assert counts(recovered) == {"Wrist": sum(end <= size for end in ends)}


def test_an_interrupted_study_continues_and_only_one_recorder_may_have_it(exam):
    stimulate(exam, (6, 20), (6, 25))
    exam.change_sweeps([0], accepted=False)
    with pytest.raises(InputError, match="another window"):
        LiveStudy(exam.path)
    assert journal.unfinished_in(exam.path.parent) == []
    exam.abandon()
    (path,) = journal.unfinished_in(exam.path.parent)
    again = LiveStudy(path)
    stimulate(again, (6, 30))
    sweeps = load(again.finish()).tests[0].sites[0].recording.sweeps
    assert [(sweep.strength, sweep.accepted) for sweep in sweeps] == [(20, False), (25, True), (30, True)]
    assert list(path.parent.iterdir()) == [exam.path]


def test_a_full_disk_is_reported_at_once_and_made_up_for(exam, monkeypatch):
    def full(_):
        raise OSError(errno.ENOSPC, os.strerror(errno.ENOSPC))

    stimulate(exam, (6, 20))
    with monkeypatch.context() as patched:
        patched.setattr(os, "fsync", full)
        stimulate(exam, (6, 25))
        assert exam.disk_fault.startswith("NOT SAVED")
        with pytest.raises(InputError, match="Free some space"):
            exam.finish()
    stimulate(exam, (6, 30))
    assert (exam.disk_fault, counts(on_disk(exam))) == (None, {"Wrist": 3})


def test_corrections_made_meanwhile_are_not_overwritten(exam):
    stimulate(exam, (6, 20))
    again = LiveStudy(exam.finish())
    stimulate(again, (6, 25))
    save(replace(load(exam.path), notes=Notes(text="corrected")), exam.path)
    os.utime(exam.path, (2e9, 2e9))
    assert again.finish().name == "a-2.nervetrace"
    assert load(exam.path).notes.text == "corrected"
