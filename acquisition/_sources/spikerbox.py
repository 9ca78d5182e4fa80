"""Backyard Brains' SpikerBoxes, as their USB Communication Guide (R7) describes them."""

import re
import time
from collections import Counter
from contextlib import suppress
from dataclasses import dataclass
from itertools import cycle
from pathlib import Path

import numpy as np
from serial.tools import list_ports

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.serial_port import SEEN, Port
from nervetrace.analysis import Floats, InputError

_BACKYARD_BRAINS, _FTDI = 0x2E73, 0x0403
_OPENS, _CLOSES = b"\xff\xff\x01\x01\x80\xff", b"\xff\xff\x01\x01\x81\xff"
_LONGEST_MESSAGE = 128
_START, _HALT, _ASK_MODEL = b"start:;", b"h:;", b"b:;"  # nothing else is ever sent
_BAUDS = (222_222, 230_400, 500_000)
_GARBLED_BYTES = 4000  # with no frame among them, the baud is wrong
_ANSWER_S = 0.6


@dataclass(frozen=True)
class _Model:
    rates_hz: dict[int, float]  # by the number of channels
    bits: int = 10
    bauds: tuple[int, ...] = _BAUDS
    product_ids: tuple[int, ...] = ()
    answers: tuple[bytes, ...] = ()  # when asked for its type
    waits: bool = False  # for the word to start


_MODELS = {
    "pro": _Model(
        {2: 10_000, 3: 5000, 4: 5000},
        product_ids=(6, 7),
        answers=(b"MSBPCDC", b"NSBPCDC", b"MUSCLESB", b"NEURONSB"),
        waits=True,
    ),
    "neuron-pro": _Model({2: 10_000, 3: 10_000}, 14, (222_222, 500_000), (9,), (b"NRNSBPRO",), True),
    "human": _Model({2: 5000, 3: 5000, 4: 5000}, 14, _BAUDS, (4,), (b"HUMANSB",)),
    "station": _Model({2: 42_661.5}, 14, _BAUDS, (0xD,), (b"UNIBOX",)),
    "interface": _Model({1: 10_000}, bauds=(500_000, 222_222), answers=(b"HHIBOX",)),
    "shield": _Model(
        {count: 10_000 / count for count in range(1, 7)},  # the channels share one converter
        answers=(b"PLANTSS", b"MUSCLESS", b"HEARTSS", b"HBLEOSB"),
    ),
}


class SpikerBox(Port):
    """The model gives the rate. The USB port tells the model, or else the box's answer or its pace does."""

    def __init__(
        self,
        address: str,
        rate: float | None = None,
        baud: float | None = None,
        bits: float | None = None,
        model: str = "",
    ) -> None:
        if model and model not in _MODELS:
            raise InputError(f"There is no SpikerBox model {model!r}. Choose from {', '.join(_MODELS)}.")
        self._model = _MODELS.get(model) or _model_at(address)
        self._bauds = cycle([baud] if baud else self._model.bauds if self._model else _BAUDS)
        self._given = rate, bits
        self._started, self._spoke_at = False, time.monotonic()
        super().__init__(address, next(self._bauds))

    def _is_understood(self) -> bool:
        if size := _frame_size(self._unread):
            self._describe(size // 2)
            return True
        if len(self._unread) > _GARBLED_BYTES:
            self._port.baudrate, self._unread = int(next(self._bauds)), b""
        may_wait = self._model.waits if self._model else not self._unread
        if may_wait and (
            time.monotonic() - self._spoke_at > _ANSWER_S or (self._model and not self._started)
        ):
            self._port.write(_START)
            self._started, self._spoke_at = True, time.monotonic()
        return False

    def _describe(self, count: int) -> None:
        rate, bits = self._given
        model = self._model or (None if rate or count == 1 else self._ask_model(count))
        resting = np.nanmedian(SpikerFrames(count, 14).decode(self._unread)[0])  # in the middle of its range
        self.bits = int(bits or (model.bits if model else 10 if resting < 2**10 else 14))
        self.rate_hz = rate or (model.rates_hz if model else {1: 10_000}).get(count, 0)
        if not self.rate_hz:
            raise InputError(
                f"The SpikerBox sends {count} channels, and its rate with so many is not known. Add it in "
                f"Hz, as in ,rate=5000, or add the model: one of {', '.join(_MODELS)}, as in ,model=human"
            )
        self.channels = [f"channel {number}" for number in range(1, count + 1)]
        self.limits = [(0, 2**self.bits - 1)] * count
        self._frames = SpikerFrames(count, self.bits)

    def _ask_model(self, count: int) -> _Model:
        self._port.write(_ASK_MODEL)
        asked, before = time.monotonic(), len(self._unread)
        while time.monotonic() - asked < _ANSWER_S:
            self._receive()
            answers = re.findall(rb"HWT:(\w+);", self._unread)
            if model := next((each for each in _MODELS.values() if set(answers) & set(each.answers)), None):
                return model
        # The possible rates lie half as high again or more apart, so a rough clock tells them apart.
        sent_hz = max(len(self._unread) - before, 1) / (2 * count) / (time.monotonic() - asked)
        is_deep = np.nanmedian(SpikerFrames(count, 14).decode(self._unread)[0]) >= 2**10
        possible = [each for each in _MODELS.values() if count in each.rates_hz]
        return min(
            possible, key=lambda it: (is_deep != (it.bits > 10), abs(np.log(it.rates_hz[count] / sent_hz)))
        )

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        # Older models have a common USB bridge, so any USB port may be one.
        ports = sorted((p for p in list_ports.comports() if p.vid), key=lambda p: p.vid != _BACKYARD_BRAINS)
        return [(port.device, f"{port.description}, as a SpikerBox") for port in ports]

    def read(self) -> tuple[Floats, Markers]:
        self._receive()
        data, self._unread = self._unread, b""
        return self._frames.decode(data)

    def close(self) -> None:
        if self._started:
            with suppress(OSError):
                self._port.write(_HALT)
        super().close()


def _model_at(address: str) -> _Model | None:
    for port in list_ports.comports():
        if address.casefold() == port.device.casefold() or Path(address).resolve() == Path(port.device):
            if port.vid == _FTDI and re.search("HHI|Human.Human", f"{port.product} {port.description}"):
                return _MODELS["interface"]
            if port.vid == _BACKYARD_BRAINS:
                return next((model for model in _MODELS.values() if port.pid in model.product_ids), None)
    return None


class SpikerFrames:
    """Decodes the SpikerBox's bytes, however they are split. A damaged frame becomes a lost sample."""

    def __init__(self, channels: int, bits: int) -> None:
        self._size, self._top = 2 * channels, 2**bits
        self._unread = b""  # from where a message may be beginning
        self._frames = b""  # from the start of the last frame
        self._count = 0
        self._begun = False

    def decode(self, data: bytes) -> tuple[Floats, Markers]:
        markers: Markers = []
        rest, rows = self._unread + data, []
        while (opens := rest.find(_OPENS)) >= 0:
            rows.append(self._rows(rest[:opens]))
            rest = rest[opens:]
            closes = rest.find(_CLOSES, 0, _LONGEST_MESSAGE)
            if closes < 0 and len(rest) < _LONGEST_MESSAGE:
                self._unread = rest
                return np.vstack(rows), markers
            body, rest = (rest[:closes], rest[closes + len(_CLOSES) :]) if closes > 0 else _unclosed(rest)
            # A message may interrupt a frame, and then belongs to it.
            at = self._count + len(self._frames) // self._size
            markers += [(at, f"event {int(number)}") for number in re.findall(rb"EVNT:(\d{1,9});", body)]
        held = next(size for size in range(len(_OPENS) - 1, -1, -1) if rest.endswith(_OPENS[:size]))
        self._unread = rest[len(rest) - held :]
        return np.vstack([*rows, self._rows(rest[: len(rest) - held])]), markers

    def _rows(self, data: bytes) -> Floats:
        self._frames += data
        values = np.frombuffer(self._frames, np.uint8)
        starts = np.flatnonzero(values >= 0x80)
        whole = starts[:-1][np.diff(starts) == self._size]  # only the next start shows that a frame is whole
        if not whole.size:
            self._frames = self._frames[-(1 << 16) :]
            return np.empty((0, self._size // 2))
        between = np.diff(whole, prepend=-self._size if self._begun else whole[0] - self._size) - self._size
        lost = np.maximum(between > 0, np.round(between / self._size)).astype(int)
        places = np.cumsum(lost + 1) - 1
        pairs = (values[whole[:, None] + np.arange(self._size)] & 0x7F).astype(float)
        rows = np.full((places[-1] + 1, self._size // 2), np.nan)
        rows[places] = 128 * pairs[:, ::2] + pairs[:, 1::2]
        rows[rows >= self._top] = np.nan
        self._frames, self._begun = self._frames[whole[-1] + self._size :], True
        self._count += len(rows)
        return rows


def _unclosed(rest: bytes) -> tuple[bytes, bytes]:
    """Part a message that lost its end from the frames after it: its text has no high bit."""
    text = re.match(rb"[\x00-\x7f]*", rest[len(_OPENS) :])
    end = len(_OPENS) + (text.end() if text else 0)
    return rest[:end], rest[end:]


def _frame_size(data: bytes) -> int | None:
    sizes = Counter(np.diff(np.flatnonzero(np.frombuffer(data[-8192:], np.uint8) >= 0x80)).tolist())
    size, count = sizes.most_common(1)[0] if sizes else (0, 0)
    return size if count >= max(SEEN, 0.7 * sizes.total()) and size % 2 == 0 and size <= 12 else None
