"""Progress on standard error: a line that rewrites itself in a terminal, or one now and then in a log."""

import sys
import time
from collections.abc import Iterable, Iterator
from typing import TypeVar

T = TypeVar("T")

_BAR = 24
_LOG_EVERY_S = 10


def with_progress(items: Iterable[T], total: int) -> Iterator[T]:
    """The line is wiped before each item is handed over, so the caller may print."""
    live, start = total > 1 and sys.stderr.isatty(), time.monotonic()
    logged, line = start, _line(0, total, 0) * live
    _show(line)
    for done, item in enumerate(items, 1):
        _show(" " * len(line))
        yield item
        now = time.monotonic()
        line = _line(done, total, now - start) * (live and done < total)
        _show(line)
        if total > 1 and not live and (done in (1, total) or now - logged > _LOG_EVERY_S):
            print(_line(done, total, now - start), file=sys.stderr, flush=True)
            logged = now


def _show(line: str) -> None:
    if line:
        print(line, end="\r", file=sys.stderr, flush=True)


def _line(done: int, total: int, spent_s: float) -> str:
    line = f"[{'#' * (_BAR * done // total):-<{_BAR}}] {done} of {total} files"
    if not 5 <= done < total:  # the first few bear the cost of starting
        return line
    left_s = spent_s / done * (total - done)
    return f"{line}, about {f'{left_s / 60:.0f} min' if left_s > 90 else f'{left_s:.0f} s'} left"
