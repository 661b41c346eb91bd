"""Reading a weekly index of mosquitoes caught in traps, for one place or several."""

import re
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cells.places import is_district, is_known_place
from vivax_bayes.surveillance.cells.words import normalise_label, role_of
from vivax_bayes.surveillance.formats.grid import Source, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.axes import TimeAxes, find_time_axes
from vivax_bayes.surveillance.tables.measures import count_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.rows import fill_merged_cells
from vivax_bayes.surveillance.tables.spacing import period_starts
from vivax_bayes.surveillance.tables.table import Column, Table, open_table

_INDEX = re.compile(r"(?:mosquito|trap|vector)\w*index|index\w*(?:mosquito|trap)|^ti$|지수")
_OVERALL = re.compile(r"(?:overall|national|전체|전국)?(?:mean|average|평균)")


@dataclass(frozen=True, eq=False)
class Traps:
    """A weekly index of mosquitoes caught in traps, indexed by each week's first day; NaN where it has none.

    Attributes
    ----------
    overall
        The file's one index or its stated total, or else the mean of the districts.
    districts
        A column for each district, and none if the file is not divided.
    source, synthetic
        The file's name, and whether it says that its figures are made up.
    """

    overall: pd.Series
    districts: pd.DataFrame
    source: str
    synthetic: bool


def read_traps(
    source: Source, choices: ReaderOptions | None = None, column: str | int | None = None
) -> Traps:
    """Read a weekly mosquito trap index from a table.

    Parameters
    ----------
    source
        A file or DataFrame with one column of the index, a column for each district, or a column that
        names districts.
    choices
        The user's options for its sheet, dates and calendar.
    column
        The index's column, by name or by number from 1. The default is told from the headings.

    Returns
    -------
    Traps
        The overall index and each district's, on consecutive weeks.
    """
    choices = choices or ReaderOptions()
    reading = replace(choices.reading(source), name=name_of_source(source, "traps"))
    table = open_table(source, reading)
    axes = find_time_axes(table, reading)
    columns = _index_columns(table, axes, column, reading)
    records = melt(table, axes, columns, reading)
    # As in weather and unlike counts, 1.234 is never a thousand.
    values = replace(records, reading=replace(reading, kind="weather")).numbers()
    negative = np.flatnonzero(values < 0)
    if negative.size:
        cell = quoted(records.cells[negative[0]])
        raise records.error_at(negative[0], f"the index {cell} is negative. Correct it, or leave it blank.")
    starts, unit = period_starts(records, values, axes, choices.calendar, choices.date_is)
    if unit != "week":
        raise reading.error(f"its index is by {unit}, and the thresholds are for weeks. Give one a week.")
    rows = pd.DataFrame(
        {"start": starts, "place": _place_of_each_record(records, axes, columns), "index": values}
    )
    rows = rows[records.without_repeats(rows[["start", "place"]], values)].dropna()
    if rows.empty:
        raise reading.error("no week has an index. Name its column with --traps-column.")
    wide = rows.pivot(index="start", columns="place", values="index")
    wide = wide.reindex(pd.date_range(wide.index[0], wide.index[-1], freq="7D"))
    totals = [name for name in wide if _is_overall(name) or wide.shape[1] == 1]
    districts = wide.drop(columns=totals)
    # Indices do not add up, so where there is a mean beside a sum, the mean is the index of the whole.
    totals.sort(key=lambda name: not _OVERALL.fullmatch(normalise_label(name)))
    overall = wide[totals[0]] if totals else districts.mean(axis=1)
    reading.report()
    return Traps(overall, districts, reading.name, table.is_synthetic(reading))


def _is_overall(label: str) -> bool:
    """Return whether a heading or label names a total or a mean over places, and not one place."""
    return role_of(label) == "total" or bool(_OVERALL.fullmatch(normalise_label(label)))


def _index_columns(table: Table, axes: TimeAxes, named: str | int | None, reading: Reading) -> list[Column]:
    """Return the columns of a table that hold a mosquito trap index, or raise an InputError if unclear.

    They are the column that the user `named`, or the columns of dates if time runs across. Otherwise they are
    those headed by places (with any total), the one headed as an index, or a lone unheaded one of numbers.
    """
    if named is not None or axes.across:
        return count_columns(table, axes, named, reading)
    others = [column for column in table.columns if column not in axes.time_columns and column.sample]
    numeric = [column for column in others if column.numeric]
    headed = [
        column for column in others if any(_INDEX.search(normalise_label(each)) for each in column.headings)
    ]
    headed = headed or [column for column in numeric if normalise_label(column.heading) in ("index", "value")]
    places = [column for column in numeric if is_known_place(column.heading) or is_district(column.heading)]
    if len(headed) == 1 and not places:
        return headed
    if places:
        return [column for column in numeric if column in places or _is_overall(column.heading)]
    if len(numeric) == 1 and not numeric[0].heading:
        return numeric
    if not others:
        raise reading.error("it has dates, but no index beside them. Add a column headed 'trap index'.")
    names = listed(column.name for column in headed or others)
    fault = f"{names} could each be" if headed else f"none of its columns ({names}) is known to be"
    raise reading.error(f"{fault} the trap index. Name one with --traps-column.")


def _place_of_each_record(records: Records, axes: TimeAxes, columns: list[Column]) -> list[str]:
    """Return the name of the place that each record of a trap table is for, or ``""`` if there is none.

    It joins the labels in the record's row and, where the index `columns` are places, its column's heading.
    Names that differ only in case, spaces or punctuation all take the first spelling.
    """
    labels = [
        fill_merged_cells(column.cells)[records.row]
        for column in records.table.columns
        if column.role in ("region", "station") or (not column.role and column.mostly(_names_a_place))
    ]
    if len(columns) > 1 and not axes.across:
        headings = {column.index: column.heading for column in columns}
        labels.append(np.array([headings[index] for index in records.column], dtype=object))
    names = [" ".join(parts) for parts in zip(*labels, strict=True)]
    if not names:
        return [""] * records.row.size
    # A district spelt two ways would have its run of weeks broken.
    first_spelling: dict[str, str] = {}
    return [first_spelling.setdefault(re.sub(r"\W", "", name.lower()), name) for name in names]


def _names_a_place(label: str) -> bool:
    """Return whether a label is a known place, or has the form of a district's name."""
    return is_known_place(label) or is_district(label)
