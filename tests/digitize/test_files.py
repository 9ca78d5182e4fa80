import io
import struct
import sys
import tracemalloc
import zipfile
import zlib

import numpy as np
import pydicom
import pypdfium2 as pdfium
import pytest
from hypothesis import given, strategies as st
from PIL import Image
from pydicom import uid

from nervetrace.analysis._errors import InputError
from nervetrace.digitize._files import check_size, decode_page, decode_pages

GREY = np.full((48, 64), 255, np.uint8)
GREY[8:16, 8:40], GREY[24:40, 16:24] = 0, 102  # no turn or mirror leaves it the same
RGB = np.dstack([GREY] * 3)


def saved(picture, kind, **options):
    file = io.BytesIO()
    (picture if isinstance(picture, Image.Image) else Image.fromarray(picture)).save(file, kind, **options)
    return file.getvalue()


def turned(kind):
    exif = Image.Exif()
    exif[274] = 6
    return saved(np.rot90(RGB), kind, exif=exif, **({"quality": 100} if kind == "JPEG" else {}))


def zipped(parts):
    file = io.BytesIO()
    with zipfile.ZipFile(file, "w", zipfile.ZIP_DEFLATED) as archive:
        for name, content in parts.items():
            archive.writestr(name, content)
    return file.getvalue()


def docx(*pictures, suffix="png"):
    """Its media are named against the order in which it shows them, and its header has a logo."""
    names = [f"media/image{9 - index}.{suffix}" for index in range(len(pictures))]
    relations = "".join(
        f'<Relationship Id="rId{index}" Target="{name}"/>' for index, name in enumerate(names)
    )
    return zipped(
        {
            "word/document.xml": "".join(f'<a:blip r:embed="rId{index}"/>' for index in range(len(names))),
            "word/_rels/document.xml.rels": f"<Relationships>{relations}</Relationships>",
            "word/media/image1.png": saved(GREY[:5], "PNG") if suffix == "png" else b"",
        }
        | {f"word/{name}": picture for name, picture in zip(names, pictures, strict=True)}
    )


def dicom(samples=None, interpretation="RGB", bits=8, document=None, syntax=uid.ExplicitVRLittleEndian):
    dataset = pydicom.Dataset()
    dataset.SOPClassUID, dataset.SOPInstanceUID = uid.SecondaryCaptureImageStorage, "1.2.3"
    if samples is not None:
        dataset.set_pixel_data(samples, interpretation, bits)
    if document:
        dataset.EncapsulatedDocument = document
    dataset.ensure_file_meta()
    dataset.file_meta.TransferSyntaxUID = syntax
    file = io.BytesIO()
    dataset.save_as(file, enforce_file_format=True)
    return file.getvalue()


def scanned_pdf(pixels, rotation=0):
    document = pdfium.PdfDocument.new()
    height, width = np.divide(pixels.shape[:2], 2)
    page, image = document.new_page(width, height), pdfium.PdfImage.new(document)
    image.set_bitmap(pdfium.PdfBitmap.from_pil(Image.fromarray(pixels)))
    image.set_matrix(pdfium.PdfMatrix().scale(width, height))
    page.insert_obj(image)
    page.gen_content()
    page.set_rotation(rotation)
    document.save(file := io.BytesIO())
    return file.getvalue()


def drawn_pdf(drawing, trailer=b"", page=b"/MediaBox[0 0 144 72]"):
    packed = zlib.compress(drawing, 1)
    return (
        b"%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1>>endobj\n"
        b"3 0 obj<</Type/Page/Parent 2 0 R%s/Contents 4 0 R"
        b"/Resources<</Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj\n"
        b"4 0 obj<</Length %d/Filter/FlateDecode>>stream\n%s\nendstream endobj\n"
        b"trailer<</Root 1 0 R%s>>\n%%%%EOF"
    ) % (page, len(packed), packed, trailer)


def png_of_size(width, height):
    """Only its header says so."""
    content = saved(GREY, "PNG")
    header = b"IHDR" + struct.pack(">II", width, height) + content[24:29]
    return content[:12] + header + struct.pack(">I", zlib.crc32(header)) + content[33:]


SAME_PICTURE = {
    "PNG": lambda: saved(RGB, "PNG"),
    "palette": lambda: saved(Image.fromarray(GREY).convert("P"), "PNG"),
    "16 bits": lambda: saved(GREY.astype(np.uint16) * 257, "PNG"),
    "12 bits in 16": lambda: saved(np.rint(GREY * (4095 / 255)).astype(np.uint16), "TIFF"),
    "transparent": lambda: saved(np.dstack([0 * RGB, 255 - GREY]), "PNG"),
    "JPEG": lambda: saved(RGB, "JPEG", quality=100),
    "CMYK JPEG": lambda: saved(Image.fromarray(RGB).convert("CMYK"), "JPEG", quality=100),
    "CMYK TIFF": lambda: saved(Image.fromarray(RGB).convert("CMYK"), "TIFF", compression="tiff_lzw"),
    "turned JPEG": lambda: turned("JPEG"),
    "turned TIFF": lambda: turned("TIFF"),
    "turned PNG": lambda: turned("PNG"),
    "WebP": lambda: saved(RGB, "WEBP", lossless=True),
    "BMP": lambda: saved(RGB, "BMP"),
    "PDF": lambda: scanned_pdf(RGB),
    "turned PDF": lambda: scanned_pdf(np.rot90(RGB), rotation=90),
    "Word": lambda: docx(saved(RGB, "PNG")),
    "DICOM": lambda: dicom(RGB),
    "deflated DICOM": lambda: dicom(RGB, syntax=uid.DeflatedExplicitVRLittleEndian),
    "inverted DICOM": lambda: dicom((255 - GREY).astype(np.uint16) * 257, "MONOCHROME1", 16),
    "PDF in DICOM": lambda: dicom(document=scanned_pdf(RGB)),
}


@pytest.mark.parametrize("form", SAME_PICTURE)
def test_every_form_of_a_picture_gives_the_same_pixels_whatever_its_name(form):
    (page,) = decode_pages(SAME_PICTURE[form](), "scan.jpg")
    assert page.pixels.dtype == np.uint8
    np.testing.assert_allclose(page.pixels.astype(int), RGB, atol=1)


def test_light_ink_on_a_transparent_ground_stays_visible():
    (page,) = decode_pages(saved(np.dstack([0 * RGB + 255, 255 - GREY]), "PNG"), "screen.png")
    np.testing.assert_array_equal(page.pixels, 255 - RGB)


def test_a_coarse_fax_gets_square_pixels():
    fax = saved(GREY[::2] > 127, "TIFF", compression="group3", dpi=(200, 100))
    (page,) = decode_pages(fax, "fax.tif")
    np.testing.assert_array_equal(page.pixels[..., 0] > 127, GREY > 127)


@pytest.mark.parametrize("form", ["TIFF", "PDF", "Word", "DICOM"])
def test_pages_come_in_order_and_one_can_be_read_alone(form):
    shades = [np.full((16, 16), shade, np.uint8) for shade in (10, 90, 200)]
    first, *rest = map(Image.fromarray, shades)
    if form == "Word":
        content = docx(*(saved(shade, "PNG") for shade in shades))
    elif form == "DICOM":
        content = dicom(np.stack(shades), "MONOCHROME2")
    else:
        content = saved(first, form, save_all=True, append_images=rest)
    assert [(page.number, page.pixels[8, 8, 0]) for page in decode_pages(content, "a")] == [
        (0, 10),
        (1, 90),
        (2, 200),
    ]
    assert decode_page(content, "a", 2).pixels[8, 8, 0] == 200
    with pytest.raises(InputError, match="no page 4"):
        decode_page(content, "a", 3)


def test_a_vector_pdf_gives_its_strokes_and_visible_words_in_pixels():
    drawing = (
        b"q 2 0 0 2 0 0 cm 18 18 m 54 9 l S Q BT/F 10 Tf 10 50 Td(5 mV)Tj 60 0 Td(2 ms)Tj ET "
        b"BT/F 10 Tf 3 Tr 10 5 Td(scanner's OCR)Tj ET BT/F 10 Tf 0 Tr 1 g 110 50 Td(white)Tj ET"
    )
    (page,) = decode_pages(drawn_pdf(drawing), "report.pdf")
    assert [word.text for word in page.words] == ["5 mV", "2 ms"]
    assert page.words[1].box_px[0][1] == pytest.approx(70 * 300 / 72, abs=1.5)
    np.testing.assert_allclose(page.strokes_px[0], [(149.5, 149.5), (224.5, 449.5)], atol=1)
    assert page.pixels[187, 300].max() < 50


def test_a_page_of_absurd_size_is_rendered_small():
    (page,) = decode_pages(drawn_pdf(b"0 0 m 9 9 l S", page=b"/MediaBox[0 0 2000000 2000]"), "banner.pdf")
    assert max(page.pixels.shape) <= 32_001


def test_an_a3_page_at_600_dpi_is_read():
    (page,) = decode_pages(saved(Image.new("1", (7016, 9921), 1), "TIFF", compression="group4"), "a3.tif")
    assert page.pixels.shape == (9921, 7016, 3)


NOISE = np.random.default_rng(0).integers(0, 255, (200, 200, 3), np.uint8)
ENCRYPTION = b"/ID[(a)(a)]/Encrypt<</Filter/Standard/V 1/R 2/P -1/O(%s)/U(%s)>>" % (b"o" * 32, b"u" * 32)
REFUSED = {
    "empty": (lambda: b"", "is empty"),
    "text": (lambda: b"<html>Not found</html>", "does not hold a picture"),
    "zip": (lambda: zipped({"a.png": b"a"}), "zip archive"),
    "encrypted PDF": (lambda: drawn_pdf(b"", ENCRYPTION), "encrypted"),
    "encrypted Word": (lambda: b"\xd0\xcf\x11\xe0" + bytes(600), "encrypted"),
    "drawings": (lambda: docx(b"\1\0\0\0", suffix="emf"), "Save it as a PDF"),
    "DICOM with no image": (dicom, "no image"),
    "many pixels": (lambda: png_of_size(12_000, 12_000), "120 million pixels"),
    "very many pixels": (lambda: png_of_size(60_000, 60_000), "120 million pixels"),
    "large and cut short": (lambda: png_of_size(9_000, 9_000)[:-30], "cut short"),
    "many pages": (lambda: dicom(np.zeros((201, 2, 2), np.uint8), "MONOCHROME2"), "200 pages"),
    "PDF bomb": (lambda: drawn_pdf(b" " * 60_000_000), "unpacks"),
    "Word bomb": (
        lambda: zipped({"word/document.xml": b" " * 60_000_000, "word/_rels/document.xml.rels": b""}),
        "unpacks",
    ),
} | {
    f"half a {kind}": (lambda kind=kind: (content := saved(NOISE, kind))[: len(content) // 2], "cut short")
    for kind in ("PNG", "JPEG", "TIFF", "BMP", "WEBP", "PDF")
}


@pytest.mark.parametrize("fault", REFUSED)
def test_a_bad_file_is_refused_by_name_and_cause_with_little_memory(fault):
    make, cause = REFUSED[fault]
    content = make()
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match=rf"^scan\.png .*{cause}"):
            list(decode_pages(content, "scan.png"))
        assert tracemalloc.get_traced_memory()[1] < 50e6
    finally:
        tracemalloc.stop()


def test_a_tiff_that_lost_its_last_pages_is_not_read_as_if_whole():
    pages = [Image.fromarray(NOISE)] * 3
    for compression in ("raw", "tiff_lzw"):
        content = saved(pages[0], "TIFF", save_all=True, append_images=pages[1:], compression=compression)
        for share in (1 / 3, 0.5, 2 / 3, 0.9):
            with pytest.raises(InputError, match="cut short"):
                list(decode_pages(content[: int(share * len(content))], "fax.tif"))


def test_a_file_over_the_size_limit_is_refused():
    with pytest.raises(InputError, match="600 MB, and the limit is 500"):
        check_size(600_000_000, "scan.tif")


def test_heic_says_how_to_add_its_reader(monkeypatch):
    monkeypatch.setitem(sys.modules, "pillow_heif", None)
    with pytest.raises(InputError, match="pip install pillow-heif"):
        list(decode_pages(b"\0\0\0\x18ftypheic" + bytes(40), "photo.heic"))


@given(
    st.sampled_from(["PNG", "JPEG", "WebP", "PDF", "Word", "DICOM"]), st.floats(0, 1), st.binary(max_size=4)
)
def test_damage_anywhere_gives_pixels_or_a_refusal(form, place, junk):
    content = SAME_PICTURE[form]()
    start = int(place * len(content))
    try:
        pages = list(decode_pages(content[:start] + junk + content[start + 3 :], "scan"))
    except InputError:
        return
    assert [page.pixels.shape[2] for page in pages] == [3] * len(pages)
