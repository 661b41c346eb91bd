"""One source of weather to daily mean temperatures in °C, by station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes.surveillance.cells.places import is_known_place, place_path
from vivax_bayes.surveillance.cells.words import TEMPERATURE_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading
from vivax_bayes.surveillance.tables.axes import TimeAxes, find_time_axes, stated_parts
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE, MONTH
from vivax_bayes.surveillance.tables.measures import station_heading, temperature_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.rows import distinguishes_rows, fill_merged_cells
from vivax_bayes.surveillance.tables.spacing import calendar_days
from vivax_bayes.surveillance.tables.table import Column, Table
from vivax_bayes.surveillance.weather.units import read_celsius

_MIN_SHARE_OF_READINGS = 0.75  # of a day's usual number; a mean of fewer is biased by the time of day
_MINUTES_A_QUARTER_DAY = 360


@dataclass(frozen=True)
class Station:
    """One weather station's temperatures.

    Attributes
    ----------
    source
        The name of the file.
    labels
        The station's number and name, as far as the file gives them.
    daily
        Daily means in °C, indexed by day. Days without one are absent.
    """

    source: str
    labels: tuple[str, ...]
    daily: pd.Series


def read_stations(
    table: Table, named: str | int | None, stations: Sequence[str], unit: str | None, reading: Reading
) -> list[Station]:
    """Read the daily mean temperatures of every station in a table.

    Parameters
    ----------
    table
        Rows of daily means, of minima and maxima, or of readings through the day.
    named
        The column of temperatures, by name or by number from 1, or None to guess it.
    stations
        The stations that the user asked for. They help to find columns; the others are returned too.
    unit
        The unit that the user gave, or None to guess it.
    reading
        Gathers the assumptions and warnings.

    Returns
    -------
    list of Station
        Each station's labels and daily means in °C.
    """
    axes = find_time_axes(table, reading)
    columns = temperature_columns(table, axes, named, stations, reading)
    records = melt(table, axes, columns, reading)
    if not stated_parts(records.time) >= {MONTH, DAY}:
        raise reading.error(
            "its rows are not days. Export daily mean temperatures (일자료, 평균기온) instead."
        )
    records, measure = _select_measure(records, axes, named is not None or columns[0].role == "mean")
    extremes = measure is not None or [column.role for column in columns] == ["minimum", "maximum"]
    if measure is not None:
        axes = replace(axes, time_columns=[*axes.time_columns, measure])
    codes, labels = _identify_stations(records, axes, [] if extremes or axes.across else columns, stations)
    means = not extremes and np.unique(records.time[:, MINUTE]).size == 1
    values = read_celsius(records, columns[0], unit, codes, means=means)
    days = calendar_days(records, values)
    known = ~np.isnan(values) & ~np.isnat(days)
    records = records.where(known)
    values = values[known]
    days = days[known]
    codes = codes[known]
    keys = pd.DataFrame({"day": days, "station": codes, "minute": records.time[:, MINUTE]})
    # A day's minimum and maximum are not duplicates of each other.
    if measure:
        keys["extreme"] = fill_merged_cells(measure.cells)[records.row]
    else:
        keys["extreme"] = records.column if extremes else 0
    kept = records.without_repeats(keys, values)
    readings = (
        keys.assign(value=values, quarter=keys["minute"] // _MINUTES_A_QUARTER_DAY)[kept]
        .groupby(["station", "day"])
        .agg(mean=("value", "mean"), size=("value", "size"), quarters=("quarter", "nunique"))
    )
    return [
        Station(reading.name, labels[code], _complete_days(days_of_station.droplevel(0), extremes, reading))
        for code, days_of_station in readings.groupby("station")
    ]


def _select_measure(records: Records, axes: TimeAxes, known_means: bool) -> tuple[Records, Column | None]:
    """Keep the records of mean temperature, in a table where a column says what each row measures.

    Parameters
    ----------
    records, axes
        The table's values, and how time runs through it.
    known_means
        Whether the values are already known to be means. If so, a column counts only if its labels tell
        apart the rows of one time.

    Returns
    -------
    records, column
        The means and None; or, if there are no means, the minima and maxima and the column that labels them.
        If no column names measures, all the records and None.
    """
    measures = (*TEMPERATURE_ROLES, "other measure") if axes.across else TEMPERATURE_ROLES
    for column in records.table.columns:
        if column in axes.time_columns or column.numeric or column.role in ("station", "region"):
            continue
        if not any(role_of(cell) in measures for cell in set(column.sample)):
            continue
        if known_means and not distinguishes_rows(
            records.time_codes, fill_merged_cells(column.cells)[records.row]
        ):
            continue
        roles = np.array([role_of(cell) for cell in fill_merged_cells(column.cells)])[records.row]
        means = np.isin(roles, ("mean", "temperature"))
        if means.any():
            return records.where(means), None
        text = f"column {column.name} names no mean temperature"
        if not {"minimum", "maximum"} <= set(roles):
            raise records.reading.error(f"{text}. Export that.")
        text += ", so each day's was taken as halfway between its minimum and maximum."
        records.reading.note("daily-mean", text, warning=True)
        return records.where(np.isin(roles, ("minimum", "maximum"))), column
    return records, None


def _identify_stations(
    records: Records, axes: TimeAxes, columns: list[Column], wanted: Sequence[str]
) -> tuple[Ints, list[tuple[str, ...]]]:
    """Work out which weather station each record of a table belongs to.

    Whatever its heading, a column names stations if it holds a wanted one or tells apart rows of one time.

    Parameters
    ----------
    records, axes
        The table's temperatures, and how time runs through it.
    columns
        Columns of temperatures whose headings may name stations.
    wanted
        The stations that the user asked for.

    Returns
    -------
    codes, labels
        Each record's station as a number from 0, of shape (records,); and the labels of each station.
    """
    wanted_paths = {place_path([name]) for name in wanted}
    value_columns = set(np.unique(records.column))
    others = [
        column
        for column in records.table.columns
        if column not in axes.time_columns and column.index not in value_columns
    ]
    # Columns that look like stations come first, then those of text, then those of numbers.
    others.sort(key=lambda column: 0 if _is_station(column) else 1 + column.numeric)
    keys = records.time_codes * records.table.body.shape[1] + records.column
    levels = []
    for column in others:
        cells = fill_merged_cells(column.cells)[records.row]
        is_label = not column.numeric and column.role != "note"
        asked_for = is_label and any(place_path([cell]) in wanted_paths for cell in column.sample)
        may_separate = np.unique(keys).size < keys.size and column.role not in TEMPERATURE_ROLES
        if _is_station(column) or asked_for or (may_separate and distinguishes_rows(keys, cells)):
            levels.append(cells)
            keys = pd.factorize(keys * cells.size + pd.factorize(cells)[0])[0]
    headings = {column.index: station_heading(column) for column in columns}
    headings = {index: name for index, name in headings.items() if len(columns) > 1 or is_known_place(name)}
    levels.append(np.array([headings.get(index, "") for index in records.column], dtype=object))
    codes, labels = pd.factorize(pd.Series(list(zip(*levels, strict=True))))
    return codes, [tuple(filter(None, each)) for each in labels]


def _is_station(column: Column) -> bool:
    """Return whether a column is headed as stations or regions, or mostly holds the names of places."""
    return column.role in ("station", "region") or (not column.numeric and column.mostly(is_known_place))


def _complete_days(readings: pd.DataFrame, extremes: bool, reading: Reading) -> pd.Series:
    """Return one station's daily mean temperatures, for the days that have enough readings.

    Parameters
    ----------
    readings
        By day, the ``mean`` in °C, the number of readings (``size``), and the ``quarters`` of the day that
        have any. A day needs three quarters of the usual number, or a reading in every quarter.
    extremes
        Whether the readings are minima and maxima, in which case a day needs both.
    reading
        Records the assumption, if means were taken over several readings.
    """
    usual = 2 if extremes else readings["size"].median()
    if usual > 1 and not extremes:
        text = f"each day's mean was taken over its readings, usually {usual:.0f}; a part of a day is a gap."
        reading.note("daily-mean", text)
    # A station may have read every three hours before it read hourly.
    covers_day = (readings["quarters"] == 4) & (not extremes)
    return readings["mean"][(readings["size"] >= _MIN_SHARE_OF_READINGS * usual) | covers_day]
