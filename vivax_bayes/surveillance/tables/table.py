"""A source to one table: a title, columns with their headings, and the rows of data."""

import re
from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from vivax_bayes._arrays import Ints
from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.cells.numbers import is_missing, is_number
from vivax_bayes.surveillance.cells.stamps import stamp
from vivax_bayes.surveillance.cells.words import (
    COUNT_WORD,
    FOOTNOTE,
    LABEL_ROLES,
    TEMPERATURE_ROLES,
    TIME_ROLES,
    key,
    malaria_rank,
    role_of,
    says_synthetic,
)
from vivax_bayes.surveillance.formats.grid import Grid, Source, as_text, load, name_of
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.header import find_header, is_dated

NO_ROWS = "it has no rows of data. Export the table again, with its dates and values."
_SAMPLE = 300
# What pandas and R write in place of a blank heading.
_PLACEHOLDER = re.compile(r"Unnamed: ?\d+(?:_level_\d+)?|\.{3}\d+")


@dataclass(frozen=True, eq=False)
class Column:
    """One column. `headings` has an entry for each header row, with merged cells repeated."""

    index: int
    headings: tuple[str, ...]
    cells: np.ndarray

    @property
    def heading(self) -> str:
        """The lowest heading."""
        return next((heading for heading in reversed(self.headings) if key(heading)), "")

    @property
    def name(self) -> str:
        """What to call the column in a message."""
        words = " ".join(dict.fromkeys(filter(None, self.headings)))
        return quoted(words) if words else str(self.index + 1)

    @cached_property
    def role(self) -> str:
        """The role of the lowest heading that has one; a label's heading must be the lowest of all."""
        lowest, joined = role_of(self.heading), role_of(" ".join(self.headings))
        if joined in TEMPERATURE_ROLES:
            return joined
        above = [role for role in map(role_of, reversed(self.headings)) if role not in ("", *LABEL_ROLES)]
        if self.heading.isdecimal() or stamp(self.heading):
            above = [role for role in above if role not in TIME_ROLES]
        return lowest or next(iter(above), "")

    @cached_property
    def sample(self) -> list[str]:
        """Cells from all the way down, without those that are missing."""
        filled = self.cells[self.cells != ""]
        return [cell for cell in filled[:: 1 + filled.size // _SAMPLE] if not is_missing(cell)]

    def mostly(self, test: Callable[[str], object]) -> bool:
        """Whether at least half of the cells that hold something pass a test."""
        return bool(self.sample) and 2 * sum(bool(test(cell)) for cell in self.sample) >= len(self.sample)

    @cached_property
    def numeric(self) -> bool:
        """Whether the column holds numbers."""
        return self.mostly(is_number)

    @cached_property
    def numbers_rows(self) -> bool:
        """Whether the column only counts up from 0 or 1, as the index of a saved table does."""
        first = int(self.cells[0] != "0")
        return self.cells.size > 2 and all(cell == str(row) for row, cell in enumerate(self.cells, first))


@dataclass(frozen=True)
class Table:
    """The table in a grid. `header` and `body` hold its cells, and `lines` each body row's number."""

    grid: Grid
    title: str
    header: np.ndarray
    body: np.ndarray
    lines: Ints

    @cached_property
    def columns(self) -> list[Column]:
        """The columns that hold anything."""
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
        """The headings that are not periods, by which a newer download of the same table is known."""
        return sorted({c.heading for c in self.columns if not (stamp(c.heading) or c.heading.isdecimal())})

    @property
    def kind(self) -> str:
        """``"weather"`` if a heading names a temperature or a station, and none names cases."""
        roles = {column.role for column in self.columns if key(column.heading) not in ("t", "value")}
        roles |= {"mean" for c in self.columns if not c.numeric and "TAVG" in c.sample}
        counts = "cases" in roles or any(
            COUNT_WORD.search(c.name) or malaria_rank(c.name) for c in self.columns
        )
        return "weather" if roles & {*TEMPERATURE_ROLES, "station"} and not counts else "cases"

    def is_synthetic(self, reading: Reading) -> bool:
        """Whether the source's name or title says that it is made up."""
        return says_synthetic(reading.name, self.title, self.grid.sheet, *self.header.ravel())

    def column(self, wanted: str | int, reading: Reading) -> Column:
        """The column with a heading or, failing that, with a number counted from 1."""
        text = as_text(str(wanted)).casefold()
        tests: list[Callable[[Column], bool]] = [
            lambda column: text in (name.casefold() for name in (*column.headings, column.name.strip("'"))),
            lambda column: key(text) == key(column.heading) != "",
            lambda column: text == str(column.index + 1),
        ]
        for test in tests:
            if len(found := list(filter(test, self.columns))) == 1:
                return found[0]
            if found:
                numbers = listed(column.index + 1 for column in found)
                raise reading.error(f"{quoted(wanted)} heads columns {numbers}. Give the number of one.")
        names = [column.name.strip("'") for column in self.columns[:100]]
        raise reading.error(f"there is no column {quoted(wanted)}. {suggest(str(wanted), names)}")


def open_table(source: Source, reading: Reading) -> Table:
    """The one table in a source. Of a workbook's sheets, the only one that holds this kind of data."""
    grids = [grid for grid in load(source, reading) if grid.lines.size]
    if not grids:
        raise reading.error("it is empty. Export the table again.")
    tables = [_table(grid, rows) for grid in grids if (rows := find_header(grid, reading)) is not None]
    if not tables:
        raise reading.error(_no_table(grids[0], reading))
    tables = [table for table in tables if table.header.size] or tables
    tables = [table for table in tables if table.kind == reading.kind] or tables
    if len(tables) > 1 and (same := [t for t in tables if t.grid.sheet == reading.recall("sheet")]):
        text = f"of several sheets with a table, {quoted(same[0].grid.sheet)} was read, as before."
        reading.note("sheet", f"{text} Choose another with {reading.flag('sheet')}.", warning=True)
        tables, grids = same, [same[0].grid]
        reading.guessed["sheet"] = same[0].grid.sheet
    if len(tables) > 1 and reading.kind:
        names = listed(quoted(table.grid.sheet) for table in tables)
        raise reading.error(f"sheets {names} each hold a table. Choose one with {reading.flag('sheet')}.")
    reading.guessed["headings"] = tables[0].headings
    if len(grids) > 1:
        reading.guessed["sheet"] = tables[0].grid.sheet
        reading.note("sheet", f"read sheet {quoted(tables[0].grid.sheet)}, the only one with {reading.kind}.")
    if not tables[0].lines.size:
        raise reading.error(NO_ROWS)
    _refuse_overflow(tables[0], reading)
    return tables[0]


def guess_kind(source: Source, sheet: str | None, encoding: str | None, date_column: str | None) -> str:
    """Whether a source holds ``"cases"`` or ``"weather"``, by its headings."""
    return open_table(source, Reading(name_of(source, "table"), "", sheet, encoding, date_column)).kind


def _table(grid: Grid, rows: range) -> Table:
    header, body, lines = grid.cells[rows.start : rows.stop], grid.cells[rows.stop :], grid.lines[rows.stop :]
    kept = np.ones(lines.size, dtype=bool)
    for index, first in enumerate(body[:, 0]):
        if FOOTNOTE.match(first):
            kept[index] = (is_dated(body[index]) and ":" not in first) or sum(map(is_number, body[index])) > 1
    for row in header:
        kept &= (body != row).any(axis=1)
    title = " ".join(filter(None, grid.cells[: rows.start].ravel()))
    return Table(grid, title, header, body[kept], lines[kept])


def _no_table(grid: Grid, reading: Reading) -> str:
    if grid.lines.size == 1 or not any(map(is_number, grid.cells[:_SAMPLE, :_SAMPLE].ravel())):
        return NO_ROWS
    wanted = (
        "daily mean temperatures" if reading.kind == "weather" else "malaria by week or month (주별, 월별)"
    )
    return (
        f"it has no dates or column names that say when its numbers belong. Export {wanted} instead, with "
        f"the header row, or name the column of dates with {reading.flag('date-column')}."
    )


def _refuse_overflow(table: Table, reading: Reading) -> None:
    """Numbers past the last heading mean that an unquoted comma has split a cell and shifted the rest.

    A header with blank cells for them only leaves columns unnamed, unless they look like thousands.
    """
    if not table.grid.delimiter or not table.header.size:
        return
    beyond = table.body[:, np.flatnonzero((table.header != "").any(axis=0))[-1] + 1 :]
    thousands = all(len(cell) == 3 and cell.isdecimal() for cell in beyond[beyond != ""])
    if not thousands or (beyond != "").any(axis=1).all():
        beyond = table.body[
            :, table.grid.widths[table.grid.lines < table.lines[0]][-len(table.header) :].max() :
        ]
    for row, column in np.argwhere(beyond != ""):
        if is_number(beyond[row, column]) and any(map(stamp, table.body[row])):
            raise reading.error(
                "it has more cells than the header, as when a number such as 1,234 or 12,5 is not in quotes. "
                "Quote such numbers, or give every column a heading.",
                table.lines[row],
            )
