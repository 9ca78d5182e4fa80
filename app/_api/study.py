"""What `read` and `read_all` give."""

from collections import Counter
from collections.abc import Iterable
from contextlib import suppress
from os import PathLike
from pathlib import Path
from typing import TYPE_CHECKING, Any

from nervetrace import output
from nervetrace._api.corrections import Corrections
from nervetrace._api.names import Which, name_of
from nervetrace.analysis import Cmap, InputError
from nervetrace.study import SUFFIX, History, Results, Study as Examined, assess, save

if TYPE_CHECKING:
    from matplotlib.figure import Figure
    from pandas import DataFrame


class Study(Corrections):
    """The results of one examination, and the corrections that the viewer also makes.

    `panel` is a test and `trace` one of its sites: each is a name, or an index from 0 as in `nerves`.
    A point is (row, column) in the original picture.
    """

    def __init__(self, study: Examined, /, *paths: Path, results: Results | None = None) -> None:
        self._history, self._paths = History(study), paths
        self._known = (study, results) if results else None  # an archive is more than `assess` remembers

    def __str__(self) -> str:
        return output.to_text(self.source, self._results())

    def __repr__(self) -> str:
        first, *others = [path.name for path in self._paths] or [self._study.name]
        return f"<Study of {first!r}{f' and {len(others)} more' * bool(others)}: {self.status}>"

    def _repr_html_(self) -> str:
        return output.to_html(self.source, self._results(published=False))

    @property
    def source(self) -> str:
        """The file that was read, or each of them."""
        return " + ".join(map(str, self._paths)) or self._study.name

    @property
    def status(self) -> str:
        """One of "ok", "review" and "failed". It speaks of the reading, not of the patient."""
        return self._results(published=False).status

    @property
    def messages(self) -> list[str]:
        """What a person must check."""
        return list(self._results(published=False).messages)

    @property
    def doubts(self) -> list[dict[str, Any]]:
        """What `messages` says, each with its `code`, `message`, `panel` and `trace`."""
        return self._json(published=False)["doubts"]

    @property
    def details(self) -> dict[str, Any]:
        """Who was examined and when, and the notes."""
        return self._study.details

    @property
    def findings(self) -> list[str]:
        """What the published rules say of the whole examination, in a few sentences. None is a diagnosis."""
        return self.conclusion["sentences"]

    @property
    def conclusion(self) -> dict[str, Any]:
        """The `criteria`, `sides` and `carpal_tunnel` grades behind `findings`, with the JSON's keys."""
        return self._json(published=False)["conclusion"]

    @property
    def nerves(self) -> list[dict[str, Any]]:
        """Each test with its traces and pairs, with the keys of the command line's JSON."""
        return _Tests(self._json()["nerves"])

    def test(self, panel: Which = 0) -> dict[str, Any]:
        """One entry of `nerves`, found by a name such as "left median motor", with its index as `panel`."""
        test = self._test(panel)
        return _Entry(name_of(self._study.tests[test]), {"panel": test} | self.nerves[test])

    def site(self, trace: Which, *, panel: Which = 0) -> dict[str, Any]:
        """One of a test's `traces`, found by a name such as "wrist", with its index as `trace`."""
        test = self._test(panel)
        site = self._site(test, trace)
        name = self._results().tests[test].sites[site].name
        return _Entry(name, {"panel": test, "trace": site} | self.nerves[test]["traces"][site])

    def cmap(self, trace: Which, *, panel: Which = 0) -> Cmap:
        """One response at the resolution of its source, for the functions of `nervetrace.analysis`."""
        test = self._test(panel)
        site = self._results(published=False).tests[test].sites[self._site(test, trace)]
        if site.from_table or self._study.tests[test].kind == "other":
            raise InputError(
                f"{site.name} has no signal: it is only in a table, or its test is not measured."
            )
        if site.cmap is None or not site.calibrated:
            raise InputError(f"{site.name} is not calibrated. Give its scales or its gain first.")
        return site.cmap

    def to_frame(self, rows: str = "traces") -> "DataFrame":
        """A row for each of the "tests", "traces", "pairs" or "findings", with the JSON's keys as columns."""
        return Studies([self]).to_frame(rows)

    def plot(self, panel: Which | None = None) -> "Figure":
        """Draw the responses of every test, or of one, each at a scale of its own."""
        tests = self._results(published=False).tests
        return output.plot_tests(tests if panel is None else [tests[self._test(panel)]])

    def save(self, path: str | PathLike[str]) -> None:
        """Write what the suffix names: the study (.nervetrace), its report (.pdf), its overlay (.png), its
        signals (.csv), or an export (.xlsx, .mat, .edf).

        Where one file cannot hold every page or panel, each gets a numbered file.
        """
        path, study = Path(path).expanduser(), self._study
        suffix = path.suffix.lower()
        if suffix == SUFFIX:
            save(study, path)
        elif path.exists() and any(own.exists() and path.samefile(own) for own in self._paths):
            raise InputError(f"{path} is the file that was read. Choose another name.")
        elif self._is_original(path):
            raise InputError(f"{path} is the original of this study. Choose another name.")
        elif suffix == ".pdf":
            output.write_report(study, path)
        elif suffix in (".xlsx", ".mat", ".edf"):
            output.export_study(study, path)
        elif suffix == ".png":
            if not output.write_overlays(study, self._results(), path, kind=""):
                raise InputError(
                    "This study has no plot on a picture, so it has no overlay. Save it as .pdf."
                )
        elif suffix == ".csv":
            if not output.write_signals(self._results(), path, kind=""):
                raise InputError(
                    "There is no calibrated response to save. Give the scales or the gain first."
                )
        else:
            raise InputError(f"End {path.name} in .nervetrace, .pdf, .png, .csv, .xlsx, .mat or .edf.")

    def _results(self, *, published: bool = True) -> Results:
        """The published method of block is slow, so it runs only where its numbers are given."""
        if self._known and self._known[0] is self._study:
            return self._known[1]
        return assess(self._study, landweber=published)

    def _json(self, *, published: bool = True) -> dict[str, Any]:
        return output.to_json(self.source, self._results(published=published))

    def _is_original(self, path: Path) -> bool:
        contents = [source.content for source in self._study.sources]
        with suppress(OSError):
            return path.stat().st_size in map(len, contents) and path.read_bytes() in contents
        return False


class Studies(list[Study]):
    """A list of studies. `failed` says why each other file was not read, and `mismatches` what of the
    metadata sheet was not used."""

    def __init__(self, studies: Iterable[Study] = ()) -> None:
        super().__init__(studies)
        self.failed: dict[Path, str] = {}
        self.mismatches: list[str] = []

    def __repr__(self) -> str:
        counts = Counter(study.status for study in self)
        said = [f"{counts[status]} {status}" for status in ("ok", "review", "failed") if counts[status]]
        return f"<Studies: {', '.join(said) or 'none'}{f'; {len(self.failed)} not read' * bool(self.failed)}>"

    def to_frame(self, rows: str = "traces") -> "DataFrame":
        """The rows of `Study.to_frame` for all the studies."""
        return output.to_frame(((study._json(), study.details) for study in self), rows)


class _Tests(list[dict[str, Any]]):
    """Plain dictionaries, in a list that shows their number in place of their thousands of samples."""

    def __repr__(self) -> str:
        return f"<List of {len(self)} test{'s' * (len(self) != 1)}, each a dictionary>"


class _Entry(dict[str, Any]):
    """A part of the JSON, which shows its name in place of its thousands of samples."""

    def __init__(self, name: str, entry: dict[str, Any]) -> None:
        super().__init__(entry)
        self._name = name

    def __repr__(self) -> str:
        if "traces" in self:
            sites = ", ".join(trace["site"] or "unnamed" for trace in self["traces"][:6])
            return f"<Test {self['panel']}, {self._name}: {sites}{', ...' * (len(self['traces']) > 6)}>"
        values = ", ".join(f"{key}={self[key]}" for key in ("latency_ms", "amplitude_mv"))
        return f"<Site {self['trace']}, {self._name}: {values}>"
