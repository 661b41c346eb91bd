"""Reading when cases came in: stacked snapshots, a line list with two dates, or what each report added.

Without its column of report dates such a table is one of plain cases, and is read as `read_cases` does.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series.calendars import sunday_of
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.entries import MOST_CASES, to_counts
from vivax_bayes.surveillance.cases.facets import find_facets, series_of
from vivax_bayes.surveillance.cases.selection import choose
from vivax_bayes.surveillance.formats.grid import Source
from vivax_bayes.surveillance.late import columns
from vivax_bayes.surveillance.late.reports import Reports
from vivax_bayes.surveillance.notes import check_choice, counted, listed, quoted
from vivax_bayes.surveillance.tables.axes import Axes, find_axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.spacing import calendar_days, period_starts
from vivax_bayes.surveillance.tables.table import open_table


def read_reports(
    source: Source,
    choices: Choices | None = None,
    report_column: str | int | None = None,
    counts_are: str | None = None,
) -> Reports | None:
    """All the reports in a table, or None if it does not say when its cases came in."""
    check_choice("counts_are", counts_are, ("totals", "added"))
    choices = choices or Choices()
    reading, names = choices.reading(source), choices.names
    whole = open_table(source, reading)
    if (report := columns.find_report_column(whole, report_column, reading)) is None:
        return None
    days, table = columns.report_days(report, whole, reading), columns.without(whole, report)
    axes = find_axes(table, reading)
    values = [] if choices.line_list else count_columns(table, axes, choices.cases_column, reading)
    if not values and not choices.line_list and columns.is_download(report):
        raise reading.error(
            f"{report.name} dates downloads, but no column holds their counts. Name it with --cases-column."
        )
    everything = melt(table, axes, values or list(axes.down)[:1], reading, cases=not values)
    columns.check_days(days, everything.row, report, table, reading)
    # Rows of one date differ by their report, and must not be taken for parts of a whole.
    everything.time[:, MINUTE] = np.unique(days[everything.row], return_inverse=True)[1]
    facets = find_facets(everything, axes, values, names, cases=not values)
    if choices.cases_column is not None and not axes.across:
        facets = [facet for facet in facets if facet.role != "header"]
    kept = choose(everything, facets, choices, cases=not values, apart=False).kept
    records = everything.where(kept)
    counts = _counts(records, everything, choices.dash_is) if values else np.ones(records.row.size)
    if choices.blank_is == "zero":
        counts[records.cells == ""] = 0
    dates, weeks = _dates(records, counts, axes, choices, bool(values))
    series = series_of(facets, kept.size)[kept]
    rows = pd.DataFrame({"date": dates, "day": days[records.row], "series": series, "count": counts})
    rows = _usable(rows.assign(week=weeks), records, bool(values))

    totals = counts_are == "totals"
    if values and counts_are is None:
        totals = columns.are_totals(rows, report, values[0], reading)
    if not values:
        reading.note("summed", f"each row was read as one case, reported on its {report.name}.")
    elif totals:
        rows = _changes(rows, records, choices.absent_is)
    elif (blank := np.isnan(counts) & ~np.isnat(dates)).any() and not axes.across:
        lines = listed(table.lines[records.row[blank]])
        reading.note(
            "layout", f"a report with no count was taken to add nothing (row {lines}).", warning=True
        )
    week, day = (rows[column].to_numpy("M8[D]") for column in ("week", "day"))
    reading.say()
    source_name = f"{reading.name} ({' + '.join(names)})" if names else reading.name
    added, synthetic = rows["count"].to_numpy(), whole.is_synthetic(reading)
    return Reports(week, day, added, totals and bool(values), source_name, synthetic)


def _counts(records: Records, everything: Records, dash_is: str | None) -> Floats:
    """As in a table of cases, but that a report may take cases away."""
    counts = records.numbers()
    taken = (counts < 0) & (counts >= -MOST_CASES) & (counts == counts.round())
    counts[~taken] = to_counts(records.where(~taken), everything, dash_is)
    return counts


def _dates(records: Records, counts: Floats, axes: Axes, choices: Choices, table: bool) -> tuple[Days, Days]:
    """The first day of each record's day or week, and of its week."""
    if DAY in stated(records.time):
        days = calendar_days(records, counts)
        distinct = np.unique(days[~np.isnat(days)])
        steps = np.diff(distinct).astype(np.int64)
        weekly = steps.size >= (1 if table else 3) and np.mean(steps % 7 == 0) > 0.75
        if not weekly and not (table and steps.size and steps.min() >= 28):
            records.reading.note("summed", "days were summed into weeks from Sunday to Saturday.")
            return days, sunday_of(days)
    starts, unit = period_starts(records, counts, axes, choices.calendar, choices.date_is)
    if unit != "week":
        raise records.reading.error(f"its cases are dated by {unit}. Give them by day or by week.")
    return starts, starts


def _usable(rows: pd.DataFrame, records: Records, table: bool) -> pd.DataFrame:
    """The rows with a count and both dates, none reported before it happened."""
    rows = rows[rows["count"].notna() & rows["date"].notna()]
    undated, early = rows["day"].isna(), rows["day"] < rows["date"]
    faults = (
        (undated, "has no date of report", "without a date of report had to be left out"),
        (early, "was reported before its own date", "reported before the date of the case counted from that"),
    )
    for wrong, fault, mend in faults:
        at = rows.index[wrong & (rows["count"] != 0)]
        if at.size and (table or at.size > len(rows) / 2):
            text = f"it {fault}. Correct it, or name the columns with --date-column and --report-column."
            raise records.reading.error(text, records.line(at[0]))
        if at.size:
            lines = listed(records.table.lines[records.row[at]])
            records.reading.note("undated", f"{counted(at.size, 'case')} {mend} (row {lines}).", warning=True)
    rows = rows[~undated & ~(early & table)]
    if rows.empty:
        raise records.reading.error("no row has a count and both dates. Check the columns.")
    return rows.assign(day=rows[["day", "date"]].max(axis=1))


def _changes(rows: pd.DataFrame, records: Records, absent_is: str | None) -> pd.DataFrame:
    """Totals so far to what each snapshot changed. A date that a snapshot lacks is not changed by it."""
    own = replace(records, row=records.row[rows.index], column=records.column[rows.index])
    if (negative := np.flatnonzero(rows["count"] < 0)).size:
        cell = quoted(own.cells[negative[0]])
        raise own.fault(negative[0], f"the total {cell} is negative. Correct it, or give --counts-are added.")
    rows = rows[own.without_repeats(rows[["date", "day", "series"]], rows["count"].to_numpy())]
    rows = rows.sort_values("day")
    rows = rows.assign(count=rows.groupby(["series", "date"])["count"].diff().fillna(rows["count"]))
    if absent_is != "zero":
        return rows
    days = rows["day"].drop_duplicates().to_numpy()
    weeks = pd.date_range(rows["week"].min(), days[-1], freq="7D").to_numpy(days.dtype)
    day, week = np.nonzero(days[:, None] >= weeks)
    return pd.concat([rows, pd.DataFrame({"week": weeks[week], "day": days[day], "count": 0.0})])
