import functools
import operator
import os
import threading
import time

import pytest

from nervetrace.analysis._errors import InputError
from nervetrace.archive._batch.pool import Failure, run_all

# A worker cannot import this file, so each task is a call of the standard library.
call = functools.partial


def test_a_crash_and_an_error_each_cost_one_task():
    tasks = [call(abs, -1), call(os._exit, 9), call(abs, -2), call(int, "x"), call(abs, -3)]
    one, crash, two, error, three = run_all(operator.call, tasks, workers=2)
    assert (one, two, three) == (1, 2, 3)
    assert "crashed" in crash.message
    assert "ValueError" in error.message


def test_a_hang_is_stopped_and_the_rest_go_on():
    hang, after = run_all(operator.call, [call(time.sleep, 600), call(abs, -1)], workers=1, timeout_s=5)
    assert "stopped after 5 s" in hang.message
    assert after == 1


@pytest.mark.parametrize("count", [1, 2])
def test_time_is_counted_by_the_page(count):
    """With one task, it runs in this process."""
    start = "from nervetrace.archive._batch.pool import allow_time; import time\n"
    pages = call(exec, start + "for _ in range(3): allow_time(); time.sleep(1.5)", {})
    warm_up = [call(exec, "", {})] * (count - 1)
    assert list(run_all(operator.call, [*warm_up, pages], workers=1, timeout_s=4))[-1] is None


def test_a_single_task_is_given_up_too():
    done = threading.Event()
    (hang,) = run_all(done.wait, [600], timeout_s=0.1)
    done.set()
    assert "stopped after 0.1 s" in hang.message


def test_workers_are_single_threaded_and_leave_the_parent_as_it_was(monkeypatch):
    monkeypatch.setenv("OMP_NUM_THREADS", "7")
    monkeypatch.delenv("OPENCV_FOR_THREADS_NUM", raising=False)
    assert list(run_all(os.getenv, ["OMP_NUM_THREADS", "OPENCV_FOR_THREADS_NUM"], workers=1)) == ["1", "1"]
    assert (os.getenv("OMP_NUM_THREADS"), os.getenv("OPENCV_FOR_THREADS_NUM")) == ("7", None)


def test_one_task_runs_here_and_keeps_its_message():
    def refuse(name):
        raise InputError(f"{name} is empty.")

    assert list(run_all(refuse, ["a.png"])) == [Failure("a.png is empty.")]
