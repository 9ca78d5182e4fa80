"""The pictures in the body of a Word document, in the order that it shows them."""

import io
import posixpath
import re
import zipfile
from functools import partial
from xml.etree import ElementTree

from nervetrace.analysis import InputError
from nervetrace.digitize._files import raster
from nervetrace.digitize._files.limits import MAX_MARKUP_BYTES, Loader, check_unpacked
from nervetrace.digitize._model import Page

_BODY, _RELATIONS = "word/document.xml", "word/_rels/document.xml.rels"
_DRAWINGS = (".emf", ".wmf", ".emz", ".wmz", ".svg")


def pages(content: bytes) -> list[Loader]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    if any(entry.flag_bits & 1 for entry in archive.infolist()):
        raise InputError("is encrypted. Save a copy with no password.")
    if not any(name.startswith("word/") for name in names):
        raise InputError("is a zip archive and not a Word document. Unpack it, and open the scans inside.")
    media = _shown(archive) or sorted(name for name in names if name.startswith("word/media/"))
    pictures = [name for name in media if raster.is_picture(_read(archive, name, 32))]
    if pictures:
        return [partial(_page, archive, name) for name in pictures]
    if any(name.lower().endswith(_DRAWINGS) for name in media):
        raise InputError("holds its tracings as Windows drawings. Save it as a PDF in Word, and open that.")
    raise InputError("holds no pictures. If it shows tracings, save it as a PDF in Word and open that.")


def _shown(archive: zipfile.ZipFile) -> list[str]:
    names = set(archive.namelist())
    if not {_BODY, _RELATIONS} <= names:
        return []
    for part in (_BODY, _RELATIONS):
        check_unpacked(archive.getinfo(part).file_size, MAX_MARKUP_BYTES)
    targets = {
        relation.get("Id"): posixpath.normpath(posixpath.join("/word", relation.get("Target", "")))[1:]
        for relation in ElementTree.fromstring(_read(archive, _RELATIONS))
    }
    used = re.findall(rb""":(?:embed|id)=["']([\w-]+)""", _read(archive, _BODY))
    shown = dict.fromkeys(targets.get(key.decode(), "") for key in used)
    return [name for name in shown if name in names and "media/" in name]


def _read(archive: zipfile.ZipFile, name: str, size: int | None = None) -> bytes:
    with archive.open(name) as part:  # a bounded read holds even if the stated size is false
        return part.read(size or archive.getinfo(name).file_size)


def _page(archive: zipfile.ZipFile, name: str) -> Page:
    return raster.pages(_read(archive, name))[0]()
