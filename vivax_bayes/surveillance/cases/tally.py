"""Counts in periods to one unbroken series. A sum with a part missing is missing."""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes.series.calendars import sunday_of
from vivax_bayes.series.periods import Period, Periods
from vivax_bayes.surveillance.cells.numbers import DASHES
from vivax_bayes.surveillance.notes import Reading, counted, quoted, runs, spans
from vivax_bayes.surveillance.tables.records import Records

MOST_CASES = 1e9
_FEW = 3


def to_counts(records: Records, everything: Records, dash_is: str | None) -> Floats:
    """Each record's count. `everything` is the whole table, which shows whether it writes its zeros."""
    values = records.numbers()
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
        written = pd.to_numeric(pd.Series(pd.unique(everything.cells)), errors="coerce")
        meaning = dash_is or ("zero" if 0 < written.min() <= _FEW else "missing")
        why = ", as the table has small counts but never a 0" if meaning == "zero" else ""
        mend = (
            f"{why}. If that is wrong, give --dash-is {'missing' if why else 'zero'}" if not dash_is else ""
        )
        text = f"'-' was read as {meaning} in {counted(dashes.sum(), 'cell')}{mend}."
        records.reading.note("dash", text, warning=not dash_is and written.min() != 0)
        values[dashes] = 0 if meaning == "zero" else np.nan
    return values


def tally(
    records: Records, values: Floats, series: Ints, starts: Days, unit: str, span: Days, absent_is: str | None
) -> tuple[Periods, Floats]:
    """Sum the series by period. `span` holds the first and last start of any series in the table."""
    reading, real = records.reading, ~np.isnat(starts)
    records, values, series, starts = records.where(real), values[real], series[real], starts[real]
    kept = records.without_repeats(pd.DataFrame({"start": starts, "series": series}), values)
    values, starts, parts = values[kept], starts[kept], np.unique(series).size
    if absent_is != "zero":
        span = starts
    if unit == "day":
        periods, parts = weeks_of(span), 7 * parts
        reading.note("summed", "daily counts were summed into weeks from Sunday to Saturday.")
    else:
        periods = _covering(span, unit)  # type: ignore[arg-type]
    index = np.searchsorted(periods.edges, starts, side="right") - 1
    counts = np.bincount(index, values, len(periods)).astype(float)
    absent = np.bincount(index, minlength=len(periods)) < parts
    if absent_is == "zero":
        reading.note("missing", "periods and places without a row were read as zero.")
        absent[:] = False
        if unit == "day":
            absent[[0, -1]] = span.min() > periods.starts[0], span.max() < periods.ends[-1]
    elif parts > 1 and absent.mean() > 0.5 and absent.size > 4 and absent_is is None:
        raise reading.error(
            f"most {periods.unit}s lack a row for some day or place, so their sums are unknown. If only "
            "those with cases are listed, give --absent-is zero. If each row is one case, give --line-list."
        )
    counts[absent] = np.nan
    return _trimmed(periods, counts, reading)


def tally_cases(days: Days, span: Days, reading: Reading) -> tuple[Periods, Floats]:
    """Count a line list's dates by week, over the `span` of the whole list."""
    periods = weeks_of(span)
    counts = np.bincount((days - periods.first).astype(np.int64) // 7, minlength=len(periods)).astype(float)
    reading.note(
        "summed",
        f"each row was read as one case, and {days.size:,} were summed into weeks from Sunday to Saturday. "
        "A week without a case is zero, from the first case to the last.",
    )
    distinct = np.unique(span)
    if (far := np.flatnonzero(np.diff(distinct).astype(np.int64) > 366)).size:
        text = (
            f"no case falls between {distinct[far[0]]} and {distinct[far[0] + 1]}. Check for a mistyped year."
        )
        reading.note("missing", text, warning=True)
    return periods, counts


def weeks_of(days: Days) -> Periods:
    """The Sunday-to-Saturday weeks from the first of some days to the last."""
    return _covering(sunday_of(days), "week")


def _covering(starts: Days, unit: Period) -> Periods:
    first, last = starts.min(), starts.max()
    ample = Periods(first, int((last - first).astype(np.int64)) // 7 + 1, unit)
    return ample.resized(int(np.searchsorted(ample.starts, last, side="right")))


def _trimmed(periods: Periods, counts: Floats, reading: Reading) -> tuple[Periods, Floats]:
    known, unit = np.flatnonzero(~np.isnan(counts)), periods.unit
    if not known.size:
        raise reading.error(
            f"no {unit} has a complete count. Check the column, or name it with --cases-column."
        )
    inside = np.zeros(counts.size, dtype=bool)
    inside[known[0] : known[-1] + 1] = True
    if not inside.all():
        text = f"{counted((~inside).sum(), f'blank or incomplete {unit}')} at the ends had to be left out"
        reading.note("trimmed", f"{text}: {spans(periods.starts, ~inside)}.")
    if (missing := np.isnan(counts) & inside).any():
        mend = (
            "" if (counts == 0).any() else " It has no zeros: if they were left out, give --absent-is zero."
        )
        first, stop = periods.edges[runs(missing).T]
        reading.note(
            "missing",
            f"no count for {counted(missing.sum(), unit)}, read as missing and not as zero: "
            f"{spans(periods.starts, missing)}.{mend}",
            warning=bool((stop - first).astype(np.int64).max() > 366 or mend),
        )
    return Periods(periods.starts[known[0]], int(inside.sum()), unit), counts[inside]
