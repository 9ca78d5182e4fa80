"""The pictures in the body of a Word document, in order, and cropped, flipped and turned as it shows them."""

import io
import posixpath
import re
import zipfile
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from xml.etree import ElementTree
from xml.etree.ElementTree import Element

import numpy as np
from PIL import Image

from nervetrace.analysis import InputError
from nervetrace.digitize._files import office, raster
from nervetrace.digitize._files.limits import MAX_MARKUP_BYTES, Loader, check_pixels, check_unpacked
from nervetrace.digitize._model import Page

_BODY, _RELATIONS = "word/document.xml", "word/_rels/document.xml.rels"
_UNSEEN = {"Fallback", "del", "moveFrom"}  # a copy for older versions of Word, and tracked deletions
_SHAPES = {"wsp", "wgp", "wpc", "chart", "contentPart", "rect", "roundrect", "oval", "polyline", "group"}


@dataclass(frozen=True)
class _Picture:
    part: str
    crop: tuple[float, ...] = (0, 0, 0, 0)  # the shares cut from the left, top, right and bottom
    mirrored: bool = False
    upended: bool = False
    clockwise_deg: float = 0


def pages(content: bytes, uncropped: bool) -> list[Loader]:
    archive = zipfile.ZipFile(io.BytesIO(content))
    names = archive.namelist()
    check_unpacked(sum(entry.file_size for entry in archive.infolist()))
    if any(entry.flag_bits & 1 for entry in archive.infolist()):
        raise InputError("is encrypted. Save a copy with no password.")
    if "mimetype" in names and _read(archive, "mimetype", 99).endswith(b"opendocument.text"):
        return office.pages(content, ".odt", "is an OpenDocument text")
    if not any(name.startswith("word/") for name in names):
        raise InputError("is a zip archive and not a Word document. Unpack it, and open the scans inside.")
    if not {_BODY, _RELATIONS} <= set(names):
        return office.pages(content, ".docx", "is a Word document of an unusual layout")
    parts = {
        relation.get("Id", ""): posixpath.normpath(posixpath.join("/word", relation.get("Target", "")))[1:]
        for relation in _parsed(archive, _RELATIONS)
    }
    shown = dict.fromkeys(_shown(_parsed(archive, _BODY), parts))
    pictures = [picture for picture in shown if picture and picture.part in names]
    plain = [picture for picture in pictures if raster.is_picture(_read(archive, picture.part, 32))]
    if uncropped:
        pictures = list(dict.fromkeys(_Picture(picture.part) for picture in plain))
    elif None in shown or plain != pictures:
        return office.pages(content, ".docx", "is a Word document with drawings")
    if not pictures:
        raise InputError("holds no pictures. If it shows tracings, save it as a PDF in Word and open that.")
    return [partial(_page, archive, picture) for picture in pictures]


def _shown(element: Element, parts: dict[str, str]) -> Iterator[_Picture | None]:
    """Each picture, and None for each shape, which may be a tracing or may cover a name."""
    for child in element:
        tag = child.tag.rpartition("}")[2]
        if tag == "pic":
            yield _picture(child, parts)
        elif child.find("{*}imagedata") is not None:
            yield _old_picture(child, parts)
        elif tag in _SHAPES or tag == "shape":
            if "hr" not in _attributes(child, "."):  # a rule between paragraphs
                yield None
        elif tag not in _UNSEEN:
            yield from _shown(child, parts)


def _picture(picture: Element, parts: dict[str, str]) -> _Picture:
    crop, turn = _attributes(picture, ".//{*}srcRect"), _attributes(picture, ".//{*}xfrm")
    return _Picture(
        parts.get(_attributes(picture, ".//{*}blip").get("embed", ""), ""),
        tuple(_share(crop.get(side, "0"), 100_000) for side in "ltrb"),
        turn.get("flipH") in ("1", "true"),
        turn.get("flipV") in ("1", "true"),
        float(turn.get("rot", 0)) / 60_000,
    )


def _old_picture(shape: Element, parts: dict[str, str]) -> _Picture:
    """In VML, which Word writes for a document that began as a .doc."""
    image = _attributes(shape, "{*}imagedata")
    style = dict(re.findall(r"([\w-]+)\s*:\s*([^;]*)", shape.get("style", "")))
    return _Picture(
        parts.get(image.get("id", ""), ""),
        tuple(_share(image.get(f"crop{side}", "0"), 1) for side in ("left", "top", "right", "bottom")),
        "x" in style.get("flip", ""),
        "y" in style.get("flip", ""),
        _share(style.get("rotation", "0"), 1),
    )


def _share(text: str, whole: float) -> float:
    number = text.rstrip("%fd")
    return float(number) / {"": whole, "%": 100, "f": 65_536, "fd": 65_536}[text[len(number) :]]


def _attributes(element: Element, path: str) -> dict[str, str]:
    found = element.find(path)
    return {} if found is None else {name.rpartition("}")[2]: value for name, value in found.items()}


def _parsed(archive: zipfile.ZipFile, name: str) -> Element:
    check_unpacked(archive.getinfo(name).file_size, MAX_MARKUP_BYTES)
    return ElementTree.fromstring(_read(archive, name))


def _read(archive: zipfile.ZipFile, name: str, size: int | None = None) -> bytes:
    with archive.open(name) as part:  # a bounded read holds even if the stated size is false
        return part.read(size or archive.getinfo(name).file_size)


def _page(archive: zipfile.ZipFile, picture: _Picture) -> Page:
    page = raster.pages(_read(archive, picture.part))[0]()
    pixels = raster.cropped(page.pixels, picture.crop)
    pixels = pixels[:: -1 if picture.upended else 1, :: -1 if picture.mirrored else 1]
    if picture.clockwise_deg:
        turned = Image.fromarray(pixels).rotate(
            -picture.clockwise_deg, Image.Resampling.BICUBIC, expand=True, fillcolor="white"
        )
        check_pixels(*turned.size)
        pixels = raster.to_rgb(turned)
    return replace(page, pixels=np.ascontiguousarray(pixels))
