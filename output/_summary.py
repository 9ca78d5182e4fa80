"""An examination's tables in brief, with a line a site and left beside right.

Every cell comes from the result table, so no summary can differ from the tables of its tests.
"""

from collections import Counter
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from nervetrace.analysis import Kind, usual_site
from nervetrace.output._table import Cell, ResultTable, TableRow, f_wave_table, pair_table, site_table
from nervetrace.study import TestResult

HEADINGS: dict[Kind, str] = {"motor": "Motor nerves", "sensory": "Sensory nerves", "f-wave": "F waves"}
BLOCK, INTERVAL = "block_deconvolution_percent", ("block_low_percent", "block_high_percent")
_OF_SITES = ("distance_mm", "latency_ms", "amplitude_mv")
_OF_SENSORY = ("distance_mm", "latency_ms", "peak_latency_ms", "amplitude_mv", "sensory_velocity_m_s")
_OF_PAIRS = ("velocity_m_s", "block_amplitude_percent", BLOCK)
_EMPTY = Cell(None, "")


@dataclass(frozen=True)
class Line:
    name: str
    sides: tuple[TableRow | None, ...]


@dataclass(frozen=True)
class Group:
    """One nerve and recording place."""

    name: str
    tests: tuple[int | None, ...]  # by their index in the study: left and right, or one alone
    lines: tuple[Line, ...]


def brief_table(result: TestResult) -> ResultTable:
    """A motor site's line also holds the segment that ends there. Its distance is that segment's length."""
    if result.test.kind == "f-wave":
        return f_wave_table(result)
    if result.test.kind != "motor":
        return site_table(result, _OF_SENSORY)
    sites, pairs = site_table(result, _OF_SITES), pair_table(result, (*_OF_PAIRS, *INTERVAL, "segment_mm"))
    left = {row.sites: replace(row, cells=_as_distance(row.cells)) for row in pairs.rows}
    rows = []
    for before, row in zip((None, *result.order), sites.rows, strict=False):
        segment = left.pop((before, *row.sites), None) if before is not None else None
        own = row.cells | ({} if before is None else {"distance_mm": _EMPTY})
        rows.append(replace(row, cells=own | (segment.cells if segment else {})))
    # A longer stretch gets a line where a person chose it, or where it shows what none of its parts does.
    marked = {key for row in rows for key, cell in row.cells.items() if cell.abnormal}
    rows += [
        row
        for row in left.values()
        if result.test.pairs or any(row.cells[key].abnormal and key not in marked for key in _OF_PAIRS)
    ]
    return ResultTable((*sites.columns, *pairs.columns[: len(_OF_PAIRS)]), tuple(rows))


def _as_distance(cells: dict[str, Cell]) -> dict[str, Cell]:
    return {"distance_mm" if key == "segment_mm" else key: cell for key, cell in cells.items()}


def interval_of(row: TableRow) -> str:
    """Such as "38 to 46", or nothing."""
    ends = [row.cells.get(key, _EMPTY).text.replace("-", "−") for key in INTERVAL]
    return " to ".join(ends) if all(ends) else ""


def tables_of(tests: Sequence[TestResult], kind: Kind) -> Iterator[tuple[tuple[str, ...], list[Group]]]:
    """The tables of one kind of test, each with the sides that head it. A side that is not known is ""."""
    sides = {
        i: it.test.side.value if it.test.side else "" for i, it in enumerate(tests) if it.test.kind == kind
    }
    for heads in (tuple(side for side in ("left", "right") if side in sides.values()), ("",)):
        places: list[list[int | None]] = []
        for index in (index for index, side in sides.items() if side in heads):
            column = heads.index(sides[index])
            free = (
                it
                for it in places
                if it[column] is None and _is_alike(tests[it[1 - column] or 0], tests[index])
            )
            if (place := next(free, None)) is None:
                places.append([None] * len(heads))
                place = places[-1]
            place[column] = index
        if places:
            yield heads, [_group(tests, tuple(place)) for place in places]


def _is_alike(first: TestResult, second: TestResult) -> bool:
    nerves, muscles = (
        [it.value for result in (first, second) if (it := getattr(result.test, name))]
        for name in ("nerve", "muscle")
    )
    return len(nerves) == 2 and len(set(nerves)) == 1 and len(set(muscles)) <= 1


def _group(tests: Sequence[TestResult], place: tuple[int | None, ...]) -> Group:
    own = [tests[index].test for index in place if index is not None]
    nerve, muscles = own[0].nerve, [test.muscle.value for test in own if test.muscle]
    name = " to ".join([nerve.value if nerve else "unnamed nerve", *muscles[:1]])
    sides = [{} if index is None else _by_site(brief_table(tests[index])) for index in place]
    keys = list(sides[0])
    for side in sides[1:]:
        for before, key in zip((None, *side), side, strict=False):
            if key not in keys:
                keys.insert(keys.index(before) + 1 if before else 0, key)
    rows = [tuple(side.get(key) for side in sides) for key in keys]
    return Group(name, place, tuple(Line(next(filter(None, each)).name, each) for each in rows))


def _by_site(table: ResultTable) -> dict[tuple[str, int], TableRow]:
    """By a site's usual name and how often that has come, so that "Polso" stands beside "Wrist"."""
    seen: Counter[str] = Counter()
    rows = {}
    for row in table.rows:
        name = usual_site(row.name) if len(row.sites) == 1 else row.name.casefold() * bool(row.sites)
        seen[name] += 1
        rows[name, seen[name]] = row
    return rows
