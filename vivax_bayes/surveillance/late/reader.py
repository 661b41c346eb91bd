"""Reading when cases came in: stacked snapshots, a line list with two dates, or what each report added.

Without its column of report dates such a table is one of plain cases, and is read as `read_cases` does.
"""

from dataclasses import replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series.calendars import sunday_of
from vivax_bayes.surveillance.cases.entries import MAX_COUNT, MAX_SMALL_COUNT, to_counts
from vivax_bayes.surveillance.cases.facets import find_facets, series_codes
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.selection import select_records
from vivax_bayes.surveillance.formats.grid import Source
from vivax_bayes.surveillance.late import columns
from vivax_bayes.surveillance.late.reports import Reports
from vivax_bayes.surveillance.notes import Reading, check_choice, counted, listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, find_time_axes, stated_parts
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.spacing import calendar_days, period_starts
from vivax_bayes.surveillance.tables.table import open_table

# Dates are taken for weeks if more than this share of the gaps between them are whole weeks.
_MIN_WEEKLY_SHARE = 0.75
_MIN_GAPS_IN_LINE_LIST = 3  # between its dates, since a few cases can fall a week apart by chance
_SHORTEST_MONTH = 28  # days


def read_reports(
    source: Source,
    choices: ReaderOptions | None = None,
    report_column: str | int | None = None,
    counts_are: str | None = None,
) -> Reports | None:
    """Read a table that says when its cases were reported, as changes to weekly counts.

    Parameters
    ----------
    source
        A file or DataFrame of stacked snapshots, of what each report added, or a line list with two dates.
    choices
        The user's options, as for a table of cases.
    report_column
        The column of report dates, by name or by number from 1. The default is told from the table.
    counts_are
        ``"totals"`` so far, or what each report ``"added"``. The default is told from the table.

    Returns
    -------
    Reports or None
        None if the table has no column of report dates.
    """
    check_choice("counts_are", counts_are, ("totals", "added"))
    choices = choices or ReaderOptions()
    reading = choices.reading(source)
    names = choices.names
    original = open_table(source, reading)
    report = columns.find_report_column(original, report_column, reading)
    if report is None:
        return None
    days = columns.report_days(report, original, reading)
    table = columns.as_plain_cases(original, report)
    axes = find_time_axes(table, reading)
    values = [] if choices.line_list else count_columns(table, axes, choices.cases_column, reading)
    line_list = not values
    if line_list and not choices.line_list and columns.is_download(report):
        raise reading.error(
            f"{report.name} dates downloads, but no column holds their counts. Name it with --cases-column."
        )

    all_records = melt(table, axes, values or list(axes.down)[:1], reading, line_list=line_list)
    columns.check_days(days, all_records.row, report, table, reading)
    # Rows of one date differ by their report, and must not be taken for parts of a whole.
    all_records.time[:, MINUTE] = np.unique(days[all_records.row], return_inverse=True)[1]
    facets = find_facets(all_records, axes, values, names, line_list=line_list)
    if choices.cases_column is not None and not axes.across:
        facets = [facet for facet in facets if facet.role != "header"]
    kept = select_records(all_records, facets, choices, line_list=line_list, by_region=False).kept
    records = all_records.where(kept)
    counts = np.ones(records.row.size) if line_list else _signed_counts(records, all_records, choices.dash_is)
    if choices.blank_is == "zero":
        counts[records.cells == ""] = 0
    dates, weeks = _record_dates(records, counts, axes, choices, line_list)
    series = series_codes(facets, kept.size)[kept]
    rows = pd.DataFrame({"date": dates, "day": days[records.row], "series": series, "count": counts})
    rows = _usable_rows(rows.assign(week=weeks), records, line_list)

    if line_list:
        snapshots = False
        reading.note("summed", f"each row was read as one case, reported on its {report.name}.")
    elif counts_are is None:
        snapshots = columns.are_totals(rows, report, values[0], reading)
    else:
        snapshots = counts_are == "totals"
    blank = np.isnan(counts) & ~np.isnat(dates)
    if snapshots:
        if choices.absent_is is None:
            _check_zeros_listed(rows, reading)
        rows = _totals_to_changes(rows, records, choices.absent_is)
    elif not line_list and blank.any() and not axes.across:
        lines = listed(table.lines[records.row[blank]])
        reading.note(
            "layout", f"a report with no count was taken to add nothing (row {lines}).", warning=True
        )
    reading.report()
    return Reports(
        week=rows["week"].to_numpy("M8[D]"),
        day=rows["day"].to_numpy("M8[D]"),
        added=rows["count"].to_numpy(),
        snapshots=snapshots,
        source=f"{reading.name} ({' + '.join(names)})" if names else reading.name,
        synthetic=original.is_synthetic(reading),
    )


def _signed_counts(records: Records, all_records: Records, dash_is: str | None) -> Floats:
    """Return each record's count, as for a table of cases but allowing negative ones, which withdraw cases.

    `all_records` are those of the whole table, before any was chosen, and `dash_is` is the user's option for
    what a dash means. The result is NaN where a count is missing. Shape (records,).
    """
    counts = records.numbers()
    withdrawn = (counts < 0) & (counts >= -MAX_COUNT) & (counts == counts.round())
    counts[~withdrawn] = to_counts(records.where(~withdrawn), all_records, dash_is)
    return counts


def _record_dates(
    records: Records, counts: Floats, axes: TimeAxes, choices: ReaderOptions, line_list: bool
) -> tuple[Days, Days]:
    """Return the date of each record's cases, and the first day of their week. Shapes are (records,).

    If the table is by day, the weeks run from Sunday. If it is by week, both results are the week's first
    day. Months and years raise an InputError. `counts` has each record's cases, and `line_list` says whether
    each record is one case.
    """
    if DAY in stated_parts(records.time):
        days = calendar_days(records, counts)
        gaps = np.diff(np.unique(days[~np.isnat(days)])).astype(np.int64)
        min_gaps = _MIN_GAPS_IN_LINE_LIST if line_list else 1
        weekly = gaps.size >= min_gaps and np.mean(gaps % 7 == 0) > _MIN_WEEKLY_SHARE
        monthly = not line_list and gaps.size > 0 and gaps.min() >= _SHORTEST_MONTH
        if not weekly and not monthly:
            records.reading.note("summed", "days were summed into weeks from Sunday to Saturday.")
            return days, sunday_of(days)
    starts, unit = period_starts(records, counts, axes, choices.calendar, choices.date_is)
    if unit != "week":
        raise records.reading.error(f"its cases are dated by {unit}. Give them by day or by week.")
    return starts, starts


def _usable_rows(rows: pd.DataFrame, records: Records, line_list: bool) -> pd.DataFrame:
    """Return the reports that have a ``count``, the ``date`` of their cases, and the ``day`` of the report.

    `rows` has one for each of `records`. In a table of counts, cases with no day of report, or one before
    their date, raise an InputError. In a `line_list`, if they are no more than half, there is a warning
    instead: the first kind are dropped, and the second are taken as reported on their date.
    """
    rows = rows[rows["count"].notna() & rows["date"].notna()]
    undated = rows["day"].isna()
    early = rows["day"] < rows["date"]
    faults = (
        (undated, "has no date of report", "without a date of report had to be left out"),
        (early, "was reported before its own date", "reported before the date of the case counted from that"),
    )
    for wrong, fault, remedy in faults:
        indices = rows.index[wrong & (rows["count"] != 0)]
        if not indices.size:
            continue
        if not line_list or indices.size > len(rows) / 2:
            text = f"it {fault}. Correct it, or name the columns with --date-column and --report-column."
            raise records.reading.error(text, records.line(indices[0]))
        lines = listed(records.table.lines[records.row[indices]])
        records.reading.note(
            "undated", f"{counted(indices.size, 'case')} {remedy} (row {lines}).", warning=True
        )
    rows = rows[~undated] if line_list else rows[~undated & ~early]
    if rows.empty:
        raise records.reading.error("no row has a count and both dates. Check the columns.")
    return rows.assign(day=rows[["day", "date"]].max(axis=1))


def _check_zeros_listed(rows: pd.DataFrame, reading: Reading) -> None:
    """Warn in `reading` if snapshots seem to leave out the weeks whose count is still zero.

    They do if none has a zero, and either a snapshot skips a week or their newest weeks differ in age.
    `rows` has each count's ``week``, the ``day`` of its snapshot, and the ``count``.
    """
    if (rows.groupby(["day", "week"])["count"].sum() == 0).any():
        return
    weeks = rows.groupby("day")["week"].agg(["min", "max", "nunique"])
    skips_weeks = ((weeks["max"] - weeks["min"]).dt.days // 7 + 1 > weeks["nunique"]).any()
    weeks_behind = (weeks.index.to_series() - weeks["max"]).dt.days // 7
    if skips_weeks or weeks_behind.nunique() > 1 or rows["count"].min() <= MAX_SMALL_COUNT:
        text = (
            "no snapshot has a count of 0, so a week without a row was taken as unknown, and the newest may "
            "be lacking. If only weeks with cases are listed, give --absent-is zero."
        )
        reading.note("missing", text, warning=True)


def _totals_to_changes(rows: pd.DataFrame, records: Records, absent_is: str | None) -> pd.DataFrame:
    """Convert snapshots' totals to the change that each snapshot made to each date's count.

    Parameters
    ----------
    rows
        Columns ``series``, ``date``, ``week``, ``day`` (of the snapshot) and ``count`` (the total so far).
    records
        The cells that the rows' index points to, for error messages.
    absent_is
        If ``"zero"``, every snapshot gains a row of no change for every week begun, so that a week it omits
        counts as known. Either way, a snapshot does not change a date that it lacks.

    Returns
    -------
    pandas.DataFrame
        The rows, with the change in ``count``.
    """
    used = replace(records, row=records.row[rows.index], column=records.column[rows.index])
    negative = np.flatnonzero(rows["count"] < 0)
    if negative.size:
        cell = quoted(used.cells[negative[0]])
        raise used.error_at(
            negative[0], f"the total {cell} is negative. Correct it, or give --counts-are added."
        )
    rows = rows[used.without_repeats(rows[["date", "day", "series"]], rows["count"].to_numpy())]
    rows = rows.sort_values("day")
    rows = rows.assign(count=rows.groupby(["series", "date"])["count"].diff().fillna(rows["count"]))
    if absent_is != "zero":
        return rows
    days = rows["day"].drop_duplicates().to_numpy()
    weeks = pd.date_range(rows["week"].min(), days[-1], freq="7D").to_numpy(days.dtype)
    day, week = np.nonzero(days[:, None] >= weeks)
    return pd.concat([rows, pd.DataFrame({"week": weeks[week], "day": days[day], "count": 0.0})])
