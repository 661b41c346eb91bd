"""Adaptive tempered sequential Monte Carlo (Del Moral, Doucet & Jasra 2006), in several independent runs."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference.convergence import worst_r_hat_and_ess
from vivax_bayes.inference.samplers import tempering
from vivax_bayes.inference.samplers.driver import Driver, sampling
from vivax_bayes.inference.samplers.initialisation import (
    ModeSearch,
    TemperingPath,
    approximation_near,
    posterior_target,
    search_modes,
)
from vivax_bayes.inference.samplers.reweighting import distinct_share
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.samplers.tempering import Run, Target
from vivax_bayes.specification.problem import Measure, Problem
from vivax_bayes.transmission.simulator import rows

_MAX_STAGES = 400  # a fit that needs more has priors far from its counts
_MAX_UPDATE_STAGES = 16  # past this, fitting afresh is surer and little slower
_MAX_EXTRA_STAGES = 4  # of moves at the posterior, for runs that disagree
_R_HAT_MARGIN = 0.01  # R-hat less 1 that calls for one; half of what a fit is allowed
_CHANCE_R_HAT_MARGIN = 8  # over the particles in a run: the R-hat less 1 that small runs show by chance
_MIN_ESS_SHARE = 0.25  # of the draws; a new fit with a smaller effective sample moves again too


def fit(problem: Problem, driver: Driver) -> Sample:
    """Sample a problem's posterior by tempered SMC, with the runs and particles that the driver sets."""
    path = _find_path(problem, problem.model.family.total, driver)
    return replace(_collect(problem, _follow_path(problem, path, driver)), approximation=path.approximation)


def run_to_posterior(problem: Problem, measure: Measure, driver: Driver) -> list[Run]:
    """Temper new runs all the way to the posterior whose log-likelihood is some `measure` of the counts.

    Returns each run's final state, or raises `InputError` if that takes too many stages.
    """
    return _follow_path(problem, _find_path(problem, measure, driver), driver)


def _find_path(problem: Problem, measure: Measure, driver: Driver) -> TemperingPath:
    """Choose where new runs start, on their way to the posterior of some `measure` of the counts."""
    return TemperingPath(problem, measure, driver.particles, driver.search or search(problem, driver))


def search(problem: Problem, driver: Driver) -> ModeSearch:
    """Search for a problem's modes, if it needs that, with the `driver`'s random stream for searches."""
    with sampling(None):
        rng = stream(driver.seed, Purpose.SEARCH, *driver.job)
        return search_modes(problem, rng, driver.always_precondition)


def _follow_path(problem: Problem, path: TemperingPath, driver: Driver) -> list[Run]:
    """Temper new runs along a problem's `path`, and return their final states, or raise `InputError`."""
    runs = temper(path.target, driver, path.begin, _MAX_STAGES)
    if runs is None:
        raise InputError(
            f"{problem.model.name} did not reach its posterior in {_MAX_STAGES} stages: its priors are far "
            f"from what {problem.cases.source} needs. Check the counts, then widen the priors."
        )
    return runs


def carry(old: Problem, sample: Sample, new: Problem, driver: Driver) -> Sample | None:
    """Temper a `sample` of the posterior of `old` to that of `new`, which has longer or revised counts.

    A new year's parameters start from their prior. The result is None if too many stages lie between the
    two posteriors.
    """
    space = new.space

    def log_old_posterior(position: Floats) -> Floats:
        """Return the new log prior plus the old counts' log-likelihood, (n,), at positions (n, d)."""
        values = space.values(position)
        return space.log_prior(position) + old.log_likelihood(old.space.cut(values))

    approximation = sample.approximation
    if approximation is None or approximation.transport_map.size != space.size:
        rng = stream(driver.seed, Purpose.SEARCH, *driver.job)
        with sampling(None):
            approximation = approximation_near(new, space.position(space.adapt(sample.values, rng)), rng)
    target = posterior_target(new, new.model.family.total, log_old_posterior)
    target = replace(target, inherited_share=distinct_share(sample.values))
    if approximation is not None:
        target = replace(target, transport_map=approximation.transport_map, reference=approximation.student)

    def begin(index: int, rng: np.random.Generator) -> Run:
        """Start run number `index` from the old sample's run of that number, and from its evidence."""
        values = rows(sample.values, slice(index * driver.particles, (index + 1) * driver.particles))
        position = space.position(space.adapt(values, rng))
        return tempering.begin(target, position, sample.stats["log_evidence"][index])

    runs = temper(target, driver, begin, _MAX_UPDATE_STAGES)
    return None if runs is None else replace(_collect(new, runs), approximation=approximation)


def temper(
    target: Target, driver: Driver, begin: Callable[[int, np.random.Generator], Run], max_stages: int
) -> list[Run] | None:
    """Take runs, each started by ``begin(index, rng)``, through stages until all have reached the target.

    Returns their final states, or None once they need more than `max_stages`.
    """
    from vivax_bayes.inference.samplers.stage import advance as next_stage  # and so PyMC

    def advance(index: int, rng: np.random.Generator) -> Run:
        """Take run number `index` through a stage. One that has arrived waits until all have."""
        run = runs[index]
        if least_beta == 1:
            return replace(next_stage(run, target, rng), mixings=run.mixings + 1)
        return run if run.beta == 1 else next_stage(run, target, rng)

    with sampling(driver.label) as report:
        runs = driver.start(Run, begin)
        while True:
            least_beta = min(run.beta for run in runs)
            stage = max(run.stages for run in runs) + 1
            # Beta grows about geometrically, so its fourth root fills the bar more evenly.
            report(least_beta**0.25, f"stage {stage - 1}, β = {least_beta:.2g}")
            if least_beta == 1 and not _needs_extra_stage(target, runs):
                return runs
            if least_beta < 1 and stage > max_stages:
                return None
            runs = driver.step(stage, advance)


def _needs_extra_stage(target: Target, runs: Sequence[Run]) -> bool:
    """Say whether runs that have reached the posterior should move again, because they have not yet mixed.

    Only preconditioned runs do, since they move no more than is usually enough. An update's effective sample
    is not judged, as it inherits copies that an ordinary week leaves in place.
    """
    if target.transport_map is None or runs[0].mixings == _MAX_EXTRA_STAGES:
        return False
    position = np.vstack([run.position for run in runs])
    r_hat, ess = worst_r_hat_and_ess(position, len(runs))
    if not target.inherited_share and ess < _MIN_ESS_SHARE * len(position):
        return True
    return r_hat > 1 + max(_R_HAT_MARGIN, _CHANCE_R_HAT_MARGIN / len(runs[0].position))


def _collect(problem: Problem, runs: Sequence[Run]) -> Sample:
    """Gather finished runs into one `Sample` of named parameter values, with each run's statistics."""
    values = problem.space.values(np.vstack([run.position for run in runs]))
    return Sample.from_runs(values, runs, ("log_evidence", "stages", "solves", "failed_solves"))
