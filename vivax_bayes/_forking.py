"""Running work that is partly Python on other cores.

Threads take turns at the interpreter's lock, so they cannot share out a figure or a small fit, and lose a
fifth of their time on a large one. On Linux, forked copies of the process do such work.

A copy's changes to objects are lost, and its result must pickle. Whatever a copy fails to do is done here
instead, so the result, and any error, is the same everywhere.
"""

import sys
import threading
from collections import deque
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager, suppress
from functools import partial
from typing import TypeVar

from vivax_bayes._process_copy import CopyFailed, ProcessCopy
from vivax_bayes._threads import (
    POOL_NAME,
    one_blas_thread,
    parallel_map,
    thread_count,
    threads_at_most,
    threads_for_each,
)

T = TypeVar("T")
R = TypeVar("R")


def can_fork() -> bool:
    """Say whether work would go to a copy: on Linux, with a core to spare, and among our own threads.

    A copy could wait forever for a lock that another thread held. Our idle solvers hold none. A progress
    bar's thread, or one that waits for another copy, holds only the terminal's, to which a copy never writes.
    """
    others = [thread for thread in threading.enumerate() if thread is not threading.current_thread()]
    all_ours = all(each.name.startswith(POOL_NAME) or type(each).__module__ == "rich.live" for each in others)
    return sys.platform == "linux" and thread_count() > 1 and all_ours


@contextmanager
def on_another_core(work: Callable[[], T], threads: int = 1) -> Iterator[Callable[[], T]]:
    """Start `work` beside the block, on so many `threads`, and yield a function that waits for its result.

    Unless we `can_fork`, that function does the work itself.
    """
    if not can_fork():
        yield work
        return

    def result() -> T:
        """Return what the copy sends, or else do the work here."""
        with suppress(CopyFailed):
            return copy.result()
        return work()

    with closing(ProcessCopy([work], threads)) as copy:
        copy.start(0)
        yield result


def map_on_cores(
    work: Callable[[T], R], items: Sequence[T], watch: Callable[[T, bool], None] = lambda *_: None
) -> list[R]:
    """Apply `work` to each item, in a process for each core, and give the results in order.

    This process does the first item, and each takes the next when it is free, so put the longest first.
    Unless we `can_fork`, threads do the same, as in `parallel_map`. ``watch(item, is_done)`` is called here
    as each item starts and ends.
    """

    def do_here(item: T) -> R:
        """Return the result for one item."""
        watch(item, False)
        result = work(item)
        watch(item, True)
        return result

    if len(items) < 2 or not can_fork():
        return parallel_map(do_here, items)
    waiting = deque(range(1, len(items)))
    results: dict[int, R] = {}

    def keep_busy(copy: ProcessCopy[R]) -> None:
        """Hand items to a copy, until there are no more or it fails."""
        with suppress(CopyFailed):
            for index in _take_from(waiting):
                watch(items[index], False)
                copy.start(index)
                results[index] = copy.result()
                watch(items[index], True)
        copy.stop()

    tasks = [partial(work, item) for item in items]
    threads = threads_for_each(len(items))
    with one_blas_thread(), ExitStack() as stack:
        others = min(thread_count(), len(items)) - 1
        copies = [stack.enter_context(closing(ProcessCopy(tasks, threads))) for _ in range(others)]
        pool = stack.enter_context(ThreadPoolExecutor(others, POOL_NAME))
        for copy in copies:
            stack.callback(copy.stop)
        keepers = [pool.submit(keep_busy, copy) for copy in copies]
        with threads_at_most(threads):
            results[0] = do_here(items[0])
            for index in _take_from(waiting):
                results[index] = do_here(items[index])
        for keeper in keepers:
            keeper.result()
    return [results[index] if index in results else do_here(item) for index, item in enumerate(items)]


def _take_from(waiting: deque[int]) -> Iterator[int]:
    """Remove and yield the first index that is `waiting`, for as long as other threads leave any."""
    with suppress(IndexError):
        while True:
            yield waiting.popleft()
