"""Gauss-Newton fits, which show a sampler where to look.

One batch of solves gives the whole Jacobian, and another tries many steps at once. A pool's spread has
no useful joint mode with its members, as the density is greatest where all are alike. So the spreads
and the dispersion, the *head* of a position, climb the density that is left once the other columns, its
*body*, are integrated out under the normal approximation.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
from scipy.linalg import cho_factor, cho_solve

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.specification.problem import Problem

_CANDIDATES, _PROMISING, _STARTS = 512, 64, 6
_WAYPOINTS = np.array([0.25, 0.5, 0.75])
_MOST_ITERATIONS = 80
_SETTLED = 0.02  # in log density
_NEGLIGIBLE = 12.0  # in log evidence
_NUDGE, _WIDE_NUDGE = 1e-5, 1e-2  # in prior SDs, for slopes and for curvatures
_LENGTHS, _DAMPINGS = (0.03, 0.15, 0.5, 1.0, 2.0), (0.0, 3.0, 100.0)


@dataclass(frozen=True, eq=False)
class Peak:
    """A mode, with the precision of its body and its rough log evidence.

    `head_density` takes positions that differ from it in their heads alone.
    """

    position: Floats
    precision: Floats
    log_evidence: float
    head_sd: Floats
    head_density: Callable[[Floats], Floats]


@dataclass(frozen=True, eq=False)
class Pin:
    """A narrow normal density that holds ``position @ axis`` at a `reading`."""

    axis: Floats
    reading: float
    width: float


class Linearised(NamedTuple):
    """Each count's log mean, slopes and information; the log prior's slope and curvature; the precision."""

    log_mean: Floats
    jacobian: Floats
    weight: Floats
    slope: Floats
    curvature: Floats
    precision: Floats


class Climber:
    """Finds the modes of a problem's posterior. `solves` counts its work."""

    def __init__(self, problem: Problem, rng: np.random.Generator) -> None:
        self.problem, self.space, self.rng, self.solves = problem, problem.space, rng, 0
        space = self.space
        parents = {parent for variable in space.pooled for parent in variable.prior.parents}
        in_head = [v.name in parents or v.name not in problem.simulator.parameters for v in space]
        mask = np.repeat(in_head, [variable.size for variable in space])
        self.head, self.body = np.flatnonzero(mask), np.flatnonzero(~mask)
        self._draws = space.position(space.draw(_CANDIDATES, rng))
        self._scale = np.subtract(*np.quantile(self._draws, [0.84, 0.16], axis=0)) / 2
        margin = 2 * _WIDE_NUDGE * self._scale
        self._lowest, self._highest = space.bounds + np.array([margin, -margin])

    def peaks(self) -> list[Peak]:
        """The distinct modes that matter, best first, from the most promising draws of the prior."""
        starts = self._draws.copy()
        starts[:, self.head] = np.median(starts[:, self.head], axis=0)
        for variable in self.space.pooled:
            starts[:, self.space.columns[variable.name]] = self.space.pool(variable, starts)[0]
        heights = self.height(starts)
        highest = np.argsort(-heights)[:_PROMISING]
        starts, heights = starts[highest], heights[highest]
        found: list[Peak] = []
        untried, apart = np.ones((2, len(starts)), bool)
        for _ in range(_STARTS):
            # The highest draws tend to share one basin, so those beyond a valley go first.
            at = np.argmax(untried * (1 + apart))
            untried[at] = False
            if peak := self.climb(starts[at], found):
                found.append(peak)
                on_the_way = starts + _WAYPOINTS[:, None, None] * (peak.position - starts)
                apart &= self.height(np.vstack(on_the_way)).reshape(_WAYPOINTS.size, -1).min(axis=0) < heights
        found.sort(key=lambda peak: -peak.log_evidence)
        return [peak for peak in found if peak.log_evidence > found[0].log_evidence - _NEGLIGIBLE]

    def climb(
        self, start: Floats, known: Sequence[Peak] = (), pins: Sequence[Pin] = (), settled: float = _SETTLED
    ) -> Peak | None:
        """The mode above a position; or None if that is a `known` one, or the model fails on the way."""
        position = self.inside(start)
        pace, last = np.ones(self.head.size), np.zeros(self.head.size)
        try:
            with np.errstate(all="ignore"):
                for _ in range(_MOST_ITERATIONS):
                    peak, gain = self._step(position, pins, pace)
                    # Head and body can circle a mode for ever, so a head that turns back slows down.
                    move = (peak.position - position)[self.head]
                    pace = np.where(move * last < 0, pace / 3, np.minimum(1.3 * pace, 1))
                    position, last = peak.position, move
                    if any(self._on_the_slopes(position, other) for other in known):
                        return None
                    if gain < settled:
                        break
        except (np.linalg.LinAlgError, ValueError):
            return None
        return peak if np.isfinite(peak.log_evidence) else None

    def inside(self, positions: Floats) -> Floats:
        """The nearest positions that lie a little within the priors' ranges."""
        return np.clip(positions, self._lowest, self._highest)

    def _on_the_slopes(self, position: Floats, peak: Peak) -> bool:
        away = (position - peak.position)[self.body]
        return bool(away @ peak.precision @ away < away.size + 4)

    def height(self, positions: Floats) -> Floats:
        """The log density of the posterior, but for a constant."""
        self.solves += len(positions)
        height = self.space.log_prior(positions) + self.problem.log_likelihood(self.space.values(positions))
        return np.nan_to_num(height, nan=-np.inf, neginf=-np.inf)

    def moments(self, positions: Floats) -> tuple[Floats, Floats]:
        """The logarithm of each scored count's mean, and the information that the count has on it."""
        self.solves += len(positions)
        problem, values = self.problem, self.space.values(positions)
        moments = problem.as_reported(problem.simulator.expected(values), problem.noise_values(values))
        mean, variance = (np.maximum(each[:, problem.scored], 1e-100) for each in moments)
        return np.log(mean), mean**2 / variance

    def linearised(self, position: Floats, pins: Sequence[Pin]) -> Linearised:
        """The model and the prior to first and second order, along the body."""
        log_mean, weight = self.moments(self._around(position, self.body, _NUDGE))
        jacobian = (log_mean[1:] - log_mean[0]) / (_NUDGE * self._scale[self.body, None])
        slope, curvature = self._derivatives(self.space.log_prior, position, self.body)
        precision = (jacobian * weight[0]) @ jacobian.T + np.diag(curvature)
        for pin in pins:
            precision += np.outer(pin.axis[self.body], pin.axis[self.body]) / pin.width**2
        return Linearised(log_mean[0], jacobian, weight[0], slope, curvature, precision)

    def _around(self, position: Floats, columns: Ints, *nudges: float) -> Floats:
        """A position, and then each of some columns moved by each nudge."""
        axes = np.diag(self._scale)[columns]
        return position + np.vstack([np.zeros(position.size), *(nudge * axes for nudge in nudges)])

    def _derivatives(
        self, density: Callable[[Floats], Floats], position: Floats, columns: Ints
    ) -> tuple[Floats, Floats]:
        """A log density's slope and curvature along some columns, the curvature kept positive."""
        heights, scale = (
            density(self._around(position, columns, _WIDE_NUDGE, -_WIDE_NUDGE)),
            self._scale[columns],
        )
        ahead, behind = heights[1:].reshape(2, -1)
        curvature = (2 * heights[0] - ahead - behind) / (_WIDE_NUDGE * scale) ** 2
        return (ahead - behind) / (2 * _WIDE_NUDGE * scale), np.maximum(curvature, 0.1 / scale**2)

    def _step(self, position: Floats, pins: Sequence[Pin], pace: Floats) -> tuple[Peak, float]:
        """Move the body and then the head, and say how much was gained."""
        body, counts = self.body, self.problem.observed
        log_mean, jacobian, weight, slope, curvature, precision = self.linearised(position, pins)
        weighted, mean = jacobian * weight, np.exp(log_mean)
        # Far from the counts, residuals on the log scale point the way better than the score does.
        pulls = slope[:, None] + weighted @ np.column_stack(
            [counts / mean - 1, np.log((counts + 1) / (mean + 1))]
        )
        for pin in pins:
            pulls += pin.axis[body, None] * (pin.reading - position @ pin.axis) / pin.width**2
        roots = [cho_factor(precision + np.diag(damping * curvature)) for damping in _DAMPINGS]
        steps = np.hstack([cho_solve(root, pulls) for root in roots]).T
        tried = np.tile(position, (1 + len(_LENGTHS) * len(steps), 1))
        tried[1:, body] += np.vstack([length * steps for length in _LENGTHS])
        tried = self.inside(tried)
        heights = self.height(tried) - sum(
            ((tried @ pin.axis - pin.reading) / pin.width) ** 2 / 2 for pin in pins
        )
        position = tried[heights.argmax()]

        covariance = cho_solve(roots[0], np.eye(body.size))
        doubt = ((covariance @ jacobian) * jacobian).sum(axis=0)
        marginal = self._marginal(position, covariance, doubt)
        slope, curvature = self._derivatives(marginal, position, self.head)
        reach = self._scale[self.head] / 2
        step, moved = pace * np.clip(slope / curvature, -reach, reach), position.copy()
        moved[self.head] += step
        moved = self.inside(moved)
        log_evidence = heights.max() - np.log(np.diag(roots[0][0])).sum() - np.log(curvature).sum() / 2
        climbed = slope @ (moved - position)[self.head]
        return Peak(
            moved, precision, log_evidence + climbed / 2, curvature**-0.5, marginal
        ), heights.max() - heights[0] + climbed

    def _marginal(self, position: Floats, covariance: Floats, doubt: Floats) -> Callable[[Floats], Floats]:
        """The head's log density near a position; `doubt` is the variance of each log mean there."""
        space, pools = self.space, []
        for variable in space.pooled:
            columns = space.columns[variable.name]
            own = np.searchsorted(self.body, np.arange(space.size)[columns])
            variances, axes = np.linalg.eigh(covariance[np.ix_(own, own)])
            members, ones = position[columns] @ axes, axes.sum(axis=0)
            centre, spread = space.pool(variable, position[None])
            usual_pull = (centre * ones - members) / spread**2
            pools.append((variable, members, ones, np.maximum(1 / variances - spread**-2, 0), usual_pull))

        def density(heads: Floats) -> Floats:
            total = self.height(heads) - self.moments(heads)[1] @ doubt / 2
            for variable, members, ones, information, usual_pull in pools:
                centre, spread = space.pool(variable, heads)
                firmness = information + spread**-2
                pull = (centre * ones - members) / spread**2
                total += ((pull - usual_pull) ** 2 / firmness - np.log(firmness)).sum(axis=1) / 2
            return total

        return density
