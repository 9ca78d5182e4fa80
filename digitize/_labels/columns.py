"""What a heading or a cue says that a number is, and the number in the project's units."""

import re
import unicodedata
from dataclasses import dataclass

from nervetrace.analysis import names, side_named

NUMBER = r"(?P<number>\d+(?:[.,]\d+)?|[.,]\d+)"
UNIT = r"(?P<unit>m ?/ ?s(?:e[ckg])?|m ?[Vv]|[μµupH] ?[Vv]|[iIlj]?[uμ][Vv]|m ?[sS](?:e[ckg])?|m ?m|c ?m)"

# Each unit's measure, if nothing else says, and what turns it into ms, mV, mm or m/s.
_UNITS = {
    "m/s": ("velocity", 1.0),
    "mv": ("amplitude", 1.0),
    "uv": ("amplitude", 0.001),
    "ms": ("latency", 1.0),
    "mm": ("distance", 1.0),
    "cm": ("distance", 10.0),
}
_NO_RESULT = re.compile(
    r"%|[mμu]V[ .*·x]?m?s|m?s[ .*·x]?[mμu]V|\bmA\b|°|Hz|Δ|\bF ?[-–/] ?M\b|\bM ?[-–/] ?F\b|L ?- ?R"
)
_LIKE = {"peak": "latency", "f_latency": "latency", "sweep": "latency"}
_LIKE |= dict.fromkeys(["peak-to-peak", "gain", "f_gain"], "amplitude")
# The largest that each can be. A larger one has lost its decimal point.
_LARGEST = {"latency": 150, "amplitude": 200, "distance": 1200, "velocity": 150}


@dataclass(frozen=True)
class Column:
    measure: str
    unit: str | None = None
    side: str | None = None
    is_named: bool = True  # otherwise only its unit is known

    @property
    def is_result(self) -> bool:
        return self.measure not in ("gain", "f_gain", "sweep")

    def value(self, number: str, unit: str | None = None) -> float | None:
        """A distance has two usual units, so it must state one."""
        like, unit = _LIKE.get(self.measure, self.measure), unit_in(unit or "") or self.unit
        measure, factor = _UNITS[unit] if unit else (like, 1.0)
        value = round(float(number.replace(",", ".")) * factor, 6)
        is_known = measure == like and (unit or like != "distance")
        return value if is_known and value <= _LARGEST[like] else None


def unit_in(string: str) -> str | None:
    match = re.search(rf"(?<![^\W\d_\u3040-\u9fff]){UNIT}(?![^\W\d_])", unicodedata.normalize("NFKC", string))
    return (
        re.sub("^[ijl]?[μuph](?=v)", "u", re.sub(r" |e[ckg]$", "", match["unit"].lower())) if match else None
    )


def column_titled(title: str) -> Column | None:
    """None for a column of anything that is not kept, such as durations or limits."""
    title = unicodedata.normalize("NFKC", title)
    words, unit = {*names(title, "columns"), *names(title, "other")}, unit_in(title)
    like = _UNITS[unit][0] if unit else None
    is_f = bool(re.search(r"(?<![A-Za-z])F(?![a-z])|Fmin|Flat", title)) or "f-wave" in names(title, "studies")
    per_division = re.search(r"/ ?(d|D|Teil)", title)
    if "other" in words or _NO_RESULT.search(title) or "h-reflex" in names(title, "studies"):
        return None
    if words & {"sweep", "whole-sweep"} or (per_division and like == "latency"):
        return Column("sweep", unit)
    if (per_division and not words & {"latency"}) or ("gain" in words and not words & set(_LARGEST)):
        return Column("f_gain" if is_f else "gain", unit)
    named = [
        it for it in ("amplitude", "velocity", "latency", "distance") if it in words and like in (it, None)
    ]
    measure = next(iter(named), like or ("latency" if "peak" in words or is_f else None))
    if measure == "amplitude" and ("peak-to-peak" in words or re.search(r"2 ?- ?[34]", title)):
        measure = "peak-to-peak"
    elif measure == "latency" and (is_f or "peak" in words):
        measure = "f_latency" if is_f else "peak"
    elif measure is None or is_f or (not named and words & {"site", "nerve", "recording"}):
        return None
    is_named = bool(named) or measure != like
    return Column(measure, unit, side_named(title), is_named)
