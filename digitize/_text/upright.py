"""Which way up a page's text is."""

import re
from collections import Counter
from dataclasses import replace
from itertools import product

from nervetrace.analysis import terms
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.page import Look, PageText, first_look

_VOTERS = 6  # runs that are read in each direction, at most
_ENOUGH, _LONGEST = (
    4,
    8,
)  # heights of a run, each about two letters. One that is read whole is not read again.
_PLAIN = 0.93  # text that is upside down or mirrored is seldom read this surely
_CLEAR_LEAD = 3.0  # in sure characters
_MANY_WORDS = 3
_WORD = 1.7  # times as long as high. A lone letter is less, even on its side.
_UNIT = re.compile(r"(?<![A-Za-z])(ms|mV|[μu]V)")


def upright_turns(text: PageText) -> int | None:
    """The anticlockwise quarter turns that make the text upright. None if it is too scarce, or mirrored."""
    if len(text.page.words) >= _MANY_WORDS:
        stated = text.read(text.spots[: len(text.page.words)])
        return Counter(word.turns for word in stated).most_common(1)[0][0]
    level = [spot for spot in text.spots if spot not in text.turned and spot.width > 1.25 * spot.height]
    turned = [spot for spot in text.spots if spot in text.turned]
    # An axis title runs up the side of an upright page. A page lies on its side if most of its words do.
    across, down = (sum(_aspect(spot) > _WORD for spot in spots) for spots in (level, turned))
    sorts = {1: turned} if down > max(2 * across, 1) else {}
    sorts |= {0: level}
    scores: dict[tuple[int, bool], float] = {}
    for turns, spots in sorts.items():
        if _is_plain(text, _looks(spots, turns)):
            return turns
    for turns, spots in (sorts | ({1: turned} if down > max(across / 3, 1) else {})).items():
        for way, mirror in product((turns, turns + 2), (False, True)):
            looks = [replace(look, mirror=mirror) for look in _looks(spots, way)]
            scores[way, mirror] = sum(map(_score, text.recognise_all(looks)))
    best, second, *_ = sorted(scores, key=lambda way: -scores[way])
    is_clear = scores[best] - scores[second] > min(_CLEAR_LEAD, scores[best] / 3)
    return best[0] if is_clear and not best[1] else None


def _looks(spots: list[Rect], turns: int) -> list[Look]:
    """At the runs that tell the most for the time that they take."""

    def worth(aspect: float) -> float:
        return min(aspect, _ENOUGH) if aspect <= _LONGEST else _ENOUGH / 2

    spots = sorted(spots, key=lambda spot: (-worth(_aspect(spot)), _aspect(spot)))
    return [first_look(_start(spot), turns=turns) for spot in spots[:_VOTERS]]


def _is_plain(text: PageText, looks: list[Look]) -> bool:
    """Whether they are so legible that no other way need be tried."""
    plain = 0
    for count, look in enumerate(looks, 1):
        (found,) = text.recognise_all([look])
        plain += len(found.string) * (found.legibility > _PLAIN * len(found.string))
        if count > 1 and plain >= 4 * count:
            return True
    return False


def _score(text: Text) -> float:
    """Many letters are letters in a mirror too, but they make no known word."""
    is_known = _UNIT.search(text.string) or any(term.end - term.start > 2 for term in terms(text.string))
    return text.legibility * (2 if is_known else 1)


def _aspect(spot: Rect) -> float:
    return max(spot.width / spot.height, spot.height / spot.width)


def _start(spot: Rect) -> Rect:
    reach = (_ENOUGH if _aspect(spot) > _LONGEST else _LONGEST) * min(spot.height, spot.width)
    return Rect(spot.top, spot.left, min(spot.bottom, spot.top + reach), min(spot.right, spot.left + reach))
