"""File operations that outlast the passing refusals of an office PC.

Windows refuses to rename or delete a file that another program has open. A virus scanner, the search index
or OneDrive holds a new file for a moment, so the operation is tried again. Excel holds a file until it is
closed, so the last refusal becomes a message that names the file. Windows also refuses to replace or delete
anything that has the read-only attribute, which OneDrive sets on folders.
"""

import errno
import os
import shutil
import stat
import time
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path
from typing import TypeVar

T = TypeVar("T")

# Seconds between tries. They add up to five: longer than a scanner takes over a file of ours, and short
# enough that someone with the file open in Excel is soon told.
_PAUSES = tuple(0.02 * 2**doubling for doubling in range(8))
# Windows' codes for: access denied, sharing violation, lock violation, a folder not yet empty because a
# deletion is pending, and a file that is mapped into memory.
_WINDOWS_REFUSALS = (5, 32, 33, 145, 1224)
CLOSE_IT = "If it is open in another program, such as Excel, close it"


def is_refusal(error: OSError) -> bool:
    """Whether an error is of the kind that another program causes by holding a file open."""
    if getattr(error, "winerror", None) in _WINDOWS_REFUSALS:
        return True
    return isinstance(error, PermissionError) or error.errno == errno.EBUSY


def retry(operation: Callable[[], T]) -> T:
    """Call a file operation and give its result, trying again for five seconds while it is refused.

    Any other `OSError`, and the last refusal, is raised.
    """
    for pause in _PAUSES:
        try:
            return operation()
        except OSError as error:
            if not is_refusal(error):
                raise
        time.sleep(pause)
    return operation()


def move_over(source: Path, target: Path) -> None:
    """Rename the file `source` to `target`, in place of any file there, even a read-only one."""

    def move() -> None:
        """Try the rename once. If it is refused, clear the target's read-only attribute for the next try."""
        try:
            os.replace(source, target)  # noqa: PTH105 (the system call itself, whatever Path does)
        except PermissionError:
            _clear_read_only(target)
            raise

    retry(move)


def delete_file(path: Path) -> None:
    """Delete a file if it exists, even a read-only one."""
    _clear_read_only(path)
    retry(lambda: path.unlink(missing_ok=True))


def discard(path: Path) -> None:
    """Delete a scratch file or folder if that can be done. One that is left behind does no harm."""
    with suppress(OSError):
        if not path.is_dir():
            delete_file(path)
            return
        for folder in (path, *filter(Path.is_dir, path.rglob("*"))):
            _clear_read_only(folder)
    shutil.rmtree(path, ignore_errors=True)


def _clear_read_only(path: Path) -> None:
    """Let the owner write to a file or folder, if it exists, is not a link, and its mode can be changed."""
    with suppress(OSError):
        mode = path.lstat().st_mode
        if not mode & stat.S_IWRITE and not stat.S_ISLNK(mode):
            path.chmod(mode | stat.S_IWRITE)
