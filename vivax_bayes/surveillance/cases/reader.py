"""Reading one series of case counts. The docstring of the package `cases` describes the stages."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any, Literal

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes.series import Cases
from vivax_bayes.surveillance.cases.aggregation import aggregate
from vivax_bayes.surveillance.cases.entries import read_entries
from vivax_bayes.surveillance.cases.options import Day, ReaderOptions
from vivax_bayes.surveillance.cases.plausibility import (
    after_download_warning,
    check_plausibility,
    check_recency,
)
from vivax_bayes.surveillance.formats.grid import Source
from vivax_bayes.surveillance.notes import Reading, listed, quoted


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
    blank_is: Literal["zero", "missing"] | None = None,
    absent_is: Literal["zero", "missing"] | None = None,
    encoding: str | None = None,
    until: Day | None = None,
    as_of: Day | None = None,
    guessed: Mapping[str, Any] | None = None,
) -> Cases:
    """Read weekly, monthly or yearly case counts from a table of any usual shape.

    Daily counts and line lists are summed into weeks from Sunday to Saturday. Assumptions are
    logged, warnings are issued, and both are kept in the result's ``notes``.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or xls file, a DataFrame or a Series. To `Cases` only `until` and `as_of` apply.
    regions
        The regions, or other labels of rows or columns, to sum. The default is the table's total, and
        ``"all"`` sums series that are not known to be separate.
    sheet, date_column, cases_column
        Each by name, or by number from 1, where guessing cannot tell.
    line_list
        Whether to read each row as one case, whatever other columns there are.
    calendar
        How week numbers are counted. The default is KDCA's, unless the file says otherwise.
    date_is
        Which day of its week a date is. Unless the heading says, a Wednesday is the middle and any
        other day the start.
    date_order
        The order of day, month and year in dates such as 01/02/2018.
    dash_is
        What ``-`` means. The default is missing, unless the table has small counts and never a 0.
    blank_is
        What an empty cell means, between the table's first number and its last. The default is missing.
    absent_is
        What a period or place without a row means. The default is missing.
    encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.
    until
        The day on which the series ends. Periods that begin after it are left out.
    as_of
        The day on which the file was downloaded. It ends the series too, and lets a fit allow for
        late reports.
    guessed
        What was guessed of an earlier download, as its ``options`` hold it. Guesses about the layout
        hold only for a table with the same headings.

    Returns
    -------
    Cases
        The series. ``read_cases(newer, **cases.options)`` reads a newer download in the same way.

    Raises
    ------
    InputError
        If the table is wrong, or could be read in more than one way.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"year": [2021, 2022, 2023], "Paju": [30, 41, 52], "Gimpo": [9, 12, 20]})
    >>> read_cases(table, regions="Paju", until="2022-12-31").counts
    array([30., 41.])
    """
    options = ReaderOptions(
        regions=regions,
        sheet=sheet,
        date_column=date_column,
        cases_column=cases_column,
        line_list=line_list,
        calendar=calendar,
        date_is=date_is,
        date_order=date_order,
        dash_is=dash_is,
        blank_is=blank_is,
        absent_is=absent_is,
        encoding=encoding,
        until=until,
        as_of=as_of,
        guessed=guessed,
    )
    return read_series(source, options)


def read_series(source: Source | Cases, options: ReaderOptions, *, sequel: bool = False) -> Cases:
    """Read a source into one series, the sum of what `options` select, and issue its warnings.

    A source that is already `Cases` is only cut off at the last day in `options`. A `sequel` extends an
    earlier series, so it may be short, all zero or all blank.
    """
    if isinstance(source, Cases):
        return _truncate(source, options)
    entries = read_entries(source, options)
    reading = entries.records.reading
    aggregated = aggregate(entries, options, sequel=sequel)
    counts = aggregated.counts[0]
    check_plausibility(aggregated.periods, counts, reading, sequel=sequel)
    cases = entries.as_cases(aggregated.periods, counts, options.names, options)
    check_recency(cases, reading)
    return replace(cases, notes=reading.report(), blank=aggregated.blank[0])


def _truncate(cases: Cases, options: ReaderOptions) -> Cases:
    """Return a series without the periods that begin after the `until` or `as_of` day in `options`.

    The day of the download is recorded on it, with a warning if cases came later and `until` was not given.
    There is a warning too if `options` name other regions than those of which it is the sum.
    """
    if options.names not in ([], ["all"], cases.options.get("regions")):
        names = listed(map(quoted, options.names))
        warn(f"{cases.source} is already one series, so {names} cannot be chosen from it. Give the file.")
    last_day = options.last_day
    if last_day is None:
        return cases
    size = int(np.searchsorted(cases.periods.starts, last_day, side="right"))
    if not size:
        raise InputError(f"{cases.source} begins after {last_day}. Give a later --until or --as-of.")
    reading = Reading(cases.source, "cases")
    if options.until is None and (cases.counts[size:] > 0).any():
        reading.note("after-download", after_download_warning(last_day), warning=True)
    cases = replace(cases, notes=(*cases.notes, *reading.report()))
    as_of = cases.as_of if options.as_of is None else options.downloaded
    return replace(cases.resized(size), as_of=as_of, blank=cases.blank[cases.blank <= last_day])
