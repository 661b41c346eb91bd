"""The seasons: the latest against earlier ones, like for like, and each by where its cases came from."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.accounts import interval
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, problem_of, sample_of
from vivax_bayes.reporting.results import ORIGINS, Season, Split
from vivax_bayes.series import Cases

_ORIGIN_DRAWS = 256


def latest_season(cases: Cases) -> Season:
    """Total the last year with counts, and the same weeks or months of each year before it."""
    periods = cases.periods
    table = pd.DataFrame({"year": periods.year, "number": periods.number, "cases": cases.counts})
    year = int(periods.year[np.isfinite(cases.counts)][-1])
    own = table[table["year"] == year].dropna()
    last = int(own["number"].iloc[-1])
    whole = bool(periods.resized(own.index[-1] + 2).year[-1] > year)

    before = table[table["year"] < year]
    alike = before[before["number"].isin(own["number"]) | (whole & (before["number"] > last))]
    years = alike.groupby("year")
    complete = (years["cases"].count() == years.size()) & (years["number"].min() <= own["number"].iloc[0])
    return Season(year, float(own["cases"].sum()), whole, last - len(own), years["cases"].sum()[complete])


def split_by_origin(name: str, fit: Fit) -> Split:
    """A fit's expected cases by when and where they were infected, as far as its simulator tells."""
    simulator, values = problem_of(fit).simulator, spread_draws(sample_of(fit).values, _ORIGIN_DRAWS)
    told = simulator.origins(values)
    parts = {origin: told[origin] for origin in ORIGINS if origin in told and told[origin].any()}
    if not parts:
        return Split(name, pd.DataFrame(), {})
    expected, year = simulator.expected(values), fit.cases.periods.year
    parts["other"] = np.maximum(expected - sum(parts.values()), 0)
    latest = year == year[np.isfinite(fit.cases.counts)][-1]
    total = np.maximum(expected[:, latest].sum(axis=1), np.finfo(float).tiny)
    shares = {
        key: float(x)
        for origin, cases in parts.items()
        for key, x in interval(origin, cases[:, latest].sum(axis=1) / total).items()
    }
    return Split(name, pd.DataFrame({origin: np.nanmean(x, axis=0) for origin, x in parts.items()}), shares)
