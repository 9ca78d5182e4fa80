"""The variables of a MAT-file, as SciPy reads them."""

import io
import math
import struct
import zlib
from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy.io import loadmat

from nervetrace.acquisition._recorded.model import File
from nervetrace.acquisition._tables.cells import MAX_BYTES, check_size
from nervetrace.analysis import InputError

Variables = dict[str, Any]

_MATRIX, _COMPRESSED = 14, 15
_VALUES = {1, 2, 3, 4, 5, 6, 7, 9, 12, 13, 16, 17, 18}  # the types of element that hold numbers or letters
_OBJECT, _SPARSE, _FUNCTION = 3, 5, 16  # classes of array. Below the first are cells and structs.
_COMPLEX = 0x800


def load(file: File) -> Variables:
    if file.content.startswith(b"MATLAB 7.3"):
        raise InputError(
            f"{file.name} is a MATLAB file of version 7.3, which nervetrace cannot read. "
            "Load it in MATLAB, and save it with the option -v7."
        )
    if 0 not in file.content[:4]:  # else it is of version 4, which has no elements
        order, room = "<" if file.content[126:128] == b"IM" else ">", MAX_BYTES
        for kind, body in _elements(memoryview(file.content)[128:], order):
            if kind == _COMPRESSED:
                unpacked = zlib.decompressobj().decompress(body, room + 1)
                room -= len(unpacked)
                check_size(MAX_BYTES - room, f"Unpacked, {file.name}")
                ((kind, body),) = _elements(memoryview(unpacked), order)
            _check_matrix(body, order)
    found = loadmat(io.BytesIO(file.content), simplify_cells=True)
    return {name: value for name, value in found.items() if not name.startswith("__")}


def texts(value: object) -> list[str]:
    """The rows of a character array, or the cells of a cell array."""
    return [
        cell.strip(" \0") if isinstance(cell, str) else ""
        for cell in np.atleast_1d(np.asarray(value, object))
    ]


def _elements(data: memoryview, order: str) -> Iterator[tuple[int, memoryview]]:
    at = 0
    while at < len(data):
        kind, size = struct.unpack_from(f"{order}II", data, at)
        if kind >> 16:  # a small one, within its tag
            yield kind & 0xFFFF, data[at + 4 : at + 4 + (kind >> 16)]
            at += 8
        elif at + 8 + size <= len(data):
            yield kind, data[at + 8 : at + 8 + size]
            at += 8 + size + (0 if kind == _COMPRESSED else -size % 8)
        else:
            raise EOFError


def _check_matrix(body: memoryview, order: str) -> None:
    """SciPy trusts types and sizes, so a damaged one can crash Python or take all the memory."""
    if not (parts := list(_elements(body, order))):
        return
    kinds, (flags, _) = [kind for kind, _ in parts], struct.unpack(f"{order}II", parts[0][1])
    group, is_sound = flags & 0xFF, set(kinds) <= {*_VALUES, _MATRIX}
    if group < _FUNCTION:
        size = math.prod(np.frombuffer(parts[1][1], f"{order}i4").tolist())
        is_sound &= group == _SPARSE or 0 <= size <= len(body)
        if group > _OBJECT:
            is_sound &= _MATRIX not in kinds and len(parts) == 4 + 2 * (group == _SPARSE) + bool(
                flags & _COMPLEX
            )
    if not is_sound:
        raise ValueError("an element is not what its tag says")
    for kind, part in parts:
        if kind == _MATRIX:
            _check_matrix(part, order)
