"""Daily mean temperatures."""

from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats
from vivax_bayes.series.note import Note
from vivax_bayes.series.periods import DAY


@dataclass(frozen=True, eq=False)
class Weather:
    """Daily mean temperatures on consecutive days.

    Attributes
    ----------
    first
        The date of the first value.
    temperature
        The mean of each day in °C, NaN in gaps too long to fill. Shape (days,).
    source
        The names of the files, without their folders, and the stations chosen.
    notes
        The assumptions that were made in reading the files, and the warnings about them.
    credit
        Who published the data, where that is known.
    synthetic
        Whether the temperatures are made up, which every output then says.
    interpolated
        The days whose values were filled in by interpolation.
    options
        The arguments of `read_weather` that read a newer download in the same way.
    """

    first: np.datetime64
    temperature: Floats
    source: str = "weather"
    notes: tuple[Note, ...] = ()
    credit: str = ""
    synthetic: bool = False
    interpolated: Days = field(default_factory=lambda: np.empty(0, "M8[D]"))
    options: Mapping[str, Any] = field(default_factory=dict)

    @property
    def days(self) -> Days:
        """The date of each temperature. Shape (days,)."""
        return self.first.astype("M8[D]") + DAY * np.arange(self.temperature.size)

    def on(self, days: Days) -> Floats:
        """Return the temperature in °C on each of `days`, in the same shape, with NaN where it is unknown."""
        index = (days - self.first.astype("M8[D]")).astype(np.int64)
        inside = (index >= 0) & (index < self.temperature.size)
        values = np.full(days.shape, np.nan)
        values[inside] = self.temperature[index[inside]]
        return values

    def between(self, start: np.datetime64, stop: np.datetime64) -> "Weather":
        """Return the series from `start` up to but not including `stop`, with NaN on days that it lacks."""
        return replace(self, first=start, temperature=self.on(np.arange(start, stop)))

    def known_before(self, stop: np.datetime64) -> "Weather":
        """Return the series as it could have been known before the day `stop`.

        Interpolated days at its very end become NaN, because they were filled from later days.
        """
        past = self.between(min(self.first, stop), stop)
        still_open = np.logical_and.accumulate(np.isin(past.days, self.interpolated)[::-1])[::-1]
        return replace(past, temperature=np.where(still_open, np.nan, past.temperature))

    def to_frame(self) -> pd.DataFrame:
        """Return a table with the columns ``date`` and ``temperature`` (°C), and a row for each day."""
        return pd.DataFrame({"date": self.days, "temperature": self.temperature})
