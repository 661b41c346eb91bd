"""Settings for a whole process that is ours: a command, or a local worker. A user's own program gets none."""

import atexit
import gc
import os
import signal

# Allocations between garbage collections. Python's default would have the collector walk the libraries'
# objects again and again as they load; a higher threshold holds garbage for longer.
_GC_THRESHOLD = 200_000


def prepare_process() -> None:
    """Make a process start and end fast: collect garbage seldom and not at exit, and start no BLAS threads.

    Our matrices are small and our own threads fill the cores, so OpenBLAS's would only spin.
    """
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)


def prepare_worker() -> None:
    """Set up a local worker. Ctrl-C reaches every process, and it leaves that for its parent to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    prepare_process()
