"""Draws the tutorial's pictures of the sample report, and of the PDF that is made from it."""

import tempfile
from pathlib import Path

import pypdfium2
from PIL import Image, ImageOps

import nervetrace

IMAGES = Path(__file__).parent / "images"


def side_by_side(pdf, numbers, name):
    with pypdfium2.PdfDocument(pdf) as document:
        pages = [document[number].render(scale=1.5, grayscale=True).to_pil() for number in numbers]
    pages = [ImageOps.expand(page.convert("L"), 1, fill=128) for page in pages]
    width, height = pages[0].size
    picture = Image.new("L", (2 * width + 20, height), 255)
    for place, page in enumerate(pages):
        picture.paste(page, (place * (width + 20), 0))
    picture.save(IMAGES / f"{name}.png", optimize=True)


if __name__ == "__main__":
    scan = nervetrace.sample("report")
    side_by_side(scan, (0, 1), "report-scan")
    study = nervetrace.read(scan)
    study.set_details(code="Sample", temperature_c=33)
    study.accept("Reader 1")
    with tempfile.TemporaryDirectory() as scratch:
        study.save(Path(scratch) / "report.pdf")
        side_by_side(Path(scratch) / "report.pdf", (0, 2), "report-pdf")
