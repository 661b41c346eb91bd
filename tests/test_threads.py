import os
import signal
import threading
import time

import numpy as np
import pytest
from threadpoolctl import threadpool_info, threadpool_limits

from vivax_bayes._threads import map_chunks, one_blas_thread, parallel_map, thread_count


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "2")


def test_tasks_run_together_and_come_back_in_order():
    meeting = threading.Barrier(2, timeout=30)
    assert parallel_map(lambda x: (meeting.wait(), x)[1], "abcd") == list("abcd")


def test_tasks_use_threads_of_their_own_only_while_cores_would_idle():
    assert parallel_map(lambda _: thread_count(), range(3)) == [2] * 3
    meeting = threading.Barrier(2, timeout=60)
    assert parallel_map(lambda _: (meeting.wait(), thread_count(), meeting.wait())[1], range(4))[:2] == [1, 1]


def test_the_last_task_may_use_the_cores_that_the_others_have_left():
    def threads_at_the_end(task):
        deadline = time.monotonic() + 60
        while task == 0 and thread_count() == 1 and time.monotonic() < deadline:
            time.sleep(0.01)
        return thread_count()

    assert parallel_map(threads_at_the_end, range(4)) == [2, 1, 1, 1]
    assert thread_count() == 2


@pytest.mark.skipif(os.name != "posix", reason="it sends itself a signal")
def test_ctrl_c_stops_every_task_and_the_next_call_works():
    finished = []
    meeting = threading.Barrier(2, timeout=30)

    def long(at):
        if meeting.wait() == 0:
            time.sleep(0.1)
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        for _ in range(1000):
            map_chunks(lambda piece: time.sleep(0.01), 1)
        finished.append(at)

    before = signal.signal(signal.SIGINT, signal.default_int_handler)
    with pytest.raises(KeyboardInterrupt):
        parallel_map(long, range(4))
    signal.signal(signal.SIGINT, before)
    assert (finished, map_chunks(lambda piece: np.ones(1), 1)) == ([], 1)


def test_blas_is_held_until_the_last_holder_leaves():
    def threads():
        return {each["num_threads"] for each in threadpool_info() if each["user_api"] == "blas"}

    with threadpool_limits(2, "blas"):
        before = threads()
        first = one_blas_thread()
        second = one_blas_thread()
        first.__enter__(), second.__enter__(), first.__exit__(None, None, None)
        assert threads() <= {1}
        second.__exit__(None, None, None)
        assert threads() == before
