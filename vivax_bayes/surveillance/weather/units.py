"""The unit of a table's temperatures, and their values in °C."""

import re

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.notes import counted, quoted
from vivax_bayes.surveillance.tables.dates import MONTH, to_days
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.table import Column

UNITS = {"C": "Celsius", "F": "Fahrenheit", "K": "Kelvin", "tenths": "tenths of a degree Celsius"}
MEANS, READINGS = (-50.0, 45.0), (-60.0, 57.0)
_MISSING_CODES = (-99, -99.9, -999, -999.9, -9999, 999, 999.9, 9999, 9999.9)
_UNIT_IN_HEADING = re.compile(r"(?:[°º(\[_ ]|deg(?:rees)? ?)(c|f|k|celsius|fahrenheit|kelvin)[)\]]?'?$")
_TENTHS_IN_HEADING = re.compile(r"tenth|0[.,]1 ?(?:°|deg|c\b)")
_NOAA_HEADINGS = ("TAVG", "TMIN", "TMAX", "TG", "DATA_VALUE")
_HOTTEST_FAHRENHEIT = 135
# The usual change from day to day that marks tenths. A tropical one is small, yet more than any in Kelvin.
_LEAP, _TROPICAL_LEAP = 10, 3


def celsius(records: Records, column: Column, unit: str | None, stations: Ints, *, means: bool) -> Floats:
    """Each record's temperature. Daily `means` keep within narrower limits than single readings do."""
    written, reading, limits = records.numbers(), records.reading, MEANS if means else READINGS
    coded = np.isin(written, _MISSING_CODES)
    values = np.where(coded, np.nan, written)
    if np.isnan(values).all():
        raise reading.error(f"column {column.name} is blank. Name another with --temperature-column.")
    stated, earlier = _stated_unit(column), reading.recall("unit")
    used = unit or stated or earlier or _likely_unit(records, values, column, stations, limits[1])
    reading.guessed["unit"] = used
    if used == "tenths":
        # In tenths, -99 is an ordinary winter's day.
        coded &= written != -99
        values = np.where(coded, np.nan, written)
    if coded.any():
        text = f"{written[coded][0]:g} was read as missing, in {counted(coded.sum(), 'cell')}."
        reading.note("missing", text)
    if _outside(values, used, limits).any():
        raise _impossible(records, values, used, limits)
    if used != "C" and unit:
        reading.note("unit", f"converted from {UNITS[used]} to °C.")
    elif used != "C":
        why = (
            "its heading says" if stated else "an earlier file was in" if earlier else "the values look like"
        )
        others = " or ".join(
            each for each in UNITS if each != used and not _outside(values, each, limits).any()
        )
        mend = f" If that is wrong, give --temperature-unit {others}." if others else ""
        reading.note("unit", f"{why} {UNITS[used]}, so they were converted to °C.{mend}", warning=True)
    elif not (unit or earlier) and _may_be_a_winter_in_fahrenheit(records, values):
        text = f"its winter days are about {np.nanmedian(values):.0f} °C. If they are Fahrenheit, "
        reading.note("unit", f"{text}give --temperature-unit F.", warning=True)
    return _converted(values, used)


def _converted(values: Floats, unit: str) -> Floats:
    zero, degree = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "tenths": (0, 10)}[unit]
    return (values - zero) / degree


def _outside(values: Floats, unit: str, limits: tuple[float, float]) -> np.ndarray:
    degrees = _converted(values, unit)
    return (degrees < limits[0]) | (degrees > limits[1])


def _stated_unit(column: Column) -> str:
    if _TENTHS_IN_HEADING.search(column.name.lower()):
        return "tenths"
    match = _UNIT_IN_HEADING.search(column.name.lower())
    return match[1][0].upper() if match else ""


def _likely_unit(records: Records, values: Floats, column: Column, stations: Ints, hottest: float) -> str:
    known = values[~np.isnan(values)]
    whole, high = (known == known.round()).all(), np.quantile(known, 0.99)
    days = pd.Series(values).groupby([stations, to_days(records.time)]).mean().dropna()
    leap, noaa = days.diff().abs().median() if days.size >= 10 else 0, column.heading in _NOAA_HEADINGS
    if known.min() > 200:
        return "tenths" if whole and (noaa or known.max() < 255 or leap > _TROPICAL_LEAP) else "K"
    hot = (known.size >= 10 or noaa) and np.quantile(known, 0.9) > _HOTTEST_FAHRENHEIT
    if whole and (hot or leap > _LEAP):
        return "tenths"
    return "F" if np.mean(known > MEANS[1]) > 0.2 and hottest < high < _HOTTEST_FAHRENHEIT else "C"


def _may_be_a_winter_in_fahrenheit(records: Records, values: Floats) -> bool:
    """Any other season would be too hot to pass for Celsius, and a warm place's days are steadier."""
    known = ~np.isnan(values)
    winter = np.isin(records.time[known, MONTH], (11, 12, 1, 2, 3)).all()
    days = pd.Series(values).groupby(to_days(records.time)).mean()
    return bool(winter and days.median() > 18 and (days.max() > 33 or days.max() - days.min() > 15))


def _impossible(records: Records, values: Floats, used: str, limits: tuple[float, float]) -> InputError:
    wrong = _outside(values, used, limits)
    fitting = [unit for unit in UNITS if not _outside(values, unit, limits).any()]
    if not (np.nan_to_num(values) % 1 == 0).all():
        fitting = [unit for unit in fitting if unit != "tenths"]
    mend = "Correct it, or leave it blank if it is not known."
    if fitting and wrong.sum() > max(1, 0.02 * wrong.size):
        mend = " ".join(f"If they are {UNITS[unit]}, give --temperature-unit {unit}." for unit in fitting)
    first = wrong.argmax()
    return records.fault(
        first, f"{quoted(records.cells[first])} cannot be an air temperature in {UNITS[used]}. {mend}"
    )
