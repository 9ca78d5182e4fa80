"""The exact words and strokes of a PDF page, in pixels of its rendering."""

import ctypes
from collections.abc import Callable, Iterator
from itertools import groupby

import numpy as np
import pypdfium2 as pdfium
from numpy.typing import ArrayLike, NDArray
from pypdfium2 import raw

from nervetrace.analysis import Floats
from nervetrace.digitize._mapping import as_box
from nervetrace.digitize._model import Word

ToPixels = Callable[[ArrayLike], Floats]

_MAX_CHARACTERS = 50_000  # ten times a dense page; the rest is left to OCR
_COLUMN_GAP = 0.75  # of a line's height: wider than a space, narrower than the gap between table cells
_T = np.linspace(0, 1, 9)[1:, None]
_BEZIER = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def is_shown(item: pdfium.PdfObject) -> bool:
    """A scanner's invisible text is its own OCR, which is no more exact than ours."""
    if item.type == raw.FPDF_PAGEOBJ_TEXT:
        return raw.FPDFTextObj_GetTextRenderMode(item) != raw.FPDF_TEXTRENDERMODE_INVISIBLE
    return item.type != raw.FPDF_PAGEOBJ_FORM


def placement(item: pdfium.PdfObject) -> pdfium.PdfMatrix:
    """From an object's own space to the page's, through the forms that hold it."""
    matrix = item.get_matrix()
    return matrix.multiply(placement(item.container)) if item.container else matrix


def extract(
    page: pdfium.PdfPage, shown: list[pdfium.PdfObject], pixels: NDArray[np.uint8]
) -> tuple[tuple[Word, ...], tuple[Floats, ...]]:
    to_px = _projection(page, pixels.shape[0], pixels.shape[1])
    covers = [index for index, item in enumerate(shown) if _covers(item, page)]
    visible = shown[max(covers, default=0) :]
    texts = {_address(item.raw) for item in visible if item.type == raw.FPDF_PAGEOBJ_TEXT}
    words = tuple(word for word in _words(page.get_textpage(), texts, to_px) if _has_ink(word, pixels))
    paths = (item for item in visible if item.type == raw.FPDF_PAGEOBJ_PATH)
    return words, tuple(to_px(stroke) for path in paths for stroke in _strokes(path))


def _projection(page: pdfium.PdfPage, height: int, width: int) -> ToPixels:
    corners = []
    for column, row in [(0, 0), (0, height), (width, 0)]:
        x, y = ctypes.c_double(), ctypes.c_double()
        raw.FPDF_DeviceToPage(page, 0, 0, width, height, 0, column, row, x, y)
        corners.append((x.value, y.value))
    origin, down, right = np.array(corners)
    matrix = np.linalg.inv([(down - origin) / height, (right - origin) / width])
    return lambda points: (np.asarray(points) - origin) @ matrix - 0.5


def _covers(item: pdfium.PdfObject, page: pdfium.PdfPage) -> bool:
    if item.type != raw.FPDF_PAGEOBJ_IMAGE:
        return False
    a, b, c, d, _, _ = placement(item).get()
    return abs(a * d - b * c) > 0.9 * page.get_width() * page.get_height()


def _address(pointer: ctypes._Pointer) -> int | None:
    return ctypes.cast(pointer, ctypes.c_void_p).value


def _has_ink(word: Word, pixels: NDArray[np.uint8]) -> bool:
    """Text that is off the page, white on white or painted over says nothing."""
    (top, left), (bottom, right) = np.maximum([np.min(word.box_px, 0), np.max(word.box_px, 0) + 1], 0)
    patch = pixels[int(top) : int(bottom), int(left) : int(right)]
    return patch.size > 0 and np.ptp(patch, axis=(0, 1)).max() > 30


def _words(text: pdfium.PdfTextPage, visible: set[int | None], to_px: ToPixels) -> Iterator[Word]:
    """Join characters into runs that end at a wide gap, as OCR would find them."""
    characters: list[tuple[int, str, Floats]] = []
    run, space = 0, ""
    for index in range(min(text.count_chars(), _MAX_CHARACTERS)):
        character = chr(raw.FPDFText_GetUnicode(text, index))
        if character.isspace():
            space = " "
        elif _address(raw.FPDFText_GetTextObject(text, index)) in visible:
            box = _character_box(text, index, to_px)
            run += bool(characters) and not _follows(characters[-1][2], box)
            known = raw.FPDFText_HasUnicodeMapError(text, index) != 1
            characters.append((run, space + (character if known else "\0"), box))
            space = ""
    for _, group in groupby(characters, lambda item: item[0]):
        _, parts, boxes = zip(*group, strict=True)
        if (content := "".join(parts).strip()).isprintable():  # a font with no Unicode is left to OCR
            yield Word(content, as_box([boxes[0][0], boxes[-1][1], boxes[-1][2], boxes[0][3]]))


def _character_box(text: pdfium.PdfTextPage, index: int, to_px: ToPixels) -> Floats:
    left, bottom, right, top = text.get_charbox(index, loose=True)
    turns = round(raw.FPDFText_GetCharAngle(text, index) / (np.pi / 2))
    return to_px(np.roll([(left, top), (right, top), (right, bottom), (left, bottom)], -turns, axis=0))


def _follows(before: Floats, box: Floats) -> bool:
    down = before[2] - before[1]
    step, height_squared = box[3] - before[2], max(down @ down, 1e-9)
    along = (step[1] * down[0] - step[0] * down[1]) / height_squared
    return abs(step @ down) / height_squared < 0.3 and -1 < along < _COLUMN_GAP


def _strokes(path: pdfium.PdfObject) -> Iterator[Floats]:
    """Each stroked subpath as a polyline, in the page's space."""
    fill, stroked = ctypes.c_int(), ctypes.c_int()
    raw.FPDFPath_GetDrawMode(path, fill, stroked)
    if not stroked.value:
        return
    lines: list[list[ArrayLike]] = []
    controls: list[ArrayLike] = []
    x, y = ctypes.c_float(), ctypes.c_float()
    for index in range(raw.FPDFPath_CountSegments(path)):
        segment = raw.FPDFPath_GetPathSegment(path, index)
        raw.FPDFPathSegment_GetPoint(segment, x, y)
        kind, point = raw.FPDFPathSegment_GetType(segment), (x.value, y.value)
        if kind == raw.FPDF_SEGMENT_MOVETO or not lines:
            lines.append([point])
        elif kind == raw.FPDF_SEGMENT_LINETO:
            lines[-1].append(point)
        elif len(controls := [*controls, point]) == 3:
            lines[-1].extend(_BEZIER @ np.array([lines[-1][-1], *controls]))
            controls = []
    matrix = np.reshape(placement(path).get(), (3, 2))
    yield from (np.array(line) @ matrix[:2] + matrix[2] for line in lines if len(line) > 1)
