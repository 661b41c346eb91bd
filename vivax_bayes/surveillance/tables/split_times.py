"""Times that are split over two columns: a year with its day of the year, and a date with its hour."""

import re

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes.surveillance.cells.words import normalise_label
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE, MONTH, PART_COUNT, YEAR
from vivax_bayes.surveillance.tables.table import Column, Table

_DAY_OF_YEAR = re.compile(r"doy|[yj]day|day(?:of|in)(?:the)?year|julian(?:day|date)?|연중일수?|day|일")
_DAY = re.compile(r"\d{1,3}(?:\.0+)?", re.ASCII)
_HOUR_HEADING = re.compile(r"hours?|hr|hh|hhmm|hhmi|time|시|시간|시각|관측시각")
_HOUR = re.compile(r"(\d\d?) ?(?:시|h|:?(\d\d)(?::\d\d)?)?", re.ASCII)
_LAST_MINUTE = 24 * 60 - 1


def find_day_of_year(table: Table, years: Ints) -> dict[Column, Ints]:
    """Find a column that numbers the days of the year, and convert it to months and days of the month.

    Parameters
    ----------
    table
        The table to search.
    years
        The year of each row of its body. Shape (rows,).

    Returns
    -------
    dict
        Empty if there is no such column. Otherwise that column, with (year, month, week, day, minute) for
        each row, shape (rows, 5). Only month and day are filled, and only where the year has such a day.
    """
    for column in table.columns:
        if not _DAY_OF_YEAR.fullmatch(normalise_label(column.heading)) or not column.mostly(_DAY.fullmatch):
            continue
        numbers = np.array([int(float(cell)) if _DAY.fullmatch(cell) else 0 for cell in column.cells])
        if column.role == "day" and numbers.max() <= 31:
            continue
        calendar_years = (years - 1970).astype("M8[Y]")
        days = calendar_years.astype("M8[D]") + (numbers - 1).astype("m8[D]")
        parts = np.zeros((numbers.size, PART_COUNT), dtype=np.int64)
        parts[:, MONTH] = days.astype("M8[M]").astype(np.int64) % 12 + 1
        parts[:, DAY] = (days - days.astype("M8[M]")).astype(np.int64) + 1
        parts[days.astype("M8[Y]") != calendar_years] = 0
        return {column: parts}
    return {}


def add_time_of_day(table: Table, time_columns: dict[Column, Ints]) -> list[Column]:
    """Find a table's column of hours, and write its times into the minutes of the dates, in place.

    `time_columns` maps each column that dates the rows to its (year, month, week, day, minute), with shape
    (rows, 5). Returns a list of the one column of hours, or ``[]`` if there is none, if there are no days,
    or if the dates have times already.
    """
    dates = next((parts for parts in time_columns.values() if parts[:, DAY].any()), None)
    if dates is None or dates[:, MINUTE].any():
        return []
    for column in table.columns:
        if column in time_columns or not _HOUR_HEADING.fullmatch(normalise_label(column.heading)):
            continue
        if column.mostly(_HOUR.fullmatch):
            codes, distinct = pd.factorize(column.cells)
            dates[:, MINUTE] = np.array([_parse_time_of_day(cell) for cell in distinct])[codes]
            return [column]
    return []


def _parse_time_of_day(cell: str) -> int:
    """Convert a time such as ``9``, ``0930`` or ``9시`` to minutes from midnight, at most 23:59; else 0."""
    match = _HOUR.fullmatch(cell)
    return min(60 * int(match[1]) + int(match[2] or 0), _LAST_MINUTE) if match else 0


def row_years(time_columns: dict[Column, Ints]) -> Ints:
    """Return each row's year, with shape (rows,), filling from above where it is written only as it changes.

    `time_columns` maps each column that dates the rows to its (year, month, week, day, minute), with shape
    (rows, 5).
    """
    years = np.maximum.reduce([parts[:, YEAR] for parts in time_columns.values()])
    return years[np.maximum.accumulate(np.where(years > 0, np.arange(years.size), 0))]
