"""The errors that people are meant to read."""

import math


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""


class WriteError(InputError):
    """The call was right, but a result could not be saved."""


def check_positive(value: float, what: str) -> float:
    if not (math.isfinite(value) and value > 0):
        raise InputError(f"{what} is {value:g}. Give a number above zero.")
    return float(value)
