"""Turns a file's bytes into pages, one at a time. The content decides the format, not the name."""

import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from pathlib import PurePath

from nervetrace.analysis import InputError
from nervetrace.digitize._files.limits import Loader, check_pages, check_size
from nervetrace.digitize._model import Page

__all__ = ["SUFFIXES", "check_size", "decode_page", "decode_pages"]

_PICTURES = ("png", "jpg", "jpeg", "jfif", "webp", "bmp", "gif", "tif", "tiff", "heic", "heif")
SUFFIXES = frozenset(
    f".{suffix}" for suffix in (*_PICTURES, "pdf", "docx", "doc", "rtf", "odt", "dcm", "dicom")
)
_OLE = b"\xd0\xcf\x11\xe0"  # Word wraps both its old format and its encrypted files in this
_DITHERED = 0.01  # share of the pixels that are lone dots


def decode_pages(content: bytes, name: str) -> Iterator[Page]:
    """Yield each page of a picture, PDF, Word or DICOM file, numbered from 0. `name` is for messages."""
    for number, load in enumerate(_loaders(content, name)):
        yield _load(load, name, number)


def decode_page(content: bytes, name: str, number: int, *, uncropped: bool = False) -> Page:
    """Decode one page, and none of the others.

    `uncropped` gives a picture as its file stores it, which is where a study of format 1 has its places.
    """
    loaders = _loaders(content, name, uncropped)
    if not 0 <= number < len(loaders):
        raise InputError(f"{name} has no page {number + 1}. Choose one from 1 to {len(loaders)}.")
    return _load(loaders[number], name, number)


def _load(load: Loader, name: str, number: int) -> Page:
    with _blaming(name):
        return _undithered(replace(load(), number=number))


def _undithered(page: Page) -> Page:
    """A scanner that has only black and white draws grey as scattered dots. Blurring gives the grey back."""
    import cv2

    rows, columns = page.pixels.shape[:2]
    dark = page.pixels[rows // 4 : rows // 2, columns // 4 : 3 * columns // 4, 1] < 128
    lone = dark[1:-1, 1:-1] & ~(dark[:-2, 1:-1] | dark[2:, 1:-1] | dark[1:-1, :-2] | dark[1:-1, 2:])
    is_dithered = lone.sum() > _DITHERED * dark.size
    return replace(page, pixels=cv2.GaussianBlur(page.pixels, (0, 0), 1.6)) if is_dithered else page


def _loaders(content: bytes, name: str, uncropped: bool = False) -> list[Loader]:
    check_size(len(content), name)
    with _blaming(name):
        loaders = _by_content(content, PurePath(name).suffix.lower(), uncropped)
        check_pages(len(loaders))
    return loaders


def _by_content(content: bytes, suffix: str, uncropped: bool) -> list[Loader]:
    from nervetrace.digitize._files import raster

    if not content:
        raise InputError("is empty. Copy or export it again.")
    if content[128:132] == b"DICM" or (suffix in (".dcm", ".dicom") and content[:2] in (b"\2\0", b"\10\0")):
        from nervetrace.digitize._files import dicom

        return dicom.pages(content, uncropped)
    if content.startswith(b"PK"):
        from nervetrace.digitize._files import docx

        return docx.pages(content, uncropped)
    if content.startswith((_OLE, rb"{\rtf")):
        return _office_pages(content)
    if raster.is_picture(content):
        return raster.pages(content)
    if b"%PDF-" in content[:1024]:
        from nervetrace.digitize._files import pdf

        return pdf.pages(content, uncropped)
    raise InputError(
        "does not hold a picture, PDF, Word document or DICOM image, whatever its name says. "
        "If it is an EMG machine's own study file, print the report to a PDF in that machine's program, or "
        "export the traces as text or EDF. Otherwise scan the report again."
    )


def _office_pages(content: bytes) -> list[Loader]:
    from nervetrace.digitize._files import office

    if not content.startswith(_OLE):
        return office.pages(content, ".rtf", "is an RTF document")
    if "WordDocument".encode("utf-16-le") in content:
        return office.pages(content, ".doc", "is a Word document of the old kind")
    raise InputError("is encrypted, or an Office file that is not Word's. Save it as a PDF with no password.")


@contextmanager
def _blaming(name: str) -> Iterator[None]:
    """Put the file's name before a reader's complaint. Decoders raise every kind of error at damage."""
    try:
        with warnings.catch_warnings(action="ignore"):
            yield
    except InputError as error:
        raise InputError(f"{name} {error}") from None
    except MemoryError:
        raise InputError(f"{name} does not fit in memory. Scan it at 300 dpi.") from None
    except Exception as error:
        raise InputError(f"{name} is damaged or cut short. Copy or export it again.") from error
