"""Telling a table's rows of data from its totals, headings and footers, and dating them."""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.words import TIME_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading, counted, listed, quoted
from vivax_bayes.surveillance.tables.axes import Axes, not_a_time, stated
from vivax_bayes.surveillance.tables.dates import YEAR
from vivax_bayes.surveillance.tables.header import is_dated, periods_across
from vivax_bayes.surveillance.tables.table import Column, Table

REPEATED_SHARE = 0.2
_SUMMARIES = ("total", "cumulative", "other measure")


def unmerged(cells: np.ndarray) -> np.ndarray:
    """A column with blanks filled from above, if it looks merged: no label is written twice running."""
    written = cells != ""
    if written.all() or not written[0] or (written[1:] & (cells[1:] == cells[:-1])).any():
        return cells
    return cells[_last_written(cells)]


def tells_apart(keys: Ints, labels: np.ndarray) -> bool:
    """Whether rows of the same key differ by a label that, unlike a measurement, comes back at most times."""
    codes, distinct = pd.factorize(labels)
    times, pairs = np.unique(keys).size, np.unique(keys * len(distinct) + codes).size
    if any(map(is_number, distinct[:1])) and not (times > 1 and len(distinct) * times <= 1.25 * pairs):
        return False
    return pairs - times > REPEATED_SHARE * times and len(distinct) * times <= 3 * pairs


def _last_written(cells: np.ndarray) -> Ints:
    return np.maximum.accumulate(np.where(cells != "", np.arange(cells.size), 0))


def data_rows(table: Table, axes: Axes, values: Ints, reading: Reading, cases: bool) -> tuple[Ints, Ints]:
    """The rows of data, and the time that every row states. Shapes (data rows,) and (rows, 5).

    `values` are the columns of data. With `cases`, each row is a case and may lack its date.
    """
    time = np.zeros((table.lines.size, 5), dtype=np.int64)
    if not axes.down:
        filled = np.flatnonzero((table.body[:, values] != "").any(axis=1))
        return np.arange(filled.max(initial=-1) + 1), time
    undated: dict[int, Column] = {}
    for column, parts in axes.down.items():
        if not cases and _may_be_merged(column, table, axes):
            parts = parts[_last_written(column.cells)]
        lacking = ~parts[:, sorted(stated(parts))].all(axis=1) | ~parts.any(axis=1)
        undated = dict.fromkeys(np.flatnonzero(lacking).tolist(), column) | undated
        time = np.where(time == 0, parts, time)
    dated = np.ones(table.lines.size, dtype=bool)
    dated[list(undated)] = False
    _account_for(undated, dated, time, table, values, reading, cases)
    return np.flatnonzero(dated), time


def _may_be_merged(column: Column, table: Table, axes: Axes) -> bool:
    """A year may be written once for its weeks, and a date once for its regions."""
    finest = max(axes.down, key=lambda each: max(stated(axes.down[each]), default=0))
    labelled = any(not each.numeric and each not in axes.spare and each.sample for each in table.columns)
    return column is not finest or (labelled and (column.cells == "").mean() > 0.4)


def _account_for(
    undated: dict[int, Column],
    dated: Bools,
    time: Ints,
    table: Table,
    values: Ints,
    reading: Reading,
    cases: bool,
) -> None:
    """Note each row without a time that can be left out, and refuse any other that holds data."""
    last, years = np.flatnonzero(dated).max(initial=-1), set(time[dated, YEAR].tolist())
    totals, unknown = [], []
    for row, column in sorted(undated.items()):
        cell, cells, line = column.cells[row], table.body[row], table.lines[row]
        bare_year = cell.rstrip("년") == str(time[row, YEAR]) and time[row, YEAR] in years
        summary = any(role_of(text) in _SUMMARIES for text in ([cell] if cell else cells))
        if summary or bare_year or (row == last + 1 and not cell and _adds_up(row, dated, table, values)):
            totals.append(line)
        elif _is_header(cells) and (row < last or any(map(is_dated, table.body[row + 1 : row + 3]))):
            raise reading.error("a second table with other headings starts here. Keep one in a file.", line)
        elif cases and is_missing(cell):
            unknown.append(line)
        elif cases or any(map(is_number, cells[values])):
            if row < last or not _is_prose(cell):
                raise not_a_time(cell, column, line, reading)
            text = f"row {line}, {quoted(cell)}, has a number but was taken for a footer and left out."
            reading.note("layout", text, warning=True)
    if totals:
        reading.note("layout", f"totals and other summaries were left out (row {listed(totals)}).")
    if unknown:
        text = f"{counted(len(unknown), 'case')} without a date had to be left out (row {listed(unknown)})."
        reading.note("undated", text, warning=True)


def _is_header(cells: np.ndarray) -> bool:
    named = any(role_of(cell) in TIME_ROLES for cell in cells) and not any(map(is_number, cells))
    return sum(map(bool, cells)) > 1 and (named or len(periods_across(list(cells))) > 3)


def _is_prose(cell: str) -> bool:
    return bool(cell) and (not any(map(str.isdecimal, cell)) or ": " in cell or len(cell) > 30)


def _adds_up(row: int, dated: Bools, table: Table, values: Ints) -> bool:
    numbers = pd.to_numeric(pd.Series(table.body[:, values[0]]).str.replace(",", ""), errors="coerce")
    return bool((numbers[dated] > 0).sum() > 1 and numbers[row] == numbers[dated].sum())
