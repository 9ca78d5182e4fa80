"""The age, sex and height of who was examined, and the date, from a report's heading."""

import datetime
import re
import unicodedata
from collections.abc import Iterable, Sequence
from contextlib import suppress
from dataclasses import astuple

from nervetrace.analysis import terms
from nervetrace.digitize._model import Person
from nervetrace.digitize._text.layout import Rect, lines
from nervetrace.digitize._text.page import PageText

_MOST_SPOTS = 24
_FIELD_ASPECT = 45
_LEAD = r"(?:\W*\((?:\w+\.?)\))?[\s:=.|]*"  # from a field's name to its value, past a unit in brackets
_AGE = re.compile(rf"{_LEAD}(\d{{1,3}})(?![\d/.,-]\d|\d)")
_HEIGHT = re.compile(
    rf"{_LEAD}(?:(\d{{2,3}})(?:[.,]\d)? ?(in)?|(\d)[.,m](\d\d)|(\d) ?(?:'|’|ft\.?|feet) ?(\d\d?)?)(?!\d)"
)
_DATE = re.compile(r"[^\d|]{0,20}[| ]*(\d{1,4}) ?([./年-]) ?(\d\d?) ?[./月-] ?(\d{1,4})")
_SEX = re.compile(rf"{_LEAD}([FWMHV])\b", re.I)
_ENGLISH = {"date", "born", "birth", "date of birth", "birth date", "DOB"}
_OLDEST_YEARS, _HEIGHTS_CM = 115, (45, 230)


def read_subject(text: PageText, free: Sequence[Rect], below: float) -> Person:
    """`free` is the text of no panel and no table, and `below` is where the first of those starts."""
    heading = [it for it in free if it.y < below and it.width < _FIELD_ASPECT * it.height]
    texts = text.read(sorted(heading, key=lambda spot: spot.y)[:_MOST_SPOTS])
    return subject_in(" | ".join(it.string for line in lines(texts) for it in line))


def merged_subject(people: Iterable[Person]) -> Person:
    """What the first page to say each thing says."""
    columns = zip(astuple(Person()), *map(astuple, people), strict=True)
    return Person(*(next((value for value in column if value is not None), None) for column in columns))


def subject_in(string: str) -> Person:
    string = unicodedata.normalize("NFKC", string)
    cues = [term for term in terms(string) if term.kind == "person"]

    def after(name: str, pattern: re.Pattern[str]) -> re.Match[str] | None:
        return next(filter(None, (pattern.match(string, it.end) for it in cues if it.name == name)), None)

    # Only in English may the month come first. "Date" is French too, and there "Age" is told by its accent.
    may_swap = any(it.spelling in _ENGLISH for it in cues) and not re.search(
        r"Âge|Taille|Sexe|examen", string
    )
    dates, births = (_dates(after(name, _DATE), may_swap=may_swap) for name in ("date", "born"))
    ages = {
        day.year - born.year - ((day.month, day.day) < (born.month, born.day))
        for day in dates
        for born in births
    }
    counted = (re.search(r"(?<![\d.,])(\d{1,3}) ?$", string[: it.start]) for it in cues if it.name == "years")
    stated = after("age", _AGE) or next(filter(None, counted), None)
    age = int(stated[1]) if stated else min(ages, default=-1)
    words = {it.name for it in cues} & {"female", "male"}
    return Person(
        float(age) if 0 <= age <= _OLDEST_YEARS else None,
        words.pop() if len(words) == 1 else _sex(after("sex", _SEX), {it.spelling for it in cues}),
        _height_cm(after("height", _HEIGHT)),
        dates.pop().isoformat() if len(dates) == 1 else None,
    )


def _sex(match: re.Match[str] | None, spellings: set[str]) -> str | None:
    """In Spanish and Portuguese, M may stand for a man or for a woman."""
    letter = match[1].upper() if match else None
    if letter is None or (letter == "M" and "sexo" in spellings):
        return None
    return "female" if letter in "FW" else "male"


def _height_cm(match: re.Match[str] | None) -> float | None:
    if not match:
        return None
    whole, in_inches, metres, hundredths, feet, inches = match.groups()
    if feet or in_inches:
        height = round(2.54 * (12 * int(feet or 0) + int(inches or whole or 0)))
    else:
        height = int(whole or metres + hundredths)
    return float(height) if _HEIGHTS_CM[0] <= height <= _HEIGHTS_CM[1] else None


def _dates(match: re.Match[str] | None, *, may_swap: bool) -> set[datetime.date]:
    """Every day that it may mean. A year of two digits is not guessed."""
    if not match:
        return set()
    first, second, third = (int(match[group]) for group in (1, 3, 4))
    orders = [(first, second, third), (third, second, first)]
    found = set()
    for year, month, day in orders + [(third, first, second)] * (may_swap and match[2] != "."):
        with suppress(ValueError):
            found |= {datetime.date(year, month, day)} if 1900 <= year < 2100 else set()
    return found
