"""What a panel's words call it: the nerve, the side, the sites and the kind of study."""

import re
from dataclasses import replace

from nervetrace.analysis._origin import Doubt
from nervetrace.digitize._model import Reading
from nervetrace.digitize._text.layout import Rect, Text, in_order, lines
from nervetrace.digitize._text.quantities import quantities
from nervetrace.digitize._text.scale_labels import Label
from nervetrace.digitize._text.surroundings import Surroundings
from nervetrace.digitize._vocabulary import names, side_named, site_named, terms

_LEGIBLE = 0.85  # mean confidence, for text that the vocabulary cannot vouch for
_TITLE_LINES = 2.5  # from the top of the frame
_SENSORY_NERVES = {"sural", "saphenous", "superficial peroneal"}
_SETTINGS = re.compile(r"[\d.,]+ ?(?:mA|[μu]s|Hz|kHz|V|°C?)\b", re.I)


def with_names(reading: Reading, near: Surroundings, labels: list[Label]) -> Reading:
    title = _title(near)
    rows = list(reading.rows)
    for index, site in _sites(near, title).items():
        rows[index] = replace(rows[index], site=rows[index].site or site)
    heading = " ".join(text.string for text in title).strip()
    nerve = reading.nerve or next(iter(names(heading, "nerves")), None)
    doubts = (
        *reading.panel.doubts,
        *_doubts(near, heading, nerve, rows_named=[row.site or "" for row in rows]),
    )
    if any(label.quantity.role == "delay" and label.quantity.value for label in labels):
        message = "The page states a delay, so the sweep may not start at the stimulus. Check time zero."
        doubts = (*doubts, Doubt("kind", message))
    return Reading(
        replace(reading.panel, doubts=doubts), tuple(rows), nerve, reading.side or side_named(heading)
    )


def unknown_title(near: Surroundings) -> str | None:
    """A title that names no known nerve, as it was read."""
    heading = " ".join(text.string for text in _title(near) if text.confidence > _LEGIBLE).strip()
    is_field = re.search(r":|\d{3}", heading)  # "Patient: ..." and the like are not titles
    return heading if sum(map(str.isalpha, heading)) >= 3 and not is_field else None


def kind_doubts(string: str) -> list[Doubt]:
    """A heading that says motor and sensory covers both kinds of panel, and tells nothing of this one."""
    kinds = names(string, "studies")
    return [
        Doubt(
            "kind",
            f"The page says that this is {_article(kind)} study. Check that it shows plain motor responses.",
        )
        for kind in kinds
        if kind != "motor" and not (kind == "sensory" and "motor" in kinds)
    ]


def _article(kind: str) -> str:
    return f"{'an' if kind[0] in 'aeiouFH' else 'a'} {kind}"


def _title(near: Surroundings) -> list[Text]:
    """The nearest line that names a nerve, or else the line just above the frame."""
    frame = near.frame
    over = [
        text
        for text in near.texts
        if text.rect.right > frame.left - 0.2 * frame.width and text.rect.left < frame.right
    ]
    naming = [text for text in near.texts if names(text.string, "nerves")]
    above = [
        text
        for text in over
        if 0 < frame.top - text.rect.y < _TITLE_LINES * text.rect.height and _without_numbers(text)
    ]
    if not naming and not above:
        return []
    below = frame.height / 4  # a line under the frame is more often the next panel's title
    anchor = min(naming or above, key=lambda it: frame.gap(it.rect) + below * (it.rect.y > frame.bottom))
    level = [text for text in over if text.rect.is_level_with(anchor.rect) and text is not anchor]
    return sorted([anchor, *level], key=lambda text: text.rect.left)


def _without_numbers(text: Text) -> str:
    """What is left of a label without its scales and settings, if that is a word."""
    string = text.string
    for quantity in quantities(text):
        string = string.replace(quantity.text.string, " ")
    string = " ".join(_SETTINGS.sub(" ", string).split()).strip(" .,:;·•-_|'\"=")
    return string if any(map(str.isalpha, string)) else ""


def _sites(near: Surroundings, title: list[Text]) -> dict[int, str]:
    frame = near.frame
    level = [
        text
        for text in _stacked(near.texts)
        if frame.top - text.rect.height < text.rect.y < frame.bottom + text.rect.height / 2
        and _without_numbers(text)
    ]
    known = [text for text in level if site_named(text.string) and text not in title]
    unknown = [text for text in level if text not in known + title and _may_be_site(near, text)]
    if not near.paths or not known + unknown:
        return {}
    # Sites stand in one column, on one side of the panel.
    sides = [
        [text for text in known + unknown if (text.rect.x > frame.x) == right] for right in (False, True)
    ]
    column = max(sides, key=lambda side: (sum(text in known for text in side), len(side)))
    if known := [text for text in column if text in known]:
        column = [
            text for text in column if text in known or any(_is_aligned(text.rect, it.rect) for it in known)
        ]
    if len(known) >= len(near.paths):
        column = known
    column.sort(key=lambda text: text.rect.y)
    # A label more often sits on its trace than hangs under it.
    costs = [
        [
            abs(drop - 0.3 * text.rect.height) + frame.height * (text not in known) / 20
            for drop in near.drops(text.rect)
        ]
        for text in column
    ]
    order = sorted(range(len(near.paths)), key=near.drops(column[0].rect).__getitem__)
    reach = frame.height if len(column) == len(order) else max(frame.height / 6, 2 * column[0].rect.height)
    matched = in_order([[row[trace] for trace in order] for row in costs], reach)
    return {order[place]: _respelt(_whole(near, column[index])) for index, place in matched.items()}


def _whole(near: Surroundings, text: Text) -> str:
    """The "B." of "B.Elbow" is easily lost on a grid line, so a site that could have one gets a wider look."""
    label, rect = _without_numbers(text), text.rect
    site = site_named(label)
    if site and not text.exact and site_named(f"below {site}") != site:
        wider = near.sheet.recognise(replace(rect, left=rect.left - 1.3 * rect.height), rub_lines=True)
        if wider.confidence > _LEGIBLE and site_named(wider.string) not in (None, site):
            return _without_numbers(wider)
    return label


def _respelt(label: str) -> str:
    """Mend a known site's name where a line through it was read as an accent or another letter."""
    for term in reversed([term for term in terms(label) if term.kind == "sites"]):
        read = label[term.start : term.end]
        parts = re.split(r"[ .-]+", read)
        if "".join(parts).casefold() != re.sub(r"[ .-]", "", term.spelling).casefold() or not all(
            part.istitle() or part.isupper() or part == part.lower() for part in parts
        ):
            label = label[: term.start] + term.spelling[0].upper() + term.spelling[1:] + label[term.end :]
    return label


def _stacked(texts: list[Text]) -> list[Text]:
    """Join the two halves of a site's name, where they were found apart or wrap onto a second line."""
    joined: list[Text] = []
    for text in (text for line in lines(texts) for text in line):
        for index, before in enumerate(joined):
            string = f"{before.string} {text.string}"
            spans = any(
                term.kind == "sites" and term.start < len(before.string) < term.end for term in terms(string)
            )
            if spans and before.rect.gap(text.rect) < text.rect.height:
                joined[index] = Text.stated(string, before.rect.joined(text.rect))
                break
        else:
            joined.append(text)
    return joined


def _may_be_site(near: Surroundings, text: Text) -> bool:
    string, rect = _without_numbers(text), text.rect
    at_an_end = abs(rect.x - near.frame.x) > near.frame.width / 4 and near.frame.gap(rect) < 3 * rect.height
    is_other = any(
        term.kind in ("columns", "other", "studies") and term.name not in ("site", "other")
        for term in terms(string)
    )
    return at_an_end and text.confidence > _LEGIBLE and len(string) > 1 and not is_other


def _is_aligned(one: Rect, other: Rect) -> bool:
    return min(abs(one.left - other.left), abs(one.right - other.right), abs(one.x - other.x)) < one.height


def _doubts(near: Surroundings, heading: str, nerve: str | None, rows_named: list[str]) -> list[Doubt]:
    inside = [
        text.string for text in near.texts if near.frame.holds(text.rect) and text.confidence > _LEGIBLE
    ]
    doubts = kind_doubts(" | ".join([heading, *inside]))
    if nerve in _SENSORY_NERVES:
        doubts.append(Doubt("kind", f"The {nerve} nerve is sensory. Check that these are motor responses."))
    for kind in ("muscles", "nerves"):
        by_traces = [
            text.string
            for text in near.texts
            if near.frame.top < text.rect.y < near.frame.bottom
            and near.frame.gap(text.rect) < 2 * text.rect.height
        ]
        if len(found := names(" | ".join([heading, *by_traces]), kind)) > 1:
            message = (
                f"The panel names two {kind}, {found[0]} and {found[1]}. Check which traces belong together."
            )
            doubts.append(Doubt("kind", message))
    return doubts
