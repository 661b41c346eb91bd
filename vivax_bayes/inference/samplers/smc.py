"""Adaptive tempered SMC in several independent runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference.convergence import worst_agreement
from vivax_bayes.inference.samplers import tempering
from vivax_bayes.inference.samplers.reweighting import distinct_share
from vivax_bayes.inference.samplers.route import Route, guide_near, target_of
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver, Purpose, sampling, stream
from vivax_bayes.inference.samplers.tempering import Run, Target
from vivax_bayes.specification.problem import Measure, Problem
from vivax_bayes.transmission.simulator import rows

_MOST_STAGES = 400
_MOST_UPDATE_STAGES = 16
_MOST_MIXINGS = 2
_LEAST_DISAGREEMENT, _CHANCE_DISAGREEMENT = 0.01, 8  # R-hat less 1; the second is for a run of one particle


def fit(problem: Problem, driver: Driver) -> Sample:
    """From the prior to the posterior."""
    return _sample(problem, from_prior(problem, problem.model.family.total, driver))


def from_prior(problem: Problem, measure: Measure, driver: Driver) -> list[Run]:
    """A whole fit, with any `measure` of the counts as the log-likelihood."""
    with sampling(None):
        rng = stream(driver.seed, Purpose.SEARCH, *driver.job)
        route = Route(problem, measure, driver.particles, rng, driver.guided)
    runs = temper(route.target, driver, route.begin, _MOST_STAGES)
    if runs is None:
        raise InputError(
            f"{problem.model.name} did not reach its posterior in {_MOST_STAGES} stages: its priors are far "
            f"from what {problem.cases.source} needs. Check the counts, then widen the priors."
        )
    return runs


def carry(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """From the posterior of `old` to that of `new`, or None if too many stages lie between them."""
    space = new.space
    sizes = {variable.name: variable.size for variable in old.space if variable.along}

    def before(position: Floats) -> Floats:
        values = space.values(position)
        shorter = values | {name: values[name][:, :size] for name, size in sizes.items()}
        return space.log_prior(position) + old.log_likelihood(shorter)

    guide = sample.guide
    if guide is None or guide.size != space.size:
        rng = stream(driver.seed, Purpose.SEARCH, *driver.job)
        with sampling(None):
            guide = guide_near(new, space.position(space.adapt(sample.values, rng)), rng)
    target = target_of(new, new.model.family.total, before)
    target = replace(target, guide=guide, carried=distinct_share(sample.values))

    def begin(run: int, rng: np.random.Generator) -> Run:
        own = rows(sample.values, slice(run * driver.particles, (run + 1) * driver.particles))
        return tempering.begin(
            target, space.position(space.adapt(own, rng)), sample.stats["log_evidence"][run]
        )

    runs = temper(target, driver, begin, _MOST_UPDATE_STAGES)
    return None if runs is None else replace(_sample(new, runs), guide=guide)


def temper(
    target: Target, driver: Driver, begin: Callable[[int, np.random.Generator], Run], most_stages: int
) -> list[Run] | None:
    """Take runs to their target, or give None once they need more than `most_stages`."""

    def advance(index: int, rng: np.random.Generator) -> Run:
        run = runs[index]
        if beta == 1:
            return replace(tempering.advance(run, target, rng), mixings=run.mixings + 1)
        return run if run.beta == 1 else tempering.advance(run, target, rng)

    with sampling(driver.label) as report:
        runs = driver.start(Run, begin)
        while True:
            beta, stage = min(run.beta for run in runs), max(run.stages for run in runs) + 1
            report(beta**0.25, f"stage {stage - 1}, β = {beta:.2g}")
            if beta == 1 and not _needs_mixing(target, runs):
                return runs
            if beta < 1 and stage > most_stages:
                return None
            runs = driver.step(stage, advance)


def _needs_mixing(target: Target, runs: Sequence[Run]) -> bool:
    """Guided runs move no more than is usually enough, so they move again if they still disagree."""
    if target.guide is None or runs[0].mixings == _MOST_MIXINGS:
        return False
    r_hat, _ = worst_agreement(np.vstack([run.position for run in runs]), len(runs))
    return r_hat > 1 + max(_LEAST_DISAGREEMENT, _CHANCE_DISAGREEMENT / len(runs[0].position))


def _sample(problem: Problem, runs: Sequence[Run]) -> Sample:
    values = problem.space.values(np.vstack([run.position for run in runs]))
    return Sample.of(values, runs, ("log_evidence", "stages", "solves", "failed_solves"))
