"""Settings for a whole process that is ours: a command, or a local worker. A user's own program gets none."""

import atexit
import gc
import signal

# Allocations between garbage collections. Python's default would have the collector walk the libraries'
# objects again and again as they load; a higher threshold holds garbage for longer.
_GC_THRESHOLD = 200_000


def reduce_garbage_collection() -> None:
    """Make Python's garbage collector run seldom, and not at exit, so that a process starts and ends fast."""
    gc.set_threshold(_GC_THRESHOLD)
    atexit.register(gc.freeze)


def prepare_worker() -> None:
    """Set up a local worker. Ctrl-C reaches every process, and it leaves that for its parent to answer."""
    signal.signal(signal.SIGINT, signal.SIG_IGN)
    reduce_garbage_collection()
