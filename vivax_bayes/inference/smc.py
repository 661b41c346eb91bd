"""Adaptive tempered SMC in several independent runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference import tempering
from vivax_bayes.inference.problem import Problem
from vivax_bayes.inference.sample import Sample
from vivax_bayes.inference.stages import Driver, sampling
from vivax_bayes.inference.tempering import Run, Target
from vivax_bayes.transmission.simulator import Values, rows

_MOST_STAGES = 400
_MOST_UPDATE_STAGES = 16


def fit(problem: Problem, driver: Driver) -> Sample:
    """From the prior to the posterior."""
    return _sample(problem, from_prior(problem, problem.log_likelihood, driver))


def from_prior(problem: Problem, log_likelihood: Callable[[Values], Floats], driver: Driver) -> list[Run]:
    """Temper draws from the problem's prior under any likelihood."""
    space = problem.space
    target = _target(problem, log_likelihood)

    def begin(_: int, rng: np.random.Generator) -> Run:
        return tempering.begin(target, space.position(space.draw(driver.particles, rng)))

    runs = temper(target, driver, begin, _MOST_STAGES)
    if runs is None:
        raise InputError(
            f"{problem.model.name} did not reach its posterior in {_MOST_STAGES} stages: its priors are far "
            f"from what {problem.cases.source} needs. Check the counts, then widen the priors."
        )
    return runs


def carry(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """From the posterior of `old` to that of `new`, or None if too many stages lie between them."""
    space, years = new.space, old.cases.periods.years.size
    yearly = {variable.name for variable in space if variable.along == "year"}

    def old_log_likelihood(position: Floats) -> Floats:
        values = space.values(position)
        return old.log_likelihood(values | {name: values[name][:, :years] for name in yearly})

    target = replace(_target(new, new.log_likelihood), old_log_likelihood=old_log_likelihood)

    def begin(run: int, rng: np.random.Generator) -> Run:
        own = rows(sample.values, slice(run * driver.particles, (run + 1) * driver.particles))
        return tempering.begin(
            target, space.position(space.adapt(own, rng)), sample.stats["log_evidence"][run]
        )

    runs = temper(target, driver, begin, _MOST_UPDATE_STAGES)
    return None if runs is None else _sample(new, runs)


def temper(
    target: Target, driver: Driver, begin: Callable[[int, np.random.Generator], Run], most_stages: int
) -> list[Run] | None:
    """Take runs to the end of the path, or give None once they need more than `most_stages`."""

    def advance(index: int, rng: np.random.Generator) -> Run:
        return runs[index] if runs[index].beta == 1 else tempering.advance(runs[index], target, rng)

    with sampling(driver.label) as report:
        runs = driver.start(Run, begin)
        while min(run.beta for run in runs) < 1:
            stage = max(run.stages for run in runs) + 1
            if stage > most_stages:
                return None
            runs = driver.step(stage, advance)
            beta = min(run.beta for run in runs)
            report(beta**0.25, f"stage {stage}, β = {beta:.2g}")
    return runs


def _target(problem: Problem, log_likelihood: Callable[[Values], Floats]) -> Target:
    space = problem.space
    return Target(space.log_prior, lambda position: log_likelihood(space.values(position)), space.pools)


def _sample(problem: Problem, runs: Sequence[Run]) -> Sample:
    values = problem.space.values(np.vstack([run.position for run in runs]))
    return Sample.of(values, runs, ("log_evidence", "stages", "solves", "failed_solves"))
