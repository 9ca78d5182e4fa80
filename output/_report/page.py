"""Typesetting: text and tables that flow down A4 pages. Places are in mm from the top left corner."""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import lru_cache
from typing import Literal

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.lines import Line2D
from matplotlib.patches import Rectangle
from matplotlib.textpath import text_to_path

from nervetrace.output._fonts import printable

WIDTH, HEIGHT = 210.0, 297.0
LEFT, RIGHT, TOP, BOTTOM = 16.0, 194.0, 13.0, 268.0
MM_PER_PT = 25.4 / 72
INK, GREY, RULE, SHADE = "#111111", "#555555", "#b4b4b4", "#efefef"  # all greys, so that a fax loses nothing

Align = Literal["left", "center", "right"]


@dataclass(frozen=True)
class Type:
    size: float = 8.0
    bold: bool = False
    colour: str = INK

    @property
    def line(self) -> float:
        return 1.36 * self.size * MM_PER_PT


BODY, STRONG, SMALL = Type(), Type(bold=True), Type(6.6, colour=GREY)
HEADING = Type(7.2, bold=True)


@dataclass(frozen=True)
class Text:
    words: str
    type: Type = BODY


@dataclass(frozen=True)
class Column:
    heading: str
    share: float  # of the table's width
    align: Align = "right"


class Pages:
    """Each method that adds something puts it at `y`, and moves `y` down."""

    def __init__(self, *, tight: bool = False) -> None:
        self.tight = tight  # then paragraphs and tables are set smaller
        self.figures: list[Figure] = []
        self.y = TOP
        self.turn()

    def turn(self) -> None:
        self.figures.append(Figure((WIDTH / 25.4, HEIGHT / 25.4)))
        self.y = TOP + 6 * (len(self.figures) > 1)

    def need(self, height: float) -> None:
        if self.y + height > BOTTOM:
            self.turn()

    def write(self, x: float, y: float, text: Text, align: Align = "left", page: int = -1) -> None:
        """One line, whose top is at `y`."""
        words, font = _set(text)
        baseline = 1 - (y + 0.75 * text.type.line) / HEIGHT
        self.figures[page].text(
            x / WIDTH, baseline, words, font=font, color=text.type.colour, ha=align, parse_math=False
        )

    def rule(
        self, y: float, left: float = LEFT, right: float = RIGHT, *, heavy: bool = False, page: int = -1
    ) -> None:
        ends = [left / WIDTH, right / WIDTH], [1 - y / HEIGHT] * 2
        self.figures[page].add_artist(
            Line2D(
                *ends, color=INK if heavy else RULE, linewidth=0.8 if heavy else 0.4, solid_capstyle="butt"
            )
        )

    def box(self, x: float, y: float, width: float, height: float) -> None:
        left, bottom, across, up = _shares(x, y, width, height)
        self.figures[-1].add_artist(
            Rectangle((left, bottom), across, up, fc=SHADE, ec=INK, lw=0.9, zorder=-1)
        )

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        return self.figures[-1].add_axes(_shares(x, y, width, height))

    def heading(self, words: str) -> None:
        self.need(16)
        self.y += 2.8
        self.write(LEFT, self.y, Text(words.upper(), HEADING))
        self.y += HEADING.line + 0.5
        self.rule(self.y, heavy=True)
        self.y += 1

    def paragraph(self, text: Text, *, mark: str = "") -> None:
        text, indent = self._sized(text), 3.5 * bool(mark)
        for number, line in enumerate(wrapped(text, RIGHT - LEFT - indent)):
            self.need(text.type.line)
            if mark and not number:
                self.write(LEFT, self.y, Text(mark, text.type))
            self.write(LEFT + indent, self.y, line)
            self.y += text.type.line
        self.y += 0.2 if self.tight else 0.5

    def table(self, columns: Sequence[Column], rows: Sequence[Sequence[Text]]) -> None:
        headings = [Text(column.heading, SMALL) for column in columns]
        for row in [headings, *rows]:
            unit = (RIGHT - LEFT) / sum(column.share for column in columns)
            cells = [
                wrapped(self._sized(text), unit * c.share - 1) for text, c in zip(row, columns, strict=True)
            ]
            height = max(sum(line.type.line for line in cell) for cell in cells)
            self.need(height)
            x = LEFT
            for cell, column in zip(cells, columns, strict=True):
                at = x + unit * column.share * {"left": 0, "center": 0.5, "right": 1}[column.align]
                for number, line in enumerate(cell):
                    self.write(at, self.y + number * line.type.line, line, column.align)
                x += unit * column.share
            gap = 0.3 if self.tight else 0.6
            self.rule(self.y + height + gap)
            self.y += height + 2 * gap

    def _sized(self, text: Text) -> Text:
        size = max(6.0, 0.9 * text.type.size) if self.tight else text.type.size
        return replace(text, type=replace(text.type, size=size))


def wrapped(text: Text, width: float) -> list[Text]:
    return [
        replace(text, words=line)
        for words in text.words.splitlines()
        for line in _lines(words, text.type, width)
    ]


def width_of(text: Text) -> float:
    return _width(text.words, text.type)


def _lines(words: str, type: Type, width: float) -> Iterator[str]:
    line, used = "", 0.0
    for word in re.findall(r"[^ ]+ *", words):
        # Chinese has no spaces, and nor has a long file name.
        for piece in [word] if _width(word, type) <= width else list(word):
            if line and used + _width(piece.rstrip(), type) > width:
                yield line.rstrip()
                line, used = "", 0.0
            line, used = line + piece, used + _width(piece, type)
    yield line.rstrip()


@lru_cache(maxsize=4096)
def _width(words: str, type: Type) -> float:
    # Between two bars, so that spaces at the ends count.
    bars, full = (
        text_to_path.get_text_width_height_descent(*_set(Text(t, type)), False)[0]
        for t in ("||", f"|{words}|")
    )
    return (full - bars) * MM_PER_PT


def _set(text: Text) -> tuple[str, FontProperties]:
    words, families = printable(text.words)
    bold = text.type.bold and len(families) == 1  # the other fonts may have no bold
    return words, FontProperties(family=families, size=text.type.size, weight="bold" if bold else "normal")


def _shares(x: float, y: float, width: float, height: float) -> tuple[float, float, float, float]:
    return x / WIDTH, 1 - (y + height) / HEIGHT, width / WIDTH, height / HEIGHT
