"""Writing files so that nothing is lost, and finding the ones that ship with the package."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from vivax_bayes._errors import InputError
from vivax_bayes._refusals import CLOSE_IT, discard, is_refusal, move_over, retry

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def shipped(folder: str) -> Path:
    """The path of the shipped ``"models"`` or ``"data"`` folder, in an installed wheel or in a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    """Yield the path for a hidden file in the folder of `path`, and delete any file there afterwards.

    The folder is made if need be. Any OSError becomes an `InputError` that names `path`.
    """
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        retry(lambda: path.parent.mkdir(parents=True, exist_ok=True))
        try:
            yield scratch
        finally:
            discard(scratch)
    except OSError as error:
        mend = "Choose a folder that you can write to and that has room"
        if is_refusal(error):
            mend = f"{CLOSE_IT}. Otherwise choose a folder that you can write to"
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. {mend}. Any earlier file of that name is "
            "untouched."
        ) from error


def check_writable(path: PathLike) -> None:
    """Raise an `InputError` if a file cannot be written at `path`. Call it before long work.

    On Windows it also refuses a file that another program has open, since that could not be replaced.
    """
    file = Path(path)
    with _scratch_beside(file) as scratch:
        retry(scratch.touch)
        if file.is_file() and os.access(file, os.W_OK):
            retry(lambda: file.open("rb+")).close()


def read_bytes(path: PathLike) -> bytes:
    """The content of a file that we wrote. If it cannot be read, an `InputError` says so, and why."""
    try:
        return retry(Path(path).read_bytes)
    except OSError as error:
        raise InputError(
            f"Cannot read {path}: {error.strerror}. {CLOSE_IT}, and repeat the command."
        ) from error


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole and on disk."""
    with _scratch_beside(Path(path)) as scratch:
        yield scratch
        with retry(lambda: scratch.open("rb+")) as written:
            os.fsync(written.fileno())
        move_over(scratch, Path(path))


def write_bytes(path: PathLike, content: bytes) -> None:
    """Write a file atomically."""
    with atomic(path) as scratch:
        retry(lambda: scratch.write_bytes(content))


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    write_bytes(path, text.encode("utf-8"))


def csv_text(table: "pd.DataFrame") -> str:
    """A table as CSV, without its index, in which no text can run as a spreadsheet formula."""
    safe = table.rename(columns=_escape_formula)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(_escape_formula)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def _escape_formula(cell: object) -> object:
    """A table's cell, with an apostrophe in front if it is text that a spreadsheet would run as a formula."""
    looks_like_formula = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
    return f"'{cell}" if looks_like_formula else cell


def write_csv(path: PathLike, table: "pd.DataFrame", *, for_hub: bool = False) -> None:
    """Write a table atomically, as `csv_text` gives it.

    Excel garbles UTF-8 that has no byte-order mark, so a file that is not all ASCII gets one. A file
    `for_hub` never does, since only programs read it.
    """
    text = csv_text(table)
    if not (for_hub or text.isascii()):
        text = f"\N{BYTE ORDER MARK}{text}"
    write_text(path, text)
