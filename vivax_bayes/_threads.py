"""Spreading a batch of particles, or a few whole tasks, over threads.

A batch is cut into the same chunks whatever the number of threads, so the results are the same too. The
environment variable ``VIVAX_BAYES_THREADS`` sets that number; the default is every core.
"""

import os
import sys
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import AbstractContextManager, contextmanager
from functools import cache, lru_cache
from typing import Any, TypeVar

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError

# Particles. Enough that Python's overhead for each chunk is small, and few enough that a run of 1,000 fills
# four threads. Random streams are dealt out by chunk, so another size would give other draws.
CHUNK_SIZE = 256
POOL_NAME = "vivax-bayes"  # how the names of the threads that solve chunks begin

T = TypeVar("T")
R = TypeVar("R")
_thread_state = threading.local()
_interrupted = threading.Event()
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def thread_count() -> int:
    """How many threads or local workers the calling thread may use.

    It is the limit of any `threads_at_most`, or else ``VIVAX_BAYES_THREADS``, or else the number of cores.
    """
    limit: Callable[[], int] | None = getattr(_thread_state, "limit", None)
    if limit:
        return limit()
    setting = os.environ.get("VIVAX_BAYES_THREADS")
    if setting:
        if not setting.isdecimal() or int(setting) < 1:
            raise InputError(f"VIVAX_BAYES_THREADS is '{setting}'. Set it to a whole number, 1 or more.")
        return int(setting)
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


@contextmanager
def threads_at_most(limit: int) -> Iterator[None]:
    """A context in which the calling thread may use only so many threads, as others have the other cores."""
    before = getattr(_thread_state, "limit", None)
    threads = min(limit, thread_count())
    _thread_state.limit = lambda: threads
    try:
        yield
    finally:
        _thread_state.limit = before


def single_threaded() -> AbstractContextManager[None]:
    """A context in which all work stays on the calling thread, for callers that are already one of many."""
    return threads_at_most(1)


@cache
def _pool(threads: int, process_id: int) -> ThreadPoolExecutor:
    """The shared pool of so many threads. Each process has its own, as a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix=f"{POOL_NAME}-{process_id}")


def chunks_of(size: int) -> list[slice]:
    """Cut a batch of `size` members into consecutive chunks of at most `CHUNK_SIZE`."""
    return [slice(start, min(start + CHUNK_SIZE, size)) for start in range(0, size, CHUNK_SIZE)]


def map_chunks(work: Callable[[slice], Floats], size: int) -> Floats:
    """Apply a function to consecutive chunks of a batch, on several threads, and join the results.

    Parameters
    ----------
    work
        Takes a slice of at most `CHUNK_SIZE` members of the batch, and gives an array with a row for each.
    size
        The number of members in the batch.

    Returns
    -------
    Floats
        The rows in order, of shape (size, ...).
    """

    def work_on_one_thread(chunk: slice) -> Floats:
        """The rows for one chunk of the batch, computed without starting more threads."""
        with single_threaded():
            return work(chunk)

    if _interrupted.is_set():
        raise KeyboardInterrupt
    if size <= CHUNK_SIZE:
        return work(slice(0, size))
    threads = thread_count()
    apply = map if threads == 1 else _pool(threads, os.getpid()).map
    return np.concatenate(list(apply(work_on_one_thread, chunks_of(size))))


def threads_for_each(tasks: int) -> int:
    """How many threads each of so many tasks side by side may use: more than one only if cores would idle."""
    return 1 if tasks >= 2 * thread_count() else thread_count()


def parallel_map(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to each item, on as many threads as there are cores, and give the results in order.

    Put the longest task first. Import beforehand what the work needs, since two threads that import one
    library at once can fail.
    """
    cores = thread_count()
    threads = min(cores, len(items))
    if threads <= 1:
        return list(map(work, items))
    at_first = threads_for_each(len(items))
    finished: list[T] = []

    def run_task(item: T) -> R:
        """The result of `work` for one item. The last tasks may use the cores that the others have left."""
        _thread_state.limit = lambda: cores if len(items) - len(finished) < cores else at_first
        result = work(item)
        finished.append(item)
        return result

    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            return list(pool.map(run_task, items))
        except KeyboardInterrupt:
            with _interrupt_other_threads():
                pool.shutdown(cancel_futures=True)
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupt_other_threads() -> Iterator[None]:
    """A context in which other threads raise KeyboardInterrupt at their next call of `map_chunks`.

    Ctrl-C reaches only the main thread, which passes it on in this way. On any other thread it does nothing.
    """
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _interrupted.set()
    try:
        yield
    finally:
        _interrupted.clear()


@lru_cache(maxsize=1)
def _libraries(imported_modules: int) -> Any:
    """Find the loaded libraries that have threads. That is slow, so is done again only after more imports."""
    from threadpoolctl import ThreadpoolController

    return ThreadpoolController()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """A context that holds BLAS to one thread, so that our threads have the cores and sums keep their order.

    Contexts may overlap, and the limit lasts until the last one ends. Only the first looks for the
    libraries, since that can deadlock with another thread's import.
    """
    with _blas_lock:
        limits = None if _blas_limits else _libraries(len(sys.modules)).limit(limits=1, user_api="blas")
        _blas_limits.append(limits)
    try:
        yield
    finally:
        with _blas_lock:
            limits = _blas_limits.pop()
            if limits:
                limits.restore_original_limits()
