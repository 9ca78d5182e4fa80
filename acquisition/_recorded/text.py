"""Recordings kept as tables: one row a sample, and one column a channel or a sweep."""

import re
from dataclasses import replace

import numpy as np

from nervetrace.acquisition._device import Channel, check_rate
from nervetrace.acquisition._recorded.model import Recorded, Track
from nervetrace.acquisition._stimuli import looks_like_trigger, strength_in
from nervetrace.acquisition._tables import MS_PER, MV_PER, Column, Numbers, read_numbers
from nervetrace.analysis import Doubt, Floats, InputError

_LONGEST_SWEEP_MS = 1000
_PAUSE_S = 0.5  # between ready-cut sweeps, so that a replay can be watched
_TEACHING_RATE_HZ = 50_000  # of BIOPAC's teaching set-up: stimulus in V, then wide and narrow EMG in mV
_TEACHING_CHANNELS = ("EMG 0.5-5000 Hz", "EMG 30-1000 Hz")
_RATE = re.compile(r"(?:\bfs|rate|sampling[a-z ]*)\W*(?P<number>\d+(?:\.\d+)?)\s*(?P<unit>k?hz)", re.I)
_INTERVAL = re.compile(r"(?=interval\W*\d|[\d.]+ *m?sec/sample)\D*(?P<number>[\d.]*\d)\s*(?P<unit>m?s)", re.I)


def read_text(content: bytes, name: str, rate_hz: float | None) -> Recorded:
    table = read_numbers(content, name)
    if table.columns[0].values.size < 20:
        raise InputError(f"{name} has too few rows to be a recording. Export it with one row a sample.")
    return _as_sweeps(table, name) or _as_continuous(table, name, rate_hz and check_rate(rate_hz))


def _as_sweeps(table: Numbers, name: str) -> Recorded | None:
    """Time down the first column, and each sweep's strength along the first row."""
    time, *sweeps = table.columns
    in_header = bool(time.heading or (sweeps and sweeps[0].heading))
    first = 0 if in_header else 1
    times = time.values[first:]
    if not sweeps or not _is_time(times):
        return None
    strengths = [strength_in(each.heading, bare=True) if in_header else each.values[0] for each in sweeps]
    if not in_header and 0.5 < (times[0] - time.values[0]) / np.median(np.diff(times)) < 1.5:
        return None  # the first row is a sample like the others
    ms_per = _ms_per(time, times)
    if None in strengths or np.ptp(times) * ms_per > _LONGEST_SWEEP_MS:
        return None
    rate_hz, places = _sampling(times * ms_per, name)
    start_ms, period = float(times[0] * ms_per), places[-1] + 1 + round(_PAUSE_S * rate_hz)
    if abs(start_ms) > 1000 * _PAUSE_S / 2:
        raise InputError(f"The times of {name} start at {start_ms:g} ms. Count them from the stimulus.")
    values = np.zeros((len(sweeps), period))
    lead = period - places[-1] - 1
    values[:, lead:] = [_placed(sweep.values[first:], places) for sweep in sweeps]
    markers = tuple(
        (
            (index * period + lead - round(start_ms * rate_hz / 1000)) / rate_hz,
            f"stimulus strength={abs(strength):f}" if strength and np.isfinite(strength) else "stimulus",
        )
        for index, strength in enumerate(strengths)
    )
    end_ms = (places[-1] + round(start_ms * rate_hz / 1000)) * 1000 / rate_hz
    return Recorded((Track(Channel("EMG"), rate_hz, values.ravel()),), markers, (start_ms, end_ms))


def _as_continuous(table: Numbers, name: str, rate_hz: float | None) -> Recorded:
    # A column that only counts the rows gives no rate.
    columns = [each for each in table.columns if each.unit in MS_PER or not (np.diff(each.values) == 1).all()]
    time = next((each for each in columns if each.unit in MS_PER), None)
    if time is None and columns and _is_time(columns[0].values):
        time = columns[0]
    columns = [each for each in columns if each is not time and np.isfinite(each.values).any()]
    if not columns:
        raise InputError(f"{name} has times but no signal. Export it with its channels.")
    values = [column.values for column in columns]
    if time:
        stated_hz, places = _sampling(time.values * _ms_per(time, time.values), name)
        if rate_hz and abs(rate_hz / stated_hz - 1) > 0.01:
            raise InputError(
                f"The times in {name} give {stated_hz:g} Hz, not {rate_hz:g}. Leave the rate out."
            )
        one_sweep = 1000 * places[-1] / stated_hz < _LONGEST_SWEEP_MS
        if one_sweep and not time.heading and not any(map(looks_like_trigger, values)):
            raise InputError(f"{name} has no header. Give it one such as time_ms,wrist_mV,elbow_mV.")
        rate_hz, values = stated_hz, [_placed(each, places) for each in values]
    rate_hz = rate_hz or _stated_rate(table)
    numbers = [table.columns.index(column) + 1 for column in columns]
    channels = [
        Channel(column.name or f"column {number}", MV_PER.get(column.unit or ""))
        for column, number in zip(columns, numbers, strict=True)
    ]
    doubts: tuple[Doubt, ...] = ()
    if not any(column.heading for column in columns):
        channels, rate_hz, doubts = _name_columns(channels, values, rate_hz)
    if not rate_hz:
        raise InputError(f"{name} has no column of time, and states no rate. Give it with --rate, in Hz.")
    tracks = tuple(Track(channel, rate_hz, each) for channel, each in zip(channels, values, strict=True))
    said = " ".join(cell for row in table.preamble for cell in row.cells)
    return Recorded(tracks, doubts=doubts, simulated="simulated" in said.lower())


def _name_columns(
    channels: list[Channel], values: list[Floats], rate_hz: float | None
) -> tuple[list[Channel], float | None, tuple[Doubt, ...]]:
    """With no header, find the trigger by its shape, and recognise the teaching set-up by its layout."""
    trigger = next((index for index, each in enumerate(values) if looks_like_trigger(each)), None)
    if trigger is None or len(channels) == 1:
        return channels, rate_hz, ()
    channels[trigger] = replace(channels[trigger], name="stimulus")
    if trigger != 0 or len(channels) != 3 or rate_hz not in (None, _TEACHING_RATE_HZ):
        return channels, rate_hz, ()
    assumed = "The file states no units, so its EMG is taken to be in mV, as in BIOPAC's teaching set-up."
    doubts = [
        Doubt("assumed-gain", "mv_scale", f"{assumed} Confirm that with --gain 1, or give the true gain.")
    ]
    if not rate_hz:
        assumed = "The file states no rate, so 50 kHz is assumed. Every latency depends on that."
        doubts.append(
            Doubt("assumed-rate", "signal", f"{assumed} Confirm it with --rate 50000, or give the true rate.")
        )
    return [channels[0], *(Channel(name, 1.0) for name in _TEACHING_CHANNELS)], _TEACHING_RATE_HZ, (*doubts,)


def _is_time(values: Floats) -> bool:
    steps = np.diff(values)
    return bool((steps >= 0).all() and (steps > 0).mean() > 0.05 and values[-1] > values[0])


def _ms_per(time: Column, values: Floats) -> float:
    """With no unit, the step tells: no recording of use has a step of 5 ms, or of 5 µs."""
    return MS_PER.get(time.unit or "") or (1000 if np.ptp(values) / values.size < 0.004 else 1)


def _sampling(time_ms: Floats, name: str) -> tuple[float, np.ndarray]:
    """The rate, and each row's place among the samples, which leaves room for rows that are missing."""
    if not _is_time(time_ms):
        row = int(np.argmin(np.diff(time_ms) >= 0)) + 2
        raise InputError(f"The time in {name} is missing or goes back at sample {row}. Correct that row.")
    steps = np.diff(time_ms)
    usual = np.median(steps)
    gaps = steps > 1.6 * usual
    if not steps.all() or gaps.mean() > 0.05:  # the times are rounded to fewer digits than the step needs
        gaps = steps > 3 * np.median(steps[steps > 0])
    step = steps[~gaps].mean()
    places = np.r_[0, np.cumsum(np.where(gaps, np.round(steps / step), 1))]
    if places[-1] > 20 * time_ms.size:
        raise InputError(f"The time in {name} leaps after {time_ms[steps.argmax()]:g} ms. Split it there.")
    rate_hz = 1000 * places[-1] / np.ptp(time_ms)
    neat = [round(rate_hz, -2), round(rate_hz), rate_hz]
    return check_rate(next(hz for hz in neat if abs(hz / rate_hz - 1) < 2e-4)), places.astype(int)


def _placed(values: Floats, places: np.ndarray) -> Floats:
    placed = np.full(places[-1] + 1, np.nan)
    placed[places] = values
    return placed


def _stated_rate(table: Numbers) -> float | None:
    said = "\n".join(" ".join(row.cells) for row in table.preamble)
    found = _RATE.search(said) or _INTERVAL.search(said)
    if not found or found["number"].count(".") > 1 or not (number := float(found["number"])):
        return None
    return check_rate(
        {"hz": number, "khz": 1e3 * number, "s": 1 / number, "ms": 1e3 / number}[found["unit"].lower()]
    )
