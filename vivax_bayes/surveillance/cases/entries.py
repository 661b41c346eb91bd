"""Reading a source into entries: the selected records, each with its count, its period and its series."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Days, Floats, Ints
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cases.facets import find_facets, series_codes
from vivax_bayes.surveillance.cases.mixed_periods import of_one_period
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.plausibility import after_download_warning
from vivax_bayes.surveillance.cases.selection import Selection, select_records
from vivax_bayes.surveillance.cells.numbers import DASHES
from vivax_bayes.surveillance.formats.grid import Source
from vivax_bayes.surveillance.notes import Reading, counted, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, find_time_axes, stated_parts
from vivax_bayes.surveillance.tables.dates import DAY
from vivax_bayes.surveillance.tables.line_lists import lists_batches
from vivax_bayes.surveillance.tables.margins import check_margins
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.spacing import calendar_days, period_starts
from vivax_bayes.surveillance.tables.table import Column, Table, open_table

MAX_COUNT = 1e9  # cases in one cell; anything larger must be a code or a slip
# A table with counts this small would have zeros too. If it writes none, its dashes must stand for them.
MAX_SMALL_COUNT = 3
_WHOLE_NUMBER_TOLERANCE = 1e-9  # allows for the rounding errors of a spreadsheet's formulas


@dataclass(frozen=True)
class Entries:
    """The selected records of a table, ready to be added up. Each array but `span` has one value for each.

    Attributes
    ----------
    records
        The records themselves.
    values
        Each one's count of cases, NaN where it is missing.
    starts
        The first day of each one's period.
    series
        A number for each one's series.
    index
        Each one's position among all the records of the table, to which `selection` refers.
    unit
        ``"case"`` for a line list, or else the period: ``"day"``, ``"week"``, ``"month"`` or ``"year"``.
    span
        The starts of all the table's records of that unit, selected or not.
    selection
        How the records were selected.
    complete_to
        The last day up to which the table is known to hold every case reported, or None if that is unknown.
    """

    records: Records
    values: Floats
    starts: Days
    series: Ints
    index: Ints
    unit: str
    span: Days
    selection: Selection
    complete_to: np.datetime64 | None = None

    def where(self, kept: Bools) -> "Entries":
        """Return only the entries that the mask `kept` marks. The table's `span` stays as it is."""
        arrays = {name: getattr(self, name)[kept] for name in ("values", "starts", "series", "index")}
        return replace(self, records=self.records.where(kept), **arrays)

    def as_cases(
        self, periods: Periods, counts: Floats, names: Sequence[str], options: ReaderOptions
    ) -> Cases:
        """Wrap counts aggregated from these entries as `Cases`, with their source and how they were read.

        `counts` has a value for each of the `periods`. `names` are the regions that were asked for, which are
        added to the name of the source.
        """
        reading = self.records.reading
        return Cases(
            periods,
            counts,
            f"{reading.name} ({' + '.join(names)})" if names else reading.name,
            credit=self.records.table.grid.credit,
            synthetic=self.records.table.is_synthetic(reading),
            options=options.options_for_rereading(reading),
            as_of=options.downloaded,
            regions_in_file=self.selection.region_count,
        )


def read_entries(source: Source, options: ReaderOptions, *, by_region: bool = False) -> Entries:
    """Read a table of counts or a line list, and return the records that are to be added up.

    Records after the last day in `options` are dropped, and so are duplicates in a table of counts. With
    `by_region`, the records of the smallest regions are selected in place of their totals.
    """
    reading = options.reading(source)
    last_day = options.last_day
    if isinstance(source, pd.DataFrame) and source.attrs.get("date_is") == "start":
        options = replace(options, date_is=options.date_is or "start")
    table = open_table(source, reading)
    axes = find_time_axes(table, reading)
    is_line_list = options.line_list or (options.cases_column is None and reading.recall("line_list"))
    columns = [] if is_line_list else count_columns(table, axes, options.cases_column, reading)
    if columns and (options.absent_is or not lists_batches(table, axes, columns)):
        entries = _entries_from_counts(table, axes, columns, options, reading, by_region)
    else:
        entries = _entries_from_line_list(table, axes, columns, options, reading, by_region)
    if last_day is not None:
        if options.until is None and (entries.values[entries.starts > last_day] > 0).any():
            reading.note("after-download", after_download_warning(last_day), warning=True)
        if options.as_of is not None or entries.span.max() > last_day:
            entries = replace(entries, complete_to=last_day)
        entries = entries.where(entries.starts <= last_day)
        entries = replace(entries, span=entries.span[entries.span <= last_day])
        if not entries.index.size:
            raise reading.error(f"its counts begin after {last_day}. Give a later --until or --as-of.")
    if entries.unit == "case":
        return entries
    keys = pd.DataFrame({"start": entries.starts, "series": entries.series})
    return entries.where(entries.records.without_repeats(keys, entries.values))


def _entries_from_counts(
    table: Table,
    axes: TimeAxes,
    columns: list[Column],
    options: ReaderOptions,
    reading: Reading,
    by_region: bool,
) -> Entries:
    """Melt a table whose `columns` hold counts, select among its series, and parse the counts and periods.

    With `by_region`, the smallest regions are selected in place of their totals. Records of periods that do
    not exist, such as a blank week 53, are dropped.
    """
    records = melt(table, axes, columns, reading)
    facets = find_facets(records, axes, columns, options.names, line_list=False)
    if options.cases_column is not None and not axes.across:
        facets = [facet for facet in facets if facet.role != "header"]
    selection = select_records(records, facets, options, line_list=False, by_region=by_region)
    series = series_codes(facets, records.row.size)
    alike = of_one_period(records, axes, selection, series)
    kept = selection.kept & alike
    values = np.full(kept.size, np.nan)
    values[kept] = to_counts(records.where(kept), records, options.dash_is)
    starts = np.full(kept.size, np.datetime64("NaT", "D"))
    starts[alike], unit = period_starts(
        records.where(alike), values[alike], axes, options.calendar, options.date_is
    )
    reading.guessed["period"] = unit
    check_margins(records, kept, values, axes)
    if options.blank_is == "zero":
        values[_interior_blanks(records, starts)] = 0
        reading.note("missing", "blanks between the table's first number and its last were read as zero.")
    has_period = ~np.isnat(starts)
    entries = Entries(
        records=records,
        values=values,
        starts=starts,
        series=series,
        index=np.arange(kept.size),
        unit=unit,
        span=starts[has_period],
        selection=selection,
    )
    return entries.where(kept & has_period)


def _entries_from_line_list(
    table: Table,
    axes: TimeAxes,
    columns: list[Column],
    options: ReaderOptions,
    reading: Reading,
    by_region: bool,
) -> Entries:
    """Read each row of a table as cases on its date, and return the selected rows as entries.

    A row is one case, unless `columns` has a column that counts each row's cases.
    With `by_region`, the table must have regions. Dates that are not whole raise an `InputError`.
    """
    if axes.across or not any(DAY in stated_parts(parts) for parts in axes.down.values()):
        raise reading.error("a line list needs the whole date of each case. Name it with --date-column.")
    records = melt(table, axes, columns or list(axes.down)[:1], reading, line_list=not columns)
    facets = find_facets(records, axes, columns, options.names, line_list=True)
    selection = select_records(records, facets, options, line_list=True, by_region=by_region)
    if columns:
        counts = to_counts(records, records, options.dash_is)
        if options.blank_is == "zero":
            counts[records.cells == ""] = 0
    else:
        reading.guessed["line_list"] = True
        counts = np.ones(records.row.size)
    index = np.arange(records.row.size)
    days = calendar_days(records, counts)
    entries = Entries(
        records=records,
        values=counts,
        starts=days,
        series=np.zeros_like(index),
        index=index,
        unit="case",
        span=days,
        selection=selection,
    )
    return entries.where(selection.kept)


def _interior_blanks(records: Records, starts: Days) -> Bools:
    """Mark the blank records whose periods lie between the table's first number and its last.

    `starts` has the first day of each record's period. Blanks beyond are periods still to come, and not
    zeros.
    """
    written = starts[~np.isnan(records.lenient_numbers) & ~np.isnat(starts)]
    if not written.size:
        return np.zeros(starts.size, dtype=bool)
    return (records.cells == "") & (starts >= written.min()) & (starts <= written.max())


def to_counts(records: Records, all_records: Records, dash_is: str | None) -> Floats:
    """Parse records as counts of cases.

    Parameters
    ----------
    records
        The records to parse.
    all_records
        Those of the whole table, which show whether it writes its zeros.
    dash_is
        Whether a dash is ``"zero"`` or ``"missing"``, or None to infer it.

    Returns
    -------
    Floats
        Each record's count, NaN where it is missing. Shape (records,).

    Raises
    ------
    InputError
        If a count is no number, or is negative, fractional or absurdly large.
    """
    values = records.numbers()
    fractional = np.abs(values - values.round()) > _WHOLE_NUMBER_TOLERANCE
    checks = (
        (values < 0, "is negative. Correct it, or leave it blank if it is not known"),
        (values > MAX_COUNT, "is too large for a count of cases. Correct it"),
        (fractional, "is not a whole number. Give counts as plain digits, not rates"),
    )
    for invalid, text in checks:
        if invalid.any():
            first = invalid.argmax()
            raise records.error_at(first, f"the count {quoted(records.cells[first])} {text}.")
    values = values.round() + 0.0  # the addition turns -0.0 into 0.0
    dashes = pd.Series(records.cells).isin(DASHES).to_numpy()
    if dashes.any():
        smallest = pd.Series(all_records.lenient_numbers).min()
        meaning = _interpret_dashes(dashes.sum(), smallest, dash_is, records.reading)
        values[dashes] = 0 if meaning == "zero" else np.nan
    return values


def _interpret_dashes(dash_count: int, smallest: float, dash_is: str | None, reading: Reading) -> str:
    """Return whether a table's dashes mean ``"zero"`` or ``"missing"``, and note that in `reading`.

    The user's `dash_is` decides, then an earlier reading. Otherwise they are zeros only if `smallest`, the
    least number in the table, is small but not 0. `dash_count` is the number of cells, for the note.
    """
    cells = counted(dash_count, "cell")
    if dash_is:
        reading.note("dash", f"'-' was read as {dash_is} in {cells}.")
        return dash_is
    meaning = reading.recall("dash_is")
    if meaning:
        reason = ", as before"
    elif 0 < smallest <= MAX_SMALL_COUNT:
        meaning = "zero"
        reason = ", as the table has small counts but never a 0"
    else:
        meaning = "missing"
        reason = ""
    reading.guessed["dash_is"] = meaning
    opposite = "missing" if meaning == "zero" else "zero"
    text = f"'-' was read as {meaning} in {cells}{reason}. If that is wrong, give --dash-is {opposite}."
    reading.note("dash", text, warning=smallest != 0)
    return meaning
