"""Maximum likelihood and least squares, by L-BFGS-B (Byrd, Lu, Nocedal & Zhu 1995).

The surface is rough far from the data, so each start is the best particle of a small tempered run.
L-BFGS-B then works in coordinates that the run has whitened, taking each gradient from one batch.
Priors only suggest the starts and set the ranges.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import warn
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.student import covariance_root
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

# From a batch of n parameter sets to the values to maximise, of shape (n,).
Objective = Callable[[Values], Floats]

_GRADIENT_STEP = 1e-4  # SDs of the particles, for central differences
_MAX_DISTANCE = 60.0  # SDs of the particles; stops a parameter whose best value is at infinity
_SAME_OPTIMUM = 0.1  # log-likelihood; starts that end this near the best are said to have reached it
_MIN_PILOT_PARTICLES = 200  # a start needs only the right basin, not a posterior
_PILOT_PARTICLES_PER_UNKNOWN = 12  # enough for a covariance to whiten by
_FAILURE_COST = 1e12  # stands for infinity where a solve fails, so that the line search backs away
_MAX_UNKNOWNS = 24  # only models with several unknowns a year have more, and those need pooling
_MIN_COUNTS_PER_UNKNOWN = 5  # the laxest of the usual rules of thumb for a regression


class Optimum(NamedTuple):
    """The best parameter set, as a batch of one, and the objective's value there."""

    values: dict[str, Floats]
    objective: float


def fit(problem: Problem, driver: Driver, least_squares: bool = False) -> Sample:
    """Find the parameter set of greatest likelihood, or of least squares, from `driver.runs` starts.

    The result is a sample of one draw, which says how many starts reached the best value.
    """
    from vivax_bayes.inference.samplers import smc

    _warn_of_overfitting(problem, "least squares" if least_squares else "maximum likelihood")
    space = problem.space
    measure = _gaussian_profile_likelihood if least_squares else problem.model.family.total
    enough = max(_MIN_PILOT_PARTICLES, _PILOT_PARTICLES_PER_UNKNOWN * space.size)
    runs = smc.run_to_posterior(problem, measure, replace(driver, particles=min(driver.particles, enough)))
    optima = [
        maximise(problem, partial(problem.measure_with_studies, measure), space.values(run.position))
        for run in runs
    ]
    objectives = np.array([optimum.objective for optimum in optima])
    reached = int((objectives > objectives.max() - _SAME_OPTIMUM).sum())
    stats = {
        name: np.array([sum(getattr(run, name) for run in runs)]) for name in ("solves", "failed_solves")
    }
    best = optima[objectives.argmax()]
    return Sample(best.values, stats, f"{reached} of {len(runs)} starts reached the best value.")


def _warn_of_overfitting(problem: Problem, method: str) -> None:
    """Warn if a problem has too many unknowns for a `method`, named in words, that ignores the priors."""
    unknowns = sum(variable.size for variable in problem.space if variable.name not in problem.model.pooling)
    counts = problem.observed.size
    if unknowns > min(_MAX_UNKNOWNS, counts / _MIN_COUNTS_PER_UNKNOWN):
        warn(
            f"{problem.model.name} has {unknowns} unknowns for these {counts} counts, which is too many for "
            f"{method}. Without the priors it will follow chance in the counts, and its estimates may be far "
            "out. Use --method smc, or a model with fewer unknowns."
        )


def maximise(problem: Problem, objective: Objective, particles: Values) -> Optimum:
    """Maximise a batched objective by L-BFGS-B, from the best of some parameter sets.

    The spread of those `particles` sets the scale of the search. Parameters that only pool others stay
    where they start, and every parameter stays within its range.
    """
    from scipy.optimize import minimize  # slow to import, and most comparisons need no optimiser

    space = problem.space
    position = space.position(particles)
    start = position[np.nanargmax(objective(particles))]
    free = np.concatenate([np.full(v.size, v.name not in problem.model.pooling) for v in space])
    axes = np.zeros((free.sum(), space.size))
    if len(position) > 1:
        axes[:, free] = covariance_root(position[:, free]).T
    else:
        axes[:, free] = np.eye(free.sum()) / 10
    stencil = _GRADIENT_STEP * np.vstack([np.zeros(len(axes)), np.eye(len(axes)), -np.eye(len(axes))])

    def values_at(whitened: Floats) -> dict[str, Floats]:
        """Turn whitened offsets from the start, shape (n, free columns), into parameter sets in range."""
        with np.errstate(over="ignore"):
            values = space.values(start + whitened @ axes)
        return {v.name: np.clip(values[v.name], v.lower, v.upper) for v in space}

    def cost_and_gradient(whitened: Floats) -> tuple[float, Floats]:
        """Return the negated objective and its gradient at one whitened offset, shape (free columns,)."""
        objectives = objective(values_at(whitened + stencil))
        if not np.isfinite(objectives).all():
            return _FAILURE_COST, np.zeros_like(whitened)
        ahead, behind = objectives[1:].reshape(2, -1)
        return -objectives[0], (behind - ahead) / (2 * _GRADIENT_STEP)

    bounds = [(-_MAX_DISTANCE, _MAX_DISTANCE)] * len(axes)
    result = minimize(
        cost_and_gradient, np.zeros(len(axes)), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10
    )
    best = values_at(result.x[None])
    return Optimum(best, float(objective(best)[0]))


def _gaussian_profile_likelihood(counts: Floats, mean: Floats, noise: Values) -> Floats:
    """Return the Gaussian log-likelihood at its best variance, which is greatest at the least squares.

    `counts` has shape (periods,), `mean` has shape (n, periods), and the result has shape (n,). The
    `noise` parameters are not used.
    """
    return -counts.size / 2 * np.log(((mean - counts) ** 2).mean(axis=1) + 1e-12)
