"""DICOM secondary captures and encapsulated PDFs."""

import io
from functools import partial

import numpy as np
import pydicom
from PIL import Image
from pydicom.pixels import apply_color_lut, get_decoder, pixel_array
from pydicom.uid import DeflatedExplicitVRLittleEndian, ImplicitVRLittleEndian

from nervetrace.analysis import InputError
from nervetrace.digitize._files import limits, raster
from nervetrace.digitize._model import Page

_META_START = 144  # after the preamble, and the element that gives the length of the file's header


def pages(content: bytes, uncropped: bool) -> list[limits.Loader]:
    body = _META_START + int.from_bytes(content[_META_START - 4 : _META_START], "little")
    if DeflatedExplicitVRLittleEndian.encode() in content[:body]:
        size = limits.inflated_size(memoryview(content)[body:], limits.MAX_UNPACKED_BYTES, headed=False)
        limits.check_unpacked(size)
    dataset = pydicom.dcmread(io.BytesIO(content), force=True)
    document = dataset.get("EncapsulatedDocument") or b""
    if b"%PDF-" in document[:1024]:
        from nervetrace.digitize._files import pdf

        return pdf.pages(document, uncropped)
    if "PixelData" not in dataset:
        raise InputError("is a DICOM file that is cut short or holds no image or PDF. Export it as a PDF.")
    if "TransferSyntaxUID" not in dataset.file_meta:
        dataset.file_meta.TransferSyntaxUID = ImplicitVRLittleEndian
    _check_decodable(dataset.file_meta.TransferSyntaxUID)
    frames = int(dataset.get("NumberOfFrames") or 1)
    limits.check_pages(frames)
    limits.check_pixels(dataset.Columns, dataset.Rows)
    return [partial(_page, dataset, frame, uncropped) for frame in range(frames)]


def _check_decodable(syntax: pydicom.uid.UID) -> None:
    try:
        if get_decoder(syntax).is_available:
            return
    except NotImplementedError:
        pass
    raise InputError(f"is compressed as {syntax.name}, which cannot be read. Export it uncompressed.")


def _page(dataset: pydicom.Dataset, frame: int, uncropped: bool) -> Page:
    samples = pixel_array(dataset, index=frame)
    if dataset.PhotometricInterpretation == "PALETTE COLOR":
        samples = apply_color_lut(samples, dataset)
    if samples.dtype != np.uint8 or dataset.BitsStored < 8:
        samples = raster.to_bytes(samples)
    if dataset.PhotometricInterpretation == "MONOCHROME1":
        samples = 255 - samples
    height_mm, width_mm = (not uncropped and _spacing_mm(dataset)) or (0, 0)
    height, width = (height_mm, width_mm) if width_mm else _pair(dataset, "PixelAspectRatio") or (1, 1)
    pixels = raster.to_rgb(raster.squared(Image.fromarray(samples), height / width))
    dpi = 25.4 * pixels.shape[1] / (width_mm * dataset.Columns) if width_mm else 0
    pixels = pixels if uncropped else np.ascontiguousarray(raster.cropped(pixels, _shutter(dataset)))
    return Page(pixels, dpi=raster.believed(dpi, pixels))


def _spacing_mm(dataset: pydicom.Dataset) -> tuple[float, float] | None:
    """Between rows, and between columns."""
    groups = dataset.get("SharedFunctionalGroupsSequence") or []
    holders = [dataset, *(each for group in groups for each in group.get("PixelMeasuresSequence") or [])]
    names = ("PixelSpacing", "NominalScannedPixelSpacing", "ImagerPixelSpacing")
    return next(filter(None, (_pair(holder, name) for holder in holders for name in names)), None)


def _pair(dataset: pydicom.Dataset, name: str) -> tuple[float, float] | None:
    try:
        first, second = map(float, dataset.get(name))
    except (TypeError, ValueError):
        return None
    return (first, second) if first > 0 and second > 0 else None


def _shutter(dataset: pydicom.Dataset) -> tuple[float, ...]:
    """The shares that a viewer hides at the left, top, right and bottom. Edges count from 1."""
    return (
        ((dataset.get("ShutterLeftVerticalEdge") or 1) - 1) / dataset.Columns,
        ((dataset.get("ShutterUpperHorizontalEdge") or 1) - 1) / dataset.Rows,
        1 - (dataset.get("ShutterRightVerticalEdge") or dataset.Columns) / dataset.Columns,
        1 - (dataset.get("ShutterLowerHorizontalEdge") or dataset.Rows) / dataset.Rows,
    )
