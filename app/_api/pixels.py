"""An array of pixels as the PNG file that a study keeps."""

import io
from typing import Any

import numpy as np

from nervetrace.analysis import InputError
from nervetrace.study import Source

_SMALLEST_PX = 32  # a narrower array is a table of signals


def is_picture(given: object) -> bool:
    """An array of NumPy or of another library, or a picture of Pillow. An array of names is none."""
    if not (hasattr(given, "__array__") or hasattr(given, "getbands")):
        return False
    return getattr(getattr(given, "dtype", None), "kind", "") not in ("O", "U", "S", "T")


def source_of_pixels(pixels: Any, number: int) -> Source:
    from PIL import Image

    if isinstance(pixels, Image.Image) and not pixels.mode.startswith(("I", "F")):
        pixels = pixels.convert("RGBA")  # those of a palette are indices
    file = io.BytesIO()
    Image.fromarray(_bytes(np.asarray(pixels))).save(file, "PNG", compress_level=1)
    return Source(f"pixels{f'-{number}' * (number > 1)}.png", file.getvalue())


def _bytes(pixels: np.ndarray) -> np.ndarray:
    pixels = pixels[..., 0] if pixels.shape[2:] == (1,) else pixels
    if pixels.ndim < 2 or pixels.shape[2:] not in ((), (3,), (4,)) or min(pixels.shape[:2]) < _SMALLEST_PX:
        raise InputError(
            f"An array of shape {pixels.shape} is no picture. Give (rows, columns), with RGB or RGBA as a "
            "third axis if it has colour. For a signal, use nervetrace.analysis.Cmap."
        )
    if pixels.dtype == np.uint8:
        return pixels
    if pixels.dtype.kind not in "buif" or not 0 <= pixels.min() <= pixels.max() < np.inf:
        raise InputError("Some pixels are negative, missing or no numbers. Give 0 to 1, or 0 to 255.")
    # Resampling overshoots a little, so floats just above 1 are still on that scale.
    top = float(pixels.max())
    white = 1 if top < 2 else 255 if top < 300 else top
    return np.clip(np.round(pixels * (255 / white)), 0, 255).astype(np.uint8)
