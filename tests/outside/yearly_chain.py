"""A simulator from outside the package, which uses only the public names."""

import numpy as np

import vivax_bayes as vb


class YearlyChain(vb.Simulator):
    """Each year's cases are the last year's times its `growth`, in a bell-shaped season."""

    parameters = {
        "start": vb.Parameter("cases in the year before the first", 400),
        "growth": vb.Parameter("the year's cases against the last year's", 1, along="year"),
        "peak": vb.Parameter("the week of most cases", 28, 1, 52),
        "width": vb.Parameter("SD of the season, weeks", 7, 1, 30),
        "gamma": vb.Parameter("1 / infectious period, per day", 0.25, 1e-4, 100),
    }
    units = ("week",)
    levers = frozenset({"days_saved"})

    def expected(self, values, change=None):
        growth = self.get(values, "growth")
        if change is not None:
            growth = growth * (1 - self.get(values, "gamma")[:, None] * change.days_saved)
        totals = self.get(values, "start")[:, None] * np.cumprod(growth, axis=1)
        peak, width = (self.get(values, name)[:, None] for name in ("peak", "width"))
        season = np.exp(-(((self.periods.number - peak) / width) ** 2) / 2) / (width * np.sqrt(2 * np.pi))
        return totals[:, self.periods.year - self.periods.year[0]] * season
