"""The gain, polarity and filters that an examiner chooses."""

from dataclasses import dataclass

from nervetrace.acquisition._filters import Filters
from nervetrace.analysis import InputError, check_positive

POLARITIES = ("auto", "recorded", "flipped")


@dataclass(frozen=True, kw_only=True)
class Settings:
    gain: float | None = None  # mV at the electrodes for each unit of the device; its own if None
    polarity: str = "auto"
    filters: Filters = Filters()

    def __post_init__(self) -> None:
        if self.gain is not None:
            check_positive(self.gain, "The gain")
        if self.polarity not in POLARITIES:
            raise InputError(f"The polarity is {self.polarity!r}. Give one of {', '.join(POLARITIES)}.")
