"""Power-scaling sensitivity (Kallioinen, Paananen, Bürkner & Vehtari 2023, Stat Comput 34:57).

The prior, or the likelihood, is raised to a power near 1, and the draws are reweighted. A quantity's
sensitivity is how fast its posterior then moves, by the cumulative Jensen-Shannon distance.

Only top-level priors are scaled, as the paper advises. The distribution of the years about their typical
value is part of the model, and scaling it too would count the prior on their spread twice. A lognormal
prior is scaled as a normal one on the logarithm, which widens it and leaves its median where it was.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.convergence import r_hat_and_ess
from vivax_bayes.inference.result import Fit, flatten_draws, problem_of, sample_of
from vivax_bayes.specification.priors import Space
from vivax_bayes.transmission.simulator import Values

COUNTS = "counts decide"
PRIOR = "rests on its prior"
BOTH = "both matter"

THRESHOLD = 0.05  # the paper's: a normal posterior moves by about 0.3 SD if the power is doubled
_POWERS = (0.99, 1.01)  # the paper's, for a central difference
# Times the log density's SD over the root of the effective draws: about the 90th percentile of the
# sensitivity that a quantity shows by Monte Carlo error alone.
_NOISE_FACTOR = 0.5
# Of the sensitivity to the prior. Where the two disagree, the likelihood moves the mean just as fast as the
# prior does; so a likelihood that does much less is the weaker, even if it passes the threshold.
_COMPARABLE = 2 / 3
_NARROWED = 0.5  # of the prior's interval; a posterior's that is narrower has been informed
_NOT_NARROWED = 0.75  # of the prior's interval; a posterior's that is wider has hardly been
_NEAR_TIE = 0.7  # of the strongest prior's effect; Monte Carlo error can reorder effects as close as this


class MarginalDraws(NamedTuple):
    """One quantity, or one year's value of it.

    Attributes
    ----------
    label, name
        As ``multiplier[2019]``, and as ``multiplier``.
    posterior, prior
        Its draws, each of shape (draws,).
    """

    label: str
    name: str
    posterior: Floats
    prior: Floats


def power_scale(fit: Fit) -> pd.DataFrame:
    """Tabulate whether the counts or the priors decide each inferred and derived quantity of a fit.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter`` that varies, or each year's value of one, with its sensitivity to the
        ``prior`` and to the ``likelihood``, and the ``diagnosis``. ``width_ratio`` is the width of its 95%
        interval over the prior's, and ``moved_by`` names the prior that moves it most, if any does. ABC uses
        no likelihood, so that column is then NaN.
    """
    problem = problem_of(fit)
    sample = sample_of(fit)
    log_priors = top_level_log_priors(problem.space, sample.values)
    log_prior = np.sum(list(log_priors.values()), axis=0)
    log_likelihood = None if fit.method == "abc" else problem.log_likelihood(sample.values)
    marginals = [each for each in marginal_draws(fit) if np.ptp(each.posterior) > 0]
    by_run = np.array([each.posterior for each in marginals]).reshape(len(marginals), sample.runs, -1)
    effective_draws = np.fmin(r_hat_and_ess(by_run)[1], log_prior.size)

    rows = []
    for marginal, ess in zip(marginals, effective_draws, strict=True):
        draws = marginal.posterior
        width_ratio = _width_ratio(marginal)
        to_prior = sensitivity_to(log_prior, draws)
        prior_matters = to_prior >= _threshold(log_prior, ess)
        to_likelihood = np.nan
        counts_inform = False
        if log_likelihood is not None:
            to_likelihood = sensitivity_to(log_likelihood, draws)
            counts_inform = to_likelihood >= max(_threshold(log_likelihood, ess), _COMPARABLE * to_prior)
        if log_likelihood is None or marginal.name in problem.model.pooling:
            # More weight on the counts tells nothing new of the spread between years that are known already.
            counts_inform = counts_inform or width_ratio < _NARROWED
        rows.append(
            {
                "parameter": marginal.label,
                "prior": to_prior,
                "likelihood": to_likelihood,
                "diagnosis": diagnose(prior_matters, counts_inform, width_ratio),
                "width_ratio": width_ratio,
                "moved_by": _strongest_prior(marginal, log_priors) if prior_matters else "",
            }
        )
    return pd.DataFrame(rows)


def diagnose(prior_matters: bool, counts_inform: bool, width_ratio: float) -> str:
    """Say what decides a quantity, from its two sensitivities and its interval's width over the prior's.

    This is the paper's table, with one addition. No power changes a flat prior, so a posterior that is
    nearly as wide as its prior rests on it, even if it is not sensitive to it.
    """
    if prior_matters:
        return BOTH if counts_inform else PRIOR
    return PRIOR if width_ratio > _NOT_NARROWED else COUNTS


def sensitivity_to(log_density: Floats, draws: Floats) -> float:
    """Return how fast a quantity's posterior moves as a log density is scaled. Both have shape (draws,)."""
    from arviz_stats.base import array_stats

    lower, upper = (softmax((power - 1) * log_density)[None] for power in _POWERS)
    return float(array_stats.power_scale_sense(draws[None], lower, upper, *_POWERS))


def top_level_log_priors(space: Space, values: Values) -> dict[str, Floats]:
    """Return the log density of each prior that names no other parameter, by name, each of shape (n,)."""
    log_priors = {}
    for variable in space:
        if variable.prior.parents:
            continue
        draws = values[variable.name].reshape(-1, variable.size)
        log_density = variable.log_density(draws, {})
        if variable.prior.distribution == "lognormal":
            log_density = log_density + np.log(draws)
        log_priors[variable.name] = log_density.sum(axis=1)
    return log_priors


def marginal_draws(fit: Fit) -> Iterator[MarginalDraws]:
    """Yield each quantity of a fit whose posterior draws are all finite, labelled as in its summary."""
    priors = fit.prior
    for name, array in fit.posterior.data_vars.items():
        if name not in priors:
            continue
        posterior = flatten_draws(array.values).reshape(array.shape[0] * array.shape[1], -1)
        prior = flatten_draws(priors[name].values).reshape(-1, posterior.shape[1])
        labels = [str(name)]
        if array.ndim > 2:
            labels = [f"{name}[{label}]" for label in array[array.dims[2]].values]
        for label, posterior_draws, prior_draws in zip(labels, posterior.T, prior.T, strict=True):
            if np.isfinite(posterior_draws).all():
                yield MarginalDraws(label, str(name), posterior_draws, prior_draws[np.isfinite(prior_draws)])


def _threshold(log_density: Floats, ess: float) -> float:
    """Return the paper's threshold, raised by the Monte Carlo error of `ess` effective draws."""
    return float(np.hypot(THRESHOLD, _NOISE_FACTOR * log_density.std() / np.sqrt(ess)))


def _width_ratio(marginal: MarginalDraws) -> float:
    """Return the width of a quantity's 95% posterior interval over that of its prior, or NaN if unknown.

    A positive quantity is measured on the log scale, unless it is a share whose prior reaches past a half.
    """
    if not marginal.prior.size:
        return np.nan
    ends = np.array([np.quantile(draws, [0.025, 0.975]) for draws in (marginal.posterior, marginal.prior)])
    is_broad_share = ends[1, 1] > 0.5 and marginal.prior.max() <= 1
    if ends.min() > 0 and not is_broad_share:
        ends = np.log(ends)
    posterior_width, prior_width = ends[:, 1] - ends[:, 0]
    return float(posterior_width / prior_width) if prior_width > 0 else np.nan


def _strongest_prior(marginal: MarginalDraws, log_priors: dict[str, Floats]) -> str:
    """Name the prior whose scaling most shifts or widens a quantity. A near tie goes to its own.

    The rate of either is the covariance of the log prior with the quantity's rank, or with its distance
    from the middle rank.
    """
    ranks = marginal.posterior.argsort().argsort() / marginal.posterior.size - 0.5
    features = np.array([ranks, np.abs(ranks) - np.abs(ranks).mean()])
    effects = {name: np.linalg.norm(features @ (each - each.mean())) for name, each in log_priors.items()}
    if effects.get(marginal.name, 0) > _NEAR_TIE * max(effects.values()):
        return marginal.name
    return max(effects, key=effects.__getitem__)
