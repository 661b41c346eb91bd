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


def find_room() -> None:
    """Point each cache whose usual place cannot be written at a private folder. Others stay as they are."""
    if os.name != "posix":
        return
    home = Path(os.path.expanduser("~"))  # noqa: PTH111 (Path.home raises for an account with no entry)
    cache = Path(os.environ.get("XDG_CACHE_HOME") or home / ".cache")
    config = Path(os.environ.get("XDG_CONFIG_HOME") or home / ".config")
    flags = os.environ.get("PYTENSOR_FLAGS", "")
    needs_cache = not _writable(cache)
    needs_config = "MPLCONFIGDIR" not in os.environ and not _writable(config / "matplotlib")
    needs_compiledir = "compiledir" not in flags and not _writable(home / ".pytensor")
    if not (needs_cache or needs_config or needs_compiledir) or not (room := _private_folder()):
        return
    if needs_cache:
        os.environ["XDG_CACHE_HOME"] = str(room)
        os.environ.setdefault("NUMBA_CACHE_DIR", str(room / "numba"))
    if needs_config:
        os.environ["MPLCONFIGDIR"] = str(room / "matplotlib")
    if needs_compiledir:
        os.environ["PYTENSOR_FLAGS"] = f'{flags},base_compiledir="{room / "pytensor"}"'.lstrip(",")


def _writable(folder: Path) -> bool:
    """Whether a folder can be written, or made. It is tried, since permissions do not tell for root."""
    if not folder.is_absolute():
        return False
    try:
        nearest = next(each for each in (folder, *folder.parents) if each.exists())
        tempfile.TemporaryFile(dir=nearest).close()
    except OSError:
        return False
    return True


def _private_folder() -> Path | None:
    """One that lasts between commands if it can. Caches hold code, so nobody else may be able to write it."""
    if (chosen := os.environ.get("VIVAX_BAYES_CACHE")) and _writable(Path(chosen).absolute()):
        return Path(chosen).absolute()
    with suppress(OSError):
        lasting = Path(tempfile.gettempdir(), f"vivax-bayes-{os.getuid()}")
        lasting.mkdir(mode=0o700, exist_ok=True)
        found = lasting.lstat()
        if stat.S_ISDIR(found.st_mode) and found.st_uid == os.getuid() and not found.st_mode & 0o077:
            return lasting
    with suppress(OSError):
        passing = tempfile.mkdtemp(prefix="vivax-bayes-")
        atexit.register(shutil.rmtree, passing, ignore_errors=True)
        return Path(passing)
    return None
