"""Any source to grids of trimmed text, so that files, workbooks and DataFrames are read alike."""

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
from vivax_bayes.surveillance.formats.limits import MAX_BYTES, MEND, check_shape
from vivax_bayes.surveillance.notes import Reading

Source: TypeAlias = PathLike | pd.DataFrame | pd.Series

_INVISIBLE = dict.fromkeys(map(ord, "\u200b\u200c\u200d\u200e\u200f\u2060\u00ad"))
_FOOTNOTE_MARKS = dict.fromkeys(map(ord, "⁰¹²³⁴⁵⁶⁷⁸⁹①②③④⑤"), "*")
_DASHES = dict.fromkeys(map(ord, "‐‑‒–—―−"), "-")
_PLAIN = {**_INVISIBLE, **_FOOTNOTE_MARKS, **_DASHES}


@dataclass(frozen=True)
class Grid:
    """The rows of a file or sheet that are not empty, from its first column that is not.

    `cells` holds strings, with shape (rows, columns), and `lines` each row's number as the user sees it.
    `widths` counts the cells that each row was written with, blank or not.
    """

    cells: np.ndarray
    lines: Ints
    widths: Ints
    sheet: str = ""
    delimiter: str = ""
    credit: str = ""


def name_of(source: Source, kind: str) -> str:
    """What to call a source: a file's name without its folder, or else its kind."""
    if isinstance(source, pd.DataFrame | pd.Series):
        return kind
    if not isinstance(source, str | os.PathLike):
        raise InputError(
            f"Cannot read {kind} from a {type(source).__name__}. Give a path, a DataFrame or a Series."
        )
    return unicodedata.normalize("NFC", Path(source).name)


def load(source: Source, reading: Reading) -> list[Grid]:
    """The grid of a text file or DataFrame, or those of a workbook's sheets."""
    if isinstance(source, pd.DataFrame | pd.Series):
        rows, lines = _frame_rows(source, reading)
        return [_grid(rows, lines)]
    content = _content(Path(source).expanduser(), reading)
    if workbook.is_workbook(content):
        found = workbook.sheets(content, reading)
        return [_grid(rows, range(1, len(rows) + 1), sheet=name) for name, rows in found.items()]
    if reading.sheet is not None:
        raise reading.error(f"it is text, and has no sheets. Leave out {reading.flag('sheet')}.")
    rows, lines, delimiter = text.split(text.decode(content, reading), reading)
    check_shape(len(rows), max(map(len, rows), default=0), reading)
    return [_grid(rows, lines, delimiter=delimiter, credit=credit_for(reading.name, content))]


def _content(path: Path, reading: Reading) -> bytes:
    try:
        with path.open("rb") as file:
            size = os.fstat(file.fileno()).st_size
            content = b"" if size > MAX_BYTES else file.read(size or MAX_BYTES + 1)
    except OSError as error:
        raise InputError(f"Cannot read {path}: {error.strerror}. Check the path.") from error
    if max(size, len(content)) > MAX_BYTES:
        raise reading.error(f"the file is over the limit of {MAX_BYTES // 1_000_000} MB. {MEND}")
    return content


def _frame_rows(source: pd.DataFrame | pd.Series, reading: Reading) -> tuple[list[list[Any]], list[int]]:
    """The rows as they would be saved, the index included. The first of the data is row 1."""
    if isinstance(source, pd.Series):
        unnamed = source.name is None and source.dtype.kind in "iuf"
        source = source.to_frame("value" if unnamed else source.name or "")
    check_shape(len(source), source.shape[1], reading)
    levels, index = source.columns.nlevels, source.index.to_frame(index=False)
    if isinstance(source.index, pd.RangeIndex) and source.index.name is None and source.index.start == 0:
        index = index.iloc[:, :0]
    names = list(source.index.names)[: index.shape[1]]
    header = [[*[None] * len(names), *source.columns.get_level_values(level)] for level in range(levels)]
    header[-1][: len(names)] = names
    if source.columns.name in ("week", "month"):
        header.insert(0, [*[None] * len(names), *[source.columns.name] * source.shape[1]])
    elif source.columns.equals(pd.RangeIndex(source.shape[1])):
        header = []
    body = np.hstack([index.to_numpy(object), source.to_numpy(object)]).tolist()
    return header + body, list(range(1 - len(header), len(body) + 1))


def _grid(rows: Sequence[Sequence[Any]], lines: Sequence[int], **about: str) -> Grid:
    cells = np.full((len(rows), max(map(len, rows), default=0)), "", dtype=object)
    for index, row in enumerate(rows):
        cells[index, : len(row)] = [as_text(cell) for cell in row]
    kept, used = (cells != "").any(axis=1), np.flatnonzero((cells != "").any(axis=0))
    first, widths = min(used, default=0), np.array([len(row) for row in rows], dtype=np.int64)
    return Grid(cells[kept, first:], np.asarray(lines, dtype=np.int64)[kept], widths[kept] - first, **about)


def as_text(cell: Any) -> str:
    """A cell as plain trimmed text; a whole number has no point, and a date is in ISO form."""
    if isinstance(cell, str):
        if not cell.isascii():
            cell = unicodedata.normalize("NFKC", cell.translate(_PLAIN))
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
