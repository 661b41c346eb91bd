"""Running work that is mostly Python on other cores.

Threads cannot share out work that holds the interpreter's lock, as a small fit or a figure does. On Linux a
forked copy of the process can, and it starts at once with everything that the work needs.
"""

import ctypes
import logging
import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, contextmanager, suppress
from typing import Any, NoReturn, TypeVar

from vivax_bayes._errors import log
from vivax_bayes._threads import POOL_NAME, single_threaded, thread_count, threads_at_most

T = TypeVar("T")
R = TypeVar("R")


def can_fork() -> bool:
    """Say whether `on_another_core` would use one: on Linux, with a core to spare, and among our own threads.

    A copy could wait forever for a lock that another thread held. Our idle solvers hold none, and a progress
    bar's thread only those of the terminal, to which a copy never writes.
    """
    others = [thread for thread in threading.enumerate() if thread is not threading.current_thread()]
    all_ours = all(each.name.startswith(POOL_NAME) or type(each).__module__ == "rich.live" for each in others)
    return sys.platform == "linux" and thread_count() > 1 and all_ours


def map_on_cores(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to some items, dealt out in turn to a process on each core, and list the results.

    The work is as for `on_another_core`. Where that cannot fork, the items are done here one by one.
    """
    cores = max(min(thread_count(), len(items)), 1)
    results: list[Any] = [None] * len(items)

    def share_of(core: int) -> Callable[[], list[R]]:
        """Return the function that does the items of the core with this number."""
        return lambda: [work(item) for item in items[core::cores]]

    with ExitStack() as stack:
        waits = [stack.enter_context(on_another_core(share_of(core))) for core in range(1, cores)]
        with single_threaded():
            for core, wait in enumerate([share_of(0), *waits]):
                results[core::cores] = wait()
    return results


@contextmanager
def on_another_core(work: Callable[[], T], threads: int = 1) -> Iterator[Callable[[], T]]:
    """Start `work` beside the block, and yield a function that waits for its result.

    The work may use so many `threads`. It must change nothing, and its result must pickle. Unless we
    `can_fork`, or if the copy fails or has anything to say, that function does the work itself. So the
    result, and any error or message, is the same everywhere.
    """
    if not can_fork():
        yield work
        return
    _release_free_memory()
    reader, writer = os.pipe()
    try:
        # Python warns of a fork while threads exist. `can_fork` says why ours do no harm.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:  # no memory or process to spare
        child = None
    if child == 0:
        os.close(reader)
        _work_and_exit(work, threads, writer)
    os.close(writer)

    def result() -> T:
        """Return what the copy sends, or else do the work here."""
        try:
            sent: T = pickle.loads(pipe.read())
        except (EOFError, pickle.UnpicklingError):
            return work()
        return sent

    with os.fdopen(reader, "rb") as pipe:
        try:
            yield result
        finally:
            if child is not None:
                with suppress(ProcessLookupError, ChildProcessError):
                    os.kill(child, signal.SIGKILL)
                    os.waitpid(child, 0)


def _release_free_memory() -> None:
    """Give the system back the memory that is no longer in use, or else each process would keep a copy."""
    with suppress(AttributeError):  # only the GNU C library has this, and only it holds on to so much
        ctypes.CDLL(None).malloc_trim(0)


class _GiveUp(logging.Handler):
    """Ends a copy that has something to log, so that the original does the work and says it."""

    def emit(self, record: logging.LogRecord) -> None:
        """End the process."""
        os._exit(0)


def _work_and_exit(work: Callable[[], object], threads: int, writer: int) -> NoReturn:
    """In the copy, send the result of `work` down a pipe, and end without any of the original's clean-up."""
    try:
        log.handlers = [_GiveUp()]
        warnings.showwarning = lambda *_arguments, **_keywords: os._exit(0)
        with threads_at_most(threads), os.fdopen(writer, "wb") as pipe:
            pipe.write(pickle.dumps(work()))
    finally:
        os._exit(0)
