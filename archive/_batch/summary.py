"""How a batch went: in a few lines for the terminal, and in full as tables."""

import csv
from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import astuple, dataclass, field, fields, replace
from pathlib import Path

from nervetrace.archive._batch.read import Outcome
from nervetrace.archive._metadata.join import Mismatch
from nervetrace.archive._queue import Entry
from nervetrace.output import write_csv

_SHOWN = 8  # of each list. The tables hold the rest.


@dataclass(frozen=True)
class _Line:
    file: str
    status: str
    verdict: str = ""
    study: str = ""
    copy_of: str = ""
    why: str = ""  # a message a line

    @property
    def brief(self) -> str:
        first, *others = self.why.split("\n")
        return f"{self.file}: {first}" + f" (And {len(others)} more.)" * bool(others)


@dataclass
class Summary:
    others: Sequence[Path]  # files of kinds that are not read
    mismatches: list[Mismatch] | None  # None where there is no sheet
    _lines: list[_Line] = field(default_factory=list)
    _unapplied: list[Mismatch] = field(default_factory=list)
    _resumed: int = 0
    _reread: int = 0

    def add(self, path: Path, outcome: Outcome, original: Path | None) -> None:
        why = "\n".join(outcome.json["messages"])
        study, copy_of = str(outcome.study_path or ""), str(original or "")
        self._lines.append(_Line(str(path), outcome.json["status"], outcome.verdict, study, copy_of, why))
        self._unapplied += [Mismatch(str(path), remark) for remark in outcome.remarks]
        self._resumed += outcome.resumed and not original
        self._reread += outcome.reread and not original

    @property
    def failed(self) -> bool:
        return any(line.status == "failed" for line in self._lines)

    def write(self, folder: Path) -> None:
        skipped = [_Line(str(path), "skipped", why="It is not a kind of picture.") for path in self.others]
        header = [column.name for column in fields(_Line)]
        write_csv([header, *map(astuple, self._lines + skipped)], folder / "summary.csv")
        if self.mismatches is not None:
            write_mismatches(self.mismatches + self._unapplied, folder)

    def lines(self, folder: Path | None) -> Iterator[str]:
        firsts = [line for line in self._lines if not line.copy_of]
        copies = [f"{line.file} = {line.copy_of}" for line in self._lines if line.copy_of]
        count = Counter(line.status for line in firsts)
        yield (
            f"{counted(len(self._lines), 'file')}: {count['ok']} ok, {count['review']} to review, "
            f"{count['failed']} failed, {counted(len(copies), 'duplicate')}."
        )
        if self._resumed:
            yield f"{self._resumed} had a study already, which was kept. Delete one to read its scan again."
        if self._reread:
            yield f"{self._reread} had an older reading that nobody had corrected, and were read again."
        most = _SHOWN if folder else None
        for status, title in (("review", "To review"), ("failed", "Failed")):
            yield from listed(title, [line.brief for line in firsts if line.status == status], most)
        yield from listed("Duplicates, read once", copies, most)
        yield from listed("Not pictures, so skipped", [str(path) for path in self.others], most)
        yield from mismatch_lines(self.mismatches or [], most)
        yield from listed("Not applied", [f"{m.what}: {m.why}" for m in self._unapplied], most)
        yield ""
        if folder:
            tables = "summary.csv" + " and mismatches.csv" * (self.mismatches is not None)
            yield f"The studies are in {folder}, with the full lists in {tables}."
            if count["review"] or count["failed"]:
                yield f'Check them with: nervetrace view "{folder}"'
        else:
            yield "Nothing was saved. Pass -o DIR to keep the studies."


def write_verdicts(entries: Sequence[Entry], folder: Path) -> None:
    """Bring a folder's summary.csv up to date with its review. A table that is not ours is left alone."""
    path, header = folder / "summary.csv", [column.name for column in fields(_Line)]
    try:
        with path.open(encoding="utf-8-sig", newline="") as file:
            first, *rows = csv.reader(file)
        if first != header:
            return
        lines = [_Line(*row) for row in rows]
    except FileNotFoundError:
        lines = []
    except (ValueError, TypeError, csv.Error):
        return
    # A batch names studies from where it ran, so they are known by their place within the folder.
    places = {entry.path.relative_to(folder).parts: entry for entry in entries}
    unlisted = dict(places)
    for index, line in enumerate(lines):
        parts = Path(line.study or line.file).parts
        if place := next((parts[n:] for n in range(len(parts)) if parts[n:] in places), None):
            lines[index] = _reviewed(line, places[place])
            unlisted.pop(place, None)
    for entry in unlisted.values():
        study = "" if entry.state == "unreadable" else str(entry.path)
        lines.append(_reviewed(_Line(str(entry.path), "", study=study), entry))
    write_csv([header, *map(astuple, lines)], path)


def _reviewed(line: _Line, entry: Entry) -> _Line:
    status = {"accepted": "ok", "rejected": "review", "unreadable": "failed"}.get(entry.state, entry.state)
    verdict = entry.state if entry.state in ("accepted", "rejected") else ""
    same = (status, verdict) == (line.status, line.verdict)
    return line if same else replace(line, status=status, verdict=verdict, why=entry.remark)


def write_mismatches(mismatches: Sequence[Mismatch], folder: Path) -> None:
    write_csv([("row_or_file", "why"), *map(astuple, mismatches)], folder / "mismatches.csv")


def mismatch_lines(mismatches: Sequence[Mismatch], most: int | None = _SHOWN) -> Iterator[str]:
    return listed("Rows and files that do not match", [f"{m.what}: {m.why}" for m in mismatches], most)


def listed(title: str, items: Sequence[str], most: int | None = _SHOWN) -> Iterator[str]:
    if items:
        shown = items[:most]
        yield from ("", f"{title} ({len(items)}):", *(f"  {item}" for item in shown))
        if len(shown) < len(items):
            yield f"  ... and {len(items) - len(shown)} more"


def counted(count: int, noun: str) -> str:
    plural = f"{noun[:-1]}ies" if noun.endswith("y") else f"{noun}s"
    return f"{count} {noun if count == 1 else plural}"
