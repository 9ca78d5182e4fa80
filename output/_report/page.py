"""Typesetting: text and tables that flow down A4 pages. Places are in mm from the top left corner."""

import re
from bisect import bisect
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

from nervetrace.output._figures.responses import GREY, INK, RULE
from nervetrace.output._fonts import printable

WIDTH, HEIGHT = 210.0, 297.0
LEFT, RIGHT, TOP, BOTTOM = 16.0, 194.0, 13.0, 280.0
MM_PER_PT = 25.4 / 72
SHADE = "#efefef"  # like every ink here a grey, so that a fax loses nothing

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
FINE, HEADING = Type(7.2), Type(7.2, bold=True)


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

    def __init__(self, *, tight: bool = False, bottom: float = BOTTOM, is_trial: bool = False) -> None:
        self.tight = tight  # then paragraphs and tables are set smaller
        self.is_trial = is_trial  # then nothing is written, and only the height counts
        self.left, self.bottom = LEFT, bottom  # `left` is where paragraphs start
        self.figures: list[Figure] = []
        self.y = TOP
        self.turn()

    def turn(self) -> None:
        self.figures.append(Figure((WIDTH / 25.4, HEIGHT / 25.4)))
        self.y = TOP + 6 * (len(self.figures) > 1)

    def need(self, height: float) -> None:
        if self.y + height > self.bottom:
            self.turn()

    def write(self, x: float, y: float, text: Text, align: Align = "left", page: int = -1) -> None:
        """One line, whose top is at `y`."""
        if self.is_trial or not text.words:
            return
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

    def upright(self, x: float, y: float, height: float) -> None:
        ends = [x / WIDTH] * 2, [1 - y / HEIGHT, 1 - (y + height) / HEIGHT]
        self.figures[-1].add_artist(Line2D(*ends, color=RULE, linewidth=0.4, solid_capstyle="butt"))

    def box(self, x: float, y: float, width: float, height: float, *, edge: str = INK) -> None:
        left, bottom, across, up = _shares(x, y, width, height)
        self.figures[-1].add_artist(
            Rectangle((left, bottom), across, up, fc=SHADE, ec=edge, lw=0.9, zorder=-1)
        )

    def banner(self, title: str, paragraphs: Sequence[str] = ()) -> None:
        texts = [Text(title, STRONG), *(Text(words, FINE) for words in paragraphs)]
        lines = [line for text in texts for line in wrapped(text, RIGHT - LEFT - 5)]
        height = sum(line.type.line for line in lines) + 3
        self.need(height + 2)
        self.y += 2
        self.box(LEFT, self.y, RIGHT - LEFT, height)
        self.y += 1.4
        for line in lines:
            self.write(LEFT + 2.5, self.y, line)
            self.y += line.type.line
        self.y += 1.6

    def axes(self, x: float, y: float, width: float, height: float) -> Axes:
        return self.figures[-1].add_axes(_shares(x, y, width, height))

    def heading(self, words: str) -> None:
        self.need(16)
        self.y += 1.6 if self.tight else 2.8
        self.write(LEFT, self.y, Text(words.upper(), HEADING))
        self.y += HEADING.line + 0.5
        self.rule(self.y, heavy=True)
        self.y += 1

    def paragraph(self, text: Text, *, mark: str = "") -> None:
        text, indent = self.sized(text), 3.5 * bool(mark)
        for number, line in enumerate(wrapped(text, RIGHT - self.left - indent)):
            self.need(text.type.line)
            if mark and not number:
                self.write(self.left, self.y, Text(mark, text.type))
            self.write(self.left + indent, self.y, line)
            self.y += text.type.line
        self.y += 0.2 if self.tight else 0.5

    def table(self, columns: Sequence[Column], rows: Sequence[Sequence[Text]]) -> None:
        headings = [Text(column.heading, SMALL) for column in columns]
        for row in [headings, *rows]:
            unit = (RIGHT - LEFT) / sum(column.share for column in columns)
            cells = [
                wrapped(self.sized(text), unit * c.share - 1) for text, c in zip(row, columns, strict=True)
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

    def sized(self, text: Text) -> Text:
        size = max(6.0, 0.9 * text.type.size) if self.tight else text.type.size
        return replace(text, type=replace(text.type, size=size))


def wrapped(text: Text, width: float) -> list[Text]:
    return [
        replace(text, words=line)
        for words in text.words.splitlines()
        for line in _lines(words, text.type, width)
    ]


def cut(text: Text, width: float) -> Text:
    """As much as fits one line."""
    words = " ".join(text.words.split())
    if _width(words, text.type) > width:
        ends = range(1, len(words))
        count = bisect(ends, width, key=lambda end: _width(words[:end] + "…", text.type))
        words = words[:count].rstrip() + "…"
    return replace(text, words=words)


def width_of(text: Text) -> float:
    return _width(text.words, text.type)


def _lines(words: str, type: Type, width: float) -> Iterator[str]:
    line, used = "", 0.0
    for word in re.findall(r"[^ ]+ *", words):
        # Chinese has no spaces, and nor has a long file name.
        for piece in [word] if _width(word.rstrip(), type) <= width else list(word):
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
