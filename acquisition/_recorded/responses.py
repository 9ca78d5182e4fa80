"""A table of finished responses, such as ``time_ms,wrist_mV,elbow_mV``."""

import re
from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from nervetrace.acquisition._artefacts import EARLIEST_RESPONSE_MS
from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._quality import CLIPPED, device_faults, has_flat_top
from nervetrace.acquisition._recorded.model import Finished, Response, Track
from nervetrace.acquisition._stimuli import lead_ms
from nervetrace.acquisition._tables import MS_PER, MV_PER, Column, Numbers
from nervetrace.analysis import STANDARD_RATE_HZ, Cmap, Doubt, Floats, InputError

_SHORTEST_MS, _LONGEST_MS = 5, 1000  # a sweep shows one response; anything longer is a continuous recording
_LARGEST_MV = 200  # several times any muscle's response
_WIDEST_GAP_MS, _GAP_SHARE = 1.0, 0.25  # a wider gap hides the shape if the signal may move this far in it
_FLAT_TROUGH_MS = 2.0  # the broad trough of a traced response can be level for over 1 ms
_SENSORY_HZ, _SENSORY_MV = 16_384, 1.0  # nervetrace's own tables of sensory responses
_LATE_MS = 1.0  # no response starts sooner, and a table may leave the stimulus artefact out
_RESTING_MS, _RESTING_SHARE = 0.5, 0.05  # the least baseline to measure from, and its room, of peak to peak
_TIME = re.compile(r"(t|time|times|tempo|temps|tiempo|zeit|tijd)\b", re.IGNORECASE)
_TRIGGER = re.compile(r"(trig\w*|ttl|sync|stim|stimulus|marker|events?)( ?\d+)?", re.IGNORECASE)
_COUNTER = re.compile(r"|n|no\.?|id|index|row|samples?|unnamed: 0", re.IGNORECASE)
_STRENGTH = re.compile(r"\d+([.,]\d+)?[ _]?(mA|%)?", re.IGNORECASE)
_EXAMPLE = "time_ms,wrist_mV,elbow_mV"


def recognises(table: Numbers) -> bool:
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
    return not (np.nanmax(time.values) - np.nanmin(time.values)) * MS_PER[time.unit] > _LONGEST_MS


def read(table: Numbers, name: str) -> Finished:
    """Each site takes its times from the nearest column of time on its left, or else from the first."""
    time = _time_column(table)
    assert time is not None
    responses, doubts = [], list[Doubt]()
    for column in table.columns:
        if column is time or column.unit in MS_PER:
            time = column
        elif not _counts_rows(column):
            time_ms, mv = _in_order(_to_ms(time, name), _to_mv(column, name), column.heading, name)
            cmap = _to_cmap(time_ms, mv)
            responses.append(Response(column.name.lower(), replace(cmap, clipped=_is_clipped(cmap))))
            doubts += _gaps(time_ms, mv, column.name)
    if not responses:
        raise InputError(f"{name} has times but no response. Add a column for each site, as in {_EXAMPLE}.")
    starts_ms = [each.cmap.start_ms for each in responses]
    found_ms = lead_ms([Track(Channel(""), each.cmap.rate_hz, each.cmap.mv) for each in responses])
    if found_ms and np.ptp(starts_ms) == 0 and (late_ms := found_ms + starts_ms[0]) > EARLIEST_RESPONSE_MS:
        moved = (replace(it.cmap, start_ms=it.cmap.start_ms - late_ms) for it in responses)
        responses = [replace(it, cmap=cmap) for it, cmap in zip(responses, moved, strict=True)]
        message = (
            f"The stimulus artefact is at {late_ms:.1f} ms of the table, so latencies are counted from "
            "there. Check that, or count the table's times from the stimulus."
        )
        doubts.append(Doubt("late-artefact", "signal", message))
    is_sensory = all(it.cmap.rate_hz == _SENSORY_HZ and np.ptp(it.cmap.mv) < _SENSORY_MV for it in responses)
    return Finished(tuple(responses), kind="sensory" if is_sensory else None, doubts=tuple(doubts))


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


def _to_ms(time: Column, name: str) -> Floats:
    if time.unit not in MS_PER:
        raise InputError(
            f"Column '{time.heading}' of {name} does not say whether it is in s or ms. "
            "Rename it to time_s or time_ms."
        )
    return time.values * MS_PER[time.unit]


def _to_mv(site: Column, name: str) -> Floats:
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


def _in_order(time_ms: Floats, mv: Floats, heading: str, name: str) -> tuple[Floats, Floats]:
    first, last = np.flatnonzero(np.isfinite(mv))[[0, -1]]  # one site's sweep may be shorter than another's
    time_ms, mv = time_ms[first : last + 1], mv[first : last + 1]
    if np.isnan(time_ms).any():
        row = first + np.isnan(time_ms).argmax() + 1
        raise InputError(f"Row {row} of the samples in {name} has no time. Fill or remove it.")
    if np.isnan(mv).any():
        at = time_ms[np.isnan(mv)][0]
        raise InputError(f"Column '{heading}' of {name} has no value at {at:g} ms. Fill it in.")
    order = np.argsort(time_ms, kind="stable")
    # A plot digitiser lists points as they were clicked. Sorting smooths those, but shreds stacked sweeps.
    back = np.flatnonzero(np.diff(time_ms) < 0)
    if back.size and np.abs(np.diff(mv[order])).sum() > 1.2 * np.abs(np.diff(mv)).sum():
        raise InputError(
            f"The times of {name} go back from {time_ms[back[0]]:g} to {time_ms[back[0] + 1]:g} ms. "
            "Sort the rows by time, and give each sweep a column of its own."
        )
    if not _SHORTEST_MS <= np.ptp(time_ms) <= _LONGEST_MS:
        raise InputError(
            f"The times of {name} span {np.ptp(time_ms):g} ms, but a sweep is {_SHORTEST_MS} to "
            f"{_LONGEST_MS} ms. Check the unit in the name of the time column, and that the file is whole."
        )
    return time_ms[order], mv[order]


def _to_cmap(time_ms: Floats, mv: Floats) -> Cmap:
    if even := _even_times(time_ms):
        return Cmap(mv, rate_hz=even[1], start_ms=even[0])
    from scipy.interpolate import PchipInterpolator  # which adds no overshoot

    distinct_ms, which = np.unique(time_ms, return_inverse=True)
    curve = PchipInterpolator(distinct_ms, np.bincount(which, mv) / np.bincount(which))
    rate_hz = float(np.clip(np.round(1000 / np.median(np.diff(distinct_ms))), STANDARD_RATE_HZ, 100_000))
    grid_ms = np.arange(time_ms[0], time_ms[-1] + 1e-9, 1000 / rate_hz)
    return Cmap(curve(grid_ms), rate_hz=rate_hz, start_ms=float(time_ms[0]))


def _gaps(time_ms: Floats, mv: Floats, site: str) -> Iterator[Doubt]:
    """Uneven points may be sparse on the baseline, but not where the signal moves."""
    steps = np.diff(time_ms)
    slopes = np.pad(np.abs(np.diff(mv)) / np.maximum(steps, 0.3), 1)
    moves = steps * np.maximum(slopes[1:-1], np.minimum(slopes[:-2], slopes[2:]))
    wide = np.flatnonzero((steps > _WIDEST_GAP_MS) & (moves > _GAP_SHARE * np.ptp(mv)))
    if wide.size and steps.max() > 1.5 * steps.min():
        first_ms, last_ms = time_ms[wide[0] : wide[0] + 2]
        yield Doubt(
            "sparse-points",
            "signal",
            f"The response at {site or 'a site'} has no point from {first_ms:g} to {last_ms:g} ms, so its "
            "shape there is a guess. Add points, or restore the missing rows.",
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
