"""What a source is, and which of its channels hold the response and the trigger."""

import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Protocol

from nervetrace.acquisition._stimuli import is_trigger_name
from nervetrace.analysis import Floats, InputError

Markers = list[tuple[int, str]]  # each is a sample's number, counted from the source's first, and a text
_MUSCLE = re.compile(r"emg|cmap|muscle|(?<![a-z])(?:mep|apb|adm|fdi|edb)(?![a-z])", re.IGNORECASE)
_OTHER_ORGAN = re.compile(r"(?<![a-z])(?:e[ceko]g|eda|gsr|resp)(?![a-z])", re.IGNORECASE)


class Source(Protocol):
    """An open device. docs/api.md says how another package adds one, and what else it may state."""

    rate_hz: float
    channels: list[str]

    def read(self) -> tuple[Floats, Markers]:
        """The rows that have arrived, one column a channel, after waiting no more than about 20 ms.

        A lost sample is a row of NaN. Raises OSError if the device is gone, and EOFError at a file's end.
        """

    def close(self) -> None: ...


@dataclass(frozen=True)
class Channel:
    name: str
    mv_per_unit: float | None = None
    limits: tuple[float, float] | None = None  # of the converter


@dataclass(frozen=True)
class Device:
    name: str
    rate_hz: float
    channels: tuple[Channel, ...]
    bits: int | None = None
    simulated: bool = False
    window_ms: tuple[float, float] | None = None  # where the source holds ready-cut sweeps


def describe(source: Source, name: str) -> Device:
    unknown = [None] * len(source.channels)
    gains, limits = (getattr(source, key, None) or unknown for key in ("mv_per_unit", "limits"))
    return Device(
        name,
        check_rate(source.rate_hz),
        tuple(map(Channel, source.channels, gains, limits)),
        getattr(source, "bits", None),
        getattr(source, "simulated", False),
        getattr(source, "window_ms", None),
    )


def check_rate(rate_hz: float) -> float:
    if not 50 <= rate_hz <= 1e6:
        raise InputError(f"The rate is {rate_hz:g} Hz. Give it in samples a second, from 50 to 1,000,000.")
    return float(rate_hz)


def channel_named(channels: Sequence[Channel], wanted: str) -> int:
    """The index of a channel given by its name, its number from 1, or a part of its name."""
    names, key = [channel.name.casefold() for channel in channels], wanted.strip().casefold()
    if key in names:
        return names.index(key)
    if key.isdecimal() and 1 <= int(key) <= len(names):
        return int(key) - 1
    partly = [index for index, name in enumerate(names) if key in name]
    if len(partly) == 1 and not key.isdecimal():
        return partly[0]
    raise InputError(f"There is no single channel {wanted!r}. Choose from {listed(channels)}.")


def response_channel(channels: Sequence[Channel], wanted: str | None) -> int:
    return channel_named(channels, wanted) if wanted else response_channels(channels)[0]


def response_channels(channels: Sequence[Channel]) -> list[int]:
    """The channels most likely to hold the response: those named for muscle, or else those in volts."""
    others = [index for index, channel in enumerate(channels) if not is_trigger_name(channel.name)]
    others = [index for index in others if not is_other_organ(channels[index])] or others
    return (
        [index for index in others if _MUSCLE.search(channels[index].name)]
        or [index for index in others if channels[index].mv_per_unit]
        or others
        or [0]
    )


def is_other_organ(channel: Channel) -> bool:
    return bool(_OTHER_ORGAN.search(channel.name))


def listed(channels: Sequence[Channel]) -> str:
    names = [f"{number}: {channel.name}" for number, channel in enumerate(channels[:16], 1)]
    return ", ".join(names) + (", ..." if len(channels) > len(names) else "")
