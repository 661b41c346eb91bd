"""Adding entries up into unbroken series of weeks, months or years. A sum with a part missing is missing.

A period is *blank* if it has a row whose cell holds no count, and *absent* if it lacks a row that it needs.
"""

import difflib
from typing import NamedTuple, cast

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Days, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series.calendars import sunday_of
from vivax_bayes.series.periods import DAY, Period, Periods
from vivax_bayes.surveillance.cases.entries import Entries
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cells.numbers import DASHES
from vivax_bayes.surveillance.notes import counted, listed, quoted, runs, spans

# Near an end of a line list, cases this frequent mean that days without any are outside the list, not zeros.
_BUSY_WINDOW = 28  # days
_BUSY_RATE = 0.5  # cases a day
_MAX_QUIET_GAP = 366  # days; a longer gap spans a whole season, and is warned of


class AggregatedCounts(NamedTuple):
    """Counts of cases by group and period.

    Attributes
    ----------
    periods
        The unbroken run of weeks, months or years.
    counts
        The cases of each group in each period, NaN where missing. Shape (groups, periods).
    blank
        For each group, the first days of the periods that the table lists without a count.
    """

    periods: Periods
    counts: Floats
    blank: list[Days]


def aggregate(
    entries: Entries, options: ReaderOptions, groups: Ints | None = None, *, sequel: bool = False
) -> AggregatedCounts:
    """Add entries up by period, summing days and single cases into weeks from Sunday to Saturday.

    Parameters
    ----------
    entries
        The selected records. Assumptions and warnings are noted in their `reading`.
    options
        The user's options, which say among other things whether a period without a row is zero.
    groups
        The group of each entry, numbered from 0, such as its region. The default is one group of all.
    sequel
        Whether the entries extend an earlier series, so that they may all be blank.

    Returns
    -------
    AggregatedCounts
        The periods from the first count to the last, each group's counts in them, and its blank periods.
    """
    reading = entries.records.reading
    span = entries.span if options.absent_is == "zero" or entries.unit == "case" else entries.starts
    if entries.unit in ("day", "case"):
        periods = _covering_periods(sunday_of(span), "week")
    else:
        periods = _covering_periods(span, cast(Period, entries.unit))
    if entries.unit == "case" or options.absent_is == "zero":
        periods = _with_quiet_end(periods, entries, options)
    reading.guessed.setdefault("period", "week")
    if np.ptp(entries.span) > np.ptp(span) and not sequel:
        text = f"the table runs from {entries.span.min()} to {entries.span.max()}, but what was read has rows"
        reading.note("trimmed", f"{text} only from {span.min()} to {span.max()}.")

    counts = _sum_by_period(entries.values, entries.starts, periods, groups)
    absent = _find_absent(entries, periods, options, groups)
    if entries.unit == "day":
        reading.note("summed", "daily counts were summed into weeks from Sunday to Saturday.")
    blank = [periods.starts[row] for row in np.isnan(counts)]
    counts = np.where(absent, np.nan, counts)
    if np.isnan(counts).all() and sequel:
        return AggregatedCounts(periods, counts, blank)
    kept = _observed_range(entries, periods, counts, absent, options)
    trimmed = Periods(periods.starts[kept][0], int(kept.sum()), periods.unit)
    return AggregatedCounts(trimmed, counts[:, kept], blank)


def _with_quiet_end(periods: Periods, entries: Entries, options: ReaderOptions) -> Periods:
    """Extend the `periods` of a table that lists only cases, to the last that ended by its download.

    Such a table has no row for a quiet autumn, whose zeros would otherwise never be seen. A table of counts
    that has a row in every period is not extended, since it would list its zeros too.
    """
    reading = entries.records.reading
    dates = np.unique(entries.span)
    lists_every_period = dates.size == len(periods) or (
        entries.unit == "day" and (np.diff(dates) == DAY).all()
    )
    if options.last_day is None or (entries.unit != "case" and lists_every_period):
        return periods
    covering = _covering_periods(np.array([periods.starts[0], options.last_day]), periods.unit)
    size = int((covering.ends <= options.last_day).sum())
    if size <= len(periods):
        return periods
    quiet = f"the {counted(size - len(periods), periods.unit)} after its last row, of {dates[-1]},"
    if entries.complete_to is None:
        text = f"{quiet} may or may not be covered, and were left out. If they had no cases, give"
        reading.note("trimmed", f"{text} the day of the download with --as-of.", warning=True)
        return periods
    # Cases that come daily and then stop for weeks suggest an older file, not the end of a season.
    silence = (covering.ends[size - 1] - dates[-1]) // DAY
    is_abrupt = (
        entries.unit == "case" and silence >= _BUSY_WINDOW / 2 and _is_busy_near(dates[-1], entries.span)
    )
    is_doubtful = bool(is_abrupt or silence > _MAX_QUIET_GAP)
    advice = f" If the file is older, correct --as-of or give --until {dates[-1]}." if is_doubtful else ""
    text = f"{quiet} had no case by {options.last_day}, and count as zero.{advice}"
    reading.note("missing", text, warning=is_doubtful)
    return periods.resized(size)


def _sum_by_period(values: Floats, days: Days, periods: Periods, groups: Ints | None) -> Floats:
    """Sum `values` by their group and by the period that holds their day. The result is (groups, periods).

    `values`, `days` and `groups` have one element for each entry; `groups` is numbered from 0, or None for
    one group. A NaN makes its sum NaN, and a period without values sums to 0.
    """
    if groups is None:
        groups = np.zeros(days.size, dtype=np.int64)
    flat_index = groups * len(periods) + np.searchsorted(periods.edges, days, side="right") - 1
    sums = np.bincount(flat_index, values, (groups.max() + 1) * len(periods))
    return sums.reshape(-1, len(periods)).astype(float)


def _find_absent(entries: Entries, periods: Periods, options: ReaderOptions, groups: Ints | None) -> Bools:
    """Mark the periods whose sums are unknown because some day or series has no row in them.

    `groups` numbers each entry's group from 0, or is None for one group. The result has shape (groups,
    periods), or (1, periods) if it holds for all groups. In a line list, or if the user says that absent rows
    are zeros, only partly covered weeks at the ends are marked. If most of one group's sums are unknown and
    the user has not said what absent rows mean, an `InputError` asks.
    """
    if entries.unit == "case":
        return _partly_listed_weeks(entries, periods, options)[None, :]
    if options.absent_is == "zero":
        entries.records.reading.note("missing", "periods and places without a row were read as zero.")
        absent = np.zeros((1, len(periods)), dtype=bool)
        if entries.unit == "day":
            absent[0, 0] = entries.span.min() > periods.starts[0]
            absent[0, -1] |= periods.starts[-1] <= entries.span.max() < periods.ends[-1]
        return absent
    group_codes = np.zeros_like(entries.index) if groups is None else groups
    series_counts = pd.Series(entries.series).groupby(group_codes).nunique().to_numpy()
    rows_needed = series_counts * (7 if entries.unit == "day" else 1)
    rows_present = _sum_by_period(np.ones(entries.index.size), entries.starts, periods, groups)
    absent = rows_present < rows_needed[:, None]
    mostly_absent = absent.size > 4 and absent.mean() > 0.5
    if groups is None and rows_needed[0] > 1 and mostly_absent and not options.absent_is:
        raise _mostly_absent_error(entries, periods.unit, options)
    return absent


def _covering_periods(starts: Days, unit: Period) -> Periods:
    """Return the unbroken run of periods, of one `unit`, from the earliest of `starts` to the latest."""
    first = starts.min()
    last = starts.max()
    # No period is shorter than a week, so this many are enough.
    ample = Periods(first, int((last - first).astype(np.int64)) // 7 + 1, unit)
    return ample.resized(int(np.searchsorted(ample.starts, last, side="right")))


def _partly_listed_weeks(entries: Entries, periods: Periods, options: ReaderOptions) -> Bools:
    """Mark the first and last weeks of a line list if it covers them only in part. Shape (periods,).

    A list does not say when it starts or stops. Where cases come on most days, its first and last cases do.
    How the list was read, long gaps in it and an incomplete last week are noted in the entries' `reading`.
    """
    reading = entries.records.reading
    rows = "one case" if (entries.values == 1).all() else "the cases of its day"
    end = "the last. To count the quiet weeks since, give --as-of" if options.last_day is None else "the end"
    reading.note(
        "summed",
        f"each row was read as {rows}, and {np.nansum(entries.values):,.0f} were summed into weeks from "
        f"Sunday to Saturday. A week without a case is zero, from the first case to {end}.",
    )
    dates = np.unique(entries.span)
    steps = np.diff(dates).astype(np.int64)
    gaps = np.flatnonzero(steps > _MAX_QUIET_GAP)
    if gaps.size:
        text = f"no case falls between {dates[gaps[0]]} and {dates[gaps[0] + 1]}."
        reading.note("missing", f"{text} Check for a mistyped year.", warning=True)
    partial = np.zeros(len(periods), dtype=bool)
    if steps.size and not (steps % 7).any():
        return partial  # the cases are dated by their week, so every week is whole

    partial[0] = dates[0] > periods.starts[0] and _is_busy_near(dates[0], entries.span)
    last_day = dates[-1] if options.last_day is None else options.last_day
    if last_day < periods.ends[-1]:
        partial[-1] |= options.last_day is not None or _is_busy_near(last_day, entries.span)
        if partial[-1]:
            outcome = "is incomplete and was left out"
            advice = f"If the list is whole to the end of that week, give --until {periods.ends[-1]}."
        else:
            outcome = "may be incomplete"
            advice = f"To leave it out, give --until {periods.starts[-1] - DAY}."
        covered = counted((last_day - periods.starts[-1]) // DAY + 1, "day")
        text = f"the list stops {covered} into its last week, from {periods.starts[-1]}, which {outcome}."
        if options.last_day is None:
            text += f" {advice}"
        reading.note("incomplete", text, warning=True)
    return partial


def _is_busy_near(end: np.datetime64, case_dates: Days) -> bool:
    """Return whether a line list has a case every other day or more, in the four weeks nearest to its `end`.

    `case_dates` has the date of each case. A shorter list is judged over its own length, of a week at least.
    """
    list_length = int((case_dates.max() - case_dates.min()) // DAY)
    window = min(_BUSY_WINDOW, max(list_length, 7))
    nearby_cases = (abs(case_dates - end) < _BUSY_WINDOW * DAY).sum()
    return bool(nearby_cases >= _BUSY_RATE * window)


def _mostly_absent_error(entries: Entries, unit: str, options: ReaderOptions) -> InputError:
    """Build the error for a table in which most periods, each called a `unit`, lack a row that they need."""
    text = f"most {unit}s lack a row for some {'day or ' if entries.unit == 'day' else ''}place"
    flags = " ".join(_zero_flags(entries, options, absent=True))
    advice = " If each row is one case, give --line-list." if entries.unit == "day" else ""
    return entries.records.reading.error(
        f"{text}, so their sums are unknown.{_describe_short_series(entries)} If only those with cases "
        f"are listed, give {flags}.{advice}"
    )


def _describe_short_series(entries: Entries) -> str:
    """Return sentences for a message, on the series that lack rows for some dates, or ``""`` if none does.

    They start with a space, and point out a name that the shortest series may be a misspelling of.
    """
    _, first_entries, sizes = np.unique(entries.series, return_index=True, return_counts=True)
    date_count = np.unique(entries.starts).size
    if sizes.min() == date_count:
        return ""
    order = np.argsort(sizes, kind="stable")
    names = [entries.selection.series_name(entries.index[first_entries[series]]) for series in order]
    short = [
        f"{quoted(name)} has {size}"
        for name, size in zip(names, sizes[order], strict=True)
        if size < date_count
    ]
    text = f" Of the {date_count} dates, {listed(short, 4)}."
    similar = difflib.get_close_matches(names[0], names[1:], n=1)
    if similar:
        text += f" If {quoted(names[0])} is {quoted(similar[0])}, spell them alike."
    return text


def _zero_flags(entries: Entries, options: ReaderOptions, *, absent: bool) -> list[str]:
    """List the command-line flags, not yet given, that would turn the entries' missing counts into zeros.

    `absent` says whether rows are lacking. The flag for blanks is not offered for a lone series that has a 0,
    since that evidently writes its zeros.
    """
    missing_cells = set(entries.records.cells[np.isnan(entries.values)])
    writes_zeros = np.unique(entries.series).size <= 1 and (entries.values == 0).any()
    flags = []
    if absent and not options.absent_is:
        flags.append("--absent-is zero")
    if "" in missing_cells and not options.blank_is and not writes_zeros:
        flags.append("--blank-is zero")
    if not missing_cells.isdisjoint(DASHES) and not options.dash_is:
        flags.append("--dash-is zero")
    return flags


def _observed_range(
    entries: Entries, periods: Periods, counts: Floats, absent: Bools, options: ReaderOptions
) -> Bools:
    """Mark the periods from the first count to the last, and note those left out or missing in between.

    `counts` has shape (groups, periods), with NaN where missing, and `absent` marks those that are so for
    lack of a row. The result has shape (periods,). Having no count at all raises an `InputError`.
    """
    reading = entries.records.reading
    unit = periods.unit
    unknown = np.isnan(counts)
    known = np.flatnonzero(~unknown.all(axis=0))
    if not known.size:
        raise _no_count_error(entries, unit, options, absent=bool(absent.any()))
    inside = np.zeros(len(periods), dtype=bool)
    inside[known[0] : known[-1] + 1] = True
    _warn_of_uncounted_cases(
        entries, periods, np.asarray(unknown.all(axis=0)), options, absent=bool(absent.any())
    )
    if not inside.all():
        text = f"{counted((~inside).sum(), f'blank or incomplete {unit}')} at the ends had to be left out"
        reading.note("trimmed", f"{text}: {spans(periods.starts, ~inside)}.")
    missing = unknown.any(axis=0) & inside
    if not missing.any():
        return inside

    has_zeros = (counts == 0).any()
    lacks_rows = bool(absent[:, inside].any())
    short_series = _describe_short_series(entries) if lacks_rows else ""
    flags = _zero_flags(entries, options, absent=lacks_rows and (bool(short_series) or not has_zeros))
    where = " in some region" if len(counts) > 1 else ""
    text = (
        f"no count for {counted(missing.sum(), unit)}{where}, read "
        f"as missing and not as zero: {spans(periods.starts, missing)}.{short_series}"
    )
    if flags:
        text += f" If those are zeros, give {' '.join(flags)}."
    gap_edges = periods.edges[runs(missing)]
    longest_gap = (gap_edges[:, 1] - gap_edges[:, 0]).astype(np.int64).max()
    may_be_zeros = bool(flags) and not has_zeros
    reading.note("missing", text, warning=bool(longest_gap > _MAX_QUIET_GAP or may_be_zeros))
    return inside


def _warn_of_uncounted_cases(
    entries: Entries, periods: Periods, unknown: Bools, options: ReaderOptions, *, absent: bool
) -> None:
    """Warn if some series have cases in periods whose sums are `unknown`, since others have no count there.

    `unknown` has shape (periods,), and `absent` says whether any rows are lacking.
    """
    if not entries.series.size or (entries.series == entries.series[0]).all():
        return
    cases = _sum_by_period(np.nan_to_num(entries.values), entries.starts, periods, None)[0]
    lost = unknown & (cases > 0)
    if entries.unit == "day":
        lost[[0, -1]] = False  # a table of days seldom starts and ends with a week
    flags = _zero_flags(entries, options, absent=absent)
    if lost.any() and flags:
        text = (
            f"the sum is unknown for {counted(lost.sum(), periods.unit)} in which some of its parts have no "
            f"count, so the others' {counted(int(cases[lost].sum()), 'case')} there went uncounted. If what "
            f"is missing is zero, give {' '.join(flags)}."
        )
        entries.records.reading.note("missing", text, warning=True)


def _no_count_error(entries: Entries, unit: str, options: ReaderOptions, *, absent: bool) -> InputError:
    """Build the error for entries that give no period (called a `unit`) a complete count, with advice.

    `absent` says whether some periods lack rows, as opposed to having blank cells.
    """
    flags = _zero_flags(entries, options, absent=absent)
    if entries.unit == "case":
        advice = "Give a list that covers a whole week."
    elif flags and not np.isnan(entries.values).all():
        advice = (
            f"{_describe_short_series(entries)} If what is missing is zero, give {' '.join(flags)}.".strip()
        )
    else:
        advice = "Check the column, or name it with --cases-column."
    return entries.records.reading.error(f"no {unit} has a complete count. {advice}")
