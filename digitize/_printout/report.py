"""Prints a whole examination in a house style, on as many pages as it takes."""

import io
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from itertools import groupby
from typing import Any, Literal

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.backends.backend_agg import FigureCanvasAgg
from matplotlib.backends.backend_pdf import PdfPages
from matplotlib.figure import Figure
from matplotlib.font_manager import FontProperties
from matplotlib.textpath import text_to_path
from PIL import Image

from nervetrace.analysis import Floats
from nervetrace.digitize._printout.examination import DrawnTest, random_tests
from nervetrace.digitize._printout.house import House, wordings
from nervetrace.digitize._printout.page import Printout
from nervetrace.digitize._printout.plot import Plot, Style, draw_plot, rule, write
from nervetrace.digitize._printout.tables import person_of, table_of, title_of, voltage
from nervetrace.digitize._printout.wear import Warp, Wear, age

Form = Literal["vector", "office", "scan", "fax"]  # an office file has its panels as pictures

_HEIGHT, _WIDTH, _MARGIN = 842, 595, 36  # A4, in points
_ROWS, _COLUMNS = 8, 10
_SCAN_DPI, _PICTURE_DPI = 200, 170
_EXACT: Any = {"path.simplify": False}
_LINE = 1.55  # of the font's size


@dataclass(eq=False)
class _Page:
    axes: Axes
    plots: list[Plot] = field(default_factory=list)
    origins: list[Floats] = field(default_factory=list)


class Report:
    """The pages of one examination."""

    @matplotlib.rc_context(_EXACT)
    def __init__(
        self, tests: Sequence[DrawnTest], house: House, person: tuple[int, str, int] = (58, "female", 168)
    ) -> None:
        """`person` is an age in years, a sex and a height in cm."""
        self.tests, self.house, self._pages, self._top = tests, house, list[_Page](), 0.0
        self._cell = (_WIDTH - 2 * _MARGIN) / max(house.abreast, 2)
        font = house.style.font_px
        self._left = (house.sites == "left") * 9 * font
        width = self._cell - 1.5 * font - self._left - (house.scales == "beside traces") * 7 * font
        width *= 0.85 if house.tables == "beside" else 1
        self._style = replace(house.style, division_px=(min(0.095 * width, 17), width / _COLUMNS))
        self._new_page()
        self._write((self._top, _MARGIN), "Simulated examination, of no patient", size=1.6, weight="bold")
        for index, text in enumerate(person_of(house, *person)):
            self._write((self._top + 3 * font, _MARGIN + 125 * index), text, size=1.1)
        self._top += 6 * font
        parts = [self._tables, self._panels] if house.tables in ("first", "last") else [self._panels]
        for index, part in enumerate(parts[::-1] if house.tables == "last" else parts):
            if index:
                self._new_page()
            part()
        self._make_room(2 * font)
        self._write((self._top + font, _MARGIN), house.word("prose"))

    @matplotlib.rc_context(_EXACT)
    def printouts(self, wear: Wear = Wear(), rng: np.random.Generator | int = 0) -> list[Printout]:
        """Each page as a scanner gives it."""
        found, zoom = [], _SCAN_DPI / 72
        style = replace(self._style, division_px=tuple(zoom * np.array(self._style.division_px)))
        for page in self._pages:
            canvas = FigureCanvasAgg(page.axes.figure)  # type: ignore[arg-type]
            canvas.draw()
            pixels = np.ascontiguousarray(np.asarray(canvas.buffer_rgba())[..., :3])
            warp, origins = Warp(pixels.shape[:2], wear), tuple(zoom * it - 0.5 for it in page.origins)
            pixels = age(warp.picture(pixels), wear, np.random.default_rng(rng))
            found.append(Printout(pixels, tuple(page.plots), style, origins, warp))
        return found

    @matplotlib.rc_context(_EXACT)
    def content(self, form: Form, rng: np.random.Generator | int = 0) -> bytes:
        """A PDF, or for a fax a TIFF."""
        file, rng = io.BytesIO(), np.random.default_rng(rng)
        if form in ("vector", "office"):
            with PdfPages(file, metadata={"CreationDate": None}) as pdf:
                for page in self._pages:
                    page.axes.set_rasterization_zorder(0 if form == "office" else None)
                    pdf.savefig(page.axes.figure, dpi=_PICTURE_DPI)
            return file.getvalue()
        wear = Wear(rng.uniform(-2, 2), fading=0.15, shadow=0.08, blur_px=0.6, noise=0.01, fax=form == "fax")
        wear = replace(wear, fading=0, shadow=0, blur_px=0.3) if wear.fax else wear  # or no thin line is left
        first, *rest = (
            Image.fromarray(it.pixels).convert("1" if wear.fax else "L") for it in self.printouts(wear, rng)
        )
        options: Any = (
            {"format": "TIFF", "compression": "group4"} if wear.fax else {"format": "PDF", "quality": 50}
        )
        first.save(file, save_all=True, append_images=rest, dpi=(_SCAN_DPI, _SCAN_DPI), **options)
        return file.getvalue()

    def _new_page(self) -> None:
        figure = Figure((_WIDTH / 72, _HEIGHT / 72), _SCAN_DPI)
        axes = figure.add_axes((0, 0, 1, 1), xlim=(0, _WIDTH), ylim=(_HEIGHT, 0))
        axes.set_axis_off()
        self._pages.append(_Page(axes))
        self._top = 1.2 * _MARGIN

    def _make_room(self, height: float) -> None:
        if self._top + height > _HEIGHT - _MARGIN:
            self._new_page()

    def _write(self, at: Any, text: str, size: float = 1, **options: Any) -> None:
        options |= {"weight": "normal"} if self.house.language == "Japanese" else {}  # its font has no bold
        write(
            self._pages[-1].axes,
            replace(self._style, font_px=size * self._style.font_px),
            at,
            text,
            **options,
        )

    def _tables(self) -> None:
        font = self._style.font_px
        for kind, tests in groupby((it for it in self.tests if it.nerve), lambda test: test.kind):
            heading, rows = table_of(list(tests), self.house, named=True)
            self._make_room((len(rows) + 3) * _LINE * font)
            self._write((self._top + font, _MARGIN), self.house.word(kind), size=1.25, weight="bold")
            self._top += 4 * font + self._table(
                heading, rows, (self._top + 2 * font, _MARGIN), _WIDTH - 2 * _MARGIN
            )

    def _table(self, heading: int, rows: list[list[str]], at: tuple[float, float], room: float) -> float:
        """Draw a table, smaller where it would not fit. Gives its height."""
        axes, style, rules = self._pages[-1].axes, self._style, self.house.rules
        columns = zip(*(row for row in rows if len(row) > 1), strict=True)
        widths = np.array(
            [max(_width(text, style) for text in column) + 1.5 * style.font_px for column in columns]
        )
        size = min(room / widths.sum(), 1)
        edges, line = (
            at[1] + np.cumsum([0, *widths * min(room / widths.sum(), 1.3)]),
            _LINE * size * style.font_px,
        )
        for number, row in enumerate(rows):
            top, sides = at[0] + line * number, edges if len(row) > 1 else edges[[0, -1]]
            for index, text in enumerate(row):
                x, align = (
                    (sides[index : index + 2].mean(), "center") if index else (sides[0] + 0.25 * line, "left")
                )
                weight = "bold" if number < heading or len(row) == 1 else "normal"
                self._write((top + 0.73 * line, x), text, size, ha=align, weight=weight)
            strokes = [[(top, x), (top + line, x)] for x in sides if rules == "all"]
            for y in [top] * (not number) + [top + line] * (number >= heading - 1) if rules != "none" else []:
                strokes.append([(y, edges[0]), (y, edges[-1])])
            for stroke in strokes:
                rule(axes, stroke, style.ink, 0.5)
        return line * len(rows)

    def _panels(self) -> None:
        house, font = self.house, self._style.font_px
        shown, height = [test for test in self.tests if test.has_panel], _ROWS * self._style.division_px[0]
        for start in range(0, len(shown), house.abreast):
            row = shown[start : start + house.abreast]
            has_table = house.tables in ("beside", "under", "over")
            tables = [table_of([it], house, named=False) if has_table and it.nerve else (0, []) for it in row]
            extra = (
                (house.tables != "beside")
                * max(len(rows) + 1 for _, rows in tables)
                * _LINE
                * font
                * has_table
            )
            self._make_room(height + extra + 6.5 * font)
            above = extra * (house.tables == "over")
            for index, (test, (heading, rows)) in enumerate(zip(row, tables, strict=True)):
                left = _MARGIN + index * self._cell
                self._panel(test, np.array([self._top + 2 * font + above, left + self._left]), above)
                if rows and house.tables == "beside":
                    self._table(
                        heading, rows, (self._top + 2 * font, left + 0.87 * self._cell), 1.13 * self._cell
                    )
                elif rows:
                    top = self._top + (2 * font if above else height + 5.6 * font)
                    self._table(heading, rows, (top, left), (_WIDTH - 2 * _MARGIN) / house.abreast - 2 * font)
            self._top += height + extra + 6.5 * font

    def _panel(self, test: DrawnTest, origin: Floats, above: float) -> None:
        page, house, style = self._pages[-1], self.house, self._style
        before = set(page.axes.get_children())
        plot = _plot(test)
        page.plots.append(plot)
        page.origins.append(origin)

        def put(at_div: tuple[float, float], shift: tuple[float, float], text: str, **options: Any) -> None:
            self._write(
                origin + np.multiply(at_div, style.division_px) + style.font_px * np.array(shift),
                text,
                **options,
            )

        places: dict[str, tuple[tuple[float, float], tuple[float, float], str]] = {
            "left": ((0, 0), (-0.6 - above / style.font_px - (house.scales == "header") * 1.2, 0), "left"),
            "centre": (
                (0, 5),
                (-0.6 - above / style.font_px - (house.scales == "header") * 1.2, 0),
                "center",
            ),
            "inside": ((0, 0), (1.3, 0.8), "left"),
            "below": ((_ROWS, 5), (2.8, 0), "center"),
        }
        at, shift, align = places[house.titles]
        title = title_of(test, house)
        size = min(1, 0.85 * (self._cell - self._left) / _width(title, style))
        put(at, shift, title, size=size, ha=align, weight="bold")
        for site, level in zip(test.sites if test.kind != "f-wave" else (), plot.baselines_div, strict=False):
            if house.sites != "none":
                at, shift = (
                    ((level, 0), (0.3, -0.4)) if house.sites == "left" else ((level, _COLUMNS), (-0.6, -0.6))
                )
                put(at, shift, house.word(site), size=0.9, ha="right")
        bare = self._scales(test, plot, put)
        draw_plot(page.axes, plot, bare, origin)
        lines = (
            [test.split[0], test.f_latency_ms / test.ms_per_div] if test.split and test.f_latency_ms else []
        )
        for at_div in lines[: 1 + house.f_cursor]:
            ends = origin + np.multiply([(0, at_div), (_ROWS, at_div)], style.division_px)
            rule(page.axes, ends, style.ink, 0.6 * style.stroke_px)
        for artist in set(page.axes.get_children()) - before:
            artist.set_zorder(-1)  # what an office file has as a picture

    def _scales(self, test: DrawnTest, plot: Plot, put: Any) -> Style:
        """Write a panel's scales, and give the style to draw it in. A bar has its own labels."""
        house, style = self.house, self._style
        words = {"gain": house.word("gain"), "sweep": house.word("sweep")}

        def gain(mv: float) -> str:
            return style.mv_label.format(mv=mv, uv=1000 * mv, **words) if mv >= 1 else voltage(mv, house)

        time = style.ms_label.format(ms=test.ms_per_div, total=_COLUMNS * test.ms_per_div, **words)
        has_own = test.kind in ("motor", "sensory")
        if style.grid == "none" and has_own:
            return replace(style, mv_label=voltage(plot.mv_per_div, house), ms_label="{ms:g} ms")
        if has_own and house.scales in ("on traces", "beside traces"):
            for mv, level in zip(test.gains, plot.baselines_div, strict=True):
                if house.scales == "on traces":
                    put((level, _COLUMNS), (1.4, -0.6), f"{time}  {gain(mv)}", size=0.85, ha="right")
                else:
                    put((level, _COLUMNS), (-0.1, 0.5), gain(mv), size=0.8)
                    put((level, _COLUMNS), (1.0, 0.5), time, size=0.8)
        elif not (has_own and house.scales == "table"):
            row, down, inset = {"corners": (_ROWS, -0.7, 0.7), "header": (0, -0.5, 0)}.get(
                house.scales, (_ROWS, 1.3, 0)
            )
            first = voltage(plot.mv_per_div, house) if test.split else gain(plot.mv_per_div)
            put((row, 0), (down, inset), first, size=0.85)
            put((row, _COLUMNS), (down, -inset), time, size=0.85, ha="right")
            if test.split:
                put((row, test.split[0]), (down, 0.4), voltage(test.split[1], house), size=0.85)
        return replace(style, mv_label="", ms_label="", grid="ticks" if style.grid == "none" else style.grid)


def random_report(seed: int) -> Report:
    """The seeds go through the languages in turn."""
    rng, languages = np.random.default_rng(seed), list(wordings())
    house = House.random(rng, languages[seed % len(languages)])
    own_gains = house.scales in ("on traces", "beside traces", "table") and house.style.grid != "none"
    return Report(random_tests(rng, own_gains=own_gains), house)


def _plot(test: DrawnTest) -> Plot:
    """Every trace is drawn as if at the first one's gain."""
    cmaps = []
    for cmap, gain in zip(test.cmaps, test.gains, strict=True):
        is_late = cmap.time_ms > test.split[0] * test.ms_per_div if test.split else False
        gains = np.where(is_late, test.split[1] if test.split else gain, gain)
        cmaps.append(replace(cmap, mv=cmap.mv * test.gains[0] / gains))
    levels = np.linspace(3, 6.2, len(cmaps)) if len(cmaps) > 1 else np.array([4.2])
    levels = np.linspace(2.4, 6.6, len(cmaps)) if test.split else levels
    return Plot(tuple(cmaps), ("",) * len(cmaps), tuple(levels.tolist()), "", test.gains[0], test.ms_per_div)


def _width(text: str, style: Style) -> float:
    font = FontProperties(family=[style.font], size=style.font_px)
    return 1.1 * text_to_path.get_text_width_height_descent(text, font, ismath=False)[0] if text else 0
