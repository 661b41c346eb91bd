"""Opening a source as one table: a title, columns with their headings, and the rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vivax_bayes._arrays import Ints
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.places import is_known_place
from vivax_bayes.surveillance.cells.stamps import parse_stamp
from vivax_bayes.surveillance.cells.words import (
    COUNT_WORD,
    DATE_ROLES,
    FOOTNOTE,
    LABEL_ROLES,
    TEMPERATURE_ROLES,
    TIME_ROLES,
    malaria_rank,
    normalise_label,
    role_of,
    says_synthetic,
)
from vivax_bayes.surveillance.formats.grid import Grid, Source, as_text, load_grids, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.header import find_header, row_has_date

NO_ROWS = "it has no rows of data. Export the table again, with its dates and values."
_SAMPLE_SIZE = 300  # cells by which a column is judged, so that a long one takes no longer
# What pandas and R write in place of a blank heading.
_PLACEHOLDER = re.compile(r"Unnamed: ?\d+(?:_level_\d+)?|\.{3}\d+")
_YEAR_AND_WEEK = re.compile(r"(?:19|20)\d\d[-./_]?(0[1-9]|[1-4]\d|5[0-3])", re.ASCII)


@dataclass(frozen=True, eq=False)
class Column:
    """One column of a table.

    Attributes
    ----------
    index
        Its position in the table, from 0.
    headings
        Its text in each header row, from the top, with a merged cell repeated over the columns that it spans.
    cells
        Its text in each row of the body. Shape (rows,).
    """

    index: int
    headings: tuple[str, ...]
    cells: np.ndarray

    @property
    def heading(self) -> str:
        """The column's lowest heading that has a letter or digit, or an empty string if there is none."""
        return next((heading for heading in reversed(self.headings) if normalise_label(heading)), "")

    @property
    def name(self) -> str:
        """What messages call the column: its headings in quotes, or else its number from 1."""
        words = " ".join(dict.fromkeys(filter(None, self.headings)))
        return quoted(words) if words else str(self.index + 1)

    @cached_property
    def role(self) -> str:
        """What the column's headings say that it holds, such as ``"week"`` or ``"cases"``; empty if unknown.

        The lowest heading that has a role decides. But a role of labels, such as ``"region"``, counts only in
        the lowest heading of all, since higher up it describes the headings beneath it.
        """
        joined_role = role_of(" ".join(self.headings))
        if joined_role in TEMPERATURE_ROLES:
            return joined_role
        roles = [role for role in map(role_of, reversed(self.headings)) if role not in ("", *LABEL_ROLES)]
        if self.heading.isdecimal() or parse_stamp(self.heading):
            # Under "week", a column headed 27 holds that week's values, and not week numbers.
            roles = [role for role in roles if role not in TIME_ROLES]
        role = role_of(self.heading) or next(iter(roles), "")
        may_be_time = role in DATE_ROLES or (not role and self.index == 0)
        return "week" if may_be_time and self.holds_years_with_weeks else role

    @cached_property
    def holds_years_with_weeks(self) -> bool:
        """Whether the cells are years joined to numbers, as in 201827, of which several cannot be months."""
        if not self.mostly(_YEAR_AND_WEEK.fullmatch):
            return False
        matches = filter(None, map(_YEAR_AND_WEEK.fullmatch, set(self.cells)))
        return len({match[1] for match in matches if int(match[1]) > 12}) > 1

    @property
    def has_known_heading(self) -> bool:
        """Whether the column's heading has a known role, or names a known place or malaria."""
        return bool(self.role or is_known_place(self.heading) or malaria_rank(self.heading))

    @cached_property
    def sample(self) -> list[str]:
        """Up to a few hundred cells taken evenly down the column, without blank or missing ones."""
        filled = self.cells[self.cells != ""]
        return [cell for cell in filled[:: 1 + filled.size // _SAMPLE_SIZE] if not is_missing(cell)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Return whether at least half of the column's sampled, filled cells pass `test`; False if none."""
        return bool(self.sample) and 2 * sum(bool(test(cell)) for cell in self.sample) >= len(self.sample)

    @cached_property
    def numeric(self) -> bool:
        """Whether at least half of the column's filled cells are numbers."""
        return self.mostly(is_number)

    @cached_property
    def is_row_index(self) -> bool:
        """Whether the column only counts up from 0 or 1, as the index of a saved table does."""
        first = 0 if self.cells[0] == "0" else 1
        return self.cells.size > 2 and all(cell == str(row) for row, cell in enumerate(self.cells, first))


@dataclass(frozen=True)
class Table:
    """The table in a grid, split into its title, header and body.

    Attributes
    ----------
    grid
        The file or sheet that it came from.
    title
        All the text above the header.
    header
        The text of the header's cells. Shape (header rows, width); there may be no rows.
    body
        The text of the cells below, without footnotes or repeats of the header. Shape (rows, width).
    lines
        The number of each row of the body, as the user sees it. Shape (rows,).
    """

    grid: Grid
    title: str
    header: np.ndarray
    body: np.ndarray
    lines: Ints

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that hold anything, with each merged heading repeated over those that it spans."""
        written = np.frompyfunc(lambda cell: "" if _PLACEHOLDER.fullmatch(cell) else cell, 1, 1)(self.header)
        headings = written.copy()
        for level in range(len(headings) - 1):
            for index in range(1, headings.shape[1]):
                merged = not any(written[: level + 1, index]) and any(written[level + 1 :, index])
                if merged and (index > 1 or role_of(headings[level, 0]) not in TIME_ROLES):
                    headings[level, index] = headings[level, index - 1]
        used = (self.body != "").any(axis=0) | (self.header != "").any(axis=0)
        return [Column(int(i), tuple(headings[:, i]), self.body[:, i]) for i in np.flatnonzero(used)]

    @property
    def headings(self) -> list[str]:
        """The sorted headings that are not periods, by which a newer download of the table is recognised."""
        headings = {column.heading for column in self.columns}
        return sorted(heading for heading in headings if not (parse_stamp(heading) or heading.isdecimal()))

    @property
    def kind(self) -> str:
        """``"weather"`` if headings name a temperature or a station but not cases, and else ``"cases"``."""
        roles = set()
        for column in self.columns:
            # These two headings are as likely in either kind of table.
            if normalise_label(column.heading) not in ("t", "value"):
                roles.add(column.role)
            # NOAA's long format names the measure in a column of labels.
            if not column.numeric and "TAVG" in column.sample:
                roles.add("mean")
        has_counts = "cases" in roles or any(
            COUNT_WORD.search(column.name) or malaria_rank(column.name) for column in self.columns
        )
        has_weather = bool(roles & {*TEMPERATURE_ROLES, "station"})
        return "weather" if has_weather and not has_counts else "cases"

    def is_synthetic(self, reading: Reading) -> bool:
        """Return whether the file's name, or the title, sheet or header, calls the data synthetic."""
        return says_synthetic(reading.name, self.title, self.grid.sheet, *self.header.ravel())

    def column(self, wanted: str | int, reading: Reading) -> Column:
        """Return the column that a user named, by its heading or else by its number counted from 1.

        Raises an `InputError` if no column matches, or if several do.
        """
        text = as_text(str(wanted)).casefold()
        tests: list[Callable[[Column], bool]] = [
            lambda column: text in (name.casefold() for name in (*column.headings, column.name.strip("'"))),
            lambda column: normalise_label(text) == normalise_label(column.heading) != "",
            lambda column: text == str(column.index + 1),
        ]
        for test in tests:
            matches = list(filter(test, self.columns))
            if len(matches) == 1:
                return matches[0]
            if matches:
                numbers = listed(column.index + 1 for column in matches)
                raise reading.error(f"{quoted(wanted)} heads columns {numbers}. Give the number of one.")
        names = [column.name.strip("'") for column in self.columns[:100]]
        raise reading.error(f"there is no column {quoted(wanted)}. {suggest(str(wanted), names)}")


def open_table(source: Source, reading: Reading) -> Table:
    """Load a file, DataFrame or Series, and return the one table in it.

    Of a workbook's sheets, the one that holds the kind of data in ``reading.kind`` is taken. Raises an
    `InputError` if there is no table with rows, or if several sheets could be meant.
    """
    grids = [grid for grid in load_grids(source, reading) if grid.lines.size]
    if not grids:
        raise reading.error("it is empty. Export the table again.")
    tables = []
    for grid in grids:
        header_rows = find_header(grid, reading)
        if header_rows is not None:
            tables.append(make_table(grid, header_rows))
    if not tables:
        raise reading.error(_no_table_message(grids[0], reading))
    table = _choose_table(tables, reading, several_sheets=len(grids) > 1)
    if not table.lines.size:
        raise reading.error(NO_ROWS)
    _refuse_overflow(table, reading)
    return table


def _choose_table(tables: list[Table], reading: Reading, *, several_sheets: bool) -> Table:
    """Return the table to read, out of one for each sheet, and record its sheet and headings in `reading`.

    Tables with a header are preferred, then those of the right kind, then the sheet that was read before.
    If several remain, an `InputError` asks the user to choose. `several_sheets` says whether the source has
    more than one sheet that is not empty, in which case the choice is noted.
    """
    tables = [table for table in tables if table.header.size] or tables
    tables = [table for table in tables if table.kind == reading.kind] or tables
    as_before = [table for table in tables if table.grid.sheet == reading.recall("sheet")]
    if len(tables) > 1 and as_before:
        table = as_before[0]
        text = f"of several sheets with a table, {quoted(table.grid.sheet)} was read, as before."
        reading.note("sheet", f"{text} Choose another with {reading.flag('sheet')}.", warning=True)
        reading.guessed["sheet"] = table.grid.sheet
        reading.guessed["headings"] = table.headings
        return table
    if len(tables) > 1 and reading.kind:
        names = listed(quoted(table.grid.sheet) for table in tables)
        raise reading.error(f"sheets {names} each hold a table. Choose one with {reading.flag('sheet')}.")
    table = tables[0]
    reading.guessed["headings"] = table.headings
    if several_sheets:
        reading.guessed["sheet"] = table.grid.sheet
        reading.note("sheet", f"read sheet {quoted(table.grid.sheet)}, the only one with {reading.kind}.")
    return table


def guess_kind(source: Source, sheet: str | None, encoding: str | None, date_column: str | None) -> str:
    """Open a source and return ``"cases"`` or ``"weather"``, whichever its headings suggest that it holds.

    `sheet`, `encoding` and `date_column` are the user's options for opening it, or None.
    """
    return open_table(source, Reading(name_of_source(source, "table"), "", sheet, encoding, date_column)).kind


def make_table(grid: Grid, header_rows: range) -> Table:
    """Split a grid at its header into a table, dropping footnotes and repeats of the header from the body."""
    title = " ".join(filter(None, grid.cells[: header_rows.start].ravel()))
    header = grid.cells[header_rows.start : header_rows.stop]
    body = grid.cells[header_rows.stop :]
    lines = grid.lines[header_rows.stop :]
    kept = np.ones(lines.size, dtype=bool)
    for index, first_cell in enumerate(body[:, 0]):
        if FOOTNOTE.match(first_cell):
            # A row of data may start with a footnote's mark too.
            is_dated = row_has_date(body[index]) and ":" not in first_cell
            kept[index] = is_dated or sum(map(is_number, body[index])) > 1
    for row in header:
        kept &= (body != row).any(axis=1)
    return Table(grid, title, header, body[kept], lines[kept])


def _no_table_message(grid: Grid, reading: Reading) -> str:
    """Return the error message for a grid in which no table was found: it lacks either data or dates."""
    if grid.lines.size == 1 or not any(map(is_number, grid.cells[:_SAMPLE_SIZE, :_SAMPLE_SIZE].ravel())):
        return NO_ROWS
    wanted = (
        "daily mean temperatures" if reading.kind == "weather" else "malaria by week or month (주별, 월별)"
    )
    return (
        f"it has no dates or column names that say when its numbers belong. Export {wanted} instead, with "
        f"the header row, or name the column of dates with {reading.flag('date-column')}."
    )


def _refuse_overflow(table: Table, reading: Reading) -> None:
    """Raise an `InputError` if a dated row of a text file has numbers to the right of the last heading.

    Such numbers mean that an unquoted comma has split a cell and shifted the rest. A header that has blank
    cells over them merely leaves columns unnamed, unless they look like the last three digits of a number.
    """
    if not table.grid.delimiter or not table.header.size:
        return
    last_heading = np.flatnonzero((table.header != "").any(axis=0))[-1]
    beyond = table.body[:, last_heading + 1 :]
    like_thousands = all(len(cell) == 3 and cell.isdecimal() for cell in beyond[beyond != ""])
    if not like_thousands or (beyond != "").any(axis=1).all():
        widths_above_body = table.grid.widths[table.grid.lines < table.lines[0]]
        header_width = widths_above_body[-len(table.header) :].max()
        beyond = table.body[:, header_width:]
    for row, column in np.argwhere(beyond != ""):
        if is_number(beyond[row, column]) and any(map(parse_stamp, table.body[row])):
            raise reading.error(
                "it has more cells than the header, as when a number such as 1,234 or 12,5 is not in quotes. "
                "Quote such numbers, or give every column a heading.",
                table.lines[row],
            )
