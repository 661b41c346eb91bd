"""Work on another core gives what it would give here."""

import logging
import os
import sys
import threading
import time

import pytest

from vivax_bayes._errors import VivaxWarning, forget_logged, log, log_once, warn
from vivax_bayes._files import atomic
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
        assert result() != os.getpid()
    assert caplog.messages == ["heard"]
    with pytest.warns(VivaxWarning) as caught, on_another_core(lambda: speak(warn)) as result:
        assert result() != os.getpid()
    assert len(caught) == 1


def test_what_is_said_only_once_is_not_repeated_by_a_copy(caplog):
    forget_logged()
    with caplog.at_level(logging.INFO, "vivax_bayes"), on_another_core(lambda: log_once("once")) as result:
        log_once("once")
        result()
    assert caplog.messages == ["once"]


@pytest.mark.parametrize("size", [0, 1, 5])
def test_items_go_to_whichever_core_is_free_and_come_back_in_order(size):
    last_is_done = threading.Event()
    seen = []

    def work(item):
        if item == 0 and size > 1:
            assert last_is_done.wait(60)
        return item, os.getpid() == original

    def watch(item, is_done):
        seen.append((item, is_done))
        if is_done and item == size - 1:
            last_is_done.set()

    original = os.getpid()
    assert map_on_cores(work, range(size), watch) == [(item, item == 0) for item in range(size)]
    assert sorted(seen) == [(item, is_done) for item in range(size) for is_done in (False, True)]


@pytest.mark.parametrize(
    "fail", [lambda: os._exit(1), lambda: 1 / 0, threading.Lock], ids=["dies", "raises", "unpicklable"]
)
def test_items_that_a_copy_fails_to_give_are_done_here(fail):
    begun = threading.Event()

    def work(item):
        if os.getpid() != original:
            return fail()
        assert begun.wait(60)
        return item

    original = os.getpid()
    assert map_on_cores(work, range(4), lambda item, _: item == 1 and begun.set()) == [0, 1, 2, 3]


def test_items_are_done_here_if_no_copy_can_be_made(monkeypatch):
    def refuse():
        raise OSError

    monkeypatch.setattr(os, "fork", refuse)
    assert map_on_cores(lambda item: -item, range(4)) == [0, -1, -2, -3]


def test_an_interruption_stops_the_copies_and_leaves_no_half_written_file(tmp_path):
    def work(item):
        if item == 1:
            with atomic(tmp_path / "file") as scratch:
                scratch.write_text("half")
                time.sleep(600)
        while not any(path.stat().st_size for path in tmp_path.iterdir()):
            time.sleep(0.01)
        raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        map_on_cores(work, [0, 1])
    assert not list(tmp_path.iterdir())


def test_leaving_early_ends_the_copy(monkeypatch):
    children = []
    fork = os.fork
    monkeypatch.setattr(os, "fork", lambda: children.append(fork()) or children[-1])
    with on_another_core(lambda: time.sleep(600)):
        pass
    with pytest.raises(ChildProcessError):
        os.waitpid(children[0], os.WNOHANG)
