"""How the value of rapid tests depends on the share of infection that comes from outside.

Tests shorten local chains of transmission, and do nothing to infection from outside. An open and a
closed fit are therefore set side by side, and never averaged.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from itertools import pairwise
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import logsumexp, softmax
from scipy.stats import norm

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.accounts import INTERVAL, interval
from vivax_bayes.economics.ahead.outside_infection import outside_share
from vivax_bayes.economics.projection import Projection
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, flatten_draws, is_point_estimate, problem_of, sample_of
from vivax_bayes.specification.studies.file import results_of

OUTCOMES = ("averted", "averted_percent", "net_saving", "break_even_tests")
PRIOR_FACTORS = (0.1, 1 / 3, 1.0, 3.0, 10.0)  # multiples of the prior's scale for outside infections
BANDS = (0.0, 0.1, 0.25, 0.5, 1.0)  # edges, in the share of infections from outside
MIN_ESS = 100  # effective draws; with fewer, the ends of a 95% interval rest on one or two
SHARE_MARGIN = 0.1  # half the width of the 95% interval that a tracing study would aim for
_MIN_DRAWS_IN_BAND = 20  # distinct draws; fewer would show more bands, with noisier medians
_WEAK = 1  # log Bayes factor from which a lead counts, as in `compare`
_STRONG = 3  # log Bayes factor from which it is strong, as in `compare`


@dataclass(frozen=True)
class ModelSupport:
    """What the counts say of an open model against a closed one.

    Attributes
    ----------
    log_bayes_factor, error
        Above 0 favours the open one; and its Monte Carlo standard error.
    probability
        That of the open one, from even odds.
    favours, strength
        As in `compare`: a lead counts from 1 and two errors, and is ``"strong"`` from 3 of each.
    """

    log_bayes_factor: float
    error: float
    probability: float
    favours: Literal["open", "closed"] | None
    strength: Literal["none", "weak", "strong"]


@dataclass(frozen=True, eq=False)
class OutsideInfectionAnalysis:
    """The value of rapid tests by a fit with infection from outside (open), and by one without (closed).

    Money is at the first cost table's prices, except in `sides`, which has every table's.

    Attributes
    ----------
    sides
        `Projection.summary`'s row for each ``side``, ``"open"`` then ``"closed"``, at each of the ``prices``.
    support
        None unless both fits have an evidence, for the same counts.
    share
        The open fit's ``posterior`` and ``prior`` share of infections from outside, each with ``_lower``
        and ``_upper``. It is empty if the simulator does not report that.
    by_prior
        The open answer had the prior on outside infections been ``factor`` times as high, with a median
        of ``prior_median`` a year: the ``share``, the `OUTCOMES` and the ``log_bayes_factor``. Draws are
        reweighted, which leaves ``ess`` effective ones; a row with too few is not ``reliable``, and is NaN.
    by_share
        The open answer among the draws whose share is from ``low`` to ``high``, and their ``probability``.
        A band with too few draws is not ``reliable``, and is NaN.
    contested_tests
        The median break-even tests a case of the two sides, the lower first. Only between them does the
        outside share change whether tests pay; elsewhere it changes by how much.
    cases_to_trace
        How many random cases, each traced without error to a local or an outside source, would give the
        share to within `SHARE_MARGIN` with 95% confidence.
    """

    sides: pd.DataFrame
    support: ModelSupport | None
    share: dict[str, float]
    by_prior: pd.DataFrame
    by_share: pd.DataFrame
    contested_tests: tuple[float, float]
    cases_to_trace: int


def analyse_outside_infection(
    fits: Mapping[str, Fit], projections: Mapping[str, Projection]
) -> OutsideInfectionAnalysis:
    """Compare the value of rapid tests by a fit with infection from outside and by one without.

    Parameters
    ----------
    fits
        Two fits, the open one and then the closed, under their names in the projections.
    projections
        Projections of one scenario by both fits, under the names of their cost tables.
    """
    open_name, closed_name = fits
    open_fit = fits[open_name]
    rows = []
    for prices, projection in projections.items():
        summary = projection.summary.set_index("model", drop=False)
        for side, model in (("open", open_name), ("closed", closed_name)):
            rows.append({"side": side, "prices": prices} | dict(summary.loc[model]))

    draws = next(iter(projections.values())).draws
    outcomes = {key: draws.loc[draws["model"] == open_name, key].to_numpy() for key in OUTCOMES}
    support = _model_support(open_fit, fits[closed_name])
    shares = outside_share(open_fit, len(outcomes["averted"]))
    share = {}
    by_share = []
    if shares is not None:
        outcomes = {"share": shares} | outcomes
        share = interval("posterior", shares)
        share |= interval("prior", flatten_draws(open_fit.prior["share_outside"]).ravel())
        if not is_point_estimate(open_fit):
            by_share = _by_share(outcomes)
    low, high = sorted(float(row["break_even_tests"]) for row in rows[:2])
    return OutsideInfectionAnalysis(
        sides=pd.DataFrame(rows),
        support=support,
        share={key: float(value) for key, value in share.items()},
        by_prior=pd.DataFrame(_by_prior(open_fit, outcomes, support)),
        by_share=pd.DataFrame(by_share),
        contested_tests=(low, high),
        cases_to_trace=cases_to_trace(share.get("posterior", 0.5)),
    )


def interpret_bayes_factor(log_bayes_factor: float, error: float) -> ModelSupport:
    """Say which model a Bayes factor favours, how strongly, and with what probability from even odds.

    Parameters
    ----------
    log_bayes_factor
        The log evidence of the model with infection from outside (open), less that of the one without
        (closed).
    error
        Its Monte Carlo standard error.
    """
    size = abs(log_bayes_factor)
    probability = float(softmax([log_bayes_factor, 0])[0])
    if size < _WEAK or size < 2 * error:
        return ModelSupport(log_bayes_factor, error, probability, None, "none")
    side: Literal["open", "closed"] = "open" if log_bayes_factor > 0 else "closed"
    strong = size >= _STRONG * max(error, 1)
    return ModelSupport(log_bayes_factor, error, probability, side, "strong" if strong else "weak")


def cases_to_trace(share: float) -> int:
    """Return how many cases must be traced to estimate the share infected from outside to `SHARE_MARGIN`.

    This is the binomial sample size for 95% confidence. To be safe, the true share is taken to be as near a
    half as the margin around the expected `share` allows.
    """
    worst = np.clip(0.5, share - SHARE_MARGIN, share + SHARE_MARGIN)
    return int(np.ceil(worst * (1 - worst) * (norm.ppf(0.975) / SHARE_MARGIN) ** 2))


def weighted_interval(name: str, draws: Floats, weights: Floats) -> dict[str, float]:
    """Summarise weighted draws by their median and 95% interval, as named columns.

    Parameters
    ----------
    name
        The name of the quantity.
    draws, weights
        Each of shape (draws,). Draws that are NaN are skipped.

    Returns
    -------
    dict
        `name`, ``name_lower`` and ``name_upper``. They are NaN if no draw that is known has any weight.
    """
    known = ~np.isnan(draws)
    if not weights[known].any():
        return {name + suffix: np.nan for suffix in INTERVAL}
    ends = np.quantile(draws[known], list(INTERVAL.values()), weights=weights[known], method="inverted_cdf")
    return {name + suffix: float(end) for suffix, end in zip(INTERVAL, ends, strict=True)}


def _model_support(open_fit: Fit, closed: Fit) -> ModelSupport | None:
    """Compare a fit with infection from outside and one without by their Bayes factor.

    None is returned unless both were fitted by SMC to the same counts and studies, with a finite evidence.
    """
    open_problem = problem_of(open_fit)
    closed_problem = problem_of(closed)
    same_periods = np.array_equal(open_problem.scored, closed_problem.scored)
    same_counts = same_periods and np.array_equal(open_problem.observed, closed_problem.observed)
    if results_of(open_fit.studies) != results_of(closed.studies):
        return None
    difference = open_fit.diagnostics.log_evidence - closed.diagnostics.log_evidence
    if not (same_counts and open_fit.method == closed.method == "smc" and np.isfinite(difference)):
        return None
    error = float(np.hypot(open_fit.diagnostics.evidence_se, closed.diagnostics.evidence_se))
    return interpret_bayes_factor(difference, error)


def _by_prior(fit: Fit, outcomes: Mapping[str, Floats], support: ModelSupport | None) -> list[dict[str, Any]]:
    """Find the outcomes had the prior on outside infections been scaled, by importance reweighting.

    Parameters
    ----------
    fit
        A fit with the parameter ``outside``.
    outcomes
        Projected quantities by name, each of shape (draws,).
    support
        The Bayes factor against the closed fit under the actual prior, if there is one.

    Returns
    -------
    list
        A row for each of `PRIOR_FACTORS`, with the effective sample size, the log Bayes factor and each
        outcome's interval. It is empty for a single best fit, and unless ``outside`` is one number with a
        prior of its own on all positive values: a bounded prior would move to where there are no draws.
    """
    variable = next((each for each in problem_of(fit).space if each.name == "outside"), None)
    if variable is None or variable.along or variable.prior.parents or is_point_estimate(fit):
        return []
    if (variable.lower, variable.upper) != (0, np.inf):
        return []
    size = len(outcomes["averted"])
    values = evenly_spaced_draws(sample_of(fit).values, size)["outside"][:, None]
    median = float(variable.prior.median or np.median(fit.prior["outside"]))
    independent_draws = min(size, np.nan_to_num(fit.diagnostics.ess, nan=size))
    rows = []
    for factor in PRIOR_FACTORS:
        scaled_log_prior = variable.log_density(values / factor, {}) - np.log(factor)
        log_weights = (scaled_log_prior - variable.log_density(values, {}))[:, 0]
        weights = softmax(log_weights)
        ess = independent_draws / (size * (weights**2).sum())
        log_evidence_ratio = logsumexp(log_weights) - np.log(size)
        figures = {"log_bayes_factor": support.log_bayes_factor + log_evidence_ratio if support else np.nan}
        row = {"factor": factor, "prior_median": factor * median, "ess": ess}
        rows.append(row | _weighted_summary(figures, outcomes, weights, reliable=ess >= MIN_ESS))
    return rows


def _by_share(outcomes: Mapping[str, Floats]) -> list[dict[str, Any]]:
    """Summarise the outcomes among the draws in each band of the share infected from outside.

    Parameters
    ----------
    outcomes
        Quantities by name, each of shape (draws,). ``share`` decides each draw's band.

    Returns
    -------
    list
        A row for each of `BANDS`: its ``low`` and ``high`` edges, its ``probability``, whether it has enough
        draws to be ``reliable``, and each outcome's median and interval.
    """
    band_of_draw = np.searchsorted(BANDS[1:-1], outcomes["share"], side="right")
    rows = []
    for band, (low, high) in enumerate(pairwise(BANDS)):
        inside = band_of_draw == band
        reliable = np.unique(outcomes["share"][inside]).size >= _MIN_DRAWS_IN_BAND
        row = {"low": low, "high": high, "probability": inside.mean()}
        rows.append(row | _weighted_summary({}, outcomes, inside.astype(float), reliable=reliable))
    return rows


def _weighted_summary(
    figures: dict[str, float], outcomes: Mapping[str, Floats], weights: Floats, reliable: bool
) -> dict[str, Any]:
    """Return a table row: ``reliable``, some given figures, and each outcome's weighted median and interval.

    Parameters
    ----------
    figures
        Numbers by name, to put in the row as they are.
    outcomes, weights
        Quantities by name, and the weights of their draws. Each has shape (draws,).
    reliable
        If false, every number in the row is NaN.
    """
    for name, draws in outcomes.items():
        figures = figures | weighted_interval(name, draws, weights)
    return {"reliable": bool(reliable)} | (figures if reliable else dict.fromkeys(figures, np.nan))
