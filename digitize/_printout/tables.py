"""The cells of a report's tables, as a house style words and arranges them."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from nervetrace.digitize._printout.examination import DrawnTest
from nervetrace.digitize._printout.house import House, wordings

Cells = dict[str, str]  # of one row, by column

_UNITS = {"latency": "ms", "peak": "ms", "duration": "ms", "limit": "ms", "area": "mVms", "velocity": "m/s"}
_UNITS |= {"f_latency": "ms", "m_latency": "ms", "gain": "/div", "sweep": "/div"}


def title_of(test: DrawnTest, house: House, *, with_kind: bool = True) -> str:
    side, muscle = house.word(test.side), house.word(test.muscle) if test.muscle else ""
    if not test.nerve:
        return f"{house.word('other')} {muscle} {side}"
    kind = house.word(test.kind) * with_kind
    title = house.word("titles").format(side=side, nerve=house.word(test.nerve), kind=kind, muscle=muscle)
    return " ".join(title.replace("()", "").split()).strip(" ,:-")


def person_of(house: House, age_years: int, sex: str, height_cm: int) -> list[str]:
    words = wordings()[house.language]
    values = {"age": age_years, "cm": height_cm, "metres": house.number(height_cm / 100, 2)}
    values |= {"sex": words["sexes"].split("|")[sex == "male"], "year": 2024, "month": "03", "day": "07"}
    return words["person"].format(**values).split("|")


def voltage(mv: float, house: House) -> str:
    return (f"{mv:g} mV" if mv >= 1 else f"{1000 * mv:g} µV").replace(".", house.style.decimal)


def table_of(tests: Sequence[DrawnTest], house: House, *, named: bool) -> tuple[int, list[list[str]]]:
    """How many lines head a table of one kind of test, and all its lines. A lone cell spans the table."""
    units = _UNITS | {"amplitude": "µV" if tests[0].kind == "sensory" else "mV"}
    units["distance"] = "cm" if house.in_cm else "mm"
    rows: list[Cells | str] = []
    for test in tests:
        own = _rows(test, house)
        if named and house.nerves == "rows":
            rows.append(title_of(test, house, with_kind=False))
        elif named:
            nerve, side = house.word(test.nerve or ""), house.word(test.side)
            names = (
                {"nerve": f"{nerve} {side}"} if house.nerves == "column" else {"nerve": nerve, "side": side}
            )
            own[0] = names | own[0]
        rows += own
    keys = list(dict.fromkeys(key for row in rows if isinstance(row, dict) for key in row))
    titles, under = [house.word(key.rstrip("2")) for key in keys], [units.get(key, "") for key in keys]
    if house.units == "line":
        heading = [titles, under]
    else:
        bare = [house.units == "cells" or not unit or unit == "/div" for unit in under]
        heading = [[it if no else f"{it} ({unit})" for it, unit, no in zip(titles, under, bare, strict=True)]]

    def cell(row: Cells, key: str) -> str:
        text = row.get(key, "")
        return (
            f"{text} {units[key]}"
            if house.units == "cells" and key in units and text[-1:].isdigit()
            else text
        )

    return len(heading), heading + [
        [row] if isinstance(row, str) else [cell(row, key) for key in keys] for row in rows
    ]


def _rows(test: DrawnTest, house: House) -> list[Cells]:
    settings = [
        {"gain": voltage(gain, house), "sweep": f"{test.ms_per_div:g} ms"} if house.scales == "table" else {}
        for gain in test.gains
    ]
    sites = [house.word(site) for site in test.sites]
    if test.f_latency_ms:
        return [
            {"site": sites[0], "m_latency": house.number(3.4), "f_latency": house.number(test.f_latency_ms)}
        ]
    rows = [{"site": site} | _results(test, index, house) for index, site in enumerate(sites)]
    delays = np.diff([cmap.markers.onset_ms or np.nan for cmap in test.cmaps], prepend=0)
    lengths = np.cumsum(test.lengths_mm) if house.segments == "totals" else test.lengths_mm
    spans = []
    for index, (mm, delay) in enumerate(zip(test.lengths_mm, delays, strict=True)):
        has_velocity = np.isfinite(delay) and (index or test.kind == "sensory")
        length = house.number(lengths[index] / 10) if house.in_cm else f"{lengths[index]:.0f}"
        spans.append({"distance": length, "velocity": house.number(mm / delay) if has_velocity else ""})
    pairs = [f"{site} - {before}" for before, site in pairwise(sites)]
    if test.kind == "motor" and house.segments == "columns":  # each segment stands on the row where it starts
        spans = [{"segment": pair} | span for pair, span in zip(pairs, spans[1:], strict=True)] + [{}]
    elif test.kind == "motor" and house.segments == "rows":
        rows += [{"site": pair} | span for pair, span in zip(pairs, spans[1:], strict=True)]
        spans = [{"distance": "", "velocity": ""}] * len(sites)
    elif test.kind == "motor" and house.segments == "labels":
        labels = [f"{sites[0]} - {test.muscle}", *pairs]
        rows = [row | {"site": label} for row, label in zip(rows, labels, strict=True)]
    return [it | span | more for it, span, more in zip(rows, spans, settings, strict=False)] + rows[
        len(sites) :
    ]


def _results(test: DrawnTest, index: int, house: House) -> Cells:
    markers, mv = test.cmaps[index].markers, test.amplitudes_mv[index]
    cells = {"latency": house.word("absent") if markers.onset_ms is None else house.number(markers.onset_ms)}
    if "limit" in house.extras:
        cells["limit"] = "" if index else f"< {house.number(4.4)}"
    if test.kind == "sensory":
        cells["peak"] = house.number(markers.peak_ms) if markers.peak_ms else ""
    cells["amplitude"] = house.number(mv * (1000 if test.kind == "sensory" else 1)) if mv else ""
    others = {"duration": house.number(5.2 + 0.3 * index), "area": house.number(3 * mv)}
    return cells | {key: text for key, text in others.items() if key in house.extras and test.kind == "motor"}
