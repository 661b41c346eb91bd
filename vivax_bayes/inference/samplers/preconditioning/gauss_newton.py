"""Finding a posterior's modes by Gauss-Newton steps, damped as by Levenberg (1944) and Marquardt (1963).

One batch of solves gives the whole Jacobian, and another tries many steps at once.

A position's columns are of two kinds. The *hyperparameters* are the centres and spreads of pooled
parameters, and the parameters of the observation noise. All the rest are *latent*. A pool's spread has no
useful joint mode with its members, as the density is greatest where all are alike. So the hyperparameters
maximise the density that is left once the latent columns are integrated out by Laplace's method (Tierney
& Kadane 1986).

A study enters as one more count after the last. Its "log mean" is the true value of what it measured, on
the study's own scale.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.specification.priors import Variable
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, rows

_PRIOR_DRAWS = 512  # draws screened for starts; each costs one solve
_CANDIDATE_STARTS = 64  # the densest of those draws, from which the starts are chosen
_STARTS = 6  # optimisations; more would find more modes, at some hundreds of solves each
_VALLEY_CHECKS = np.array([0.25, 0.5, 0.75])  # shares of the way from a start to a mode
_MAX_ITERATIONS = 80  # steps; a search that creeps along a ridge is cut short here
_TOLERANCE = 0.02  # log density; a step that gains less ends the search
_GAINS_TO_COME = 3  # times the last step's gain: ample for all later steps, which mostly add under a third
_NEGLIGIBLE_EVIDENCE = 12.0  # log evidence below the best mode's; lower modes would get no draws
_GRADIENT_STEP = 1e-5  # prior SDs; small, since the Jacobian is a one-sided difference
_CURVATURE_STEP = 1e-2  # prior SDs; larger, since a second difference magnifies rounding
_MIN_CURVATURE = 0.1  # per squared prior SD; keeps Newton steps finite and uphill
_STEP_LENGTHS = (0.03, 0.15, 0.5, 1.0, 2.0)  # multiples of a Gauss-Newton step, all tried in one batch
_DAMPINGS = (0.0, 3.0, 100.0)  # multiples of the prior's curvature
_HOLDING_DAMPING = 1e12  # the same, for a column that must not move
_SLOWDOWN = 3  # divides the step of a hyperparameter that has turned back
_SPEEDUP = 1.3  # multiplies the step of one that has not, up to a whole Newton step
_TINY_MEAN = 1e-100  # cases; stands in for none, so that logarithms and ratios are finite
_SAME_MODE_MARGIN = 4  # squared posterior SDs, beyond the distance of a typical draw from its mode


@dataclass(frozen=True, eq=False)
class PosteriorMode:
    """A local maximum of the posterior, with the normal (Laplace) approximation about it.

    Attributes
    ----------
    position
        Where it is, in the samplers' unbounded coordinates. Shape (d,).
    precision
        The inverse covariance of the latent columns. Shape (latent, latent).
    log_evidence
        The log of the mass about the mode, roughly, and but for a constant that all modes share.
    hyper_sd
        The posterior SD of each hyperparameter. Shape (hyperparameters,).
    hyper_log_density
        The hyperparameters' marginal log density. It takes positions of shape (n, d) that differ from
        the mode in their hyperparameters alone, and returns shape (n,).
    """

    position: Floats
    precision: Floats
    log_evidence: float
    hyper_sd: Floats
    hyper_log_density: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class ProfileConstraint:
    """A narrow normal penalty that holds one linear coordinate fixed while the rest are optimised.

    Attributes
    ----------
    axis
        The coordinate of a position is ``position @ axis``. Shape (d,).
    coordinate
        The value at which it is held.
    sd
        The penalty's SD, in the coordinate's units.
    """

    axis: Floats
    coordinate: float
    sd: float


class CountMoments(NamedTuple):
    """Each scored count's log mean, (n, counts), and the Fisher information on the first row, (counts,)."""

    log_mean: Floats
    information: Floats


class Derivatives(NamedTuple):
    """A log density's gradient along some columns, and its negated second derivative along each."""

    gradient: Floats
    curvature: Floats


class Linearisation(NamedTuple):
    """The model to first order and the prior to second, about one position, along the latent columns.

    Attributes
    ----------
    log_mean, information
        The log of each scored count's mean, and the count's Fisher information on it. Shape (counts,).
    jacobian
        The derivatives of the log means. Shape (latent, counts).
    prior_gradient, prior_curvature
        The log prior's first and negated second derivatives. Shape (latent,).
    precision
        The Gauss-Newton approximation of the posterior's precision. Shape (latent, latent).
    """

    log_mean: Floats
    jacobian: Floats
    information: Floats
    prior_gradient: Floats
    prior_curvature: Floats
    precision: Floats


class _RotatedPool(NamedTuple):
    """One pooled parameter's members, along the principal axes of their posterior covariance.

    Attributes
    ----------
    variable
        The pooled parameter.
    members, ones
        The members' positions, and a vector of ones, rotated to those axes. Shape (members,).
    information
        The precision along each axis that comes from the counts rather than the pool. Shape (members,).
    prior_gradient
        The gradient of the pool's log density at the present hyperparameters. Shape (1, members).
    """

    variable: Variable
    members: Floats
    ones: Floats
    information: Floats
    prior_gradient: Floats


class ModeFinder:
    """Finds the modes of a problem's posterior by Gauss-Newton steps.

    Attributes
    ----------
    hyper, latent
        The indices of the hyperparameters' columns in a position, and of all the others.
    solves
        How many parameter sets it has run through the simulator so far.
    """

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        """Sort the problem's columns into the two kinds, and draw from its prior to learn their scales."""
        space = problem.space
        self.problem = problem
        self.space = space
        self.rng = rng
        self.solves = 0
        parents = {parent for variable in space.pooled for parent in variable.prior.parents}
        is_hyper = [v.name in parents or v.name not in problem.mean_parameters for v in space]
        hyper_mask = np.repeat(is_hyper, [variable.size for variable in space])
        self.hyper = np.flatnonzero(hyper_mask)
        self.latent = np.flatnonzero(~hyper_mask)
        self._hyper_move_means = bool(parents & problem.mean_parameters)
        self._prior_draws = space.position(space.draw(_PRIOR_DRAWS, rng))
        self._prior_sd = np.subtract(*np.quantile(self._prior_draws, [0.84, 0.16], axis=0)) / 2
        # Finite differences must not step outside the priors' ranges.
        margin = 2 * _CURVATURE_STEP * self._prior_sd
        self._lower = space.bounds[0] + margin
        self._upper = space.bounds[1] - margin

    def find_modes(self) -> list[PosteriorMode]:
        """Optimise from several dense draws of the prior, and return the distinct modes, best first.

        Modes of negligible evidence are left out. The list is empty if every optimisation fails.
        """
        starts, log_densities = self._candidate_starts()
        modes: list[PosteriorMode] = []
        unused = np.ones(len(starts), bool)
        beyond_valley = np.ones(len(starts), bool)
        for _ in range(_STARTS):
            # The densest draws tend to share one basin, so those beyond a valley go first.
            index = np.argmax(unused * (1 + beyond_valley))
            unused[index] = False
            mode = self.maximise(starts[index], modes)
            if mode is None:
                continue
            modes.append(mode)
            waypoints = starts + _VALLEY_CHECKS[:, None, None] * (mode.position - starts)
            on_the_way = self.log_posterior(np.vstack(waypoints)).reshape(_VALLEY_CHECKS.size, -1)
            beyond_valley &= on_the_way.min(axis=0) < log_densities
        modes.sort(key=lambda mode: -mode.log_evidence)
        return [mode for mode in modes if mode.log_evidence > modes[0].log_evidence - _NEGLIGIBLE_EVIDENCE]

    def maximise(
        self,
        start: Floats,
        known: Sequence[PosteriorMode] = (),
        constraints: Sequence[ProfileConstraint] = (),
        tolerance: float = _TOLERANCE,
        floor: float = -np.inf,
    ) -> PosteriorMode | None:
        """Take Gauss-Newton steps uphill from a position until they gain little.

        Parameters
        ----------
        start
            The first position. Shape (d,).
        known
            Modes found before. The search is given up if it comes near one.
        constraints
            Coordinates to hold fixed.
        tolerance
            The gain in log density below which a step is the last.
        floor
            A log evidence below which the exact value is of no use. A search that will stay below ends early.

        Returns
        -------
        PosteriorMode or None
            The mode, or None if it is a known one or the model fails on the way.
        """
        position = self.clip(start)
        step_sizes = np.ones(self.hyper.size)
        last_move = np.zeros(self.hyper.size)
        try:
            with np.errstate(all="ignore"):
                for _ in range(_MAX_ITERATIONS):
                    mode, gain = self._step(position, constraints, step_sizes)
                    # The two kinds of column can circle a mode for ever, so one that turns back slows down.
                    move = (mode.position - position)[self.hyper]
                    step_sizes = np.where(
                        move * last_move < 0, step_sizes / _SLOWDOWN, np.minimum(_SPEEDUP * step_sizes, 1)
                    )
                    position = mode.position
                    last_move = move
                    if any(self._is_near(position, other) for other in known):
                        return None
                    if gain < tolerance or mode.log_evidence + _GAINS_TO_COME * gain < floor:
                        break
        except (np.linalg.LinAlgError, ValueError):
            return None
        return mode if np.isfinite(mode.log_evidence) else None

    def clip(self, positions: Floats) -> Floats:
        """Move positions of shape (..., d) to the nearest that lie a little within the priors' ranges."""
        return np.clip(positions, self._lower, self._upper)

    def log_posterior(self, positions: Floats) -> Floats:
        """Return the unnormalised log posterior, shape (n,), of positions of shape (n, d).

        It is -inf where a solve fails. The solves are added to `solves`.
        """
        self.solves += len(positions)
        values = self.space.values(positions)
        return self._log_density(
            self.problem.measure(self.problem.model.family.total, values), positions, values
        )

    def moments(self, positions: Floats) -> CountMoments:
        """Solve the model at positions of shape (n, d), for each scored count's log mean and information.

        The information on a log mean is the count's squared mean over its variance. It is given only for the
        first position, about which the others are differences.
        """
        self.solves += len(positions)
        problem = self.problem
        values = self.space.values(positions)
        noise = problem.noise_values(rows(values, slice(1)))
        mean, variance = problem.as_reported(problem.expected(values), noise)
        mean = np.maximum(mean.T[problem.scored].T, _TINY_MEAN)
        variance = np.maximum(variance[0, problem.scored], _TINY_MEAN)
        counts = CountMoments(np.log(mean), mean[0] ** 2 / variance)
        if not problem.studies:
            return counts
        on_scale = problem.study_terms.on_scale(values)
        information = problem.study_terms.information(on_scale)[0]
        return CountMoments(
            np.hstack([counts.log_mean, on_scale]), np.hstack([counts.information, information])
        )

    def linearise(self, position: Floats, constraints: Sequence[ProfileConstraint]) -> Linearisation:
        """Expand the model and the prior about a position of shape (d,), by finite differences.

        The precision of the result includes the penalties of the `constraints`.
        """
        latent = self.latent
        log_mean, information = self.moments(self._stencil(position, latent, _GRADIENT_STEP))
        jacobian = (log_mean[1:] - log_mean[0]) / (_GRADIENT_STEP * self._prior_sd[latent, None])
        prior = self._differentiate(self.space.log_prior, position, latent)
        precision = (jacobian * information) @ jacobian.T + np.diag(prior.curvature)
        for constraint in constraints:
            precision += np.outer(constraint.axis[latent], constraint.axis[latent]) / constraint.sd**2
        return Linearisation(log_mean[0], jacobian, information, prior.gradient, prior.curvature, precision)

    def residuals(self, linear: Linearisation) -> Floats:
        """Return two kinds of residual of each count about an expansion's log means. Shape (counts, 2).

        The first, times the information, is the score. Far from the counts, the second points the way
        better: it is on the log scale.
        """
        counts = self.problem.observed
        mean = np.exp(linear.log_mean[: counts.size])
        residuals = np.column_stack([counts / mean - 1, np.log((counts + 1) / (mean + 1))])
        if not self.problem.studies:
            return residuals
        return np.vstack([residuals, self.problem.study_terms.residuals(linear.log_mean[counts.size :])])

    def _log_density(self, of_counts: Floats, positions: Floats, values: Values) -> Floats:
        """Add the log prior and the studies to a log density `of_counts`, (n,), and give -inf on failure.

        `positions` has shape (n, d), and `values` are the same parameter sets by name.
        """
        log_density = self.space.log_prior(positions) + self.problem.log_studies(values) + of_counts
        return np.where(np.isnan(log_density), -np.inf, log_density)

    def _candidate_starts(self) -> tuple[Floats, Floats]:
        """Return the prior draws of highest posterior density, shape (n, d), and their log densities.

        Each is first given median hyperparameters, with every pooled member at its pool's centre.
        """
        starts = self._prior_draws.copy()
        starts[:, self.hyper] = np.median(starts[:, self.hyper], axis=0)
        for variable in self.space.pooled:
            starts[:, self.space.columns[variable.name]] = self.space.pool(variable, starts)[0]
        log_densities = self.log_posterior(starts)
        densest = np.argsort(-log_densities)[:_CANDIDATE_STARTS]
        return starts[densest], log_densities[densest]

    def _is_near(self, position: Floats, mode: PosteriorMode) -> bool:
        """Say whether a position of shape (d,) is about as near a mode as that mode's own draws would be."""
        offset = (position - mode.position)[self.latent]
        return bool(offset @ mode.precision @ offset < offset.size + _SAME_MODE_MARGIN)

    def _stencil(self, position: Floats, columns: Ints, *steps: float) -> Floats:
        """Return the points for finite differences about a position of shape (d,).

        The first row is the position. Then, for each of the `steps` (in prior SDs), there is a row with
        each of the `columns` moved by that step. Shape (1 + steps × columns, d).
        """
        axes = np.diag(self._prior_sd)[columns]
        return position + np.vstack([np.zeros(position.size), *(step * axes for step in steps)])

    def _differentiate(
        self, log_density: Callable[[Floats], Floats], position: Floats, columns: Ints
    ) -> Derivatives:
        """Take central differences of a batched log density at a position, along each of some columns.

        The curvature, which is the negated second derivative, is kept positive.
        """
        values = log_density(self._stencil(position, columns, _CURVATURE_STEP, -_CURVATURE_STEP))
        prior_sd = self._prior_sd[columns]
        ahead, behind = values[1:].reshape(2, -1)
        gradient = (ahead - behind) / (2 * _CURVATURE_STEP * prior_sd)
        curvature = (2 * values[0] - ahead - behind) / (_CURVATURE_STEP * prior_sd) ** 2
        return Derivatives(gradient, np.maximum(curvature, _MIN_CURVATURE / prior_sd**2))

    def _step(
        self, position: Floats, constraints: Sequence[ProfileConstraint], step_sizes: Floats
    ) -> tuple[PosteriorMode, float]:
        """Take a Gauss-Newton step in the latent columns, and then a Newton step in the hyperparameters.

        Parameters
        ----------
        position
            Where to step from. Shape (d,).
        constraints
            Coordinates to hold fixed.
        step_sizes
            The share of its Newton step that each hyperparameter takes. Shape (hyperparameters,).

        Returns
        -------
        tuple
            The new estimate of the mode, and the log density that the step gained.
        """
        linear = self.linearise(position, constraints)
        undamped = cho_factor(linear.precision)
        candidates = self._candidate_steps(position, linear, undamped, constraints)
        penalty = sum(((candidates @ c.axis - c.coordinate) / c.sd) ** 2 / 2 for c in constraints)
        self.solves += len(candidates)
        values = self.space.values(candidates)
        means = self.problem.expected(values)
        log_likelihoods = self.problem.measure_solved(self.problem.model.family.total, means, values)
        log_densities = self._log_density(log_likelihoods, candidates, values) - penalty
        best = log_densities.argmax()
        position = candidates[best]

        covariance = cho_solve(undamped, np.eye(self.latent.size))
        log_mean_variance = ((covariance @ linear.jacobian) * linear.jacobian).sum(axis=0)
        marginal = self._hyper_marginal(position, means[best].copy(), covariance, log_mean_variance)
        gradient, curvature = self._differentiate(marginal, position, self.hyper)
        longest_step = self._prior_sd[self.hyper] / 2
        moved = position.copy()
        moved[self.hyper] += step_sizes * np.clip(gradient / curvature, -longest_step, longest_step)
        moved = self.clip(moved)

        log_evidence = log_densities.max() - np.log(np.diag(undamped[0])).sum() - np.log(curvature).sum() / 2
        hyper_gain = gradient @ (moved - position)[self.hyper]
        mode = PosteriorMode(
            moved, linear.precision, log_evidence + hyper_gain / 2, curvature**-0.5, marginal
        )
        return mode, log_densities.max() - log_densities[0] + hyper_gain

    def _candidate_steps(
        self,
        position: Floats,
        linear: Linearisation,
        undamped: tuple[Floats, bool],
        constraints: Sequence[ProfileConstraint],
    ) -> Floats:
        """Return a position, and after it the ends of Gauss-Newton steps of several dampings and lengths.

        `linear` is the model's expansion at the position, and `undamped` is the Cholesky factor of its
        precision. Only latent columns move, and none that is held at an end of its range. Shape
        (candidates, d).
        """
        scores = linear.information[:, None] * self.residuals(linear)
        gradients = linear.prior_gradient[:, None] + linear.jacobian @ scores
        for constraint in constraints:
            shortfall = constraint.coordinate - position @ constraint.axis
            gradients += constraint.axis[self.latent, None] * shortfall / constraint.sd**2
        # Clipping one column would spoil the steps of those that are correlated with it (Bertsekas 1982).
        direction = cho_solve(undamped, gradients[:, 0])
        is_held = np.where(
            direction < 0, (position <= self._lower)[self.latent], (position >= self._upper)[self.latent]
        )
        by_damping = []
        for damping in _DAMPINGS:
            added = np.where(is_held, _HOLDING_DAMPING, damping) * linear.prior_curvature
            factor = cho_factor(linear.precision + np.diag(added)) if added.any() else undamped
            by_damping.append(cho_solve(factor, gradients))
        steps = np.hstack(by_damping).T
        candidates = np.tile(position, (1 + len(_STEP_LENGTHS) * len(steps), 1))
        candidates[1:, self.latent] += np.vstack([length * steps for length in _STEP_LENGTHS])
        return self.clip(candidates)

    def _hyper_marginal(
        self, position: Floats, expected: Floats, covariance: Floats, log_mean_variance: Floats
    ) -> Callable[[Floats], Floats]:
        """Return the hyperparameters' log density with the latent columns integrated out, near a position.

        Parameters
        ----------
        position
            The centre of the normal approximation. Shape (d,).
        expected
            The expected counts there, which few models' hyperparameters change. Shape (periods,).
        covariance
            The latent columns' covariance there. Shape (latent, latent).
        log_mean_variance
            The variance that this gives each scored count's log mean. Shape (counts,).
        """
        pools = [self._rotate_pool(variable, position, covariance) for variable in self.space.pooled]
        family = self.problem.model.family

        def expected_log_likelihood(counts: Floats, mean: Floats, noise: Values) -> Floats:
            """Average the log-likelihood of `counts` over log means that scatter about `mean`. Shape (n,)."""
            information = mean**2 / np.maximum(family.variance(mean, noise), _TINY_MEAN)
            return family.total(counts, mean, noise) - information @ log_mean_variance[: counts.size] / 2

        def log_density(positions: Floats) -> Floats:
            """Return the marginal log density, (n,), of positions, (n, d), that vary in hyperparameters."""
            values = self.space.values(positions)
            if self._hyper_move_means:
                self.solves += len(positions)
                means = self.problem.expected(values)
            else:
                means = np.tile(expected, (len(positions), 1))
            of_counts = self.problem.measure_solved(expected_log_likelihood, means, values)
            total = self._log_density(of_counts, positions, values)
            for pool in pools:
                centre, spread = self.space.pool(pool.variable, positions)
                precision = pool.information + spread**-2
                gradient = (centre * pool.ones - pool.members) / spread**2
                total += ((gradient - pool.prior_gradient) ** 2 / precision - np.log(precision)).sum(
                    axis=1
                ) / 2
            return total

        return log_density

    def _rotate_pool(self, variable: Variable, position: Floats, covariance: Floats) -> _RotatedPool:
        """Describe a pooled parameter at a position, along axes on which its members are independent.

        `position` has shape (d,), and `covariance` is that of all the latent columns.
        """
        columns = self.space.columns[variable.name]
        among_latent = np.searchsorted(self.latent, np.arange(self.space.size)[columns])
        variances, axes = np.linalg.eigh(covariance[np.ix_(among_latent, among_latent)])
        members = position[columns] @ axes
        ones = axes.sum(axis=0)
        centre, spread = self.space.pool(variable, position[None])
        information = np.maximum(1 / variances - spread**-2, 0)
        return _RotatedPool(variable, members, ones, information, (centre * ones - members) / spread**2)
