"""The clean series that every reader produces and everything else consumes.

A missing value is NaN, and is never a zero.
"""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Days, Floats
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.periods import DAY, Periods, Years, parse_years


@dataclass(frozen=True)
class Note:
    """Something that a reader assumed, mended or doubts. `kind` is a stable word for it."""

    kind: str
    text: str
    warning: bool = False


@dataclass(frozen=True, eq=False)
class Cases:
    """Case counts in consecutive periods.

    Attributes
    ----------
    periods
        The weeks, months or years counted.
    counts
        One whole number a period, NaN where it is missing.
    source
        The file's name without its folder, and the regions chosen.
    notes
        What the reader assumed, mended or doubts.
    credit
        Who published the data, where that is known.
    synthetic
        Whether the counts are made up, which every output then says.
    """

    periods: Periods
    counts: Floats
    source: str = "cases"
    notes: tuple[Note, ...] = ()
    credit: str = ""
    synthetic: bool = False

    def select(self, years: Years) -> "Cases":
        """Only the periods of some years."""
        first, last = parse_years(years)
        year = self.periods.year
        kept = np.flatnonzero((year >= first) & (year <= last))
        if not kept.size:
            raise InputError(
                f"{self.source} has no counts in {first}-{last}. Choose years within {year[0]}-{year[-1]}."
            )
        periods = Periods(self.periods.starts[kept[0]], kept.size, self.periods.unit)
        return replace(self, periods=periods, counts=self.counts[kept])

    def resized(self, size: int) -> "Cases":
        """The first `size` periods; any beyond the data are missing."""
        counts = np.full(size, np.nan)
        counts[: self.counts.size] = self.counts[:size]
        return replace(self, periods=self.periods.resized(size), counts=counts)

    def to_frame(self) -> pd.DataFrame:
        """Columns ``date`` (each period's first day) and ``cases``."""
        return pd.DataFrame({"date": self.periods.starts, "cases": pd.array(self.counts, dtype="Int64")})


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
