"""The grammar of voltages and times, as machines print them and OCR misreads them."""

import re
import unicodedata
from collections.abc import Iterator
from dataclasses import dataclass
from typing import Literal

from nervetrace.analysis import terms
from nervetrace.digitize._text.layout import Text

Unit = Literal["mV", "ms"]
Role = Literal["division", "whole-sweep", "sweep", "delay", "measurement", "bare"]

_NUMBER = r"(?<![\d.,])(?P<number>\d\d? 000(?= ?\(?[μu])|0 \d|\d+(?:[.,:;·]\d+)*)(?P<kilo> ?k)?"
_UNIT = (
    r"(?P<unit>(?P<milli>m ?[vyṽṿ]|rnv|[мm][вb])|(?P<micro>[μup] ?[vy]|(?<=00)hv|[мm][кk][вb])"
    r"|m ?[s$§șşś](?:e[ck])?|r?ns|m5\b|(?:[hr]|m[il])s(?=/d)|[мm][\u0441c])"
)
_PER = (
    r"(?P<per> ?(?:/|per) ?(?:(?P<count>[2-9]|10) ?(?=d))?"
    r"(?:d[a-z1]*|[0oq](?:[il1]v)?(?![\d.,])|teil|[дd]ел|格)|[ il1|y7]?d[il1]v|7d\b)"
)
_WHOLE = r"(?P<whole> ?(?:/|per)? ?(?:sweep|screen|total|full)\b(?! ?[:=]? ?\w))"
_OTHER = r"(?P<other> ?[/*·x] ?(?:ms|cm|mm|s)\b|[a-z])"
_AFTER_NUMBER = re.compile(rf"{_NUMBER}[ .·:'|]{{0,2}}[(\[]?{_UNIT}[)\]]?(?:{_PER}|{_WHOLE}|{_OTHER})?", re.I)
_BEFORE_NUMBER = re.compile(
    rf"(?<![a-z]){_UNIT}{_PER}[)\]]? ?[:=]? ?{_NUMBER}(?![\d.,]* ?[a-zμ]{{2}}/)", re.I
)
_SETTING = re.compile(r"[\d.,]+ ?(?:mA|[μµu]s|k?Hz|V|°C?)\b", re.I)
_LONGEST_STIMULUS_MS = 1
_CUES: dict[str, Role] = {
    "gain": "division",
    "whole-sweep": "whole-sweep",
    "sweep": "sweep",
    "delay": "delay",
}


@dataclass(frozen=True)
class Quantity:
    value: float
    unit: Unit
    role: Role
    text: Text  # the number and its unit
    sureness: float  # of the least sure character that decides the value
    decimals: int
    after_point: bool  # ".5 mV" is half a millivolt, or five beside a dot of the grid


def quantities(text: Text, before: str = "") -> list[Quantity]:
    """`before` is the text to the left on the same line, which may say what the first quantity is."""
    string = _tidy(text.string)
    found, last = [], 0
    for match in _matches(string):
        lead = (before + " " if not last else "") + string[last : match.start()]
        last = match.end()
        ahead = text.string[: match.start("number")]
        is_fraction = text.exact and bool(re.search(r"(?<![\w.,])[.,]$", ahead))
        value, decimals = _value("0." * is_fraction + match["number"], micro=bool(match["micro"]))
        value *= (1000 if match["kilo"] else 1) / (1000 if match["micro"] else 1) / int(match["count"] or 1)
        deciding = [*range(*match.span("number")), match.start("unit")]
        found.append(
            Quantity(
                value=round(value, 9),
                unit="mV" if match["milli"] or match["micro"] else "ms",
                role=_role(match, lead, value),
                text=text.part(match.start(), match.end()),
                sureness=min(text.sureness[index] for index in deciding if string[index].isalnum()),
                decimals=decimals,
                after_point=not text.exact and bool(re.search(r"(?<![^\W_])[.,]$", ahead)),
            )
        )
    return found


def without_numbers(text: Text) -> str:
    """What is left of a label without its scales and settings, if that is a word."""
    string = text.string
    for quantity in quantities(text):
        string = string.replace(quantity.text.string, " ")
    string = " ".join(_SETTING.sub(" ", string).split()).strip(" .,:;·•+-_|'\"=")
    return string if any(map(str.isalpha, string)) else ""


def unit_named(string: str) -> tuple[Unit, float] | None:
    """The unit in the title of an axis or a column, and what turns it into mV or ms."""
    match = re.search(rf"(?<![a-zμ/*]){_UNIT}(?![a-z/*])", _tidy(string), re.I)
    if match:
        return ("mV", 0.001) if match["micro"] else ("mV" if match["milli"] else "ms", 1.0)
    match = re.search(r"[(\[] ?(V|s|sec) ?[)\]]", string)
    return ("mV" if match[1] == "V" else "ms", 1000.0) if match else None


def _tidy(string: str) -> str:
    """Undo look-alikes. Every character keeps its place."""
    string = "".join(unicodedata.normalize("NFKC", character)[0] for character in string)
    string = re.sub(
        r"(?<=\d)[Oo]+(?= ?[mμu\d])|(?<![A-Za-z])[Oo](?=[.,]\d)", lambda it: "0" * len(it[0]), string
    )
    string = re.sub(r"(?<![A-Za-z])[lI](?=0|m[Vs]/[Dd][a-z]*$)", "1", string)
    string = re.sub(r"(?<!\S)S(?= ?m[Vs])", "5", string)
    string = re.sub(r"(?<=[A-Za-z]\d):(?=\d)", " ", string)  # a channel's name, as in "A1:5mV"
    return re.sub(r"(?<!\d)[.,](?=\d)", " ", string)


def _matches(string: str) -> Iterator[re.Match[str]]:
    position = 0
    while found := [it for form in (_AFTER_NUMBER, _BEFORE_NUMBER) if (it := form.search(string, position))]:
        match = min(found, key=re.Match.start)
        position = match.end()
        yield match


def _value(number: str, *, micro: bool) -> tuple[float, int]:
    whole, *rest = re.split(r"\D", number)
    if micro and rest and len(rest[0]) == 3 and whole != "0":  # 2,000 µV
        whole += rest.pop(0)
    if not rest and len(whole) > 1 and whole[0] == "0":  # the point of 0.5 was lost
        whole, rest = "0", [whole[1:]]
    fraction = "".join(rest)
    return float(f"{whole[:12]}.{fraction}"), len(fraction)


def _role(match: re.Match[str], lead: str, value: float) -> Role:
    """What a quantity is, from what follows it and from `lead`, the text before it."""
    groups = match.groupdict()
    if groups.get("other") or re.search("[:;]", match["number"]) or re.search(r"[<>±]\s*$", lead):
        return "measurement"
    if groups["per"] or groups.get("whole"):
        return "division" if groups["per"] else "whole-sweep"
    last = [term for term in terms(lead) if not any(map(str.isalnum, lead[term.end :]))]
    if cue := next((_CUES[term.name] for term in last if term.name in _CUES), None):
        return cue
    is_time = not (match["milli"] or match["micro"])
    is_stimulus = is_time and value <= _LONGEST_STIMULUS_MS and re.search(r"\d ?mA\W*$", lead)
    return "measurement" if is_stimulus or any(term.kind == "columns" for term in last) else "bare"
