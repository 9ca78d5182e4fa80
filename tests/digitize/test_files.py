import io
import os
import struct
import sys
import tracemalloc
import weakref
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
from nervetrace.digitize import read_pages
from nervetrace.digitize._files import check_size, decode_page, decode_pages, office

GREY = np.full((48, 64), 255, np.uint8)
GREY[8:16, 8:40], GREY[24:40, 16:24] = 0, 102  # no turn or mirror leaves it the same
RGB = np.dstack([GREY] * 3)
MARGINED = np.pad(RGB, ((12, 4), (16, 0), (0, 0)))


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


NAMESPACES = " ".join(
    f'xmlns:{prefix}="http://schemas.openxmlformats.org/{path}"'
    for prefix, path in {
        "w": "wordprocessingml/2006/main",
        "r": "officeDocument/2006/relationships",
        "wp": "drawingml/2006/wordprocessingDrawing",
        "a": "drawingml/2006/main",
        "pic": "drawingml/2006/picture",
    }.items()
)


def inline(key="r:embed='rId0'", crop="", turn=""):
    return (
        "<w:drawing><wp:inline><wp:extent cx='2438400' cy='1828800'/><wp:docPr id='1' name='p'/><a:graphic>"
        "<a:graphicData uri='http://schemas.openxmlformats.org/drawingml/2006/picture'><pic:pic>"
        f"<pic:blipFill><a:blip {key}/><a:srcRect {crop}/></pic:blipFill>"
        f"<pic:spPr><a:xfrm {turn}/></pic:spPr></pic:pic></a:graphicData></a:graphic></wp:inline></w:drawing>"
    )


def docx(*pictures, suffix="png", body=None, link=""):
    """Its media are named against the order in which it shows them, and its header has a logo."""
    names = [f"media/image{9 - index}.{suffix}" for index in range(len(pictures))]
    body = body or "".join(inline(f"r:embed='rId{index}'") for index in range(len(names)))

    def relations(kind, targets):
        kind = f"http://schemas.openxmlformats.org/officeDocument/2006/relationships/{kind}"
        listed = "".join(f"<Relationship Id='rId{n}' Type='{kind}' {to}/>" for n, to in enumerate(targets))
        space = "http://schemas.openxmlformats.org/package/2006/relationships"
        return f"<Relationships xmlns='{space}'>{listed}</Relationships>"

    targets = [f"Target='{name}'" for name in names] + [f"Target='{link}' TargetMode='External'"] * bool(link)
    return zipped(
        {
            "[Content_Types].xml": "<Types xmlns='http://schemas.openxmlformats.org/package/2006/content-types'>"
            "<Override PartName='/word/document.xml' ContentType='application/vnd.openxmlformats-"
            "officedocument.wordprocessingml.document.main+xml'/></Types>",
            "_rels/.rels": relations("officeDocument", ["Target='word/document.xml'"]),
            "word/document.xml": f"<w:document {NAMESPACES} xmlns:v='urn:schemas-microsoft-com:vml'>"
            f"<w:body><w:p><w:r>{body}</w:r></w:p></w:body></w:document>",
            "word/_rels/document.xml.rels": relations("image", targets),
            "word/media/image1.png": saved(GREY[:5], "PNG"),
        }
        | {f"word/{name}": picture for name, picture in zip(names, pictures, strict=True)}
    )


def dicom(
    samples=None, interpretation="RGB", bits=8, document=None, syntax=uid.ExplicitVRLittleEndian, **tags
):
    dataset = pydicom.Dataset()
    dataset.update(tags)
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


def scanned_pdf(pixels, rotation=0, crop=None):
    document = pdfium.PdfDocument.new()
    height, width = np.divide(pixels.shape[:2], 2)
    page, image = document.new_page(width, height), pdfium.PdfImage.new(document)
    image.set_bitmap(pdfium.PdfBitmap.from_pil(Image.fromarray(pixels)))
    image.set_matrix(pdfium.PdfMatrix().scale(width, height))
    page.insert_obj(image)
    page.gen_content()
    page.set_rotation(rotation)
    if crop:
        page.set_cropbox(*crop)
    document.save(file := io.BytesIO())
    return file.getvalue()


def drawn_pdf(drawing, trailer=b"", page=b""):
    packed = zlib.compress(drawing, 1)
    return (
        b"%%PDF-1.4\n1 0 obj<</Type/Catalog/Pages 2 0 R/OCProperties<</OCGs[5 0 R]/D<</OFF[5 0 R]>>>>>>"
        b"endobj\n5 0 obj<</Type/OCG/Name(off)>>endobj\n"
        b"2 0 obj<</Type/Pages/Kids[3 0 R]/Count 1/MediaBox[0 0 144 72]>>endobj\n"
        b"3 0 obj<</Type/Page/Parent 2 0 R%s/Contents 4 0 R"
        b"/Resources<</Properties<</Off 5 0 R>>/ExtGState<</Pale<</ca 0.3>>/Edgeless<</CA 0>>>>"
        b"/Font<</F<</Type/Font/Subtype/Type1/BaseFont/Helvetica>>>>>>>>endobj\n"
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
    "cropped PDF": lambda: scanned_pdf(MARGINED, crop=(8, 2, 40, 26)),
    "cropped in Word": lambda: docx(saved(MARGINED, "PNG"), body=inline(crop="l='20000' t='18750' b='6250'")),
    "flipped in Word": lambda: docx(saved(RGB[::-1], "PNG"), body=inline(turn="flipV='1'")),
    "mirrored, then turned in Word": lambda: docx(
        saved(np.rot90(RGB)[:, ::-1], "PNG"), body=inline(turn="rot='5400000' flipH='1'")
    ),
    "cropped and flipped in old Word": lambda: docx(
        saved(MARGINED[:, ::-1], "PNG"),
        body="<v:shape style='flip:x'><v:imagedata r:id='rId0' cropright='.2' croptop='12288f' "
        "cropbottom='4096f'/></v:shape>",
    ),
    "beside one deleted in Word": lambda: docx(
        saved(RGB, "PNG"), body="<w:del>" + inline(crop="l='50000'") + "</w:del>" + inline()
    ),
    "shuttered DICOM": lambda: dicom(
        MARGINED, ShutterLeftVerticalEdge=17, ShutterUpperHorizontalEdge=13, ShutterLowerHorizontalEdge=60
    ),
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


@pytest.mark.parametrize("form", ["cropped PDF", "cropped in Word", "shuttered DICOM"])
def test_a_study_of_format_1_still_gets_the_pixels_that_it_was_read_from(form):
    np.testing.assert_array_equal(decode_page(SAME_PICTURE[form](), "a", 0, uncropped=True).pixels, MARGINED)


def test_light_ink_on_a_transparent_ground_stays_visible():
    (page,) = decode_pages(saved(np.dstack([0 * RGB + 255, 255 - GREY]), "PNG"), "screen.png")
    np.testing.assert_array_equal(page.pixels, 255 - RGB)


@pytest.mark.parametrize(
    "coarse",
    [
        lambda: saved(GREY[::2] > 127, "TIFF", compression="group3", dpi=(200, 100)),
        lambda: saved(GREY[::2], "PDF", dpi=(200, 100), quality=100),
        lambda: dicom(RGB[::2], PixelSpacing=[0.254, 0.127]),
        lambda: dicom(RGB[:, ::2], NominalScannedPixelSpacing=[0.127, 0.254]),
    ],
)
def test_unequal_resolution_gives_square_pixels(coarse):
    (page,) = decode_pages(coarse(), "fax")
    assert np.mean((page.pixels[..., 0] > 127) != (GREY > 127)) < 0.02
    assert page.dpi == 200


@pytest.mark.parametrize(("stated", "dpi"), [(300, 300), (96, None), (72, None), (9600, None)])
def test_only_a_believable_resolution_is_kept(stated, dpi):
    assert decode_page(saved(RGB, "PNG", dpi=(stated, stated)), "scan", 0).dpi == dpi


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


def test_the_pages_of_a_long_report_are_not_held_once_they_are_read():
    frames = [Image.fromarray(np.kron(GREY, np.ones((4, 4), np.uint8)))] * 12
    content = saved(frames[0], "TIFF", save_all=True, append_images=frames[1:])
    held, counts = weakref.WeakSet(), []

    def pages():
        for page in decode_pages(content, "a"):
            held.add(page)
            counts.append(len(held))
            yield page

    read_pages(pages())
    assert len(counts) == 12
    assert counts[-1] <= 4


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


NAMED = b"BT/F 10 Tf 10 50 Td(Name: Roe)Tj ET "
OVER_NAME = b"/Rect[41 46 70 62]"


@pytest.mark.parametrize(
    ("drawing", "page"),
    [
        (NAMED + b"41 46 29 16 re f", b""),
        (b"41 46 29 16 re f " + NAMED, b""),
        (NAMED + b"14 w 41 54 m 70 54 l S", b""),
        (NAMED, b"/Annots[<</Subtype/Square/IC[0 0 0]%s>>]" % OVER_NAME),
        (NAMED, b"/Annots[<</Subtype/Redact%s>>]" % OVER_NAME),
    ],
)
def test_a_name_that_is_blacked_out_is_neither_seen_nor_read(drawing, page):
    (page,) = decode_pages(drawn_pdf(drawing, page=page), "report.pdf")
    assert [word.text for word in page.words] == ["Name:"]
    assert page.pixels.shape[1] == pytest.approx(600, abs=1)
    assert page.pixels[55:95, 180:280].max() < 30


def test_an_annotation_covers_a_scan():
    scan = b"144 0 0 72 0 0 cm BI/W 1/H 1/BPC 8/CS/G ID \xc8 EI"
    content = drawn_pdf(scan, page=b"/Annots[<</Subtype/Square/IC[0 0 0]/Rect[0 0 72 72]>>]")
    row = decode_page(content, "scan.pdf", 0).pixels[100, :, 0]
    assert (row[len(row) // 4], row[-len(row) // 4]) == (0, 200)
    scan = b"144 0 0 72 0 0 cm BI/W 8/H 4/BPC 8/CS/G ID %s EI" % (b"\xc8" * 32)
    content = drawn_pdf(scan, page=b"/Annots[<</Subtype/Square/IC[0 0 0]/Rect[-9 -9 72 81]>>]")
    assert decode_page(content, "scan.pdf", 0, uncropped=True).pixels[1, 1::5, 0].tolist() == [0, 200]


@pytest.mark.parametrize(
    ("drawing", "words"),
    [
        (
            b"BT/F 10 Tf 9 9 Td(2 mV)Tj ET/Edgeless gs 1 g 5 5 40 16 re f 0 g BT/F 10 Tf 9 9 Td(5 mV)Tj ET",
            ["5 mV"],
        ),
        (b"/OC/Off BDC BT/F 10 Tf 9 9 Td(2 mV)Tj ET EMC BT/F 10 Tf 9 9 Td(5 mV)Tj ET", ["5 mV"]),
        (b"BT/F 10 Tf 9 9 Td(2 mV)Tj ET/Pale gs 1 1 0 rg 5 5 40 16 re f", ["2 mV"]),
    ],
)
def test_of_two_labels_in_one_place_the_visible_one_is_read(drawing, words):
    assert [word.text for word in decode_page(drawn_pdf(drawing), "report.pdf", 0).words] == words


LINE = b"12 36 m 132 36 l S "


@pytest.mark.parametrize(
    ("drawing", "page", "spans_pt"),
    [
        (LINE + b"1 g 48 20 48 30 re f", b"", [(12, 48), (96, 132)]),
        (b"0.9 g 48 20 48 30 re f " + LINE, b"", [(12, 132)]),
        (LINE + b"70 33 6 6 re f", b"", [(12, 132)]),
        (b"24 0 48 72 re W n " + LINE, b"", [(24, 72)]),
        (LINE, b"/CropBox[0 0 72 72]", [(12, 72)]),
        (b"/OC/Off BDC " + LINE + b"EMC", b"", []),
    ],
)
def test_a_stroke_is_taken_as_far_as_it_is_seen_and_runs_on_under_a_marker(drawing, page, spans_pt):
    strokes = decode_page(drawn_pdf(drawing, page=page), "report.pdf", 0).strokes_px
    np.testing.assert_allclose([stroke[[0, -1], 1] * 72 / 300 for stroke in strokes], spans_pt, atol=1.3)


def emf(points):
    """A Windows drawing of one line, 400 units square."""
    box = struct.pack("<4i", 0, 0, 400, 400)
    line = struct.pack("<2I", 4, 28 + 8 * len(points)) + box + struct.pack("<I", len(points))
    records = line + np.array(points, "<i4").tobytes() + struct.pack("<5I", 14, 20, 0, 16, 20)
    header = struct.pack("<2I16s4i4s", 1, 88, box, 0, 0, 10_000, 10_000, b" EMF")
    return (
        header
        + struct.pack("<3I2H7I", 0x10000, 88 + len(records), 3, 1, 0, 0, 0, 0, 800, 800, 200, 200)
        + records
    )


needs_libreoffice = pytest.mark.skipif(
    not office.find_program() and not os.environ.get("CI"), reason="LibreOffice is not installed"
)
PEAK = emf([(0, 300), (100, 300), (200, 100), (400, 300)])


@needs_libreoffice
def test_a_drawing_in_word_gives_its_exact_line_and_no_link_is_followed(tmp_path):
    (secret := tmp_path / "secret.png").write_bytes(saved(np.full((9, 9, 3), (255, 0, 0), np.uint8), "PNG"))
    body = inline() + inline("r:link='rId1'")
    (page,) = decode_pages(docx(PEAK, suffix="emf", body=body, link=secret.as_uri()), "report.docx")
    (line,) = [stroke for stroke in page.strokes_px if len(stroke) == 4]
    shape = (line - line.min(0)) / np.ptp(line, axis=0)
    np.testing.assert_allclose(shape, [(1, 0), (1, 0.25), (0, 0.5), (1, 1)], atol=0.01)
    assert not (page.pixels == (255, 0, 0)).all(axis=-1).any()


@needs_libreoffice
def test_an_rtf_report_gives_its_text():
    (page,) = decode_pages(rb"{\rtf1\ansi Median 5 mV\par}", "report.doc")
    assert [word.text for word in page.words] == ["Median 5 mV"]


@pytest.mark.parametrize(
    "content",
    [
        rb"{\rtf1}",
        b"\xd0\xcf\x11\xe0" + "WordDocument".encode("utf-16-le"),
        docx(PEAK, suffix="emf"),
        docx(saved(RGB, "PNG"), body=inline() + "<w:pict><v:rect fillcolor='black'/></w:pict>"),
    ],
    ids=["RTF", "doc", "drawing", "box over a picture"],
)
def test_without_libreoffice_a_document_says_how_to_get_it(content, monkeypatch):
    monkeypatch.setattr(office, "find_program", lambda: None)
    with pytest.raises(InputError, match=r"libreoffice\.org.*or save the file as a PDF"):
        decode_page(content, "report", 0)


@pytest.mark.skipif(sys.platform == "win32", reason="The stand-in is a shell script")
def test_a_libreoffice_that_hangs_is_ended(tmp_path, monkeypatch):
    (program := tmp_path / "soffice").write_text("#!/bin/sh\nsleep 600\n")
    program.chmod(0o700)
    monkeypatch.setattr(office, "find_program", lambda: str(program))
    monkeypatch.setattr(office, "_TIMEOUT_S", 0.1)
    with pytest.raises(InputError, match="took LibreOffice over"):
        decode_page(rb"{\rtf1}", "report", 0)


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
    "DICOM with no image": (dicom, "no image"),
    "many pixels": (lambda: png_of_size(12_000, 12_000), "120 million pixels"),
    "very many pixels": (lambda: png_of_size(60_000, 60_000), "120 million pixels"),
    "large and cut short": (lambda: png_of_size(9_000, 9_000)[:-30], "cut short"),
    "many pages": (lambda: dicom(np.zeros((201, 2, 2), np.uint8), "MONOCHROME2"), "200 pages"),
    "PDF bomb": (lambda: drawn_pdf(b" " * 60_000_000), "unpacks"),
    "Word bomb": (
        lambda: zipped({"word/document.xml": b" " * 60_000_000, "word/_rels/document.xml.rels": b"<a/>"}),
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
