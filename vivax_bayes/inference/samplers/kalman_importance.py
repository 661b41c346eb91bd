"""Importance sampling of a later posterior, from draws that an ensemble Kalman step has moved towards it.

New counts inform only a few directions of a posterior, but they inform those so well that plain importance
weights soon degenerate. Here all the draws are first shifted and shrunk along those directions, by the affine
map that would be exact if the posterior were normal and the log expected counts linear (Evensen 1994). The
map acts on a transport map's standard variables, where that is nearly so. Its Jacobian is known, so the
weights are exact: a poor map costs effective draws, and not accuracy. The same step carries forward the t
that approximates the posterior, about which any later Metropolis moves are made.
"""

from typing import NamedTuple

import numpy as np
from scipy.special import logsumexp

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.preconditioning.initial import ModeApproximation
from vivax_bayes.inference.samplers.reweighting import distinct_share, systematic_resample
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.inference.samplers.student import StudentT
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, rows

_DRAWS_PER_UNKNOWN = 3  # solved for the regression, which needs few since the solver has no noise
_NEWTON_STEPS = 5  # to the mode of the linearised posterior; a log link needs no more
_MAX_NEWTON_STEP = 2.0  # in posterior SDs, so that a wild count cannot make the steps diverge
_MIN_PRECISION = 0.25  # of the old posterior's; only counts that are withdrawn can lower it
_RIDGE = 1e-6  # in draws; gives the regression a solution even if many of them are copies
_TINY = 1e-12  # expected cases; keeps their logarithm finite


class Resampled(NamedTuple):
    """An equally weighted sample, and the least share of any run's draws that is effectively distinct."""

    sample: Sample
    distinct_share: float


class _LinearFit(NamedTuple):
    """The log expected counts as ``intercept + slopes @ white``, in a posterior's whitened variables.

    Attributes
    ----------
    intercept, slopes
        Shapes (periods,) and (periods, d).
    noise
        The medians of the observation family's parameters, each of shape (1,).
    """

    intercept: Floats
    slopes: Floats
    noise: Values


class KalmanImportanceSampler:
    """Draws of one posterior, from which to sample later ones that have the same unknowns.

    Every later posterior is reached from these same draws, so the losses of resampling do not add up.
    """

    def __init__(self, problem: Problem, sample: Sample, approximation: ModeApproximation) -> None:
        """Keep a `sample` of the posterior of `problem`, and an `approximation` of that posterior."""
        self._problem = problem
        self._sample = sample
        self._map = approximation.transport_map
        position = problem.space.position(sample.values)
        standard, log_jacobian = self._map.forward(position)
        self._normal = approximation.student
        self._white = self._normal.whiten(standard)
        self._log_density = _log_posterior(problem, position) - log_jacobian
        self._latest_position = position
        self._latest_white = self._white

    def resample(self, new: Problem, driver: Driver) -> Resampled | None:
        """Sample the posterior of `new`, whose counts extend or revise the first problem's.

        The result is None if its unknowns are not the same, or if no draw of some run can give its counts.
        """
        if new.space.size != self._map.size or len(new.cases.periods) < len(self._problem.cases.periods):
            return None
        linear = self._linearise(new)
        if linear is None:
            return None
        mode, precision = self._normal_approximation(new, linear)
        eigenvalues, axes = np.linalg.eigh(precision)
        shrinkage = 1 / np.sqrt(np.maximum(eigenvalues, _MIN_PRECISION))
        white = mode + (self._white @ axes * shrinkage) @ axes.T
        with np.errstate(all="ignore"):
            position, log_jacobian = self._map.inverse(self._normal.unwhiten(white))
            log_density = _log_posterior(new, position) - log_jacobian
            log_weights = log_density + np.log(shrinkage).sum() - self._log_density
        self._latest_position = position
        self._latest_white = white
        root = self._normal.root @ axes * shrinkage
        student = StudentT.nearly_normal(self._normal.unwhiten(mode), np.linalg.cholesky(root @ root.T))
        return self._resample_runs(new, position, log_weights, ModeApproximation(self._map, student), driver)

    def _linearise(self, new: Problem) -> _LinearFit | None:
        """Regress the log expected counts of `new` on some of the draws, where they were last moved to.

        The result is None if too few of them can be solved.
        """
        size = self._map.size
        every = max(len(self._white) // (_DRAWS_PER_UNKNOWN * size), 1)
        with np.errstate(all="ignore"):
            values = new.space.values(self._latest_position[::every])
            log_mean = np.log(np.maximum(new.expected(values), _TINY))
        solved = np.isfinite(log_mean).all(axis=1)
        if solved.sum() <= size + 1:
            return None
        design = np.column_stack([np.ones(solved.sum()), self._latest_white[::every][solved]])
        gram = design.T @ design + _RIDGE * np.eye(size + 1)
        coefficients = np.linalg.solve(gram, design.T) @ log_mean[solved]
        noise = new.noise_values(rows(values, np.flatnonzero(solved)))
        median_noise = {name: np.median(draws, keepdims=True) for name, draws in noise.items()}
        return _LinearFit(coefficients[0], coefficients[1:].T, median_noise)

    def _normal_approximation(self, new: Problem, linear: _LinearFit) -> tuple[Floats, Floats]:
        """Find the mode, (d,), and precision, (d, d), of the posterior of `new` in whitened variables.

        That posterior is a standard normal, times the new likelihood over the old. The method is Fisher
        scoring, on the `linear` model of the log expected counts.
        """
        known = len(self._problem.cases.periods)
        mode = self._latest_white[np.isfinite(self._latest_white).all(axis=1)].mean(axis=0)
        for _ in range(_NEWTON_STEPS):
            mean = np.exp(linear.intercept + linear.slopes @ mode)
            score, information = _score_and_information(new, mean, linear.noise)
            old_score, old_information = _score_and_information(self._problem, mean[:known], linear.noise)
            score[:known] -= old_score
            information[:known] -= old_information
            precision = np.eye(mode.size) + linear.slopes.T @ (information[:, None] * linear.slopes)
            step = np.linalg.solve(precision, score @ linear.slopes - mode)
            mode = mode + step * _MAX_NEWTON_STEP / max(float(np.linalg.norm(step)), _MAX_NEWTON_STEP)
        return mode, precision

    def _resample_runs(
        self,
        new: Problem,
        position: Floats,
        log_weights: Floats,
        approximation: ModeApproximation,
        driver: Driver,
    ) -> Resampled | None:
        """Resample each run's moved draws, (n, d), by `log_weights`, (n,); None if a run has no weight.

        The sample carries the `approximation` of the new posterior.
        """
        runs = self._sample.runs
        by_run = np.where(np.isfinite(log_weights), log_weights, -np.inf).reshape(runs, -1)
        size = by_run.shape[1]
        log_totals = logsumexp(by_run, axis=1)
        if not np.isfinite(log_totals).all():
            return None
        chosen = []
        for run in range(runs):
            rng = stream(driver.seed, Purpose.SAMPLING, run, *driver.job)
            chosen.append(run * size + systematic_resample(np.exp(by_run[run] - log_totals[run]), rng, size))
        stats = {
            "log_evidence": self._sample.stats["log_evidence"] + log_totals - np.log(size),
            "stages": np.ones(runs, int),
            "solves": np.full(runs, size),
            "failed_solves": np.isnan(log_weights).reshape(runs, -1).sum(axis=1),
        }
        sample = Sample(
            new.space.values(position[np.concatenate(chosen)]), stats, approximation=approximation
        )
        return Resampled(sample, min(distinct_share(rows(self._sample.values, kept)) for kept in chosen))


def _log_posterior(problem: Problem, position: Floats) -> Floats:
    """Return a problem's log prior plus log-likelihood at positions of shape (n, d). Shape (n,).

    A position outside the prior is not solved, and gives -inf. One whose solve fails gives NaN.
    """
    log_prior = problem.space.log_prior(position)
    possible = np.isfinite(log_prior)
    log_density = np.full(len(position), -np.inf)
    if possible.any():
        log_likelihood = problem.log_likelihood(problem.space.values(position[possible]))
        log_density[possible] = log_prior[possible] + log_likelihood
    return log_density


def _score_and_information(problem: Problem, mean: Floats, noise: Values) -> tuple[Floats, Floats]:
    """Return each count's quasi-score and Fisher information about its log `mean`. Shapes (periods,).

    Both are 0 for a period that is not in the likelihood. `noise` holds the observation family's parameters.
    """
    reported, variance = (each[0] for each in problem.as_reported(mean[None], noise))
    weight = np.where(problem.scored, reported / np.maximum(variance, _TINY), 0)
    return weight * np.nan_to_num(problem.cases.counts - reported), weight * np.nan_to_num(reported)
