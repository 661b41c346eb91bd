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
    """Daily mean temperature in °C on consecutive days from `first`, NaN in gaps too long to fill.

    `interpolated` lists the days of the gaps that were filled. The other attributes are those of `Cases`.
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
        """The date of each value."""
        return self.first.astype("M8[D]") + DAY * np.arange(self.temperature.size)

    def on(self, days: Days) -> Floats:
        """The temperature on given days, NaN where it is not known."""
        index = (days - self.first.astype("M8[D]")).astype(np.int64)
        inside = (index >= 0) & (index < self.temperature.size)
        values = np.full(days.shape, np.nan)
        values[inside] = self.temperature[index[inside]]
        return values

    def between(self, start: np.datetime64, stop: np.datetime64) -> "Weather":
        """Exactly the days from `start` up to, and without, `stop`."""
        return replace(self, first=start, temperature=self.on(np.arange(start, stop)))

    def known_before(self, stop: np.datetime64) -> "Weather":
        """The days before `stop`. A gap that is still open then is empty, as its filling used later days."""
        past = self.between(min(self.first, stop), stop)
        still_open = np.logical_and.accumulate(np.isin(past.days, self.interpolated)[::-1])[::-1]
        return replace(past, temperature=np.where(still_open, np.nan, past.temperature))

    def to_frame(self) -> pd.DataFrame:
        """Columns ``date`` and ``temperature``."""
        return pd.DataFrame({"date": self.days, "temperature": self.temperature})
