"""Checking the totals in a table's margins, of a row's periods or of a column's, against what was read."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.surveillance.cells.numbers import to_numbers
from vivax_bayes.surveillance.cells.words import role_of
from vivax_bayes.surveillance.notes import listed
from vivax_bayes.surveillance.tables.axes import Axes
from vivax_bayes.surveillance.tables.dates import YEAR
from vivax_bayes.surveillance.tables.records import Records


def check_margins(records: Records, kept: Bools, values: Floats, axes: Axes) -> None:
    """Warn where a stated total is not the sum of the kept `values` that it stands for."""
    read = pd.DataFrame({"row": records.row, "column": records.column, "year": records.time[:, YEAR]})
    read = read.assign(moment=records.moments, value=np.nan_to_num(values))
    found = [*_of_rows(records, read, kept, axes), *_of_columns(records, read, kept)]
    texts = [
        f"row {records.table.lines[row]} states {stated:,.0f} where {summed:,.0f} were read"
        for row, stated, summed in found
    ]
    if texts:
        text = f"a stated total differs from the counts: {listed(texts, 3)}. Check that no period is lacking."
        records.reading.note("totals", text, warning=True)


def _numbers(cells: np.ndarray, records: Records) -> Floats:
    return to_numbers(cells, records.table.grid.delimiter, records.reading, None)


def _of_rows(
    records: Records, read: pd.DataFrame, kept: Bools, axes: Axes
) -> Iterator[tuple[int, float, float]]:
    """Totals in a column beside periods set across: of the whole row, or of the year above them."""
    used = set(read["column"].unique())
    totals = [c for c in records.table.columns if c.role == "total" and c.index not in used and c.numeric]
    if not axes.across or not totals or read.duplicated(["row", "moment"]).any():
        return
    years = np.maximum.reduce(list(axes.across.values()))[:, YEAR]
    totals = [column for column in totals if years[column.index]] or totals
    for column in totals if len({years[column.index] for column in totals}) == len(totals) else []:
        whole = read[kept].groupby("row")["value"].sum()
        own = read[kept & (read["year"] == years[column.index])].groupby("row")["value"].sum()
        stated = pd.Series(_numbers(column.cells, records))
        for row, summed in (own if years[column.index] else whole).items():
            if stated[row] >= 0 and stated[row] not in (summed, whole[row]):
                yield row, stated[row], summed


def _of_columns(records: Records, read: pd.DataFrame, kept: Bools) -> Iterator[tuple[int, float, float]]:
    """Totals in rows without a date: of the whole column, or of the rows since the last or up to the next."""
    body = records.table.body
    left = np.setdiff1d(np.arange(len(body)), records.row)
    rows = [row for row in left.tolist() if "total" in map(role_of, body[row, :5])]
    if not rows or read.duplicated(["column", "moment"]).any():
        return
    for index, own in read[kept].groupby("column"):
        blocks = np.bincount(np.searchsorted(rows, own["row"]), own["value"], len(rows) + 1)
        sums = {blocks.sum(), *own.groupby("year")["value"].sum()}
        for at, stated in enumerate(_numbers(body[rows, index], records)):
            if stated >= 0 and stated not in sums and stated not in blocks[at : at + 2]:
                yield rows[at], stated, min(blocks.sum(), *blocks[at : at + 2], key=lambda x: abs(x - stated))
