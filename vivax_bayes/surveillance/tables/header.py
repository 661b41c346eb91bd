"""Finding where a grid's title ends, which rows are its header, and what a row of periods says."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.stamps import is_date, stamp
from vivax_bayes.surveillance.cells.words import FOOTNOTE, TIME_ROLES, key, role_of
from vivax_bayes.surveillance.formats.grid import Grid
from vivax_bayes.surveillance.notes import Reading

SEARCHED_ROWS, SEARCHED_COLUMNS = 200, 300
MOST_HEADER_ROWS = 5


def find_header(grid: Grid, reading: Reading) -> range | None:
    """The rows of the header, which may be none; the data follow them. None if there is no table.

    The header is the first row that names time, by a heading or by periods set across, with the rows of
    headings that touch it. Failing that, it is the row of text above the first date.
    """
    rows = [list(row) for row in grid.cells[:SEARCHED_ROWS, :SEARCHED_COLUMNS]]
    headers = (_header_from(index, rows, grid) for index, row in enumerate(rows) if _names_time(row, reading))
    dated = (index for index, row in enumerate(rows[:-1]) if is_dated(row) and is_dated(rows[index + 1]))
    first_dated = next(dated, None)
    header = next(filter(None, headers), None)
    if header and (first_dated is None or header.start <= first_dated + 2):
        return header
    if first_dated is None and reading.date_column is not None:
        first_dated = next((index for index, row in enumerate(rows) if _holds_data(row)), None)
    if first_dated is None:
        return None
    above = rows[first_dated - 1] if first_dated else []
    headed = any(above) and not (above[0] and _is_title(above)) and not any(map(stamp, above))
    return range(first_dated - headed, first_dated)


def _header_from(index: int, rows: list[list[str]], grid: Grid) -> range | None:
    stop = index + 1
    while stop < len(rows) and _continues(rows[stop], rows[stop - 1]):
        if grid.lines[stop] > grid.lines[stop - 1] + 1 and _names_time(rows[stop]):
            return None
        stop += 1
    if stop == len(rows) or stop - index > MOST_HEADER_ROWS:
        return None
    if _is_title(rows[index]) and not (_is_title(rows[stop]) and stop == index + 1):
        return None
    start = index
    while start and grid.lines[start - 1] + 1 == grid.lines[start] and _is_grouping(rows[start - 1]):
        start -= 1
    return range(start, stop)


def _continues(row: list[str], above: list[str]) -> bool:
    """Whether a row under a header row is one too: text alone, or periods that divide those above."""
    if columns := periods_across(row):
        return len({above[column] for column in columns} - {""}) < len(columns)
    periods = periods_across(above)
    return not _holds_data(row) and not (periods and all(is_missing(row[column]) for column in periods))


def _is_title(row: list[str]) -> bool:
    return bool(FOOTNOTE.match(row[0]) and not any(map(role_of, row[1:]))) or (
        len(row) > 1 and sum(map(bool, row)) == 1 and not periods_across(row)
    )


def _is_grouping(row: list[str]) -> bool:
    """Whether a row above the header heads groups of its columns, and is not a title or a setting."""
    filled = [cell for cell in row if cell]
    headings = not _holds_data(row) and not any(":" in cell for cell in filled)
    return headings and (not row[0] or (any(row[2:]) and len(set(filled)) < len(row)))


def _holds_data(row: list[str]) -> bool:
    return any(is_number(cell) or stamp(cell) for cell in row if cell)


def is_dated(row: Iterable[str]) -> bool:
    """Whether a row holds a date, or a week or month with its year."""
    stamps = filter(None, map(stamp, islice(filter(None, row), 50)))
    return any(is_date(parts) or (parts.year and (parts.week or parts.month)) for parts in stamps)


def _names_time(row: list[str], reading: Reading | None = None) -> bool:
    wanted = key(str(reading.date_column)) if reading and reading.date_column is not None else ""
    named = any(
        role_of(cell) in TIME_ROLES or (key(cell) == wanted != "") for cell in row if not cell.isdecimal()
    )
    return bool(periods_across(row)) or (named and not is_dated(row))


def row_role(row: Sequence[str]) -> str:
    """The role that a header row's first cell gives to the bare numbers across it."""
    return role_of(row[0]) if role_of(row[0]) in TIME_ROLES else ""


def periods_across(row: Sequence[str]) -> list[int]:
    """The columns in which a row sets out periods, if it does: years, months, weeks, dates or 1, 2, 3."""
    role = "date" if row_role(row) else ""
    stamps = {column: stamp(cell, role) for column, cell in enumerate(row) if cell}
    numbers = [column for column, parts in stamps.items() if not parts and is_number(row[column])]
    periods = [column for column, parts in stamps.items() if parts]
    if numbers:
        ordinals = not periods and numbers[0] and _count_up([row[column] for column in numbers])
        return numbers if ordinals else []
    finer_than_years = {tuple(map(bool, parts[:4])) for parts in stamps.values() if parts and any(parts[1:4])}
    fewest = 4 if 0 in periods else 2 if finer_than_years else 1
    return periods if len(periods) >= fewest and len(finer_than_years) <= 1 else []


def _count_up(cells: list[str]) -> bool:
    if len(cells) < 3 or not all(cell.isdecimal() and 1 <= int(cell) <= 53 for cell in cells):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(cells)]
    return max(steps.count(1), steps.count(-1)) >= 0.75 * len(steps)
