"""What a viewer shows of a PDF page: its annotations, and not what is clipped, covered or switched off."""

import ctypes
from collections.abc import Callable, Iterator

import cv2
import numpy as np
import pypdfium2 as pdfium
from numpy.typing import ArrayLike, NDArray
from pypdfium2 import raw

from nervetrace.analysis import Floats

_CLIP_SLACK_PX = 2  # a plot's frame lies on the very edge of its clip
_T = np.linspace(0, 1, 9)[1:, None]
_BEZIER = np.hstack([(1 - _T) ** 3, 3 * _T * (1 - _T) ** 2, 3 * _T**2 * (1 - _T), _T**3])


def annotated(document: pdfium.PdfDocument, number: int) -> pdfium.PdfPage:
    """The page with its annotations made part of it. What is marked for redaction is blacked out."""
    page = document[number]
    if not raw.FPDFPage_GetAnnotCount(page):
        return page
    for index in range(raw.FPDFPage_GetAnnotCount(page)):
        annotation, box = raw.FPDFPage_GetAnnot(page, index), raw.FS_RECTF()
        if raw.FPDFAnnot_GetSubtype(annotation) == raw.FPDF_ANNOT_REDACT:
            raw.FPDFAnnot_GetRect(annotation, box)
            patch = raw.FPDFPage_CreateAnnot(page, raw.FPDF_ANNOT_SQUARE)
            raw.FPDFAnnot_SetRect(patch, box)
            raw.FPDFAnnot_SetColor(patch, raw.FPDFANNOT_COLORTYPE_InteriorColor, 0, 0, 0, 255)
            raw.FPDFPage_CloseAnnot(patch)
        raw.FPDFPage_CloseAnnot(annotation)
    page.render(scale=8 / max(page.get_size()))  # gives an appearance to annotations that have none
    page.set_mediabox(*page.get_bbox())  # flattening overlooks a size that the page inherits
    raw.FPDFPage_Flatten(page, raw.FLAT_NORMALDISPLAY)
    page.close()
    return document[number]


def drawn(page: pdfium.PdfPage, objects: list[pdfium.PdfObject]) -> list[pdfium.PdfObject]:
    """Those that put ink down. A scanner's invisible text is its own OCR, no more exact than ours."""
    inked = [item for item in objects if item.type != raw.FPDF_PAGEOBJ_FORM and not _is_invisible_text(item)]
    layers: dict[bytes, list[pdfium.PdfObject]] = {}
    for item in inked:
        layers.setdefault(_layer(item), []).append(item)
    off = {id(item) for name, items in layers.items() if name and _is_off(page, items) for item in items}
    return [item for item in inked if id(item) not in off]


def placement(item: pdfium.PdfObject) -> pdfium.PdfMatrix:
    """From an object's own space to the page's, through the forms that hold it."""
    matrix = item.get_matrix()
    return matrix.multiply(placement(item.container)) if item.container else matrix


def window(item: pdfium.PdfObject, page: pdfium.PdfPage) -> Floats:
    """The lower left and upper right corners of what the page's crop and the object's clips let through."""
    low, high = window(item.container, page) if item.container else np.reshape(page.get_bbox(), (2, 2))
    clip = raw.FPDFPageObj_GetClipPath(item)
    for path in range(raw.FPDFClipPath_CountPaths(clip)):
        count = raw.FPDFClipPath_CountPathSegments(clip, path)
        points = np.array([_point(raw.FPDFClipPath_GetPathSegment(clip, path, at)) for at in range(count)])
        if count:
            points = _placed(points, item.container) if item.container else points
            low, high = np.maximum(low, points.min(0)), np.minimum(high, points.max(0))
    return np.array([low, np.maximum(low, high)])


def subpaths(path: pdfium.PdfObject) -> Iterator[Floats]:
    """Each as a polyline, in the page's space."""
    lines: list[list[ArrayLike]] = []
    controls: list[ArrayLike] = []
    for index in range(raw.FPDFPath_CountSegments(path)):
        segment = raw.FPDFPath_GetPathSegment(path, index)
        kind, point = raw.FPDFPathSegment_GetType(segment), _point(segment)
        if kind == raw.FPDF_SEGMENT_MOVETO or not lines:
            lines.append([point])
        elif kind == raw.FPDF_SEGMENT_LINETO:
            lines[-1].append(point)
        elif len(controls := [*controls, point]) == 3:
            lines[-1].extend(_BEZIER @ np.array([lines[-1][-1], *controls]))
            controls = []
    matrix = np.reshape(placement(path).get(), (3, 2))
    yield from (np.array(line) @ matrix[:2] + matrix[2] for line in lines if len(line) > 1)


def painting(path: pdfium.PdfObject) -> tuple[bool, bool]:
    """Whether a path is filled, and whether it is stroked."""
    filled, stroked = ctypes.c_int(), ctypes.c_int()
    raw.FPDFPath_GetDrawMode(path, filled, stroked)
    return bool(filled.value), bool(stroked.value)


def is_opaque(image: pdfium.PdfImage) -> bool:
    """Only a rendering shows a soft mask."""
    if _is_translucent(image) or image.get_metadata().colorspace == raw.FPDF_COLORSPACE_UNKNOWN:
        return False
    rendered = image.get_bitmap(render=True, scale_to_original=False).to_numpy()
    return rendered.shape[-1] < 4 or bool((rendered[1:-1, 1:-1, 3] == 255).all())


class View:
    """Tells where on the rendered page each object can be seen. `objects` are in the order of painting."""

    def __init__(self, page: pdfium.PdfPage, objects: list[pdfium.PdfObject], shape: tuple[int, ...]) -> None:
        self._page, self._objects = page, objects
        height, width = shape[:2]
        corners = []
        for column, row in [(0, 0), (0, height), (width, 0)]:
            x, y = ctypes.c_double(), ctypes.c_double()
            raw.FPDF_DeviceToPage(page, 0, 0, width, height, 0, column, row, x, y)
            corners.append((x.value, y.value))
        self._origin, down, right = np.array(corners)
        self._matrix = np.linalg.inv([(down - self._origin) / height, (right - self._origin) / width])
        self.px_per_pt = float(np.abs(self._matrix).max())
        self._window = -1, np.zeros((2, 2))  # the last that was asked for
        self._topmost = np.zeros((height, width), np.int32)  # the last object that hides all before it
        for order in range(1, len(objects)):
            self._cover(order)

    def to_px(self, points: ArrayLike) -> Floats:
        return (np.asarray(points) - self._origin) @ self._matrix - 0.5

    def shows(self, order: int, points_px: Floats) -> NDArray[np.bool_]:
        low, high = self._window_px(order)
        inside = ((points_px > low - _CLIP_SLACK_PX) & (points_px < high + _CLIP_SLACK_PX)).all(axis=1)
        rows, columns = np.clip(np.rint(points_px), 0, np.subtract(self._topmost.shape, 1)).astype(int).T
        return inside & (self._topmost[rows, columns] <= order)

    def shows_all(self, order: int, points_px: Floats) -> bool:
        """Whether nothing hides any of the box around the points, which is usual and quick to tell."""
        (low, high), first, last = self._window_px(order), points_px.min(0), points_px.max(0)
        if (first < low - _CLIP_SLACK_PX).any() or (last > high + _CLIP_SLACK_PX).any():
            return False
        (top, left), (bottom, right) = first.astype(int).clip(0), last.astype(int) + 2
        return self._topmost[top:bottom, left:right].max(initial=0) <= order

    def _window_px(self, order: int) -> Floats:
        if self._window[0] != order:
            self._window = order, np.sort(self.to_px(window(self._objects[order], self._page)), axis=0)
        return self._window[1]

    def _cover(self, order: int) -> None:
        item = self._objects[order]
        if item.type == raw.FPDF_PAGEOBJ_IMAGE and is_opaque(item):
            outlines = [_placed(np.array([(0, 0), (0, 1), (1, 1), (1, 0)]), item)]
        elif item.type == raw.FPDF_PAGEOBJ_PATH and painting(item)[0] and not _is_translucent(item):
            outlines = list(subpaths(item))
        else:
            return
        (top, left), (bottom, right) = np.rint(self._window_px(order) + 0.5).astype(int).clip(0)
        visible = self._topmost[top:bottom, left:right]
        places = [np.clip(self.to_px(outline) - (top, left), -1e5, 1e5) for outline in outlines]
        if visible.size:
            cv2.fillPoly(visible, [np.rint(place[:, ::-1]).astype(np.int32) for place in places], order)


def _is_invisible_text(item: pdfium.PdfObject) -> bool:
    is_text = item.type == raw.FPDF_PAGEOBJ_TEXT
    return is_text and raw.FPDFTextObj_GetTextRenderMode(item) == raw.FPDF_TEXTRENDERMODE_INVISIBLE


def _is_translucent(item: pdfium.PdfObject) -> bool:
    """Of its fill. Only PDFium's flag tells of a blend or a mask, and an unpainted outline raises it too."""
    blends = raw.FPDFPageObj_HasTransparency(item) and _alpha(raw.FPDFPageObj_GetStrokeColor, item) == 255
    holder = item
    while holder and _alpha(raw.FPDFPageObj_GetFillColor, holder) == 255:
        holder = holder.container
    return bool(blends or holder)


def _alpha(get_colour: Callable[..., int], item: pdfium.PdfObject) -> int:
    channels = [ctypes.c_uint(255) for _ in "RGBA"]
    get_colour(item, *channels)
    return channels[-1].value


def _layer(item: pdfium.PdfObject) -> bytes:
    """The name of the optional content that it belongs to, if any."""
    name, size = (ctypes.c_ushort * 128)(), ctypes.c_ulong()
    for index in range(raw.FPDFPageObj_CountMarks(item)):
        mark = raw.FPDFPageObj_GetMark(item, index)
        raw.FPDFPageObjMark_GetName(mark, name, ctypes.sizeof(name), size)
        if bytes(name).startswith("OC\0".encode("utf-16-le")):
            raw.FPDFPageObjMark_GetParamStringValue(mark, b"Name", name, ctypes.sizeof(name), size)
            return bytes(name)
    return _layer(item.container) if item.container else b""


def _is_off(page: pdfium.PdfPage, layer: list[pdfium.PdfObject]) -> bool:
    """PDFium does not say which layers are on, so see whether the page looks the same without one."""
    looks = []
    for active in (False, True):
        for item in layer:
            raw.FPDFPageObj_SetIsActive(item, active)
        looks.append(bytes(page.render(scale=800 / max(page.get_size())).buffer))
    return looks[0] == looks[1]


def _point(segment: ctypes._Pointer) -> tuple[float, float]:
    x, y = ctypes.c_float(), ctypes.c_float()
    raw.FPDFPathSegment_GetPoint(segment, x, y)
    return x.value, y.value


def _placed(points: Floats, item: pdfium.PdfObject) -> Floats:
    matrix = np.reshape(placement(item).get(), (3, 2))
    return points @ matrix[:2] + matrix[2]
