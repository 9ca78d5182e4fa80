"""Which statement of a scale serves which trace."""

import re
from dataclasses import replace
from itertools import combinations

import numpy as np

from nervetrace.digitize._calibrate.statements import Statement
from nervetrace.digitize._text.layout import Rect, in_order
from nervetrace.digitize._text.surroundings import Surroundings

_MAGNIFIED = re.compile(r"\(?(?:[x×] ?(2|4|5|10)|(2|4|5|10) ?[x×])\)?", re.I)
_DIFFERENT = "The traces seem to have different scales."


def share(near: Surroundings, statements: list[Statement]) -> list[list[Statement]]:
    """For each trace, the statements that may serve it. More than one are for the evidence to weigh."""
    count = len(near.paths)
    beside = sorted((it for it in statements if _is_by_a_trace(near, it.rect)), key=lambda it: it.rect.y)
    if len({it.value for it in statements}) < 2:
        is_column = 1 < len(beside) == len(statements) < count and not beside[0].is_bar
        return [
            [it.doubted("A trace's own scale may be unread.") if is_column else it for it in statements]
        ] * count
    if all(it.is_bar for it in statements):
        return _by_bars(near, sorted(statements, key=lambda it: it.rect.y))
    if len(statements) == count and (listed := side_by_side(statements)):  # by site, or on two axes
        return [[it.doubted(_DIFFERENT)] for it in listed]
    drops = [near.drops(it.rect) for it in beside]
    matched = {trace: index for index, trace in in_order(np.abs(drops).tolist(), unmatched=np.inf).items()}
    if len(matched) < len(beside) or not matched:
        return [statements] * count
    if (
        len(matched) == count
        and np.ptp([drops[index][trace] for trace, index in matched.items()]) < 3 * beside[0].rect.height
    ):
        return [[beside[matched[trace]]] for trace in range(count)]
    common = [it for it in statements if it not in beside] or statements
    return [
        [beside[matched[trace]].doubted(_DIFFERENT)] if trace in matched else common for trace in range(count)
    ]


def side_by_side(statements: list[Statement]) -> list[Statement]:
    """From left to right, if they stand on one line and differ. Otherwise none."""
    pairs = list(combinations(statements, 2))
    is_level = all(abs(a.rect.y - b.rect.y) < min(a.rect.height, b.rect.height) for a, b in pairs)
    return (
        sorted(statements, key=lambda it: it.rect.x)
        if is_level and len({it.value for it in statements}) > 1
        else []
    )


def magnified(near: Surroundings, shared: list[list[Statement]]) -> list[list[Statement]]:
    """A trace that is marked "x2" is drawn twice as high."""
    shared = list(shared)
    for text in near.texts:
        if (match := _MAGNIFIED.fullmatch(text.string.strip())) and _is_by_a_trace(near, text.rect):
            trace, times = int(np.abs(near.drops(text.rect)).argmin()), int(match[1] or match[2])
            doubt = f'"{match[0]}" was taken to mean that the trace is magnified.'
            shared[trace] = [
                replace(it, options=tuple(replace(o, per_div=o.per_div / times) for o in it.options)).doubted(
                    doubt
                )
                for it in shared[trace]
            ]
    return shared


def _by_bars(near: Surroundings, bars: list[Statement]) -> list[list[Statement]]:
    """A bar heads the traces below it, unless the bars plainly stand beneath their traces."""
    drops = np.array([near.drops(bar.rect) for bar in bars]).T  # (trace, bar)
    is_heading, is_footing = drops[[0, -1], [0, -1]].min() > 0, drops[[0, -1], [0, -1]].max() < 0
    if is_heading or is_footing:
        drops = np.where((drops > 0) == is_heading, drops, np.inf)
    chosen = np.abs(drops).argmin(axis=1)
    is_plain = (is_heading or is_footing) and len(set(chosen)) == len(bars)
    return [[bars[index] if is_plain else bars[index].doubted(_DIFFERENT)] for index in chosen]


def _is_by_a_trace(near: Surroundings, rect: Rect) -> bool:
    reach = max(2.5 * rect.height, 0.09 * near.frame.width)
    is_inside = near.frame.top - 0.5 * rect.height < rect.y < near.frame.bottom + 0.5 * rect.height
    return is_inside and min(map(abs, near.drops(rect)), default=np.inf) < reach
