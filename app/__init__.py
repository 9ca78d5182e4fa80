"""Calibrated muscle responses and conduction block from nerve conduction studies.

The public names are those in ``__all__`` here and in `nervetrace.analysis`.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from nervetrace._api import InputError, Studies, Study, read, read_all, sample

__all__ = ["InputError", "Studies", "Study", "read", "read_all", "sample"]


def __getattr__(name: str) -> Any:
    """Load NumPy and the rest only on first use, so that the command line starts at once."""
    if name not in __all__:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from nervetrace import _api

    return getattr(_api, name)


def __dir__() -> list[str]:
    return __all__
