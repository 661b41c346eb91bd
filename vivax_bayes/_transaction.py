"""Replacing several files of a folder atomically, and leaving its other files alone.

The new files are first written to a staging folder. On Linux a stand-in for the folder, made of hard links
and holding the new files, then trades places with it in one system call; the real folder is brought up to
date out of sight, and traded back. Where that cannot be done, one rename commits the new files to a journal
in the folder, from which they are moved in; if a kill or a refusal stops that, `finish_replacement` moves
the rest, and every command calls it before it reads the folder. The caller holds the folder's lock.
"""

import ctypes
import errno
import glob
import os
import secrets
import shutil
import sys
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager, suppress
from functools import partial
from itertools import islice
from pathlib import Path

from vivax_bayes._errors import InputError
from vivax_bayes._refusals import CLOSE_IT, delete_file, discard, move_over, retry

_JOURNAL = ".vivax-bayes-journal"
_SCRATCH = "vivax-bayes-part"
_DELETION_LIST = ".outdated"  # a file among the staged ones that names those to delete, one a line

_MAX_LINKS = 2000  # files; a stand-in needs a link to each, so a larger folder uses the journal instead

# Constants of Linux's renameat2.
_AT_FDCWD = -100
_RENAME_EXCHANGE = 2


@contextmanager
def replace_files(folder: Path, outdated: Sequence[str] = ()) -> Iterator[Path]:
    """Yield an empty staging folder, whose files replace those of `folder` when the block ends: all or none.

    Parameters
    ----------
    folder
        The folder to change. Files in it that are neither staged nor outdated are left alone.
    outdated
        Relative names of files to delete in the same step, unless they were staged anew.
    """
    resolved = folder.resolve()
    finish_replacement(folder)
    try:
        with _scratch_folder(resolved) as scratch:
            staging = scratch / "new"
            retry(staging.mkdir)
            yield staging
            to_delete = [name for name in outdated if not (staging / name).exists()]
            retry(lambda: (staging / _DELETION_LIST).write_text("\n".join(to_delete), "utf-8"))
            if not _commit_by_exchange(resolved, staging, scratch / "stand-in"):
                journal = resolved / f"{_JOURNAL}-{secrets.token_hex(4)}"
                retry(lambda: staging.rename(journal))
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. See that you may write there and that "
            "it has room, and repeat the command. The folder is as it was."
        ) from error
    finish_replacement(folder)


def is_replacement_unfinished(folder: Path) -> bool:
    """Whether a folder's journal holds new files that have not yet taken the place of the old ones."""
    return any(_staged_files(journal) for journal in _journals(folder))


def finish_replacement(folder: Path) -> None:
    """Move in the files that were committed to a folder's journal, if there are any. Hold the folder first.

    If one cannot be moved, an `InputError` names it, and the rest wait in the journal for the next call.
    """
    for journal in _journals(folder):
        try:
            # Deletions come before moves, so an emptied journal has done them and must not do them again.
            if _staged_files(journal):
                _apply_staged(journal, folder, move_over)
        except OSError as error:
            blocked = Path(error.filename2 or error.filename or folder)
            raise InputError(
                f"Cannot replace {blocked}: {error.strerror}. {CLOSE_IT}. The new results are safe, and the "
                f"next command that you give on {folder} will finish putting them in place."
            ) from error
        discard(journal)


def _journals(folder: Path) -> list[Path]:
    """The journals in a folder. Each has its own name, so one that could not be deleted blocks no other."""
    try:
        names = retry(lambda: os.listdir(folder))  # noqa: PTH208
    except (FileNotFoundError, NotADirectoryError):
        return []
    return [folder / name for name in sorted(names) if name.startswith(_JOURNAL)]


def _staged_files(staging: Path) -> list[Path]:
    """The new files in a staging folder or journal, at any depth, without its list of those to delete.

    A folder that cannot be listed raises `OSError`, since taking it for empty would lose its files.
    """
    files = []
    try:
        names = retry(lambda: os.listdir(staging))  # noqa: PTH208
    except FileNotFoundError:  # another command has just finished this journal
        return []
    for name in sorted(names):
        if (staging / name).is_dir():
            files += _staged_files(staging / name)
        elif name != _DELETION_LIST:
            files.append(staging / name)
    return files


@contextmanager
def _scratch_folder(folder: Path) -> Iterator[Path]:
    """Yield a new temporary folder on the same disk as `folder`, and delete it afterwards.

    It is beside `folder` where possible, so that a kill leaves nothing inside that. Any that an earlier
    kill left are deleted first.
    """
    stem = f".{folder.name}.{_SCRATCH}"
    for parent in (folder.parent, folder):
        for leftover in parent.glob(f"{glob.escape(stem)}-*"):
            discard(leftover)
    can_be_beside = sys.platform == "linux" and os.access(folder.parent, os.W_OK) and not _is_mount(folder)
    parent = folder.parent if can_be_beside else folder
    scratch = parent / f"{stem}-{secrets.token_hex(4)}"
    retry(scratch.mkdir)
    try:
        yield scratch
    finally:
        discard(scratch)


def _is_mount(folder: Path) -> bool:
    """Return whether a folder is a mount point, bind mounts included, so that no file can be renamed in."""
    absent = secrets.token_hex(16)
    try:
        (folder / absent).rename(folder.parent / absent)  # Linux compares the mounts before it looks
    except OSError as error:
        return error.errno == errno.EXDEV or folder.is_mount()
    return False


def _commit_by_exchange(folder: Path, staging: Path, stand_in: Path) -> bool:
    """Try to put staged files into a folder atomically, by exchanging it with an updated copy of itself.

    Parameters
    ----------
    folder
        The folder to change.
    staging
        The folder of new files, with the list of those to delete.
    stand_in
        A path that does not exist yet, at which to build the copy out of hard links.

    Returns
    -------
    bool
        True if `folder` now has the new files. False if this cannot be done here, and nothing has changed.
    """
    is_scratch_inside = folder in stand_in.parents
    if is_scratch_inside or any(islice(folder.rglob("*"), _MAX_LINKS, None)):
        return False
    try:
        shutil.copytree(folder, stand_in, symlinks=True, copy_function=os.link)
        _apply_staged(staging, stand_in, _link_over)
        _exchange(folder, stand_in)
    except (OSError, AttributeError):
        return False
    # The real folder is traded back, since a shell may have it open. If that fails, the stand-in is whole.
    with suppress(OSError):
        _apply_staged(staging, stand_in, os.replace)
        _exchange(folder, stand_in)
    return True


def _apply_staged(staging: Path, folder: Path, transfer: Callable[[Path, Path], None]) -> None:
    """Delete from `folder` the files that `staging` lists as outdated, then bring in each staged file.

    ``transfer(source, target)`` moves or links one file. A listed name that leads outside `folder` is
    ignored.
    """
    deletion_list = staging / _DELETION_LIST
    if deletion_list.exists():
        for name in retry(lambda: deletion_list.read_text("utf-8")).splitlines():
            if (folder / name).resolve().is_relative_to(folder.resolve()):
                delete_file(folder / name)
    for file in _staged_files(staging):
        target = folder / file.relative_to(staging)
        retry(partial(target.parent.mkdir, parents=True, exist_ok=True))
        transfer(file, target)


def _link_over(file: Path, target: Path) -> None:
    """Make `target` a hard link to `file`, in place of any file that is there."""
    target.unlink(missing_ok=True)
    os.link(file, target)


def _exchange(one: Path, other: Path) -> None:
    """Swap two paths atomically with Linux's ``renameat2``, or raise `OSError` or `AttributeError`."""
    renameat2 = ctypes.CDLL(None, use_errno=True).renameat2
    if renameat2(_AT_FDCWD, os.fsencode(one), _AT_FDCWD, os.fsencode(other), _RENAME_EXCHANGE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
