"""Worker processes, any of which may crash or hang without stopping the others.

The standard pools cannot do that: one dead worker breaks them, and they cannot stop a single task.
"""

import multiprocessing
import os
import queue
import signal
import sys
import threading
import time
from collections.abc import Callable, Generator, Iterator, Sequence
from contextlib import contextmanager, suppress
from dataclasses import dataclass
from multiprocessing.connection import wait
from types import ModuleType
from typing import Any, TypeVar

Task = TypeVar("Task")
Result = TypeVar("Result")

TIMEOUT_S = 120.0  # for each page, which takes seconds at most
# The workers fill the cores, so threads inside a library would only compete with them.
_ONE_THREAD = (
    "OMP_NUM_THREADS",
    "OPENBLAS_NUM_THREADS",
    "MKL_NUM_THREADS",
    "VECLIB_MAXIMUM_THREADS",
    "OPENCV_FOR_THREADS_NUM",
    "MALLOC_ARENA_MAX",
)
_MOST_WORKERS = 60  # Windows cannot wait for more
_POLL_S = 1.0


@dataclass(frozen=True)
class Failure:
    """Why a task gave no result."""

    message: str


@dataclass(frozen=True)
class _Alive:
    pages: int


_here = threading.local()  # `tell` passes word from a task to whoever times it


def allow_time(pages: int = 1) -> None:
    """Called by a task: start its clock again, with the time for so many pages."""
    if tell := getattr(_here, "tell", None):
        tell(_Alive(max(pages, 1)))


def run_all(
    function: Callable[[Task], Result],
    tasks: Sequence[Task],
    *,
    workers: int | None = None,
    timeout_s: float = TIMEOUT_S,
) -> Generator[Result | Failure, None, None]:
    """Yield each task's result, in order. A single task runs in this process, which saves starting one."""
    if len(tasks) == 1:
        yield _run_here(function, tasks[0], timeout_s)
        return
    crew = [_Worker(function) for _ in range(min(workers or _cores(), len(tasks), _MOST_WORKERS))]
    waiting = enumerate(tasks)
    finished: dict[int, Result | Failure] = {}

    def hand_out() -> None:
        for worker in crew:
            if worker.index is None and (task := next(waiting, None)):
                worker.give(*task)

    try:
        hand_out()
        for index in range(len(tasks)):
            while index not in finished:
                finished.update(_collect([worker for worker in crew if worker.index is not None], timeout_s))
                hand_out()
            yield finished.pop(index)
    finally:
        for worker in crew:
            worker.stop()


def _run_here(function: Callable[[Task], Result], task: Task, timeout_s: float) -> Result | Failure:
    """On a thread, which cannot be stopped but can be given up. The command then ends without it."""
    said: queue.SimpleQueue[Any] = queue.SimpleQueue()

    def work() -> None:
        _here.tell = said.put
        said.put(_attempt(function, task))

    thread = threading.Thread(target=work, name="nervetrace task", daemon=True)
    thread.start()
    left_s = timeout_s
    while left_s > 0:
        try:
            word = said.get(timeout=min(left_s, _POLL_S))
        except queue.Empty:
            left_s -= _POLL_S  # not by the clock, as a computer that slept has not hung
            continue
        if not isinstance(word, _Alive):
            thread.join()
            return word
        left_s = timeout_s * word.pages
    return _too_slow(timeout_s)


def _too_slow(timeout_s: float) -> Failure:
    return Failure(
        f"Reading this file was stopped after {timeout_s:g} s on one page. Save it anew, or pass a longer "
        "--timeout."
    )


def _cores() -> int:
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


class _Worker:
    """A process that starts when it is first needed, and again after it is lost."""

    def __init__(self, function: Callable[[Any], Any]) -> None:
        self.index: int | None = None  # of the task in hand
        self.busy_s = 0.0
        self.pipe: Any = None
        self._function = function
        self._process: Any = None

    def give(self, index: int, task: object) -> None:
        if self._process is None or not self._process.is_alive():
            self.stop()
            context = multiprocessing.get_context("spawn")
            self.pipe, far_end = context.Pipe()
            process = context.Process(target=_serve, args=(self._function, far_end), daemon=True)
            with _single_threaded(), _without_script():
                process.start()
            self._process = process
            far_end.close()
        self.index, self.busy_s = index, 0.0
        with suppress(OSError):  # if it has died this instant, `take` will say so
            self.pipe.send(task)

    def take(self) -> Any:
        try:
            return self.pipe.recv()
        except (EOFError, OSError):
            self.stop()
            return Failure(
                "Reading this file crashed, or ran out of memory. Run the command again, with fewer --jobs; "
                "if it fails again, save the file anew."
            )

    def stop(self) -> None:
        if self._process is not None:
            self._process.kill()
            self._process.join()
            self.pipe.close()
            self._process = None


def _collect(busy: list[_Worker], timeout_s: float) -> Iterator[tuple[int, Any]]:
    start = time.monotonic()
    ready = wait([worker.pipe for worker in busy], min(_POLL_S, timeout_s))
    waited_s = min(time.monotonic() - start, 2 * _POLL_S)  # a computer that slept has not hung
    for worker in busy:
        worker.busy_s += waited_s
        if worker.pipe in ready:
            result = worker.take()
            if isinstance(result, _Alive):
                worker.busy_s = (1 - result.pages) * timeout_s
                continue
        elif worker.busy_s > timeout_s:
            worker.stop()
            result = _too_slow(timeout_s)
        else:
            continue
        index, worker.index = worker.index, None
        assert index is not None
        yield index, result


@contextmanager
def _single_threaded() -> Iterator[None]:
    """Libraries read these as they load, which can be before any of our code runs in a worker."""
    before = {name: os.environ[name] for name in _ONE_THREAD if name in os.environ}
    os.environ.update(dict.fromkeys(_ONE_THREAD, "1"))
    try:
        yield
    finally:
        for name in _ONE_THREAD:
            del os.environ[name]
        os.environ.update(before)


@contextmanager
def _without_script() -> Iterator[None]:
    """A new worker would run the user's script again, unless that guards itself with `__name__`."""
    script, sys.modules["__main__"] = sys.modules["__main__"], ModuleType("__main__")
    try:
        yield
    finally:
        sys.modules["__main__"] = script


def _serve(function: Callable[[Any], Any], pipe: Any) -> None:
    signal.signal(signal.SIGINT, signal.SIG_IGN)  # the parent answers Ctrl+C
    with suppress(OSError):
        os.dup2(2, 1)  # standard output is the parent's, and may hold JSON
    threading.Thread(target=_end_with_parent, daemon=True).start()
    _here.tell = pipe.send
    with suppress(EOFError, OSError):
        while True:
            pipe.send(_attempt(function, pipe.recv()))


def _end_with_parent() -> None:
    if parent := multiprocessing.parent_process():
        parent.join()
        os._exit(1)


def _attempt(function: Callable[[Task], Result], task: Task) -> Result | Failure:
    try:
        return function(task)
    except Exception as error:  # a fault of ours must cost one file, not the run
        from nervetrace.study import explained

        return Failure(explained(error))
