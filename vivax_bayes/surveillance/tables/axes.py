"""Where a table keeps time: in columns down its side, in rows across its top, or in both."""

import re
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.cells.places import names_a_place
from vivax_bayes.surveillance.cells.stamps import Stamp, is_date, stamp
from vivax_bayes.surveillance.cells.words import DATE_ROLES, TIME_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.clock import add_hours, days_of_year, years_of
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, WEEK, YEAR, read_stamps
from vivax_bayes.surveillance.tables.header import periods_across, row_role
from vivax_bayes.surveillance.tables.table import Column, Table

_UNIT_WORDS = {"week": r"week|주별|주차|주간|[/\\]주", "month": r"month|월별|월간|[/\\]월"}


@dataclass(frozen=True)
class Axes:
    """The time of each cell, as the parts that its row and its column state.

    Attributes
    ----------
    down
        The columns that date the rows, each with its parts. Shapes (rows, 5).
    across
        The header rows that date the columns, by index, each with its parts. Shapes (width, 5).
    spare
        Every column that holds times, used or not.
    year
        The year in the title, where the table itself has none, else 0.
    """

    down: dict[Column, Ints]
    across: dict[int, Ints]
    spare: list[Column]
    year: int


def stated(parts: Ints) -> set[int]:
    """Which of year, month, week and day a good share of the stamps state."""
    counts = np.count_nonzero(parts[:, :4], axis=0)
    return {int(part) for part in np.flatnonzero((counts > 0) & (2 * counts >= counts.max()))}


def find_axes(table: Table, reading: Reading) -> Axes:
    """Find and read the table's time."""
    across = {level: found for level, row in enumerate(table.header) if (found := periods_across(row))}
    headed = {index for indices in across.values() for index in indices}
    first = table.columns[0]
    spare = [column for column in table.columns if _holds_time(column, column is first, headed)]
    spare.sort(key=lambda column: not column.role)
    if reading.date_column is not None:
        chosen = table.column(reading.date_column, reading)
        spare = [chosen, *(column for column in spare if column is not chosen)]
    down = _down(spare, table, reading)
    if down and not across and not any(parts[:, [MONTH, WEEK]].any() for parts in down.values()):
        down |= days_of_year(table, years_of(down))
    spare += [column for column in down if column not in spare]
    if reading.kind == "weather":
        spare += add_hours(table, down)
    known = set().union(*map(stated, down.values()))
    rows = {}
    for level in sorted(across, reverse=True):
        if not _is_whole(known):
            parts = _across(level, across[level], known, table, reading)
            if stated(parts) - known:
                rows[level] = parts
                known |= stated(parts)
    if rows and known == {YEAR} and first not in spare and _numbers_periods(first, table):
        role = _ordinal_role(first.cells, known, table, reading)
        down[first], spare = read_stamps(first.cells, role, table.lines, reading), [first, *spare]
    if not _is_whole(known) and reading.date_column is None:
        for column in table.columns:
            if column.role in TIME_ROLES and column not in spare and (not rows or column.numeric):
                _refuse_unreadable(column, table, reading)
    if not known:
        if reading.date_column is not None:
            _refuse_unreadable(spare[0], table, reading)
        flag = reading.flag("date-column")
        raise reading.error(f"it has no dates that can be read. Name their column with {flag}.")
    return Axes(down, rows, spare, 0 if YEAR in known else _title_year(table, reading))


def _role(column: Column) -> str:
    return column.role if column.role in TIME_ROLES else "date"


def _is_whole(known: set[int]) -> bool:
    return known >= {YEAR, MONTH, DAY} or known >= {YEAR, WEEK}


def _is_ordinal(cell: str) -> bool:
    return cell.isdecimal() and len(cell) <= 2


def _numbers_periods(column: Column, table: Table) -> bool:
    """Whether bare numbers down the side are weeks or months, and not the numbers or counts of places."""
    places = (c for c in table.columns if c.role == "region" or c.mostly(names_a_place))
    if (column.numbers_rows or stamp(column.heading)) and any(len(set(c.sample)) > 1 for c in places):
        return False
    return not column.role and column.mostly(_is_ordinal) and column.cells[0] != "0"


def _holds_time(column: Column, first: bool, headed: set[int]) -> bool:
    if column.role in TIME_ROLES:
        return column.mostly(lambda cell: stamp(cell, column.role))
    if column.role or (column.index in headed and not first) or not column.mostly(stamp):
        return False
    return not column.numeric or first or column.mostly(lambda cell: len(cell) >= 8 and cell.isdecimal())


def _down(columns: list[Column], table: Table, reading: Reading) -> dict[Column, Ints]:
    """The one column of whole dates, or else those that each add a part."""

    def read(column: Column) -> Ints:
        return read_stamps(column.cells, _role(column), table.lines, reading)

    def is_dates(column: Column) -> bool:
        return column.mostly(lambda cell: is_date(stamp(cell, _role(column)) or Stamp()))

    dated = [column for column in columns if is_dates(column)]
    if reading.date_column is not None:
        dated = [column for column in dated if column is columns[0]]
        columns = [columns[0], *(column for column in columns[1:] if not is_dates(column))]
    if dated:
        column = _main_date(dated, len(columns) > len(dated), reading)
        if column is not None:
            return {column: read(column)}
    down: dict[Column, Ints] = {}
    for column in columns:
        if column not in dated and stated(parts := read(column)) - set().union(*map(stated, down.values())):
            down[column] = parts
    return down


def _main_date(dated: list[Column], others: bool, reading: Reading) -> Column | None:
    """The column that dates the rows, or None if all are constant, as a date of export is."""
    varying = [column for column in dated if len(set(column.sample)) > 1]
    if others and not varying and reading.date_column is None:
        return None
    dated = [c for c in dated if c.heading == reading.recall("date_column")] or varying or dated
    ranks = [DATE_ROLES.index(c.role if c.role in DATE_ROLES else "date") + (not c.role) * 1.5 for c in dated]
    best = [column for column, rank in zip(dated, ranks, strict=True) if rank == min(ranks)]
    if len(best) > 1 and not all(np.array_equal(column.cells, best[0].cells) for column in best):
        names = listed(column.name for column in best)
        raise reading.error(f"columns {names} all hold dates. Choose one with {reading.flag('date-column')}.")
    if len(dated) > 1:
        reading.note("layout", f"of the columns of dates, {best[0].name} was used.")
    reading.guessed["date_column"] = best[0].heading
    return best[0]


def _across(level: int, indices: list[int], known: set[int], table: Table, reading: Reading) -> Ints:
    cells = np.full(table.header.shape[1], "", dtype=object)
    for column in table.columns:
        cells[column.index] = column.headings[level] if column.index >= indices[0] else ""
    role = row_role(table.header[level])
    if _is_ordinal(cells[indices[0]]):
        above = [role_of(cell) for cell in table.header[:level, indices[0]]]
        taken = [("year", "month", "week", "day")[part] for part in known]
        named = [each for each in (*above, role) if each in ("month", "week", "day") and each not in taken]
        role = named[0] if named else _ordinal_role(cells[indices], known, table, reading)
    line = table.lines[0] - len(table.header) + level
    return read_stamps(cells, role, np.full(cells.size, line), reading)


def _ordinal_role(cells: np.ndarray, known: set[int], table: Table, reading: Reading) -> str:
    """Whether periods numbered 1, 2, 3 are weeks, months or days."""
    numbers = {int(cell) for cell in cells if _is_ordinal(cell)}
    if known & {MONTH, DAY}:
        return "day" if MONTH in known else "month"
    words = " ".join([table.title, *table.header[:, 0]]).lower()
    said = [unit for unit, pattern in _UNIT_WORDS.items() if re.search(pattern, words)]
    if max(numbers) > 12:
        role = "week"
    elif not said and reading.recall("period") in ("week", "month"):
        role = reading.recall("period")
    elif len(said) == 1 or len(numbers) == 12:
        role = said[0] if len(said) == 1 else "month"
    else:
        raise reading.error(
            f"the periods numbered {min(numbers)} to {max(numbers)} could be weeks or months. "
            "Write them as 1주 or W1 for weeks, or as 1월 or Jan for months."
        )
    reading.note("layout", f"the periods numbered {min(numbers)} to {max(numbers)} were read as {role}s.")
    return role


def _title_year(table: Table, reading: Reading) -> int:
    title = re.sub(r"\d{4}[-./] ?\d\d?[-./] ?\d\d?", "", f"{table.title} {table.grid.sheet}")
    years = pd.unique(np.array(re.findall(r"(?<!\d)(?:19|20)\d\d(?!\d)", title)))
    if len(years) != 1:
        raise reading.error("its periods have no year. Add a column headed year, or a title with the year.")
    reading.note("dates", f"the table has no years, so all of it was placed in {years[0]}, from its title.")
    return int(years[0])


def _refuse_unreadable(column: Column, table: Table, reading: Reading) -> None:
    for cell, line in zip(column.cells, table.lines, strict=True):
        if cell and not stamp(cell, _role(column)):
            raise not_a_time(cell, column, line, reading)


def not_a_time(cell: str, column: Column, line: int, reading: Reading) -> InputError:
    """The error for a cell that should date its row and does not."""
    forms = {"year": "2018", "month": "7 or 2018-07", "week": "a number from 1 to 53, or 2018-W27"}
    noun = column.role if column.role in forms else "date"
    fault = f"{quoted(cell)} in column {column.name} is not a {noun}" if cell else f"the {noun} is blank"
    if noun == "date" and stamp(cell):
        fault += " of the same form as the others"
    return reading.error(f"{fault}. Write it as {forms.get(noun, '2018-07-04')}, or delete the row.", line)
