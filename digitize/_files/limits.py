"""Limits far above real use, which are checked before anything is unpacked.

The readers' messages have no subject: the file's name is put before them.
"""

import zlib
from collections.abc import Callable

from nervetrace.analysis import InputError
from nervetrace.digitize._model import Page

Loader = Callable[[], Page]

MAX_PIXELS = 120_000_000  # A3 at 600 dpi is 70 million
MAX_SIDE_PX = 32_000  # OpenCV cannot remap a longer one
MAX_PAGES = 200
MAX_FILE_BYTES = 500_000_000
MAX_UNPACKED_BYTES = 500_000_000
MAX_MARKUP_BYTES = 50_000_000  # of one part that is parsed, which takes many times its size in memory
_CHUNK_BYTES = 16_384  # inflates to 17 MB at most


def check_size(size: int, name: str) -> None:
    if size > MAX_FILE_BYTES:
        raise InputError(
            f"{name} is {size / 1e6:,.0f} MB, and the limit is {MAX_FILE_BYTES / 1e6:.0f} MB. "
            "Split it, or scan it at 300 dpi."
        )


def check_pages(count: int) -> None:
    if count > MAX_PAGES:
        raise InputError(f"has more than {MAX_PAGES} pages. Split it into smaller files.")
    if not count:
        raise InputError("has no pages. Export it again.")


def check_pixels(width: int, height: int) -> None:
    if width * height > MAX_PIXELS or max(width, height) > MAX_SIDE_PX:
        raise too_many_pixels()


def too_many_pixels() -> InputError:
    return InputError(
        f"is too large: the limit is {MAX_PIXELS / 1e6:.0f} million pixels a page and {MAX_SIDE_PX:,} "
        "a side. Scan it at 300 dpi, or crop it."
    )


def check_unpacked(size: int, limit: int = MAX_UNPACKED_BYTES) -> None:
    if size > limit:
        raise InputError(
            f"is too large: it unpacks to more than the limit of {limit / 1e6:.0f} MB. "
            "Save the pages with tracings as pictures."
        )


def inflated_size(packed: memoryview, limit: int, *, headed: bool = True) -> int:
    """What a deflate stream unpacks to, counted no further than `limit` and without keeping it."""
    stream, size = zlib.decompressobj(zlib.MAX_WBITS if headed else -zlib.MAX_WBITS), 0
    for start in range(0, len(packed), _CHUNK_BYTES):
        try:
            size += len(stream.decompress(packed[start : start + _CHUNK_BYTES]))
        except zlib.error:
            break
        if stream.eof or size > limit:
            break
    return size
