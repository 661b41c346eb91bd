"""Public holidays, which put off the notification of cases from one week to the next.

A week makes up for one closed working day by itself. For each further one, the share `holiday_delay` of a
working day's cases is notified in the week after. No case is lost or gained, and none is put off twice. The
dates come from the `holidays` library, and include lunar, substitute and temporary holidays.
"""

from dataclasses import dataclass
from functools import cache
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Days, Floats, Ints
from vivax_bayes._errors import warn
from vivax_bayes.series.periods import DAY, Periods, year_of
from vivax_bayes.specification.observation import LARGEST_MEAN
from vivax_bayes.transmission.simulator import Parameter

HOLIDAY_DELAY = "holiday_delay"
NO_COUNTRY = "none"  # what a model file gives as its `holidays` to go without them
HOLIDAY_PARAMETERS = {
    HOLIDAY_DELAY: Parameter("share of a closed working day's cases notified the week after", 0, upper=1)
}
_DAYS_MADE_UP = 1  # closed working days for which a week makes up by itself


class _CountryYear(NamedTuple):
    """A country's working week in one year.

    Attributes
    ----------
    closed
        The public holidays that fall on working days, or None if the library does not cover the year.
    working_days
        The number of working days in an ordinary week.
    """

    closed: Days | None
    working_days: int


@dataclass(frozen=True, eq=False)
class HolidayWeeks:
    """The weeks of a series that public holidays shorten.

    Attributes
    ----------
    weeks
        The index of each week that passes cases on to the next, in order. -1 is the week before the series.
    closed_days
        The working days that each of them loses.
    share_at_risk
        The share of each one's cases that would be put off if `holiday_delay` were 1.
    """

    weeks: Ints
    closed_days: Ints
    share_at_risk: Floats

    @classmethod
    def of(cls, country: str | None, periods: Periods) -> "HolidayWeeks":
        """Find a country's holiday weeks among some periods. Months, years and no `country` have none.

        Years that the library does not cover are taken to have no holidays, with a warning.
        """
        if country is None or periods.unit != "week":
            return cls(np.empty(0, int), np.empty(0, int), np.empty(0))
        edges = np.append(periods.edges[0] - 7 * DAY, periods.edges)
        first_year, last_year = year_of(edges[[0, -1]]).tolist()
        by_year = {year: _country_year(country, year) for year in range(first_year, last_year + 1)}
        unknown_years = [year for year in periods.years.tolist() if by_year[year].closed is None]
        if unknown_years:
            warn(
                f"The public holidays of {country} are not known for {len(unknown_years)} of the years, from "
                f"{unknown_years[0]}. Those years are taken to have none."
            )
        known = [each.closed for each in by_year.values() if each.closed is not None]
        closed = np.concatenate([np.empty(0, "M8[D]"), *known])
        closed_days = np.diff(np.searchsorted(closed, edges))
        shortened = np.flatnonzero(closed_days > _DAYS_MADE_UP)
        working_days = np.array([by_year[year].working_days for year in year_of(edges[shortened])], int)
        return cls(
            weeks=shortened - 1,
            closed_days=closed_days[shortened],
            share_at_risk=(closed_days[shortened] - _DAYS_MADE_UP) / working_days,
        )

    def delay_expected(self, mean: Floats, delay: Floats) -> Floats:
        """Return expected cases by the week of their notification. Shape (n, periods).

        Cases that the last week puts off fall beyond the series. If the week before the series is a
        holiday week, it is taken to have as many cases as the first.

        Parameters
        ----------
        mean
            The cases that each period would have with no holidays. Shape (n, periods).
        delay
            Each parameter set's `holiday_delay`. Shape (n,).
        """
        if not self.weeks.size:
            return mean
        return self._move(mean, self._put_off(mean, delay))

    def delay_counts(
        self, counts: Floats, start: int, mean: Floats, delay: Floats, rng: np.random.Generator
    ) -> Floats:
        """Put off each of some whole cases by chance, and return them by the week of their notification.

        Parameters
        ----------
        counts
            The cases that each period from `start` on would have with no holidays, or NaN where a solve
            failed. Shape (n, periods - start), as is the result's.
        start
            The index of their first period.
        mean
            The expected cases of all periods, with no holidays. Shape (n, periods). The cases that come
            from the week before `start` are a Poisson number about its share of them.
        delay
            Each parameter set's `holiday_delay`. Shape (n,).
        rng
            The source of the draws.
        """
        padded = np.pad(counts, ((0, 0), (start, 0)))
        cases = np.nan_to_num(padded[:, np.maximum(self.weeks, 0)]).astype(np.int64)
        moved = rng.binomial(cases, delay[:, None] * self.share_at_risk)
        just_before = self.weeks == start - 1
        arriving = self._put_off(mean, delay)[:, just_before]
        moved[:, just_before] = rng.poisson(np.clip(np.nan_to_num(arriving), 0, LARGEST_MEAN))
        return self._move(padded, moved)[:, start:]

    def _put_off(self, mean: Floats, delay: Floats) -> Floats:
        """Return the expected cases that each holiday week passes on. Shape (n, holiday weeks).

        `mean`, of shape (n, periods), is without holidays, and `delay` has shape (n,).
        """
        return mean[:, np.maximum(self.weeks, 0)] * (delay[:, None] * self.share_at_risk)

    def _move(self, cases: Floats, moved: Floats | Ints) -> Floats:
        """Return a copy of `cases`, (n, periods), with `moved`, (n, holiday weeks), each a week later."""
        result = np.array(cases, float)
        leaves = self.weeks >= 0
        arrives = self.weeks + 1 < result.shape[1]
        result[:, self.weeks[leaves]] -= moved[:, leaves]
        result[:, self.weeks[arrives] + 1] += moved[:, arrives]
        return result


def country_codes() -> list[str]:
    """List the ISO 3166 codes, of two letters and of three, of the countries whose holidays are known."""
    from holidays.registry import COUNTRIES

    return [code for _, *codes in COUNTRIES.values() for code in codes]


@cache
def _country_year(country: str, year: int) -> _CountryYear:
    """Look up the working days that a country, given by its ISO code, loses to public holidays in a year."""
    import holidays  # not at the top, since it takes a tenth of a second and most commands can do without

    calendar = holidays.country_holidays(country, years=year)
    working_days = 7 - len(calendar.weekend)
    if not calendar.start_year <= year <= calendar.end_year:
        return _CountryYear(None, working_days)
    closed = sorted(day for day in calendar if day.weekday() not in calendar.weekend)
    return _CountryYear(np.array(closed, "M8[D]"), working_days)
