"""A repr of one line for results that hold thousands of samples."""

from dataclasses import fields, is_dataclass
from typing import Any

import numpy as np

_WIDTH = 200


def brief(value: Any) -> str:
    """A dataclass with its numbers rounded and its arrays counted, less what is empty or does not fit."""
    parts = [f"{it.name}={text}" for it in fields(value) if (text := _shown(getattr(value, it.name)))]
    text = f"<{type(value).__name__}:"
    for part in parts:
        if len(text) + len(part) > _WIDTH:
            return f"{text} ...>"
        text += f" {part},"
    return f"{text.rstrip(',:')}>"


def _shown(value: Any) -> str:
    if isinstance(value, np.ndarray):
        return f"[{' × '.join(map(str, value.shape))} values]"
    if isinstance(value, float):
        return f"{value:.5g}" if abs(value) >= 1000 else f"{value:.3g}"
    if isinstance(value, tuple):
        is_short = len(value) <= 4 and all(isinstance(item, int | float) for item in value)
        items = ", ".join(map(_shown, value)) if is_short else f"{len(value)} items"
        return items and f"({items})"
    if is_dataclass(value):
        return f"<{type(value).__name__}>"
    return "" if value is None else repr(value)
