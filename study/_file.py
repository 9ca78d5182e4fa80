"""The study file: a zip of versioned JSON, the source file and arrays. See docs/formats.md."""

import io
import json
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nervetrace.acquisition import last_state
from nervetrace.analysis import InputError
from nervetrace.study._model import Study
from nervetrace.study._stored import check_format, from_stored, to_stored

SUFFIX = ".nervetrace"
MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_INDEX_BYTES = 64 * 1024**2  # the JSON grows tenfold when parsed
_INDEX = "study.json"
_MEMBER = "$member"  # the one key of an object that stands for a member of the zip


@contextmanager
def replace_atomically(path: Path) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path` only once it is written in full."""
    draft = path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Could not write {path}: {error.strerror or error}. Any earlier file is unchanged. "
            "Free some space, close programs that hold the file, or choose another folder."
        ) from error


def save(study: Study, path: Path) -> None:
    with replace_atomically(path) as draft, zipfile.ZipFile(draft, "w") as archive:

        def store(value: bytes | NDArray[Any] | np.generic) -> Any:
            if isinstance(value, np.generic):
                return value.item()
            member = f"data/{len(archive.filelist)}.{'source' if isinstance(value, bytes) else 'npy'}"
            with archive.open(member, "w") as file:
                if isinstance(value, bytes):
                    file.write(value)
                else:
                    np.save(file, value, allow_pickle=False)
            return {_MEMBER: member}

        archive.writestr(_INDEX, json.dumps(to_stored(study), default=store), zipfile.ZIP_DEFLATED)


def load(path: Path) -> Study:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(archive, path.name)
            index = json.loads(text := archive.read(_INDEX))
            check_format(index, path.name)
            members = {name: _unpack(archive, name) for name in archive.namelist() if name != _INDEX}
            index = json.loads(
                text, object_hook=lambda part: members[part[_MEMBER]] if _MEMBER in part else part
            )
            return from_stored(index, path.name)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error
    except Exception as error:  # zipfile, zlib, json, NumPy and cattrs each fail in their own way
        raise InputError(
            f"{path.name} is damaged, or is no nervetrace study. Restore it from a backup, "
            "or read the original scan again."
        ) from error


def recover(content: bytes, name: str) -> Study:
    """The study of a journal, as it last reached the disk."""
    state = last_state(content, name)
    if state is None:
        raise InputError(f"{name} holds no sweep. Delete it, and record again.")
    return from_journal(state, name)


def from_journal(state: dict[str, Any], name: str) -> Study:
    try:
        return from_stored(state if "format" in state else {"format": 1, "study": state}, name)
    except InputError:
        raise
    except Exception as error:
        raise InputError(f"{name} is damaged. Keep it, and record under another name.") from error


def _check_size(archive: zipfile.ZipFile, name: str) -> None:
    unpacked = sum(member.file_size for member in archive.filelist)
    if unpacked > MAX_UNPACKED_BYTES or archive.getinfo(_INDEX).file_size > MAX_INDEX_BYTES:
        raise InputError(
            f"{name} unpacks to {unpacked / 1024**2:.0f} MB, more than a study can hold, so it is "
            "probably damaged. Restore it from a backup, or read the original scan again."
        )


def _unpack(archive: zipfile.ZipFile, name: str) -> Any:
    content = archive.read(name)
    return np.load(io.BytesIO(content), allow_pickle=False) if name.endswith(".npy") else content
