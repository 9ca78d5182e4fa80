"""PDF pages: a scan's own pixels, or a rendering with the exact words and strokes."""

import math
import re
import threading
from collections.abc import Iterator
from contextlib import closing, contextmanager
from functools import partial
from itertools import islice

import numpy as np
import pypdfium2 as pdfium
from pypdfium2 import raw

from nervetrace.analysis import InputError
from nervetrace.digitize._files import limits, pdf_shown, pdf_vectors, raster
from nervetrace.digitize._model import Page

_DRAWING_SCALE = 300 / 72  # pixels a point
_MAX_RENDERED_PIXELS = 36_000_000  # A3 at 300 dpi. A larger page is a poster, with large panels.
_MAX_OBJECTS = 300_000
_PDFIUM = threading.RLock()  # the library is not thread-safe


def pages(content: bytes, uncropped: bool = False) -> list[limits.Loader]:
    if b"%%EOF" not in content.rstrip(b"\0 \r\n")[-2048:]:
        raise EOFError  # PDFium would show what is left, with pages or strokes missing
    _check_streams(content)
    with _opened(content) as document:
        limits.check_pages(len(document))
        return [
            partial(_uncropped if uncropped else _page, content, number) for number in range(len(document))
        ]


def _check_streams(content: bytes) -> None:
    """PDFium unpacks a stream whole. Only an image may be as large as a page of pixels."""
    total = 0
    for start in re.finditer(rb"stream\r?\n(?=[\x08-\x78])", content):
        if content.endswith(b"end", 0, start.start()):
            continue
        header = content[max(start.start() - 2048, 0) : start.start()].rpartition(b" obj")[2]
        if not re.search(rb"/Subtype\s*/Image|/EmbeddedFile", header):
            size = limits.inflated_size(memoryview(content)[start.end() :], limits.MAX_MARKUP_BYTES)
            total += size
            limits.check_unpacked(size, limits.MAX_MARKUP_BYTES)
            limits.check_unpacked(total)


@contextmanager
def _opened(content: bytes) -> Iterator[pdfium.PdfDocument]:
    with _PDFIUM:
        try:
            document = pdfium.PdfDocument(content)
        except pdfium.PdfiumError as error:
            if error.err_code in (raw.FPDF_ERR_PASSWORD, raw.FPDF_ERR_SECURITY):
                raise InputError("is encrypted. Open it with its password and print it to a PDF.") from None
            raise
        with closing(document):
            yield document


def _page(content: bytes, number: int) -> Page:
    with _opened(content) as document:
        page = pdf_shown.annotated(document, number)
        objects = list(islice(page.get_objects(), _MAX_OBJECTS + 1))
        if len(objects) > _MAX_OBJECTS:
            raise InputError(f"draws over {_MAX_OBJECTS:,} things on a page. Save the page as a picture.")
        for item in objects:
            if item.type == raw.FPDF_PAGEOBJ_IMAGE:
                limits.check_pixels(*item.get_px_size())
        shown = pdf_shown.drawn(page, objects)
        images = [item for item in shown if item.type == raw.FPDF_PAGEOBJ_IMAGE]
        if len(shown) == len(images) == 1 and (scan := _scan(page, images[0])):
            return scan
        scale = _scale(page, images, only_images=len(shown) == len(images))
        pixels = np.array(page.render(scale=scale, rev_byteorder=True).to_numpy()[..., :3])
        words, strokes = pdf_vectors.extract(page, shown, pixels)
        return Page(pixels, words=words, strokes_px=strokes, dpi=raster.believed(72 * scale, pixels))


def _uncropped(content: bytes, number: int) -> Page:
    """The whole of a scan, pixel for pixel, with any annotations over it."""
    with _opened(content) as document:
        page = document[number]
        shown = pdf_shown.drawn(page, list(islice(page.get_objects(), _MAX_OBJECTS)))
        if [item.type for item in shown] != [raw.FPDF_PAGEOBJ_IMAGE]:
            return _page(content, number)
        limits.check_pixels(*shown[0].get_px_size())
        if not (scan := _scan(page, shown[0], uncropped=True)):
            return _page(content, number)
        if not raw.FPDFPage_GetAnnotCount(page):
            return scan
        for set_box in (page.set_mediabox, page.set_cropbox):
            set_box(*pdf_shown.placement(shown[0]).on_rect(0, 0, 1, 1))
        page, (height, width, _) = pdf_shown.annotated(document, number), scan.pixels.shape
        rendered = page.render(scale=width / page.get_width()).to_pil()
        return Page(raster.to_rgb(rendered.resize((width, height))))


def _scan(page: pdfium.PdfPage, image: pdfium.PdfImage, *, uncropped: bool = False) -> Page | None:
    """The untouched pixels of a page that is one upright, opaque picture, as a scanner makes it."""
    a, b, c, d, x, y = pdf_shown.placement(image).get()
    if b or c or a <= 0 or d <= 0 or not pdf_shown.is_opaque(image):
        return None
    picture = image.get_bitmap().to_pil()
    picture = raster.squared(picture, (d / picture.height) / (a / picture.width))
    (left, bottom), (right, top) = (pdf_shown.window(image, page) - (x, y)) / (a, d)
    pixels = raster.cropped(
        raster.to_rgb(picture), (0, 0, 0, 0) if uncropped else (left, 1 - top, 1 - right, bottom)
    )
    pixels = np.ascontiguousarray(np.rot90(pixels, -page.get_rotation() // 90))
    return Page(pixels, dpi=raster.believed(72 * picture.width / a, pixels))


def _scale(page: pdfium.PdfPage, images: list[pdfium.PdfImage], *, only_images: bool) -> float:
    """Pixels a point: enough for drawings, and for the detail of a picture that fills much of the page."""
    width, height = page.get_size()
    scales = []
    for image in images:
        a, b, c, d, _, _ = pdf_shown.placement(image).get()
        area = abs(a * d - b * c)
        if area > width * height / 4:
            scales.append(math.sqrt(math.prod(image.get_px_size()) / area))
            only_images |= area > 0.9 * width * height and scales[-1] > _DRAWING_SCALE / 2
    wanted = max(scales) if scales and only_images else max([*scales, _DRAWING_SCALE])
    largest = math.sqrt(_MAX_RENDERED_PIXELS / (width * height))
    return min(wanted, largest, limits.MAX_SIDE_PX / max(width, height))
