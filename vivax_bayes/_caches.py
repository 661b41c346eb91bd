"""Somewhere for the libraries' caches, on an account whose home cannot be written.

numba, PyTensor and ArviZ each fail on import without one. They read its place from the environment,
which workers inherit. Windows always gives an account a local folder of its own, and is left alone.
"""

import atexit
import os
import shutil
import stat
import tempfile
from contextlib import suppress
from pathlib import Path

_GROUP_AND_OTHER_PERMISSIONS = 0o077


def redirect_unwritable_caches() -> None:
    """Set environment variables so that each cache whose usual folder is read-only uses a private one.

    A cache that can be written stays as it is, and so does one that the user has placed by its library's
    own setting.
    """
    if os.name != "posix":
        return
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for an account with no entry)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    needs_cache = not _is_writable(cache)
    needs_config = "MPLCONFIGDIR" not in os.environ and not _is_writable(config / "matplotlib")
    needs_compiledir = "compiledir" not in flags and not _is_writable(home / ".pytensor")
    if not (needs_cache or needs_config or needs_compiledir):
        return
    folder = _private_cache_folder()
    if folder is None:
        return
    if needs_cache:
        os.environ["XDG_CACHE_HOME"] = str(folder)
        os.environ.setdefault("NUMBA_CACHE_DIR", str(folder / "numba"))
    if needs_config:
        os.environ["MPLCONFIGDIR"] = str(folder / "matplotlib")
    if needs_compiledir:
        os.environ["PYTENSOR_FLAGS"] = f'{flags},base_compiledir="{folder / "pytensor"}"'.lstrip(",")


def _is_writable(folder: Path) -> bool:
    """Whether files can be written in a folder, once it is made if need be. A relative path gives False.

    It writes a temporary file to find out, since permission bits do not tell for root.
    """
    if not folder.is_absolute():
        return False
    try:
        nearest_existing = next(each for each in (folder, *folder.parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest_existing).close()
    except OSError:
        return False
    return True


def _private_cache_folder() -> Path | None:
    """A writable folder for caches, or None if none can be had.

    It is ``VIVAX_BAYES_CACHE`` if that is set, or else a folder in the temporary directory that lasts
    between commands, or else one that is deleted at exit. Caches hold code, so a lasting folder is used
    only if nobody else can write to it.
    """
    chosen = os.environ.get("VIVAX_BAYES_CACHE")
    if chosen and _is_writable(Path(chosen).absolute()):
        return Path(chosen).absolute()
    with suppress(OSError):
        lasting = Path(tempfile.gettempdir(), f"vivax-bayes-{os.getuid()}")
        lasting.mkdir(mode=0o700, exist_ok=True)
        status = lasting.lstat()
        is_private = status.st_uid == os.getuid() and not status.st_mode & _GROUP_AND_OTHER_PERMISSIONS
        if stat.S_ISDIR(status.st_mode) and is_private:
            return lasting
    with suppress(OSError):
        temporary = tempfile.mkdtemp(prefix="vivax-bayes-")
        atexit.register(shutil.rmtree, temporary, ignore_errors=True)
        return Path(temporary)
    return None
