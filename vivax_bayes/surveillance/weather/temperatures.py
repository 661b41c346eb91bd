"""One source of weather to daily mean temperatures in °C, by station."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Ints
from vivax_bayes.surveillance.cells.places import is_place, path_of
from vivax_bayes.surveillance.cells.words import TEMPERATURE_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading
from vivax_bayes.surveillance.tables.axes import Axes, find_axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE, MONTH
from vivax_bayes.surveillance.tables.measures import station_heading, temperature_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.rows import tells_apart, unmerged
from vivax_bayes.surveillance.tables.spacing import calendar_days
from vivax_bayes.surveillance.tables.table import Column, Table
from vivax_bayes.surveillance.weather.units import celsius

_ENOUGH_OF_A_DAY = 0.75
_SIX_HOURS = 360


@dataclass(frozen=True)
class Station:
    """Daily means in °C, indexed by day, from a `source`. `labels` are its number and name, if given."""

    source: str
    labels: tuple[str, ...]
    daily: pd.Series


def read_stations(
    table: Table, named: str | int | None, stations: Sequence[str], unit: str | None, reading: Reading
) -> list[Station]:
    """Every station in a table."""
    axes = find_axes(table, reading)
    columns = temperature_columns(table, axes, named, stations, reading)
    records = melt(table, axes, columns, reading)
    if not stated(records.time) >= {MONTH, DAY}:
        raise reading.error(
            "its rows are not days. Export daily mean temperatures (일자료, 평균기온) instead."
        )
    records, measure = _only_means(records, axes, named is not None or columns[0].role == "mean")
    extremes = measure is not None or [column.role for column in columns] == ["minimum", "maximum"]
    if measure is not None:
        axes = replace(axes, spare=[*axes.spare, measure])
    codes, labels = _stations(records, axes, [] if extremes or axes.across else columns, stations)
    means = not extremes and np.unique(records.time[:, MINUTE]).size == 1
    values = celsius(records, columns[0], unit, codes, means=means)
    days = calendar_days(records, values)
    known = ~np.isnan(values) & ~np.isnat(days)
    records, values, days, codes = records.where(known), values[known], days[known], codes[known]
    keys = pd.DataFrame({"day": days, "station": codes, "minute": records.time[:, MINUTE]})
    keys["extreme"] = unmerged(measure.cells)[records.row] if measure else records.column * extremes
    kept = records.without_repeats(keys, values)
    readings = (
        keys.assign(value=values, quarter=keys["minute"] // _SIX_HOURS)[kept]
        .groupby(["station", "day"])
        .agg(mean=("value", "mean"), size=("value", "size"), quarters=("quarter", "nunique"))
    )
    return [
        Station(reading.name, labels[code], _whole_days(found.droplevel(0), extremes, reading))
        for code, found in readings.groupby("station")
    ]


def _only_means(records: Records, axes: Axes, known: bool) -> tuple[Records, Column | None]:
    """Where a column says what each row measures, the rows of means, or else of extremes with that column.

    If the values are `known` to be means, only labels that tell apart the rows of one time count.
    """
    measures = TEMPERATURE_ROLES + (("other measure",) if axes.across else ())
    for column in records.table.columns:
        labels = set() if column in axes.spare or column.numeric else set(column.sample)
        if column.role not in ("station", "region") and any(role_of(cell) in measures for cell in labels):
            if known and not tells_apart(records.moments, unmerged(column.cells)[records.row]):
                continue
            roles = np.array([role_of(cell) for cell in unmerged(column.cells)])[records.row]
            if (means := np.isin(roles, ("mean", "temperature"))).any():
                return records.where(means), None
            text = f"column {column.name} names no mean temperature"
            if not {"minimum", "maximum"} <= set(roles):
                raise records.reading.error(f"{text}. Export that.")
            text += ", so each day's was taken as halfway between its minimum and maximum."
            records.reading.note("daily-mean", text, warning=True)
            return records.where(np.isin(roles, ("minimum", "maximum"))), column
    return records, None


def _stations(
    records: Records, axes: Axes, columns: list[Column], wanted: Sequence[str]
) -> tuple[Ints, list[tuple[str, ...]]]:
    """Each record's station as a number, and the labels of each station.

    Whatever its heading, a column names stations if it holds a `wanted` one or tells apart rows of one time.
    """
    paths, read = {path_of([name]) for name in wanted}, set(np.unique(records.column))
    others = [
        column for column in records.table.columns if column not in axes.spare and column.index not in read
    ]
    others.sort(key=lambda column: 0 if _is_station(column) else 1 + column.numeric)
    keys, levels = records.moments * records.table.body.shape[1] + records.column, []
    for column in others:
        cells = unmerged(column.cells)[records.row]
        asked_for = (
            not column.numeric and column.role != "note" and any(path_of([x]) in paths for x in column.sample)
        )
        repeated = np.unique(keys).size < keys.size
        if (
            _is_station(column)
            or asked_for
            or (repeated and column.role not in TEMPERATURE_ROLES and tells_apart(keys, cells))
        ):
            levels.append(cells)
            keys = pd.factorize(keys * cells.size + pd.factorize(cells)[0])[0]
    headings = {column.index: station_heading(column) for column in columns}
    headings = {index: name for index, name in headings.items() if len(columns) > 1 or is_place(name)}
    levels.append(np.array([headings.get(index, "") for index in records.column], dtype=object))
    codes, labels = pd.factorize(pd.Series(list(zip(*levels, strict=True))))
    return codes, [tuple(filter(None, each)) for each in labels]


def _is_station(column: Column) -> bool:
    return column.role in ("station", "region") or (not column.numeric and column.mostly(is_place))


def _whole_days(readings: pd.DataFrame, extremes: bool, reading: Reading) -> pd.Series:
    usual = 2 if extremes else readings["size"].median()
    if usual > 1 and not extremes:
        text = f"each day's mean was taken over its readings, usually {usual:.0f}; a part of a day is a gap."
        reading.note("daily-mean", text)
    # A station may have read every three hours before it read hourly.
    spread = (readings["quarters"] == 4) & (not extremes)
    return readings["mean"][(readings["size"] >= _ENOUGH_OF_A_DAY * usual) | spread]
