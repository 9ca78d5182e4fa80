"""Which way up a page's text is."""

import re
from collections import Counter
from dataclasses import replace

from nervetrace.analysis import terms
from nervetrace.digitize._model import Page
from nervetrace.digitize._text.layout import Rect, Text
from nervetrace.digitize._text.page import Look, PageText

_VOTERS = 6  # runs that are read in each direction, at most
_LONGEST = 4  # heights of a run that are read, which is about eight letters
_PLAIN = 0.93  # text that is upside down or mirrored is seldom read this surely
_CLEAR_LEAD = 3.0  # in sure characters
_MANY_WORDS = 3
_WORD = 1.7  # times as long as high. A lone letter is less, even on its side.
_UNIT = re.compile(r"(?<![A-Za-z])(ms|mV|[μu]V)")


def upright_turns(page: Page) -> int | None:
    """The anticlockwise quarter turns that make the text upright. None if it is too scarce, or mirrored."""
    text = PageText(page)
    if len(page.words) >= _MANY_WORDS:
        stated = text.read(text.spots[: len(page.words)])
        return Counter(word.turns for word in stated).most_common(1)[0][0]
    level = [spot for spot in text.spots if spot not in text.turned and spot.width > 1.25 * spot.height]
    turned = [spot for spot in text.spots if spot in text.turned]
    # An axis title runs up the side of an upright page. A page lies on its side if most of its words do.
    across, down = (sum(_aspect(spot) > _WORD for spot in spots) for spots in (level, turned))
    if down > max(2 * across, 1) and (turns := _vote(text, turned, 1)) is not None:
        return turns
    turns = _vote(text, level, 0)
    return _vote(text, turned, 1) if turns is None and down > max(across, 1) else turns


def _vote(text: PageText, spots: list[Rect], turns: int) -> int | None:
    """Whether these read best after `turns`, or after two more. Plainly legible text is read only once."""
    spots = sorted(spots, key=lambda spot: -min(_aspect(spot), _LONGEST))[:_VOTERS]
    looks = [Look(_start(spot), stretch=0.85, rub_lines=True, turns=turns) for spot in spots]
    ways = [(way, mirror) for mirror in (False, True) for way in (turns, turns + 2)]
    scores, plain = dict.fromkeys(ways, 0.0), 0
    for count, look in enumerate(looks, 1):
        (found,) = text.recognise_all([look])
        scores[ways[0]] += _score(found)
        plain += len(found.string) * (found.legibility > _PLAIN * len(found.string))
        if count > 1 and plain >= 4 * count:
            return turns
    for way, mirror in ways[1:]:
        others = text.recognise_all([replace(look, turns=way, mirror=mirror) for look in looks])
        scores[way, mirror] = sum(map(_score, others))
    best, second, *_ = sorted(ways, key=lambda way: -scores[way])
    return (
        best[0]
        if not best[1] and scores[best] - scores[second] > min(_CLEAR_LEAD, scores[best] / 3)
        else None
    )


def _score(text: Text) -> float:
    """Many letters are letters in a mirror too, but they make no known word."""
    is_known = _UNIT.search(text.string) or any(term.end - term.start > 2 for term in terms(text.string))
    return text.legibility * (2 if is_known else 1)


def _aspect(spot: Rect) -> float:
    return max(spot.width / spot.height, spot.height / spot.width)


def _start(spot: Rect) -> Rect:
    reach = _LONGEST * min(spot.height, spot.width)
    return Rect(spot.top, spot.left, min(spot.bottom, spot.top + reach), min(spot.right, spot.left + reach))
