"""The column of a table that says when each row was reported, and what kind of counts go with it."""

import re
from dataclasses import replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days
from vivax_bayes.surveillance.cells.numbers import is_missing
from vivax_bayes.surveillance.cells.stamps import Stamp, is_date, parse_stamp
from vivax_bayes.surveillance.cells.words import DATE_ROLES, normalise_label
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.bounds import find_bounds
from vivax_bayes.surveillance.tables.dates import DAY, read_stamps, to_days
from vivax_bayes.surveillance.tables.rows import fill_merged_cells
from vivax_bayes.surveillance.tables.table import Column, Table

_SNAPSHOT = re.compile(
    r"asof|snapshot|version|vintage|issue|download|extract|release|다운로드|조회|추출|집계일"
)
_REPORT = re.compile(r"report|notif|receiv|신고|보고|접수")
_DELAY = re.compile(r"(?:report|reporting)?(?:delay|lag)(?:days?|weeks?)?|지연(?:일|일수)?")
_ALL_AGES = re.compile(r"0+ ?\+")  # an age group such as 00+, which is the total of the others
# Counts are told apart by the share of them that come again in the next report, and no lower. Between the
# two shares, or with too few pairs of reports, the user is asked, since a wrong guess would be far out.
_MAX_STEADY_SHARE_IF_ADDED = 0.6
_MIN_STEADY_SHARE_IF_TOTALS = 0.8
_MIN_PAIRS_IF_TOTALS = 5
# Downloads are taken to hold totals, unless more than this share of counts, and two at least, then fall.
_MAX_FALLING_SHARE_IF_DOWNLOADS = 0.2


def find_report_column(table: Table, named: str | int | None, reading: Reading) -> Column | None:
    """Return the column of a table that says when each row was reported, or None if it has none.

    It is the column that the user `named`, or one of dates headed as a download's or a report's, or the
    later of exactly two columns of dates. If several are so headed, an InputError is raised.
    """
    if named is not None:
        return table.column(named, reading)
    case_dates = None if reading.date_column is None else table.column(reading.date_column, reading)
    dated = [column for column in table.columns if column.role != "note" and _holds_dates(column)]
    candidates = [column for column in dated if column is not case_dates]
    has_week_numbers = any(column.role == "week" and column not in dated for column in table.columns)
    patterns = []
    if len(dated) > 1:
        patterns = [_SNAPSHOT, _REPORT]
    elif has_week_numbers:
        patterns = [_SNAPSHOT]
    for pattern in patterns:
        matching = [column for column in candidates if pattern.search(normalise_label(column.heading))]
        varying = [column for column in matching if len(set(column.sample)) > 1]
        if len(varying) > 1:
            names = listed(column.name for column in varying)
            raise reading.error(f"{names} could each date the reports. Choose one with --report-column.")
        # A line list may carry the one day of its export beside the day of each report.
        if varying:
            return varying[0]
        if matching and len(dated) <= 2:
            return matching[0]
    if len(dated) != 2 or find_bounds(dated) or any(column.role in ("start", "end") for column in dated[1:]):
        return None
    first = _parse_days(dated[0], table, reading)
    second = _parse_days(dated[1], table, reading)
    later = dated[1] if (second > first).sum() > (first > second).sum() else dated[0]
    reading.note("layout", f"{later.name} was taken to date the reports. If not, give --report-column.")
    return later


def is_download(column: Column) -> bool:
    """Return whether a column is headed as the day of a whole download, such as ``as_of``."""
    return bool(_SNAPSHOT.search(normalise_label(column.heading)))


def report_days(column: Column, table: Table, reading: Reading) -> Days:
    """Return the day of report in each row of a table, from its `column`; NaT where blank. Shape (rows,).

    The day of a download may be written only in the first of its rows, and is then filled down.
    """
    if is_download(column):
        column = replace(column, cells=fill_merged_cells(column.cells))
    return _parse_days(column, table, reading)


def check_days(days: Days, rows: np.ndarray, column: Column, table: Table, reading: Reading) -> None:
    """Raise an InputError if a row's day of report is written, but could not be read as a date.

    `days` were parsed from `column`, one for each row of the table. Only the indices `rows` are checked.
    """
    for row in rows[np.isnat(days[rows])]:
        if not is_missing(column.cells[row]):
            fault = f"{quoted(column.cells[row])} in column {column.name} is not a date"
            raise reading.error(f"{fault}. Write it as 2018-07-04.", table.lines[row])


def as_plain_cases(table: Table, report: Column) -> Table:
    """Return a copy of a table of reports that can be read as an ordinary table of cases.

    The `report` column and any column of delays are blanked, and an age group ``00+`` is named as a total.
    """
    header = table.header.copy()
    body = table.body.copy()
    for column in table.columns:
        if column is report or _DELAY.fullmatch(normalise_label(column.heading)):
            header[:, column.index] = ""
            body[:, column.index] = ""
        elif not column.numeric:
            for total in filter(_ALL_AGES.fullmatch, pd.unique(column.cells)):
                body[column.cells == total, column.index] = f"all ages ({total})"
    return replace(table, header=header, body=body)


def are_totals(rows: pd.DataFrame, report: Column, counts: Column, reading: Reading) -> bool:
    """Return True if a table's counts are each date's total so far, and False if what each report added.

    Totals seldom fall, and come again in every later report. What is added soon dwindles, or is left out.

    Parameters
    ----------
    rows
        The reports, with columns ``series``, ``date``, ``day`` (of the report) and ``count``.
    report, counts
        The table's columns of report days and of counts, whose headings may settle the matter.
    reading
        Records a guess as an assumption. If the counts could be either, an InputError is raised.
    """
    if counts.role == "cumulative":
        return True
    ranked = rows.assign(day=rows["day"].rank(method="dense")).sort_values("day")
    steps = ranked.groupby(["series", "date"])[["day", "count"]].diff()
    steps = steps[steps["day"].notna() & ((ranked["count"] != 0) | (steps["count"] != 0))]
    if is_download(report):
        falls = int((steps["count"] < 0).sum())
        # A negative count is refused later, with its row.
        if (rows["count"] < 0).any() or falls < 2 or falls <= _MAX_FALLING_SHARE_IF_DOWNLOADS * len(steps):
            return True
        raise reading.error(
            f"{report.name} dates downloads, but {counts.name} falls from one to the next {falls:,} times "
            f"in {len(steps):,}, as totals seldom do. If it is what each report added, give --counts-are "
            "added. If it is each date's total so far, give --counts-are totals."
        )
    steady = ((steps["day"] == 1) & (steps["count"] >= 0)).mean()
    if (rows["count"] < 0).any() or not steady > _MAX_STEADY_SHARE_IF_ADDED:
        totals = False
    elif steady >= _MIN_STEADY_SHARE_IF_TOTALS and len(steps) >= _MIN_PAIRS_IF_TOTALS:
        totals = True
    else:
        raise reading.error(
            f"{counts.name} could be each date's total so far, or what each report added. Give "
            "--counts-are totals or added."
        )
    meaning = "each date's total so far" if totals else "what each report added"
    other = "added" if totals else "totals"
    reading.note("layout", f"{counts.name} was read as {meaning}. If not, give --counts-are {other}.")
    return totals


def _holds_dates(column: Column) -> bool:
    """Return whether most of a column's cells are dates, read more liberally if its heading says they are."""
    headed = column.role in DATE_ROLES or is_download(column)
    return column.mostly(lambda cell: is_date(parse_stamp(cell, "date" if headed else "") or Stamp()))


def _parse_days(column: Column, table: Table, reading: Reading) -> Days:
    """Parse a table's `column` as dates, with NaT where a cell lacks a year, month or day. Shape (rows,)."""
    parts = read_stamps(column.cells, "date", table.lines, reading)
    return np.where(parts[:, :2].all(axis=1) & (parts[:, DAY] > 0), to_days(parts), np.datetime64("NaT", "D"))
