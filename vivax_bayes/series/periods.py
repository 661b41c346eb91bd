"""Runs of consecutive weeks, months or years, and the year that each belongs to.

A week belongs to the year of its Wednesday. That is its middle day under the Korean
Sunday-to-Saturday calendar, and the day by which the open data set dates it.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Days, Ints
from vivax_bayes._errors import InputError

Period = Literal["week", "month", "year"]
Years = str | int | tuple[int, int]
DAY = np.timedelta64(1, "D")


def year_of(days: Days) -> Ints:
    """The calendar year of each day."""
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(year: int) -> np.datetime64:
    """1 January of a year."""
    return np.datetime64(f"{year:04d}-01-01")


def parse_years(years: Years) -> tuple[int, int]:
    """First and last year, from ``"2014-2018"``, ``2018`` or a pair."""
    text = f"{years[0]}-{years[1]}" if isinstance(years, tuple) else str(years)
    match = re.fullmatch(r"\s*(\d{4})(?:\s*[-–~:]\s*(\d{4}))?\s*", text)
    if not match or not 1900 <= int(match[1]) <= int(match[2] or match[1]) <= 2200:
        raise InputError(
            f"'{text}' is not a range of years between 1900 and 2200. Write it as 2014-2018, earlier first."
        )
    return int(match[1]), int(match[2] or match[1])


@dataclass(frozen=True)
class Periods:
    """`size` consecutive periods, the first of which starts on `first`."""

    first: np.datetime64
    size: int
    unit: Period = "week"

    @classmethod
    def of_years(cls, first: int, last: int, unit: Period = "week") -> "Periods":
        """The periods of whole years; weeks run from Sunday to Saturday."""
        start = new_year(first)
        if unit == "week":
            start = np.busday_offset(start, 0, roll="forward", weekmask="Wed") - 3 * DAY
        return cls(start, 1, unit).through(last)

    def __len__(self) -> int:
        return self.size

    @cached_property
    def edges(self) -> Days:
        """Each period's first day, then the day after the last period. Shape (size + 1,)."""
        steps = np.arange(self.size + 1)
        if self.unit == "week":
            return self.first.astype("M8[D]") + 7 * DAY * steps
        code = "M" if self.unit == "month" else "Y"
        return np.asarray(self.first.astype(f"M8[{code}]") + steps.astype(f"m8[{code}]")).astype("M8[D]")

    @property
    def starts(self) -> Days:
        """Each period's first day."""
        return self.edges[:-1]

    @property
    def ends(self) -> Days:
        """Each period's last day."""
        return self.edges[1:] - DAY

    @cached_property
    def anchors(self) -> Days:
        """The day that places each period in a month and year: a week's Wednesday, else its first day."""
        if self.unit == "week":
            return np.busday_offset(self.starts, 0, roll="forward", weekmask="Wed")
        return self.starts

    @cached_property
    def year(self) -> Ints:
        """The year that each period belongs to."""
        return year_of(self.anchors)

    @cached_property
    def month(self) -> Ints:
        """The month, 1 to 12, that each period belongs to."""
        return self.anchors.astype("datetime64[M]").astype(np.int64) % 12 + 1

    @cached_property
    def number(self) -> Ints:
        """Each period's place in its year, from 1."""
        if self.unit != "week":
            return self.month
        return (self.anchors - self.anchors.astype("M8[Y]")).astype(np.int64) // 7 + 1

    @property
    def years(self) -> Ints:
        """The distinct years, in order."""
        return np.arange(self.year[0], self.year[-1] + 1)

    @property
    def begin_on_wednesdays(self) -> bool:
        """Whether these are weeks whose first days would be read back as their middles."""
        return self.unit == "week" and bool(np.is_busday(self.first.astype("M8[D]"), weekmask="Wed"))

    def resized(self, size: int) -> "Periods":
        """The same run, shortened or continued."""
        return Periods(self.first, size, self.unit)

    def through(self, year: int) -> "Periods":
        """The same run, shortened or continued to the end of a year."""
        ample = self.resized(54 * (year - int(self.year[0]) + 1))
        return self.resized(int(np.searchsorted(ample.year, year, side="right")))
