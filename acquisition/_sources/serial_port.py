"""Serial devices: the Backyard Brains SpikerBox, and any that prints a line a sample. Nothing is sent."""

import re
import time
from collections import Counter
from collections.abc import Callable

import numpy as np
import serial
from serial.tools import list_ports

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.pace import POLL_S
from nervetrace.acquisition._tables.units import MV_PER, split_unit
from nervetrace.analysis import Floats, InputError

_FIRST_DATA_S = 5.0  # an Arduino restarts when its port is opened
_SEEN = 100  # frames or lines from which the layout is learnt
_BACKYARD_BRAINS = 0x2E73
_OPENS, _CLOSES = b"\xff\xff\x01\x01\x80\xff", b"\xff\xff\x01\x01\x81\xff"
_LONGEST_MESSAGE = 128
_LONGEST_LINE = 4096
_CELLS = re.compile(r"[\s,;]+")


class _Port:
    rate_is_assumed = True  # so the recorder checks it against the clock

    def __init__(self, address: str, baud: float, enough: Callable[[bytes], bool]) -> None:
        if not address:
            raise InputError("Name the port, as in spikerbox:COM3. 'nervetrace devices' lists the ports.")
        self._port = serial.Serial(address, int(baud), timeout=0, exclusive=True)
        self._unread = b""
        try:
            if hasattr(self._port, "set_buffer_size"):  # Windows holds only 4 kB unless asked
                self._port.set_buffer_size(1 << 20)
            deadline = time.monotonic() + _FIRST_DATA_S
            while not enough(self._unread):
                if time.monotonic() > deadline:
                    fault = "nothing that can be read" if self._unread else "nothing"
                    raise InputError(
                        f"{address} sends {fault} at {baud:g} baud. Check that it is switched on and is of "
                        "this kind, or give its speed by adding, for example, ,baud=222222"
                    )
                self._receive()
        except BaseException:
            self.close()
            raise

    def _receive(self) -> None:
        time.sleep(POLL_S)
        while len(self._unread) < 1 << 20 and (more := self._port.read(1 << 16)):
            self._unread += more
            if len(more) < 1024:
                break

    def close(self) -> None:
        self._port.close()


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
    return size if count >= max(_SEEN, 0.7 * sizes.total()) and size % 2 == 0 and size <= 12 else None


class SpikerBox(_Port):
    def __init__(
        self, address: str, rate: float | None = None, baud: float = 230_400, bits: float | None = None
    ) -> None:
        super().__init__(address, baud, lambda data: _frame_size(data) is not None)
        count = (_frame_size(self._unread) or 2) // 2
        # Each model rests in the middle of its range.
        resting = np.nanmedian(SpikerFrames(count, 14).decode(self._unread)[0])
        self.bits = int(bits or (10 if resting < 2**10 else 14))
        self.rate_hz = rate or 10_000 / count  # the channels share one converter
        self.channels = [f"channel {number}" for number in range(1, count + 1)]
        self.limits = [(0, 2**self.bits - 1)] * count
        self._frames = SpikerFrames(count, self.bits)

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        # Older models have a common USB bridge, so any USB port may be one.
        ports = sorted((p for p in list_ports.comports() if p.vid), key=lambda p: p.vid != _BACKYARD_BRAINS)
        return [(port.device, f"{port.description}, as a SpikerBox") for port in ports]

    def read(self) -> tuple[Floats, Markers]:
        self._receive()
        data, self._unread = self._unread, b""
        return self._frames.decode(data)


def _numbers(line: bytes) -> list[float] | None:
    cells = _CELLS.split(line.decode("latin-1").strip(" \t\r,;"))
    try:
        return [float(cell.rpartition(":")[2]) for cell in cells]
    except ValueError:
        return None


def _width(data: bytes) -> int | None:
    widths = Counter(len(numbers) for line in data.split(b"\n")[-2 * _SEEN :] if (numbers := _numbers(line)))
    return widths.most_common(1)[0][0] if widths.total() >= _SEEN else None


class SerialLines(_Port):
    """Lines such as ``512``, ``512,0`` or ``emg_uV:31 trigger:0``. A line that begins with # is a marker."""

    def __init__(
        self, address: str, rate: float | None = None, baud: float = 115_200, bits: float | None = None
    ) -> None:
        if not rate:
            raise InputError(
                f"A plain serial device does not state its rate. Add it in Hz: serial:{address},rate=2000"
            )
        super().__init__(address, baud, lambda data: _width(data) is not None)
        width = _width(self._unread) or 1
        self._unread = self._unread.partition(b"\n")[2]  # the port may have opened within a line
        line = next(line for line in self._unread.split(b"\n") if len(_numbers(line) or ()) == width)
        labels = [cell.rpartition(":")[0] for cell in _CELLS.split(line.decode("utf-8", "replace").strip())]
        named = [split_unit(label) for label in (labels + [""] * width)[:width]]
        self.channels = [name or f"channel {number}" for number, (name, _) in enumerate(named, 1)]
        self.mv_per_unit = [MV_PER.get(unit or "") for _, unit in named]
        self.rate_hz, self.bits = rate, int(bits) if bits else None
        self._count = 0

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        return [
            (
                port.device,
                f"{'Serial port' if port.description == 'n/a' else port.description}, read as one line "
                "a sample. Add its rate, as in ,rate=2000",
            )
            for port in list_ports.comports()
        ]

    def read(self) -> tuple[Floats, Markers]:
        self._receive()
        *lines, rest = self._unread.split(b"\n")
        self._unread, width = rest[-_LONGEST_LINE:], len(self.channels)
        rows: list[list[float]] = []
        markers = []
        for line in filter(bytes.strip, lines):
            if line.startswith(b"#"):
                markers.append((self._count + len(rows), line[1:].decode("utf-8", "replace").strip()))
            else:
                numbers = _numbers(line) or []
                rows.append(numbers if len(numbers) == width else [np.nan] * width)
        self._count += len(rows)
        return np.array(rows).reshape(-1, width), markers
