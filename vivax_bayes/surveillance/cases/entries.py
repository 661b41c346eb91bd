"""A source to its entries: the chosen records, each with its count, its period and its series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Days, Floats, Ints
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.facets import find_facets, series_of
from vivax_bayes.surveillance.cases.selection import Selection, choose
from vivax_bayes.surveillance.cases.sense import after_download
from vivax_bayes.surveillance.cells.numbers import DASHES
from vivax_bayes.surveillance.formats.grid import Source
from vivax_bayes.surveillance.notes import Reading, counted, quoted
from vivax_bayes.surveillance.tables.axes import Axes, find_axes, stated
from vivax_bayes.surveillance.tables.dates import DAY
from vivax_bayes.surveillance.tables.margins import check_margins
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.spacing import calendar_days, period_starts
from vivax_bayes.surveillance.tables.table import Column, Table, open_table

MOST_CASES = 1e9
_FEW = 3


@dataclass(frozen=True)
class Entries:
    """The records to be added up.

    Attributes
    ----------
    records, values, starts, series
        Each record, its count, the first day of its period, and a number for its series.
    index
        Each record's place among all those of the table, to which `selection` refers.
    unit
        ``"case"`` for a line list, else the period: day, week, month or year.
    span
        The starts of all the table's records, chosen or not.
    """

    records: Records
    values: Floats
    starts: Days
    series: Ints
    index: Ints
    unit: str
    span: Days
    selection: Selection

    def where(self, kept: Bools) -> "Entries":
        """Only some of the entries."""
        arrays = {name: getattr(self, name)[kept] for name in ("values", "starts", "series", "index")}
        return replace(self, records=self.records.where(kept), **arrays)

    def as_cases(self, periods: Periods, counts: Floats, names: Sequence[str], choices: Choices) -> Cases:
        """Counts of the named regions, with where they came from and how they were read."""
        reading = self.records.reading
        return Cases(
            periods,
            counts,
            f"{reading.name} ({' + '.join(names)})" if names else reading.name,
            credit=self.records.table.grid.credit,
            synthetic=self.records.table.is_synthetic(reading),
            options=choices.remembered(reading),
            as_of=choices.downloaded,
            regions_in_file=self.selection.regions,
        )


def read_entries(source: Source, choices: Choices, *, apart: bool = False) -> Entries:
    """The entries up to the last day. With `apart`, those of the smallest regions and not of totals."""
    reading, last = choices.reading(source), choices.last_day
    if isinstance(source, pd.DataFrame) and source.attrs.get("date_is") == "start":
        choices = replace(choices, date_is=choices.date_is or "start")
    table = open_table(source, reading)
    axes = find_axes(table, reading)
    listed = choices.line_list or (choices.cases_column is None and reading.recall("line_list"))
    if columns := [] if listed else count_columns(table, axes, choices.cases_column, reading):
        entries = _counts(table, axes, columns, choices, reading, apart)
    else:
        entries = _line_list(table, axes, choices, reading, apart)
    if last is not None:
        if choices.until is None and (entries.values[entries.starts > last] > 0).any():
            reading.note("after-download", after_download(last), warning=True)
        entries = replace(entries.where(entries.starts <= last), span=entries.span[entries.span <= last])
        if not entries.index.size:
            raise reading.error(f"its counts begin after {last}. Give a later --until or --as-of.")
    if entries.unit == "case":
        return entries
    keys = pd.DataFrame({"start": entries.starts, "series": entries.series})
    return entries.where(entries.records.without_repeats(keys, entries.values))


def _counts(
    table: Table, axes: Axes, columns: list[Column], choices: Choices, reading: Reading, apart: bool
) -> Entries:
    everything = melt(table, axes, columns, reading)
    facets = find_facets(everything, axes, columns, choices.names, cases=False)
    if choices.cases_column is not None and not axes.across:
        facets = [facet for facet in facets if facet.role != "header"]
    selection = choose(everything, facets, choices, cases=False, apart=apart)
    kept = selection.kept
    values = np.full(kept.size, np.nan)
    values[kept] = to_counts(everything.where(kept), everything, choices.dash_is)
    starts, unit = period_starts(everything, values, axes, choices.calendar, choices.date_is)
    reading.guessed["period"] = unit
    check_margins(everything, kept, values, axes)
    real = ~np.isnat(starts)
    if choices.blank_is == "zero":
        values[_blanks_within(everything, starts)] = 0
        reading.note("missing", "blanks between the table's first number and its last were read as zero.")
    series, index = series_of(facets, kept.size), np.arange(kept.size)
    return Entries(everything, values, starts, series, index, unit, starts[real], selection).where(
        kept & real
    )


def _line_list(table: Table, axes: Axes, choices: Choices, reading: Reading, apart: bool) -> Entries:
    if axes.across or not any(DAY in stated(parts) for parts in axes.down.values()):
        raise reading.error("a line list needs the whole date of each case. Name it with --date-column.")
    records = melt(table, axes, list(axes.down)[:1], reading, cases=True)
    facets = find_facets(records, axes, [], choices.names, cases=True)
    selection = choose(records, facets, choices, cases=True, apart=apart)
    reading.guessed["line_list"] = True
    ones, index = np.ones(records.row.size), np.arange(records.row.size)
    days = calendar_days(records, ones)
    return Entries(records, ones, days, np.zeros_like(index), index, "case", days, selection).where(
        selection.kept
    )


def _blanks_within(records: Records, starts: Days) -> Bools:
    """Blanks beyond the table's numbers are periods still to come, and cannot be zeros."""
    written = starts[~np.isnan(records.rough_numbers) & ~np.isnat(starts)]
    if not written.size:
        return np.zeros(starts.size, dtype=bool)
    return (records.cells == "") & (starts >= written.min()) & (starts <= written.max())


def to_counts(records: Records, everything: Records, dash_is: str | None) -> Floats:
    """Each record's count. `everything` is the whole table, which shows whether it writes its zeros."""
    values, reading = records.numbers(), records.reading
    faults = (
        (values < 0, "is negative. Correct it, or leave it blank if it is not known"),
        (values > MOST_CASES, "is too large for a count of cases. Correct it"),
        (
            np.abs(values - values.round()) > 1e-9,
            "is not a whole number. Give counts as plain digits, not rates",
        ),
    )
    for wrong, text in faults:
        if wrong.any():
            raise records.fault(wrong.argmax(), f"the count {quoted(records.cells[wrong.argmax()])} {text}.")
    values = values.round() + 0.0
    if (dashes := pd.Series(records.cells).isin(DASHES).to_numpy()).any():
        least = pd.Series(everything.rough_numbers).min()
        meaning = dash_is or reading.recall("dash_is") or ("zero" if 0 < least <= _FEW else "missing")
        text = f"'-' was read as {meaning} in {counted(dashes.sum(), 'cell')}"
        if not dash_is:
            reading.guessed["dash_is"] = meaning
            why = ", as the table has small counts but never a 0" if meaning == "zero" else ""
            text += ", as before" if reading.recall("dash_is") else why
            text += f". If that is wrong, give --dash-is {'missing' if why else 'zero'}"
        reading.note("dash", f"{text}.", warning=not dash_is and least != 0)
        values[dashes] = 0 if meaning == "zero" else np.nan
    return values
