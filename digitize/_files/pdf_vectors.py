"""The exact words and strokes of a PDF page, in pixels of its rendering."""

import ctypes
from collections.abc import Iterable, Iterator
from itertools import groupby
from typing import NamedTuple

import numpy as np
import pypdfium2 as pdfium
from numpy.typing import NDArray
from pypdfium2 import raw

from nervetrace.analysis import Floats
from nervetrace.digitize._files.pdf_shown import View, painting, subpaths
from nervetrace.digitize._mapping import as_box
from nervetrace.digitize._model import Word

_MAX_CHARACTERS = 50_000  # ten times a dense page; the rest is left to OCR
_COLUMN_GAP = 0.75  # of a line's height: wider than a space, narrower than the gap between table cells
_MARKER_PT = 12  # a stroke runs on under something as small as a marker
_PROBE_PX = 4  # between the places where a stroke is looked for
_MAX_PROBES = 20_000


class _Character(NamedTuple):
    text: str  # with any space before it
    owner: int | None  # the address of its text object
    box_px: Floats | None  # None if it cannot be seen


def extract(
    page: pdfium.PdfPage, objects: list[pdfium.PdfObject], pixels: NDArray[np.uint8]
) -> tuple[tuple[Word, ...], tuple[Floats, ...]]:
    view = View(page, objects, pixels.shape)
    strokes = (
        piece
        for order, item in enumerate(objects)
        if item.type == raw.FPDF_PAGEOBJ_PATH and painting(item)[1]
        for line in subpaths(item)
        for piece in _seen_pieces(view.to_px(line), view, order)
    )
    return tuple(_seen_words(page, objects, view, pixels)), tuple(strokes)


def _seen_pieces(line: Floats, view: View, order: int) -> Iterator[Floats]:
    if view.shows_all(order, line):
        yield line
        return
    along = np.append(0, np.cumsum(np.hypot(*np.diff(line, axis=0).T)))
    probes = np.union1d(along, np.linspace(0, along[-1], min(int(along[-1] / _PROBE_PX), _MAX_PROBES)))
    points = np.column_stack([np.interp(probes, along, axis) for axis in line.T])
    seen = np.flatnonzero(view.shows(order, points))
    if len(seen):
        cuts = (np.diff(seen) > 1) & (np.diff(probes[seen]) > _MARKER_PT * view.px_per_pt)
        for run in np.split(seen, np.flatnonzero(cuts) + 1):
            inner = line[(along > probes[run[0]]) & (along < probes[run[-1]])]
            if len(run) > 1:
                yield np.vstack([points[run[0]], inner, points[run[-1]]])


def _address(pointer: ctypes._Pointer) -> int | None:
    return ctypes.cast(pointer, ctypes.c_void_p).value


def _is_legible(glyph_px: Floats, view: View, order: int, pixels: NDArray[np.uint8]) -> bool:
    """A character that is cut off, painted over, white on white or black on black says nothing."""
    (top, left), (bottom, right) = np.rint([glyph_px.min(0) - 1, glyph_px.max(0) + 2]).astype(int).clip(0)
    patch = pixels[top:bottom, left:right]
    has_ink = patch.size > 0 and np.ptp(patch, axis=(0, 1)).max() > 30
    return has_ink and view.shows(order, glyph_px.mean(0, keepdims=True))[0]


def _seen_words(
    page: pdfium.PdfPage, objects: list[pdfium.PdfObject], view: View, pixels: NDArray[np.uint8]
) -> Iterator[Word]:
    texts = {_address(item.raw): at for at, item in enumerate(objects) if item.type == raw.FPDF_PAGEOBJ_TEXT}
    characters = list(_characters(page.get_textpage(), texts, view, pixels))
    # PDFium takes a character that is typed over its like for a shadow, and drops it. So read again
    # without the hidden text.
    if hidden := {each.owner for each in characters if each.box_px is None}:
        for item in page.get_objects([raw.FPDF_PAGEOBJ_TEXT]):
            raw.FPDFPageObj_SetIsActive(item, _address(item.raw) not in hidden)
        yield from _words(_characters(page.get_textpage(), texts, view, pixels))
    yield from _words(each for each in characters if not hidden or each.owner in hidden)


def _characters(
    text: pdfium.PdfTextPage, orders: dict[int | None, int], view: View, pixels: NDArray[np.uint8]
) -> Iterator[_Character]:
    space = ""
    for index in range(min(text.count_chars(), _MAX_CHARACTERS)):
        character = chr(raw.FPDFText_GetUnicode(text, index))
        if character.isspace():
            space = " "
            continue
        owner = _address(raw.FPDFText_GetTextObject(text, index))
        glyph = view.to_px(np.reshape(text.get_charbox(index), (2, 2)))
        seen = owner in orders and _is_legible(glyph, view, orders[owner], pixels)
        known = raw.FPDFText_HasUnicodeMapError(text, index) != 1
        box = _character_box(text, index, view) if seen else None
        yield _Character(space + (character if known else "\0"), owner, box)
        space = ""


def _words(found: Iterable[_Character]) -> Iterator[Word]:
    """Join characters into runs that end at a wide gap, as OCR would find them."""
    characters: list[tuple[int, str, Floats]] = []
    run = 0
    for text, _, box in found:
        if box is not None:
            run += bool(characters) and not _follows(characters[-1][2], box)
            characters.append((run, text, box))
    for _, group in groupby(characters, lambda item: item[0]):
        _, parts, boxes = zip(*group, strict=True)
        if (content := "".join(parts).strip()).isprintable():  # a font with no Unicode is left to OCR
            yield Word(content, as_box([boxes[0][0], boxes[-1][1], boxes[-1][2], boxes[0][3]]))


def _character_box(text: pdfium.PdfTextPage, index: int, view: View) -> Floats:
    left, bottom, right, top = text.get_charbox(index, loose=True)
    turns = round(raw.FPDFText_GetCharAngle(text, index) / (np.pi / 2))
    return view.to_px(np.roll([(left, top), (right, top), (right, bottom), (left, bottom)], -turns, axis=0))


def _follows(before: Floats, box: Floats) -> bool:
    down = before[2] - before[1]
    step, height_squared = box[3] - before[2], max(down @ down, 1e-9)
    along = (step[1] * down[0] - step[0] * down[1]) / height_squared
    narrower = min(np.hypot(*(each[1] - each[0])) for each in (before, box)) / height_squared**0.5
    widest_space = max(_COLUMN_GAP, 1.2 * narrower)  # a typewriter's is as wide as its letters
    return abs(step @ down) / height_squared < 0.3 and -1 < along < widest_space
