"""Runs the PP-OCR network that reads one line of text, as the rapidocr package ships it.

It is run directly, because rapidocr's own pipeline takes a second to import and enlarges every picture.
"""

import unicodedata
from collections import defaultdict
from collections.abc import Sequence
from functools import cache
from importlib.util import find_spec
from itertools import chain
from pathlib import Path

import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import InputError, Network, network_metadata, open_network
from nervetrace.digitize._threads import in_threads

Characters = list[tuple[str, float, float]]  # each with its place as a share of the width, and probability

LINE_HEIGHT_PX = 48  # the only one that the network takes
STEP_PX = 8  # it gives one character, or none, for each step along a line
_BATCH_PX = 384  # of lines in one run: more would only fall out of the processor's cache
_SAME = ("0Oo", "1lI", "5Ss$", "mM", "μµu", "Vv", ".,")
_SPACE_PX = 40  # no two characters of one word are this far apart


def recognise(lines: Sequence[NDArray[np.uint8]]) -> list[Characters]:
    """Read lines of dark text on white. Only those of one length share a run, so none affects another."""
    if not lines:
        return []
    by_width = defaultdict(list)
    for index, line in enumerate(lines):
        by_width[line.shape[1]].append(index)
    batches = [
        indices[start : start + size]
        for width, indices in sorted(by_width.items(), reverse=True)
        for size in [max(_BATCH_PX // width, 1)]
        for start in range(0, len(indices), size)
    ]
    network = _network()

    def read(batch: list[int]) -> list[Characters]:
        levels = np.stack([[lines[index]] * 3 for index in batch]).astype(np.float32) / 127.5 - 1
        return list(map(_decoded, network(levels)[0]))

    found = dict(zip(chain(*batches), chain(*in_threads(read, batches)), strict=True))
    return [found[index] for index in range(len(lines))]


def _decoded(probabilities: NDArray[np.float32]) -> Characters:
    best = probabilities.argmax(axis=1)
    starts = np.flatnonzero(np.diff(best, prepend=-1))
    found: Characters = []
    for start, end in zip(starts.tolist(), [*starts[1:].tolist(), len(best)], strict=True):
        step = probabilities[start + probabilities[start:end, best[start]].argmax()]
        place = (start + end) / 2 / len(best)
        sureness = float(step[_alike().get(best[start], best[start])].sum())
        for character in unicodedata.normalize("NFKC", _alphabet()[best[start]]):
            if found and (place - found[-1][1]) * len(best) * STEP_PX > _SPACE_PX and character.isascii():
                found.append((" ", (place + found[-1][1]) / 2, 1.0))
            found.append((character, place, 1.0 if character == " " else sureness))
    return found


@cache
def _alphabet() -> list[str]:
    return ["", *network_metadata(_model(), "character").splitlines(), " "]


@cache
def _alike() -> dict[int, list[int]]:
    """Doubt between characters that mean the same in a label, such as 5 and S, is no doubt."""
    groups = [[_alphabet().index(it) for it in group if it in _alphabet()] for group in _SAME]
    return {index: group for group in groups for index in group}


@cache
def _network() -> Network:
    return open_network(_model())  # on one thread, as lines are too small to share


def _model() -> Path:
    package = find_spec("rapidocr")
    folders = package.submodule_search_locations or [] if package else []
    models = sorted(model for folder in folders for model in Path(folder).glob("models/*_rec_*.onnx"))
    if not models:
        raise InputError("The OCR model is missing. Install it with: pip install --force-reinstall rapidocr")
    return models[-1]
