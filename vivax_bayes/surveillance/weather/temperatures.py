"""One source of weather to daily mean temperatures in °C, by station."""

import re
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.surveillance.cells.places import is_place
from vivax_bayes.surveillance.cells.words import TEMPERATURE_ROLES, role_of
from vivax_bayes.surveillance.notes import Reading, counted, quoted
from vivax_bayes.surveillance.tables.axes import Axes, find_axes, stated
from vivax_bayes.surveillance.tables.dates import DAY, MINUTE, MONTH
from vivax_bayes.surveillance.tables.measures import station_heading, temperature_columns
from vivax_bayes.surveillance.tables.records import Records, melt
from vivax_bayes.surveillance.tables.rows import unmerged
from vivax_bayes.surveillance.tables.spacing import calendar_days
from vivax_bayes.surveillance.tables.table import Column, Table

UNITS = {"C": "Celsius", "F": "Fahrenheit", "K": "Kelvin"}
COLDEST, HOTTEST = -50.0, 45.0
_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999, 999, 999.9, 9999, 9999.9)
_UNIT_IN_HEADING = re.compile(r"(?:[°º(\[_ ]|deg(?:rees)? ?)(c|f|k|celsius|fahrenheit|kelvin)[)\]]?'?$")
_ENOUGH_OF_A_DAY = 0.75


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
    records = _only_means(records, axes)
    values = _celsius(records, columns, unit)
    days = calendar_days(records, values)
    known = ~np.isnan(values) & ~np.isnat(days)
    records, values, days = records.where(known), values[known], days[known]
    extremes = [column.role for column in columns] == ["minimum", "maximum"]
    codes, labels = _stations(records, axes, [] if extremes or axes.across else columns)
    keys = pd.DataFrame({"day": days, "station": codes, "minute": records.time[:, MINUTE]})
    keys["column"] = records.column if extremes else 0
    kept = records.without_repeats(keys, values)
    readings = keys.assign(value=values)[kept].groupby(["station", "day"])["value"].agg(["mean", "size"])
    return [
        Station(reading.name, labels[code], _whole_days(found.droplevel(0), extremes, reading))
        for code, found in readings.groupby("station")
    ]


def _only_means(records: Records, axes: Axes) -> Records:
    """Where a column says what each row measures, the rows that are not extremes, rain or the like."""
    measures = TEMPERATURE_ROLES + (("other measure",) if axes.across else ())
    for column in records.table.columns:
        labels = set() if column in axes.spare or column.numeric else set(column.sample)
        if any(role_of(cell) in measures for cell in labels):
            means = np.array([role_of(cell) in ("mean", "temperature") for cell in unmerged(column.cells)])
            if not means[records.row].any():
                raise records.reading.error(f"column {column.name} names no mean temperature. Export that.")
            return records.where(means[records.row])
    return records


def _stations(
    records: Records, axes: Axes, columns: list[Column]
) -> tuple[np.ndarray, list[tuple[str, ...]]]:
    """Each record's station as a number, and the labels of each station."""
    others = [column for column in records.table.columns if column not in axes.spare]
    named = [c for c in others if c.role in ("station", "region") or (not c.numeric and c.mostly(is_place))]
    levels = [unmerged(column.cells)[records.row] for column in named]
    headings = {column.index: station_heading(column) for column in columns}
    headings = {index: name for index, name in headings.items() if len(columns) > 1 or is_place(name)}
    levels.append(np.array([headings.get(index, "") for index in records.column], dtype=object))
    codes, labels = pd.factorize(pd.Series(list(zip(*levels, strict=True))))
    return codes, [tuple(filter(None, each)) for each in labels]


def _whole_days(readings: pd.DataFrame, extremes: bool, reading: Reading) -> pd.Series:
    usual = 2 if extremes else readings["size"].median()
    if usual > 1 and not extremes:
        text = (
            f"each day's mean was taken over its {usual:.0f} readings; a day without most of them is a gap."
        )
        reading.note("daily-mean", text)
    return readings["mean"][readings["size"] >= _ENOUGH_OF_A_DAY * usual]


def _celsius(records: Records, columns: list[Column], unit: str | None) -> Floats:
    values, reading = records.numbers(), records.reading
    if (coded := np.isin(values, _MISSING_CODES)).any():
        reading.note(
            "missing", f"{values[coded][0]:g} was read as missing, in {counted(coded.sum(), 'cell')}."
        )
        values[coded] = np.nan
    if np.isnan(values).all():
        raise reading.error(f"column {columns[0].name} is blank. Name another with --temperature-column.")
    stated_unit = _UNIT_IN_HEADING.search(columns[0].name.lower())
    used = unit or (
        stated_unit[1][0].upper() if stated_unit else reading.recall("unit") or _likely_unit(values)
    )
    reading.guessed["unit"] = used
    if used != "C":
        why = "its heading says" if stated_unit else "the values look like"
        text = f"converted from {UNITS[used]}" if unit else f"{why} {UNITS[used]}, so they were converted"
        mend = "" if unit else " If that is wrong, give --temperature-unit."
        reading.note("unit", f"{text} to °C.{mend}", warning=not unit)
        values = (values - 32) / 1.8 if used == "F" else values - 273.15
    winter = values[np.isin(records.time[:, MONTH], (12, 1, 2)) & ~np.isnan(values)]
    if (wrong := np.flatnonzero((values < COLDEST) | (values > HOTTEST))).size:
        likely = _likely_unit(records.numbers())
        mend = (
            f"The values look like {UNITS[likely]}: give --temperature-unit {likely}."
            if likely != used
            else ""
        )
        raise records.fault(
            wrong[0],
            f"{quoted(records.cells[wrong[0]])} cannot be an air temperature in {UNITS[used]}. "
            f"{mend or 'Correct it, or leave it blank if it is not known.'}",
        )
    if not unit and used == "C" and winter.size and np.median(winter) > 18:
        text = f"its winter days are about {np.median(winter):.0f} °C. If they are Fahrenheit, "
        reading.note("unit", f"{text}give --temperature-unit F.", warning=True)
    return values


def _likely_unit(values: Floats) -> str:
    known = values[~np.isnan(values)]
    if known.min() > 200:
        return "K"
    return "F" if np.mean(known > HOTTEST) > 0.2 and np.quantile(known, 0.99) < 115 else "C"
