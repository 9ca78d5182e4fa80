"""A laboratory's house style: its wording, and where it puts tables, titles and scales."""

import tomllib
from dataclasses import dataclass, field
from functools import cache
from importlib.resources import files
from typing import Any, Literal, get_args

import numpy as np
from matplotlib import font_manager

from nervetrace.digitize._printout.plot import Style

Tables = Literal["first", "last", "beside", "under", "over"]  # on pages of their own, or by each panel
Nerves = Literal["rows", "column", "two columns"]  # where a table of several nerves names them
Segments = Literal["plain", "totals", "labels", "columns", "rows"]  # how a table gives its lengths
Units = Literal["line", "brackets", "cells"]
Titles = Literal["left", "centre", "inside", "below"]
Scales = Literal["footer", "corners", "header", "on traces", "beside traces", "table"]
Sites = Literal["left", "right", "none"]

# Those after the first four are used where they are installed.
_FONTS = ["DejaVu Sans", "DejaVu Serif", "DejaVu Sans Mono", "STIXGeneral", "Liberation Sans", "Arial"]
_FONTS += ["Liberation Sans Narrow", "Liberation Serif", "Liberation Mono", "Open Sans"]
_MV_LABELS = ("{mv:g} mV/Div", "{mv:g} mV", "{mv:g}mV/D", "{uv:g} µV/div", "{gain}: {mv:g} mV")
_MS_LABELS = ("{ms:g} ms/Div", "{ms:g} ms", "{ms:g}ms/D", "{ms:g} ms/div", "{sweep}: {ms:g} ms")


@cache
def wordings() -> dict[str, dict[str, str]]:
    return tomllib.loads((files(__package__) / "wordings.toml").read_text(encoding="utf-8"))


@dataclass(frozen=True)
class House:
    """Sizes are in points."""

    language: str = "English"
    wording: int = 0  # picks among the ways to word each thing
    style: Style = field(default_factory=lambda: Style(stroke_px=0.8, font_px=7.5, grid_ink="#555555"))
    abreast: int = 2
    tables: Tables = "first"
    nerves: Nerves = "rows"
    segments: Segments = "plain"
    units: Units = "line"
    extras: tuple[str, ...] = ("duration",)  # columns that tell nothing more
    rules: Literal["all", "across", "none"] = "all"
    in_cm: bool = False
    titles: Titles = "left"
    scales: Scales = "footer"
    sites: Sites = "right"
    f_cursor: bool = True  # a line at the shortest F latency

    def word(self, key: str) -> str:
        choices = wordings()[self.language][key].split("|")
        return choices[self.wording % len(choices)]

    def number(self, value: float, decimals: int = 1) -> str:
        return f"{value:.{decimals}f}".replace(".", self.style.decimal)

    @classmethod
    def random(cls, rng: np.random.Generator, language: str | None = None) -> "House":
        def pick(*choices: Any) -> Any:
            return choices[rng.integers(len(choices))]

        language = language or pick(*wordings())
        tables, labels, colours = (
            pick("first", *get_args(Tables)),
            rng.integers(len(_MV_LABELS)),
            rng.random() < 0.3,
        )
        scales = pick(*get_args(Scales))
        installed = [font for font in _FONTS if font in font_manager.get_font_names()]
        style = Style(
            grid=pick("dots", "dashes", "lines", "crossings", "pluses", "ticks", "ticks", "none"),
            markers=pick("ticks", "crosses", "pluses", "triangles", "letters", "digits"),
            stroke_px=rng.uniform(0.6, 1.0),
            font=_japanese_font() if language == "Japanese" else pick(*installed),
            font_px=rng.uniform(6.5, 8.5),
            mv_label=_MV_LABELS[labels],
            ms_label="{total:g} ms" if labels == 1 and rng.random() < 0.7 else _MS_LABELS[labels],
            decimal="." if language in ("English", "Japanese") else pick(",", ",", "."),
            grid_ink=pick("#141414", "#555555", "#888888"),
            trace_inks=("#1a3a9c", "#a02020", "#1c6b2c") if colours else ("#141414",),
        )
        segments = pick("plain", *get_args(Segments))
        extras = tuple(it for it in ("duration", "area", "limit") if rng.random() < 0.4)
        units, abreast = pick(*get_args(Units)), pick(2, 2, 3)
        if tables not in ("first", "last"):  # a table by a panel has little room
            is_wide = scales == "table" or segments not in ("plain", "totals")
            units, extras, abreast = "line", extras[: not is_wide], 1 if is_wide or tables == "beside" else 2
            segments = "plain" if tables == "beside" and is_wide else segments
        sites = pick(*get_args(Sites))
        if sites == "left" or scales == "beside traces":  # three would leave no room for their labels
            abreast = min(abreast, 2)
        return cls(
            language,
            int(rng.integers(6)),
            style,
            abreast=abreast,
            tables=tables,
            nerves=pick(*get_args(Nerves)),
            segments=segments,
            units=units,
            extras=extras,
            rules=pick("all", "across", "none"),
            in_cm=pick(True, False),
            titles=pick("left", *get_args(Titles)),
            scales=scales,
            sites=sites,
            f_cursor=pick(True, False),
        )


@cache
def _japanese_font() -> str:
    path = str(files("noto_cjk_sans_jp_regular") / "NotoSansCJKjp-Regular.otf")
    font_manager.fontManager.addfont(path)
    return font_manager.get_font(path).family_name
