"""Writing files so that nothing is lost, and finding the ones that ship with the package."""

import os
import secrets
from collections.abc import Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import TYPE_CHECKING

from vivax_bayes._errors import InputError

if TYPE_CHECKING:
    import pandas as pd

PathLike = str | os.PathLike[str]


def shipped(folder: str) -> Path:
    """The ``models`` or ``data`` folder: inside the wheel, or beside the package in a checkout."""
    package = Path(__file__).parent
    in_wheel = package / "_shipped" / folder
    return in_wheel if in_wheel.is_dir() else package.parent / folder


@contextmanager
def _scratch_beside(path: Path) -> Iterator[Path]:
    if path.is_dir():
        raise InputError(f"{path} is a folder. Give the name of a file to write.")
    scratch = path.with_name(f".{path.name}.{secrets.token_hex(4)}.part")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        scratch.touch()
        try:
            yield scratch
        finally:
            scratch.unlink(missing_ok=True)
    except OSError as error:
        raise InputError(
            f"Cannot write {path}: {error.strerror or error}. Choose a folder that you can write to "
            "and that has room. Any earlier file of that name is untouched."
        ) from error


def check_writable(path: PathLike) -> None:
    """Refuse an output path now, before long work, if it cannot be written later."""
    with _scratch_beside(Path(path)):
        pass


@contextmanager
def atomic(path: PathLike) -> Iterator[Path]:
    """Yield a scratch path that replaces `path` only once it is whole and on disk."""
    with _scratch_beside(Path(path)) as scratch:
        yield scratch
        with scratch.open("rb+") as written:
            os.fsync(written.fileno())
        scratch.replace(path)


def write_text(path: PathLike, text: str) -> None:
    """Write UTF-8 text atomically."""
    with atomic(path) as scratch:
        scratch.write_text(text, encoding="utf-8", newline="\n")


def csv_text(table: "pd.DataFrame") -> str:
    """A table as CSV, without its index, in which no text can run as a spreadsheet formula."""

    def inert(cell: object) -> object:
        risky = isinstance(cell, str) and cell.lstrip().startswith(("=", "+", "-", "@"))
        return f"'{cell}" if risky else cell

    safe = table.rename(columns=inert)
    for name in safe.select_dtypes(exclude=["number", "bool", "datetime"]):
        safe[name] = safe[name].map(inert)
    return str(safe.to_csv(index=False, lineterminator="\n"))


def write_csv(path: PathLike, table: "pd.DataFrame", *, for_hub: bool = False) -> None:
    """Write a table atomically, as `csv_text` gives it.

    Excel garbles UTF-8 that has no byte-order mark, so a file that is not all ASCII gets one. A file
    `for_hub` never does, since only programs read it.
    """
    text = csv_text(table)
    write_text(path, text if for_hub or text.isascii() else f"\N{BYTE ORDER MARK}{text}")
