"""Gathers the ink that is text into runs: letters into words, and words into phrases."""

import cv2
import numpy as np
from numpy.typing import NDArray
from scipy.sparse import coo_array
from scipy.sparse.csgraph import connected_components

from nervetrace.analysis import Floats
from nervetrace.digitize._ink import Bytes, Ink, strongest
from nervetrace.digitize._patches import Patches
from nervetrace.digitize._text.layout import Rect

MARGIN = 0.25  # of a run's height, all around it, as a PDF's boxes have

_FAINT, _SURE = 70, 150  # of 255: a glyph is a patch of at least the first, with a pixel of the second
_LETTER_GAP, _WORD_GAP = 0.42, 1.1  # of the height. The second spans a typewriter's space.
_STACK_GAP = 0.3  # less, or a column of short numbers would be a word on its side
_SMALLEST_PX = 3.5  # nothing lower can be read
_MOST_GLYPHS = 12_000  # twice a dense page: bounds the time that noise can take
_TURNED = [1, 0, 3, 2]  # swaps the axes of (top, left, bottom, right)


def lettering(ink: Ink) -> Bytes:
    """The ink that is text. The network may doubt a dash, a point or an l, but by letters it is one too."""
    usual = _usual_height(find_glyphs(ink.text))
    marks = Patches.of(ink.grey > _FAINT)
    lines = Patches.of(strongest(ink.trace, ink.dashed, ink.grid) > _SURE)
    on_long_line = marks.on(lines.mask(lines.sizes.max(axis=1) > 1.2 * usual))
    near = cv2.dilate(ink.text, np.ones((1, 2 * round(0.7 * usual) + 1), np.uint8))
    is_letter = (marks.sizes.max(axis=1) < 1.8 * usual) & (marks.max(marks.on(near)) > _SURE)
    is_letter |= marks.mean(marks.on(ink.text) > _FAINT) > 0.6
    is_letter &= (marks.areas > (usual / 9) ** 2) & (marks.mean(on_long_line) < 0.2)
    return ink.text | 255 * marks.mask(is_letter).view(np.uint8)


def find_glyphs(text: Bytes) -> Floats:
    """The (top, left, bottom, right) edges of each letter, or of letters that touch."""
    patches = Patches.of(text > _FAINT)
    sure = np.flatnonzero(patches.max(patches.on(text)) > _SURE)
    return patches.boxes[sure[np.argsort(-patches.areas[sure], kind="stable")[:_MOST_GLYPHS]]] - 0.5


def find_runs(glyphs: Floats, rule: Bytes) -> tuple[list[Rect], list[Rect]]:
    """Boxes around the level runs of text, and around those on their side. No run crosses a rule."""
    sizes = (glyphs[:, 2:] - glyphs[:, :2]).max(axis=1)
    if not (usual := _usual_height(glyphs)):
        return [], []
    words, word_of = _joined(glyphs, _LETTER_GAP, usual)
    letters = np.bincount(word_of, sizes > 0.5 * (words[:, 2] - words[:, 0])[word_of])
    lone = (letters < 2) & (_aspects(words) < 5)  # a letter on its side may be wider than high
    stacks, stack_of = _joined(words[lone][:, _TURNED], _STACK_GAP, usual, rule.T)
    breadths = stacks[:, 2] - stacks[:, 0]
    is_turned = (_aspects(stacks) > 1.6) & (breadths > 0.7 * usual)
    is_turned &= (np.bincount(stack_of) > 1) | (_aspects(stacks) * breadths > 2.5 * usual)
    # A word on its side takes in the lone letters in line with it, such as the 5 of "5 mV".
    columns, column_of = _joined(stacks, _WORD_GAP, usual, rule.T)
    is_turned = np.bincount(column_of, is_turned) > 0
    lone[lone] = is_turned[column_of[stack_of]]
    level, _ = _joined(words[~lone], _WORD_GAP, usual, rule)
    level = level[level[:, 2] - level[:, 0] > max(_SMALLEST_PX, 0.35 * usual)]
    return _loose(level), [Rect(it.left, it.top, it.right, it.bottom) for it in _loose(columns[is_turned])]


def leading_points(glyphs: Floats) -> Floats:
    """The middle of each dot that starts a word on its line, as in ".5 mV". The recogniser skips those."""
    top, left, bottom, right = glyphs.T
    height, usual, found = bottom - top, _usual_height(glyphs), []
    for dot in np.flatnonzero(np.maximum(height, right - left) < 0.45 * usual)[: _MOST_GLYPHS // 10]:
        level = (np.abs(bottom - bottom[dot]) < 0.15 * height) & (height > 2.4 * height[dot])
        follows = level & (left >= right[dot] - 1) & (left - right[dot] < 0.35 * height)
        size = height[follows].max(initial=0)
        precedes = (
            (left < left[dot]) & (left[dot] - right < 0.45 * size) & (top < bottom[dot]) & (bottom > top[dot])
        )
        if size and not precedes.any():
            found.append((glyphs[dot, :2] + glyphs[dot, 2:]) / 2)
    return np.reshape(found, (-1, 2))


def _usual_height(glyphs: Floats) -> float:
    sizes = glyphs[:, 2:] - glyphs[:, :2]
    heights = sizes[sizes.max(axis=1) > _SMALLEST_PX, 0]
    return float(np.percentile(heights, 60)) if heights.size else 0.0


def _aspects(boxes: Floats) -> Floats:
    return (boxes[:, 3] - boxes[:, 1]) / (boxes[:, 2] - boxes[:, 0])


def _joined(
    boxes: Floats, gap: float, usual: float, rule: Bytes | None = None
) -> tuple[Floats, NDArray[np.int32]]:
    """Join boxes that stand side by side. Gives the larger boxes, and which of them each went into."""
    top, left, bottom, right = boxes.T
    order = np.argsort(top)
    counts = np.searchsorted(top[order], bottom[order]) - np.arange(len(boxes)) - 1
    first = np.repeat(np.arange(len(boxes)), counts)
    after = np.arange(len(first)) - np.repeat(np.cumsum(counts) - counts, counts) + 1
    a, b = order[first], order[first + after]  # every pair that shares a row of pixels
    low, high = np.sort([bottom[a] - top[a], bottom[b] - top[b]], axis=0)
    start, end = np.minimum(right[a], right[b]), np.maximum(left[a], left[b])
    shared = np.minimum(bottom[a], bottom[b]) - top[b]
    is_sign = low < 0.45 * high  # a point, a comma or a dash, which keeps close to its word
    reach = np.where(is_sign, min(gap, 0.7), gap) * np.minimum(high, np.maximum(2 * low, 1.5 * usual))
    linked = (end - start < reach) & (shared > np.where(is_sign, 0.3, 0.6) * low)
    for pair in np.flatnonzero(linked & (end > start)) if rule is not None else ():
        rows = slice(round(top[b[pair]] + 0.5), round(top[b[pair]] + shared[pair] + 0.5))
        between = rule[rows, round(start[pair] + 0.5) : round(end[pair] + 0.5)]  # type: ignore[index]
        linked[pair] = not between.size or between.mean(axis=0).max() < _SURE
    graph = coo_array((np.ones(linked.sum()), (a[linked], b[linked])), shape=(len(boxes),) * 2)
    count, group = connected_components(graph, directed=False)
    joined = np.full((count, 4), np.inf)
    np.minimum.at(joined, group, boxes * (1, 1, -1, -1))
    return joined * (1, 1, -1, -1), group


def _loose(boxes: Floats) -> list[Rect]:
    tight = [Rect(*box) for box in boxes.tolist()]
    return [rect.grown(MARGIN * rect.height, MARGIN * rect.height) for rect in tight]
