"""Simulation-based calibration (Talts et al. 2018): is the whole fitting machinery right for a model?

Each replicate draws parameters from the prior, simulates counts and fits them. If all is right, the
true value's rank among the posterior draws is uniform. Series of an unrealistic size are drawn again;
as that choice looks only at the counts, the ranks stay uniform.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import stats

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes.inference import fitting
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.inference.simulation import uncounted
from vivax_bayes.series.periods import Period, Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

RANKS = 100
_REALISTIC = (20, 20_000)
_TRIES = 2000
_FALSE_ALARM = 0.01


@dataclass(frozen=True, eq=False)
class Calibration:
    """What `calibrate` found, on synthetic data.

    Attributes
    ----------
    ranks
        A row for each replicate and a column for each quantity: the true value's rank, 0 to 99.
    tests
        For each ``quantity``: the ``p_value`` of a Kolmogorov-Smirnov test of uniform ranks, the
        share of true values in their 90% intervals, and whether it ``passed``. The tests together
        fail for about one right model in a hundred.
    """

    ranks: pd.DataFrame
    tests: pd.DataFrame


def calibrate(
    model: PathLike | Model = DEFAULT_MODEL,
    *,
    years: Years = "2014-2017",
    weather: Any = None,
    period: Period = "week",
    replicates: int = 200,
    particles: int = 500,
    seed: int = 1,
    out: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Calibration:
    """Run simulation-based calibration of a model, and warn of any quantity that fails.

    Parameters
    ----------
    model, years, weather, period
        What to simulate, as for `simulate`.
    replicates
        How many series to simulate and fit.
    particles, seed, progress
        As for `fit`. Each replicate is one run.
    out
        A CSV file for the ranks. After an interruption, the same call then resumes.
    scheduler
        A Dask scheduler's address. The default is local cores.

    Returns
    -------
    Calibration
        The ``ranks`` of the true values, and the ``tests`` that they are uniform.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> len(vb.calibrate("harmonic", years="2021", replicates=3, particles=100).ranks)
    3
    """
    if not 2 <= replicates <= 100_000:
        raise InputError(
            f"{replicates} is not a usable number of replicates. Use 2 to 100,000; 200 is usual."
        )
    problem, driver = uncounted(load_model(model), years, period, weather), Driver(seed, particles, 1)
    fitting.check_size(problem, driver)
    if out is not None:
        check_writable(out)
    workers = Workers.for_output(out, scheduler, "replicates" if progress else None)
    pieces = [Piece(_replicate, problem, (replace(driver, job=(at,)),)) for at in range(replicates)]
    ranks = pd.DataFrame([{name: int(rank) for name, rank in each.items()} for each in workers.run(pieces)])
    if out is not None:
        write_csv(out, ranks.assign(synthetic="yes"))
    workers.discard(pieces)

    spread = (ranks + stream(seed, Purpose.ASSESSMENT).random(ranks.shape)) / RANKS
    tests = pd.DataFrame(
        [
            (name, stats.kstest(x, "uniform").pvalue, x.between(0.05, 0.95).mean())
            for name, x in spread.items()
        ],
        columns=["quantity", "p_value", "coverage_90"],
    )
    tests["passed"] = tests["p_value"] > _FALSE_ALARM / len(tests)
    if failed := tests.loc[~tests["passed"], "quantity"].tolist():
        warn(f"{problem.model.name} is not calibrated for {', '.join(failed)}. Try more particles.")
    return Calibration(ranks, tests)


def realistic_series(problem: Problem, rng: np.random.Generator) -> tuple[Values, Problem]:
    """Parameters from the prior, and the problem with their counts, of 20 to 20,000 cases a year."""
    start, periods = problem.simulator.first_scored, problem.cases.periods
    if start >= len(periods):
        raise InputError(f"{problem.model.name} needs its first year as history. Give more --years.")
    for _ in range(_TRIES):
        truth = problem.space.draw(1, rng)
        with np.errstate(all="ignore"):
            counts = problem.generate(truth, rng, start)[0]
        yearly = np.bincount(periods.year[start:] - periods.year[start], counts)
        if _REALISTIC[0] <= yearly.mean() and yearly.max() <= _REALISTIC[1]:
            return truth, problem.with_counts(np.concatenate([np.full(start, np.nan), counts]))
    raise InputError(
        f"The priors of {problem.model.name} almost never give 20 to 20,000 cases a year. Revise them."
    )


def _replicate(blank: Problem, driver: Driver) -> Arrays:
    rng = stream(driver.seed, Purpose.ASSESSMENT, *driver.job)
    truth, problem = realistic_series(blank, rng)
    draws = spread_draws(fitting.sample(problem, driver, "smc").values, RANKS - 1)
    both = {name: np.concatenate([truth[name], draws[name]]) for name in draws}
    both |= problem.simulator.derive(both)
    return {
        name: (x[1:] < x[0]).sum() + rng.integers((x == x[0]).sum())
        for name, x in both.items()
        if x.ndim == 1
    }
