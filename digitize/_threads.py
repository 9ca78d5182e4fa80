"""Shares the work on one file among the cores, unless a batch has given each of them a file."""

import os
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")

_MOST = 4  # more would only wait for the interpreter, and take memory


def thread_count() -> int:
    """A batch sets this variable in its workers, as the numerical libraries heed it too."""
    asked = os.environ.get("OMP_NUM_THREADS", "")
    return int(asked) if asked.isdecimal() and int(asked) else min(os.cpu_count() or 1, _MOST)


def in_threads(work: Callable[[Item], Result], items: Sequence[Item]) -> Iterator[Result]:
    """Like `map`. OpenCV and the networks let other threads run meanwhile."""
    if (count := min(thread_count(), len(items))) < 2:
        yield from map(work, items)
    else:
        with ThreadPoolExecutor(count) as threads:
            yield from threads.map(work, items)
