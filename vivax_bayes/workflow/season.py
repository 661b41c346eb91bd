"""The latest year against earlier ones, like for like."""

import numpy as np
import pandas as pd

from vivax_bayes.reporting.results import Season
from vivax_bayes.series import Cases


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
