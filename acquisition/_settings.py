"""The kind of test, gain, polarity and filters that an examiner chooses."""

from dataclasses import dataclass

from nervetrace.acquisition._filters import Filters
from nervetrace.analysis import InputError, Kind, check_positive

POLARITIES = ("auto", "recorded", "flipped")
KINDS = ("motor", "sensory")


@dataclass(frozen=True, kw_only=True)
class Settings:
    gain: float | None = None  # mV at the electrodes for each unit of the device; its own if None
    polarity: str = "auto"
    filters: Filters = Filters()
    kind: Kind = "motor"

    def __post_init__(self) -> None:
        if self.gain is not None:
            check_positive(self.gain, "The gain")
        if self.polarity not in POLARITIES:
            raise InputError(f"The polarity is {self.polarity!r}. Give one of {', '.join(POLARITIES)}.")
        if self.kind not in KINDS:
            raise InputError(f"The kind of test is {self.kind!r}. Give {' or '.join(KINDS)}.")
