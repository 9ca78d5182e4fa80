"""What `nervetrace cohort` writes and prints."""

import re
from collections import defaultdict
from collections.abc import Iterator
from pathlib import Path

import numpy as np
from matplotlib.figure import Figure

from nervetrace.analysis import InputError
from nervetrace.archive._cohort import figures
from nervetrace.archive._cohort.groups import METHODS, grouped, sample, summarise
from nervetrace.archive._cohort.selection import ERROR, Selection, subjects
from nervetrace.archive._dataset.gather import date_of
from nervetrace.archive._metadata.join import folded
from nervetrace.output import TABLES, Column, Row, columns, dictionary, names, shown, tabulate, write_csv
from nervetrace.study import replace_atomically

_STATISTICS = {"mean": "mean", "q1": "lower quartile", "median": "median", "q3": "upper quartile"}
_GROUPS = (
    Column("diagnosis", "", "The group's diagnosis, or all."),
    Column("nerve", "", "The group's nerve, or all."),
    Column("measure", "", "The column of the table of pairs that is summarised."),
    Column("subjects", "", "The subjects that have this measure."),
    *(
        Column(f"subject_{k}", "%", f"The {word} of the subjects' own means.")
        for k, word in _STATISTICS.items()
    ),
    Column("pairs", "", "The pairs that have this measure."),
    *(Column(f"pair_{k}", "%", f"The {word} of the pairs.") for k, word in _STATISTICS.items()),
)
_EXCLUSIONS = (
    Column("rule", "", "Why pairs are left out. The rules apply in this order."),
    Column("pairs_removed", "", "The pairs that this rule was the first to remove."),
    Column("subjects_removed", "", "The subjects who thereby lost their last pair."),
    Column("pairs_left", "", "The pairs that remain after it."),
    Column("subjects_left", "", "The subjects that remain after it."),
)
_BECAUSE = Column(
    "excluded_because", "", "The rule that removed the pair. The other columns are as in pairs."
)
_FIGURES = ("block_by_method", "block_by_diagnosis", "block_by_nerve", "error_by_diagnosis")


def write_cohort(selection: Selection, folder: Path) -> None:
    header = names("pairs", identified=True)
    described = {
        "pairs": TABLES["pairs"],
        "sites": TABLES["sites"],
        "excluded": (_BECAUSE,),
        "exclusions": _EXCLUSIONS,
        "groups": _GROUPS,
    }
    tables = {
        "pairs": tabulate(selection.pairs, header),
        "sites": tabulate(selection.sites, names("sites", identified=True)),
        "excluded": tabulate(selection.excluded, [_BECAUSE.name, *header]),
        "exclusions": [[column.name for column in _EXCLUSIONS], *selection.counts],
        "groups": tabulate(summarise(selection.pairs), [column.name for column in _GROUPS]),
        "dictionary": dictionary(described, identified=True),
    }
    for name, table in tables.items():
        write_csv(table, folder / f"{name}.csv")
    for name in _FIGURES:  # those of an earlier run must not pass for this one's
        (folder / f"{name}.png").unlink(missing_ok=True)
    for name, figure in figures.comparisons(selection.pairs) if selection.pairs else ():
        _save(figure, folder / f"{name}.png")


def write_subject(selection: Selection, subject: str, folder: Path) -> list[Path]:
    """One figure for each centre that has a subject of this name."""
    rows = [row for row in selection.pairs if folded(row["subject"]) == folded(subject) and date_of(row)]
    if not rows:
        known = ", ".join(
            list(dict.fromkeys(str(row["subject"]) for row in selection.pairs if date_of(row)))[:8]
        )
        remedy = f"Name one such as {known}." if known else "Give subjects and dates with --metadata."
        raise InputError(f"The cohort has no dated pair of the subject {subject!r}. {remedy}")
    centres, paths = grouped(rows, "centre"), []
    for number, members in enumerate(centres.values(), 1):
        name = re.sub(r"[^\w-]+", "_", subject)[:60] + f"_{number}" * (len(centres) > 1)
        paths.append(folder / f"subject_{name}.png")
        _save(figures.over_the_years(members), paths[-1])
    return paths


def _save(figure: Figure, path: Path) -> None:
    with replace_atomically(path) as draft:
        figure.savefig(draft, format="png", dpi=200)


def describe(selection: Selection) -> Iterator[str]:
    counts = [[str(cell) for cell in row] for row in selection.counts]
    yield from columns(
        [["Rule", "Pairs", "Subjects", "Pairs", "Subjects"], ["", *["removed"] * 2, *["left"] * 2], *counts]
    )
    if selection.pairs:
        table = [["Diagnosis", "Subjects", "Pairs", *METHODS, "Error"]]
        for name, rows in grouped(selection.pairs, "diagnosis").items():
            means = (sample(rows, measure).subjects for measure in (*METHODS.values(), ERROR))
            medians = (shown(float(np.median(each)) if each.size else None) for each in means)
            table.append([name, str(subjects(rows)), str(len(rows)), *medians])
        yield from (
            "",
            "Block and reconstruction error in %: the median of the subjects' means",
            *columns(table),
        )
    yield from _cautions(selection.pairs)


def _cautions(rows: list[Row]) -> Iterator[str]:
    centres, diagnoses = defaultdict(set), defaultdict(set)
    for row in (row for row in rows if row["subject"]):
        centres[str(row["subject"])].add(row["centre"])
        diagnoses[str(row["subject"]), row["centre"]].add(row["diagnosis"])
    for odd, caution in (
        ([name for name, own in centres.items() if len(own) > 1], "Counted once at each of their centres"),
        (
            [name for (name, _), own in diagnoses.items() if len(own) > 1],
            "Counted under each of their diagnoses",
        ),
    ):
        if odd:
            yield f"{caution}: {', '.join(odd[:8])}{', ...' * (len(odd) > 8)}"
