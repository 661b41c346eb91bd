"""Which columns of a table hold its counts or its temperatures."""

import re
from collections.abc import Sequence

import numpy as np

from vivax_bayes.surveillance.cells.places import is_place, path_of
from vivax_bayes.surveillance.cells.words import (
    OTHER_DISEASE,
    TEMPERATURE_ROLES,
    ends_in_measure,
    key,
    malaria_rank,
    role_of,
)
from vivax_bayes.surveillance.notes import Reading, listed
from vivax_bayes.surveillance.tables.axes import Axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, YEAR, to_days
from vivax_bayes.surveillance.tables.table import Column, Table


def count_columns(table: Table, axes: Axes, named: str | int | None, reading: Reading) -> list[Column]:
    """The columns that may hold counts, for `selection` to choose among. There are none in a line list."""
    if axes.across:
        columns = _dated_columns(table, axes, reading)
        under = [column for column in columns if key(str(named)) in map(key, column.headings)]
        return columns if named is None else under or [table.column(named, reading)]
    if named is not None:
        return [table.column(named, reading)]
    others = [column for column in table.columns if column not in axes.spare]
    columns = [c for c in others if _may_count(c) or c.heading == reading.recall("cases_column")]
    columns = _likeliest(columns)
    headed = any(map(_has_meaning, columns))
    personal = any(column.role in ("identifier", "group") for column in others)
    onset = any(column.role in ("onset", "other date") for column in axes.down)
    ones = len(columns) == 1 and set(columns[0].cells) == {"1"}
    measured = any(column.role in ("other measure", *TEMPERATURE_ROLES) for column in others)
    uncounted = not headed if personal and onset else not columns and not measured
    if (uncounted and onset and not columns) or ((uncounted or ones) and _is_uneven(axes)):
        return []
    if not columns:
        names = listed(column.name for column in table.columns)
        raise reading.error(
            f"none of its columns ({names}) is known to hold counts of cases. Name one with "
            "--cases-column or, if each row is one case, give --line-list."
        )
    if not any(column.role == "cases" for column in columns):
        doubtful = [
            c for c in others if c.role == "other measure" and c.numeric and _may_be_a_name(c.name.strip("'"))
        ]
        columns = [c for c in others if c in columns or c in doubtful]
        passed = [c.name for c in others if c.role == "other measure" and c.numeric and c not in columns]
        if passed and len(columns) > 1:
            reading.note("layout", f"by their headings, these are not counts of malaria: {listed(passed)}.")
    _refuse_namesakes(columns, "--cases-column", reading)
    if len(columns) == 1:
        reading.guessed["cases_column"] = columns[0].heading
    if len(columns) == 1 and not headed:
        reading.note("layout", f"column {columns[0].name} was taken for the counts of cases.")
    return columns


def _likeliest(columns: list[Column]) -> list[Column]:
    """The columns without row numbers, and without the unnamed if some named one could hold the data."""
    columns = [c for c in columns if _has_meaning(c) or not c.numbers_rows] or columns
    named = [column for column in columns if column.heading]
    if any(_has_meaning(column) or len(set(column.sample)) > 1 for column in named):
        return named
    return [column for column in columns if len(set(column.sample)) > 1] or named or columns


def _refuse_namesakes(columns: list[Column], flag: str, reading: Reading) -> None:
    if len({column.headings for column in columns}) < len(columns):
        numbers = listed(column.index + 1 for column in columns)
        raise reading.error(f"the headings do not tell columns {numbers} apart. Choose one with {flag}.")


def _has_meaning(column: Column) -> bool:
    return bool(column.role or is_place(column.heading) or malaria_rank(column.heading))


def _dated_columns(table: Table, axes: Axes, reading: Reading) -> list[Column]:
    """The columns of a wide table that are headed by a period, which leaves out totals."""
    parts = np.maximum.reduce(list(axes.across.values()))
    needed = sorted(set().union(*map(stated, axes.across.values())))
    others = [column for column in table.columns if column not in axes.spare]
    left = [column for column in others if not parts[column.index, needed].all() and column.numeric]
    for column in left:
        if parts[column.index, YEAR + 1 :].any():
            raise reading.error(f"column {column.name} is not fully dated. Put its year or month above it.")
    if left:
        names = listed(column.name for column in left)
        strange = any(not column.role and re.search(r"\d", column.heading) for column in left)
        reading.note("layout", f"columns that are not periods were left out: {names}.", warning=strange)
    return [column for column in others if parts[column.index, needed].all()]


def _may_count(column: Column) -> bool:
    if column.role == "cases":
        return True
    blank_place = is_place(column.heading) and not column.sample
    return column.role in ("", "total", "cumulative") and (column.numeric or blank_place)


def _may_be_a_name(heading: str) -> bool:
    """Whether a word such as "mean" lies inside a heading, where it may be part of a place's name."""
    return not ends_in_measure(heading) and not OTHER_DISEASE.search(heading)


def _is_uneven(axes: Axes) -> bool:
    """Whether whole dates fall as cases do, and not one to each day, week or month."""
    parts = np.maximum.reduce(list(axes.down.values()))
    if DAY not in stated(parts):
        return False
    days, rows = np.unique(to_days(parts[parts[:, DAY] > 0]), return_counts=True)
    steps = np.diff(days).astype(np.int64)
    steps[(steps >= 28) & (steps <= 31)] = 30
    return not (_is_steady(rows) and (_is_steady(steps) or not (steps % 7).any()))


def _is_steady(numbers: np.ndarray) -> bool:
    return not numbers.size or bool(np.mean(numbers == np.median(numbers)) >= 0.9)


def temperature_columns(
    table: Table, axes: Axes, named: str | int | None, stations: Sequence[str], reading: Reading
) -> list[Column]:
    """The column of means, one for each station, or else the columns of minimum and maximum."""
    if axes.across:
        return _dated_columns(table, axes, reading)
    if named is not None:
        return [table.column(named, reading)]
    others = [column for column in table.columns if column not in axes.spare]
    mean, plain, low, high = ([c for c in others if c.role == role] for role in TEMPERATURE_ROLES)
    columns = mean or plain
    if len(low) == len(high) == 1 and not any(column.sample for column in columns):
        columns = []
    if not columns and len(low) == len(high) == 1:
        text = f"it has no mean, so each day's was taken as halfway between {low[0].name} and {high[0].name}."
        reading.note("daily-mean", text, warning=True)
        return low + high
    if not columns and not low and not high:
        columns = _likeliest([c for c in others if c.numeric and (not c.role or key(c.heading) == "value")])
        if len(columns) == 1:
            plain_heading = key(columns[0].heading) in ("", "value") or is_place(columns[0].heading)
            text = f"column {columns[0].name} was taken for the daily mean temperature."
            reading.note("layout", text, warning=not plain_heading)
    wanted = {path_of([station]) for station in stations}
    names = [station_heading(column) for column in columns]
    asked_for = list(stations) == ["all"] or any(path_of([name]) in wanted for name in names)
    by_station = asked_for or all(is_place(name) or name.isdecimal() for name in names)
    if len(columns) == 1 or (columns and by_station and len(set(names)) == len(names)):
        return columns
    _refuse_namesakes(columns, "--temperature-column", reading)
    choices = listed((column.name for column in columns or others), 20)
    fault = f"{choices} could each be" if columns else f"none of its columns ({choices}) is known to be"
    mend = " or, if each is a place, give --station all" if len(set(names)) == len(names) > 1 else ""
    raise reading.error(f"{fault} the daily mean temperature. Name one with --temperature-column{mend}.")


def station_heading(column: Column) -> str:
    """The part of a column's headings that is not about temperature, and so may name a station."""
    return " ".join(heading for heading in column.headings if key(heading) and not role_of(heading))
