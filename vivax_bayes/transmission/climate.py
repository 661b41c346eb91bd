"""Temperature, and the mosquito rates that follow from it (Kim et al. 2021, Table S1).

Temperatures are daily means in °C, held constant through the day. Rates are per day.
"""

from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series import Weather
from vivax_bayes.series.periods import DAY, new_year, year_of

_MEAN = 12.36
_HARMONICS = ((-13.15, -4.45), (-1.44, 0.20), (-0.12, -0.60))
_FLUSHING_RAIN = 76.0


class Rates(NamedTuple):
    """The paper's μ_a, δ_a, μ_v, δ_v and b, for each day."""

    laying: Floats
    larval_death: Floats
    maturation: Floats
    adult_death: Floats
    biting: Floats


def rates(theta: Floats, rain: float = 3.0) -> Rates:
    """Mosquito rates at temperatures `theta`, with `rain` in mm a day."""
    laying = np.maximum(-0.153 * theta**2 + 8.61 * theta - 97.7, 0)
    larval_death = np.minimum(0.002 * np.exp(((theta - 23) / 6.05) ** 2), 1)
    hot = 29 * theta / 570 - 303 / 190
    adult_death = np.where(theta > 32, hot, np.interp(theta, [-4, 15], [1, 1 / 30]))
    wet = rain * (_FLUSHING_RAIN - rain) / _FLUSHING_RAIN**2
    survival = 3.6 * wet * wet * np.exp(0.06737 - 0.00554 * theta) * 3 * wet
    development = -0.00094 * theta**2 + 0.049 * theta - 0.552
    breeding = (theta >= 16.5) & (theta <= 35.6)
    maturation = np.where(breeding, np.maximum(laying / adult_death * survival * development, 0), 0)
    biting = 0.000203 * theta * (theta - 11.7) * np.sqrt(np.maximum(42.3 - theta, 0))
    return Rates(laying, larval_death, maturation, adult_death, np.where(theta > 11.7, biting, 0))


def year_angle(days: Days) -> Floats:
    """How far through its year the middle of each day is, from 0 to 2π."""
    year = days.astype("datetime64[Y]")
    start, stop = year.astype("datetime64[D]"), (year + np.timedelta64(1, "Y")).astype("datetime64[D]")
    return 2 * np.pi * ((days - start).astype(float) + 0.5) / (stop - start).astype(float)


def default_climate(days: Days) -> Floats:
    """Three harmonics fitted to the 2014-2018 daily means of the Korean risk area."""
    angle = year_angle(days)
    waves = [c * np.cos(k * angle) + s * np.sin(k * angle) for k, (c, s) in enumerate(_HARMONICS, 1)]
    return _MEAN + np.sum(waves, axis=0)


def temperature(weather: Weather | None, days: Days) -> Floats:
    """The weather where it is known, and the default climate elsewhere."""
    climate = default_climate(days)
    if weather is None:
        return climate
    known = weather.on(days)
    return np.where(np.isnan(known), climate, known)


def whole_years(weather: Weather | None) -> list[int]:
    """The years whose mosquito season, March to November, the weather covers."""
    if weather is None or not weather.temperature.size:
        return []
    return [
        int(year)
        for year in np.unique(year_of(weather.days))
        if np.isfinite(weather.on(new_year(year) + DAY * np.arange(60, 334))).all()
    ]


def continued(
    weather: Weather | None,
    start: np.datetime64,
    stop: np.datetime64,
    like: Sequence[int],
    warming: Floats | float = 0.0,
) -> Weather:
    """Weather that goes on from `start` up to `stop`.

    Successive future years repeat the years in `like`, in turn, or the default climate if it is
    empty. `warming`, in °C, is a number or one for each future day.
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
