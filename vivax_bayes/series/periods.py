"""Runs of consecutive weeks, months or years, and the year that each belongs to.

A week belongs to the year of its Wednesday. That is its middle day under the Korean
Sunday-to-Saturday calendar, and the day by which the open data set dates it.
"""

import re
from dataclasses import dataclass
from functools import cached_property
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Bools, Days, Ints
from vivax_bayes._errors import InputError

Period = Literal["week", "month", "year"]
Years = str | int | tuple[int, int]
DAY = np.timedelta64(1, "D")
_PERIODS_A_YEAR_BOUND = 54  # more weeks than any year has


def is_in_the_future(day: np.datetime64 | Days) -> np.bool_ | Bools:
    """Return whether a day, or each of an array of days, is later than tomorrow by this computer's clock."""
    return day > np.datetime64("today") + DAY  # it may already be tomorrow in another time zone


def year_of(days: Days) -> Ints:
    """Return the calendar year of each of `days`, as integers in the same shape."""
    return days.astype("datetime64[Y]").astype(np.int64) + 1970


def new_year(year: int) -> np.datetime64:
    """Return the date of 1 January of `year`."""
    return np.datetime64(f"{year:04d}-01-01")


def parse_years(years: Years) -> tuple[int, int]:
    """Return the first and last year of a range given as ``"2014-2018"``, ``2018`` or ``(2014, 2018)``.

    An InputError is raised unless the years are in order, and between 1900 and 2200.
    """
    text = f"{years[0]}-{years[1]}" if isinstance(years, tuple) else str(years)
    match = re.fullmatch(r"\s*(\d{4})(?:\s*[-–~:]\s*(\d{4}))?\s*", text)
    if match:
        first = int(match[1])
        last = int(match[2] or match[1])
        if 1900 <= first <= last <= 2200:
            return first, last
    raise InputError(
        f"'{text}' is not a range of years between 1900 and 2200. Write it as 2014-2018, earlier first."
    )


@dataclass(frozen=True)
class Periods:
    """A run of consecutive weeks, months or years.

    Attributes
    ----------
    first
        The day on which the first period starts.
    size
        The number of periods.
    unit
        ``"week"``, ``"month"`` or ``"year"``.
    """

    first: np.datetime64
    size: int
    unit: Period = "week"

    @classmethod
    def of_years(cls, first: int, last: int, unit: Period = "week") -> "Periods":
        """Return all the periods of the years `first` to `last`, inclusive. Weeks run Sunday to Saturday."""
        start = new_year(first)
        if unit == "week":
            start = np.busday_offset(start, 0, roll="forward", weekmask="Wed") - 3 * DAY
        return cls(start, 1, unit).through(last)

    def __len__(self) -> int:
        """Return the number of periods."""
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
        """The first day of each period. Shape (size,)."""
        return self.edges[:-1]

    @property
    def ends(self) -> Days:
        """The last day of each period. Shape (size,)."""
        return self.edges[1:] - DAY

    @cached_property
    def anchors(self) -> Days:
        """The day that assigns each period to a month and a year. Shape (size,).

        It is the Wednesday of a week, and the first day of a month or a year.
        """
        if self.unit == "week":
            return np.busday_offset(self.starts, 0, roll="forward", weekmask="Wed")
        return self.starts

    @cached_property
    def year(self) -> Ints:
        """The year that each period belongs to; a week belongs to that of its Wednesday. Shape (size,)."""
        return year_of(self.anchors)

    @cached_property
    def month(self) -> Ints:
        """The month, 1 to 12, that each period belongs to; for a week, its Wednesday's. Shape (size,)."""
        return self.anchors.astype("datetime64[M]").astype(np.int64) % 12 + 1

    @cached_property
    def number(self) -> Ints:
        """The number of each week or month within its year, from 1; always 1 for years. Shape (size,)."""
        if self.unit != "week":
            return self.month
        return (self.anchors - self.anchors.astype("M8[Y]")).astype(np.int64) // 7 + 1

    @property
    def years(self) -> Ints:
        """The distinct years that the periods belong to, in ascending order."""
        return np.arange(self.year[0], self.year[-1] + 1)

    @property
    def ends_a_year(self) -> bool:
        """Whether the last period is the last of its year."""
        return bool(self.resized(self.size + 1).year[-1] > self.year[-1])

    @property
    def begin_on_wednesdays(self) -> bool:
        """Whether these are weeks that start on Wednesdays, a date that readers take for a week's middle."""
        return self.unit == "week" and bool(np.is_busday(self.first.astype("M8[D]"), weekmask="Wed"))

    def resized(self, size: int) -> "Periods":
        """Return a run of `size` periods with the same first day and unit."""
        return Periods(self.first, size, self.unit)

    def through(self, year: int) -> "Periods":
        """Return a run with the same first day and unit that ends with the last period of `year`."""
        long_enough = self.resized(_PERIODS_A_YEAR_BOUND * (year - int(self.year[0]) + 1))
        return self.resized(int(np.searchsorted(long_enough.year, year, side="right")))
