"""Entries to unbroken series. A sum with a part missing is missing."""

import difflib

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Days, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series.calendars import sunday_of
from vivax_bayes.series.periods import DAY, Period, Periods
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.entries import Entries
from vivax_bayes.surveillance.cells.numbers import DASHES
from vivax_bayes.surveillance.notes import counted, listed, quoted, runs, spans

_BUSY_DAYS, _BUSY_RATE = 28, 0.5


def tally(
    entries: Entries, choices: Choices, groups: Ints | None = None, *, sequel: bool = False
) -> tuple[Periods, Floats, list[Days]]:
    """The periods, each group's counts in them with shape (groups, periods), and its blank periods.

    `groups` numbers the group of each entry from 0. The default is one group of all.
    """
    reading, daily = entries.records.reading, entries.unit in ("day", "case")
    span = entries.span if choices.absent_is == "zero" or entries.unit == "case" else entries.starts
    periods = _covering(sunday_of(span), "week") if daily else _covering(span, entries.unit)  # type: ignore[arg-type]
    reading.guessed.setdefault("period", "week")
    if (np.ptp(entries.span) > np.ptp(span)) and not sequel:
        text = f"the table runs from {entries.span.min()} to {entries.span.max()}, but what was read has rows"
        reading.note("trimmed", f"{text} only from {span.min()} to {span.max()}.")
    group = np.zeros_like(entries.index) if groups is None else groups
    cell = group * len(periods) + np.searchsorted(periods.edges, entries.starts, side="right") - 1

    def summed(weights: np.ndarray | None) -> Floats:
        return (
            np.bincount(cell, weights, (group.max() + 1) * len(periods))
            .reshape(-1, len(periods))
            .astype(float)
        )

    counts, absent = summed(entries.values), np.zeros((1, len(periods)), dtype=bool)
    if entries.unit == "case":
        absent[0] = _partly_listed(entries, periods, choices)
    elif choices.absent_is == "zero":
        reading.note("missing", "periods and places without a row were read as zero.")
        if daily:
            absent[0, 0] = span.min() > periods.starts[0]
            absent[0, -1] |= span.max() < periods.ends[-1]
    else:
        parts = pd.Series(entries.series).groupby(group).nunique().to_numpy() * (7 if daily else 1)
        absent = summed(None) < parts[:, None]
        if (
            groups is None
            and parts[0] > 1
            and absent.mean() > 0.5
            and absent.size > 4
            and not choices.absent_is
        ):
            raise _mostly_absent(entries, periods.unit, choices)
    if entries.unit == "day":
        reading.note("summed", "daily counts were summed into weeks from Sunday to Saturday.")
    blank = [periods.starts[row] for row in np.isnan(counts)]
    counts = np.where(absent, np.nan, counts)
    if np.isnan(counts).all() and sequel:
        return periods, counts, blank
    kept = _inside(entries, periods, counts, absent, choices)
    return Periods(periods.starts[kept][0], int(kept.sum()), periods.unit), counts[:, kept], blank


def _covering(starts: Days, unit: Period) -> Periods:
    first, last = starts.min(), starts.max()
    ample = Periods(first, int((last - first).astype(np.int64)) // 7 + 1, unit)
    return ample.resized(int(np.searchsorted(ample.starts, last, side="right")))


def _partly_listed(entries: Entries, periods: Periods, choices: Choices) -> Bools:
    """The weeks at a line list's ends that it covers only in part.

    A list does not say when it starts or stops. Where cases come on most days, its first and last do.
    """
    reading, days, distinct = entries.records.reading, entries.span, np.unique(entries.span)
    reading.note(
        "summed",
        f"each row was read as one case, and {entries.index.size:,} were summed into weeks from Sunday to "
        "Saturday. A week without a case is zero, from the first case to the last.",
    )
    steps = np.diff(distinct).astype(np.int64)
    if (far := np.flatnonzero(steps > 366)).size:
        text = f"no case falls between {distinct[far[0]]} and {distinct[far[0] + 1]}."
        reading.note("missing", f"{text} Check for a mistyped year.", warning=True)
    partial = np.zeros(len(periods), dtype=bool)
    if steps.size and not (steps % 7).any():
        return partial

    def is_busy(end: np.datetime64) -> bool:
        return bool(
            (abs(days - end) < _BUSY_DAYS * DAY).sum() >= _BUSY_RATE * min(_BUSY_DAYS, max(steps.sum(), 7))
        )

    partial[0] = distinct[0] > periods.starts[0] and is_busy(distinct[0])
    last = distinct[-1] if choices.last_day is None else choices.last_day
    if last < periods.ends[-1]:
        partial[-1] |= choices.last_day is not None or is_busy(last)
        covered = counted((last - periods.starts[-1]) // DAY + 1, "day")
        fate = "is incomplete and was left out" if partial[-1] else "may be incomplete"
        mend = (
            f" If the list is whole to the end of that week, give --until {periods.ends[-1]}."
            if partial[-1]
            else f" To leave it out, give --until {periods.starts[-1] - DAY}."
        )
        text = f"the list stops {covered} into its last week, from {periods.starts[-1]}, which {fate}."
        reading.note("incomplete", text + (mend if choices.last_day is None else ""), warning=True)
    return partial


def _mostly_absent(entries: Entries, unit: str, choices: Choices) -> InputError:
    text = f"most {unit}s lack a row for some {'day or ' if entries.unit == 'day' else ''}place"
    flags = " ".join(_zero_flags(entries, choices, absent=True))
    mend = " If each row is one case, give --line-list." if entries.unit == "day" else ""
    return entries.records.reading.error(
        f"{text}, so their sums are unknown.{_shortest(entries)} If only those with cases are listed, "
        f"give {flags}.{mend}"
    )


def _shortest(entries: Entries) -> str:
    """A sentence on the series with the fewest rows, and on a name that the shortest may misspell."""
    _, first, sizes = np.unique(entries.series, return_index=True, return_counts=True)
    periods, order = np.unique(entries.starts).size, np.argsort(sizes, kind="stable")
    if sizes.min() == periods:
        return ""
    names = [entries.selection.name_of(entries.index[first[each]]) for each in order]
    short = (
        f"{quoted(name)} has {size}" for name, size in zip(names, sizes[order], strict=True) if size < periods
    )
    alike = difflib.get_close_matches(names[0], names[1:], n=1)
    doubt = f" If {quoted(names[0])} is {quoted(alike[0])}, spell them alike." if alike else ""
    return f" Of the {periods} dates, {listed(short, 4)}.{doubt}"


def _zero_flags(entries: Entries, choices: Choices, *, absent: bool) -> list[str]:
    """The flags that would make zeros of what is missing. A lone series that writes 0 writes them all."""
    missing, zeros = set(entries.records.cells[np.isnan(entries.values)]), (entries.values == 0).any()
    several = np.unique(entries.series).size > 1
    causes = {
        "--absent-is zero": absent and not choices.absent_is,
        "--blank-is zero": "" in missing and not choices.blank_is and (several or not zeros),
        "--dash-is zero": not missing.isdisjoint(DASHES) and not choices.dash_is,
    }
    return [flag for flag, found in causes.items() if found]


def _inside(entries: Entries, periods: Periods, counts: Floats, absent: Bools, choices: Choices) -> Bools:
    """The periods from the first count to the last, with a note of those that lack one."""
    reading, unit, unknown = entries.records.reading, periods.unit, np.isnan(counts)
    known = np.flatnonzero(~unknown.all(axis=0))
    if not known.size:
        raise _no_count(entries, unit, choices, absent=bool(absent.any()))
    inside = np.zeros(len(periods), dtype=bool)
    inside[known[0] : known[-1] + 1] = True
    if not inside.all():
        text = f"{counted((~inside).sum(), f'blank or incomplete {unit}')} at the ends had to be left out"
        reading.note("trimmed", f"{text}: {spans(periods.starts, ~inside)}.")
    where = " in some region" if len(counts) > 1 else ""
    if (missing := unknown.any(axis=0) & inside).any():
        lacking = bool(absent[:, inside].any())
        shortest = _shortest(entries) if lacking else ""
        flags = _zero_flags(entries, choices, absent=lacking and (bool(shortest) or not (counts == 0).any()))
        mend = f" If those are zeros, give {' '.join(flags)}." if flags else ""
        first, stop = periods.edges[runs(missing).T]
        reading.note(
            "missing",
            f"no count for {counted(missing.sum(), unit)}{where}, read "
            f"as missing and not as zero: {spans(periods.starts, missing)}.{shortest}{mend}",
            warning=bool((stop - first).astype(np.int64).max() > 366 or (mend and not (counts == 0).any())),
        )
    return inside


def _no_count(entries: Entries, unit: str, choices: Choices, *, absent: bool) -> InputError:
    if entries.unit == "case":
        mend = "Give a list that covers a whole week."
    elif not np.isnan(entries.values).all() and (flags := _zero_flags(entries, choices, absent=absent)):
        mend = f"{_shortest(entries)} If what is missing is zero, give {' '.join(flags)}.".strip()
    else:
        mend = "Check the column, or name it with --cases-column."
    return entries.records.reading.error(f"no {unit} has a complete count. {mend}")
