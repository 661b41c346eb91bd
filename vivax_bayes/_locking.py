"""One command at a time in a folder of results.

An update reads the folder, works for many seconds, and writes it. Two at once would each write back what
they had read, and the counts of one would be lost. So a command holds the folder's lock from its first read
to its last write, and another waits its turn. The system frees the lock when a process dies, so the empty
lock file that stays in the folder never blocks anyone.
"""

import functools
import inspect
import os
import threading
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from pathlib import Path
from typing import ParamSpec, TypeVar

from vivax_bayes._errors import InputError, log
from vivax_bayes._refusals import CLOSE_IT, retry
from vivax_bayes._transaction import finish_replacement, is_replacement_unfinished

P = ParamSpec("P")
T = TypeVar("T")

LOCK_FILE = ".vivax-bayes.lock"
_RESULT_FILES = (LOCK_FILE, "fit.nc", "joint.nc")  # any of these marks a folder as one of ours
_LONGEST_WAIT = 1800  # seconds; far longer than any `run`, so the other command has probably hung
_thread_state = threading.local()


@contextmanager
def hold_folder(folder: Path, *, writing: bool) -> Iterator[None]:
    """A context in which a folder of results is whole, and no other command changes it.

    It waits for any command that holds the folder, and then finishes any replacement of the folder's files
    that was cut short. A thread that already holds the folder may hold it again.

    Parameters
    ----------
    folder
        The folder. For writing, it is made if need be.
    writing
        Whether the caller will change it. A reader leaves no lock file where there was none, and can read
        a folder in which it may not write.
    """
    held = vars(_thread_state).setdefault("folders", set())
    resolved = folder.resolve()
    may_be_changing = writing or (folder / LOCK_FILE).exists() or is_replacement_unfinished(folder)
    if resolved in held or not may_be_changing:
        yield
        return
    with ExitStack() as cleanup:
        try:
            cleanup.callback(_acquire_lock(folder))
            cleanup.callback(_delete_lone_lock_file, folder)
        except OSError as error:
            if writing:
                raise InputError(
                    f"Cannot write in {folder}: {error.strerror or error}. Choose a folder that you can "
                    "write to. Nothing was changed."
                ) from error
        held.add(resolved)
        cleanup.callback(held.discard, resolved)
        finish_replacement(folder)
        yield


def finish_folder_of(file: Path) -> None:
    """Before one file is read, finish any replacement of its folder's files that was cut short."""
    with suppress(PermissionError):  # a folder that we may not list is none that we write
        if is_replacement_unfinished(file.parent):
            with hold_folder(file.parent, writing=False):
                pass


def _holds_results(folder: Path) -> bool:
    """Whether a folder is one that `run` or a joint fit has written in, going by the names of its files."""
    return any((folder / name).is_file() for name in _RESULT_FILES)


def holds_folder(
    argument: str, *, writing: bool, create: bool = False
) -> Callable[[Callable[P, T]], Callable[P, T]]:
    """A decorator that runs a function inside `hold_folder`, and reports file errors as `InputError`.

    Parameters
    ----------
    argument
        The name of the function's parameter that gives the folder. If its value is None, nothing is held.
    writing
        Whether the function changes the folder.
    create
        Whether it makes a new folder of results. If not, a path that is no such folder is not touched, and
        is left for the function to refuse.
    """

    def decorate(function: Callable[P, T]) -> Callable[P, T]:
        """Wrap `function` so that it holds the folder named by one of its arguments."""
        signature = inspect.signature(function)

        @functools.wraps(function)
        def call_with_folder_held(*args: P.args, **kwargs: P.kwargs) -> T:
            """Call the wrapped function with these arguments while no other command can change its folder."""
            arguments = signature.bind(*args, **kwargs)
            arguments.apply_defaults()
            if arguments.arguments[argument] is None:
                return function(*args, **kwargs)
            folder = Path(arguments.arguments[argument])
            with (
                _explain_file_errors(),
                hold_folder(folder, writing=writing and (create or _holds_results(folder))),
            ):
                return function(*args, **kwargs)

        return call_with_folder_held

    return decorate


def _acquire_lock(folder: Path) -> Callable[[], None]:
    """Take a folder's lock, waiting for it if another command has it, and give the function that frees it."""
    from filelock import FileLock, Timeout

    path = folder / LOCK_FILE
    retry(lambda: folder.mkdir(parents=True, exist_ok=True))
    lock = FileLock(path)
    try:
        retry(lambda: lock.acquire(timeout=0))
    except Timeout:
        log.info("Another command is using %s. Waiting for it to finish.", folder)
        try:
            lock.acquire(timeout=_LONGEST_WAIT)
        except Timeout as error:
            raise InputError(
                f"Another command has been using {folder} for {_LONGEST_WAIT // 60} minutes. Let it finish "
                "or stop it, and then repeat this one. Nothing was changed."
            ) from error
    return lock.release


def _delete_lone_lock_file(folder: Path) -> None:
    """Delete a folder's lock file if the folder holds nothing else, as after a first run that was refused."""
    with suppress(OSError):
        if os.listdir(folder) == [LOCK_FILE]:  # noqa: PTH208
            (folder / LOCK_FILE).unlink()


@contextmanager
def _explain_file_errors() -> Iterator[None]:
    """A context that turns the system's refusal to read or write some file into an `InputError`."""
    try:
        yield
    except OSError as error:
        if error.filename is None:
            raise
        raise InputError(
            f"Cannot use {error.filename}: {error.strerror}. {CLOSE_IT}, and repeat the command."
        ) from error
