"""Units as column names spell them."""

import re
import unicodedata

MS_PER = {"s": 1000.0, "ms": 1.0, "us": 0.001}
MV_PER = {"V": 1000.0, "mV": 1.0, "uV": 0.001}

_SPELLINGS = {
    "s": "s sec secs second seconds",
    "ms": "ms msec msecs millisecond milliseconds",
    "us": "us μs usec μsec microsecond microseconds",
    "V": "v volt volts",
    "mV": "mv millivolt millivolts",
    "uV": "uv μv microvolt microvolts",
    "mm": "mm",
    "cm": "cm",
    "m": "m",
    "mA": "ma",
}
_UNITS = {spelling: unit for unit, spellings in _SPELLINGS.items() for spelling in spellings.split()}
# Only these part a unit from a name. Any other sign may be a µ that was decoded wrongly.
_NAME_AND_UNIT = re.compile(r"(?:(.*?)(?: in)?[\s_\-/,.:(\[]+)?([^\s_\-/,.:(\[)\]]+)[\s)\]]*")


def as_unit(text: str) -> str | None:
    """The usual spelling of a unit such as ``[µV]``, or None if the text is no unit."""
    return _UNITS.get(unicodedata.normalize("NFKC", text).strip(" ()[]").casefold())


def split_unit(heading: str) -> tuple[str, str | None]:
    """Part ``below_elbow (mV)`` into ``below elbow`` and ``mV``."""
    parts = _NAME_AND_UNIT.fullmatch(unicodedata.normalize("NFKC", heading[:200]))
    unit = as_unit(parts[2]) if parts else None
    name = (parts[1] or "") if parts and unit else heading
    return " ".join(name.replace("_", " ").lstrip("#% ").split()), unit


def mv_per(unit: str | None) -> float | None:
    return MV_PER.get(as_unit(unit or "") or "")
