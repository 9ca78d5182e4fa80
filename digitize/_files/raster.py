"""Pictures, in any mode that Pillow reads, as upright RGB with square pixels."""

import io
import re
from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np
from numpy.typing import NDArray
from PIL import Image, ImageOps

from nervetrace.analysis import InputError
from nervetrace.digitize._files.limits import MAX_PAGES, Loader, check_pixels, too_many_pixels
from nervetrace.digitize._model import Page

_SIGNATURES = {
    "PNG": rb"\x89PNG",
    "JPEG": rb"\xff\xd8\xff",
    "TIFF": rb"II[*+]\0|MM\0[*+]",
    "BMP": rb"BM.{12}.\0\0\0",
    "GIF": rb"GIF8[79]a",
    "WEBP": rb"RIFF....WEBP",
    "HEIF": rb"....ftyp(hei[cxms]|hev[cx]|m[is]f1)",
}
_SQUARE_ENOUGH = 1.1  # a fine fax is 204 by 196 dpi, which a panel's mapping absorbs with no resampling
_CHECK_FIRST_PIXELS = 20_000_000  # below this, finding damage while decoding costs little
_STRIP_ROWS = 512
_BELIEVABLE_DPI = (99, 2401)  # programs write 72 or 96 when they do not know
_LONGEST_PAPER_IN = 18  # A3 is 16.5
_SUBFILE_TYPE, _ORIENTATION, _EXIF, _EXPOSURE = 254, 274, 34665, 33434
_TIFF_EXTENTS = ((273, 279), (324, 325))  # offsets and lengths, of strips and of tiles


def is_picture(content: bytes) -> bool:
    return _format(content) is not None


def pages(content: bytes) -> list[Loader]:
    image = _open(content)
    if image.format == "TIFF":
        return [partial(_page, content, frame) for frame in _tiff_frames(image, len(content))]
    check_pixels(*image.size)
    if image.width * image.height > _CHECK_FIRST_PIXELS:
        _check_whole(image, content)
    return [partial(_page, content, 0)]


def to_rgb(image: Image.Image) -> NDArray[np.uint8]:
    """Convert in strips, so that a large page is never held more than twice."""
    if image.mode.startswith(("I", "F")):
        image = Image.fromarray(to_bytes(np.asarray(image)))
    paper = _paper(image) if image.has_transparency_data else None
    pixels = np.empty((image.height, image.width, 3), np.uint8)
    for top in range(0, image.height, _STRIP_ROWS):
        strip = image.crop((0, top, image.width, min(top + _STRIP_ROWS, image.height)))
        if paper:
            strip = Image.alpha_composite(Image.new("RGBA", strip.size, paper), strip.convert("RGBA"))
        pixels[top : top + _STRIP_ROWS] = np.asarray(strip.convert("RGB"))
    return pixels


def to_bytes(samples: NDArray[Any]) -> NDArray[np.uint8]:
    """Scale deep samples to eight bits. Many files use only 10 or 12 of their 16."""
    levels = np.nan_to_num(samples.astype(np.float32), copy=False)
    levels -= min(levels.min(), 0)
    white = 2 ** max(int(np.ceil(levels.max())).bit_length(), 1) - 1
    levels *= 255 / white
    return np.rint(levels, out=levels).astype(np.uint8)


def squared(image: Image.Image, tallness: float) -> Image.Image:
    """Stretch a picture whose pixels are `tallness` times as high as they are wide."""
    if not _SQUARE_ENOUGH < max(tallness, 1 / tallness) < 5:
        return image
    size = round(image.width * max(1, 1 / tallness)), round(image.height * max(1, tallness))
    check_pixels(*size)
    smooth = image.convert("L") if image.mode in ("1", "L") else Image.fromarray(to_rgb(image))
    return smooth.resize(size, Image.Resampling.BILINEAR)


def cropped(pixels: NDArray[np.uint8], shares: Sequence[float]) -> NDArray[np.uint8]:
    """Cut these shares from the left, top, right and bottom. A page that is all cut away is blank."""
    height, width = pixels.shape[:2]
    left, top, right, bottom = np.rint(np.clip(shares, 0, 1) * (width, height, width, height)).astype(int)
    kept = pixels[top : height - bottom, left : width - right]
    return kept if kept.size else np.full_like(pixels, 255)


def believed(dpi: float, pixels: NDArray[np.uint8]) -> float | None:
    """A stated resolution, if a scanner could have it and it makes the page the size of paper."""
    lowest, highest = _BELIEVABLE_DPI
    return round(dpi, 1) if lowest < dpi < highest and max(pixels.shape) / dpi < _LONGEST_PAPER_IN else None


def _format(content: bytes) -> str | None:
    return next((name for name, start in _SIGNATURES.items() if re.match(start, content, re.DOTALL)), None)


def _open(content: bytes) -> Image.Image:
    name = _format(content) or "PNG"
    if name == "HEIF":
        try:
            import pillow_heif
        except ImportError:
            raise InputError(
                "is a HEIC photo. Save it as JPEG, or add HEIC support with: pip install pillow-heif"
            ) from None
        pillow_heif.register_heif_opener()
    try:
        return Image.open(io.BytesIO(content), formats=[name])
    except Image.DecompressionBombError:
        raise too_many_pixels() from None


def _tiff_frames(image: Any, file_bytes: int) -> list[int]:
    frames = []
    for frame in range(2 * MAX_PAGES + 2):  # each page may have a thumbnail
        try:
            image.seek(frame)
        except EOFError:
            break
        check_pixels(*image.size)
        for offsets, lengths in _TIFF_EXTENTS:
            extents = zip(image.tag_v2.get(offsets, ()), image.tag_v2.get(lengths, ()), strict=False)
            if any(offset + length > file_bytes for offset, length in extents):
                raise EOFError
        if not (frame and image.tag_v2.get(_SUBFILE_TYPE, 0) & 1):
            frames.append(frame)
    return frames


def _check_whole(image: Image.Image, content: bytes) -> None:
    """Find out that a large picture is cut short without making room for its pixels."""
    if image.format in ("JPEG", "MPO"):
        image.draft("L", (1, 1))
        image.load()
    elif image.format == "BMP" and int.from_bytes(content[2:6], "little") > len(content):
        raise EOFError
    else:
        image.verify()


def _page(content: bytes, frame: int) -> Page:
    image = _open(content)
    if frame:
        image.seek(frame)
    across, down = (float(dpi) for dpi in image.info.get("dpi") or image.info.get("resolution") or (1, 1))
    if image.getexif().get(_ORIENTATION) in (5, 6, 7, 8):
        across, down = down, across
    is_photo = _EXPOSURE in image.getexif().get_ifd(_EXIF)  # a camera cannot know the size of the paper
    ImageOps.exif_transpose(image, in_place=True)
    pixels = to_rgb(squared(image, across / down if across > 0 and down > 0 else 1))
    is_stated = "dpi" in image.info and not is_photo
    return Page(pixels, dpi=believed(across * pixels.shape[1] / image.width, pixels) if is_stated else None)


def _paper(image: Image.Image) -> str:
    """What shows through a transparent picture: white, unless all of its ink would vanish on that."""
    step = max(image.size) // 1000 + 1
    small = image.resize((image.width // step + 1, image.height // step + 1), Image.Resampling.NEAREST)
    grey, alpha = np.moveaxis(np.asarray(small.convert("RGBA").convert("LA")), -1, 0)
    ink = grey[alpha > 127]
    return "black" if 0 < ink.size < grey.size / 4 and np.percentile(ink, 5) > 170 else "white"
