"""The public API. Whatever is here stays in every later release."""

from collections.abc import Iterable
from contextlib import suppress
from importlib.resources import files
from os import PathLike
from pathlib import Path
from typing import Any, cast

from nervetrace.analysis import Cmap, InputError, MarkerName, check_positive
from nervetrace.output import to_json, to_text, write_overlays, write_signals
from nervetrace.study import (
    SUFFIX,
    History,
    Options,
    Results,
    Study as Examined,
    assess,
    edit,
    open_file,
    save,
)

__all__ = ["InputError", "Study", "read", "sample"]

_SAMPLES = ("healthy", "block", "dispersion", "report")


def sample(name: str = "block") -> Path:
    """The path of a simulated printout: "healthy", "block", "dispersion", or a whole "report"."""
    if name not in _SAMPLES:
        raise InputError(f"There is no sample called {name!r}. Choose one of {', '.join(_SAMPLES)}.")
    return Path(str(files("nervetrace.sample_scans") / f"{name}.{'pdf' if name == 'report' else 'png'}"))


def read(
    path: str | PathLike[str],
    *,
    mv_per_div: float | None = None,
    ms_per_div: float | None = None,
    nerve: str | None = None,
    distances_mm: Iterable[float] | None = None,
    segments_mm: Iterable[float] | None = None,
) -> "Study":
    """Read a picture, a PDF, a table of signals, a recorded file or a saved study.

    Parameters
    ----------
    mv_per_div, ms_per_div
        The scales of a picture, where it does not show them.
    nerve
        Its name. On a page of several nerves, the one that the distances belong to.
    distances_mm, segments_mm
        From the recording electrode to each site, or from each site to the next. Distal first.

    Raises
    ------
    InputError
        If the file cannot be read. A doubtful reading is no error: see `Study.status`.
    """
    options = Options(
        mv_per_div=mv_per_div,
        ms_per_div=ms_per_div,
        nerve=nerve,
        distances_mm=None if distances_mm is None else tuple(distances_mm),
        segments_mm=None if segments_mm is None else tuple(segments_mm),
    )
    return Study(open_file(Path(path), options), Path(path))


class Study:
    """What `read` gives: the results of one file, and the corrections that the viewer also makes.

    `panel` and `trace` count from 0, as in `nerves`. A point is (row, column) in the original picture.
    """

    def __init__(self, study: Examined, path: Path, /) -> None:
        self._history, self._path = History(study), path

    def __str__(self) -> str:
        return to_text(str(self._path), self._results)

    def __repr__(self) -> str:
        return f"<Study of {self._path.name!r}: {self.status}>"

    @property
    def status(self) -> str:
        """One of "ok", "review" and "failed". It speaks of the reading, not of the patient."""
        return assess(self._study).status

    @property
    def messages(self) -> list[str]:
        """What a person must check."""
        return list(assess(self._study).messages)

    @property
    def doubts(self) -> list[dict[str, Any]]:
        """What `messages` says, each with its `code`, `message`, `panel` and `trace`."""
        return to_json(str(self._path), assess(self._study))["doubts"]

    @property
    def nerves(self) -> list[dict[str, Any]]:
        """Each panel's traces and pairs, with the keys of the command line's JSON."""
        return to_json(str(self._path), self._results)["nerves"]

    def cmap(self, trace: int, *, panel: int = 0) -> Cmap:
        """One response at the resolution of its source, for the functions of `nervetrace.analysis`."""
        self._check(panel, trace)
        site = assess(self._study).tests[panel].sites[trace]
        if site.cmap is None or not site.calibrated:
            raise InputError(f"{site.name} is not calibrated. Give its scales or its gain first.")
        return site.cmap

    def set_scales(
        self, *, mv_per_div: float | None = None, ms_per_div: float | None = None, panel: int = 0
    ) -> None:
        self._check(panel)
        self._history.push(edit.set_scales(self._study, panel, mv_per_div=mv_per_div, ms_per_div=ms_per_div))

    def set_distances(self, distances_mm: Iterable[float], *, panel: int = 0) -> None:
        """From the recording electrode to each site, distal first."""
        self._check(panel)
        self._history.push(edit.set_distances(self._study, panel, list(distances_mm)))

    def set_marker(self, trace: int, name: str, ms: float, *, panel: int = 0) -> None:
        """Move the "onset", "peak", "crossing", "trough" or "end" of a response to a time."""
        self.cmap(trace, panel=panel)
        self._history.push(edit.set_marker(self._study, panel, trace, cast(MarkerName, name), float(ms)))

    def pin(self, trace: int, point_px: tuple[float, float], *, panel: int = 0) -> None:
        """Force a trace through a point. Only the stretch around it changes."""
        self._check(panel, trace)
        self._history.push(edit.pin(self._study, panel, trace, edit.as_point(point_px)))

    def erase(self, points_px: Iterable[tuple[float, float]], radius_px: float, *, panel: int = 0) -> None:
        """Ignore the ink under a brush stroke. The picture itself is never changed."""
        self._check(panel)
        stroke, radius = list(map(edit.as_point, points_px)), check_positive(radius_px, "The radius")
        if stroke:
            self._history.push(edit.erase(self._study, panel, stroke, radius))

    def accept(self, by: str) -> None:
        """Record that a person checked the reading, with the numbers that they saw."""
        if not isinstance(by, str) or not by.strip():
            raise InputError(f'{by!r} is no name. Say who checked the reading, as in accept("Reader 1").')
        self._history.push(edit.decide(self._study, "accepted", by))

    def undo(self) -> None:
        self._history.undo()

    def redo(self) -> None:
        self._history.redo()

    def save(self, path: str | PathLike[str]) -> None:
        """Write what the suffix names: the study (.nervetrace), its report (.pdf), its overlay (.png), its
        signals (.csv), or an export (.xlsx, .mat, .edf).

        Where one file cannot hold every page or panel, each gets a numbered file.
        """
        path, study = Path(path), self._study
        suffix = path.suffix.lower()
        if suffix == SUFFIX:
            save(study, path)
        elif path.exists() and self._path.exists() and path.samefile(self._path):
            raise InputError(f"{path} is the file that was read. Choose another name.")
        elif self._is_original(path):
            raise InputError(f"{path} is the original of this study. Choose another name.")
        elif suffix == ".pdf":
            from nervetrace.output import write_report

            write_report(study, path)
        elif suffix in (".xlsx", ".mat", ".edf"):
            from nervetrace.output import export_study

            export_study(study, path)
        elif suffix == ".png":
            if not write_overlays(study, self._results, path, kind=""):
                raise InputError(
                    "This study has no plot on a picture, so it has no overlay. Save it as .pdf."
                )
        elif suffix == ".csv":
            if not write_signals(self._results, path, kind=""):
                raise InputError(
                    "There is no calibrated response to save. Give the scales or the gain first."
                )
        else:
            raise InputError(f"End {path.name} in .nervetrace, .pdf, .png, .csv, .xlsx, .mat or .edf.")

    @property
    def _study(self) -> Examined:
        return self._history.study

    @property
    def _results(self) -> Results:
        return assess(self._study, landweber=True)

    def _is_original(self, path: Path) -> bool:
        contents = [source.content for source in self._study.sources]
        with suppress(OSError):
            return path.stat().st_size in map(len, contents) and path.read_bytes() in contents
        return False

    def _check(self, panel: int, trace: int | None = None) -> None:
        tests = self._study.tests
        if panel not in range(len(tests)):
            raise InputError(f"There is no panel {panel}. The study has {len(tests)}, counted from 0.")
        if trace is not None and trace not in range(count := len(tests[panel].sites)):
            raise InputError(f"There is no trace {trace}. The panel has {count}, counted from 0.")
