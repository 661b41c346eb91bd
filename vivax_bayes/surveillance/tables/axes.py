"""Finding where a table keeps time: in columns down its side, in rows across its top, or in both."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.cells.places import looks_like_place
from vivax_bayes.surveillance.cells.stamps import Stamp, is_date, parse_stamp
from vivax_bayes.surveillance.cells.words import DATE_ROLES, TIME_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.bounds import find_bounds
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR, read_stamps
from vivax_bayes.surveillance.tables.header import period_columns, row_role
from vivax_bayes.surveillance.tables.split_times import add_time_of_day, find_day_of_year, row_years
from vivax_bayes.surveillance.tables.table import Column, Table

_UNIT_WORDS = {"week": r"week|주별|주차|주간|[/\\]주", "month": r"month|월별|월간|[/\\]월"}


@dataclass(frozen=True)
class TimeAxes:
    """Where a table keeps time. A cell's time joins the parts that its row and its column state.

    Parts are integer arrays whose five columns are year, month, week, day and minute, with 0 where not
    stated.

    Attributes
    ----------
    down
        The columns that date the rows, each with its parts. Shapes (rows, 5).
    across
        The header rows that date the columns, by index, each with its parts. Shapes (width, 5).
    time_columns
        Every column that holds times, used or not. None of these holds values or labels.
    year
        The year in the title, where the table itself has none, else 0.
    """

    down: dict[Column, Ints]
    across: dict[int, Ints]
    time_columns: list[Column]
    year: int


def stated_parts(parts: Ints) -> set[int]:
    """Return which of `YEAR`, `MONTH`, `WEEK` and `DAY` some times generally state.

    `parts` has a row of (year, month, week, day, minute) for each time, with 0 where not stated. A part
    counts if it is stated at least half as often as the commonest.
    """
    counts = np.count_nonzero(parts[:, :4], axis=0)
    return {int(part) for part in np.flatnonzero((counts > 0) & (2 * counts >= counts.max()))}


def find_time_axes(table: Table, reading: Reading) -> TimeAxes:
    """Find the columns and header rows that hold a table's times, and parse them.

    Columns are read first, and header rows then supply the parts of a time that they lack. Guesses are
    noted in `reading`. Raises an `InputError` if there are no readable times, or if they are ambiguous.
    """
    header_periods = _find_header_periods(table)
    time_columns = _find_time_columns(table, header_periods, reading)
    down = _read_row_times(time_columns, table, reading)
    if down and not header_periods and not any(parts[:, [MONTH, WEEK]].any() for parts in down.values()):
        down |= find_day_of_year(table, row_years(down))
    time_columns += [column for column in down if column not in time_columns]
    for column, parts in down.items():
        _note_year_and_number(column, parts, reading)
    if reading.kind == "weather":
        time_columns += add_time_of_day(table, down)

    known = set().union(*map(stated_parts, down.values()))
    across = {}
    for level in sorted(header_periods, reverse=True):
        if _is_complete(known):
            break
        parts = _read_header_times(level, header_periods[level], known, table, reading)
        if stated_parts(parts) - known:
            across[level] = parts
            known |= stated_parts(parts)

    # With years across the top, bare numbers down the side may be the weeks or months.
    first = table.columns[0]
    if across and known == {YEAR} and first not in time_columns and _holds_period_numbers(first, table):
        role = _infer_period_unit(first.cells, known, table, reading)
        down[first] = read_stamps(first.cells, role, table.lines, reading)
        time_columns = [first, *time_columns]

    if not _is_complete(known) and reading.date_column is None:
        for column in table.columns:
            if column.role in TIME_ROLES and column not in time_columns and (not across or column.numeric):
                _refuse_unreadable(column, table, reading)
    if not known:
        if reading.date_column is not None:
            _refuse_unreadable(time_columns[0], table, reading)
        flag = reading.flag("date-column")
        raise reading.error(f"it has no dates that can be read. Name their column with {flag}.")
    title_year = 0 if YEAR in known else _year_from_title(table, reading)
    return TimeAxes(down, across, time_columns, title_year)


def _note_year_and_number(column: Column, parts: Ints, reading: Reading) -> None:
    """Note whether times such as 201801 were read as weeks or as months, unless their heading says.

    `parts` has the year, month, week, day and minute of each of the column's cells. Shape (rows, 5).
    """
    if role_of(column.heading) in ("week", "month") or not column.sample:
        return
    example = column.sample[0]
    if column.role == "week" and column.holds_years_with_weeks:
        reading.note("dates", f"times such as {example} were read as a year and a week, as some pass 12.")
    elif re.fullmatch(r"\d{6}", example) and parts[:, MONTH].any():
        is_open = np.unique(parts[parts[:, MONTH] > 0, YEAR]).size == 1 and parts[:, MONTH].max() < 12
        text = (
            f"times such as {example} were read as a year and a month. If they are weeks, head them 'week'."
        )
        reading.note("dates", text, warning=is_open and not reading.recall("period"))


def _find_header_periods(table: Table) -> dict[int, list[int]]:
    """Map the index of each header row that sets out periods to the indices of the columns that they head."""
    columns_by_level = {level: period_columns(row) for level, row in enumerate(table.header)}
    return {level: columns for level, columns in columns_by_level.items() if columns}


def _find_time_columns(table: Table, header_periods: dict[int, list[int]], reading: Reading) -> list[Column]:
    """List the columns that hold times: the user's choice, then those with a known heading, then the rest.

    `header_periods` gives, for each header row, the indices of the columns that a period heads.
    """
    under_periods = {index for indices in header_periods.values() for index in indices}
    first = table.columns[0]
    columns = [column for column in table.columns if _holds_time(column, column is first, under_periods)]
    columns.sort(key=lambda column: not column.role)
    if reading.date_column is None:
        return columns
    chosen = table.column(reading.date_column, reading)
    return [chosen, *(column for column in columns if column is not chosen)]


def _time_role(column: Column) -> str:
    """Return the role by which to parse a column's times: its own if that is of time, or else ``"date"``."""
    return column.role if column.role in TIME_ROLES else "date"


def _is_complete(known: set[int]) -> bool:
    """Return whether the `known` parts of a time fix a day (year, month, day) or a week (year, week)."""
    return known >= {YEAR, MONTH, DAY} or known >= {YEAR, WEEK}


def _is_period_number(cell: str) -> bool:
    """Return whether a cell is a bare number of one or two digits, as a week, month or day may be."""
    return cell.isdecimal() and len(cell) <= 2


def _holds_period_numbers(column: Column, table: Table) -> bool:
    """Return whether a column's bare numbers are weeks or months, and not the numbers or counts of places."""
    if column.is_row_index or parse_stamp(column.heading):
        places = (
            other for other in table.columns if other.role == "region" or other.mostly(looks_like_place)
        )
        if any(len(set(other.sample)) > 1 for other in places):
            return False
    return not column.role and column.mostly(_is_period_number) and column.cells[0] != "0"


def _holds_time(column: Column, is_first: bool, under_periods: set[int]) -> bool:
    """Return whether a column holds times, judging by its heading and its cells.

    Counts can look like years, so numbers without a heading of time qualify only in the table's first
    column (`is_first`), or with eight digits or more. `under_periods` has the indices of the columns that a
    period heads, which hold values unless they come first.
    """
    if column.role in TIME_ROLES:
        return column.mostly(lambda cell: parse_stamp(cell, column.role))
    if column.role or (column.index in under_periods and not is_first) or not column.mostly(parse_stamp):
        return False
    return not column.numeric or is_first or column.mostly(lambda cell: len(cell) >= 8 and cell.isdecimal())


def _read_row_times(columns: list[Column], table: Table, reading: Reading) -> dict[Column, Ints]:
    """Choose which of the `columns` of times date a table's rows, and parse them.

    One column of whole dates is enough. Otherwise each column that adds a part, such as the year or the
    week, is used. If the user named a column, it must be the first of `columns`.

    Returns
    -------
    dict
        Each column used, with the (year, month, week, day, minute) of its cells. Shapes (rows, 5).
    """
    date_columns = [column for column in columns if _holds_whole_dates(column)]
    if reading.date_column is not None:
        columns = [columns[0], *(column for column in columns[1:] if column not in date_columns)]
        date_columns = [column for column in date_columns if column is columns[0]]
    if date_columns:
        chosen = _choose_date_column(date_columns, len(columns) > len(date_columns), reading)
        if chosen is not None:
            return {chosen: read_stamps(chosen.cells, _time_role(chosen), table.lines, reading)}
    parts_by_column: dict[Column, Ints] = {}
    known: set[int] = set()
    for column in columns:
        if column in date_columns:
            continue
        parts = read_stamps(column.cells, _time_role(column), table.lines, reading)
        if stated_parts(parts) - known:
            parts_by_column[column] = parts
            known |= stated_parts(parts)
    return parts_by_column


def _holds_whole_dates(column: Column) -> bool:
    """Return whether at least half of a column's filled cells each state a year, a month and a day."""
    return column.mostly(lambda cell: is_date(parse_stamp(cell, _time_role(column)) or Stamp()))


def _choose_date_column(columns: list[Column], has_other_times: bool, reading: Reading) -> Column | None:
    """Return which of some `columns` of whole dates should date the rows, and record it in `reading`.

    The column of an earlier reading is preferred, then those that vary, then the best heading; a tie between
    different dates raises an `InputError`. Returns None if all are constant, as a date of export is, and the
    table `has_other_times`, such as columns of year and week.
    """
    varying = [column for column in columns if len(set(column.sample)) > 1]
    if has_other_times and not varying and reading.date_column is None:
        return None
    as_before = [column for column in columns if column.heading == reading.recall("date_column")]
    candidates = as_before or varying or columns
    best_rank = min(map(_date_column_rank, candidates))
    best = [column for column in candidates if _date_column_rank(column) == best_rank]
    bounds = find_bounds(best)
    if bounds and len(best) == 2:
        best = [bounds[0]]
    if len(best) > 1 and not all(np.array_equal(column.cells, best[0].cells) for column in best):
        names = listed(column.name for column in best)
        raise reading.error(f"columns {names} all hold dates. Choose one with {reading.flag('date-column')}.")
    if len(candidates) > 1:
        reading.note("layout", f"of the columns of dates, {best[0].name} was used.")
    reading.guessed["date_column"] = best[0].heading
    return best[0]


def _date_column_rank(column: Column) -> float:
    """Rank a column of dates by its heading, lower being better: onset, start, date, end, unknown, other."""
    if not column.role:
        return DATE_ROLES.index("end") + 0.5
    return DATE_ROLES.index(column.role if column.role in DATE_ROLES else "date")


def _read_header_times(
    level: int, indices: list[int], known: set[int], table: Table, reading: Reading
) -> Ints:
    """Parse a header row that sets out periods into the time of each column.

    Parameters
    ----------
    level
        The index of the header row.
    indices
        The columns in which it has periods.
    known
        The parts of a time (`YEAR`, `MONTH`, ...) found elsewhere, which bare numbers here cannot be.
    table, reading
        The table, and the record in which guesses are noted.

    Returns
    -------
    Ints
        The year, month, week, day and minute over each column, 0 where not stated. Shape (width, 5).
    """
    cells = np.full(table.header.shape[1], "", dtype=object)
    for column in table.columns:
        cells[column.index] = column.headings[level] if column.index >= indices[0] else ""
    role = row_role(table.header[level])
    if _is_period_number(cells[indices[0]]):
        above = [role_of(cell) for cell in table.header[:level, indices[0]]]
        taken = [("year", "month", "week", "day")[part] for part in known]
        named = [each for each in (*above, role) if each in ("month", "week", "day") and each not in taken]
        role = named[0] if named else _infer_period_unit(cells[indices], known, table, reading)
    line = table.lines[0] - len(table.header) + level
    return read_stamps(cells, role, np.full(cells.size, line), reading)


def _infer_period_unit(cells: np.ndarray, known: set[int], table: Table, reading: Reading) -> str:
    """Return whether `cells` that number periods 1, 2, 3 are of ``"week"``, ``"month"`` or ``"day"``.

    The evidence is, in order: the parts of a time that are `known` from elsewhere, a number above 12, a word
    in the table's title or corner, an earlier reading, and there being exactly twelve numbers. If none of
    these decides, an `InputError` is raised.
    """
    numbers = {int(cell) for cell in cells if _is_period_number(cell)}
    if known & {MONTH, DAY}:
        return "day" if MONTH in known else "month"
    words = " ".join([table.title, *table.header[:, 0]]).lower()
    named_units = [unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, words)]
    if max(numbers) > 12:
        role = "week"
    elif not named_units and reading.recall("period") in ("week", "month"):
        role = reading.recall("period")
    elif len(named_units) == 1:
        role = named_units[0]
    elif len(numbers) == 12:
        role = "month"
    else:
        raise reading.error(
            f"the periods numbered {min(numbers)} to {max(numbers)} could be weeks or months. "
            "Write them as 1주 or W1 for weeks, or as 1월 or Jan for months."
        )
    reading.note("layout", f"the periods numbered {min(numbers)} to {max(numbers)} were read as {role}s.")
    return role


def _year_from_title(table: Table, reading: Reading) -> int:
    """Return the one year in a table's title or sheet name, or raise an `InputError` if there is not one.

    Whole dates are ignored, since they usually say when the table was exported.
    """
    title = re.sub(r"\d{4}[-./] ?\d\d?[-./] ?\d\d?", "", f"{table.title} {table.grid.sheet}")
    years = pd.unique(np.array(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", title)))
    if len(years) != 1:
        raise reading.error("its periods have no year. Add a column headed year, or a title with the year.")
    reading.note("dates", f"the table has no years, so all of it was placed in {years[0]}, from its title.")
    return int(years[0])


def _refuse_unreadable(column: Column, table: Table, reading: Reading) -> None:
    """Raise an `InputError` for the first filled cell of a column that cannot be read as a time, if any."""
    for cell, line in zip(column.cells, table.lines, strict=True):
        if cell and not parse_stamp(cell, _time_role(column)):
            raise invalid_time_error(cell, column, line, reading)


def invalid_time_error(cell: str, column: Column, line: int, reading: Reading) -> InputError:
    """Build the error for a `cell` of `column`, in row number `line`, that should be a time and is not."""
    forms = {"year": "2018", "month": "7 or 2018-07", "week": "a number from 1 to 53, or 2018-W27"}
    noun = column.role if column.role in forms else "date"
    fault = f"{quoted(cell)} in column {column.name} is not a {noun}" if cell else f"the {noun} is blank"
    if noun == "date" and parse_stamp(cell):
        fault += " of the same form as the others"
    return reading.error(f"{fault}. Write it as {forms.get(noun, '2018-07-04')}, or delete the row.", line)
