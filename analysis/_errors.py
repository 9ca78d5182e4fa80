"""The one error that people are meant to read."""


class InputError(ValueError):
    """The input cannot be used. The message names the cause and the remedy."""
