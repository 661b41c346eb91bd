"""A user's own simulators with closed forms: each year's cases cause R times as many in the next."""

import functools
import tempfile
from pathlib import Path
from typing import ClassVar

import numpy as np

import vivax_bayes as vb

DISCOUNT = 1.03 ** -np.arange(10)


class Bare(vb.Simulator):
    """The least that can be projected: no tuners, no background, no infectious period, one lever."""

    parameters: ClassVar = {
        "R": vb.Parameter("cases that a case causes", 1),
        "first": vb.Parameter("cases in the year before the first", 100),
        "outside": vb.Parameter("cases a year from outside", 0),
    }
    units: ClassVar = ("year",)
    levers: ClassVar = frozenset({"days_saved"})

    def expected(self, values, change=None):
        change = change or vb.Change()
        ones = np.ones(len(self.periods))
        local = self.get(values, "R")[:, None] * (1 - change.days_saved / 4) * change.mosquitoes * ones
        outside = self.get(values, "outside")[:, None] * change.outside * ones
        cases = [self.get(values, "first")]
        for year in range(ones.size):
            cases.append(local[:, year] * cases[-1] + outside[:, year])
        return np.column_stack(cases[1:])


class Chain(Bare):
    """The same, saying what else it can do."""

    levers: ClassVar = frozenset({"days_saved", "mosquitoes", "outside"})
    quantities: ClassVar = {"share_outside": vb.Quantity("share of infections from outside")}

    def infectious_period(self, values):
        return np.full_like(self.get(values, "R"), 4)

    def derive(self, values):
        return {"share_outside": self.get(values, "outside") / self.expected(values).mean(axis=1)}


@functools.cache
def chain_fit(fixed, priors="", simulator="chain", particles=50, counts=(100,) * 10):
    """A fit to yearly counts from 2011. Without `priors`, every draw has the `fixed` values."""
    vb.register_simulator("bare", Bare)
    vb.register_simulator("chain", Chain)
    noise = 'priors.dispersion = { distribution = "lognormal", median = 10, sigma = 0.1 }'
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder) / f"{simulator}.toml"
        head = f'simulator = "{simulator}"\nlikelihood = "negbin"\nfixed = {{ {fixed} }}'
        path.write_text(f"{head}\n{noise}\n{priors}")
        years = vb.Periods.of_years(2011, 2010 + len(counts), "year")
        cases = vb.Cases(years, np.array(counts, float), synthetic=True)
        return vb.fit(cases, model=path, particles=particles, runs=2)


def path(level, ratio, start=100):
    """Ten years of cases that close on a `level` by a `ratio` a year."""
    return level + (start - level) * ratio ** np.arange(1, 11)
