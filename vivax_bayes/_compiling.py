"""How our inner loops are compiled by numba, and how the user is told of the wait.

An *entry point* is called from Python. It is compiled on its first call and kept on disk, so a command
compiles only what it runs, and only once. A *subroutine* is called only from compiled code. Importing this
module loads numba, which takes a third of a second.
"""

import inspect
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import Any

from numba import njit, types
from numba.core import event
from numba.core.caching import FunctionCache
from numba.core.runtime import rtsys
from numba.extending import intrinsic, register_jitable

from vivax_bayes._errors import log_once

FIRST_RUN = (
    "First use: the model's code is being compiled for this computer, which takes some seconds for each "
    "part. The result is kept, so later commands start sooner."
)
_descriptions: dict[Any, str] = {}  # of each entry point


def entry_point(description: str, **options: Any) -> Callable[[Callable[..., Any]], Any]:
    """Return a decorator that compiles a function on its first call, to run without Python's lock.

    Parameters
    ----------
    description
        What the function is, to complete "Compiling ..." on the user's terminal.
    **options
        Further options of `numba.njit`.
    """

    def decorate(function: Callable[..., Any]) -> Any:
        """Return numba's dispatcher for `function`, and keep its description."""
        dispatcher = njit(nogil=True, no_cfunc_wrapper=True, **options)(function)
        dispatcher._cache = _QuickCache(function)
        _descriptions[dispatcher] = description
        return dispatcher

    return decorate


def subroutine(**options: Any) -> Any:
    """Return a decorator for a function that only compiled code calls, given options of `numba.njit`.

    This compiles much sooner than `numba.njit` would. No wrapper is built for Python, and the function is
    not compiled again for each constant that it is passed. To inline it, give ``forceinline=True``, which
    leaves that to LLVM. numba's own ``inline="always"`` repeats the type inference at every call.
    """
    return register_jitable(no_cfunc_wrapper=True, **options)


@intrinsic
def choose(typing_context: Any, condition: Any, if_true: Any, if_false: Any) -> Any:
    """In compiled code, return one of two integers by a `condition` that the processor could not predict.

    LLVM would make a branch of a conditional expression, and each wrong guess costs as much as twenty steps.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> Any:
        """Emit a selection, marked so that it stays one."""
        selection = builder.select(*arguments)
        selection.set_metadata("unpredictable", builder.module.add_metadata([]))
        return selection

    return types.int64(types.boolean, types.int64, types.int64), emit


class _QuickCache(FunctionCache):
    """numba's cache on disk, which loads machine code without first preparing the compiler.

    numba imports its versions of all NumPy's functions, and so SciPy's linear algebra, before it looks in
    the cache. That takes a tenth of a forecast's time, and finished code needs only the runtime for arrays.
    """

    def __init__(self, function: Callable[..., Any]) -> None:
        """Let a `function`'s stored code go stale when its file changes, or one of ours that it imports."""
        super().__init__(function)
        imported = {inspect.getmodule(value) for value in function.__globals__.values()}
        files = [module.__file__ for module in imported if module and module.__name__.startswith(__package__)]
        stamps = [Path(file).stat().st_mtime for file in sorted(filter(None, files))]
        self._cache_file._source_stamp = (self._cache_file._source_stamp, stamps)

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        """Return the stored code for the argument types `sig`, or None if it must be compiled."""
        rtsys.initialize(target_context)
        try:
            return self._load_overload(sig, target_context)
        except Exception:  # a damaged file, or one from a release that had other types
            with suppress(OSError):
                self.flush()
            return None


class _Announcer(event.Listener):
    """Logs each of our entry points as numba starts to compile it. Loading one from disk is no event."""

    def on_start(self, started: Any) -> None:
        """Say why there is a wait, if that is not yet said, and what is being compiled."""
        description = _descriptions.get(started.data["dispatcher"])
        if description:
            log_once(FIRST_RUN)
            log_once(f"Compiling {description}...")

    def on_end(self, ended: Any) -> None:
        """Do nothing, since the next line of output shows that the wait is over."""


event.register("numba:compile", _Announcer())
