"""The public API. Whatever is here stays in every later release."""

import sys
from collections.abc import Iterable
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any

from numpy.typing import ArrayLike

from nervetrace._api.pixels import is_picture, source_of_pixels
from nervetrace._api.study import Studies, Study
from nervetrace.analysis import InputError
from nervetrace.output import joined
from nervetrace.study import Options, open_files, open_pictures, signal_suffixes

__all__ = ["InputError", "Studies", "Study", "read", "read_all", "sample"]

Name = str | PathLike[str]

_SAMPLES = ("healthy", "block", "dispersion", "report")


def sample(name: str = "block") -> Path:
    """The path of a simulated printout: "healthy", "block", "dispersion", or a whole "report"."""
    if name not in _SAMPLES:
        raise InputError(f"There is no sample called {name!r}. Choose one of {', '.join(_SAMPLES)}.")
    return Path(str(files("nervetrace.sample_scans") / f"{name}.{'pdf' if name == 'report' else 'png'}"))


def read(
    path: Name | ArrayLike | Iterable[Name],
    *,
    mv_per_div: float | None = None,
    ms_per_div: float | None = None,
    nerve: str | None = None,
    distances_mm: Iterable[float] | None = None,
    segments_mm: Iterable[float] | None = None,
    polarity: str | None = None,
    rate_hz: float | None = None,
    channel: str | None = None,
    timing: str | None = None,
    gain: float | None = None,
    test: str | None = None,
) -> Study:
    """Read a picture, a PDF, a table of signals, a recorded file or a saved study.

    Parameters
    ----------
    path
        A file or an array of pixels. A list of files, or of arrays, is read as one examination.
    mv_per_div, ms_per_div
        The scales of a picture, where it does not show them.
    nerve
        Its name. On a page of several nerves, the one that the distances belong to.
    distances_mm, segments_mm
        From the recording electrode to each site, or from each site to the next. Distal first.
    polarity
        "flipped" where negative is downward, or "as-drawn".
    rate_hz, channel, timing, gain, test
        How to read a raw recording, as for ``nervetrace analyze``.

    Raises
    ------
    InputError
        If the file cannot be read. A doubtful reading is no error: see `Study.status`.
    """
    given: list[Any] = [path] if is_picture(path) or isinstance(path, str | PathLike) else _listed(path)
    are_pixels = bool(given) and all(map(is_picture, given))
    paths = [] if are_pixels else _paths(given)
    recorded = {"rate_hz": rate_hz, "channel": channel, "timing": timing, "gain": gain, "kind": test}
    if paths and all(each.name.lower().endswith(tuple(signal_suffixes())) for each in paths):
        recorded["polarity"], polarity = "recorded" if polarity == "as-drawn" else polarity, None
    options = Options(
        mv_per_div=mv_per_div,
        ms_per_div=ms_per_div,
        nerve=nerve,
        distances_mm=None if distances_mm is None else tuple(distances_mm),
        segments_mm=None if segments_mm is None else tuple(segments_mm),
        polarity=polarity,
        recorded={key: value for key, value in recorded.items() if value is not None},
    )
    if are_pixels:
        sources = [source_of_pixels(pixels, number) for number, pixels in enumerate(given, 1)]
        return Study(open_pictures(sources, options))
    return Study(open_files(paths, options), *paths)


def read_all(
    folder: Name | Iterable[Name],
    *,
    metadata: Name | None = None,
    jobs: int | None = None,
    progress: bool = True,
) -> Studies:
    """Read each file in a folder and its subfolders as a study of its own. Nothing is written.

    A file that cannot be read stops nothing, and is listed in `failed`. Where the folder holds both a scan
    and its saved study, the study is read, with its corrections.

    Parameters
    ----------
    metadata
        A sheet of subjects, diagnoses and distances, as for ``nervetrace digitize --metadata``.
    jobs
        How many files are read at a time. One a core if left out.
    progress
        Whether to show progress, and what failed, on standard error.
    """
    from nervetrace.archive import Failure, Folder, with_progress

    if jobs is not None and not (isinstance(jobs, int) and jobs >= 1):
        raise InputError(f"jobs is {jobs!r}. Give a whole number from 1, or leave it out.")
    paths = _paths([folder] if isinstance(folder, str | PathLike) else _listed(folder))
    found, studies = Folder(paths, None if metadata is None else Path(metadata)), Studies()
    outcomes = found.studies(jobs)
    for path, outcome in with_progress(outcomes, len(found.paths)) if progress else outcomes:
        if isinstance(outcome, Failure):
            studies.failed[path] = outcome.message
        else:
            studies.append(Study(outcome[0], path, results=outcome[1]))
    studies.mismatches = found.mismatches
    said = [*(f"Skipped {path}: {why}" for path, why in studies.failed.items()), *studies.mismatches]
    if progress and said:
        print(joined(said), file=sys.stderr)
    return studies


def _listed(given: Any) -> list[Any]:
    return list(given) if isinstance(given, Iterable) and not isinstance(given, bytes) else [given]


def _paths(given: list[Any]) -> list[Path]:
    for each in given:
        if not isinstance(each, str | PathLike):
            raise InputError(
                f"A value of the type {type(each).__name__} names no file. Give a path, an array of pixels, "
                "or a list of either."
            )
    return [Path(each).expanduser() for each in given]
