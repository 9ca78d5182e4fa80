"""A serial port, and any device on it that prints a line a sample."""

import re
import time
from collections import Counter

import numpy as np
import serial
from serial.tools import list_ports

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.pace import POLL_S
from nervetrace.acquisition._tables.units import MV_PER, split_unit
from nervetrace.analysis import Floats, InputError

_FIRST_DATA_S = 5.0  # an Arduino restarts when its port is opened
SEEN = 100  # frames or lines from which the layout is learnt
_LONGEST_LINE = 4096
_CELLS = re.compile(r"[\s,;]+")


class Port:
    rate_is_assumed = True  # so the recorder checks it against the clock

    def __init__(self, address: str, baud: float) -> None:
        if not address:
            raise InputError("Name the port, as in spikerbox:COM3. 'nervetrace devices' lists the ports.")
        self._port = serial.Serial(address, int(baud), timeout=0, write_timeout=1, exclusive=True)
        self._unread = b""
        try:
            if hasattr(self._port, "set_buffer_size"):  # Windows holds only 4 kB unless asked
                self._port.set_buffer_size(1 << 20)
            heard, deadline = False, time.monotonic() + _FIRST_DATA_S
            while not self._is_understood():
                if time.monotonic() > deadline:
                    fault = "nothing that can be read" if heard else "nothing"
                    raise InputError(
                        f"{address} sends {fault} at {baud:g} baud. Check that it is switched on and is of "
                        "this kind, or give its speed by adding, for example, ,baud=222222"
                    )
                self._receive()
                heard |= bool(self._unread)
        except BaseException:
            self.close()
            raise

    def _is_understood(self) -> bool:
        """Whether enough has arrived to know its layout."""
        raise NotImplementedError

    def _receive(self) -> None:
        time.sleep(POLL_S)
        while len(self._unread) < 1 << 20 and (more := self._port.read(1 << 16)):
            self._unread += more
            if len(more) < 1024:
                break

    def close(self) -> None:
        self._port.close()


def _numbers(line: bytes) -> list[float] | None:
    cells = _CELLS.split(line.decode("latin-1").strip(" \t\r,;"))
    try:
        return [float(cell.rpartition(":")[2]) for cell in cells]
    except ValueError:
        return None


def _width(data: bytes) -> int | None:
    widths = Counter(len(numbers) for line in data.split(b"\n")[-2 * SEEN :] if (numbers := _numbers(line)))
    return widths.most_common(1)[0][0] if widths.total() >= SEEN else None


class SerialLines(Port):
    """Lines such as ``512``, ``512,0`` or ``emg_uV:31 trigger:0``. A line that begins with # is a marker."""

    def __init__(
        self, address: str, rate: float | None = None, baud: float = 115_200, bits: float | None = None
    ) -> None:
        if not rate:
            raise InputError(
                f"A plain serial device does not state its rate. Add it in Hz: serial:{address},rate=2000"
            )
        super().__init__(address, baud)
        width = _width(self._unread) or 1
        self._unread = self._unread.partition(b"\n")[2]  # the port may have opened within a line
        line = next(line for line in self._unread.split(b"\n") if len(_numbers(line) or ()) == width)
        labels = [cell.rpartition(":")[0] for cell in _CELLS.split(line.decode("utf-8", "replace").strip())]
        named = [split_unit(label) for label in (labels + [""] * width)[:width]]
        self.channels = [name or f"channel {number}" for number, (name, _) in enumerate(named, 1)]
        self.mv_per_unit = [MV_PER.get(unit or "") for _, unit in named]
        self.rate_hz, self.bits = rate, int(bits) if bits else None
        self._count = 0

    def _is_understood(self) -> bool:
        return _width(self._unread) is not None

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
