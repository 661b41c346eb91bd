"""Estimating the reporting delay from a reporting triangle, by the chain-ladder method (see Mack 1993).

A count is split into the cases that stay, which only grow, and those later withdrawn. The share of the
first that is in at each age is estimated by a chain ladder in which recent weeks weigh more. How much more,
and how far a single week's share strays, are chosen by how well each past week was predicted from those
before it.
"""

from dataclasses import dataclass

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.surveillance.late.delay import ReportingDelay
from vivax_bayes.surveillance.late.reports import Reports, Triangle

# Of a beta variable, a + b. One of concentration c has variance share × (1 - share) / (c + 1).
CONCENTRATIONS = np.geomspace(1, 1e5, 31)
# With fewer weeks or cases than these, an estimate would be mostly noise, and the stated delay is used.
_MIN_WEEKS = 4
_MIN_CASES = 40
_HALF_LIVES = (2, 4, 8, 16, 32, 64)  # weeks; short ones follow a changing delay, long ones are less noisy
_LONG_RUN_WEIGHT = 10  # pseudo-cases that shrink recent weeks' ratios toward those of all weeks
_STATED_WEIGHT = 2  # pseudo-cases that shrink the ratios of all weeks toward the stated delay's
_SCORED_AGES = 3  # the youngest ages choose the half-life, as they are where a nowcast matters
_SKIPPED_WEEKS = 2  # the first are predicted by the stated delay, whose errors are not the chain ladder's
_PRIOR_SD = 1.5  # of a log concentration; wide, so that the reports decide
_STATED_SD = 0.2  # of a log concentration when reports are too few; narrow, so that the stated SD holds
_RETENTION_CONCENTRATION = 30  # the prior median for the share that is not withdrawn
_MIN_STATED_SHARE = 1e-3  # keeps ratios of the stated shares finite
_EPSILON = 1e-6  # keeps probabilities off 0 and 1, where a beta distribution is undefined


@dataclass(frozen=True, eq=False)
class BetaMixture:
    """How a probability varies between weeks, at each age: as a mixture of beta distributions of one mean.

    Attributes
    ----------
    mean
        The mean probability. Shape (ages,).
    weights
        The weight of the beta with each of `CONCENTRATIONS`. Shape (ages, concentrations).
    """

    mean: Floats
    weights: Floats

    def draw(self, age: int, size: int, rng: np.random.Generator) -> Floats:
        """Draw the probability for each of `size` weeks, at the age whose index is `age`. Shape (size,)."""
        mean = self.mean[age]
        if mean > 1 - _EPSILON:
            return np.ones(size)
        concentration = rng.choice(CONCENTRATIONS, size, p=self.weights[age])
        return np.maximum(rng.beta(mean * concentration, (1 - mean) * concentration), _EPSILON)

    @property
    def relative_variance(self) -> Floats:
        """The probability's variance between weeks, divided by mean × (1 - mean). Shape (ages,)."""
        return self.weights @ (1 / (CONCENTRATIONS + 1))


@dataclass(frozen=True, eq=False)
class DelayEstimate:
    """A reporting delay, as estimated from a reporting triangle.

    Attributes
    ----------
    ages
        Days since a week's last day, seven apart. Shape (ages,).
    arrived
        The probability that a case which is never withdrawn has been reported by each age.
    stays
        The probability that a case which is in at each age is never withdrawn.
    source
        Where the delay came from, in words for the user.
    enough
        Whether there were enough reports. If not, the probabilities are those of the stated delay.
    """

    ages: Ints
    arrived: BetaMixture
    stays: BetaMixture
    source: str
    enough: bool = True

    @property
    def delay(self) -> ReportingDelay:
        """The estimate as a `ReportingDelay`: the count at each age as a share of the eventual count.

        The share never falls, and is capped at 1 where withdrawals outweigh the cases still to come.
        """
        share = np.maximum.accumulate(np.minimum(self.arrived.mean / self.stays.mean, 1))
        sd = np.sqrt(self.arrived.relative_variance * share * (1 - share))
        return ReportingDelay(self.ages, share, sd, self.source)


def _is_enough(triangle: Triangle) -> bool:
    """Return whether a reporting triangle has enough to estimate a delay from.

    Four weeks, with 40 cases between them, must have been seen both just after they ended and a week later.
    """
    pairs = triangle.counts[:, 1:3][np.isfinite(triangle.counts[:, 1:3]).all(axis=1)]
    return len(pairs) >= _MIN_WEEKS and pairs[:, 1].sum() >= _MIN_CASES


def estimate_delay(
    reports: Reports, day: np.datetime64, stated: ReportingDelay
) -> tuple[Triangle, DelayEstimate]:
    """Estimate the reporting delay from the reports that were in by a day.

    Parameters
    ----------
    reports, day
        The changes to weekly counts, and the last day whose reports may be used.
    stated
        The delay assumed beforehand. It serves as the prior, and as the result if reports are too few.

    Returns
    -------
    triangle, estimate
        The reporting triangle as it was known on that day, and the delay estimated from it.
    """
    triangle = reports.triangle(day, stated)
    estimate = _estimate_from_triangle(triangle, stated, reports.source)
    if reports.snapshots and estimate.enough:
        # Counts between snapshots were placed by the stated delay, and the estimated one places them better.
        triangle = reports.triangle(day, estimate.delay)
        estimate = _estimate_from_triangle(triangle, stated, reports.source)
    return triangle, estimate


def _estimate_from_triangle(triangle: Triangle, stated: ReportingDelay, name: str) -> DelayEstimate:
    """Estimate the delay from a reporting triangle, by the chain ladder whose half-life predicts best.

    The `stated` delay is the prior, and is returned at the triangle's ages if the triangle has too few
    reports. `name` is that of the reports' file, for the estimate's description.
    """
    ages = triangle.ages
    counts = triangle.counts
    stated_share = np.maximum(stated.share_at(ages), _MIN_STATED_SHARE)
    concentration = 1 / np.maximum(stated.relative_variance_at(ages), _EPSILON) - 1
    concentration = np.clip(concentration, CONCENTRATIONS[0], CONCENTRATIONS[-1])
    if not _is_enough(triangle):
        weights = np.array([_softmax(log_concentration_prior(each, _STATED_SD)) for each in concentration])
        arrived = BetaMixture(stated_share, weights)
        return DelayEstimate(
            ages, arrived, BetaMixture(np.ones(ages.size), weights), stated.source, enough=False
        )

    # The cases that stay are the lowest count at this or any later age.
    staying = np.where(np.isnan(counts), np.nan, np.fmin.accumulate(counts[:, ::-1], axis=1)[:, ::-1])
    last_age = np.where(np.isfinite(counts), np.arange(ages.size), 0).max(axis=1)

    def log_posterior(shares: Floats, age: int) -> Floats:
        """Return the unnormalised log posterior of each of `CONCENTRATIONS`, at the age with index `age`.

        `shares` are a chain ladder's estimates, of shape (weeks, ages).
        """
        log_prior = log_concentration_prior(concentration[age], _PRIOR_SD)
        return log_prior + _predictive_log_likelihood(staying, last_age, shares, age)

    def score(shares: Floats) -> float:
        """Return the log marginal likelihood of a chain ladder's `shares`, over the youngest ages."""
        return float(sum(special.logsumexp(log_posterior(shares, age)) for age in range(_SCORED_AGES)))

    best = max((_chain_ladder(staying, stated_share, half_life) for half_life in _HALF_LIVES), key=score)
    weights = np.array([_softmax(log_posterior(best, age)) for age in range(ages.size)])
    stays = _estimate_retention(counts, staying, last_age)
    return DelayEstimate(ages, BetaMixture(best[-1], weights), stays, f"the delay learnt from {name}")


def log_concentration_prior(centre: float, sd: float) -> Floats:
    """Return the log of a lognormal prior at each point of the grid `CONCENTRATIONS`, up to a constant.

    `centre` is the prior's median, and `sd` the SD of its logarithm. Shape (concentrations,).
    """
    return -0.5 * (np.log(CONCENTRATIONS / centre) / sd) ** 2


def log_beta_binomial(
    part: Floats, whole: Floats, chance: Floats | float, scale: Floats | float = 1
) -> Floats:
    """Return the beta-binomial log-likelihood of some counts at each of `CONCENTRATIONS`, up to a constant.

    Parameters
    ----------
    part, whole
        The successes and the trials of each observation. Shape (observations,).
    chance
        The mean probability of success, for all observations or for each.
    scale
        A factor on the concentration, for all observations or for each.

    Returns
    -------
    Floats
        The sum over the observations. Shape (concentrations,).
    """
    chance = np.clip(chance, _EPSILON, 1 - _EPSILON)
    concentration = CONCENTRATIONS[:, None] * scale
    alpha = concentration * chance
    beta = concentration * (1 - chance)
    return (special.betaln(alpha + part, beta + whole - part) - special.betaln(alpha, beta)).sum(axis=1)


def _softmax(logs: Floats) -> Floats:
    """Turn unnormalised log weights into weights that sum to 1, in the same shape."""
    return np.asarray(special.softmax(logs))


def _chain_ladder(counts: Floats, stated: Floats, half_life: float) -> Floats:
    """Estimate the share of cases reported by each age, by a chain ladder that discounts old reports.

    Parameters
    ----------
    counts
        The reporting triangle of cumulative counts, NaN where unknown. Shape (weeks, ages).
    stated
        The share at each age that is assumed beforehand, to which sparse data are shrunk. Shape (ages,).
    half_life
        The weeks over which a report's weight halves.

    Returns
    -------
    Floats
        Row t is the estimate that could have been made in week t, from reports until then. The share at the
        last age is 1. Shape (weeks, ages).
    """
    weeks, ages = counts.shape
    # Each pair of counts at one age and the next, filed under the week in which the second became known.
    pairs = np.zeros((2, weeks + ages, ages - 1))
    week, age = np.nonzero(np.isfinite(counts[:, :-1] + counts[:, 1:]))
    pairs[0, week + age + 1, age] = counts[week, age]
    pairs[1, week + age + 1, age] = counts[week, age + 1]
    totals = pairs[:, :weeks].cumsum(axis=1)
    long_run = (totals[0] + _STATED_WEIGHT * stated[:-1] / stated[1:]) / (totals[1] + _STATED_WEIGHT)
    weeks_since = np.subtract.outer(np.arange(weeks), np.arange(weeks))
    discounted = np.tril(0.5 ** (np.abs(weeks_since) / half_life)) @ pairs[:, :weeks]
    ratios = (discounted[0] + _LONG_RUN_WEIGHT * long_run) / (discounted[1] + _LONG_RUN_WEIGHT)
    ratios = np.hstack([ratios, np.ones((weeks, 1))])
    return ratios[:, ::-1].cumprod(axis=1)[:, ::-1]


def _predictive_log_likelihood(counts: Floats, last_age: Ints, shares: Floats, age: int) -> Floats:
    """Score how well a chain ladder predicted, at the time, the part of each week that was in by one age.

    Parameters
    ----------
    counts
        The reporting triangle of cumulative counts. Shape (weeks, ages).
    last_age
        The index of each week's latest known age. Shape (weeks,).
    shares
        The share in by each age, as the chain ladder estimated it in each week. Shape (weeks, ages).
    age
        The index of the age to score.

    Returns
    -------
    Floats
        The beta-binomial log-likelihood of the counts at that age, out of the latest counts, at each of
        `CONCENTRATIONS`. Shape (concentrations,).
    """
    weeks = np.flatnonzero(np.isfinite(counts[:, age]) & (last_age > age))[_SKIPPED_WEEKS:]
    share_then = shares[weeks + age, age]
    share_latest = shares[weeks + age, last_age[weeks]]
    latest = counts[weeks, last_age[weeks]]
    return log_beta_binomial(counts[weeks, age], latest, share_then / share_latest, share_latest)


def _estimate_retention(counts: Floats, staying: Floats, last_age: Ints) -> BetaMixture:
    """Estimate, at each age, the probability that a case which has been reported is never withdrawn.

    Parameters
    ----------
    counts, staying
        The reporting triangle, and the part of each count that was not later withdrawn. Shape (weeks, ages).
    last_age
        The index of each week's latest known age. Shape (weeks,).

    Returns
    -------
    BetaMixture
        The probability, which is 1 at ages with no withdrawal, and how it varies between weeks.
    """
    ages = counts.shape[1]
    mean = np.ones(ages)
    log_weights = np.tile(log_concentration_prior(_RETENTION_CONCENTRATION, _PRIOR_SD), (ages, 1))
    for age in np.flatnonzero((staying < counts).any(axis=0)):
        seen_later = np.isfinite(counts[:, age]) & (last_age > age)
        retained = staying[seen_later, age]
        reported = counts[seen_later, age]
        mean[age] = (retained.sum() + 1) / (reported.sum() + 1)
        log_weights[age] += log_beta_binomial(retained, reported, mean[age])
    return BetaMixture(mean, special.softmax(log_weights, axis=1))
