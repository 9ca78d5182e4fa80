"""The study file: a zip of versioned JSON, the source file and arrays. See docs/formats.md."""

import io
import json
import os
import secrets
import zipfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from pathlib import Path
from typing import Any, get_origin

import cattrs
import numpy as np
from numpy.typing import NDArray

from nervetrace.analysis import InputError
from nervetrace.study._model import Document

SUFFIX = ".nervetrace"
FORMAT_VERSION = 1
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


def save(document: Document, path: Path) -> None:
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

        index = {"format": FORMAT_VERSION, "study": _converter().unstructure(document)}
        archive.writestr(_INDEX, json.dumps(index, default=store), zipfile.ZIP_DEFLATED)


def load(path: Path) -> Document:
    try:
        with zipfile.ZipFile(path) as archive:
            _check_size(archive, path.name)
            index = json.loads(text := archive.read(_INDEX))
            if index["format"] > FORMAT_VERSION:
                raise InputError(
                    f"{path.name} was saved by a newer nervetrace (format {index['format']}; "
                    f"this one reads up to {FORMAT_VERSION}). Upgrade nervetrace to open it."
                )
            members = {name: _unpack(archive, name) for name in archive.namelist() if name != _INDEX}
            index = json.loads(
                text, object_hook=lambda part: members[part[_MEMBER]] if _MEMBER in part else upgraded(part)
            )
            return _converter().structure(index["study"], Document)
    except InputError:
        raise
    except (FileNotFoundError, PermissionError, IsADirectoryError) as error:
        raise InputError(f"Could not open {path}: {error.strerror}. Check the path.") from error
    except Exception as error:  # zipfile, zlib, json, NumPy and cattrs each fail in their own way
        raise InputError(
            f"{path.name} is damaged, or is no nervetrace study. Restore it from a backup, "
            "or read the original scan again."
        ) from error


def upgraded(part: dict[str, Any]) -> dict[str, Any]:
    """The first release gave a doubt a topic in place of its code and value."""
    if part.keys() != {"topic", "message"}:
        return part
    about = {"grid": "division", "scale": "mv_scale", "trace": "path", "marker": "onset", "label": "name"}
    return {"code": part["topic"], "about": about.get(part["topic"], part["topic"]), **part}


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


def _is_array(annotation: Any) -> bool:
    return (get_origin(annotation) or annotation) in (np.ndarray, NDArray)


@cache
def _converter() -> cattrs.Converter:
    """Between the dataclasses and JSON's types. Bytes and arrays pass through it as they are."""

    def is_bulk(annotation: Any) -> bool:
        return annotation is bytes or _is_array(annotation)

    def checked(value: Any, _: Any) -> Any:
        if not isinstance(value, bytes | np.ndarray):
            raise TypeError(value)
        return value

    converter = cattrs.Converter(detailed_validation=False)
    converter.register_unstructure_hook_func(is_bulk, lambda value: value)
    converter.register_structure_hook_func(is_bulk, checked)
    return converter
