"""Tables whose rows are not all of one kind of period, as when one place reports by week and one by month.

The rows are chosen first, and only then is their spacing judged. Otherwise a place's months would be read as
scattered weeks of its neighbours' calendar.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Days, Ints
from vivax_bayes.surveillance.cases.selection import Selection
from vivax_bayes.surveillance.notes import counted, listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, stated_parts
from vivax_bayes.surveillance.tables.bounds import LENGTHS, find_bounds, row_lengths, units_of
from vivax_bayes.surveillance.tables.dates import DAY, MONTH, to_days
from vivax_bayes.surveillance.tables.records import Records

_MIN_DATES = 3  # of one series; fewer fall a month or a week apart too easily by chance
_MIN_DAILY_DATES = 8


def of_one_period(records: Records, axes: TimeAxes, selection: Selection, series: Ints) -> Bools:
    """Mark the records whose periods are of the same kind as the selected ones'. Shape (records,).

    Parameters
    ----------
    records, axes
        Every record of the table, and where it keeps time. What is left out is noted in their `reading`.
    selection
        Which records were selected.
    series
        A number for each record's series. Shape (records,).

    Raises
    ------
    InputError
        If the selected series are of different periods, and so cannot be added up.
    """
    alike = np.ones(series.size, dtype=bool)
    if axes.across or not stated_parts(records.time) >= {MONTH, DAY}:
        return alike
    bounds = find_bounds(axes.time_columns)
    if bounds and any(column in axes.down for column in bounds):
        alike = _of_usual_length(
            records, row_lengths(*bounds, records.table, records.reading), selection, series
        )
    if series.any():
        alike &= _of_selected_spacing(records, selection, series, alike)
    return alike


def _of_usual_length(records: Records, lengths: np.ndarray, selection: Selection, series: Ints) -> Bools:
    """Mark the records whose rows span the period that most selected rows do, and warn of those left out.

    `lengths` has the days that each row of the table spans. A week or month that is cut short is kept.
    """
    lengths = lengths[records.row]
    units = units_of(lengths)
    selected = selection.kept
    usual = pd.Series(units[selected]).mode()[0]
    if not usual:
        return np.ones(selected.size, dtype=bool)
    shortest, longest = LENGTHS[usual]
    is_cut_short = (lengths < shortest) & ((units == "") | (usual == "week"))
    alike = ~((lengths > longest) | (lengths < shortest)) | is_cut_short
    left_out = selected & ~alike
    lost = np.flatnonzero(left_out & ~np.isin(series, series[selected & alike]))
    if lost.size:
        raise records.reading.error(
            f"{quoted(selection.series_name(lost[0]))} is not given by {usual}, as the others are, so they "
            "cannot be added up. Choose places of one kind with --region."
        )
    if left_out.any():
        lines = np.unique(records.table.lines[records.row[left_out]])
        kinds = " or ".join(
            f"whole {unit}s" if unit else "other lengths" for unit in np.unique(units[left_out])
        )
        verb = "was" if lines.size == 1 else "were"
        text = f"{counted(lines.size, 'row')} of {kinds} {verb} left out, as the others are {usual}s"
        records.reading.note("period", f"{text} (row {listed(lines)}).", warning=True)
    return alike


def _of_selected_spacing(records: Records, selection: Selection, series: Ints, usable: Bools) -> Bools:
    """Mark the records of the selected series, and of the others whose dates are spaced in the same way.

    Only the records marked as `usable` are judged. If no series is spaced otherwise than the selected ones,
    all are marked, since a place with few rows cannot show its period alone.
    """
    days = to_days(records.time)
    written = usable & (records.cells != "") & ~np.isnat(days)
    order = np.flatnonzero(written)[np.argsort(series[written], kind="stable")]
    groups = np.split(order, np.flatnonzero(np.diff(series[order])) + 1)
    spacings = {int(series[group[0]]): _spacing(np.unique(days[group])) for group in groups if group.size}
    selected = set(np.unique(series[selection.kept]).tolist())
    example_by_spacing = {spacing: code for code, spacing in spacings.items() if spacing and code in selected}
    if len(example_by_spacing) > 1:
        described = [
            f"{quoted(selection.series_name(int(np.argmax(series == code))))} is dated {spacing}"
            for spacing, code in example_by_spacing.items()
        ]
        raise records.reading.error(
            f"{' and '.join(described[:2])}, so they cannot be added up. Choose one kind with --region."
        )
    wanted = next(iter(example_by_spacing), "")
    found = set(spacings.values()) - {""}
    if found <= {wanted} or (not wanted and len(found) == 1):
        return np.ones(series.size, dtype=bool)
    same = [code for code, spacing in spacings.items() if code in selected or (wanted and spacing == wanted)]
    in_same = np.isin(series, same)
    # With a column for each place, the selected ones have blank cells on the others' dates.
    return (in_same | selection.kept) & np.isin(days, days[written & in_same])


def _spacing(dates: Days) -> str:
    """Say how one series' sorted, distinct dates are spaced, as in ``"by month"``; ``""`` if unclear."""
    if dates.size < _MIN_DATES:
        return ""
    steps = np.diff(dates).astype(np.int64)
    if not (steps % 7).any():
        return f"by week, on {dates[0].item():%A}s" if np.median(steps) == 7 else ""
    for shifted in (dates, dates + np.timedelta64(1, "D")):  # a period's first day, or its last
        if (shifted == shifted.astype("M8[Y]")).all():
            return "by year"
        if np.ptp(shifted - shifted.astype("M8[M]")) == np.timedelta64(0, "D"):
            return "by month"
    return "by day" if dates.size >= _MIN_DAILY_DATES and np.median(steps) == 1 else ""
