"""Reading the weather: files joined, stations averaged, and short gaps filled."""

from collections.abc import Mapping, Sequence
from typing import Any, Literal, NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError, suggest
from vivax_bayes.series import Weather
from vivax_bayes.surveillance.cells.places import PlacePath, place_path
from vivax_bayes.surveillance.cells.stamps import DATE_ORDERS
from vivax_bayes.surveillance.formats.grid import Source, as_text, name_of_source
from vivax_bayes.surveillance.notes import (
    Reading,
    check_choice,
    counted,
    given_only,
    listed,
    quoted,
    runs,
    spans,
)
from vivax_bayes.surveillance.tables.table import open_table
from vivax_bayes.surveillance.weather.temperatures import Station, read_stations
from vivax_bayes.surveillance.weather.units import UNITS

_LONGEST_FILLED_DAYS = 7  # a straight line across a longer gap would hide whole spells of weather
_ROUNDING_TOLERANCE = 0.051  # °C; two files agree if they differ only by rounding to a tenth


def read_weather(
    source: Source | Weather | Sequence[Source | Weather],
    *,
    stations: str | Sequence[str] = (),
    sheet: str | int | None = None,
    date_column: str | int | None = None,
    temperature_column: str | int | None = None,
    unit: Literal["C", "F", "K", "tenths"] | None = None,
    date_order: Literal["dmy", "mdy", "ymd"] | None = None,
    encoding: str | None = None,
    guessed: Mapping[str, Any] | None = None,
) -> Weather:
    """Read daily mean temperatures from one table or several.

    Files of one station are joined, and different stations are averaged. A gap of up to seven days is
    filled by a straight line; a longer one stays NaN. Notes are said and kept as in `read_cases`.

    Parameters
    ----------
    source
        A CSV, TSV, xlsx or xls file, a DataFrame or a Series, or a list of them. One `Weather` is
        returned as it is.
    stations
        The stations to average, by name or number. The default is all; ``"all"`` also takes every
        column of numbers for a station.
    sheet, date_column, temperature_column
        Each by name, or by number from 1, where guessing cannot tell.
    unit
        Celsius, Fahrenheit, Kelvin or tenths of °C. The default is told from the heading and the values.
    date_order
        The order of day, month and year in dates such as 01/02/2018.
    encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.
    guessed
        What was guessed of earlier files, as their ``options`` hold it. It holds only for a table
        with the same headings.

    Returns
    -------
    Weather
        The series in °C. ``read_weather(newer, **weather.options)`` reads a newer download in the same way.

    Raises
    ------
    InputError
        If a table is wrong, or could be read in more than one way.

    Examples
    --------
    >>> import pandas as pd
    >>> table = pd.DataFrame({"date": ["2023-07-01", "2023-07-03"], "temp": [68, 77]})
    >>> read_weather(table, unit="F").temperature
    array([20. , 22.5, 25. ])
    """
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if not sources:
        raise InputError("No weather was given. Give at least one file.")
    if len(sources) == 1 and isinstance(sources[0], Weather):
        return sources[0]
    check_choice("unit", unit, UNITS)
    check_choice("date_order", date_order, DATE_ORDERS)
    wanted = [as_text(name) for name in ([stations] if isinstance(stations, str | int) else stations)]
    given = {"stations": wanted, "sheet": sheet, "date_column": date_column, "date_order": date_order}
    given |= {"temperature_column": temperature_column, "unit": unit, "encoding": encoding}
    earlier = guessed or {}
    parts = [_read_source(each, given, earlier.get("tables", [])) for each in sources]
    whole = Reading(listed(dict.fromkeys(part.reading.name for part in parts), 3), "weather")
    whole.notes = [note for part in parts for note in part.reading.notes]
    available = [station for part in parts for station in part.stations]
    if wanted:
        chosen = _select_stations(available, wanted, whole)
    else:
        chosen = _stations_read_before(available, earlier, whole)
    chosen = _join_by_station(chosen, whole)
    average = _average_stations(chosen, whole)
    filled_before = [each.interpolated for each in sources if isinstance(each, Weather)]
    tables = [part.reading.guessed for part in parts if part.reading.guessed]
    guesses = {"tables": tables, "stations": [list(station.labels) for station in chosen if station.labels]}
    return Weather(
        first=average.first,
        temperature=average.temperature,
        source=f"{whole.name} ({' + '.join(wanted)})" if wanted else whole.name,
        notes=whole.report(),
        credit=max(part.credit for part in parts),
        synthetic=any(part.synthetic for part in parts),
        interpolated=np.concatenate([average.interpolated, *filled_before]),
        options=given_only(given) | {"guessed": guesses},
    )


class _WeatherSource(NamedTuple):
    """What one file gave: its `stations`, the record of its `reading`, its `credit`, and if `synthetic`."""

    stations: list[Station]
    reading: Reading
    credit: str
    synthetic: bool


def _read_source(
    source: Source | Weather, given: dict[str, Any], earlier: list[Mapping[str, Any]]
) -> _WeatherSource:
    """Read all the stations in one file or table of weather. A `Weather` becomes one unlabelled station.

    `given` holds the user's options for `read_weather`, and `earlier` what was guessed of earlier tables.
    """
    if isinstance(source, Weather):
        station = Station(source.source, (), pd.Series(source.temperature, source.days).dropna())
        reading = Reading(source.source, "weather", notes=list(source.notes))
        return _WeatherSource([station], reading, source.credit, source.synthetic)
    layout = {name: given[name] for name in ("sheet", "encoding", "date_column", "date_order")}
    reading = Reading(name_of_source(source, "weather"), "weather", earlier=earlier, **layout)
    table = open_table(source, reading)
    stations = read_stations(table, given["temperature_column"], given["stations"], given["unit"], reading)
    return _WeatherSource(stations, reading, table.grid.credit, table.is_synthetic(reading))


def _stations_read_before(
    available: list[Station], earlier: Mapping[str, Any], reading: Reading
) -> list[Station]:
    """Return those of the `available` stations that an earlier reading used, and any that have no label.

    Adding others would shift the mean, so they are left out, with a warning. If `earlier`, the guesses of
    that reading, names no stations or none of these, all are returned.
    """
    before = [{place_path([label]) for label in labels} for labels in earlier.get("stations", [])]
    same = []
    others = []
    for station in available:
        if not station.labels or any(_may_be_same_station(_label_paths(station), paths) for paths in before):
            same.append(station)
        else:
            others.append(station)
    if not before or not others:
        return available
    names = listed(quoted(" ".join(station.labels)) for station in others)
    fate = "left out. Choose with --station" if same else "read in place of the earlier ones"
    reading.note("stations", f"stations that were not read before, {names}, were {fate}.", warning=True)
    return same or available


def _select_stations(available: list[Station], wanted: list[str], reading: Reading) -> list[Station]:
    """Return the `available` stations that are `wanted` by name or number, or all for ``["all"]``.

    A name that no station has raises an InputError.
    """
    if wanted == ["all"]:
        return available
    known = {place_path([label]): label for station in available for label in station.labels}
    for name in wanted:
        if place_path([name]) not in known:
            advice = (
                suggest(name, known.values()) if known else "It names no stations, so leave out --station."
            )
            raise reading.error(f"there is no station {quoted(name)}. {advice}")
    paths = {place_path([name]) for name in wanted}
    named = [_label_paths(station) for station in available if paths & _label_paths(station)]
    return [
        each
        for each in available
        if any(_may_be_same_station(_label_paths(each), labels) for labels in named)
    ]


def _may_be_same_station(one: set[PlacePath], other: set[PlacePath]) -> bool:
    """Return whether two sets of labels can be of one station: they are equal, or one is part of the other.

    So a number alone matches that number with a name. An empty set matches only another empty set.
    """
    return one == other or (bool(one and other) and (one <= other or other <= one))


def _label_paths(station: Station) -> set[PlacePath]:
    """Return a station's labels in normalised form, so that different spellings compare equal."""
    return {place_path([label]) for label in station.labels}


def _join_by_station(available: list[Station], reading: Reading) -> list[Station]:
    """Join the series that belong to one station, such as its files for different years, into one each.

    Series without labels are one station if they agree where they overlap. A labelled station with two
    different temperatures for a day raises an InputError.
    """
    joined: list[Station] = []
    for station in available:
        for index, other in enumerate(joined):
            if not _may_be_same_station(_label_paths(station), _label_paths(other)):
                continue
            clash = (station.daily - other.daily).abs() > _ROUNDING_TOLERANCE
            if clash.any() and station.labels:
                day = clash.idxmax()
                raise reading.error(
                    f"station {station.labels[-1]} has a conflicting duplicate on {day:%Y-%m-%d}: "
                    f"{other.daily[day]:g} in {other.source} and {station.daily[day]:g} in {station.source}. "
                    "Delete the wrong one."
                )
            if not clash.any():
                joined[index] = Station(other.source, other.labels, other.daily.combine_first(station.daily))
                break
        else:
            joined.append(station)
    return joined


def _average_stations(stations: list[Station], reading: Reading) -> Weather:
    """Average stations into one daily series in °C, after interpolating each station's short gaps.

    Each day is the mean of the stations that have it, and NaN if none has. The result lists the days that
    were interpolated; what was averaged, filled or left empty is recorded in `reading`.
    """
    dated = [station.daily.index.to_numpy().astype("datetime64[D]") for station in stations]
    distinct = np.unique(np.concatenate(dated))
    if not distinct.size:
        raise reading.error("no day has a whole temperature. Name its column with --temperature-column.")
    _check_daily(distinct, reading)
    days = np.arange(distinct[0], distinct[-1] + np.timedelta64(1, "D"))
    total = np.zeros(days.size)
    reporting = np.zeros(days.size)
    filled = np.zeros(days.size, dtype=bool)
    for station, station_days in zip(stations, dated, strict=True):
        values = np.full(days.size, np.nan)
        values[(station_days - days[0]).astype(np.int64)] = station.daily.to_numpy()
        filled |= _fill_short_gaps(values)
        total += np.nan_to_num(values)
        reporting += ~np.isnan(values)
    if len(stations) > 1:
        names = listed(quoted(" ".join(station.labels) or station.source) for station in stations)
        partial = (reporting > 0) & (reporting < len(stations))
        some = f" On {counted(partial.sum(), 'day')} only some have a value: {spans(days, partial)}."
        reading.note("stations", f"each day is the mean of {names}.{some if partial.any() else ''}")
    if filled.any():
        text = f"filled {counted(filled.sum(), 'missing day')} by interpolation: {spans(days, filled)}."
        reading.note("filled", text)
    empty = reporting == 0
    if empty.any():
        reading.note("gap", f"gaps too long to fill, {empty.sum():,} days in all: {spans(days, empty)}.")
    return Weather(days[0], total / np.where(empty, np.nan, reporting), interpolated=days[filled])


def _check_daily(days: np.ndarray, reading: Reading) -> None:
    """Check that ascending `days` are mostly consecutive, by the median gap between them.

    A gap of 2 to 8 days records a warning in `reading`, and a longer one raises an InputError.
    """
    step = int(np.median(np.diff(days).astype(np.int64))) if days.size > 1 else 1
    if step > _LONGEST_FILLED_DAYS + 1:
        raise reading.error(f"its rows are mostly {step} days apart. Export daily mean temperatures instead.")
    if step > 1:
        text = (
            f"its rows are mostly {step} days apart, so most days are interpolated. Daily means are better."
        )
        reading.note("daily-mean", text, warning=True)


def _fill_short_gaps(values: Floats) -> Bools:
    """Fill runs of up to seven NaN in daily `values` by linear interpolation, in place.

    Runs at either end are left. Returns a mask of the days that were filled. Shapes are (days,).
    """
    filled = np.zeros(values.size, dtype=bool)
    known = ~np.isnan(values)
    for start, stop in runs(~known):
        filled[start:stop] = start > 0 and stop < values.size and stop - start <= _LONGEST_FILLED_DAYS
    if filled.any():
        values[filled] = np.interp(np.flatnonzero(filled), np.flatnonzero(known), values[known])
    return filled
