"""Names each trace's site from the column of labels at one side of its panel."""

import re
from dataclasses import replace

from nervetrace.analysis import site_named, terms
from nervetrace.digitize._model import Reading
from nervetrace.digitize._text.layout import Rect, Text, in_order, lines
from nervetrace.digitize._text.quantities import unit_named, without_numbers
from nervetrace.digitize._text.surroundings import Surroundings

_RAISED_LINES = 0.3  # a label more often sits on its trace than hangs under it
_MERGED_LINES = 0.2
_REACH = 1 / 6  # share of the panel's height, for when some traces have no label


def with_sites(reading: Reading, near: Surroundings) -> Reading:
    column = _column(near) if near.paths else []
    if not column:
        return reading
    # Traces that have merged by then keep their own order, which a legend follows too.
    levels, merged = near.drops(column[0].rect), _MERGED_LINES * column[0].rect.height
    order = sorted(range(len(levels)), key=lambda index: sum(it < levels[index] - merged for it in levels))
    costs = []
    for text in column:
        drops, unknown = near.drops(text.rect), 0 if site_named(text.string) else text.rect.height
        costs.append([abs(drops[trace] - _RAISED_LINES * text.rect.height) + unknown for trace in order])
    reach = near.frame.height * (1 if len(column) == len(order) else _REACH) + column[0].rect.height
    rows = list(reading.rows)
    for index, place in in_order(costs, unmatched=reach).items():
        row = rows[order[place]]
        rows[order[place]] = replace(row, site=row.site or _respelt(_whole(near, column[index])))
    return replace(reading, rows=tuple(rows))


def _column(near: Surroundings) -> list[Text]:
    """The labels on the side with most known sites, top to bottom."""
    level = [text for text in _joined(near.texts) if near.is_beside(text.rect) and without_numbers(text)]
    labels = [text for text in level if site_named(text.string) or _may_be_site(near, text)]
    sides = [[text for text in labels if (text.rect.x > near.frame.x) == right] for right in (False, True)]
    column = max(sides, key=lambda side: (sum(bool(site_named(text.string)) for text in side), len(side)))
    known = [text for text in column if site_named(text.string)]
    if len(known) >= len(near.paths):
        column = known
    elif known:
        column = [text for text in column if any(_is_aligned(text.rect, it.rect) for it in known)]
    return sorted(column, key=lambda text: text.rect.y)


def _joined(texts: list[Text]) -> list[Text]:
    """Join the halves of a site's name, where they were found apart or wrap onto a second line."""
    joined: list[Text] = []
    for text in (text for line in lines(texts) for text in line):
        index = next((index for index, it in enumerate(joined) if _continues(it, text)), None)
        if index is None:
            joined.append(text)
        else:
            joined[index] = joined[index].followed_by(text)
    return joined


def _continues(first: Text, second: Text) -> bool:
    return first.rect.gap(second.rect) < second.rect.height and any(
        term.kind == "sites" and term.start < len(first.string) < term.end
        for term in terms(f"{first.string} {second.string}")
    )


def _may_be_site(near: Surroundings, text: Text) -> bool:
    """A single character inside the frame is a marker's, or a piece of the trace."""
    string, rect, frame = without_numbers(text), text.rect, near.frame
    is_word = len(string) > 1 or (string.isupper() and not frame.holds(rect))
    at_an_end = abs(rect.x - frame.x) > frame.width / 4 and frame.gap(rect) < 3 * rect.height
    is_other = any(
        it.kind in ("columns", "other", "studies", "nerves") and it.name not in ("site", "other")
        for it in terms(string)
    )
    return is_word and at_an_end and text.is_legible and not is_other and not unit_named(string)


def _is_aligned(one: Rect, other: Rect) -> bool:
    return min(abs(one.left - other.left), abs(one.right - other.right), abs(one.x - other.x)) < one.height


def _whole(near: Surroundings, text: Text) -> str:
    """The "B." of "B.Elbow" is easily lost on a grid line, so a site that may have one gets a wider look."""
    site, rect = site_named(text.string), text.rect
    if site and not text.exact and site_named(f"below {site}") == f"below {site}":
        wider = near.sheet.recognise(replace(rect, left=rect.left - 1.3 * rect.height), rub_lines=True)
        if wider.is_legible and (site_named(wider.string) or "").endswith(f" {site}"):
            return without_numbers(wider)
    return without_numbers(text)


def _respelt(label: str) -> str:
    """Mend a known site's name where a line through it was read as an accent or another letter."""
    for term in reversed([term for term in terms(label) if term.kind == "sites"]):
        read, listed = (
            re.sub(r"[ .-]", "", it).lower() for it in (label[term.start : term.end], term.spelling)
        )
        if read != listed or re.search(r"[a-z][A-Z]", label[term.start : term.end]):
            label = label[: term.start] + term.spelling[0].upper() + term.spelling[1:] + label[term.end :]
    return label
