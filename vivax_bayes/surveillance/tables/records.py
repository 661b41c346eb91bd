"""Melting a table of any shape into records: one for each cell of data, with its position and its time."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.cells.numbers import to_numbers
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import TimeAxes, stated_parts
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR
from vivax_bayes.surveillance.tables.rows import find_data_rows
from vivax_bayes.surveillance.tables.table import NO_ROWS, Column, Table


@dataclass(frozen=True)
class Records:
    """The cells of data in a table, one record for each.

    Attributes
    ----------
    table
        The table that holds them.
    reading
        The record of this reading, which gathers assumptions and warnings.
    row, column
        Each record's indices in the table's body. Shapes (records,).
    time
        Each record's year, month, week, day and minute, 0 where not stated. Shape (records, 5).
    """

    table: Table
    reading: Reading
    row: Ints
    column: Ints
    time: Ints

    @property
    def cells(self) -> np.ndarray:
        """The text of each record's cell. Shape (records,)."""
        return self.table.body[self.row, self.column]

    def where(self, kept: Bools) -> "Records":
        """Return only the records that the mask `kept`, of shape (records,), marks."""
        return replace(self, row=self.row[kept], column=self.column[kept], time=self.time[kept])

    def numbers(self) -> Floats:
        """Return each record's value, NaN where it is missing; raise an `InputError` for other text."""
        return to_numbers(self.cells, self.table.grid.delimiter, self.reading, self.error_at)

    @cached_property
    def lenient_numbers(self) -> Floats:
        """Each record's value, NaN where it is missing or no number. Shape (records,).

        Nothing is raised or noted, so it serves to compare series that may not be selected in the end.
        """
        return to_numbers(self.cells, self.table.grid.delimiter, replace(self.reading, notes=[]), None)

    @cached_property
    def time_codes(self) -> Ints:
        """A code from 0 for each record's time, shared by records of the same time. Shape (records,)."""
        return pd.factorize(np.ravel_multi_index(tuple(self.time.T), self.time.max(axis=0) + 1))[0]

    def line(self, index: int | np.integer) -> int:
        """Return the row number, as the user sees it, of the record at `index`."""
        return int(self.table.lines[self.row[index]])

    def error_at(self, index: int | np.integer, text: str) -> InputError:
        """Build an error that says `text`, and names the file, row and column of the record at `index`."""
        column = next(column for column in self.table.columns if column.index == self.column[index])
        return InputError(f"{self.reading.name}, row {self.line(index)}, column {column.name}: {text}")

    def without_repeats(self, keys: pd.DataFrame, values: Floats) -> Bools:
        """Mark which records to keep so that no key occurs twice, and note the duplicates.

        Parameters
        ----------
        keys
            A row for each record that says what it is a value of. The first column is its date.
        values
            Each record's value, NaN where it is missing. Shape (records,).

        Returns
        -------
        Bools
            True for the first record of each key, preferring one with a value. Shape (records,).

        Raises
        ------
        InputError
            If two records have the same key and different values.
        """
        group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        order = np.lexsort((np.isnan(values), group))
        first = order[np.searchsorted(group[order], group)]
        kept = first == np.arange(group.size)
        repeats = ~kept & ~np.isnan(values)
        conflicts = np.flatnonzero(repeats & (values != values[first]))
        if conflicts.size:
            conflict = conflicts[0]
            original = first[conflict]
            date = str(keys.iloc[conflict, 0])[:10]
            raise self.error_at(
                conflict,
                f"{date} has a conflicting duplicate: {values[conflict]:g} here and {values[original]:g} in "
                f"row {self.line(original)}. Delete the wrong one. If they are different places, add a "
                "column headed region or station.",
            )
        if repeats.any():
            rows = listed(np.unique(self.table.lines[self.row[repeats]]))
            text = f"duplicates of an earlier date and value were counted once (row {rows})."
            self.reading.note("duplicates", text, warning=self.reading.kind == "cases")
        return kept


def melt(
    table: Table, axes: TimeAxes, columns: list[Column], reading: Reading, *, line_list: bool = False
) -> Records:
    """Make one dated record for each cell of data in some columns of a table.

    Parameters
    ----------
    table, axes
        The table, and where it keeps time.
    columns
        The columns of values.
    reading
        The record in which rows that are left out, such as totals, are noted.
    line_list
        Whether the table is a line list, in which each row is one case and may lack its date.

    Returns
    -------
    Records
        The records, row by row.

    Raises
    ------
    InputError
        If there are no data, or if the periods are of mixed kinds.
    """
    indices = np.array([column.index for column in columns], dtype=np.int64)
    if not indices.size:
        raise reading.error("no column is headed by a whole period. Put one over each column of values.")
    data = find_data_rows(table, axes, indices, reading, line_list=line_list)
    if not data.rows.size:
        raise reading.error(NO_ROWS)
    row = np.repeat(data.rows, indices.size)
    column = np.tile(indices, data.rows.size)
    time = data.time[row]
    for parts in axes.across.values():
        time = np.where(time == 0, parts[column], time)
    time[:, YEAR] += axes.year
    records = Records(table, reading, row, column, time)
    unusual_parts = sorted({MONTH, WEEK, DAY} - stated_parts(time))
    mismatched = np.flatnonzero(time[:, unusual_parts].any(axis=1))
    if mismatched.size:
        raise records.error_at(
            mismatched[0], "its period is of another kind than the others. Keep one kind in a table."
        )
    return records
