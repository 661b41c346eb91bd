"""The delay that a triangle of reports shows.

A count is split into the cases that stay, which only grow, and those later withdrawn. The share of the
first that is in at each age is a chain ladder's, with recent weeks weighing more. How much more, and how
far a week's own share strays, are judged by how well each past week was foretold from those before it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.surveillance.late.delay import ReportingDelay
from vivax_bayes.surveillance.late.reports import Reports, Triangle

# Of a beta variable, a + b. One of concentration c has variance share × (1 - share) / (c + 1).
CONCENTRATIONS = np.geomspace(1, 1e5, 31)
FEWEST_WEEKS, FEWEST_CASES = 4, 40
_HALF_LIVES = (2, 4, 8, 16, 32, 64)
# The cases' worth of weight that draws recent weeks to the long run, and that to the stated delay.
_TO_LONG_RUN, _TO_STATED = 10, 2
_JUDGED_AGES = 3
_PRIOR_SD = 1.5
_EDGE = 1e-6


@dataclass(frozen=True, eq=False)
class Chances:
    """A chance at each age: its `mean`, and the `weights` of `CONCENTRATIONS` for a week's own."""

    mean: Floats
    weights: Floats

    def draw(self, age: int, size: int, rng: np.random.Generator) -> Floats:
        """The chances of `size` weeks at the age with that index."""
        mean = self.mean[age]
        if mean > 1 - _EDGE:
            return np.ones(size)
        concentration = rng.choice(CONCENTRATIONS, size, p=self.weights[age])
        return np.maximum(rng.beta(mean * concentration, (1 - mean) * concentration), _EDGE)

    @property
    def spread(self) -> Floats:
        """The variance at each age, over mean × (1 - mean)."""
        return self.weights @ (1 / (CONCENTRATIONS + 1))


@dataclass(frozen=True, eq=False)
class Learnt:
    """At each age, the chance that a case which stays has `arrived`, and that one which is in `stays`.

    Unless the reports were `enough`, these are the stated delay's.
    """

    ages: Ints
    arrived: Chances
    stays: Chances
    source: str
    enough: bool = True

    @property
    def delay(self) -> ReportingDelay:
        """The net share that is in. Where withdrawals outweigh what is to come, a count is complete."""
        share = np.maximum.accumulate(np.minimum(self.arrived.mean / self.stays.mean, 1))
        return ReportingDelay(
            self.ages, share, np.sqrt(self.arrived.spread * share * (1 - share)), self.source
        )


def _is_enough(triangle: Triangle) -> bool:
    """Whether enough weeks were seen both just after they ended and a week later."""
    pairs = triangle.counts[:, 1:3][np.isfinite(triangle.counts[:, 1:3]).all(axis=1)]
    return len(pairs) >= FEWEST_WEEKS and pairs[:, 1].sum() >= FEWEST_CASES


def learn(reports: Reports, day: np.datetime64, stated: ReportingDelay) -> tuple[Triangle, Learnt]:
    """What was known on a day, and the delay that it shows."""
    triangle = reports.triangle(day, stated)
    learnt = _learn(triangle, stated, reports.source)
    if reports.snapshots and learnt.enough:
        # Counts between snapshots were placed by the stated delay, and the learnt one places them better.
        triangle = reports.triangle(day, learnt.delay)
        learnt = _learn(triangle, stated, reports.source)
    return triangle, learnt


def _learn(triangle: Triangle, stated: ReportingDelay, name: str) -> Learnt:
    """The delay in a triangle or, if that is not enough, the `stated` one at its ages."""
    ages, counts = triangle.ages, triangle.counts
    share = np.maximum(stated.share_at(ages), 1e-3)
    centre = np.clip(1 / np.maximum(stated.spread_at(ages), _EDGE) - 1, *CONCENTRATIONS[[0, -1]])
    if not _is_enough(triangle):
        weights = np.array([_normalised(log_prior(each, 0.2)) for each in centre])
        return Learnt(
            ages, Chances(share, weights), Chances(np.ones(ages.size), weights), stated.source, False
        )

    staying = np.where(np.isnan(counts), np.nan, np.fmin.accumulate(counts[:, ::-1], axis=1)[:, ::-1])
    last = np.where(np.isfinite(counts), np.arange(ages.size), 0).max(axis=1)
    ladders = [_ladder(staying, share, half_life) for half_life in _HALF_LIVES]

    def fit(ladder: Floats, age: int) -> Floats:
        return log_prior(centre[age], _PRIOR_SD) + _foretold(staying, last, ladder, age)

    best = max(
        ladders, key=lambda each: sum(special.logsumexp(fit(each, age)) for age in range(_JUDGED_AGES))
    )
    arrived = Chances(best[-1], np.array([_normalised(fit(best, age)) for age in range(ages.size)]))
    return Learnt(ages, arrived, _stays(counts, staying, last), f"the delay learnt from {name}")


def log_prior(centre: float, sd: float) -> Floats:
    """A lognormal prior on `CONCENTRATIONS`, but for a constant."""
    return -0.5 * (np.log(CONCENTRATIONS / centre) / sd) ** 2


def log_beta_binomial(
    part: Floats, whole: Floats, chance: Floats | float, scale: Floats | float = 1
) -> Floats:
    """The log-likelihood of `CONCENTRATIONS`, times `scale`, for parts of wholes; but for a constant."""
    chance, concentration = np.clip(chance, _EDGE, 1 - _EDGE), CONCENTRATIONS[:, None] * scale
    a, b = concentration * chance, concentration * (1 - chance)
    return (special.betaln(a + part, b + whole - part) - special.betaln(a, b)).sum(axis=1)


def _normalised(logs: Floats) -> Floats:
    return np.asarray(special.softmax(logs))


def _ladder(counts: Floats, stated: Floats, half_life: float) -> Floats:
    """The share at each age, as it would have been estimated in each week. Shape (weeks, ages)."""
    weeks, ages = counts.shape
    steps = np.zeros((2, weeks + ages, ages - 1))
    week, age = np.nonzero(np.isfinite(counts[:, :-1] + counts[:, 1:]))
    steps[:, week + age + 1, age] = counts[week, age], counts[week, age + 1]
    since = np.subtract.outer(np.arange(weeks), np.arange(weeks))
    before, after = steps[:, :weeks].cumsum(axis=1)
    long_run = (before + _TO_STATED * stated[:-1] / stated[1:]) / (after + _TO_STATED)
    before, after = np.tril(0.5 ** (np.abs(since) / half_life)) @ steps[:, :weeks]
    ratios = np.hstack([(before + _TO_LONG_RUN * long_run) / (after + _TO_LONG_RUN), np.ones((weeks, 1))])
    return ratios[:, ::-1].cumprod(axis=1)[:, ::-1]


def _foretold(counts: Floats, last: Ints, ladder: Floats, age: int) -> Floats:
    """How likely each week's count at an age was, given its newest and the ladder of that time."""
    weeks = np.flatnonzero(np.isfinite(counts[:, age]) & (last > age))
    # The first weeks were foretold by the stated delay, whose errors are not those of the ladder.
    weeks = weeks[2:]
    then, newest = ladder[weeks + age, age], ladder[weeks + age, last[weeks]]
    return log_beta_binomial(counts[weeks, age], counts[weeks, last[weeks]], then / newest, newest)


def _stays(counts: Floats, staying: Floats, last: Ints) -> Chances:
    mean, logs = np.ones(counts.shape[1]), np.tile(log_prior(30, _PRIOR_SD), (counts.shape[1], 1))
    for age in np.flatnonzero((staying < counts).any(axis=0)):
        followed = np.isfinite(counts[:, age]) & (last > age)
        part, whole = staying[followed, age], counts[followed, age]
        mean[age] = (part.sum() + 1) / (whole.sum() + 1)
        logs[age] += log_beta_binomial(part, whole, mean[age])
    return Chances(mean, special.softmax(logs, axis=1))
