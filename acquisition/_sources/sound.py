"""A sound card, through PortAudio."""

import time
from typing import Any

import numpy as np

from nervetrace.acquisition._device import Markers
from nervetrace.acquisition._sources.pace import POLL_S
from nervetrace.analysis import Floats, InputError

_FULL_SCALE = 0.9999
_OVERFLOW_S = 0.02  # the driver does not say how much it lost


def _library() -> Any:
    try:
        import sounddevice
    except OSError as error:
        raise InputError(
            "Sound cards need the PortAudio library. Install it: 'sudo apt install libportaudio2' on Debian "
            "or Ubuntu, or 'conda install portaudio'."
        ) from error
    return sounddevice


class SoundCard:
    def __init__(self, address: str, rate: float | None = None) -> None:
        self._library = library = _library()
        # PortAudio lists the cards only as it starts, so it would never see one that was plugged in again.
        if hasattr(library, "_terminate") and hasattr(library, "_initialize"):  # it has no public way
            library._terminate()
            library._initialize()
        device = int(address) if address.isdecimal() else address or None
        card = library.query_devices(device, "input")
        count = min(card["max_input_channels"], 2)
        self._stream = library.InputStream(rate, device=device, channels=count, dtype="float32", latency=0.1)
        self._stream.start()
        self.rate_hz = float(self._stream.samplerate)
        self.channels = ["left", "right"][:count]
        self.limits = [(-_FULL_SCALE, _FULL_SCALE)] * count

    @staticmethod
    def discover() -> list[tuple[str, str]]:
        cards = [card for card in _library().query_devices() if card["max_input_channels"]]
        names = [card["name"] for card in cards]
        return [
            (
                card["name"] if names.count(card["name"]) == 1 else str(card["index"]),
                f"Sound input {card['name']}, {card['default_samplerate']:g} Hz",
            )
            for card in cards
        ]

    def read(self) -> tuple[Floats, Markers]:
        time.sleep(POLL_S)
        try:
            # Only what is there, so that a stalled card cannot hold the reader.
            samples, overflowed = self._stream.read(min(self._stream.read_available, round(self.rate_hz)))
        except self._library.PortAudioError as error:
            raise OSError(str(error)) from error
        lost = np.full((round(overflowed * _OVERFLOW_S * self.rate_hz), len(self.channels)), np.nan)
        return np.vstack([lost, samples]), []

    def close(self) -> None:
        self._stream.close()
