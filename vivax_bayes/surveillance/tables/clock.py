"""Times that need two columns read together: a year with its day, and a date with its hour."""

import re

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes.surveillance.cells.words import key
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE, MONTH, YEAR
from vivax_bayes.surveillance.tables.table import Column, Table

_DAY_OF_YEAR = re.compile(r"doy|[yj]day|day(?:of|in)(?:the)?year|julian(?:day|date)?|연중일수?|day|일")
_DAY = re.compile(r"\d{1,3}(?:\.0+)?", re.ASCII)
_HOUR_HEADING = re.compile(r"hours?|hr|hh|hhmm|hhmi|time|시|시간|시각|관측시각")
_HOUR = re.compile(r"(\d\d?) ?(?:시|h|:?(\d\d)(?::\d\d)?)?", re.ASCII)
_LAST_MINUTE = 24 * 60 - 1


def days_of_year(table: Table, years: Ints) -> dict[Column, Ints]:
    """The column that numbers the days of each row's year, if any, with their months and days."""
    for column in table.columns:
        if not _DAY_OF_YEAR.fullmatch(key(column.heading)) or not column.mostly(_DAY.fullmatch):
            continue
        numbers = np.array([int(float(cell)) if _DAY.fullmatch(cell) else 0 for cell in column.cells])
        if column.role == "day" and numbers.max() <= 31:
            continue
        first = (years - 1970).astype("M8[Y]")
        days = first.astype("M8[D]") + (numbers - 1).astype("m8[D]")
        parts = np.zeros((numbers.size, 5), dtype=np.int64)
        parts[:, MONTH] = days.astype("M8[M]").astype(np.int64) % 12 + 1
        parts[:, DAY] = (days - days.astype("M8[M]")).astype(np.int64) + 1
        return {column: parts * (days.astype("M8[Y]") == first)[:, None]}
    return {}


def add_hours(table: Table, down: dict[Column, Ints]) -> list[Column]:
    """Add a column of hours, if there is one, to the parts of the dates, and give that column."""
    dates = next((parts for parts in down.values() if parts[:, DAY].any()), None)
    for column in table.columns if dates is not None and not dates[:, MINUTE].any() else []:
        if (
            column not in down
            and _HOUR_HEADING.fullmatch(key(column.heading))
            and column.mostly(_HOUR.fullmatch)
        ):
            codes, distinct = pd.factorize(column.cells)
            assert dates is not None
            dates[:, MINUTE] = np.array([_minute(cell) for cell in distinct])[codes]
            return [column]
    return []


def _minute(cell: str) -> int:
    match = _HOUR.fullmatch(cell)
    return min(60 * int(match[1]) + int(match[2] or 0), _LAST_MINUTE) if match else 0


def years_of(down: dict[Column, Ints]) -> Ints:
    """Each row's year, which may be written only where it changes."""
    years = np.maximum.reduce([parts[:, YEAR] for parts in down.values()])
    return years[np.maximum.accumulate(np.where(years > 0, np.arange(years.size), 0))]
