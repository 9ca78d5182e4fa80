"""Ranks and runs in the short arrays that cut across ink. NumPy's general forms take ten times as long."""

from typing import Any

import numpy as np
from numpy.typing import NDArray


def quantile(values: NDArray[Any], share: float = 0.5, axis: int = 0) -> Any:
    """The nearest rank."""
    return np.sort(values, axis=axis).take(round(share * (values.shape[axis] - 1)), axis=axis)


def runs(mask: NDArray[np.bool_]) -> NDArray[np.intp]:
    """The first and last index of each run of true values."""
    padded = np.concatenate([[False], mask, [False]])
    return np.flatnonzero(padded[1:] != padded[:-1]).reshape(-1, 2) - (0, 1)
