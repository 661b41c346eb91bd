"""Telling a table's rows of data from its totals, headings and footers, and dating them."""

from typing import NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Ints
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.words import TIME_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading, counted, listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, invalid_time_error, stated_parts
from vivax_bayes.surveillance.tables.dates import PART_COUNT, YEAR
from vivax_bayes.surveillance.tables.header import period_columns, row_has_date
from vivax_bayes.surveillance.tables.table import Column, Table

# Up to this share of rows may repeat a date by mistake. More suggests that some column divides the table.
MAX_DUPLICATE_SHARE = 0.2
# Bounds on (labels x times) / (pairs of label and time that occur), which is 1 if every label has a row at
# every time. Numbers get the tighter bound, since they may be measurements that happen to recur.
_MAX_SPARSITY_OF_NAMES = 3
_MAX_SPARSITY_OF_NUMBERS = 1.25
_MIN_MERGED_BLANK_SHARE = 0.4  # a date written once for two rows or more leaves about half of the cells blank
_MAX_DATE_LENGTH = 30  # characters; a longer cell is prose, and not a mistyped date
_SUMMARY_ROLES = ("total", "cumulative", "other measure")


class DataRows(NamedTuple):
    """Which rows of a table's body hold data, and the time of every row.

    Attributes
    ----------
    rows
        The indices of the rows of data. Shape (data rows,).
    time
        The year, month, week, day and minute of every row, 0 where not stated. Shape (all rows, 5).
    """

    rows: Ints
    time: Ints


def fill_merged_cells(cells: np.ndarray) -> np.ndarray:
    """Return a column's cells with blanks filled from above, if it looks like one of merged cells.

    It does if its first cell is filled and no label is written twice running. Otherwise it is returned as it
    is.
    """
    written = cells != ""
    if written.all() or not written[0] or (written[1:] & (cells[1:] == cells[:-1])).any():
        return cells
    return cells[_last_filled_index(cells)]


def distinguishes_rows(keys: Ints, labels: np.ndarray) -> bool:
    """Return whether a column of labels divides a table into series, as names of places do.

    It does if rows with the same key often differ in their label, and if each label, unlike a measurement,
    comes back under many of the keys.

    Parameters
    ----------
    keys
        A number for each row, the same for rows of the same time. Shape (rows,).
    labels
        The column's text in each row. Shape (rows,).
    """
    codes, distinct = pd.factorize(labels)
    key_count = np.unique(keys).size
    pair_count = np.unique(keys * len(distinct) + codes).size
    possible_pairs = len(distinct) * key_count
    numeric = any(map(is_number, distinct[:1]))
    if numeric and (key_count <= 1 or possible_pairs > _MAX_SPARSITY_OF_NUMBERS * pair_count):
        return False
    splits_keys = pair_count - key_count > MAX_DUPLICATE_SHARE * key_count
    return splits_keys and possible_pairs <= _MAX_SPARSITY_OF_NAMES * pair_count


def _last_filled_index(cells: np.ndarray) -> Ints:
    """Return, for each cell of a column, the index of the nearest filled cell at or above it, or else 0."""
    return np.maximum.accumulate(np.where(cells != "", np.arange(cells.size), 0))


def find_data_rows(
    table: Table, axes: TimeAxes, value_columns: Ints, reading: Reading, line_list: bool
) -> DataRows:
    """Tell a table's rows of data from its totals and footers, and give every row its time.

    Parameters
    ----------
    table, axes
        The table, and where it keeps time.
    value_columns
        The indices of the columns of data.
    reading
        The record in which rows that are left out are noted.
    line_list
        Whether each row is one case. Such a row may lack its date, and is then left out with a warning.

    Returns
    -------
    DataRows
        The indices of the rows of data, and the time that every row states.
    """
    time = np.zeros((table.lines.size, PART_COUNT), dtype=np.int64)
    if not axes.down:
        filled = np.flatnonzero((table.body[:, value_columns] != "").any(axis=1))
        return DataRows(np.arange(filled.max(initial=-1) + 1), time)
    undated: dict[int, Column] = {}
    for column, parts in axes.down.items():
        if not line_list and _may_be_merged(column, table, axes):
            parts = parts[_last_filled_index(column.cells)]
        lacking = ~parts[:, sorted(stated_parts(parts))].all(axis=1) | ~parts.any(axis=1)
        for row in np.flatnonzero(lacking).tolist():
            undated.setdefault(row, column)
        time = np.where(time == 0, parts, time)
    dated = np.ones(table.lines.size, dtype=bool)
    dated[list(undated)] = False
    _check_undated_rows(undated, dated, time, table, value_columns, reading, line_list)
    return DataRows(np.flatnonzero(dated), time)


def _may_be_merged(column: Column, table: Table, axes: TimeAxes) -> bool:
    """Return whether the blanks in a column of times may stand for the time written above them.

    A coarser part may be written once for its finer ones, as a year for its weeks. The finest may be only if
    it is often blank and the table has labels, as when a date is written once for its regions.
    """
    finest = max(axes.down, key=lambda each: max(stated_parts(axes.down[each]), default=0))
    has_labels = any(
        not each.numeric and each not in axes.time_columns and each.sample for each in table.columns
    )
    return column is not finest or (has_labels and (column.cells == "").mean() > _MIN_MERGED_BLANK_SHARE)


def _check_undated_rows(
    undated: dict[int, Column],
    dated: Bools,
    time: Ints,
    table: Table,
    value_columns: Ints,
    reading: Reading,
    line_list: bool,
) -> None:
    """Note the rows without a time that can be left out, and raise an `InputError` for any that cannot.

    Totals, footers and the undated cases of a line list can be left out. A second header, or any other row
    that holds data, cannot.

    Parameters
    ----------
    undated
        The index of each row without a whole time, with the first column in which that is lacking.
    dated
        Which rows have a whole time. Shape (rows,).
    time
        The year, month, week, day and minute of each row, 0 where not stated. Shape (rows, 5).
    table, value_columns
        The table, and the indices of its columns of data.
    reading
        The record in which the notes are made.
    line_list
        Whether each row is one case.
    """
    last_dated = np.flatnonzero(dated).max(initial=-1)
    years = set(time[dated, YEAR].tolist())
    total_lines = []
    undated_case_lines = []
    for row, column in sorted(undated.items()):
        cell = column.cells[row]
        cells = table.body[row]
        line = table.lines[row]
        is_bare_year = cell.rstrip("년") == str(time[row, YEAR]) and time[row, YEAR] in years
        is_summary = any(role_of(text) in _SUMMARY_ROLES for text in ([cell] if cell else cells))
        may_be_total = row == last_dated + 1 and not cell
        if is_summary or is_bare_year or (may_be_total and _is_column_sum(row, dated, table, value_columns)):
            total_lines.append(line)
        elif _is_header(cells) and (
            row < last_dated or any(map(row_has_date, table.body[row + 1 : row + 3]))
        ):
            raise reading.error("a second table with other headings starts here. Keep one in a file.", line)
        elif line_list and is_missing(cell):
            undated_case_lines.append(line)
        elif line_list or any(map(is_number, cells[value_columns])):
            if row < last_dated or not _is_prose(cell):
                raise invalid_time_error(cell, column, line, reading)
            text = f"row {line}, {quoted(cell)}, has a number but was taken for a footer and left out."
            reading.note("layout", text, warning=True)
    if total_lines:
        reading.note("layout", f"totals and other summaries were left out (row {listed(total_lines)}).")
    if undated_case_lines:
        cases = counted(len(undated_case_lines), "case")
        text = f"{cases} without a date had to be left out (row {listed(undated_case_lines)})."
        reading.note("undated", text, warning=True)


def _is_header(cells: np.ndarray) -> bool:
    """Return whether a row's cells look like a header: headings that name time, or over three periods."""
    named = any(role_of(cell) in TIME_ROLES for cell in cells) and not any(map(is_number, cells))
    return sum(map(bool, cells)) > 1 and (named or len(period_columns(list(cells))) > 3)


def _is_prose(cell: str) -> bool:
    """Return whether a cell is text such as a footer's, rather than a blank or a mistyped date."""
    return bool(cell) and (not any(map(str.isdecimal, cell)) or ": " in cell or len(cell) > _MAX_DATE_LENGTH)


def _is_column_sum(row: int, dated: Bools, table: Table, value_columns: Ints) -> bool:
    """Return whether, in the first of the `value_columns`, a row equals the sum of the `dated` rows.

    At least two of those must be positive, or the row might merely repeat one.
    """
    cells = pd.Series(table.body[:, value_columns[0]])
    numbers = pd.to_numeric(cells.str.replace(",", ""), errors="coerce")
    return bool((numbers[dated] > 0).sum() > 1 and numbers[row] == numbers[dated].sum())
