"""Telling a line list, which has a row for each case, from a table of counts."""

import re

import numpy as np
import pandas as pd

from vivax_bayes.surveillance.cells.words import COUNT_WORD, OTHER_DISEASE, TEMPERATURE_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading
from vivax_bayes.surveillance.tables.axes import TimeAxes, stated_parts
from vivax_bayes.surveillance.tables.bounds import find_bounds, row_lengths, units_of
from vivax_bayes.surveillance.tables.dates import DAY, to_days
from vivax_bayes.surveillance.tables.rows import distinguishes_rows
from vivax_bayes.surveillance.tables.table import Column, Table

_MIN_CONSTANT_SHARE = 0.9  # of steps or rows per date that must be alike; the rest allows for a few gaps
_MIN_ROWS_TO_JUDGE = 10  # fewer say little of a schedule or a season
_MIN_SCHEDULED_SHARE = 0.7  # of steps between dates that are about a week, or about a month
_MIN_SERIAL_Z = (
    3.0  # standard errors of correlation from row to row; patients' ages pass it once in 700 lists
)
_LIKE_A_COUNT = re.compile(
    r"(?<![a-z])(?:pos|n|nb|num|number|cnt|freq|tot|qty)(?![a-z])|positives?|count(?![ry])|total|frequency"
    r"|infections|양성|건수|인원|합계|명\)?$"
)
_OF_ONE_PATIENT = re.compile(
    r"(?<![a-z])(?:age|yrs|days?|hb|bmi|kg|cm|zip|id|no|bed|ward|room|sex|rank|grade|dose)(?![a-z])|delay|weight"
    r"|height|parasit|density|platelet|post|phone|code|serial|나이|연령|체중|일수|기간|번호|밀도|혈소판|계급"
)


def is_line_list(
    candidates: list[Column], others: list[Column], table: Table, axes: TimeAxes, reading: Reading
) -> bool:
    """Return whether each row of a table is one case, rather than a count.

    `candidates` are its columns that may hold counts, and `others` are all of those that hold no times. A
    line list has no convincing counts, and has dates that are of onset or the like, or that fall irregularly.
    """
    if _rows_span_periods(table, axes, reading):
        return False
    has_event_dates = _has_event_dates(axes)
    if _has_personal_data(others) and has_event_dates:
        # Numbers under an unknown heading are then more likely ages or codes than counts.
        lacks_counts = not any(column.has_known_heading for column in candidates)
    else:
        has_measures = any(column.role in ("other measure", *TEMPERATURE_ROLES) for column in others)
        lacks_counts = not candidates and not has_measures
    if lacks_counts and has_event_dates and not candidates:
        return True
    all_ones = len(candidates) == 1 and set(candidates[0].cells) == {"1"}
    return (lacks_counts or all_ones) and _has_irregular_dates(axes)


def check_no_counts(columns: list[Column], axes: TimeAxes, reading: Reading) -> None:
    """Check that none of the `columns` of a supposed line list holds counts of cases.

    A column of whole numbers that is not known to describe one patient earns a warning in `reading`.

    Raises
    ------
    InputError
        If its heading suggests counts, if the rows are dated on a schedule, or if its numbers rise and fall
        with time, as a season's counts do and patients' ages do not.
    """
    for column in columns:
        numbers = pd.to_numeric(pd.Series(column.cells).str.replace(",", ""), errors="coerce").to_numpy(float)
        if not _could_be_counts(column, numbers[~np.isnan(numbers)]):
            continue
        heading = column.heading.lower()
        is_flag = np.nanmax(numbers) == 1
        named_so = bool(_LIKE_A_COUNT.search(heading) or COUNT_WORD.search(heading)) and not is_flag
        rows = f"{column.cells.size:,} rows"
        total = f"{np.nansum(numbers):,.0f}"
        name = column.name if column.heading else column.index + 1
        if named_so or _is_scheduled(axes) or _follows_time(numbers, axes):
            raise reading.error(
                f"each of its {rows} could be one case, or column {column.name} could count them, {total} in "
                f"all. If it holds counts, give --cases-column {name}. If each row is one case, "
                "give --line-list."
            )
        text = f"each row was read as one case. If column {column.name} holds counts of cases, give"
        reading.note("layout", f"{text} --cases-column {name}; if not, --line-list.", warning=True)


def lists_batches(table: Table, axes: TimeAxes, counts: list[Column]) -> bool:
    """Return whether a table with a column of `counts` lists batches of cases as they came, and not periods.

    It does if it is laid out as a line list is, on irregular dates, and is not divided into series.
    """
    others = [column for column in table.columns if column not in (*axes.time_columns, *counts)]
    if axes.across or len(counts) != 1 or not (_has_personal_data(others) and _has_event_dates(axes)):
        return False
    if not _has_irregular_dates(axes) or find_bounds(axes.time_columns):
        return False
    dates = pd.factorize(next(iter(axes.down)).cells)[0]
    return not any(
        distinguishes_rows(dates, column.cells) or "total" in map(role_of, column.sample) for column in others
    )


def _could_be_counts(column: Column, numbers: np.ndarray) -> bool:
    """Return whether a column's `numbers` are whole and vary, under a heading that names nothing else."""
    is_of_disease = column.role == "other measure" and OTHER_DISEASE.search(column.heading)
    # "No." heads a number of cases as well as a patient's number, but a patient's does not recur.
    is_number_of = column.role == "identifier" and re.fullmatch(r"no\.?", column.heading.lower())
    if is_number_of:
        return 0 < 2 * np.unique(numbers).size <= numbers.size and numbers.max() > 1
    if column.role not in ("", "total") and not is_of_disease:
        return False
    if not column.numeric or column.is_row_index or _OF_ONE_PATIENT.search(column.heading.lower()):
        return False
    return np.unique(numbers).size > 1 and bool(((numbers >= 0) & (numbers % 1 == 0)).all())


def _row_days(axes: TimeAxes) -> np.ndarray:
    """Return each row's date as a number of days, NaN where it has no whole date. Shape (rows,)."""
    parts = np.maximum.reduce(list(axes.down.values()))
    days = (to_days(parts) - np.datetime64("1970-01-01")) / np.timedelta64(1, "D")
    return np.where(parts[:, DAY] > 0, days, np.nan)


def _is_scheduled(axes: TimeAxes) -> bool:
    """Return whether a table's dates are mostly about a week apart, or a month, with as many rows on each."""
    days = _row_days(axes)
    distinct, rows = np.unique(days[~np.isnan(days)], return_counts=True)
    if distinct.size < _MIN_ROWS_TO_JUDGE or not _is_nearly_constant(rows):
        return False
    steps = np.diff(distinct)
    return bool(max(np.mean(abs(steps - 7) <= 2), np.mean(abs(steps - 30) <= 4)) >= _MIN_SCHEDULED_SHARE)


def _follows_time(numbers: np.ndarray, axes: TimeAxes) -> bool:
    """Return whether each row's number is like that of the row dated before it, beyond chance.

    `numbers` has one for each row, NaN where blank. Numbers that never recur are serial numbers, not counts.
    """
    days = _row_days(axes)
    known = ~np.isnan(numbers) & ~np.isnan(days)
    ranks = pd.Series(numbers[known][np.argsort(days[known], kind="stable")]).rank().to_numpy()
    if ranks.size < _MIN_ROWS_TO_JUDGE or np.unique(ranks).size in (1, ranks.size):
        return False
    centred = ranks - ranks.mean()
    correlation = centred[1:] @ centred[:-1] / (centred @ centred)
    return bool(correlation * np.sqrt(ranks.size) > _MIN_SERIAL_Z)


def _rows_span_periods(table: Table, axes: TimeAxes, reading: Reading) -> bool:
    """Return whether a table's rows have a start and an end, nearly all a week, month or year apart."""
    bounds = find_bounds(axes.time_columns)
    if not bounds or not any(column in axes.down for column in bounds):
        return False
    units = units_of(row_lengths(*bounds, table, reading))
    # A week's treatment spans seven days too, but patients start theirs on any day.
    weekdays = _row_days(axes)[units == "week"] % 7
    is_calendar = _is_nearly_constant(weekdays)
    return is_calendar and bool(np.isin(units, ("week", "month", "year")).mean() >= _MIN_CONSTANT_SHARE)


def _has_personal_data(columns: list[Column]) -> bool:
    """Return whether any of some columns is headed as a patient's number, name, sex or age."""
    return any(column.role in ("identifier", "group") for column in columns)


def _has_event_dates(axes: TimeAxes) -> bool:
    """Return whether a table's rows are dated by onset, diagnosis or a like event."""
    return any(column.role in ("onset", "other date") for column in axes.down)


def _has_irregular_dates(axes: TimeAxes) -> bool:
    """Return whether a table's rows have whole dates that fall irregularly, as those of single cases do.

    Counts, by contrast, have the same number of rows for each day, week or month.
    """
    parts = np.maximum.reduce(list(axes.down.values()))
    if DAY not in stated_parts(parts):
        return False
    days, rows = np.unique(to_days(parts[parts[:, DAY] > 0]), return_counts=True)
    steps = np.diff(days).astype(np.int64)
    steps[(steps >= 28) & (steps <= 31)] = 30
    return not (_is_nearly_constant(rows) and (_is_nearly_constant(steps) or not (steps % 7).any()))


def _is_nearly_constant(numbers: np.ndarray) -> bool:
    """Return whether nearly all of some numbers equal their median. An empty array gives True."""
    return not numbers.size or bool(np.mean(numbers == np.median(numbers)) >= _MIN_CONSTANT_SHARE)
