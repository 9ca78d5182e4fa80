"""A Lab Streaming Layer stream, with the marker streams beside it."""

import os
import time
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np
import pylsl
from pylsl.util import LostError, TimeoutError as NoAnswer

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.pace import POLL_S
from nervetrace.acquisition._sources.timestamps import Timeline
from nervetrace.acquisition._tables.units import mv_per
from nervetrace.analysis import Floats, InputError

_SEARCH_S = 1.0
_PATIENCE_S = 4.0
_BUFFER_S = 30
_LOOK_FOR_MARKERS_S = 0.2


def _silence_log() -> None:
    """The library logs to the terminal. This would displace the settings of a lab that has its own."""
    folders = (Path(), Path.home() / "lsl_api", Path("/etc/lsl_api"))
    if not ("LSLAPICFG" in os.environ or any((folder / "lsl_api.cfg").exists() for folder in folders)):
        with suppress(AttributeError, NotImplementedError):  # older versions cannot be told
            pylsl.set_config_content("[log]\nlevel = -3\n")


def _is_signal(stream: Any) -> bool:
    return stream.nominal_srate() > 0 and stream.channel_format() != pylsl.cf_string


def _is_markers(stream: Any) -> bool:
    return stream.channel_format() == pylsl.cf_string or stream.nominal_srate() == 0


class LslStream:
    def __init__(self, address: str, markers: str = "") -> None:
        _silence_log()
        self._resolver = pylsl.ContinuousResolver(forget_after=2)
        stream = self._find(address)
        self._host, self._wanted = stream.hostname(), markers
        self._marker_inlets: dict[str, tuple[Any, bool]] = {}  # each with whether its clock is another's
        self._waiting: list[tuple[float, str]] = []
        self._looked = 0.0
        self._attach_markers()
        if markers and not self._marker_inlets:
            raise InputError(f"There is no LSL marker stream {markers!r}. Start it, or leave the option out.")
        # With recovery on, the library would hide that the stream was lost.
        self._inlet = pylsl.StreamInlet(stream, _BUFFER_S, recover=False, as_numpy=True)
        described = _channels(self._inlet.info(_PATIENCE_S))
        self.rate_hz = stream.nominal_srate()
        self.channels = [label for label, _ in described]
        self.mv_per_unit = [mv_per(unit) for _, unit in described]
        self.limits = [(-(2**15), 2**15 - 1) if stream.channel_format() == pylsl.cf_int16 else None] * len(
            described
        )
        self.bits = 8 if stream.channel_format() == pylsl.cf_int8 else None
        self._timeline = Timeline(self.rate_hz, len(described))
        self._inlet.open_stream(_PATIENCE_S)

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        _silence_log()
        streams = pylsl.resolve_streams(_SEARCH_S)
        markers = ", ".join(sorted(stream.name() for stream in streams if _is_markers(stream)))
        return sorted(
            (
                stream.name(),
                f"LSL stream {stream.name()}, {stream.channel_count()} channels at "
                f"{stream.nominal_srate():g} Hz" + (f", with markers from {markers}" if markers else ""),
            )
            for stream in filter(_is_signal, streams)
        )

    def _find(self, name: str) -> Any:
        start = time.monotonic()
        while True:
            # Once one stream has answered, its markers and any namesake need a moment more.
            seen = any(each.name() == name for each in self._resolver.results())
            time.sleep(_LOOK_FOR_MARKERS_S if seen else 5 * POLL_S)
            signals = list(filter(_is_signal, self._resolver.results()))
            found = [each for each in signals if name in ("", each.name(), each.source_id())]
            waited = time.monotonic() - start
            if (found and (seen or waited > _SEARCH_S)) or waited > _PATIENCE_S:
                break
        if len(found) == 1:
            return found[0]
        if found:
            names = ", ".join(f"{each.name()} ({each.source_id() or 'no id'})" for each in found)
            raise InputError(f"There are several LSL streams: {names}. Give one's name or id, as lsl:NAME.")
        others = f" Found: {', '.join(each.name() for each in signals)}." if signals else ""
        raise InputError(
            f"There is no LSL stream{f' {name!r}' if name else ''}.{others} Start the amplifier's LSL "
            "program, and check that no firewall blocks it."
        )

    def _attach_markers(self) -> None:
        self._looked = time.monotonic()
        for stream in filter(_is_markers, self._resolver.results()):
            if stream.uid() not in self._marker_inlets and self._wanted in ("", stream.name()):
                inlet = pylsl.StreamInlet(stream, recover=False, as_numpy=True)
                try:
                    inlet.open_stream(_SEARCH_S)
                except (LostError, NoAnswer):
                    continue
                self._marker_inlets[stream.uid()] = inlet, stream.hostname() != self._host

    def read(self) -> tuple[Floats, Markers]:
        time.sleep(POLL_S)
        try:
            samples, stamps = self._inlet.pull_chunk(max_samples=max(1024, round(self.rate_hz / 5)))
        except LostError as error:
            raise OSError("the stream was closed") from error
        rows = self._timeline.add(samples, stamps)
        if time.monotonic() - self._looked > _LOOK_FOR_MARKERS_S:
            self._attach_markers()
        self._pull_markers()
        placed = [(self._timeline.place(stamp), stamp, text) for stamp, text in self._waiting]
        self._waiting = [(stamp, text) for at, stamp, text in placed if at is None][-1000:]
        return rows, [(at, text) for at, _, text in placed if at is not None]

    def _pull_markers(self) -> None:
        for uid, (inlet, elsewhere) in list(self._marker_inlets.items()):
            try:
                values, stamps = inlet.pull_chunk(max_samples=64)
                # On one computer both have one clock, and an estimated correction would only add error.
                if elsewhere and len(stamps):
                    stamps = (
                        stamps + inlet.time_correction(_SEARCH_S) - self._inlet.time_correction(_SEARCH_S)
                    )
            except (LostError, NoAnswer):
                del self._marker_inlets[uid]
                continue
            self._waiting += [(stamp, _text(row)) for stamp, row in zip(stamps, values, strict=True)]

    def close(self) -> None:
        for inlet in (self._inlet, *(inlet for inlet, _ in self._marker_inlets.values())):
            inlet.close_stream()
        self._marker_inlets.clear()
        del self._resolver  # which stops its search


def _text(row: np.ndarray) -> str:
    return " ".join(
        each.decode("utf-8", "replace") if isinstance(each, bytes) else f"{each:g}" for each in row
    )


def _channels(stream: Any) -> list[tuple[str, str]]:
    """Each channel's label and unit. Many streams describe only some, or none."""
    described, entry = [], stream.desc().child("channels").child("channel")
    for number in range(1, stream.channel_count() + 1):
        described.append((entry.child_value("label") or f"channel {number}", entry.child_value("unit")))
        entry = entry.next_sibling()
    return described
