"""Runs slow work on a thread of its own, one piece after another, and answers on the window's thread."""

import gc
from collections.abc import Callable
from concurrent.futures import Future, ThreadPoolExecutor
from typing import Any, TypeVar

from qtpy.QtCore import QObject, Qt, Signal

from nervetrace.study import explained

T = TypeVar("T")


class Cancelled(BaseException):
    """Not an Exception, so that no reader takes it for a damaged file."""


class Job:
    def __init__(self, post: Callable[[Callable[[], None]], None]) -> None:
        self.cancelled = False
        self._post = post

    def cancel(self) -> None:
        self.cancelled = True

    def report(self, receiver: Callable[..., Any], *news: Any) -> None:
        """Called by the work, which ends here if it was cancelled."""
        if self.cancelled:
            raise Cancelled
        self._post(lambda: None if self.cancelled else receiver(*news))


class _Collector:
    """Keeps Python's garbage collector off the threads, and is itself called only on the window's.

    A thread that collects a widget holds a lock of Qt's while it waits for the interpreter. The window may
    hold the interpreter while it waits for that lock.
    """

    def __init__(self) -> None:
        self.running: set[Future[None]] = set()
        self._is_paused = False

    def pause(self) -> None:
        self._is_paused |= gc.isenabled()
        gc.disable()

    def catch_up(self) -> None:
        self.running = {future for future in self.running if not future.done()}
        if self._is_paused and self.running:
            gc.collect(0)
        elif self._is_paused:
            self._is_paused = False
            gc.enable()


_collector = _Collector()


class Worker(QObject):
    _posted = Signal(object)

    def __init__(self, failed: Callable[[str], None]) -> None:
        super().__init__()
        self._failed = failed
        self._thread = ThreadPoolExecutor(1)
        self._jobs: dict[Future[None], Job] = {}
        self._posted.connect(self._call, Qt.ConnectionType.QueuedConnection)

    def run(self, work: Callable[[Job], T], done: Callable[[T], Any] = lambda _: None) -> Job:
        job = Job(self._posted.emit)

        def attempt() -> None:
            try:
                try:
                    if not job.cancelled:
                        job.report(done, work(job))
                except Exception as error:
                    job.report(self._failed, explained(error))
            except Cancelled:
                pass

        self._jobs = {future: each for future, each in self._jobs.items() if not future.done()}
        _collector.pause()
        self._jobs[future := self._thread.submit(attempt)] = job
        _collector.running.add(future)
        future.add_done_callback(lambda _: self._posted.emit(lambda: None))  # so that collecting resumes
        return job

    def wait(self) -> None:
        for future in list(self._jobs):
            future.result()

    def cancel(self) -> None:
        for job in self._jobs.values():
            job.cancel()

    def _call(self, answer: Callable[[], None]) -> None:
        _collector.catch_up()
        answer()
