"""Pairs in groups, and each group's distribution over its pairs and over its subjects."""

from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from nervetrace.analysis import NERVES, Floats
from nervetrace.archive._cohort.selection import ERROR
from nervetrace.output import Row, subject_of

METHODS = {
    name: f"block_{name.lower()}_percent" for name in ("Amplitude", "Area", "Landweber", "Deconvolution")
}
NOT_GIVEN = "not given"


@dataclass(frozen=True, eq=False)
class Sample:
    pairs: Floats
    subjects: Floats  # each subject's mean, so that one who was tested often weighs no more than another


def sample(rows: list[Row], measure: str) -> Sample:
    by_subject = defaultdict(list)
    for row in rows:
        if isinstance(value := row[measure], float):
            by_subject[subject_of(row)].append(value)
    values = [value for own in by_subject.values() for value in own]
    return Sample(np.array(values), np.array([np.mean(own) for own in by_subject.values()]))


def grouped(rows: list[Row], column: str) -> dict[str, list[Row]]:
    """In alphabetical order, but nerves from arm to leg."""
    groups = defaultdict(list)
    for row in rows:
        groups[str(row[column] or NOT_GIVEN)].append(row)
    order = {name: place for place, name in enumerate(NERVES)} | {NOT_GIVEN: len(NERVES) + 1}
    return dict(
        sorted(groups.items(), key=lambda item: (order.get(item[0], len(NERVES)), item[0].casefold()))
    )


def summarise(rows: list[Row]) -> Iterator[Row]:
    """Every measure for every diagnosis and nerve, and for all of either."""
    for diagnosis, of_diagnosis in [("all", rows), *grouped(rows, "diagnosis").items()]:
        for nerve, members in [("all", of_diagnosis), *grouped(of_diagnosis, "nerve").items()]:
            for measure in (*METHODS.values(), ERROR):
                values = sample(members, measure)
                row: Row = {"diagnosis": diagnosis, "nerve": nerve, "measure": measure}
                yield row | _statistics("subject", values.subjects) | _statistics("pair", values.pairs)


def _statistics(unit: str, values: Floats) -> Row:
    row: Row = {f"{unit}s": values.size}
    if values.size:
        low, median, high = np.percentile(values, [25, 50, 75])
        found = {"mean": values.mean(), "q1": low, "median": median, "q3": high}
        row |= {f"{unit}_{name}": round(float(value), 2) + 0.0 for name, value in found.items()}
    return row
