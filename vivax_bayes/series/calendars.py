"""Week numbers to dates.

KDCA numbers Sunday-to-Saturday weeks from the one that holds 1 January. MMWR numbers the same weeks from
the first with four days in the year. ISO does as MMWR, with weeks from Monday to Sunday.
"""

import re

import numpy as np
from epiweeks import Year

from vivax_bayes._arrays import Days, Ints
from vivax_bayes.series.periods import new_year

CALENDARS = {
    "kdca": "KDCA's calendar (Sunday to Saturday, week 1 holds 1 January)",
    "mmwr": "the MMWR calendar (Sunday to Saturday, week 1 holds 4 January)",
    "iso": "the ISO calendar (Monday to Sunday, week 1 holds 4 January)",
}


def sunday_of(days: Days) -> Days:
    """Return the Sunday on or before each of `days`, in an array of the same shape."""
    return np.busday_offset(days, 0, roll="backward", weekmask="Sun")


def week_starts(years: Ints, weeks: Ints, calendar: str) -> Days:
    """Convert week numbers to the dates on which those weeks start.

    Parameters
    ----------
    years, weeks
        The year of each week, and its number in that year, from 1. Shape (n,).
    calendar
        How weeks are numbered: ``"kdca"``, ``"mmwr"`` or ``"iso"``.

    Returns
    -------
    Days
        The first day of each week, or NaT for a week 53 that its year lacks. Shape (n,).
    """
    distinct, index = np.unique(years, return_inverse=True)
    year_starts = np.array([_start_of_week_one(int(year), calendar) for year in distinct], "datetime64[D]")
    year_stops = np.array([_start_of_week_one(int(year) + 1, calendar) for year in distinct], "datetime64[D]")
    starts = year_starts[index] + (weeks - 1) * np.timedelta64(7, "D")
    return np.where(starts < year_stops[index], starts, np.datetime64("NaT", "D"))


def _start_of_week_one(year: int, calendar: str) -> np.datetime64:
    """Return the first day of week 1 of `year`, in the calendar ``"kdca"``, ``"mmwr"`` or ``"iso"``."""
    if calendar == "kdca":
        return sunday_of(np.array([new_year(year)]))[0]
    return np.datetime64(Year(year, "iso" if calendar == "iso" else "cdc").startdate())


def calendar_named(text: str) -> str | None:
    """Return ``"iso"`` or ``"mmwr"`` if a heading or title mentions that week calendar, or else None."""
    for calendar, pattern in (("iso", r"(?<![a-z])iso(?![a-z]{2})|iso.?week"), ("mmwr", r"mmwr|cdc.?week")):
        if re.search(pattern, text.lower()):
            return calendar
    return None
