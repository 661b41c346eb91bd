"""Spreading a batch of particles over threads.

The pieces are the same whatever the number of threads, so results are too. The environment
variable ``VIVAX_BAYES_THREADS`` sets that number; the default is every core.
"""

import os
import threading
from collections.abc import Callable, Iterator
from concurrent.futures import ThreadPoolExecutor
from contextlib import contextmanager
from functools import cache

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError

PIECE = 256
_this_thread = threading.local()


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

    if size <= PIECE:
        return work(slice(0, size))
    pieces = [slice(start, min(start + PIECE, size)) for start in range(0, size, PIECE)]
    threads = thread_count()
    apply = map if threads == 1 else _pool(threads, os.getpid()).map
    return np.concatenate(list(apply(alone, pieces)))
