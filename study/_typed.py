"""Numbers and dates as people type them."""

import re
import unicodedata
from datetime import date

from nervetrace.analysis import InputError

_UNITS = {
    "mV": {"mv": 1.0, "uv": 1e-3, "μv": 1e-3},
    "µV": {"mv": 1e3, "uv": 1.0, "μv": 1.0},
    "ms": {"ms": 1.0, "msec": 1.0},
    "mm": {"mm": 1.0, "cm": 10.0},
    "°C": {"°c": 1.0, "c": 1.0, "°": 1.0},
    "cm": {"cm": 1.0, "m": 100.0},
    "years": {"y": 1.0, "yr": 1.0, "yrs": 1.0, "years": 1.0},
    "divisions": {},
}
_SEXES = {
    "female": "f female woman femmina donna femminile femme féminin w weiblich frau "
    "mujer femenino feminino 女 女性",
    "male": "m male man maschio uomo maschile homme masculin männlich mann hombre varón masculino 男 男性",
}
_NUMBER = re.compile(r"([-+]?(?:\d+[.,]?\d*|[.,]\d+))\s*([^\d\s/]*)\s*(?:/\s*d(?:iv)?)?")
_MAYBE_THOUSANDS = re.compile(r"[1-9]\d{0,2}[.,]000")


def typed_number(text: str, unit: str) -> float | None:
    """Read "2,5", "500 µV" or "24 cm" in `unit`. An empty field gives None.

    Examples
    --------
    >>> typed_number("500 µV/div", "mV"), typed_number("24,5 cm", "mm")
    (0.5, 245.0)
    """
    plain = unicodedata.normalize("NFKC", text).strip().lower()
    if not plain:
        return None
    factors = {"": 1.0, **_UNITS[unit]}
    match = _NUMBER.fullmatch(plain)
    if not match or match[2] not in factors:
        raise InputError(f"“{text.strip()}” is not a number of {unit}. Type one such as 5 or 2,5.")
    if _MAYBE_THOUSANDS.fullmatch(match[1]):
        raise InputError(f"“{match[1]}” could mean {match[1][:-4]} or {match[1][:-4]}000. Type one of those.")
    return float(match[1].replace(",", ".")) * factors[match[2]]


def typed_sex(text: str) -> str | None:
    """Either "female" or "male". An empty field gives None."""
    word = text.strip().casefold().rstrip(".")
    sex = next((sex for sex, words in _SEXES.items() if word in words.split()), None)
    if word and not sex:
        raise InputError(
            f"“{text.strip()}” is not a sex that has limits. Type female or male, or leave it empty."
        )
    return sex


def typed_date(text: str) -> str:
    """Only the year-first form is taken, as 03/04/2024 is a different day on each side of the Atlantic."""
    if not text.strip():
        return ""
    try:
        year, month, day = map(int, re.split(r"[-/.]", text.strip()))
        if year >= 1000:
            return date(year, month, day).isoformat()
    except (ValueError, OverflowError):
        pass
    raise InputError(f"“{text.strip()}” is not a date. Type the year, month and day, such as 2024-03-28.")
