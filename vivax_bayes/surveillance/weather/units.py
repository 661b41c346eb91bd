"""The unit of a table's temperatures, and their values in °C."""

import re
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.notes import counted, listed, quoted
from vivax_bayes.surveillance.tables.dates import MONTH, to_days
from vivax_bayes.surveillance.tables.records import Records
from vivax_bayes.surveillance.tables.table import Column
from vivax_bayes.surveillance.weather.publishers import TENTHS_HEADINGS, failed_checks, is_ghcn, is_gsod

UNITS = {"C": "Celsius", "F": "Fahrenheit", "K": "Kelvin", "tenths": "tenths of a degree Celsius"}


class _TemperatureLimits(NamedTuple):
    """The `lowest` and `highest` air temperatures that are believed, in °C."""

    lowest: float
    highest: float


# Wide enough for any place with malaria, and narrow enough to catch a wrong unit.
_DAILY_MEAN_RANGE = _TemperatureLimits(-50.0, 45.0)
_SINGLE_READING_RANGE = _TemperatureLimits(-60.0, 57.0)
_MISSING_CODES = (-99, -999, -9999, 999, 9999)  # each with any decimals, as in KMA's -99.7
_UNIT_IN_HEADING = re.compile(r"(?:[°º(\[_ ]|deg(?:rees)? ?)(c|f|k|celsius|fahrenheit|kelvin)[)\]]?'?$")
_TENTHS_IN_HEADING = re.compile(r"tenth|0[.,]1 ?(?:°|deg|c\b)")
_HOTTEST_FAHRENHEIT = 135  # °F, about the world record; more must be tenths of °C
_COLDEST_KELVIN = 200  # K; values that are all above this are Kelvin, or tropical ones in tenths
_COLDEST_KELVIN_MAXIMUM = 255  # K, or -18 °C; a series that never reaches this is hardly in Kelvin
# The median change from day to day, as written, that marks tenths. A tropical one is small, yet more than
# any in Kelvin.
_TENTHS_DAILY_CHANGE = 10
_TROPICAL_TENTHS_DAILY_CHANGE = 3
_FAHRENHEIT_DAILY_CHANGE = 7  # °F, or 4 °C; a median change above this is more likely 0.7 °C, in tenths
_USUAL_FAHRENHEIT = (0, 95)  # °F, or -18 to 35 °C; the median of a series is seldom outside these
_MIN_DAYS_OF_CHANGE = 3  # fewer cannot tell tenths from Fahrenheit, so the user is told to give the unit
_MIN_VALUES_TO_GUESS = 10  # fewer say little of the usual level or change
_FAHRENHEIT_SHARE = 0.2  # of values too hot for °C; fewer are more likely slips than another unit
_MAX_SLIP_SHARE = 0.02  # of values out of range; with more, the error suggests another unit
# A winter in °C is suspected of being in °F if its median is over the first, and either of the others holds.
_WARM_WINTER_MEDIAN = 18  # °C
_WARM_WINTER_MAXIMUM = 33  # °C
_WARM_WINTER_RANGE = 15  # °C


def read_celsius(
    records: Records, column: Column, unit: str | None, stations: Ints, *, means: bool
) -> Floats:
    """Parse the temperatures in a table and convert them to °C, guessing their unit if it is not given.

    Parameters
    ----------
    records, column
        The cells of temperatures, and the column whose heading may state their unit.
    unit
        The unit that the user gave (a key of `UNITS`), or None.
    stations
        Each record's station, as a number. Shape (records,).
    means
        Whether the values are daily means, which keep within narrower limits than single readings do.

    Returns
    -------
    Floats
        °C, NaN for blanks and codes such as -999. An impossible value raises an InputError. Shape (records,).
    """
    written = records.numbers()
    reading = records.reading
    limits = _DAILY_MEAN_RANGE if means else _SINGLE_READING_RANGE
    failed = failed_checks(records) & ~np.isnan(written)
    if failed.any():
        lines = listed(np.unique(records.table.lines[records.row[failed]]))
        text = (
            f"{counted(failed.sum(), 'value')} that failed the publisher's quality check had to be left out"
        )
        reading.note("missing", f"{text} (row {lines}).")
        written = np.where(failed, np.nan, written)
    coded = np.isin(np.trunc(written), _MISSING_CODES)
    if is_ghcn(records.table, column) and unit in (None, "tenths") and _is_whole(records, written):
        coded &= written != -99
    values = np.where(coded, np.nan, written)
    if np.isnan(values).all():
        raise reading.error(f"column {column.name} is blank. Name another with --temperature-column.")
    may_be_ghcn = column.heading in TENTHS_HEADINGS or is_ghcn(records.table, column)
    from_gsod = is_gsod(records.table, column)
    stated = _stated_unit(column) or ("F" if from_gsod else "")
    earlier = reading.recall("unit")
    used = unit or stated or earlier or _guess_unit(records, values, column, stations, limits.highest)
    reading.guessed["unit"] = used
    if used == "tenths":
        # In tenths, -99 is an ordinary winter's day.
        coded &= written != -99
        values = np.where(coded, np.nan, written)
    if coded.any():
        text = f"{written[coded][0]:g} was read as missing, in {counted(coded.sum(), 'cell')}."
        reading.note("missing", text)
    if _out_of_range(values, used, limits).any():
        raise _out_of_range_error(records, values, used, limits)
    if used != "C" and unit:
        reading.note("unit", f"converted from {UNITS[used]} to °C.")
    elif used != "C":
        if from_gsod:
            why = "NOAA's Global Summary of the Day gives temperatures in"
        elif stated:
            why = "its heading says"
        elif earlier:
            why = "an earlier file was in"
        else:
            why = "the values look like"
        others = " or ".join(each for each in _possible_units(values, limits) if each != used)
        advice = f" If that is wrong, give --temperature-unit {others}." if others else ""
        reading.note("unit", f"{why} {UNITS[used]}, so they were converted to °C.{advice}", warning=True)
    elif not (unit or earlier) and _may_be_a_winter_in_fahrenheit(records, values):
        text = f"its winter days are about {np.nanmedian(values):.0f} °C. If they are Fahrenheit, "
        reading.note("unit", f"{text}give --temperature-unit F.", warning=True)
    elif not (unit or earlier or stated) and may_be_ghcn and _is_whole(records, values):
        text = f"{column.name} was read as °C, but NOAA's whole numbers under that heading are not."
        reading.note("unit", f"{text} If they are NOAA's, give --temperature-unit tenths or F.", warning=True)
    return _to_celsius(values, used)


def _to_celsius(values: Floats, unit: str) -> Floats:
    """Convert temperatures to °C from `unit`: ``"C"``, ``"F"``, ``"K"`` or ``"tenths"`` of °C."""
    zero, degree = {"C": (0, 1), "F": (32, 1.8), "K": (273.15, 1), "tenths": (0, 10)}[unit]
    return (values - zero) / degree


def _out_of_range(values: Floats, unit: str, limits: _TemperatureLimits) -> Bools:
    """Mark the temperatures that, if they are in `unit`, lie outside `limits` in °C. NaN is not marked."""
    degrees = _to_celsius(values, unit)
    return (degrees < limits.lowest) | (degrees > limits.highest)


def _possible_units(values: Floats, limits: _TemperatureLimits) -> list[str]:
    """Return the keys of `UNITS` in which all the temperatures `values` would lie within `limits` in °C."""
    return [unit for unit in UNITS if not _out_of_range(values, unit, limits).any()]


def _stated_unit(column: Column) -> str:
    """Return the unit that a column's heading states (``"C"``, ``"F"``, ``"K"``, ``"tenths"``), or ``""``."""
    if _TENTHS_IN_HEADING.search(column.name.lower()):
        return "tenths"
    match = _UNIT_IN_HEADING.search(column.name.lower())
    return match[1][0].upper() if match else ""


def _guess_unit(records: Records, values: Floats, column: Column, stations: Ints, hottest: float) -> str:
    """Guess whether temperatures are in ``"C"``, ``"F"``, ``"K"`` or ``"tenths"``, by level and variation.

    Parameters
    ----------
    records, values, stations
        The cells, their numbers as written (NaN where missing), and each one's station. Shape (records,).
    column
        Their column. NOAA's headings make tenths more likely.
    hottest
        The highest value that is believed in °C.
    """
    known = values[~np.isnan(values)]
    all_integers = (known == known.round()).all()
    daily = pd.Series(values).groupby([stations, to_days(records.time)]).mean().dropna()
    daily_change = daily.diff().abs().median() if daily.size >= _MIN_VALUES_TO_GUESS else 0
    is_noaa = column.heading in TENTHS_HEADINGS
    if is_ghcn(records.table, column) and _is_whole(records, values) and daily.size >= _MIN_DAYS_OF_CHANGE:
        return _tenths_or_fahrenheit(known, daily)
    if known.min() > _COLDEST_KELVIN:
        unlike_kelvin = known.max() < _COLDEST_KELVIN_MAXIMUM or daily_change > _TROPICAL_TENTHS_DAILY_CHANGE
        return "tenths" if all_integers and (is_noaa or unlike_kelvin) else "K"
    level_tells = known.size >= _MIN_VALUES_TO_GUESS or is_noaa
    too_hot_for_fahrenheit = level_tells and np.quantile(known, 0.9) > _HOTTEST_FAHRENHEIT
    if all_integers and (too_hot_for_fahrenheit or daily_change > _TENTHS_DAILY_CHANGE):
        return "tenths"
    often_too_hot = np.mean(known > _DAILY_MEAN_RANGE.highest) > _FAHRENHEIT_SHARE
    return "F" if often_too_hot and hottest < np.quantile(known, 0.99) < _HOTTEST_FAHRENHEIT else "C"


def _is_whole(records: Records, values: Floats) -> bool:
    """Return whether every temperature that is not NaN among `values` is written without a decimal mark."""
    return not any(re.search("[.,]", cell) for cell in set(records.cells[~np.isnan(values)]))


def _tenths_or_fahrenheit(known: Floats, daily: pd.Series) -> str:
    """Guess whether GHCN's whole numbers are ``"tenths"`` of °C, as stored, or ``"F"``, as its site exports.

    `known` are the numbers, and `daily` their means by station and day. A change of 1 °C from one day to the
    next is 10 in tenths, and under 2 in Fahrenheit.
    """
    coldest, hottest = _USUAL_FAHRENHEIT
    if np.quantile(known, 0.9) > _HOTTEST_FAHRENHEIT or not coldest <= np.median(known) <= hottest:
        return "tenths"
    return "tenths" if daily.diff().abs().median() > _FAHRENHEIT_DAILY_CHANGE else "F"


def _may_be_a_winter_in_fahrenheit(records: Records, values: Floats) -> bool:
    """Return whether temperatures taken for °C are all of November to March, and oddly warm and variable.

    They may then be Fahrenheit. Any other season would be too hot to pass for Celsius, and a warm place's
    days are steadier. `values` has one temperature for each record.
    """
    known = ~np.isnan(values)
    winter = np.isin(records.time[known, MONTH], (11, 12, 1, 2, 3)).all()
    daily = pd.Series(values).groupby(to_days(records.time)).mean()
    extreme = daily.max() > _WARM_WINTER_MAXIMUM or daily.max() - daily.min() > _WARM_WINTER_RANGE
    return bool(winter and daily.median() > _WARM_WINTER_MEDIAN and extreme)


def _out_of_range_error(
    records: Records, values: Floats, used: str, limits: _TemperatureLimits
) -> InputError:
    """Build an error for the first of `values` that, in the unit `used`, is outside `limits` in °C.

    It names the cell in `records`. If many are outside, it suggests the units in which all would fit.
    """
    wrong = _out_of_range(values, used, limits)
    fitting = _possible_units(values, limits)
    if not (np.nan_to_num(values) % 1 == 0).all():
        fitting = [unit for unit in fitting if unit != "tenths"]
    advice = "Correct it, or leave it blank if it is not known."
    if fitting and wrong.sum() > max(1, _MAX_SLIP_SHARE * wrong.size):
        advice = " ".join(f"If they are {UNITS[unit]}, give --temperature-unit {unit}." for unit in fitting)
    first = wrong.argmax()
    return records.error_at(
        first, f"{quoted(records.cells[first])} cannot be an air temperature in {UNITS[used]}. {advice}"
    )
