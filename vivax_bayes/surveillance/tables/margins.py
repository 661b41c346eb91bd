"""Checking the totals in a table's margins, of a row's periods or of a column's, against what was read."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.surveillance.cells.numbers import to_numbers
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.notes import listed
from vivax_bayes.surveillance.tables.axes import TimeAxes
from vivax_bayes.surveillance.tables.dates import YEAR
from vivax_bayes.surveillance.tables.records import Records


class _MarginMismatch(NamedTuple):
    """A total in a table's margin: its `row` in the body, the number `stated`, and the sum `read`."""

    row: int
    stated: float
    read: float


def check_margins(records: Records, kept: Bools, values: Floats, axes: TimeAxes) -> None:
    """Warn where a total in a table's margin is not the sum of the counts that it stands for.

    Parameters
    ----------
    records
        Every record of the table. The warning is added to their `reading`.
    kept
        Which records were selected. Shape (records,).
    values
        Each record's count, NaN where it is missing. Shape (records,).
    axes
        Where the table keeps time.
    """
    frame = pd.DataFrame(
        {
            "row": records.row,
            "column": records.column,
            "year": records.time[:, YEAR],
            "moment": records.time_codes,
            "value": np.nan_to_num(values),
        }
    )
    mismatches = [*_row_mismatches(records, frame, kept, axes), *_column_mismatches(records, frame, kept)]
    texts = [
        f"row {records.table.lines[each.row]} states {each.stated:,.0f} where {each.read:,.0f} were read"
        for each in mismatches
    ]
    if texts:
        text = f"a stated total differs from the counts: {listed(texts, 3)}. Check that no period is lacking."
        records.reading.note("totals", text, warning=True)


def _parse_totals(cells: np.ndarray, records: Records) -> Floats:
    """Convert cells from the table of `records` to numbers, with NaN for any that is no number."""
    return to_numbers(cells, records.table.grid.delimiter, records.reading, None)


def _row_mismatches(
    records: Records, frame: pd.DataFrame, kept: Bools, axes: TimeAxes
) -> Iterator[_MarginMismatch]:
    """Yield the totals, in a column beside periods set across, that differ from the sum of their row.

    A total may be of the whole row, or of the year above it. `frame` has the row, column, year, moment and
    value of each record, and the mask `kept` says which records to sum.
    """
    value_columns = set(frame["column"].unique())
    total_columns = [
        column
        for column in records.table.columns
        if column.role == "total" and column.index not in value_columns and column.numeric
    ]
    if not axes.across or not total_columns or frame.duplicated(["row", "moment"]).any():
        return
    years = np.maximum.reduce(list(axes.across.values()))[:, YEAR]
    total_columns = [column for column in total_columns if years[column.index]] or total_columns
    if len({years[column.index] for column in total_columns}) < len(total_columns):
        return  # several totals for one year are of parts that cannot be told
    row_sums = frame[kept].groupby("row")["value"].sum()
    for column in total_columns:
        year = years[column.index]
        sums = frame[kept & (frame["year"] == year)].groupby("row")["value"].sum() if year else row_sums
        totals = pd.Series(_parse_totals(column.cells, records))
        for row, summed in sums.items():
            if totals[row] >= 0 and totals[row] not in (summed, row_sums[row]):
                yield _MarginMismatch(row, totals[row], summed)


def _column_mismatches(records: Records, frame: pd.DataFrame, kept: Bools) -> Iterator[_MarginMismatch]:
    """Yield the totals, in rows without a date, that differ from the sum of their column.

    A total may be of the whole column, of one year, or of the block of rows just above or below it. `frame`
    has the row, column, year, moment and value of each record, and the mask `kept` says which to sum.
    """
    body = records.table.body
    undated_rows = np.setdiff1d(np.arange(len(body)), records.row)
    total_rows = [row for row in undated_rows.tolist() if "total" in map(role_of, body[row, :5])]
    if not total_rows or frame.duplicated(["column", "moment"]).any():
        return
    for index, column in frame[kept].groupby("column"):
        block_of_record = np.searchsorted(total_rows, column["row"])
        block_sums = np.bincount(block_of_record, column["value"], len(total_rows) + 1)
        whole_or_yearly = {block_sums.sum(), *column.groupby("year")["value"].sum()}
        for position, total in enumerate(_parse_totals(body[total_rows, index], records)):
            adjacent = block_sums[position : position + 2]
            if total >= 0 and total not in whole_or_yearly and total not in adjacent:
                nearest = min(block_sums.sum(), *adjacent, key=lambda summed: abs(summed - total))
                yield _MarginMismatch(total_rows[position], total, nearest)
