"""The journal that keeps an examination safe until it is saved as a study.

It begins with the line `nervetrace journal 1`. Each record has a kind, a length and a CRC-32, and holds a
sweep's samples or the state of the study as JSON. A torn last record is ignored. `analyze` reads a journal,
and it is deleted once the study is saved.
"""

import io
import json
import os
import struct
import sys
import zlib
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from nervetrace.analysis import InputError

State = dict[str, Any]  # JSON's types, and arrays of samples

JOURNAL_SUFFIX = ".nervetrace-journal"
_MAGIC = b"nervetrace journal 1\n"
_HEAD = struct.Struct("<cII")  # the kind of record, its length and its checksum
_ARRAY, _STATE = b"A", b"S"
_NUMBER = "$array"  # the one key of an object that stands for an array
_MAX_STATE_BYTES = 64 * 1024**2


class Journal:
    """Only ever appended to: each sweep's samples once, and the rest of the state after every change."""

    def __init__(self, path: Path) -> None:
        self.path = path
        try:
            path.parent.mkdir(parents=True, exist_ok=True)
            self._file = io.FileIO(path, "a+")
        except OSError as error:
            raise InputError(f"Could not write {path}: {error.strerror}. Choose another folder.") from error
        try:
            _lock(self._file)
            self._file.seek(0)
            self.recovered, self._arrays, self._length = _read(self._file.readall(), path.name)
        except BaseException:
            self._file.close()
            raise
        self._numbers = {id(array): number for number, array in enumerate(self._arrays)}
        self._stored = len(self._arrays)

    def _placeholder(self, value: Any) -> Any:
        if not isinstance(value, np.ndarray):
            return np.generic.item(value)
        if id(value) not in self._numbers:
            self._numbers[id(value)] = len(self._arrays)
            self._arrays.append(value)
        return {_NUMBER: self._numbers[id(value)]}

    def write(self, state: State) -> None:
        """Return once the state is on the disk. After an OSError, the next call makes up for this one."""
        text = json.dumps(state, default=self._placeholder)
        records = [_record(_ARRAY, array.astype("<f8").tobytes()) for array in self._arrays[self._stored :]]
        records += [_record(_STATE, zlib.compress(text.encode(), 1))]
        content = (b"" if self._length else _MAGIC) + b"".join(records)
        self._file.truncate(self._length)  # drops a record that a kill or a full disk left torn
        written = 0
        while written < len(content):
            written += self._file.write(content[written:])
        os.fsync(self._file.fileno())
        self._length += written
        self._stored = len(self._arrays)

    def close(self, *, keep: bool) -> None:
        self._file.close()
        if not keep or not self._length:
            self.path.unlink(missing_ok=True)


def last_state(content: bytes, name: str) -> State | None:
    """What last reached the disk whole."""
    return _read(content, name)[0]


def unfinished_in(folder: Path) -> list[Path]:
    """The journals that hold sweeps and that no recorder has open, oldest first."""
    found = []
    for path in sorted(folder.glob(f"*{JOURNAL_SUFFIX}")):
        with suppress(ValueError, OSError), io.FileIO(path, "r+") as file:
            _lock(file)
            file.seek(0)
            if any(kind == _ARRAY for kind, _, _ in _records(file.readall())):
                found.append(path)
    return found


def _lock(file: io.FileIO) -> None:
    """The system lifts the lock when the process ends, however it ends."""
    try:
        if sys.platform == "win32":
            import msvcrt

            file.seek(2**30)  # Windows also bars reading what is locked
            msvcrt.locking(file.fileno(), msvcrt.LK_NBLCK, 1)
        else:
            import fcntl

            fcntl.flock(file, fcntl.LOCK_EX | fcntl.LOCK_NB)
    except (BlockingIOError, PermissionError) as error:
        raise InputError("This study is being recorded in another window. Choose another name.") from error
    except OSError:
        pass  # some network drives have no locks


def _record(kind: bytes, payload: bytes) -> bytes:
    return _HEAD.pack(kind, len(payload), zlib.crc32(payload)) + payload


def _records(content: bytes) -> Iterator[tuple[bytes, bytes, int]]:
    end = len(_MAGIC)
    while end + _HEAD.size <= len(content):
        kind, size, checksum = _HEAD.unpack_from(content, end)
        payload = content[end + _HEAD.size : end + _HEAD.size + size]
        end += _HEAD.size + size
        if kind not in (_ARRAY, _STATE) or len(payload) != size or zlib.crc32(payload) != checksum:
            if content[end:].strip(b"\0"):  # a power cut may leave zeros, but no whole record, behind a tear
                raise ValueError("damaged before its end")
            return
        yield kind, payload, end


def _read(content: bytes, name: str) -> tuple[State | None, list[Any], int]:
    """The last whole state, its arrays, and where it ends."""
    try:
        if not _MAGIC.startswith(content[: len(_MAGIC)]):
            raise ValueError("no journal")
        arrays, state, count, length = [], None, 0, 0
        for kind, payload, end in _records(content):
            if kind == _ARRAY:
                arrays.append(np.frombuffer(payload, "<f8"))
            else:
                state, count, length = payload, len(arrays), end
        if state is None:
            return None, [], 0

        def filled(part: State) -> Any:
            if isinstance(part.get("raw"), int):  # as the first release numbered a sweep's samples
                return part | {"raw": arrays[part["raw"]]}
            return arrays[part[_NUMBER]] if _NUMBER in part else part

        text = zlib.decompressobj().decompress(state, _MAX_STATE_BYTES)
        return json.loads(text, object_hook=filled), arrays[:count], length
    except Exception as error:
        raise InputError(
            f"{name} is damaged, or is no journal of this nervetrace. Keep it, and record under another name."
        ) from error
