"""Edits of recorded sweeps, whether they are still coming or were read from a file."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from nervetrace.acquisition import Recording
from nervetrace.analysis import InputError, check_positive
from nervetrace.study._model import Study
from nervetrace.study._recording.settings import with_recordings
from nervetrace.study.edit._change import called, edited, settle_test, with_site, with_test


def calibrate(study: Study, test: int, mv_per_unit: float) -> Study:
    """Give a recorded test the gain of its amplifier."""
    gain = check_positive(mv_per_unit, "The gain")
    study = with_test(study, test, sites=with_recordings(study.tests[test], mv_per_unit=gain).sites)
    return edited(settle_test(study, test, "mv_scale"), f"Set nerve {test + 1} to {gain:g} mV a unit")


def change_sweeps(study: Study, test: int, site: int, indices: Iterable[int], **changes: Any) -> Study:
    """Say whether sweeps are `accepted`, or correct their `strength`."""
    recording = recording_with(study, test, site, indices := list(indices))
    sweeps = list(recording.sweeps)
    for index in indices:
        sweeps[index] = replace(sweeps[index], **changes)
    numbers = ", ".join(str(index % len(sweeps) + 1) for index in indices)
    said = ", ".join(f"{key} to {value}" for key, value in changes.items())
    study = with_site(study, test, site, recording=replace(recording, sweeps=tuple(sweeps)))
    return edited(study, f"Set {said} for sweep {numbers} of {called(study, test, site)}")


def recording_with(study: Study, test: int, site: int, indices: list[int]) -> Recording:
    recording, name = study.tests[test].sites[site].recording, called(study, test, site)
    if recording is None:
        raise InputError(f"{name} was not recorded, so it has no sweeps.")
    size = len(recording.sweeps)
    if not all(-size <= index < size for index in indices):
        raise InputError(f"There is no such sweep. {name} has sweeps 1 to {size}.")
    return recording
