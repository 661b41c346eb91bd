"""Reading case counts: source, table, records, chosen series, periods, and checks of sense."""

from collections.abc import Sequence
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.series import Cases
from vivax_bayes.series.calendars import CALENDARS
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cases.facets import find_facets, series_of
from vivax_bayes.surveillance.cases.selection import choose
from vivax_bayes.surveillance.cases.sense import check_sense
from vivax_bayes.surveillance.cases.tally import tally, tally_cases, to_counts
from vivax_bayes.surveillance.cells.stamps import DATE_ORDERS
from vivax_bayes.surveillance.formats.grid import Source, name_of
from vivax_bayes.surveillance.notes import Reading, check_choice
from vivax_bayes.surveillance.tables.axes import Axes, find_axes, stated
from vivax_bayes.surveillance.tables.dates import DAY
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import melt
from vivax_bayes.surveillance.tables.spacing import DAYS_INTO_WEEK, calendar_days, period_starts
from vivax_bayes.surveillance.tables.table import Table, open_table


def read_cases(
    source: Source | Cases,
    *,
    regions: str | Sequence[str] = (),
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    cases_column: str | int | None = None,
    line_list: bool = False,
    calendar: Literal["kdca", "mmwr", "iso"] | None = None,
    date_is: Literal["start", "middle", "end"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    dash_is: Literal["zero", "missing"] | None = None,
    absent_is: Literal["zero", "missing"] | None = None,
    encoding: str | None = None,
) -> Cases:
    """Read weekly, monthly or yearly case counts from a table of any usual shape.

    Daily counts and line lists are summed into weeks from Sunday to Saturday. What was assumed is
    logged, what is doubted is warned of, and both are kept in the result's ``notes``.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or xls file, a DataFrame or a Series. `Cases` are returned as they are.
    regions
        The regions, or other labels of rows or columns, to sum. The default is the table's total.
    sheet, date_column, cases_column
        Each by name, or by number from 1, where guessing cannot tell.
    line_list
        Whether to read each row as one case, whatever other columns there are.
    calendar
        How week numbers are counted. The default is KDCA's, unless the file says otherwise.
    date_is
        Which day of its week a date is. The default is the start, unless the heading says the end.
    date_order
        The order of day, month and year in dates such as 01/02/2018.
    dash_is
        What ``-`` means. The default is missing, unless the table has small counts and never a 0.
    absent_is
        What a period or place without a row means. The default is missing.
    encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.

    Raises
    ------
    InputError
        If the table is wrong, or could be read in more than one way.
    """
    if isinstance(source, Cases):
        return source
    check_choice("calendar", calendar, CALENDARS)
    check_choice("date_is", date_is, DAYS_INTO_WEEK)
    check_choice("date_order", date_order, DATE_ORDERS)
    check_choice("dash_is", dash_is, ("zero", "missing"))
    check_choice("absent_is", absent_is, ("zero", "missing"))
    names = [regions] if isinstance(regions, str) else list(dict.fromkeys(map(str, regions)))
    reading = Reading(name_of(source, "cases"), "cases", sheet, encoding, date_column, date_order)
    table = open_table(source, reading)
    axes = find_axes(table, reading)
    if columns := [] if line_list else count_columns(table, axes, cases_column, reading):
        everything = melt(table, axes, columns, reading)
        facets = find_facets(everything, axes, columns, names, cases=False)
        if cases_column is not None and not axes.across:
            facets = [facet for facet in facets if facet.role != "header"]
        kept = choose(everything, facets, names, cases=False)
        records = everything.where(kept)
        values = np.full(kept.size, np.nan)
        values[kept] = to_counts(records, everything, dash_is)
        starts, unit = period_starts(everything, values, axes, calendar, date_is)
        series, span = series_of(facets, kept.size)[kept], starts[~np.isnat(starts)]
        periods, counts = tally(records, values[kept], series, starts[kept], unit, span, absent_is)
    else:
        periods, counts = _line_list(table, axes, names, reading)
    check_sense(periods, counts, reading)
    name = f"{reading.name} ({' + '.join(names)})" if names else reading.name
    return Cases(periods, counts, name, reading.say(), table.grid.credit, table.is_synthetic(reading))


def _line_list(table: Table, axes: Axes, regions: list[str], reading: Reading) -> tuple[Periods, Floats]:
    if axes.across or not any(DAY in stated(parts) for parts in axes.down.values()):
        raise reading.error("a line list needs the whole date of each case. Name it with --date-column.")
    records = melt(table, axes, list(axes.down)[:1], reading, cases=True)
    kept = choose(records, find_facets(records, axes, [], regions, cases=True), regions, cases=True)
    days = calendar_days(records, np.ones(kept.size))
    return tally_cases(days[kept], days, reading)
