"""Numbers printed beside a trace, such as "Amp = 7.2", "6.85 ms" and "235 mm"."""

import math
import re
import unicodedata
from collections import defaultdict
from collections.abc import Iterator

import numpy as np

from nervetrace.analysis import site_named
from nervetrace.digitize._labels.columns import NUMBER, UNIT, Column, column_titled, unit_in
from nervetrace.digitize._labels.entries import Entry, Group
from nervetrace.digitize._labels.matching import filled
from nervetrace.digitize._labels.names import Names
from nervetrace.digitize._labels.shapes import SENSORY_MV_PER_DIV
from nervetrace.digitize._model import Reading
from nervetrace.digitize._text.layout import Text
from nervetrace.digitize._text.surroundings import Surroundings

_VALUE = re.compile(
    rf"(?<![\d.,<>±–-]){NUMBER}(?: ?\(?{UNIT}\)?)?(?P<rest> ?[/–-] ?\w|[A-Za-z%°]| ?m?A\b|[:.,]\d)?"
)
_SETTINGS = {1, 1.5, 2, 2.5, 3, 4, 5, 6, 7.5, 8}  # times a power of ten, these may be scales
_SURE = 0.9


def is_in_microvolts(near: Surroundings) -> bool:
    """Whether the labels give only voltages that suit a sensory nerve."""
    volts = [
        Column("amplitude").value(match["number"], match["unit"]) or 1
        for text in near.texts
        for match in _VALUE.finditer(text.string)
        if unit_in(match["unit"] or "") in ("mv", "uv")
    ]
    return bool(volts) and min(volts) <= SENSORY_MV_PER_DIV and max(volts) < 4 * SENSORY_MV_PER_DIV


def with_annotations(reading: Reading, near: Surroundings) -> Reading:
    """Of several times with no name, the earliest is taken for the latency."""
    entries = [Entry(row.site or "") for row in reading.rows]
    found = defaultdict(list)
    for text in sorted(near.texts if entries else (), key=lambda text: text.rect.y):
        for measure, value in _values(text, microvolts=reading.kind == "sensory"):
            found[measure].append((text, value))
    for measure, numbers in found.items():
        owners = [_trace_of(text, measure, reading, near) for text, _ in numbers]
        is_column = None not in owners and all(
            np.diff([text.rect.y / text.rect.height for text, _ in numbers]) > 1
        )
        if is_column and len(numbers) == len(entries) and len(set(owners)) < len(owners):
            owners = list(range(len(entries)))  # one for each, though some lie midway between two
        for index, (_, value) in zip(owners, numbers, strict=True):
            if index is not None:
                entries[index].values[measure] = min(entries[index].values.get(measure, value), value)
    if not any(entry.values for entry in entries):
        return reading
    return filled(reading, Group(Names(), entries), dict(enumerate(entries)))


def _values(text: Text, *, microvolts: bool) -> Iterator[tuple[str, float]]:
    string, last = "".join(unicodedata.normalize("NFKC", it)[0] for it in text.string), 0
    for match in _VALUE.finditer(string):
        cue, last = string[last : match.start()], match.end()
        column = column_titled(f"{cue} {match['unit'] or ''}")
        if not column or match["rest"] or min(text.sureness[slice(*match.span("number"))]) < _SURE:
            continue
        unit = match["unit"] or ("μV" if microvolts and column.measure == "amplitude" else None)
        value = column.value(match["number"], unit)
        may_be_scale = not column.is_named and column.measure in ("latency", "amplitude")
        if value and column.is_result and not (may_be_scale and _is_setting(value)):
            yield column.measure, value


def _is_setting(value: float) -> bool:
    return round(value / 10 ** math.floor(math.log10(value) + 1e-9), 6) in _SETTINGS


def _trace_of(text: Text, measure: str, reading: Reading, near: Surroundings) -> int | None:
    """The trace whose site the text names, or else the nearest. A length between two ends at the lower."""
    sites = [site_named(row.site or "") for row in reading.rows]
    if (site := site_named(text.string)) and sites.count(site) == 1:
        return sites.index(site)
    if not near.is_beside(text.rect):
        return 0 if len(sites) == 1 or measure == "f_latency" else None
    drops = np.array(near.drops(text.rect))
    if measure == "distance" and drops.min() < 0 < drops.max() and np.abs(drops).min() > text.rect.height:
        return int(np.where(drops > 0, drops, np.inf).argmin())
    return 0 if measure == "f_latency" else int(np.abs(drops).argmin())
