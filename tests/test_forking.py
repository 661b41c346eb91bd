"""Work on another core gives what it would give here."""

import logging
import os
import sys
import threading
import time

import pytest

from vivax_bayes._errors import VivaxWarning, log, warn
from vivax_bayes._forking import map_on_cores, on_another_core

pytestmark = pytest.mark.skipif(sys.platform != "linux", reason="only Linux forks")


@pytest.fixture(autouse=True)
def _two_threads(monkeypatch):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", "2")
    monkeypatch.setattr(threading, "enumerate", lambda: [threading.current_thread()])


@pytest.mark.parametrize(("threads", "is_elsewhere"), [("2", True), ("1", False)])
def test_a_large_result_comes_back_whole(monkeypatch, threads, is_elsewhere):
    monkeypatch.setenv("VIVAX_BAYES_THREADS", threads)
    with on_another_core(lambda: (os.getpid(), "가" * 10**6)) as result:
        process, text = result()
    assert (process != os.getpid(), text) == (is_elsewhere, "가" * 10**6)


def test_nothing_is_forked_beside_another_programs_threads(monkeypatch):
    monkeypatch.setattr(threading, "enumerate", lambda: [threading.current_thread(), threading.Thread()])
    with on_another_core(os.getpid) as result:
        assert result() == os.getpid()


def test_an_error_is_raised_here():
    with on_another_core(lambda: 1 / 0) as result, pytest.raises(ZeroDivisionError):
        result()


def test_work_is_done_here_if_the_copy_dies():
    original = os.getpid()
    with on_another_core(lambda: "done" if os.getpid() == original else os._exit(1)) as result:
        assert result() == "done"


def test_a_warning_and_a_message_are_given_here_and_once(caplog):
    def speak(how):
        how("heard")
        return os.getpid()

    with caplog.at_level(logging.INFO, "vivax_bayes"), on_another_core(lambda: speak(log.info)) as result:
        assert result() == os.getpid()
    assert caplog.messages == ["heard"]
    with pytest.warns(VivaxWarning) as caught, on_another_core(lambda: speak(warn)) as result:
        assert result() == os.getpid()
    assert len(caught) == 1


@pytest.mark.parametrize("size", [0, 1, 5])
def test_items_are_shared_among_cores_and_come_back_in_order(size):
    results = map_on_cores(lambda item: (item, os.getpid()), range(size))
    assert [item for item, _ in results] == list(range(size))
    assert len({process for _, process in results}) == min(size, 2)


def test_leaving_early_ends_the_copy(monkeypatch):
    children = []
    fork = os.fork
    monkeypatch.setattr(os, "fork", lambda: children.append(fork()) or children[-1])
    with on_another_core(lambda: time.sleep(600)):
        pass
    with pytest.raises(ChildProcessError):
        os.waitpid(children[0], os.WNOHANG)
