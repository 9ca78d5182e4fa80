"""Runs the two PP-OCR networks that the rapidocr package ships.

They are run directly, because rapidocr's own pipeline takes a second to import and enlarges every picture.
"""

import os
import unicodedata
from functools import cache
from importlib.util import find_spec
from pathlib import Path
from typing import Any

import cv2
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import InputError
from nervetrace.digitize._text.layout import Rect

LINE_HEIGHT_PX = 48  # the only one that the recogniser takes
_STRIDE_PX = 32  # the detector's sides are multiples of this
_TEXT_PROBABILITY, _SPOT_PROBABILITY = 0.25, 0.45  # of one pixel, and the mean over a spot
_UNSHRINK = 1.5  # the detector marks the core of a line, shrunk by about this times area over perimeter
_TALLEST_PX = 60  # given no text at all, it may mark the whole picture
_SAME = ("0Oo", "1lI", "5Ss$", "mM", "μµu", "Vv")
_SPACE_PX = 40  # no two characters of one word are this far apart


def detect(grey: NDArray[np.uint8]) -> list[Rect]:
    """Boxes around the lines of dark text on white."""
    bottom, right = (-size % _STRIDE_PX for size in grey.shape)
    probability = _run("det", cv2.copyMakeBorder(grey, 0, bottom, 0, right, cv2.BORDER_CONSTANT, value=255))[
        0
    ]
    _, labels, stats, _ = cv2.connectedComponentsWithStats((probability > _TEXT_PROBABILITY).view(np.uint8))
    spots = []
    for label, (left, top, width, height, area) in enumerate(stats.tolist()[1:], 1):
        window = np.s_[top : top + height, left : left + width]
        if (
            1 < min(width, height) < _TALLEST_PX
            and probability[window][labels[window] == label].mean() > _SPOT_PROBABILITY
        ):
            margin = _UNSHRINK * area / (2 * (width + height))
            spots.append(Rect(top, left, top + height - 1, left + width - 1).grown(margin, margin))
    return spots


def recognise(line: NDArray[np.uint8]) -> list[tuple[str, float, float]]:
    """Each character of one line, with its place as a share of the width, and its probability."""
    probabilities = _run("rec", line)
    best = probabilities.argmax(axis=1)
    starts = np.flatnonzero(np.diff(best, prepend=-1))
    found: list[tuple[str, float, float]] = []
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(best)], strict=True):
        step = probabilities[start + probabilities[start:end, best[start]].argmax()]
        place, sureness = (
            (start + end) / 2 / len(best),
            float(step[_alike().get(best[start], best[start])].sum()),
        )
        for character in unicodedata.normalize("NFKC", _alphabet()[best[start]]):
            if found and (place - found[-1][1]) * line.shape[1] > _SPACE_PX and character.isascii():
                found.append((" ", (place + found[-1][1]) / 2, 1.0))
            found.append((character, place, sureness))
    return found


def _run(kind: str, grey: NDArray[np.uint8]) -> NDArray[np.float32]:
    levels = grey.astype(np.float32) / 127.5 - 1
    return _session(kind).run(None, {"x": np.stack([levels] * 3)[None]})[0][0]


@cache
def _alphabet() -> list[str]:
    return ["", *_session("rec").get_modelmeta().custom_metadata_map["character"].splitlines(), " "]


@cache
def _alike() -> dict[int, list[int]]:
    """Doubt between characters that mean the same in a label, such as 5 and S, is no doubt."""
    groups = [[_alphabet().index(it) for it in group if it in _alphabet()] for group in _SAME]
    return {index: group for group in groups for index in group}


@cache
def _session(kind: str) -> Any:
    os.environ["ORT_DISABLE_TELEMETRY"] = "1"
    import onnxruntime

    package = find_spec("rapidocr")
    models = (
        sorted(Path(package.origin).parent.glob(f"models/*_{kind}_*.onnx"))
        if package and package.origin
        else []
    )
    if not models:
        raise InputError(
            "The OCR models are missing. Install them with: pip install --force-reinstall rapidocr"
        )
    options = onnxruntime.SessionOptions()
    options.intra_op_num_threads = 1  # a batch has a worker on each core, and lines are too small to share
    options.enable_cpu_mem_arena = False  # it would keep the memory of the largest page for good
    options.log_severity_level = 3
    return onnxruntime.InferenceSession(models[-1], options, providers=["CPUExecutionProvider"])
