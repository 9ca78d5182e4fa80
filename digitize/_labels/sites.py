"""Names each trace's site from the labels beside it, and parts a panel that holds two tests."""

import re
from dataclasses import replace

import numpy as np

from nervetrace.analysis import Doubt, names, site_named, terms
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._model import Reading
from nervetrace.digitize._text.layout import Text, in_order, lines
from nervetrace.digitize._text.surroundings import Surroundings

TWO_TESTS, MORE_SITES = "mixed-panel", "labels-have-more"

_RAISED_LINES = 0.3  # a label more often sits on its trace than hangs under it
_MERGED_LINES = 0.2
_REACH = 1 / 6  # share of the panel's height, for when some traces have no label
_NUMERAL = r"(?:[IVl]{1,3}|\d)(?:st|nd|rd|th|e|er|[°º.])?"


def with_sites(reading: Reading, near: Surroundings) -> Reading:
    column = _column(near, reading.title or "") if near.paths else []
    if not column:
        return reading
    # Traces that have merged by then keep their own order, which a legend follows too.
    levels, merged = near.drops(column[0].rect), _MERGED_LINES * column[0].rect.height
    order = sorted(range(len(levels)), key=lambda index: sum(it < levels[index] - merged for it in levels))
    costs = [
        [abs(near.drops(text.rect)[trace] - _RAISED_LINES * text.rect.height) for trace in order]
        for text in column
    ]
    reach = near.frame.height * (1 if len(column) == len(order) else _REACH) + column[0].rect.height
    rows = list(reading.rows)
    for index, place in in_order(costs, unmatched=reach).items():
        row = rows[order[place]]
        rows[order[place]] = replace(row, site=row.site or site_in(_whole(near, column[index])))
    named = {site_named(text.string) for text in column}
    message = f"{len(named)} sites are named beside the panel, but fewer traces were found. Check the traces."
    doubt = Doubt(MORE_SITES, "traces", message, near.panel.mapping.corners_px)
    return replace(reading, rows=tuple(rows), doubts=reading.doubts + (doubt,) * (len(named) > len(rows)))


def site_in(label: str) -> str:
    """The words of a label that name its site, respelt if they were misread. A finger keeps its number."""
    label = re.sub(r"\bB[I1](?=[. ])", "Bl", label)  # many fonts draw them alike
    found = [term for term in terms(label) if term.kind == "sites"]
    if not found:
        return re.sub(r"^\W*\d+[.):] ?", "", label).strip()
    start, end = found[0].start, found[-1].end
    if found[0].name == "finger" and (before := re.search(rf"(?<!\S){_NUMERAL}(?<!\.) ?$", label[:start])):
        start = before.start()
    elif found[-1].name == "finger" and (after := re.match(rf"\.? ?{_NUMERAL}(?![a-z])", label[end:])):
        end += after.end()
    elif step := re.match(r" ?[+-] ?\d+( ?[cm]m)?", label[end:]):  # of inching
        end += step.end()
    for term in reversed(found):
        read = label[term.start : term.end]
        if _bare(read) != _bare(term.spelling):
            label = label[: term.start] + term.spelling[0].upper() + term.spelling[1:] + label[term.end :]
            end += len(term.spelling) - len(read)
    return label[start:end]


def parted(reading: Reading, near: Surroundings) -> list[Reading]:
    """Traces that are labelled with different muscles, nerves or sides are different tests."""
    beside = [text for text in _joined(near.texts) if near.is_beside(text.rect) and len(text.string) > 1]
    labels = [(text, Names.within(text.string)) for text in beside]
    for what in ("muscle", "nerve", "side"):
        named = [(text, said) for text, said in labels if getattr(said, what)]
        if len({getattr(said, what) for _, said in named}) < 2 or len(reading.rows) < 2:
            continue
        nearest = [named[it][1] for it in np.abs([near.drops(text.rect) for text, _ in named]).argmin(axis=0)]
        owners = [getattr(said, what) for said in nearest]
        if len(set(owners)) > 1 and min(map(owners.count, owners)) > 1:
            return [
                _part(reading, nearest[owners.index(it)], [it == own for own in owners])
                for it in dict.fromkeys(owners)
            ]
        found = " and ".join(dict.fromkeys(getattr(said, what) for _, said in named))
        message = f"The traces are labelled {found}. Check that they belong to one test."
        doubts = (*reading.doubts, Doubt(TWO_TESTS, "traces", message, near.text.box(named[0][0].rect)))
        nerve = None if what == "nerve" else reading.nerve
        return [replace(reading, doubts=doubts, nerve=nerve, side=None if what == "side" else reading.side)]
    return [reading]


def _part(reading: Reading, said: Names, kept: list[bool]) -> Reading:
    said |= Names.of(reading)
    rows = tuple(row for row, keep in zip(reading.rows, kept, strict=True) if keep)
    return replace(reading, rows=rows, nerve=said.nerve, side=said.side, muscle=said.muscle, title=said.title)


def _column(near: Surroundings, title: str) -> list[Text]:
    """The labels on the side with most sites, top to bottom. An unknown word is taken for no site."""
    labels = [it for it in _joined(near.texts) if near.is_beside(it.rect) and site_named(it.string)]
    labels = [it for it in labels if "recording" not in names(it.string.split(":")[0], "columns")]
    if len(labels) != len(near.paths):  # a title may say where the response is recorded
        labels = [it for it in labels if not (it.string in title and names(it.string, "nerves"))]
    sides = [[text for text in labels if (text.rect.x > near.frame.x) == right] for right in (False, True)]
    column = labels if len(labels) == len(near.paths) else max(sides, key=len)
    return sorted(column, key=lambda text: text.rect.y)


def _joined(texts: list[Text]) -> list[Text]:
    """Join the halves of a name, where they were found apart or wrap onto a second line."""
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
        term.kind in ("sites", "muscles") and term.start < len(first.string) < term.end
        for term in terms(f"{first.string} {second.string}")
    )


def _whole(near: Surroundings, text: Text) -> str:
    """The "B." of "B.Elbow" is easily lost on a grid line, so a site that may have one gets a wider look."""
    site, rect = site_named(text.string), text.rect
    if site == "elbow" and not text.exact and len(near.paths) > 2:
        wider = near.text.recognise(replace(rect, left=rect.left - 1.3 * rect.height), rub_lines=True)
        if wider.is_legible and (site_named(wider.string) or "").endswith(f" {site}"):
            return wider.string
    return text.string


def _bare(string: str) -> str:
    return "".join(filter(str.isalpha, string.casefold()))
