"""Maximum likelihood and least squares.

The surface is rough far from the data, so each start is the best particle of a small tempered run.
L-BFGS then climbs in coordinates that the run has whitened, taking each gradient from one batch.
Priors only guide the starts and set the ranges.
"""

from collections.abc import Callable
from dataclasses import replace
from functools import partial

import numpy as np
from scipy.optimize import minimize

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.moves import covariance_root
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

Objective = Callable[[Values], Floats]
_NUDGE = 1e-4
_FARTHEST = 60.0
_SAME_PEAK = 0.1


def fit(problem: Problem, driver: Driver, least_squares: bool = False) -> Sample:
    """The best parameter set from `driver.runs` starts."""
    from vivax_bayes.inference.samplers import smc

    space, measure = problem.space, _squares if least_squares else problem.model.family.total
    scouts = replace(driver, particles=min(driver.particles, max(200, 12 * space.size)))
    runs = smc.from_prior(problem, measure, scouts)
    peaks = [climb(problem, partial(problem.measure, measure), space.values(run.position)) for run in runs]
    heights = np.array([height for _, height in peaks])
    reached = int((heights > heights.max() - _SAME_PEAK).sum())
    stats = {
        name: np.array([sum(getattr(run, name) for run in runs)]) for name in ("solves", "failed_solves")
    }
    return Sample(
        peaks[heights.argmax()][0], stats, f"{reached} of {len(runs)} starts reached the best value."
    )


def climb(problem: Problem, objective: Objective, cloud: Values) -> tuple[dict[str, Floats], float]:
    """Maximise from the best of a cloud of parameter sets, giving one set and its height."""
    space = problem.space
    position = space.position(cloud)
    start = position[np.nanargmax(objective(cloud))]
    moving = np.concatenate([np.full(v.size, v.name not in problem.model.pooling) for v in space])
    axes = np.zeros((moving.sum(), space.size))
    axes[:, moving] = (
        covariance_root(position[:, moving]).T if len(position) > 1 else np.eye(moving.sum()) / 10
    )
    nudges = _NUDGE * np.vstack([np.zeros(len(axes)), np.eye(len(axes)), -np.eye(len(axes))])

    def at(steps: Floats) -> dict[str, Floats]:
        with np.errstate(over="ignore"):
            values = space.values(start + steps @ axes)
        return {v.name: np.clip(values[v.name], v.lower, v.upper) for v in space}

    def downhill(steps: Floats) -> tuple[float, Floats]:
        height = objective(at(steps + nudges))
        if not np.isfinite(height).all():
            return 1e12, np.zeros_like(steps)
        ahead, behind = height[1:].reshape(2, -1)
        return -height[0], (behind - ahead) / (2 * _NUDGE)

    bounds = [(-_FARTHEST, _FARTHEST)] * len(axes)
    found = minimize(downhill, np.zeros(len(axes)), jac=True, method="L-BFGS-B", bounds=bounds, tol=1e-10)
    best = at(found.x[None])
    return best, float(objective(best)[0])


def _squares(counts: Floats, mean: Floats, noise: Values) -> Floats:
    """The Gaussian log-likelihood at its best variance, which peaks at the least sum of squares."""
    return -counts.size / 2 * np.log(((mean - counts) ** 2).mean(axis=1) + 1e-12)
