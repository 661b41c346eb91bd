"""Finding where a grid's title ends, which rows are its header, and what a row of periods says."""

from collections.abc import Iterable, Sequence
from itertools import islice, pairwise

from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.stamps import is_date, parse_stamp
from vivax_bayes.surveillance.cells.words import FOOTNOTE, TIME_ROLES, normalise_label, role_of
from vivax_bayes.surveillance.formats.grid import Grid
from vivax_bayes.surveillance.notes import Reading

# The header is sought in the top left corner only, so that a large table is quick to open.
_SEARCHED_ROWS = 200
_SEARCHED_COLUMNS = 300
_SEARCHED_CELLS = 50  # filled cells of a row in which a date is sought
_MAX_HEADER_ROWS = 5  # a longer run of text is taken for a preamble
_MIN_CONSECUTIVE_SHARE = 0.75  # of steps between period numbers; the rest allows for gaps and new years


def find_header(grid: Grid, reading: Reading) -> range | None:
    """Find which rows of a grid are its table's header. The data follow them.

    The header is the first row that names time, by a heading or by periods set across, together with the
    rows of headings that touch it. Failing that, it is the row of text above the first date.

    Returns
    -------
    range or None
        The indices of the header's rows, which is empty if the data have no header. None if the grid holds
        no table.
    """
    rows = [list(row) for row in grid.cells[:_SEARCHED_ROWS, :_SEARCHED_COLUMNS]]
    dated = (i for i in range(len(rows) - 1) if row_has_date(rows[i]) and row_has_date(rows[i + 1]))
    first_data = next(dated, None)
    candidates = (_header_around(i, rows, grid) for i, row in enumerate(rows) if _names_time(row, reading))
    header = next(filter(None, candidates), None)
    if header and (first_data is None or header.start <= first_data + 2):
        return header
    if first_data is None:
        first_data = _first_of_joined_weeks(rows)
    if first_data is None and reading.date_column is not None:
        first_data = next((index for index, row in enumerate(rows) if _holds_data(row)), None)
    if first_data is None:
        return None
    above = rows[first_data - 1] if first_data else []
    if any(above) and not (above[0] and _is_title(above)) and not any(map(parse_stamp, above)):
        return range(first_data - 1, first_data)
    return range(first_data, first_data)


def _first_of_joined_weeks(rows: list[list[str]]) -> int | None:
    """Return the index of the first row that starts with a year and a week, such as 201801, or None.

    Such numbers could be codes, so they count only if several are weeks that cannot be months.
    """
    weeks = {index: parse_stamp(row[0], "week") for index, row in enumerate(rows) if len(row[0]) == 6}
    found = {index: parts.week for index, parts in weeks.items() if parts and parts.year and parts.week}
    return min(found) if len({week for week in found.values() if week > 12}) > 1 else None


def _header_around(index: int, rows: list[list[str]], grid: Grid) -> range | None:
    """Extend row `index` of `rows`, which names time, up and down to the whole header that it is part of.

    Returns the header's row indices, or None if the row turns out to be a title or part of a preamble. The
    `grid`'s line numbers show where blank lines were dropped.
    """
    stop = index + 1
    while stop < len(rows) and _continues_header(rows[stop], rows[stop - 1]):
        if grid.lines[stop] > grid.lines[stop - 1] + 1 and _names_time(rows[stop]):
            return None
        stop += 1
    if stop == len(rows) or stop - index > _MAX_HEADER_ROWS:
        return None
    if _is_title(rows[index]) and not (_is_title(rows[stop]) and stop == index + 1):
        return None
    start = index
    while start and grid.lines[start - 1] + 1 == grid.lines[start] and _is_group_heading_row(rows[start - 1]):
        start -= 1
    return range(start, stop)


def _continues_header(row: list[str], above: list[str]) -> bool:
    """Return whether `row`, which lies under the header row `above`, is part of the header too.

    It is if it holds text alone, or periods that subdivide those above, as months do a year.
    """
    columns = period_columns(row)
    if columns:
        return len({above[column] for column in columns} - {""}) < len(columns)
    columns_above = period_columns(above)
    is_blank_data = bool(columns_above) and all(is_missing(row[column]) for column in columns_above)
    return not _holds_data(row) and not is_blank_data


def _is_title(row: list[str]) -> bool:
    """Return whether a row is a title or a remark: a footnote, or a lone filled cell that is no period."""
    if FOOTNOTE.match(row[0]) and not any(map(role_of, row[1:])):
        return True
    return len(row) > 1 and sum(map(bool, row)) == 1 and not period_columns(row)


def _is_group_heading_row(row: list[str]) -> bool:
    """Return whether a row above the header heads groups of its columns, and is no title or setting."""
    filled = [cell for cell in row if cell]
    if _holds_data(row) or any(":" in cell for cell in filled):
        return False
    return not row[0] or (any(row[2:]) and len(set(filled)) < len(row))


def _holds_data(row: list[str]) -> bool:
    """Return whether any cell of a row is a number or a time."""
    return any(is_number(cell) or parse_stamp(cell) for cell in row if cell)


def row_has_date(row: Iterable[str]) -> bool:
    """Return whether a row holds a whole date, or a week or month with its year."""
    stamps = filter(None, map(parse_stamp, islice(filter(None, row), _SEARCHED_CELLS)))
    return any(is_date(parts) or (parts.year and (parts.week or parts.month)) for parts in stamps)


def _names_time(row: list[str], reading: Reading | None = None) -> bool:
    """Return whether a row could be a header, as it sets periods across or has a heading such as "week".

    The column of dates that the user named in `reading` counts as such a heading.
    """
    if period_columns(row):
        return True
    requested = ""
    if reading and reading.date_column is not None:
        requested = normalise_label(str(reading.date_column))
    has_time_heading = any(
        role_of(cell) in TIME_ROLES or (requested and normalise_label(cell) == requested)
        for cell in row
        if not cell.isdecimal()
    )
    return has_time_heading and not row_has_date(row)


def row_role(row: Sequence[str]) -> str:
    """Return the unit of time, such as ``"week"``, that a header row's first cell names, or else ``""``."""
    return role_of(row[0]) if role_of(row[0]) in TIME_ROLES else ""


def period_columns(row: Sequence[str]) -> list[int]:
    """Return the indices of the cells in which a row sets out periods, as the header of a wide table does.

    Periods are years, months, weeks, dates, or the numbers 1, 2, 3 and so on. Any other row gives ``[]``.
    """
    role = "date" if row_role(row) else ""
    stamps = {column: parse_stamp(cell, role) for column, cell in enumerate(row) if cell}
    numbers = [column for column, parts in stamps.items() if not parts and is_number(row[column])]
    periods = [column for column, parts in stamps.items() if parts]
    if numbers:
        if not periods and numbers[0] > 0 and _are_period_numbers([row[column] for column in numbers]):
            return numbers
        return []
    # A form says which of year, month, week and day a stamp states. Bare years may be totals among them.
    forms = {tuple(map(bool, parts[:4])) for parts in stamps.values() if parts and any(parts[1:4])}
    if 0 in periods:
        min_periods = 4  # a row of data also starts with a date, and may have a few more
    elif forms:
        min_periods = 2
    else:
        min_periods = 1
    return periods if len(periods) >= min_periods and len(forms) <= 1 else []


def _are_period_numbers(cells: list[str]) -> bool:
    """Return whether three or more cells are whole numbers from 1 to 53 that mostly rise, or fall, by one."""
    if len(cells) < 3 or not all(cell.isdecimal() and 1 <= int(cell) <= 53 for cell in cells):
        return False
    steps = [int(later) - int(earlier) for earlier, later in pairwise(cells)]
    return max(steps.count(1), steps.count(-1)) >= _MIN_CONSECUTIVE_SHARE * len(steps)
