"""Finding which columns of a table hold its counts or its temperatures."""

import re
from collections.abc import Sequence

import numpy as np

from vivax_bayes.surveillance.cells.places import is_known_place, place_path
from vivax_bayes.surveillance.cells.words import (
    OTHER_DISEASE,
    TEMPERATURE_ROLES,
    ends_in_measure,
    normalise_label,
    role_of,
)
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import TimeAxes, stated_parts
from vivax_bayes.surveillance.tables.dates import YEAR
from vivax_bayes.surveillance.tables.line_lists import check_no_counts, is_line_list
from vivax_bayes.surveillance.tables.table import Column, Table


def count_columns(table: Table, axes: TimeAxes, named: str | int | None, reading: Reading) -> list[Column]:
    """Return the columns of a table that may hold counts of cases, or ``[]`` if it is a line list.

    Parameters
    ----------
    table, axes
        The table, and where it keeps time.
    named
        The heading or number of the column that the user chose, or None to infer the columns.
    reading
        The record in which guesses are noted.

    Raises
    ------
    InputError
        If no column could hold counts, or if headings do not tell the candidates apart.
    """
    if axes.across:
        columns = _columns_under_periods(table, axes, reading)
        if named is None:
            return columns
        wanted = normalise_label(str(named))
        under_heading = [column for column in columns if wanted in map(normalise_label, column.headings)]
        return under_heading or [table.column(named, reading)]
    if named is not None:
        return [table.column(named, reading)]
    others = [column for column in table.columns if column not in axes.time_columns]
    earlier = reading.recall("cases_column")
    columns = _likeliest_columns(
        [each for each in others if _may_hold_counts(each) or each.heading == earlier]
    )
    if is_line_list(columns, others, table, axes, reading):
        check_no_counts(others, axes, reading)
        return []
    if not columns:
        names = listed(column.name for column in table.columns)
        raise reading.error(
            f"none of its columns ({names}) is known to hold counts of cases. Name one with "
            "--cases-column or, if each row is one case, give --line-list."
        )
    recognised = any(column.has_known_heading for column in columns)
    for column in others:
        # Row numbers stand first. Anywhere else, a few counts may rise by one by chance.
        is_doubtful = column.index > 0 and column.heading and _may_hold_counts(column)
        if is_doubtful and column not in columns and _numbers_the_rows(column):
            text = f"column {column.name} rises by one in each row, so it was left out as row numbers."
            reading.note("layout", text, warning=True)
    if not any(column.role == "cases" for column in columns):
        columns = _with_possible_places(columns, others, reading)
    _refuse_same_headings(columns, "--cases-column", reading)
    if len(columns) == 1:
        reading.guessed["cases_column"] = columns[0].heading
        if not recognised:
            reading.note("layout", f"column {columns[0].name} was taken for the counts of cases.")
    return columns


def _with_possible_places(columns: list[Column], others: list[Column], reading: Reading) -> list[Column]:
    """Return the `columns` of counts, with those `others` whose headings may name a place and not a measure.

    A place's name can contain a word such as "mean". The measures that stay out are noted in `reading`.
    """
    measures = [column for column in others if column.role == "other measure" and column.numeric]
    possible_places = [column for column in measures if _may_be_place_name(column.name.strip("'"))]
    columns = [column for column in others if column in columns or column in possible_places]
    left_out = [column.name for column in measures if column not in columns]
    if left_out and len(columns) > 1:
        reading.note("layout", f"by their headings, these are not counts of malaria: {listed(left_out)}.")
    return columns


def _likeliest_columns(columns: list[Column]) -> list[Column]:
    """Narrow some candidate columns of values to the likeliest, never to none.

    Row numbers are dropped. So are columns without a heading, if one with a heading could hold the data.
    """
    columns = [column for column in columns if not _numbers_the_rows(column)] or columns
    headed = [column for column in columns if column.heading]
    if any(column.has_known_heading or len(set(column.sample)) > 1 for column in headed):
        return headed
    varying = [column for column in columns if len(set(column.sample)) > 1]
    return varying or headed or columns


def _numbers_the_rows(column: Column) -> bool:
    """Return whether a column rises by one in each row, and no heading says that it holds a place's data."""
    has_meaning = column.has_known_heading or any(map(is_known_place, column.headings))
    return column.is_row_index and not has_meaning


def _refuse_same_headings(columns: list[Column], flag: str, reading: Reading) -> None:
    """Raise an `InputError`, advising the option `flag`, if two of the columns have the same headings."""
    if len({column.headings for column in columns}) < len(columns):
        numbers = listed(column.index + 1 for column in columns)
        raise reading.error(f"the headings do not tell columns {numbers} apart. Choose one with {flag}.")


def _columns_under_periods(table: Table, axes: TimeAxes, reading: Reading) -> list[Column]:
    """Return the columns of a wide table that a whole period heads, which leaves out totals and labels.

    Other columns of numbers are noted in `reading`. One whose period is incomplete raises an `InputError`.
    """
    parts = np.maximum.reduce(list(axes.across.values()))
    needed = sorted(set().union(*map(stated_parts, axes.across.values())))
    others = [column for column in table.columns if column not in axes.time_columns]
    unheaded = [column for column in others if not parts[column.index, needed].all() and column.numeric]
    for column in unheaded:
        if parts[column.index, YEAR + 1 :].any():
            raise reading.error(f"column {column.name} is not fully dated. Put its year or month above it.")
    if unheaded:
        names = listed(column.name for column in unheaded)
        like_periods = any(not column.role and re.search(r"\d", column.heading) for column in unheaded)
        reading.note("layout", f"columns that are not periods were left out: {names}.", warning=like_periods)
    return [column for column in others if parts[column.index, needed].all()]


def _may_hold_counts(column: Column) -> bool:
    """Return whether a column is headed as cases, or holds numbers that are not known to be anything else.

    An empty column that is headed by a known place qualifies too.
    """
    if column.role == "cases":
        return True
    blank_place = is_known_place(column.heading) and not column.sample
    return column.role in ("", "total", "cumulative") and (column.numeric or blank_place)


def _may_be_place_name(heading: str) -> bool:
    """Return whether a heading that contains a word such as "mean" could still be the name of a place."""
    return not ends_in_measure(heading) and not OTHER_DISEASE.search(heading)


def temperature_columns(
    table: Table, axes: TimeAxes, named: str | int | None, stations: Sequence[str], reading: Reading
) -> list[Column]:
    """Return the columns of a table from which daily mean temperatures are to be read.

    Parameters
    ----------
    table, axes
        The table, and where it keeps time.
    named
        The heading or number of the column that the user chose, or None to infer the columns.
    stations
        The stations that the user asked for, which may be the headings of columns.
    reading
        The record in which guesses are noted.

    Returns
    -------
    list of Column
        One column of means, one for each station, or one for each period of a wide table. Failing those,
        the columns of minimum and maximum, in that order.

    Raises
    ------
    InputError
        If no column is known to hold the means, or if several could.
    """
    if axes.across:
        return _columns_under_periods(table, axes, reading)
    if named is not None:
        return [table.column(named, reading)]
    others = [column for column in table.columns if column not in axes.time_columns]
    by_role = {role: [column for column in others if column.role == role] for role in TEMPERATURE_ROLES}
    columns = by_role["mean"] or by_role["temperature"]
    low = by_role["minimum"]
    high = by_role["maximum"]
    if len(low) == len(high) == 1 and not any(column.sample for column in columns):
        text = f"it has no mean, so each day's was taken as halfway between {low[0].name} and {high[0].name}."
        reading.note("daily-mean", text, warning=True)
        return low + high
    if not columns and not low and not high:
        columns = _guess_temperature_columns(others, reading)
    wanted = {place_path([station]) for station in stations}
    names = [station_heading(column) for column in columns]
    asked_for = list(stations) == ["all"] or any(place_path([name]) in wanted for name in names)
    by_station = asked_for or all(is_known_place(name) or name.isdecimal() for name in names)
    if len(columns) == 1 or (columns and by_station and len(set(names)) == len(names)):
        return columns
    _refuse_same_headings(columns, "--temperature-column", reading)
    choices = listed((column.name for column in columns or others), 20)
    problem = f"{choices} could each be" if columns else f"none of its columns ({choices}) is known to be"
    advice = " or, if each is a place, give --station all" if len(set(names)) == len(names) > 1 else ""
    raise reading.error(f"{problem} the daily mean temperature. Name one with --temperature-column{advice}.")


def _guess_temperature_columns(columns: list[Column], reading: Reading) -> list[Column]:
    """Return the columns of numbers that could be temperatures, where no heading says so.

    If there is just one, the guess is noted in `reading`: as a warning, if its heading may mean another
    thing.
    """
    candidates = _likeliest_columns(
        [
            column
            for column in columns
            if column.numeric and (not column.role or normalise_label(column.heading) == "value")
        ]
    )
    if len(candidates) == 1:
        heading = candidates[0].heading
        is_neutral = normalise_label(heading) in ("", "value") or is_known_place(heading)
        text = f"column {candidates[0].name} was taken for the daily mean temperature."
        reading.note("layout", text, warning=not is_neutral)
    return candidates


def station_heading(column: Column) -> str:
    """Return the part of a column's headings that has no known role, and so may name a weather station."""
    return " ".join(
        heading for heading in column.headings if normalise_label(heading) and not role_of(heading)
    )
