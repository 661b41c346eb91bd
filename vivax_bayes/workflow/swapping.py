"""Replacing several files of a folder at one stroke, and leaving its other files alone.

The new files are first written elsewhere. On Linux a copy of the folder, made of links and holding the
new files, then trades places with it in one system call; the real folder is brought up to date out of
sight, and traded back. Where that cannot be done, one rename commits the new files to a journal in the
folder, from which they are moved in; after a kill in those few milliseconds, `settle` moves the rest.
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
from itertools import islice
from pathlib import Path

from vivax_bayes._errors import InputError

_JOURNAL, _SCRATCH, _OUTDATED = ".vivax-bayes-journal", "vivax-bayes-part", ".outdated"
_MOST_LINKS = 2000
_AT_CWD, _EXCHANGE = -100, 2


@contextmanager
def together(folder: Path, outdated: Sequence[str] = ()) -> Iterator[Path]:
    """Yield an empty folder, whose files then replace those of `folder`, all or none.

    Files named in `outdated` are removed at the same stroke, unless they were written anew.
    """
    real = folder.resolve()
    settle(folder)
    try:
        with _scratch(real) as scratch:
            new = scratch / "new"
            new.mkdir()
            (new / _OUTDATED).touch()
            yield new
            gone = [name for name in outdated if not (new / name).exists()]
            # Opened without creating it, so that this fails if another command cleared the scratch away.
            with (new / _OUTDATED).open("r+", encoding="utf-8") as file:
                file.write("\n".join(gone))
            if not _swapped(real, new, scratch / "stand-in"):
                new.rename(real / _JOURNAL)
    except OSError as error:
        raise InputError(
            f"Cannot write in {folder}: {error.strerror or error}. See that you may write there, that it "
            "has room, and that no other command is updating it."
        ) from error
    settle(folder)


def settle(folder: Path) -> None:
    """Finish a replacement that was committed and then cut short, if there is one."""
    if (journal := folder / _JOURNAL).is_dir():
        try:
            _bring(journal, folder, os.replace)
            shutil.rmtree(journal)
        except OSError as error:
            raise InputError(
                f"Cannot replace {error.filename2 or error.filename}: {error.strerror}. If it is open in "
                "another program, close it. Then repeat the command, which finishes the folder first."
            ) from error


@contextmanager
def _scratch(folder: Path) -> Iterator[Path]:
    """A new folder on the same disk: beside `folder` if that may be, so that a kill leaves nothing in it."""
    stem = f".{folder.name}.{_SCRATCH}"
    for place in (folder.parent, folder):
        for left in place.glob(f"{glob.escape(stem)}-*"):
            shutil.rmtree(left, ignore_errors=True)
    beside = sys.platform == "linux" and os.access(folder.parent, os.W_OK) and not _is_mount(folder)
    scratch = (folder.parent if beside else folder) / f"{stem}-{secrets.token_hex(4)}"
    scratch.mkdir()
    try:
        yield scratch
    finally:
        shutil.rmtree(scratch, ignore_errors=True)


def _is_mount(folder: Path) -> bool:
    """Whether no file can be renamed into the folder from beside it, which a bind mount also forbids."""
    absent = secrets.token_hex(16)
    try:
        (folder / absent).rename(folder.parent / absent)  # Linux compares the mounts before it looks
    except OSError as error:
        return error.errno == errno.EXDEV or folder.is_mount()
    return False


def _swapped(folder: Path, new: Path, stand_in: Path) -> bool:
    if folder in stand_in.parents or any(islice(folder.rglob("*"), _MOST_LINKS, None)):
        return False
    try:
        shutil.copytree(folder, stand_in, symlinks=True, copy_function=os.link)
        _bring(new, stand_in, _link_over)
        _exchange(folder, stand_in)
    except (OSError, AttributeError):
        return False
    with suppress(OSError):  # the stand-in is whole, and stays if the real folder cannot be made so
        _bring(new, stand_in, os.replace)
        _exchange(folder, stand_in)
    return True


def _bring(new: Path, folder: Path, move: Callable[[Path, Path], None]) -> None:
    listed = new / _OUTDATED
    for name in listed.read_text("utf-8").splitlines() if listed.exists() else ():
        if (folder / name).resolve().is_relative_to(folder.resolve()):
            (folder / name).unlink(missing_ok=True)
    for file in sorted(path for path in new.rglob("*") if path.is_file() and path != listed):
        target = folder / file.relative_to(new)
        target.parent.mkdir(exist_ok=True)
        move(file, target)


def _link_over(file: Path, target: Path) -> None:
    target.unlink(missing_ok=True)
    os.link(file, target)


def _exchange(one: Path, other: Path) -> None:
    renameat2 = ctypes.CDLL(None, use_errno=True).renameat2
    if renameat2(_AT_CWD, os.fsencode(one), _AT_CWD, os.fsencode(other), _EXCHANGE):
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))
