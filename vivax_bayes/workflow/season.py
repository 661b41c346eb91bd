"""The seasons: the latest against earlier ones, like for like, and each by where its cases came from."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import interval
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.reporting.results import ORIGINS, CasesByOrigin, SeasonToDate
from vivax_bayes.series import Cases

_ORIGIN_DRAWS = 256  # posterior draws; each costs a solve, and more would only steady the intervals' ends


def latest_season(cases: Cases) -> SeasonToDate:
    """Total the last year that has counts, and the same weeks or months of each year before it.

    A period that is missing in the last year is left out of every year. An earlier year that lacks a count
    for one of the other periods is left out altogether.
    """
    periods = cases.periods
    table = pd.DataFrame({"year": periods.year, "number": periods.number, "cases": cases.counts})
    year = int(periods.year[np.isfinite(cases.counts)][-1])
    latest = table[table["year"] == year].dropna()
    last_number = int(latest["number"].iloc[-1])
    year_of_next_period = periods.resized(latest.index[-1] + 2).year[-1]
    is_whole_year = bool(year_of_next_period > year)

    earlier = table[table["year"] < year]
    is_comparable = earlier["number"].isin(latest["number"])
    if is_whole_year:
        # A whole year of 52 weeks is set against all of one with 53.
        is_comparable |= earlier["number"] > last_number
    by_year = earlier[is_comparable].groupby("year")
    has_every_count = by_year["cases"].count() == by_year.size()
    starts_in_time = by_year["number"].min() <= latest["number"].iloc[0]
    earlier_totals = by_year["cases"].sum()[has_every_count & starts_in_time]
    missing_periods = last_number - len(latest)
    return SeasonToDate(year, float(latest["cases"].sum()), is_whole_year, missing_periods, earlier_totals)


def split_by_origin(name: str, fit: Fit) -> CasesByOrigin:
    """Divide a fit's expected cases by when and where they were infected, as far as its simulator tells.

    Parameters
    ----------
    name
        The fit's name in the report.
    fit
        The fit.

    Returns
    -------
    Split
        The posterior mean of each origin's cases in each period, and each origin's share of the latest
        year's cases with its interval. Both are empty if the simulator does not tell origins apart.
    """
    simulator = problem_of(fit).simulator
    values = evenly_spaced_draws(sample_of(fit).values, _ORIGIN_DRAWS)
    simulated = simulator.origins(values)
    # Each has shape (draws, periods).
    by_origin = {
        origin: simulated[origin] for origin in ORIGINS if origin in simulated and simulated[origin].any()
    }
    if not by_origin:
        return CasesByOrigin(name, pd.DataFrame(), {})
    expected = simulator.expected(values)
    by_origin["other"] = np.maximum(expected - sum(by_origin.values()), 0)

    year = fit.cases.periods.year
    in_latest_year = year == year[np.isfinite(fit.cases.counts)][-1]
    total = np.maximum(expected[:, in_latest_year].sum(axis=1), np.finfo(float).tiny)
    shares = {}
    for origin, cases in by_origin.items():
        share_draws = cases[:, in_latest_year].sum(axis=1) / total
        for key, share in interval(origin, share_draws).items():
            shares[key] = float(share)
    means = pd.DataFrame({origin: np.nanmean(cases, axis=0) for origin, cases in by_origin.items()})
    return CasesByOrigin(name, means, shares)
