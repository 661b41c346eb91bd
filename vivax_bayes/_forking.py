"""Running a piece of pure Python on another core.

Threads cannot share out work that holds the interpreter's lock, as drawing figures does. On Linux a forked
copy of the process can, and it starts at once with everything that the work needs.
"""

import os
import pickle
import signal
import sys
import threading
import warnings
from collections.abc import Callable, Iterator
from contextlib import contextmanager, suppress
from typing import NoReturn, TypeVar

from vivax_bayes._threads import POOL_NAME, single_threaded, thread_count

T = TypeVar("T")


@contextmanager
def on_another_core(work: Callable[[], T]) -> Iterator[Callable[[], T]]:
    """Start `work` beside the block, and yield a function that waits for its result.

    The work must change nothing, and its result must pickle. Off Linux, on one thread, beside another
    program's threads, or if the copy fails in any way, that function does the work itself. So the result, and
    any error, is the same everywhere.
    """
    if sys.platform != "linux" or thread_count() == 1 or not _is_alone():
        yield work
        return
    reader, writer = os.pipe()
    try:
        # Python warns of a fork while threads exist. Ours are idle, so they hold no lock.
        with warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            child = os.fork()
    except OSError:  # no memory or process to spare
        child = None
    if child == 0:
        os.close(reader)
        _work_and_exit(work, writer)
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


def _is_alone() -> bool:
    """Return whether every other thread is one of our idle solvers. A copy could wait forever on another."""
    others = [thread for thread in threading.enumerate() if thread is not threading.current_thread()]
    return all(thread.name.startswith(POOL_NAME) for thread in others)


def _work_and_exit(work: Callable[[], object], writer: int) -> NoReturn:
    """In the copy, send the result of `work` down a pipe, and end without any of the original's clean-up."""
    try:
        with single_threaded(), os.fdopen(writer, "wb") as pipe:
            pipe.write(pickle.dumps(work()))
    finally:
        os._exit(0)
