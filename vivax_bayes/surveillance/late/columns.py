"""The column of a table that says when each row was reported, and what kind of counts go with it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days
from vivax_bayes.surveillance.cells.numbers import is_missing
from vivax_bayes.surveillance.cells.stamps import Stamp, is_date, stamp
from vivax_bayes.surveillance.cells.words import DATE_ROLES, key
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.dates import DAY, read_stamps, to_days
from vivax_bayes.surveillance.tables.rows import unmerged
from vivax_bayes.surveillance.tables.table import Column, Table

_SNAPSHOT = re.compile(
    r"asof|snapshot|version|vintage|issue|download|extract|release|다운로드|조회|추출|집계일"
)
_REPORT = re.compile(r"report|notif|receiv|신고|보고|접수")
_DELAY = re.compile(r"(?:report|reporting)?(?:delay|lag)(?:days?|weeks?)?|지연(?:일|일수)?")
_ALL_AGES = re.compile(r"0+ ?\+")


def find_report_column(table: Table, named: str | int | None, reading: Reading) -> Column | None:
    """The column that is named, or headed as a download's or a report's date, or the later of two."""
    if named is not None:
        return table.column(named, reading)
    taken = None if reading.date_column is None else table.column(reading.date_column, reading)
    dated = [column for column in table.columns if column.role != "note" and _holds_dates(column)]
    free = [column for column in dated if column is not taken]
    numbered = any(column.role == "week" and column not in dated for column in table.columns)
    for words in (_SNAPSHOT, _REPORT) if len(dated) > 1 else (_SNAPSHOT,) if numbered else ():
        found = [column for column in free if words.search(key(column.heading))]
        varying = [column for column in found if len(set(column.sample)) > 1]
        if len(varying) > 1:
            names = listed(column.name for column in varying)
            raise reading.error(f"{names} could each date the reports. Choose one with --report-column.")
        # A line list may carry the one day of its export beside the day of each report.
        if varying or (found and len(dated) <= 2):
            return (varying or found)[0]
    if len(dated) != 2 or any(column.role in ("start", "end") for column in dated[1:]):
        return None
    first, second = (_days(column, table, reading) for column in dated)
    later = dated[int((second > first).sum() > (first > second).sum())]
    reading.note("layout", f"{later.name} was taken to date the reports. If not, give --report-column.")
    return later


def is_download(column: Column) -> bool:
    """Whether a column is headed as the day of a whole download, and not of one report."""
    return bool(_SNAPSHOT.search(key(column.heading)))


def report_days(column: Column, table: Table, reading: Reading) -> Days:
    """The day in each row, NaT where it is blank. A download's may be written once for its rows."""
    if is_download(column):
        column = replace(column, cells=unmerged(column.cells))
    return _days(column, table, reading)


def check_days(days: Days, rows: np.ndarray, column: Column, table: Table, reading: Reading) -> None:
    """Refuse a row of data whose day of report is written, but is no date."""
    for row in rows[np.isnat(days[rows])]:
        if not is_missing(column.cells[row]):
            fault = f"{quoted(column.cells[row])} in column {column.name} is not a date"
            raise reading.error(f"{fault}. Write it as 2018-07-04.", table.lines[row])


def without(table: Table, report: Column) -> Table:
    """The table as one of plain cases: no dates of report, no delays, and ``00+`` named as the total."""
    header, body = table.header.copy(), table.body.copy()
    for column in table.columns:
        if column is report or _DELAY.fullmatch(key(column.heading)):
            header[:, column.index] = body[:, column.index] = ""
        elif not column.numeric:
            for total in filter(_ALL_AGES.fullmatch, pd.unique(column.cells)):
                body[column.cells == total, column.index] = f"all ages ({total})"
    return replace(table, header=header, body=body)


def are_totals(rows: pd.DataFrame, report: Column, counts: Column, reading: Reading) -> bool:
    """Whether each of the rows (series, date, day, count) is a total so far, and not what a report added.

    Totals seldom fall, and come again in every later report. What is added soon dwindles, or is left out.
    """
    if is_download(report) or counts.role == "cumulative":
        return True
    ranked = rows.assign(day=rows["day"].rank(method="dense")).sort_values("day")
    steps = ranked.groupby(["series", "date"])[["day", "count"]].diff()
    steps = steps[steps["day"].notna() & ((ranked["count"] != 0) | (steps["count"] != 0))]
    steady = ((steps["day"] == 1) & (steps["count"] >= 0)).mean()
    if (rows["count"] < 0).any() or not steady > 0.6:
        totals = False
    elif steady >= 0.8 and len(steps) >= 5:
        totals = True
    else:
        raise reading.error(
            f"{counts.name} could be each date's total so far, or what each report added. Give "
            "--counts-are totals or added."
        )
    meaning, other = ("each date's total so far", "added") if totals else ("what each report added", "totals")
    reading.note("layout", f"{counts.name} was read as {meaning}. If not, give --counts-are {other}.")
    return totals


def _holds_dates(column: Column) -> bool:
    headed = column.role in DATE_ROLES or is_download(column)
    return column.mostly(lambda cell: is_date(stamp(cell, "date" if headed else "") or Stamp()))


def _days(column: Column, table: Table, reading: Reading) -> Days:
    parts = read_stamps(column.cells, "date", table.lines, reading)
    return np.where(parts[:, :2].all(axis=1) & (parts[:, DAY] > 0), to_days(parts), np.datetime64("NaT", "D"))
