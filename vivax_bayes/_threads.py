"""Spreading a batch of particles, or a few whole tasks, over threads.

The pieces are the same whatever the number of threads, so results are too. The environment
variable ``VIVAX_BAYES_THREADS`` sets that number; the default is every core.
"""

import os
import threading
from collections.abc import Callable, Iterator, Sequence
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache
from typing import Any, TypeVar

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError

PIECE = 256
T = TypeVar("T")
R = TypeVar("R")
_this_thread = threading.local()
_interrupted = threading.Event()
_blas_lock = threading.Lock()
_blas_limits: list[Any] = []


def thread_count() -> int:
    """How many threads or local workers to use."""
    if getattr(_this_thread, "alone", False):
        return 1
    if text := os.environ.get("VIVAX_BAYES_THREADS"):
        if not text.isdecimal() or int(text) < 1:
            raise InputError(f"VIVAX_BAYES_THREADS is '{text}'. Set it to a whole number, 1 or more.")
        return int(text)
    return len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1


@contextmanager
def single_threaded() -> Iterator[None]:
    """Keep all work on the calling thread, for callers that are already one of many."""
    before = getattr(_this_thread, "alone", False)
    _this_thread.alone = True
    try:
        yield
    finally:
        _this_thread.alone = before


@cache
def _pool(threads: int, process: int) -> ThreadPoolExecutor:
    """One pool for each process, since a forked child inherits no threads."""
    return ThreadPoolExecutor(threads, thread_name_prefix=f"vivax-bayes-{process}")


def in_pieces(work: Callable[[slice], Floats], size: int) -> Floats:
    """Apply `work` to consecutive slices of a batch, and join the results along the first axis."""

    def alone(piece: slice) -> Floats:
        with single_threaded():
            return work(piece)

    if _interrupted.is_set():
        raise KeyboardInterrupt
    if size <= PIECE:
        return work(slice(0, size))
    pieces = [slice(start, min(start + PIECE, size)) for start in range(0, size, PIECE)]
    threads = thread_count()
    apply = map if threads == 1 else _pool(threads, os.getpid()).map
    return np.concatenate(list(apply(alone, pieces)))


def side_by_side(work: Callable[[T], R], items: Sequence[T]) -> list[R]:
    """Apply `work` to each item, on as many threads as there are cores. Put the longest first.

    Import beforehand what the work needs: threads that import one library from two ends can fail.
    """
    threads = min(thread_count(), len(items))
    if threads <= 1:
        return list(map(work, items))
    crowded = len(items) >= 2 * thread_count()

    def task(item: T) -> R:
        _this_thread.alone = crowded
        return work(item)

    with one_blas_thread():
        pool = ThreadPoolExecutor(threads)
        try:
            return list(pool.map(task, items))
        except KeyboardInterrupt:
            with _interrupting():
                pool.shutdown(cancel_futures=True)
            raise
        finally:
            pool.shutdown(cancel_futures=True)


@contextmanager
def _interrupting() -> Iterator[None]:
    """Ctrl-C reaches only the main thread, so have the others stop at their next batch."""
    if threading.current_thread() is not threading.main_thread():
        yield
        return
    _interrupted.set()
    try:
        yield
    finally:
        _interrupted.clear()


@contextmanager
def one_blas_thread() -> Iterator[None]:
    """Hold BLAS to one thread: ours use the cores, and sums keep their order.

    Only the first to enter looks for the libraries, since that can deadlock with another thread's import.
    """
    from threadpoolctl import threadpool_limits

    with _blas_lock:
        _blas_limits.append(None if _blas_limits else threadpool_limits(1, "blas"))
    try:
        yield
    finally:
        with _blas_lock:
            if limits := _blas_limits.pop():
                limits.restore_original_limits()
