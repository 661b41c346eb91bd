"""Simulation-based calibration (Talts et al. 2018): is the whole fitting machinery right for a model?

Each replicate draws parameters from the prior, simulates counts and fits them. If all is right, the
true value's rank among the posterior draws is uniform. Series of an unrealistic size are drawn again;
as that choice looks only at the counts, the ranks stay uniform.
"""

from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes.assessment.uniformity import uniformity_p_value
from vivax_bayes.inference import fitting
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.series.periods import Period, Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

RANKS = 100  # possible ranks among 99 draws, which are few enough to be nearly independent
_MIN_YEARLY_CASES = 20  # on average; fewer say too little about the parameters to test the sampler
_MAX_YEARLY_CASES = 20_000  # in any year; this is far above what the models are meant for
_MAX_PRIOR_DRAWS = 2000  # in search of one realistic series, before the priors are blamed
_FALSE_ALARM_RATE = 0.01  # for all the quantities' tests together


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
    problem = problem_without_counts(load_model(model), years, period, weather)
    driver = Driver(seed, particles, runs=1)
    fitting.check_size(problem, driver)
    if out is not None:
        check_writable(out)
    workers = Workers.for_output(out, scheduler, "replicates" if progress else None)
    pieces = [Piece(_replicate, problem, (replace(driver, job=(index,)),)) for index in range(replicates)]
    results = workers.run(pieces)
    ranks = pd.DataFrame([{name: int(rank) for name, rank in result.items()} for result in results])
    if out is not None:
        write_csv(out, ranks.assign(synthetic="yes"))
    workers.discard(pieces)

    tests = _test_uniformity(ranks, stream(seed, Purpose.ASSESSMENT))
    failed = tests.loc[~tests["passed"], "quantity"].tolist()
    if failed:
        warn(f"{problem.model.name} is not calibrated for {', '.join(failed)}. Try more particles.")
    return Calibration(ranks, tests)


def _test_uniformity(ranks: pd.DataFrame, rng: np.random.Generator) -> pd.DataFrame:
    """Test that each column of `ranks`, from 0 to 99, is uniform, by Kolmogorov-Smirnov on jittered ranks.

    The result has a row for each ``quantity``: its ``p_value``, the share of ranks in the central 90%
    (``coverage_90``), and whether it ``passed`` at 1% after Bonferroni's correction.
    """
    jittered = (ranks + rng.random(ranks.shape)) / RANKS
    rows = []
    for name, column in jittered.items():
        rows.append((name, uniformity_p_value(column.to_numpy()), column.between(0.05, 0.95).mean()))
    tests = pd.DataFrame(rows, columns=["quantity", "p_value", "coverage_90"])
    tests["passed"] = tests["p_value"] > _FALSE_ALARM_RATE / len(tests)
    return tests


def realistic_series(problem: Problem, rng: np.random.Generator) -> tuple[Values, Problem]:
    """Draw parameters from the prior and simulate counts, until these come to 20 to 20,000 cases a year.

    Raises `InputError` if the priors almost never give such counts.

    Returns
    -------
    truth : dict
        The parameters by name, as a batch of one set.
    problem : Problem
        The given problem with the simulated counts. Periods that serve only as history are missing.
    """
    start = problem.simulator.first_scored
    periods = problem.cases.periods
    if start >= len(periods):
        raise InputError(f"{problem.model.name} needs its first year as history. Give more --years.")
    for _ in range(_MAX_PRIOR_DRAWS):
        truth = problem.space.draw(1, rng)
        with np.errstate(all="ignore"):
            counts = problem.generate(truth, rng, start)[0]
        yearly = np.bincount(periods.year[start:] - periods.year[start], counts)
        if yearly.mean() >= _MIN_YEARLY_CASES and yearly.max() <= _MAX_YEARLY_CASES:
            return truth, problem.with_counts(np.concatenate([np.full(start, np.nan), counts]))
    raise InputError(
        f"The priors of {problem.model.name} almost never give 20 to 20,000 cases a year. Revise them."
    )


def _replicate(blank: Problem, driver: Driver) -> Arrays:
    """Run one replicate of simulation-based calibration on a problem that has no counts yet.

    Counts are simulated from the prior and fitted. The result gives, for each scalar parameter and derived
    quantity, the true value's rank among 99 posterior draws, from 0 to 99, with ties broken at random.
    """
    rng = stream(driver.seed, Purpose.ASSESSMENT, *driver.job)
    truth, problem = realistic_series(blank, rng)
    draws = evenly_spaced_draws(fitting.sample(problem, driver, "smc").values, RANKS - 1)
    truth_then_draws = {name: np.concatenate([truth[name], draws[name]]) for name in draws}
    truth_then_draws |= problem.simulator.derive(truth_then_draws)
    ranks = {}
    for name, values in truth_then_draws.items():
        if values.ndim == 1:
            below = (values[1:] < values[0]).sum()
            ranks[name] = below + rng.integers((values == values[0]).sum())
    return ranks
