"""Loading any source as grids of trimmed text, so that files, workbooks and DataFrames are read alike."""

import datetime
import os
import re
import unicodedata
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeAlias

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes.surveillance.dataset import credit_for
from vivax_bayes.surveillance.formats import text, workbook
from vivax_bayes.surveillance.formats.limits import MAX_BYTES, TOO_LARGE_ADVICE, check_shape
from vivax_bayes.surveillance.notes import Reading

Source: TypeAlias = PathLike | pd.DataFrame | pd.Series

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_FOOTNOTE_MARKS = dict.fromkeys(map(ord, "⁰¹²³⁴⁵⁶⁷⁸⁹①②③④⑤"), "*")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−"), "-")
_TO_PLAIN_TEXT = {**_INVISIBLE, **_FOOTNOTE_MARKS, **_DASHES}


@dataclass(frozen=True)
class Grid:
    """The text of a file or sheet, without its empty rows or the empty columns at its left.

    Attributes
    ----------
    cells
        The text of each cell. Shape (rows, columns).
    lines
        Each row's number as the user sees it. Shape (rows,).
    widths
        How many cells each row was written with, blank or not. Shape (rows,).
    sheet
        The name of the sheet, if the source is a workbook.
    delimiter
        The delimiter, if the source is text.
    credit
        The attribution that is due, if the file is one of the open data set.
    """

    cells: np.ndarray
    lines: Ints
    widths: Ints
    sheet: str = ""
    delimiter: str = ""
    credit: str = ""


def name_of_source(source: Source, kind: str) -> str:
    """Return what messages call a source: a file's name without its folder, or `kind` for a pandas object.

    A source that is neither raises an `InputError`.
    """
    if isinstance(source, pd.DataFrame | pd.Series):
        return kind
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read {kind} from a {type(source).__name__}. Give a path, a DataFrame or a Series."
        )
    return unicodedata.normalize("NFC", Path(source).name)


def load_grids(source: Source, reading: Reading) -> list[Grid]:
    """Load a source as grids of text: one for a text file or pandas object, or one for each sheet.

    `reading` gives the user's choice of sheet and encoding, and gathers what was assumed.
    """
    if isinstance(source, pd.DataFrame | pd.Series):
        rows, lines = _frame_rows(source, reading)
        return [_make_grid(rows, lines)]
    content = _read_bytes(Path(source).expanduser(), reading)
    if workbook.is_workbook(content):
        sheets = workbook.read_sheets(content, reading)
        return [_make_grid(rows, range(1, len(rows) + 1), sheet=name) for name, rows in sheets.items()]
    if reading.sheet is not None:
        raise reading.error(f"it is text, and has no sheets. Leave out {reading.flag('sheet')}.")
    parsed = text.split_rows(text.decode(content, reading), reading)
    check_shape(len(parsed.rows), max(map(len, parsed.rows), default=0), reading)
    credit = credit_for(reading.name, content)
    return [_make_grid(parsed.rows, parsed.lines, delimiter=parsed.delimiter, credit=credit)]


def _read_bytes(path: Path, reading: Reading) -> bytes:
    """Return the bytes of a file, or raise an `InputError` if it cannot be read or is too large."""
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if max(size, len(content)) > MAX_BYTES:
        raise reading.error(f"the file is over the limit of {MAX_BYTES // 1_000_000} MB. {TOO_LARGE_ADVICE}")
    return content


def _frame_rows(source: pd.DataFrame | pd.Series, reading: Reading) -> tuple[list[list[Any]], list[int]]:
    """Lay out a DataFrame or Series as the rows of a saved file, with its header and any meaningful index.

    Returns the rows and their numbers. The first row of data is number 1, so header rows are 0 or less.
    """
    if isinstance(source, pd.Series):
        if source.name is None and source.dtype.kind in "iuf":
            source = source.to_frame("value")
        else:
            source = source.to_frame(source.name or "")
    check_shape(len(source), source.shape[1], reading)
    index = source.index.to_frame(index=False)
    if isinstance(source.index, pd.RangeIndex) and source.index.name is None and source.index.start == 0:
        index = index.iloc[:, :0]
    index_names = list(source.index.names)[: index.shape[1]]
    padding = [None] * len(index_names)
    header = [[*padding, *source.columns.get_level_values(level)] for level in range(source.columns.nlevels)]
    header[-1][: len(index_names)] = index_names
    if source.columns.name in ("week", "month"):
        header.insert(0, [*padding, *[source.columns.name] * source.shape[1]])
    elif source.columns.equals(pd.RangeIndex(source.shape[1])):
        header = []
    body = np.hstack([index.to_numpy(object), source.to_numpy(object)]).tolist()
    return header + body, list(range(1 - len(header), len(body) + 1))


def _make_grid(rows: Sequence[Sequence[Any]], lines: Sequence[int], **origin: str) -> Grid:
    """Build a grid of text from rows of any values, dropping empty rows and the empty columns at the left.

    `lines` numbers the rows, and `origin` holds the grid's ``sheet``, ``delimiter`` or ``credit``.
    """
    cells = np.full((len(rows), max(map(len, rows), default=0)), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = [as_text(cell) for cell in row]
    filled = cells != ""
    kept_rows = filled.any(axis=1)
    first_column = min(np.flatnonzero(filled.any(axis=0)), default=0)
    widths = np.array([len(row) for row in rows], dtype=np.int64)
    return Grid(
        cells=cells[kept_rows, first_column:],
        lines=np.asarray(lines, dtype=np.int64)[kept_rows],
        widths=widths[kept_rows] - first_column,
        **origin,
    )


def as_text(cell: Any) -> str:
    """Convert a cell's value to plain, trimmed text.

    A missing value becomes empty, a whole float loses its point, and a datetime takes the ISO form. Strings
    lose invisible characters and the quoting by which spreadsheets keep numbers as text.
    """
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell.translate(_TO_PLAIN_TEXT))
        if cell.startswith(('="', "'")):
            cell = re.sub(r"""^="(.*)"$|^'(-?\d[^']*)'?$""", r"\1\2", cell)
        return " ".join(cell.split())
    if cell is None or (pd.api.types.is_scalar(cell) and pd.isna(cell)):
        return ""
    if isinstance(cell, float | np.floating):
        return f"{cell:.15g}" if isinstance(cell, float) else str(cell)
    if isinstance(cell, datetime.datetime):
        return cell.isoformat()
    return str(cell)
