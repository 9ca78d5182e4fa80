"""Recordings kept as tables: one row a sample, and one column a channel or a sweep."""

import re
from dataclasses import replace

import numpy as np

from nervetrace.acquisition._device import Channel, check_rate
from nervetrace.acquisition._recorded import cadwell, exported, labchart, responses
from nervetrace.acquisition._recorded.model import LONGEST_SWEEP_S, Block, Contents, File, Recorded, Track
from nervetrace.acquisition._stimuli import looks_like_trigger, strength_in
from nervetrace.acquisition._tables import MS_PER, MV_PER, Numbers, read_numbers, read_sheets
from nervetrace.analysis import Doubt, Floats, InputError

_LONGEST_SWEEP_MS = 1000 * LONGEST_SWEEP_S
_FURTHEST_START_MS = 250
_TEACHING_RATE_HZ = 50_000  # of BIOPAC's teaching set-up: stimulus in V, then wide and narrow EMG in mV
_TEACHING_CHANNELS = ("EMG 0.5-5000 Hz", "EMG 30-1000 Hz")
_RATE = re.compile(r"(?:\bfs|rate|sampling[a-z ]*)\W*(?P<number>\d+(?:\.\d+)?)\s*(?P<unit>k?hz)", re.I)
_INTERVAL = re.compile(r"(?=interval\W*\d|[\d.]+ *m?sec/sample)\D*(?P<number>[\d.]*\d)\s*(?P<unit>m?s)", re.I)


def read(file: File) -> Contents:
    name = file.name
    if re.match(rb"\W*Marker IDs? ", file.content):
        raise InputError(
            f"{name} holds Spike Recorder's markers. Open the WAV file beside it, which uses them."
        )
    sheets = read_sheets(file.content, name)
    if exported.is_workbook(sheets):
        return exported.from_workbook(sheets)
    for maker in (cadwell, labchart):
        if maker.recognises(sheets[0]):
            return maker.read(sheets[0])
    table = read_numbers(sheets)
    del sheets  # the text is as large as the samples
    if responses.recognises(table):
        return [responses.read(table, name)]
    if table.columns[0].values.size < 20:
        raise InputError(f"{name} has too few rows to be a recording. Export it with one row a sample.")
    return [_as_sweeps(table, name) or _as_continuous(table, name, file.rate_hz and check_rate(file.rate_hz))]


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
    if None in strengths or np.ptp(time_ms := times * ms_per(time.unit, times)) > _LONGEST_SWEEP_MS:
        return None
    (rate_hz, places), start_ms = sampling(time_ms, name), float(time_ms[0])
    if abs(start_ms) > _FURTHEST_START_MS:
        raise InputError(f"The times of {name} start at {start_ms:g} ms. Count them from the stimulus.")
    blocks = (
        Block(
            (Track(Channel("EMG"), rate_hz, _placed(sweep.values[first:], places)),),
            ((0, f"stimulus strength={abs(strength or 0):f}"),),
            start_ms / 1000 or None,
        )
        for sweep, strength in zip(sweeps, strengths, strict=True)
    )
    return Recorded(tuple(blocks))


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
        stated_hz, places = sampling(time.values, name, ms_per(time.unit, time.values))
        if rate_hz and abs(rate_hz / stated_hz - 1) > 0.01:
            raise InputError(
                f"The times in {name} give {stated_hz:g} Hz, not {rate_hz:g}. Leave the rate out."
            )
        rate_hz, values = stated_hz, [_placed(each, places) for each in values]
        one_sweep = values[0].size / rate_hz < LONGEST_SWEEP_S
        if one_sweep and not time.heading and not any(map(looks_like_trigger, values)):
            raise InputError(f"{name} has no header. Give it one such as time_ms,wrist_mV,elbow_mV.")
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
    return Recorded((Block(tracks),), doubts=doubts, simulated="simulated" in said.lower())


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


def ms_per(unit: str | None, times: Floats) -> float:
    """With no unit, the step tells: no recording of use has a step of 5 ms, or of 5 µs."""
    return MS_PER.get(unit or "") or (1000 if np.ptp(times) / times.size < 0.004 else 1)


def sampling(times: Floats, name: str, ms: float = 1) -> tuple[float, np.ndarray | None]:
    """The rate of times in units of `ms`, and where rows are missing, each row's place among the samples."""
    if not _is_time(times):
        row = int(np.argmin(np.diff(times) >= 0)) + 2
        raise InputError(f"The time in {name} is missing or goes back at sample {row}. Correct that row.")
    steps = np.diff(times)
    usual = steps[:100_000]
    gaps = steps > 1.6 * np.median(usual)
    if not steps.all() or gaps.mean() > 0.05:  # the times are rounded to fewer digits than the step needs
        gaps = steps > 3 * np.median(usual[usual > 0])
    missing = np.round(steps[gaps] / steps.mean(where=~gaps)) - 1
    if not missing.sum() < 20 * times.size:
        raise InputError(f"The time in {name} leaps after {times[steps.argmax()] * ms:g} ms. Split it there.")
    rate_hz = 1000 * (steps.size + missing.sum()) / (np.ptp(times) * ms)
    neat = [round(rate_hz, -2), round(rate_hz), rate_hz]
    rate_hz = check_rate(next(hz for hz in neat if abs(hz / rate_hz - 1) < 2e-4))
    if not gaps.any():
        return rate_hz, None
    places = np.r_[0, np.ones(steps.size, int)]
    places[1:][gaps] += missing.astype(int)
    return rate_hz, np.cumsum(places, out=places)


def _placed(values: Floats, places: np.ndarray | None) -> Floats:
    if places is None:
        return values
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
