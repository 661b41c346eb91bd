"""A table of any shape to records: one for each cell of data, with its time and its labels."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.cells.numbers import to_numbers
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import Axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR
from vivax_bayes.surveillance.tables.rows import data_rows
from vivax_bayes.surveillance.tables.table import NO_ROWS, Column, Table


@dataclass(frozen=True)
class Records:
    """Cells of data: the `row` and `column` of each in the table's body, and its `time`. Shape (n, 5)."""

    table: Table
    reading: Reading
    row: Ints
    column: Ints
    time: Ints

    @property
    def cells(self) -> np.ndarray:
        """The text of each record."""
        return self.table.body[self.row, self.column]

    def where(self, kept: Bools) -> "Records":
        """Only some of the records."""
        return replace(self, row=self.row[kept], column=self.column[kept], time=self.time[kept])

    def numbers(self) -> Floats:
        """The value of each record, NaN where it is missing."""
        return to_numbers(self.cells, self.table.grid.delimiter, self.reading, self.fault)

    @cached_property
    def rough_numbers(self) -> Floats:
        """The value of each record, NaN also where it is no number, for comparing what may not be chosen."""
        return to_numbers(self.cells, self.table.grid.delimiter, replace(self.reading, notes=[]), None)

    @cached_property
    def moments(self) -> Ints:
        """A number from 0 for each record, the same for those of the same time."""
        return pd.factorize(np.ravel_multi_index(tuple(self.time.T), self.time.max(axis=0) + 1))[0]

    def line(self, index: int | np.integer) -> int:
        """The number of a record's row, as the user sees it."""
        return int(self.table.lines[self.row[index]])

    def fault(self, index: int | np.integer, text: str) -> InputError:
        """An error that names a record's row and column."""
        column = next(column for column in self.table.columns if column.index == self.column[index])
        return InputError(f"{self.reading.name}, row {self.line(index)}, column {column.name}: {text}")

    def without_repeats(self, keys: pd.DataFrame, values: Floats) -> Bools:
        """Which records to keep so that each key, its date first, has one. A conflict is refused."""
        group = keys.groupby(list(keys), sort=False).ngroup().to_numpy()
        order = np.lexsort((np.isnan(values), group))
        first = order[np.searchsorted(group[order], group)]
        kept = first == np.arange(group.size)
        repeats = ~kept & ~np.isnan(values)
        if (conflicts := np.flatnonzero(repeats & (values != values[first]))).size:
            at = conflicts[0]
            raise self.fault(
                at,
                f"{str(keys.iloc[at, 0])[:10]} has a conflicting duplicate: {values[at]:g} here and "
                f"{values[first[at]]:g} in row {self.line(first[at])}. Delete the wrong one. If they are "
                "different places, add a column headed region or station.",
            )
        if repeats.any():
            rows = listed(np.unique(self.table.lines[self.row[repeats]]))
            text = f"duplicates of an earlier date and value were counted once (row {rows})."
            self.reading.note("duplicates", text, warning=self.reading.kind == "cases")
        return kept


def melt(
    table: Table, axes: Axes, columns: list[Column], reading: Reading, *, cases: bool = False
) -> Records:
    """The records of some columns. With `cases`, each row is a case and may lack its date."""
    indices = np.array([column.index for column in columns], dtype=np.int64)
    if not indices.size:
        raise reading.error("no column is headed by a whole period. Put one over each column of values.")
    rows, time = data_rows(table, axes, indices, reading, cases)
    if not rows.size:
        raise reading.error(NO_ROWS)
    row, column = np.repeat(rows, indices.size), np.tile(indices, rows.size)
    time = time[row]
    for parts in axes.across.values():
        time = np.where(time == 0, parts[column], time)
    time[:, YEAR] += axes.year
    records = Records(table, reading, row, column, time)
    finer = sorted({MONTH, WEEK, DAY} - stated(time))
    if (odd := np.flatnonzero(time[:, finer].any(axis=1))).size:
        raise records.fault(
            odd[0], "its period is of another kind than the others. Keep one kind in a table."
        )
    return records
