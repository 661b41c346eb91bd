"""Temperature, and the mosquito rates that follow from it (Kim et al. 2021, Table S1).

Temperatures are daily means in °C, held constant through the day. Rates are per day.
"""

from collections.abc import Sequence
from dataclasses import replace
from functools import lru_cache
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series import Weather
from vivax_bayes.series.periods import DAY, new_year, year_of

_MEAN_TEMPERATURE = 12.36  # °C, of the default climate
_HARMONICS = ((-13.15, -4.45), (-1.44, 0.20), (-0.12, -0.60))  # °C; its cosine and sine of orders 1 to 3
_FLUSHING_RAIN = 76.0  # mm a day at which no immature mosquito survives: the paper's R_L
_MIN_BITING_TEMPERATURE = 11.7  # °C; the paper's formula is negative below it
_SEASON_START = 60  # days into the year: the start of March
_SEASON_STOP = 334  # days into the year: the end of November


class Rates(NamedTuple):
    """The mosquito rates of Kim et al. 2021. Each is per day, and has a value for each day.

    Attributes
    ----------
    laying
        Eggs laid by an adult: μ_a.
    larval_death, maturation
        The rates at which larvae die, δ_a, and become adults, μ_v.
    adult_death
        The rate at which adults die: δ_v.
    biting
        Bites by an adult: b.
    """

    laying: Floats
    larval_death: Floats
    maturation: Floats
    adult_death: Floats
    biting: Floats


def rates(theta: Floats, rain: float = 3.0) -> Rates:
    """Return the mosquitoes' daily rates of laying, death, maturation and biting (Kim et al. 2021, Table S1).

    Parameters
    ----------
    theta
        Daily mean temperatures in °C. Each rate has the same shape.
    rain
        Rainfall in mm a day.
    """
    laying = np.maximum(-0.153 * theta**2 + 8.61 * theta - 97.7, 0)
    larval_death = np.minimum(0.002 * np.exp(((theta - 23) / 6.05) ** 2), 1)
    death_in_heat = 29 * theta / 570 - 303 / 190
    adult_death = np.where(theta > 32, death_in_heat, np.interp(theta, [-4, 15], [1, 1 / 30]))
    rain_factor = rain * (_FLUSHING_RAIN - rain) / _FLUSHING_RAIN**2
    survival = 3.6 * rain_factor * rain_factor * np.exp(0.06737 - 0.00554 * theta) * 3 * rain_factor
    development = -0.00094 * theta**2 + 0.049 * theta - 0.552
    breeding = (theta >= 16.5) & (theta <= 35.6)
    maturation = np.where(breeding, np.maximum(laying / adult_death * survival * development, 0), 0)
    biting = 0.000203 * theta * (theta - _MIN_BITING_TEMPERATURE) * np.sqrt(np.maximum(42.3 - theta, 0))
    biting = np.where(theta > _MIN_BITING_TEMPERATURE, biting, 0)
    return Rates(laying, larval_death, maturation, adult_death, biting)


def year_angle(days: Days) -> Floats:
    """Return how far through its year the middle of each date is, in radians from 0 to 2π."""
    year = days.astype("datetime64[Y]")
    start = year.astype("datetime64[D]")
    stop = (year + np.timedelta64(1, "Y")).astype("datetime64[D]")
    return 2 * np.pi * ((days - start).astype(float) + 0.5) / (stop - start).astype(float)


def default_climate(days: Days) -> Floats:
    """Return the usual mean temperature on each date, in °C.

    It is three harmonics fitted to the 2014-2018 daily means of the Korean risk area.
    """
    return _climate_on(np.asarray(days, "M8[D]").tobytes()).reshape(np.shape(days)).copy()


@lru_cache(maxsize=8)
def _climate_on(days: bytes) -> Floats:
    """Return `default_climate` for dates given as bytes. It is kept, as each future weather asks again."""
    angle = year_angle(np.frombuffer(days, "M8[D]"))
    waves = [
        cosine * np.cos(order * angle) + sine * np.sin(order * angle)
        for order, (cosine, sine) in enumerate(_HARMONICS, 1)
    ]
    return _MEAN_TEMPERATURE + np.sum(waves, axis=0)


def temperature(weather: Weather | None, days: Days) -> Floats:
    """Return each date's temperature in °C: the weather where it is known, or else the default climate."""
    climate = default_climate(days)
    if weather is None:
        return climate
    known = weather.on(days)
    return np.where(np.isnan(known), climate, known)


def years_with_full_season(weather: Weather | None) -> list[int]:
    """List the years in which the weather has every day of the mosquito season, March to November."""
    if weather is None or not weather.temperature.size:
        return []
    season = DAY * np.arange(_SEASON_START, _SEASON_STOP)
    years = np.unique(year_of(weather.days))
    return [int(year) for year in years if np.isfinite(weather.on(new_year(year) + season)).all()]


def extend_weather(
    weather: Weather | None,
    start: np.datetime64,
    stop: np.datetime64,
    like: Sequence[int],
    warming: Floats | float = 0.0,
) -> Weather:
    """Return the weather before `start`, followed by assumed temperatures from `start` up to `stop`.

    Parameters
    ----------
    weather
        The observed weather, if any.
    start, stop
        The first future day, and the day after the last.
    like
        The past years whose temperatures successive future years repeat, in turn. If it is empty, they have
        the default climate.
    warming
        °C added to the future: a number, or one for each future day.
    """
    days = np.arange(start, stop)
    future = default_climate(days)
    if like:
        borrowed = np.asarray(like)[(year_of(days) - year_of(days[:1])) % len(like)]
        day_of_year = np.minimum((days - days.astype("datetime64[Y]")).astype(int), 364)
        future = temperature(weather, (borrowed - 1970).astype("datetime64[Y]") + DAY * day_of_year)
    if weather is None:
        return Weather(start, future + warming, "the default climate")
    past = weather.between(min(weather.first, start), start)
    return replace(past, temperature=np.concatenate([past.temperature, future + warming]))
