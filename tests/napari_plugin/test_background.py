"""Work on another thread."""

import gc

from nervetrace.napari_plugin._background import Worker


def test_garbage_is_not_collected_on_a_thread_where_it_could_lock_the_window(qtbot):
    answers = []
    worker = Worker(answers.append)
    worker.run(lambda _: gc.isenabled(), answers.append)
    qtbot.waitUntil(lambda: answers == [False] and gc.isenabled(), timeout=30_000)
