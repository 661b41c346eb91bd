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
    """The Sunday on or before each day."""
    return np.busday_offset(days, 0, roll="backward", weekmask="Sun")


def week_starts(years: Ints, weeks: Ints, calendar: str) -> Days:
    """The first day of each numbered week, NaT for a week 53 that its year lacks."""
    distinct, index = np.unique(years, return_inverse=True)
    firsts, nexts = (
        np.array([_first_day(int(year) + ahead, calendar) for year in distinct], dtype="datetime64[D]")
        for ahead in (0, 1)
    )
    starts = firsts[index] + (weeks - 1) * np.timedelta64(7, "D")
    return np.where(starts < nexts[index], starts, np.datetime64("NaT", "D"))


def _first_day(year: int, calendar: str) -> np.datetime64:
    if calendar == "kdca":
        return sunday_of(np.array([new_year(year)]))[0]
    return np.datetime64(Year(year, "iso" if calendar == "iso" else "cdc").startdate())


def calendar_named(text: str) -> str | None:
    """The calendar that headings or a title name, if any."""
    for calendar, pattern in (("iso", r"(?<![a-z])iso(?![a-z]{2})|iso.?week"), ("mmwr", r"mmwr|cdc.?week")):
        if re.search(pattern, text.lower()):
            return calendar
    return None
