"""How often 95% intervals hold the true reproduction number, when cases are few and infect by chance.

Each synthetic series is six years of weekly counts from a branching process that is written here, with 10 to
60 cases in every year. Its biology is near the national fit's. Its typical reproduction number is uniform
on a range, and years differ from that by an SD of 15%. Each series is fitted once, by one small run, and
its intervals are taken with and without the allowance for chance. Years of one series are not independent,
so standard errors are between series.

The arguments, all optional, are the number of series for each model, the particles and the seed.
"""

import sys

import numpy as np
import pandas as pd
from common import timed

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.delay import stochastic, tables
from vivax_bayes.transmission.simulator import Values

YEARS = "2014-2019"
FEWEST_CASES = 10  # in a year
MOST_CASES = 60
FIRST_INFECTIONS = 30.0  # in the year before the counts
YEARLY_SD = 0.15  # of the logarithm of transmission
BIOLOGY = {"p": 0.2, "tau_s": 20.0, "tau_l": 315.0, "tau_l_sd": 35.0, "q": 0.005, "september": 2.0}
# For each model, the range of the typical reproduction number, and the yearly infections from outside.
SETTINGS = {"dde-closed": ((0.8, 1.15), 0.0), "dde-open": ((0.4, 0.9), 10.0)}


def draw_truth(blank: Problem, rng: np.random.Generator) -> Values:
    """Draw one parameter set for a model's problem, as arrays of shape (1,) or (1, years)."""
    reproduction_range, outside = SETTINGS[blank.model.name]
    given = BIOLOGY | {"outside": outside, "initial_infections": FIRST_INFECTIONS}
    truth = {name: np.array([value]) for name, value in given.items()}
    at_default = blank.simulator.derive(truth)["reproduction"][:, 0]
    truth["beta_hv"] = blank.simulator.fixed["beta_hv"] * rng.uniform(*reproduction_range) / at_default
    truth["multiplier"] = rng.lognormal(0, YEARLY_SD, (1, blank.cases.periods.years.size))
    return truth


def branching_counts(blank: Problem, truth: Values, rng: np.random.Generator) -> np.ndarray:
    """Follow whole cases, one generation at a time, and count their onsets by week. Shape (weeks,).

    Only the mosquitoes' daily tables and each spell's transmission come from the simulator.
    """
    simulator = blank.simulator
    value = simulator.fixed | {name: float(draws[0]) for name, draws in truth.items() if draws.ndim == 1}
    forcing = simulator._forcing
    daily = forcing.daily
    yearly = simulator._yearly_rows(truth, None)[..., 0]
    by_spell = yearly[forcing.year, tables.WANDER + daily[:, tables.SPELL].astype(int)]
    beta_hv = yearly[forcing.year, tables.BETA_HV] * by_spell
    bites, lags = stochastic.infectious_bites(daily)
    contacts = value["beta_vh"] * daily[:, tables.BITING] * daily[:, tables.ADULTS] * bites
    season = daily[:, tables.SEASON] * daily[:, tables.PEOPLE]
    days = np.arange(len(daily))

    def onsets_of(infections: np.ndarray) -> np.ndarray:
        """Draw the day of onset of each infection."""
        size = infections.size
        short = np.maximum(rng.normal(value["tau_s"], value["tau_s_sd"], size), 1)
        long = rng.normal(value["tau_l"], value["tau_l_sd"], size)
        return infections + rng.random(size) + np.where(rng.random(size) < value["p"], short, long)

    introduced = rng.poisson(yearly[forcing.year, tables.INTRODUCED] * by_spell * season)
    generation = onsets_of(np.repeat(days, introduced))
    onsets = []
    while generation.size:
        generation = generation[generation < days.size]
        onsets.append(generation)
        ends = generation + rng.exponential(1 / value["gamma"], generation.size)
        days_infectious = np.clip(ends[:, None] - days, 0, 1) - np.clip(generation[:, None] - days, 0, 1)
        # Bites at the highest beta_hv, thinned to that of the day on which each is given.
        fed_on = np.repeat(days, rng.poisson(days_infectious.sum(axis=0) * contacts * beta_hv.max()))
        bitten_on = fed_on + lags[fed_on, rng.integers(lags.shape[1], size=fed_on.size)]
        infections = bitten_on[rng.random(bitten_on.size) * beta_hv.max() < beta_hv[bitten_on]]
        relapsing = ends[rng.random(ends.size) < value["q"]]
        relapses = relapsing + rng.exponential(1 / value["rho"], relapsing.size) + value["tau_r"]
        generation = np.concatenate([onsets_of(infections), relapses])
    return np.histogram(np.concatenate([np.empty(0), *onsets]), forcing.edges)[0].astype(float)


def few_cases_series(blank: Problem, rng: np.random.Generator) -> tuple[Values, Problem]:
    """Draw parameters and counts until every year has few cases. Return them, the counts as a problem."""
    year = blank.cases.periods.year
    while True:
        truth = draw_truth(blank, rng)
        counts = branching_counts(blank, truth, rng)
        totals = np.bincount(year - year[0], counts)
        if totals.min() >= FEWEST_CASES and totals.max() <= MOST_CASES:
            return truth, blank.with_counts(counts)


def coverage(problem: Problem, truth: Values, draws: Values, rng: np.random.Generator) -> list[dict]:
    """Say what share of one fit's 95% intervals hold the truth, and how wide they are, upper over lower."""
    true = problem.simulator.derive(truth)
    rows = []
    for allowed, found in ((False, problem.simulator.derive(draws)), (True, problem.derive(draws, rng))):
        for quantity, name, summarise in (
            ("a year's reproduction", "reproduction", np.log),
            ("a year's growth", "growth", np.log),
            ("mean reproduction", "reproduction", lambda x: np.log(x).mean(axis=1, keepdims=True)),
        ):
            lower, upper = np.quantile(summarise(found[name]), [0.025, 0.975], axis=0)
            target = summarise(true[name])[0]
            held = ((lower <= target) & (target <= upper)).mean()
            width = np.exp(np.mean(upper - lower))
            rows.append({"quantity": quantity, "chance allowed": allowed, "held": held, "width": width})
    return rows


def measure(model: str, series: int, particles: int, seed: int) -> pd.DataFrame:
    """Simulate and fit some series, and tabulate the coverage, its standard error and the median width."""
    blank = problem_without_counts(vb.load_model(model), YEARS, "week", None)
    rows = []
    for number in range(series):
        rng = np.random.default_rng([seed, number])
        truth, problem = few_cases_series(blank, rng)
        draws = fitting.sample(problem, Driver(seed, particles, 1, job=(number,)), "smc").values
        rows += coverage(problem, truth, draws, rng)
    by_quantity = pd.DataFrame(rows).groupby(["quantity", "chance allowed"])
    return by_quantity.agg(held=("held", "mean"), se=("held", "sem"), width=("width", "median"))


def main(series: str = "60", particles: str = "400", seed: str = "1") -> None:
    """Print each model's coverage."""
    for model in SETTINGS:
        seconds, table = timed(lambda model=model: measure(model, int(series), int(particles), int(seed)))
        print(f"{model}: {series} series of {YEARS}, in {seconds:.0f} s")
        print(table.round(3).to_string(), flush=True)


if __name__ == "__main__":
    main(*sys.argv[1:])
