"""Finds each panel's title. A maker puts all of them in the same place, so a page is judged as a whole."""

from collections.abc import Callable, Sequence
from dataclasses import replace
from itertools import product
from unicodedata import east_asian_width

from nervetrace.analysis import names, side_named
from nervetrace.digitize._labels.names import Names, kind_named
from nervetrace.digitize._labels.tables import Table
from nervetrace.digitize._text.layout import Rect, Text, lines
from nervetrace.digitize._text.page import PageText
from nervetrace.digitize._text.surroundings import Surroundings

_REACH_LINES, _OPEN_LINES = 4, 10  # from a frame to its title, and from traces that have no grid
_INSIDE_LINES = 3  # a title within the frame is this close to its top
_TABLE_LINES = 9  # from a frame to its table
_MOST_HEADINGS = 10  # that are read for a panel with no title
_HEADING_ASPECT, _LONGEST_TITLE = 22, 80  # in heights and in characters: anything longer is prose


def _is_over(frame: Rect, rect: Rect) -> bool:
    return rect.right > frame.left - 0.2 * frame.width and rect.left < frame.right


# How far a text is from its place as a frame's title, in pixels. Negative is the wrong side.
_PLACES: list[Callable[[Rect, Rect], float]] = [
    lambda frame, rect: frame.top - rect.y if _is_over(frame, rect) else -1,
    lambda frame, rect: rect.y - frame.top if frame.holds(rect) else -1,
    lambda frame, rect: rect.y - frame.bottom if _is_over(frame, rect) else -1,
    lambda frame, rect: frame.left - rect.right + rect.height if frame.top < rect.y < frame.bottom else -1,
    lambda frame, rect: rect.left - frame.right + rect.height if frame.top < rect.y < frame.bottom else -1,
]


def tables_beside(text: PageText, tables: Sequence[Table]) -> dict[int, Table]:
    """The table of one test that stands by each panel: right of it, under it, over it or left of it."""
    single = [table for table in tables if len(table.groups) == 1]
    if len(single) == len(text.frames) == 1:
        return {0: single[0]}
    ways: list[dict[int, tuple[float, Table]]] = [{}, {}, {}, {}]
    for table, (index, frame) in product(single, enumerate(text.frames)):
        place, gap = table.place, frame.gap(table.place) / text.line_height
        is_level = frame.top - 2 * text.line_height < place.top < frame.bottom
        is_in_line = min(frame.right, place.right) - max(frame.left, place.left) > 0.25 * min(
            frame.width, place.width
        )
        way = ways[3 * (place.x < frame.x) if is_level else 1 + (place.y < frame.y)]
        if (is_level or is_in_line) and gap < way.get(index, (_TABLE_LINES,))[0]:
            way[index] = gap, table
    found: dict[int, Table] = {}
    for way in sorted(ways, key=lambda it: -len(it)):
        found = {index: table for index, (_, table) in way.items() if table not in found.values()} | found
    return found


def find_titles(
    around: Sequence[Surroundings], free: Sequence[Rect], beside: dict[int, Table]
) -> list[Names]:
    """`free` is the text that belongs to no panel and no table. A table's caption may be the title."""
    texts = list(dict.fromkeys(text for near in around for text in near.texts))
    further = [it for near in around if not near.panel.has_grid for it in _over_or_under(near, free)]
    naming = [text for text in dict.fromkeys(texts + further) if _names_a_test(text.string)]
    options = [_at_place(place, around, naming) for place in _PLACES]
    captions = {
        index: (0.0, text)
        for index, table in beside.items()
        for text in around[index].text.read(table.caption[::-1])
        if table.place.bottom < around[index].frame.top and _names_a_test(text.string)
    }
    options.append(captions)
    chosen: dict[int, Text] = {}
    for option in sorted(options, key=_rank):
        taken = set(chosen.values())
        chosen = {index: text for index, (_, text) in option.items() if text not in taken} | chosen
    found = []
    for index, near in enumerate(around):
        others = [text for text in texts if text not in chosen.values()]
        own = (
            Names.within(_whole(chosen[index], near, others)) if index in chosen else _unplaced(near, others)
        )
        if index in beside and not own.nerve and own.kind != "other":
            own |= beside[index].groups[0].names
        found.append(own if own.nerve or own.kind == "other" else own | _heading(near, free, len(around)))
    return found


def _rank(option: dict[int, tuple[float, Text]]) -> tuple[int, int, float]:
    """The place that names the most nerves comes first, then that with the most titles, then the nearest."""
    nerves = sum(bool(names(text.string, "nerves")) for _, text in option.values())
    return -nerves, -len(option), sum(gap for gap, _ in option.values())


def _over_or_under(near: Surroundings, free: Sequence[Rect]) -> list[Text]:
    """Where nothing is drawn around the traces, the plot may end well beyond them."""
    spots = [
        it
        for it in free
        if near.frame.left < it.x < near.frame.right and it.width < _HEADING_ASPECT * it.height
    ]
    spots = [it for it in spots if near.frame.gap(it) < _OPEN_LINES * it.height]
    return near.text.read(sorted(spots, key=near.frame.gap)[:_MOST_HEADINGS])


def _names_a_test(string: str) -> bool:
    is_emg = "emg" in names(string, "other")
    is_named = names(string, "nerves") or kind_named(string) or names(string, "muscles") or is_emg
    letters = sum(3 if east_asian_width(it) == "W" else 1 for it in string)  # a kanji says as much as three
    return bool(is_named) and letters < _LONGEST_TITLE


def _at_place(
    place: Callable[[Rect, Rect], float], around: Sequence[Surroundings], naming: list[Text]
) -> dict[int, tuple[float, Text]]:
    """The nearest title at one place of each panel, with a cost. One that names a nerve comes first."""
    found: dict[int, tuple[float, Text]] = {}
    for index, near in enumerate(around):
        others = [it.frame for it in around if it is not near]
        for text in naming:
            gap = place(near.frame, text.rect) / min(text.rect.height, text.rect.width)
            reach = _REACH_LINES if near.panel.has_grid else _OPEN_LINES
            is_near = 0 <= gap < (_INSIDE_LINES if near.frame.holds(text.rect) else reach)
            if is_near and not any(frame.holds(text.rect) for frame in others):
                aside = abs(text.rect.x - near.frame.x) / near.frame.width
                cost = gap + 2 * aside + _REACH_LINES * (not names(text.string, "nerves"))
                found[index] = min(found.get(index, (cost, text)), (cost, text), key=lambda it: it[0])
    return found


def _whole(first: Text, near: Surroundings, others: list[Text]) -> str:
    """A title with the rest of its line, and a line beside it that says what it does not."""
    parts, said = [first], Names.within(first.string)
    for text in sorted(others, key=lambda text: text.rect.gap(first.rect)):
        more = Names.within(text.string)
        is_level = text.rect.is_level_with(first.rect) and _is_over(near.frame, text.rect)
        is_close = text.rect.gap(first.rect) < 1.2 * first.rect.height
        is_alone = len(text.string) == 1 and not (is_level and is_close)  # the R of a marker is no side
        adds = replace(said | more, title=None) != replace(said, title=None) or _names_a_test(text.string)
        is_own = near.frame.holds(text.rect) == near.frame.holds(first.rect) and text in near.texts
        if (is_close or (is_level and is_own)) and adds and not (is_alone or said.conflicts(more)):
            parts.append(text)
            said |= more
    return " ".join(text.string for line in lines(parts) for text in line)


def _unplaced(near: Surroundings, others: list[Text]) -> Names:
    """What the labels of a panel agree on, of those that are no other's title."""
    own = [text for text in near.texts if text in others]
    naming = [text.string for text in own if _names_a_test(text.string)]
    sides = [text.string for text in own if len(text.string) > 3 and side_named(text.string)]
    return Names.within(" | ".join(dict.fromkeys(naming + sides)))


def _heading(near: Surroundings, free: Sequence[Rect], panels: int) -> Names:
    """The one nerve that the text around a lone panel speaks of, or the nearest heading above any other."""
    if panels > 1:
        free = [it for it in free if it.y < near.frame.top and it.width < _HEADING_ASPECT * it.height]
    texts = near.text.read(sorted(free, key=near.frame.gap)[:_MOST_HEADINGS])
    naming = [text.string for text in texts if names(text.string, "nerves") or kind_named(text.string)]
    found = Names.within(" | ".join(naming[: 1 if panels > 1 else None]))
    has_sites = any(names(text.string, "sites") for text in near.texts)
    is_headline = len(naming) == 1 or panels > 1
    kind = found.kind if found.kind == "other" and is_headline and not has_sites else None
    return replace(found, kind=kind, title=found.title if kind else None) if found.nerve or kind else Names()
