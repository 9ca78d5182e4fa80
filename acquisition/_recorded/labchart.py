"""LabChart's text export: blocks of rows, each under lines such as ``Interval=``, with comments after #."""

import re
from dataclasses import replace
from itertools import pairwise

import numpy as np

from nervetrace.acquisition._device import Channel
from nervetrace.acquisition._recorded.model import CUT_SHORT, Block, Contents, Recorded, Track
from nervetrace.acquisition._tables import MS_PER, Sheet
from nervetrace.acquisition._tables.units import as_unit, mv_per
from nervetrace.analysis import InputError

_BLOCK = re.compile(rb'^"?Interval="?(.)', re.MULTILINE)
_SETTING = re.compile(rb'\s*"?([A-Za-z]+)="?([^\n]*)\n')
_LATEST_START_S = 0.02  # a block that starts later is a selection, whose times say nothing of the stimulus


def recognises(sheet: Sheet) -> bool:
    return bool(_BLOCK.search(sheet.utf8, 0, 2000))


def read(sheet: Sheet) -> Contents:
    text, found = sheet.utf8, list(_BLOCK.finditer(sheet.utf8))
    end = text.rfind(b"\n") + 1  # the last row may be torn
    spans = pairwise([*(each.start() for each in found), end])
    blocks = filter(None, (_block(sheet, *span, found[0][1].decode()) for span in spans))
    by_channels: dict[tuple[str, ...], list[Block]] = {}
    for block in blocks:
        by_channels.setdefault(tuple(track.channel.name for track in block.tracks), []).append(block)
    before = text[text.rfind(b"\n", 0, end - 1) + 1 : end].partition(b"#")[0].split()
    is_torn = 0 < len(text[end:].split()) < len(before)
    return [Recorded(_in_one_unit(each), doubts=(CUT_SHORT,) * is_torn) for each in by_channels.values()]


def _block(sheet: Sheet, start: int, end: int, separator: str) -> Block | None:
    settings = {}
    while setting := _SETTING.match(sheet.utf8, start, end):
        settings[setting[1].decode()] = [
            cell.strip(' "\r') for cell in setting[2].decode().split(separator)[1:]
        ]
        start = setting.end()
    number, _, unit = settings["Interval"][0].partition(" ")
    interval_s = float(number.replace(",", ".")) * MS_PER[as_unit(unit) or "s"] / 1000
    parts, markers, count = [], [], 0
    channels: list[Channel] = []
    for piece in sheet.pieces(start, end):
        lines = [line for line in piece.split("\n") if line.strip(f" {separator}")]
        if lines and not channels:
            cells = lines[0].partition("#")[0].strip(f' "{separator}').split(separator)
            channels = _channels(settings, len(cells))
            first, start_s = len(cells) - len(channels), _start_s(cells[: len(cells) - len(channels)])
        for index, line in ((index, line) for index, line in enumerate(lines) if "#" in line):
            comments = re.split(r"#(?:\*|\d+)", line)[1:]
            markers += [((count + index) * interval_s, text.strip(f' "{separator}')) for text in comments]
        if lines:
            parts.append(_samples(lines, separator, range(first, len(cells)), sheet.name))
            count += len(lines)
    if not parts:
        return None
    columns = zip(channels, np.concatenate(parts).T, strict=True)
    tracks = tuple(_track(channel, round(1 / interval_s, 6), values) for channel, values in columns)
    return Block(tracks, tuple(markers), start_s)


def _channels(settings: dict[str, list[str]], width: int) -> list[Channel]:
    """Values are in the unit of the range, unless the channel was converted to another."""
    titles, ranges, units = (
        dict(enumerate(settings.get(key, []))) for key in ("ChannelTitle", "Range", "UnitName")
    )
    count = max((index + 1 for cells in (titles, ranges) for index in cells if cells[index]), default=0)
    channels = []
    for index in range(count or max(width - ("TimeFormat" in settings), 1)):
        unit = units.get(index, "*")
        unit = ranges.get(index, "").rpartition(" ")[2] if unit == "*" else unit
        channels.append(Channel(titles.get(index) or f"channel {index + 1}", mv_per(unit)))
    return channels


def _start_s(times: list[str]) -> float | None:
    try:
        start_s = float(times[-1].replace(",", "."))
    except (IndexError, ValueError):  # there is no column of time, or it gives the time of day
        return None
    return start_s if 0 != start_s < _LATEST_START_S else None


def _samples(lines: list[str], separator: str, columns: range, name: str) -> np.ndarray:
    if separator != ",":
        lines = [line.replace(",", ".") for line in lines]
    try:
        return np.loadtxt(lines, delimiter=separator, quotechar='"', usecols=columns, ndmin=2)
    except ValueError:
        raise InputError(
            f"{name} has a row that is not a number for each channel. Export it again."
        ) from None


def _track(channel: Channel, rate_hz: float, values: np.ndarray) -> Track:
    """A slower channel has NaN between its samples."""
    known = np.flatnonzero(np.isfinite(values[:1000]))
    step = int(np.gcd.reduce(known)) if known.size > 2 else 1
    return Track(channel, rate_hz / step, values[::step])


def _in_one_unit(blocks: list[Block]) -> tuple[Block, ...]:
    """The range, and with it the unit, may be changed between blocks."""

    def converted(track: Track, like: Track) -> Track:
        own, wanted = track.channel.mv_per_unit, like.channel.mv_per_unit
        if not (own and wanted) or own == wanted:
            return track
        return replace(track, channel=like.channel, values=track.values * (own / wanted))

    return tuple(replace(it, tracks=tuple(map(converted, it.tracks, blocks[0].tracks))) for it in blocks)
