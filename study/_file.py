"""The study file: a zip of versioned JSON, the source file and arrays. See docs/reference.md."""

import hashlib
import io
import json
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import AbstractContextManager, contextmanager, nullcontext
from dataclasses import replace
from itertools import count
from pathlib import Path
from typing import Any

import numpy as np
from numpy.typing import NDArray

from nervetrace.acquisition import last_state
from nervetrace.analysis import InputError, WriteError
from nervetrace.study._model import Study
from nervetrace.study._stored import check_format, from_stored, to_stored

SUFFIX = ".nervetrace"
MAX_UNPACKED_BYTES = 2 * 1024**3
MAX_INDEX_BYTES = 64 * 1024**2  # the JSON grows tenfold when parsed
_INDEX = "study.json"
_MEMBER = "$member"  # the one key of an object that stands for a member of the zip


class ChangedError(WriteError):
    """Someone else saved the study after it was opened. `copy` is a free name beside it."""

    def __init__(self, path: Path) -> None:
        copies = (path.with_stem(f"{path.stem}-{number}") for number in count(2))
        self.copy = next(copy for copy in copies if not copy.exists())
        super().__init__(
            f"Someone else saved {path.name} after you opened it, so saving would erase their work. "
            f"Save yours as a copy, such as {self.copy.name}, or open it again and repeat your changes."
        )


@contextmanager
def replace_atomically(path: Path, guard: AbstractContextManager[object] = nullcontext()) -> Iterator[Path]:
    """Give a temporary path that takes the place of `path`, within `guard`, once it is written in full."""
    draft = path.with_name(f".{secrets.token_hex(6)}.part{path.suffix}")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        try:
            yield draft
            with draft.open("rb+") as written:
                os.fsync(written.fileno())
            with guard:
                draft.replace(path)
        finally:
            draft.unlink(missing_ok=True)
    except OSError as error:
        raise _unwritten(path, error) from error


@contextmanager
def locked(path: Path, wait_s: float = 30) -> Iterator[None]:
    """Keep other programs from changing a file, even from another computer. A killed one's lock lapses."""
    from filelock import SoftFileLock, Timeout

    name = hashlib.sha256(os.fsencode(path.name)).hexdigest()[:12]  # its own may be as long as a name can be
    lock = SoftFileLock(path.with_name(f".{name}.lock"))
    try:
        holding = lock.acquire(wait_s)
    except Timeout:
        raise WriteError(
            f"Another program is writing in {path.parent}. Try again when it has finished. If none is, "
            f"delete the hidden file {lock.lock_file}."
        ) from None
    except OSError as error:
        raise _unwritten(path, error) from error
    with holding:
        yield


def _unwritten(path: Path, error: OSError) -> WriteError:
    return WriteError(
        f"Could not write {path}: {error.strerror or error}. Any earlier file is unchanged. "
        "Free some space, close programs that hold the file, or choose another folder."
    )


def save(study: Study, path: Path) -> None:
    """Raises `ChangedError` rather than replace what someone else saved since this study was opened."""

    @contextmanager
    def if_unchanged() -> Iterator[None]:
        with locked(place := path.resolve()):
            if place in study.seen and _digest_at(place) not in (None, study.seen[place]):
                raise ChangedError(path)
            yield
            study.seen[place] = _digest(archive)

    with replace_atomically(path, if_unchanged()) as draft, zipfile.ZipFile(draft, "w") as archive:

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
            return replace(from_stored(index, path.name), seen={path.resolve(): _digest(archive)})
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


def _digest(archive: zipfile.ZipFile) -> str:
    """Of its content, since copying and synchronising change a file's times."""
    return hashlib.sha256(str([member.CRC for member in archive.filelist]).encode()).hexdigest()


def _digest_at(path: Path) -> str | None:
    try:
        with zipfile.ZipFile(path) as archive:
            return _digest(archive)
    except (FileNotFoundError, zipfile.BadZipFile):  # there is nothing to lose
        return None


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
