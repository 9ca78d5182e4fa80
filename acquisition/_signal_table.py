"""A table of finished responses, such as ``time_ms,wrist_mV,elbow_mV``."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nervetrace.acquisition._artefacts import EARLIEST_RESPONSE_MS
from nervetrace.acquisition._quality import CLIPPED, device_faults, has_flat_top
from nervetrace.acquisition._tables import MS_PER, MV_PER, Column, Numbers, read_numbers
from nervetrace.analysis import STANDARD_RATE_HZ, Cmap, Doubt, Floats, InputError

_SHORTEST_MS, _LONGEST_MS = 5, 1000  # a sweep shows one response; anything longer is a continuous recording
_LARGEST_MV = 200  # several times any muscle's response
_WIDEST_GAP_MS = 0.51  # uneven samples are interpolated only if they are at least as dense as 2 kHz
_FLAT_TROUGH_MS = 2.0  # the broad trough of a traced response can be level for over 1 ms
_LATE_MS = 1.0  # no response starts sooner, and a table may leave the stimulus artefact out
_RESTING_MS, _RESTING_SHARE = 0.5, 0.05  # the least baseline to measure from, and its room, of peak to peak
_TIME = re.compile(r"(t|time|times|tempo|temps|tiempo|zeit|tijd)\b", re.IGNORECASE)
_TRIGGER = re.compile(r"(trig\w*|ttl|sync|stim|stimulus|marker|events?)( ?\d+)?", re.IGNORECASE)
_COUNTER = re.compile(r"|n|no\.?|id|index|row|samples?|unnamed: 0", re.IGNORECASE)
_STRENGTH = re.compile(r"\d+([.,]\d+)?[ _]?(mA|%)?", re.IGNORECASE)
_EXAMPLE = "time_ms,wrist_mV,elbow_mV"


def read_signal_table(content: bytes, name: str) -> list[tuple[str, Cmap]]:
    """Each site's name and response, in the order of the columns."""
    return signals_of(read_numbers(content, name), name)


def is_signal_table(table: Numbers) -> bool:
    """Whether a table has a header, no trigger column, and times that span one sweep.

    Any other table is a continuous recording or a set of raw sweeps.
    """
    time = _time_column(table)
    if time is None or any(_TRIGGER.fullmatch(column.name) for column in table.columns):
        return False
    if _are_strengths([column for column in table.columns if column is not time]):
        return False
    if time.unit not in MS_PER:
        return len(time.values) <= 5000  # reading it will ask for the unit
    known = time.values[np.isfinite(time.values)]
    return not known.size or bool(np.ptp(known) * MS_PER[time.unit] <= _LONGEST_MS)


def signals_of(table: Numbers, name: str) -> list[tuple[str, Cmap]]:
    time = _time_column(table)
    if time is None:
        raise InputError(f"{name} has no column of time. Give it a header such as {_EXAMPLE}.")
    if time.unit not in MS_PER:
        raise InputError(
            f"Column '{time.heading}' of {name} does not say whether it is in s or ms. "
            "Rename it to time_s or time_ms."
        )
    sites = [column for column in table.columns if column is not time and not _counts_rows(column)]
    if not sites:
        raise InputError(f"{name} has times but no response. Add a column for each site, as in {_EXAMPLE}.")
    time_ms = time.values * MS_PER[time.unit]
    cmaps = [_to_cmap(time_ms, _to_mv(site, name), site.heading, name) for site in sites]
    return [
        (site.name.lower(), replace(cmap, clipped=_is_clipped(cmap)))
        for site, cmap in zip(sites, cmaps, strict=True)
    ]


def signal_doubts(cmap: Cmap) -> Iterator[Doubt]:
    """What makes a column of a table unfit to measure."""
    yield from (Doubt("unfit-device", "signal", fault) for fault in device_faults(cmap.rate_hz, None))
    if cmap.clipped:
        yield Doubt("clipped", "signal", CLIPPED)
    first = cmap.mv[cmap.time_ms <= cmap.start_ms + _RESTING_MS] - np.median(cmap.mv)
    if cmap.start_ms > _LATE_MS and np.abs(first).max() > _RESTING_SHARE * np.ptp(cmap.mv):
        yield Doubt(
            "late-start",
            "signal",
            f"The samples start at {cmap.start_ms:g} ms, off the baseline, so the start of the response may "
            "be missing. Export the sweep from the stimulus on.",
        )


def _is_clipped(cmap: Cmap) -> bool:
    response = cmap.mv[cmap.time_ms > EARLIEST_RESPONSE_MS]  # a clipped stimulus artefact does no harm
    return response.size > 0 and has_flat_top(response, round(_FLAT_TROUGH_MS * cmap.rate_hz / 1000))


def _time_column(table: Numbers) -> Column | None:
    by_unit = (column for column in table.columns if column.unit in MS_PER)
    by_name = (column for column in table.columns if _TIME.match(column.name))
    return next(by_unit, None) or next(by_name, None)


def _are_strengths(columns: list[Column]) -> bool:
    return bool(columns) and all(_STRENGTH.fullmatch(column.heading) for column in columns)


def _counts_rows(column: Column) -> bool:
    return not column.unit and bool(_COUNTER.fullmatch(column.name) and (np.diff(column.values) == 1).all())


def _to_mv(site: Column, name: str) -> Floats:
    if site.unit in MS_PER:
        raise InputError(f"{name} has a second column of time, '{site.heading}'. All sites must share one.")
    if site.unit not in MV_PER:
        stem = site.heading or "wrist"
        raise InputError(
            f"Column '{site.heading}' of {name} does not say whether it is in V, mV or µV. "
            f"Rename it to {stem}_V, {stem}_mV or {stem}_uV, or remove it if it is no response."
        )
    mv = site.values * MV_PER[site.unit]
    known = mv[np.isfinite(mv)]
    if known.size < 3:
        raise InputError(f"Column '{site.heading}' of {name} has too few samples. Fill or remove it.")
    if np.ptp(known) > _LARGEST_MV:
        raise InputError(
            f"Column '{site.heading}' of {name} spans {np.ptp(known):.0f} mV, which no muscle gives. "
            "Correct the unit in its name."
        )
    return mv


def _to_cmap(time_ms: Floats, mv: Floats, heading: str, name: str) -> Cmap:
    first, last = np.flatnonzero(np.isfinite(mv))[[0, -1]]  # one site's sweep may be shorter than another's
    time_ms, mv = time_ms[first : last + 1], mv[first : last + 1]
    if np.isnan(time_ms).any():
        row = first + np.isnan(time_ms).argmax() + 1
        raise InputError(f"Row {row} of the samples in {name} has no time. Fill or remove it.")
    if np.isnan(mv).any():
        at = time_ms[np.isnan(mv)][0]
        raise InputError(f"Column '{heading}' of {name} has no value at {at:g} ms. Fill it in.")
    _check_times(time_ms, name)
    even = _even_times(time_ms)
    if even:
        return Cmap(mv, rate_hz=even[1], start_ms=even[0])
    steps = np.diff(time_ms)
    if steps.max() > _WIDEST_GAP_MS or steps.min() == 0:
        at = steps.argmax() if steps.min() else steps.argmin()
        raise InputError(
            f"The times of {name} are uneven: {time_ms[at]:g} ms is followed by {time_ms[at + 1]:g} ms. "
            "Restore any missing rows, or export the samples at an even rate."
        )
    rate_hz = float(np.clip(round(1000 / np.median(steps)), STANDARD_RATE_HZ, 100_000))
    grid_ms = np.arange(time_ms[0], time_ms[-1] + 1e-9, 1000 / rate_hz)
    return Cmap(np.interp(grid_ms, time_ms, mv), rate_hz=rate_hz, start_ms=float(time_ms[0]))


def _check_times(time_ms: Floats, name: str) -> None:
    back = np.flatnonzero(np.diff(time_ms) < 0)
    if back.size:
        raise InputError(
            f"The times of {name} go back from {time_ms[back[0]]:g} to {time_ms[back[0] + 1]:g} ms. "
            "Sort the rows by time, and give each sweep a column of its own."
        )
    span_ms = time_ms[-1] - time_ms[0]
    if not _SHORTEST_MS <= span_ms <= _LONGEST_MS:
        raise InputError(
            f"The times of {name} span {span_ms:g} ms, but a sweep is {_SHORTEST_MS} to {_LONGEST_MS} ms. "
            "Check the unit in the name of the time column, and that the file is whole."
        )


def _even_times(time_ms: Floats) -> tuple[float, float] | None:
    """The start and the rate of the even sampling that these times are a rounding of, if there is one."""
    index = np.arange(time_ms.size)
    step, start = np.polyfit(index, time_ms, 1)
    late = time_ms[time_ms.size * 3 // 4 :]  # with a fixed count of digits, these are the most rounded
    digits = next((n for n in range(7) if np.allclose(late, late.round(n), rtol=0, atol=1e-9)), 7)
    rounding = 0.5 * 10.0**-digits + 1e-6 * step
    # The roundest rate and start that explain every time, so that the rounding leaves no trace in the result.
    rates = [round(1000 / step, n) for n in (-3, -2, -1)] + [2.0 ** round(np.log2(1000 / step))]
    zero_at = round(-start / step)
    for rate in filter(None, [*rates, round(1000 / step), 1000 / step]):
        for first in (-zero_at * 1000 / rate, time_ms[0]):
            if np.abs(first + index * 1000 / rate - time_ms).max() <= rounding:
                return float(first) + 0.0, float(rate)
    if np.abs(start + index * step - time_ms).max() <= max(min(2 * rounding, 0.05 + rounding), 0.05 * step):
        return float(start), float(1000 / step)
    return None
