"""Finds a report's tables of results, with or without rules, and reads only the columns that are kept."""

import re
from dataclasses import dataclass, replace
from itertools import pairwise

from nervetrace.analysis import names, side_named, terms
from nervetrace.digitize._labels.columns import NUMBER, UNIT, Column, column_titled, unit_in
from nervetrace.digitize._labels.entries import Group, Line, grouped
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._text.layout import Rect, Text, lines
from nervetrace.digitize._text.page import PageText

_CELL = re.compile(rf"(?<![^\s|])\*?{NUMBER}(?: ?{UNIT}(?:/\w+)?)?[*.!↑↓]*(?![^\s|])")
_LIMIT = re.compile(r"\(?[<>≤≥]=? ?[\d.,]+\)?|\([\d.,]+\)")
_NUMBER_ASPECT = 5  # a number's box is at most this many times as wide as high
_PROSE_ASPECT = 28
_HEADING_LINES = 2.9  # from the line of titles to the furthest other line of its heading
_LABEL_LINES = 12  # left of the first title, where the names of the rows may stand
_END_LINES = 4  # a gap that ends a table
_BARE_LINES = 4  # in a row with no result end it too
_MOST_SPOTS = 1500  # bounds the time that a page of figures takes
_SURE = 0.7


@dataclass(frozen=True, eq=False)
class Table:
    groups: list[Group]
    place: Rect
    caption: list[Rect]


def read_tables(text: PageText) -> list[Table]:
    free = [
        it for it in text.spots if it not in text.turned and not any(box.holds(it) for box in text.frames)
    ]
    free = free[:_MOST_SPOTS]
    tables: list[Table] = []
    for line in lines(free):
        line = [spot for spot in line if spot in free]
        if sum(any(_is_over(spot, it) for it in free) for spot in line) < 2:
            continue
        cells = _cells(text.read(spot for spot in line if spot.width < _PROSE_ASPECT * spot.height))
        for titles, left, right in _blocks(cells, text.frames):
            spots = [it for it in free if left < it.x and it.left < right]
            # Left of its first title, a table may have the names of its rows, or a panel its labels.
            spots = [it for it in spots if it.right > titles[0].rect.left or not _is_by_a_frame(text, it)]
            if table := _table(text, spots, titles):
                tables.append(table)
                free = [spot for spot in free if not table.place.holds(spot)]
    return tables


def _is_by_a_frame(text: PageText, spot: Rect) -> bool:
    return any(spot.x - it.right > 0 and it.gap(spot) < 0.7 * spot.height for it in text.frames)


def _is_over(title: Rect, cell: Rect) -> bool:
    is_near = 0.5 < (cell.y - title.y) / title.height < 2 * _HEADING_LINES
    return is_near and cell.width < _NUMBER_ASPECT * cell.height and _apart(title, cell) < title.height


def _apart(one: Rect, other: Rect) -> float:
    return max(one.left - other.right, other.left - one.right, 0) + 0.05 * abs(one.x - other.x)


def _cells(line: list[Text]) -> list[Text]:
    """Part headings that were found as one run, after each unit or at each title of a measure."""
    cells = []
    for text in line:
        string = text.string
        units = [it.end() for it in re.finditer(rf"(?<![^\W\d]){UNIT}[)\]]?(?= |[(\[]|$)", string)]
        measures = {"latency", "amplitude", "distance", "velocity"}
        titles = {it.name: it.start for it in reversed(terms(string)) if it.name in measures}
        starts = units[:-1] if len(units) > 1 else sorted(titles.values())[1:] if len(titles) > 2 else []
        cells += [text.part(start, end) for start, end in pairwise([0, *starts, len(string)])]
    return cells


def _is_title(cell: Text) -> bool:
    if names(cell.string, "nerves"):  # "Median nerve, F wave" is the title of a test, and of no column
        return False
    is_known = names(cell.string, "columns") or column_titled(cell.string)
    return bool(is_known) and not re.search(rf"\d[.,]\d|(?<![\w-])\d+ ?{UNIT}", cell.string)


def _is_heading(cells: list[Text]) -> bool:
    titles = [cell for cell in cells if _is_title(cell)]
    return (
        len(titles) > 1 and 2 * len(titles) >= len(cells) and any(column_titled(it.string) for it in titles)
    )


def _blocks(cells: list[Text], frames: list[Rect]) -> list[tuple[list[Text], float, float]]:
    """The titles of each table that a line heads, and how far left and right that table may reach."""
    blocks: list[list[Text]] = []
    for cell in filter(_is_title, cells):
        first, last = (blocks[-1][0], blocks[-1][-1]) if blocks else (cell, cell)
        starts_again = first is not last and _repeats(cell.string, first.string)
        between = Rect(cell.rect.top, last.rect.right, cell.rect.bottom, cell.rect.left)
        if not blocks or starts_again or any(frame.holds(between) for frame in frames):
            blocks.append([])
        blocks[-1].append(cell)
    found, left = [], -float("inf")
    for titles, after in zip(blocks, [*blocks[1:], None], strict=False):
        span, height = Rect.around([it.rect.corners for it in titles]), titles[0].rect.height
        beside = [it for it in frames if it.top < span.bottom + 3 * height and it.bottom > span.y]
        left = max(
            [left, span.left - _LABEL_LINES * height, *(it.right for it in beside if it.right < span.x)]
        )
        right = min([span.right + _LABEL_LINES * height, *(it.left for it in beside if it.left > span.x)])
        right = min(right, after[0].rect.left - height) if after else right
        if _is_heading([cell for cell in cells if span.holds(cell.rect)]):
            found.append((titles, left, right))
            left = span.right + height
    return found


def _repeats(title: str, first: str) -> bool:
    """Whether it heads the rows' names as the first title does. A letter or an accent may be misread."""
    words, first_words = ([term.spelling for term in terms(it)] for it in (title, first))
    is_as_long = sum(map(str.isalnum, title)) == sum(map(str.isalnum, first))  # "Site1" is another column
    return words == first_words and is_as_long and bool({"site", "nerve"} & {*names(title, "columns")})


def _table(text: PageText, spots: list[Rect], titles: list[Text]) -> Table | None:
    first, span = titles[0].rect, Rect.around([it.rect.corners for it in titles])
    rows = lines(spots)
    at = min(range(len(rows)), key=lambda index: min(abs(it.y - first.y) for it in rows[index]), default=0)
    near = [
        index for index, row in enumerate(rows) if abs(row[0].y - first.y) < _HEADING_LINES * first.height
    ]
    top = bottom = at
    while top - 1 in near and _continues_heading(text, rows[top - 1], is_above=True):
        top -= 1
    while bottom + 1 in near and _continues_heading(text, rows[bottom + 1], is_above=False):
        bottom += 1
    heading = [_cells(text.read(row)) for row in rows[top : bottom + 1]]
    if not (heading := [row for row in heading if row]):
        return None
    head = Rect.around([cell.rect.corners for row in heading for cell in row])
    end = min((it.top for it in text.frames if it.top > head.y and it.left < span.x < it.right), default=1e9)
    body = _body(text, heading, [row for row in rows[bottom + 1 :] if row[0].y < end], head.bottom)
    if not body:
        return None
    corner = " ".join(cell.string for row in heading for cell in row if names(cell.string, "nerves"))
    said, caption = _caption(text, rows[:top], head)
    groups = grouped([line for _, line in body], Names.within(corner) | said)
    return Table(
        groups, Rect.around([head.corners, *(spot.corners for row, _ in body for spot in row)]), caption
    )


def _continues_heading(text: PageText, row: list[Rect], *, is_above: bool) -> bool:
    """A line of units, sides or more titles. The line above may be a caption, and the one below a row."""
    last = text.read(row[-1:])
    if not last or _CELL.fullmatch(last[0].string.strip()) or (is_above and len(row) == 1):
        return False
    cells = text.read(row)
    known = [it for it in cells if _is_title(it) or unit_in(it.string) or _is_side(it)]
    is_row = any(_CELL.fullmatch(it.string.strip()) or names(it.string, "nerves") for it in cells)
    return 2 * len(known) >= len(cells) and not is_row


def _is_side(cell: Text) -> bool:
    return {term.kind for term in terms(cell.string)} <= {"sides", "initials"} and bool(
        side_named(cell.string)
    )


def _caption(text: PageText, above: list[list[Rect]], head: Rect) -> tuple[Names, list[Rect]]:
    """What the lines over a table say. The nearest counts most."""
    found, top, spots = Names(), head.top, list[Rect]()
    for row in above[::-1][:3]:
        is_parted = any(frame.holds(Rect(row[0].y, head.x, top, head.x)) for frame in text.frames)
        if top - row[0].bottom > 2.5 * row[0].height or len(row) > 4 or is_parted:
            break
        said = " ".join(
            it.string for it in text.read(it for it in row if it.width < _PROSE_ASPECT * it.height)
        )
        if any(_CELL.fullmatch(it.string) for it in text.read(row[1:])):  # the last row of another table
            break
        found, top, spots = found | Names.within(said), row[0].top, spots + row
    return found, spots


def _body(
    text: PageText, heading: list[list[Text]], rows: list[list[Rect]], top: float
) -> list[tuple[list[Rect], Line]]:
    """Each row's spots and what it says, down to the last that has a result."""
    kept = []
    for row in rows:
        if (
            row[0].top - top > _END_LINES * row[0].height
            or row[0].width > 1.5 * _PROSE_ASPECT * row[0].height
        ):
            break
        kept.append((row, [spot for spot in row if _is_wanted(heading, spot, row)]))
        top = row[0].bottom
    text.read(spot for _, wanted in kept[:40] for spot in wanted[1:])  # at once, which is quicker
    body: list[tuple[list[Rect], Line]] = []
    used = 0
    for row, wanted in kept:
        cells = text.read(wanted)
        if _is_heading(_cells(cells)) or len(body) - used >= _BARE_LINES:
            break
        line = _line(heading, cells, row)
        # Under named rows, a lone number with no name is a label of the plot below.
        is_stray = len(line.values) == 1 and not line.words and any(it.words for _, it in body)
        if (line.values and not is_stray) or (line.is_site and used == len(body)):
            used = len(body) + 1
        body.append((row, line))
    return body[:used]


def _is_wanted(heading: list[list[Text]], spot: Rect, row: list[Rect]) -> bool:
    title = _title_over(heading, spot, row)
    is_label = spot is row[0] or spot.width > _NUMBER_ASPECT * spot.height or not title
    is_skipped = not column_titled(title) and (
        "other" in names(title, "columns") or "%" in title or unit_in(title)
    )
    return is_label or not is_skipped


def _title_over(heading: list[list[Text]], rect: Rect, row: list[Rect]) -> str:
    """The cells of a heading that stand over a number, however each is aligned in its column."""
    parts = []
    for cells in heading:
        cell = min(cells, key=lambda cell: _apart(cell.rect, rect))
        gap = _apart(cell.rect, rect)
        is_nearest = gap <= min(_apart(cell.rect, other) for other in row) + 0.1 * rect.height
        # A side or a title may span two columns, where a line below it has more cells.
        spans = cells is not heading[-1] and len(cells) < len(heading[-1]) and gap < 1.5 * rect.height
        is_over_sides = all(map(_is_side, cells)) and cells is not heading[-1]
        if gap < 0.4 * rect.height or (is_nearest and gap < 3 * rect.height) or spans or is_over_sides:
            parts.append(_own_part(cell, rect, row))
    return " ".join(parts)


def _own_part(title: Text, rect: Rect, row: list[Rect]) -> str:
    """Two titles may have been found as one run, which then stands over two numbers."""
    for other in (it for it in row if it.gap(rect) and title.rect.left < it.x < title.rect.right):
        spaces = [index for index, character in enumerate(title.string) if character == " "]
        cut = min(spaces, key=lambda index: abs(title.xs[index] - (rect.x + other.x) / 2), default=0)
        halves = [title.part(0, cut), title.part(cut, len(title.xs))] if cut else []
        if halves and all(map(_is_title, halves)) and len(title.string) > 9:
            title = halves[rect.x > other.x]
    return title.string


def _line(heading: list[list[Text]], cells: list[Text], row: list[Rect]) -> Line:
    words, found = [], list[tuple[Column, float]]()
    for cell in cells:
        string = _LIMIT.sub(lambda it: " " * len(it[0]), cell.string)
        string = re.sub(r"(?<=\d)[Oo]|[Oo](?=[.,]?\d)", "0", string) if len(string) < 7 else string
        whole = column_titled(_title_over(heading, cell.rect, row))
        if whole and "absent" in names(string, "other") and whole.measure in ("latency", "amplitude", "peak"):
            found.append((replace(whole, measure="amplitude"), 0.0))
        elif sum(map(str.isalpha, _CELL.sub("", string))) > 2 * bool(whole and _CELL.search(string)):
            words.append(cell.string)
        else:
            found += _numbers(heading, replace(cell, string=string), row)
    return Line(words, found)


def _numbers(heading: list[list[Text]], cell: Text, row: list[Rect]) -> list[tuple[Column, float]]:
    """Close columns may have been found as one run."""
    if cell.string.strip() == "1" and not cell.exact:  # it is far more often a piece of a rule
        return []
    parts = [(match, cell.part(*match.span())) for match in _CELL.finditer(cell.string)]
    others = [it for it in row if it != cell.rect] + [part.rect for _, part in parts]
    found = []
    for match, part in parts:
        title = _title_over(heading, part.rect, others)
        column = column_titled(title if unit_in(title) else f"{title} {match['unit'] or ''}")
        digits = [sure for it, sure in zip(part.string, part.sureness, strict=True) if it.isdigit()]
        # A panel's scale may stand under a column, but then it repeats the unit that the heading gives.
        if (
            not (title and column)
            or min(digits) < _SURE
            or (match["unit"] and unit_in(title) and column.is_result)
        ):
            continue
        if (value := column.value(match["number"], match["unit"])) is not None:
            found.append((column, value))
    return found
