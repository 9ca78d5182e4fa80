"""Reads a report's table of results, with or without rules, by the heading above each number."""

import re
from dataclasses import dataclass, field
from itertools import pairwise

from nervetrace.analysis import names, nerve_named, side_named, site_named, site_rank, terms
from nervetrace.digitize._text.layout import Rect, Text, lines
from nervetrace.digitize._text.quantities import unit_named
from nervetrace.digitize._text.sheet import Sheet

_NUMBER = re.compile(r"(?<![^\s|])\*?(\d+(?:[.,]\d+)?)(?: ?(ms|mV|[μµu]V|mm|cm|m/s))?[*.]?(?![^\s|])")
_LIMIT = re.compile(r"[<>≤≥]=? ?[\d.,]+")
# The largest that each can be. A larger one has lost its decimal point.
_MEASURES = {"latency": 60, "amplitude": 50, "distance": 1200, "velocity": 150}
_CELL_ASPECT = 4.5  # a number's box is at most this many times as wide as high
_HEADING_LINES = 7  # from a column's first number up to its heading, past the nerve's name
_END_LINES = 6  # a gap that ends a table
_MOST_CELLS = 400  # bounds the time that a page of figures takes
_SURE = 0.7


@dataclass(eq=False)
class Entry:
    """One site's results."""

    label: str
    values: dict[str, float] = field(default_factory=dict)  # in ms, mV, mm and m/s
    since: str | None = None  # the distal end of the segment, where the table names it


@dataclass(eq=False)
class Group:
    """One nerve's rows."""

    nerve: str | None
    side: str | None
    entries: list[Entry] = field(default_factory=list)


def read_tables(sheet: Sheet) -> tuple[list[Group], list[Rect]]:
    """The motor results on a page, and the places that tables take up."""
    spots = [spot for spot in sheet.spots if not any(frame.holds(spot) for frame in sheet.frames)]
    headings = _headings(sheet, spots)
    groups: list[Group] = []
    places = []
    for heading in headings:
        around = Rect.around([cell.rect.corners for line in heading for cell in line])
        later = [it[0][0].rect for it in headings if it[0][0].rect.top > around.bottom]
        later += [it for it in sheet.frames if it.top > around.bottom and it.left < around.x < it.right]
        body = _body(sheet, spots, around, min((rect.top for rect in later), default=float("inf")))
        caption = [
            spot for spot in spots if 0 < around.top - spot.y < 3 * spot.height and spot.left < around.right
        ]
        context = " ".join(text.string for text in sheet.read(_within(sheet, caption, around)))
        corner = [cell.string for line in heading for cell in line if names(cell.string, "nerves")]
        found, last = _groups(heading, body, " ".join([context, *corner]))
        if last:
            groups += found
            places.append(
                Rect.around([around.corners, *(text.rect.corners for line in body[:last] for text in line)])
            )
    return groups, places


def _headings(sheet: Sheet, spots: list[Rect]) -> list[list[list[Text]]]:
    """The lines of cells that head each table. Only short boxes, and what tops their columns, are read."""
    short = [
        spot
        for line in lines(spots)
        if len(line) > 1
        for spot in line
        if spot.width < _CELL_ASPECT * spot.height
    ]
    short = [spot for spot in short if any(_is_over(it, spot, _HEADING_LINES) for it in spots)][:_MOST_CELLS]
    numbers = [text.rect for text in sheet.read(short) if _NUMBER.search(text.string)]
    tops = [rect for rect in numbers if not any(_is_over(other, rect, 2.5) for other in numbers)]
    over = sheet.read(spot for spot in spots if any(_is_over(spot, rect, _HEADING_LINES) for rect in tops))
    headings: list[list[list[Text]]] = []
    for line in lines(text for text in over if not _NUMBER.fullmatch(text.string)):
        titles = [cell for cell in _cells(line) if set(names(cell.string, "columns")) & {*_MEASURES, "other"}]
        if len(titles) < 2 or any(titles[0].rect.y < it[-1][0].rect.bottom for it in headings):
            continue
        height = titles[0].rect.height
        band = Rect.around([cell.rect.corners for cell in titles]).grown(1.9 * height, 3 * height)
        nearby = _within(sheet, [spot for spot in spots if band.top < spot.y < band.bottom], band)
        rows = [_cells(row) for row in lines(sheet.read(nearby))]
        headings.append([row for row in rows if _is_heading(row)])
    return [heading for heading in headings if heading]


def _is_over(spot: Rect, rect: Rect, reach_lines: float) -> bool:
    overlaps = spot.left < rect.right + 2 * rect.height and rect.left - 2 * rect.height < spot.right
    return overlaps and 0.5 * rect.height < rect.y - spot.y < reach_lines * rect.height


def _is_heading(row: list[Text]) -> bool:
    is_caption = len(row) == 1 and names(row[0].string, "studies")
    if is_caption or any(_NUMBER.fullmatch(cell.string.strip()) for cell in row):
        return False
    return any(names(cell.string, "columns") or _factor(cell.string, "any") for cell in row)


def _within(sheet: Sheet, spots: list[Rect], heading: Rect) -> list[Rect]:
    """Those from the right of a heading to the page's left edge, or to a panel that is in the way."""
    beside = [
        it
        for it in sheet.frames
        if it.right < heading.x and it.top < heading.bottom + heading.height and it.bottom > heading.top
    ]
    left = max((frame.right for frame in beside), default=-float("inf"))
    return [spot for spot in spots if left < spot.x and spot.left < heading.right + spot.height]


def _cells(line: list[Text]) -> list[Text]:
    """Part headings that were found as one run, at the start of each title or, below them, of each unit."""
    cells = []
    for text in line:
        starts = sorted({term.start for term in terms(text.string) if term.kind == "columns"})[1:]
        if not starts and not names(text.string, "columns"):
            starts = [match.start() for match in re.finditer(r"(?<=[ )\]])[^\s)\]]", text.string)]
        cells += [text.part(start, end) for start, end in pairwise([0, *starts, len(text.string)])]
    return cells


def _body(sheet: Sheet, spots: list[Rect], heading: Rect, end: float) -> list[list[Text]]:
    body, last = [], heading.bottom
    for line in lines(_within(sheet, [spot for spot in spots if heading.bottom < spot.y < end], heading)):
        if line[0].top - last > _END_LINES * line[0].height:
            break
        body.append(sheet.read(line))
        if any(_NUMBER.search(text.string) for text in body[-1]):
            last = line[0].bottom
    return [line for line in body if line]


def _groups(heading: list[list[Text]], body: list[list[Text]], context: str) -> tuple[list[Group], int]:
    """The groups of a table, and how many of its lines are in use."""
    groups: list[Group] = []
    group, last = Group(nerve_named(context), side_named(context)), 0
    kinds = names(context, "studies")
    for number, line in enumerate(body, 1):
        words = [string for text in line if (string := _NUMBER.sub("", _LIMIT.sub("", text.string)).strip())]
        string, values = " | ".join(words), _values(heading, line)
        if len(values) < 2 and not site_named(string):  # a stray number, such as a panel's scale
            values = {}
        kinds = names(string, "studies") or kinds
        nerve, side = nerve_named(string), side_named(string)
        if nerve and (not values or nerve != group.nerve or side not in (None, group.side)):
            group = Group(nerve, side)
        if not values:
            continue
        last = number
        if kinds and "motor" not in kinds:
            continue
        entries = _entries(words, values)
        if any(_repeats(entries[0], earlier) for earlier in group.entries):
            group = Group(group.nerve, group.side)
        if not group.entries:
            groups.append(group)
        group.entries += entries
    return groups, last


def _repeats(entry: Entry, earlier: Entry) -> bool:
    site = site_named(entry.label)
    return (
        site is not None
        and site == site_named(earlier.label)
        and bool(entry.values.keys() & earlier.values.keys())
    )


def _entries(words: list[str], values: dict[str, float]) -> list[Entry]:
    """Some makers print a segment's results on the row of its distal site."""
    sited = [word for word in words if site_named(word)]
    unknown = [word for word in words if any(map(str.isalpha, word)) and not terms(word)]
    label = next(iter(sited + unknown), "")
    ends = sorted(names(" | ".join(sited[1:]), "sites"), key=lambda site: site_rank(site) or 0)
    if len(ends) != 2:
        ends = sorted(names(label, "sites"), key=lambda site: site_rank(site) or 0)
    if len(ends) != 2:
        return [Entry(label, values)]
    segment: dict[str, float] = {key: values.pop(key) for key in ("distance", "velocity") if key in values}
    return [entry for entry in (Entry(label, values), Entry(ends[1], segment, since=ends[0])) if entry.values]


def _values(heading: list[list[Text]], line: list[Text]) -> dict[str, float]:
    numbers = [
        (match, text.part(*match.span()))
        for text in line
        for match in _NUMBER.finditer(_LIMIT.sub(lambda it: "<" * len(it[0]), text.string))
    ]
    others = [cell.rect for _, cell in numbers] + [
        text.rect for text in line if not _NUMBER.search(text.string)
    ]
    found: dict[str, list[tuple[str, float]]] = {}
    for match, cell in numbers:
        title = " ".join(above for row in heading if (above := _above(cell.rect, row, others)))
        columns = set(names(title, "columns"))
        measure = next(iter(columns & set(_MEASURES)), None)
        qualifiers = {*columns, *names(title, "studies")} - {measure, "site", "segment", "motor"}
        if not measure or qualifiers or "%" in title:
            continue
        if (factor := _factor(match[2] or title, measure)) and _is_sure(cell):
            value = float(match[1].replace(",", ".")) * factor
            if value <= _MEASURES[measure]:
                found.setdefault(measure, []).append((title, value))
    # Two columns under one title, or a left and a right one, are two nerves side by side.
    return {
        measure: round(cells[0][1], 6)
        for measure, cells in found.items()
        if len(cells) == 1 or not (cells[0][0] == cells[1][0] or names(cells[0][0], "sides"))
    }


def _is_sure(cell: Text) -> bool:
    return all(
        sureness > _SURE
        for character, sureness in zip(cell.string, cell.sureness, strict=True)
        if character.isdigit()
    )


def _above(rect: Rect, row: list[Text], others: list[Rect]) -> str | None:
    """The cell of a heading's line that stands over a number, however each is aligned in the column."""

    def apart(one: Rect, other: Rect) -> float:
        return max(one.left - other.right, other.left - one.right, 0) + 0.05 * abs(one.x - other.x)

    cell = min(row, key=lambda cell: apart(cell.rect, rect))
    gap = apart(cell.rect, rect)
    is_nearest = gap <= min(apart(cell.rect, other) for other in others)
    return cell.string if gap < 0.4 * rect.height or (is_nearest and gap < 4 * rect.height) else None


def _factor(title: str, measure: str) -> float | None:
    """Into ms, mV, mm or m/s. Only a distance has two usual units, so only it must state one."""
    length = re.search(r"(?<![a-z])(m ?m|c ?m|мм|см)(?![a-z])", title, re.I)  # OCR may part the letters
    named = unit_named(title)
    if length and measure in ("distance", "any"):
        return 10 if length[1].lower() in ("cm", "c m", "см") else 1
    if measure in ("distance", "any"):
        return 1 if named and measure == "any" else None
    if named and measure != "velocity":
        return named[1] if named[0] == {"latency": "ms", "amplitude": "mV"}[measure] else None
    return 1
