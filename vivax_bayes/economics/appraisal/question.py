"""The question that decides the value of rapid tests: how much infection comes from outside?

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
from vivax_bayes.economics.ahead.openness import outside_share
from vivax_bayes.economics.projection import Projection
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, flat, is_point, problem_of, sample_of

OUTCOMES = ("averted", "averted_percent", "net_saving", "break_even_tests")
PRIOR_FACTORS = (0.1, 1 / 3, 1.0, 3.0, 10.0)
BANDS = (0.0, 0.1, 0.25, 0.5, 1.0)
LEAST_ESS = 100
MARGIN = 0.1
_FEWEST_IN_BAND = 20
_WEAK, _STRONG = 1, 3  # in log evidence, as in `compare`


@dataclass(frozen=True)
class Support:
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
class Question:
    """An open and a closed answer. Money is at the first prices, but in `sides`, which has all.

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
        question change whether tests pay; elsewhere it changes by how much.
    cases_to_trace
        How many random cases, each traced without error to a local or an outside source, would give the
        share to within `MARGIN` with 95% confidence.
    """

    sides: pd.DataFrame
    support: Support | None
    share: dict[str, float]
    by_prior: pd.DataFrame
    by_share: pd.DataFrame
    contested_tests: tuple[float, float]
    cases_to_trace: int


def question(fits: Mapping[str, Fit], projections: Mapping[str, Projection]) -> Question:
    """Set an open fit beside a closed one.

    `fits` holds the open one and then the closed, under their names in `projections`, which are of one
    scenario and are named by their prices.
    """
    (name, fit), (other, closed) = fits.items()
    rows = [
        {"side": side, "prices": prices} | dict(found.summary.set_index("model", drop=False).loc[model])
        for prices, found in projections.items()
        for side, model in (("open", name), ("closed", other))
    ]
    draws = next(iter(projections.values())).draws
    outcomes = {key: draws.loc[draws["model"] == name, key].to_numpy() for key in OUTCOMES}
    support, shares, share = _support(fit, closed), outside_share(fit, len(outcomes["averted"])), {}
    if shares is not None:
        outcomes = {"share": shares} | outcomes
        share = interval("posterior", shares) | interval("prior", flat(fit.prior["share_outside"]).ravel())
    low, high = sorted(float(row["break_even_tests"]) for row in rows[:2])
    return Question(
        sides=pd.DataFrame(rows),
        support=support,
        share={key: float(x) for key, x in share.items()},
        by_prior=pd.DataFrame(_by_prior(fit, outcomes, support)),
        by_share=pd.DataFrame([] if shares is None or is_point(fit) else _by_share(outcomes)),
        contested_tests=(low, high),
        cases_to_trace=cases_to_trace(share.get("posterior", 0.5)),
    )


def weigh(log_bayes_factor: float, error: float) -> Support:
    """What a Bayes factor for the open model amounts to."""
    size, probability = abs(log_bayes_factor), float(softmax([log_bayes_factor, 0])[0])
    if size < _WEAK or size < 2 * error:
        return Support(log_bayes_factor, error, probability, None, "none")
    side: Literal["open", "closed"] = "open" if log_bayes_factor > 0 else "closed"
    strong = size >= _STRONG * max(error, 1)
    return Support(log_bayes_factor, error, probability, side, "strong" if strong else "weak")


def cases_to_trace(share: float) -> int:
    """The sample that gives a proportion to within `MARGIN`, were it as near a half as that allows."""
    worst = np.clip(0.5, share - MARGIN, share + MARGIN)
    return int(np.ceil(worst * (1 - worst) * (norm.ppf(0.975) / MARGIN) ** 2))


def weighted_interval(name: str, draws: Floats, weights: Floats) -> dict[str, float]:
    """As `interval`, for weighted draws."""
    known = ~np.isnan(draws)
    if not weights[known].any():
        return {name + suffix: np.nan for suffix in INTERVAL}
    ends = np.quantile(draws[known], list(INTERVAL.values()), weights=weights[known], method="inverted_cdf")
    return {name + suffix: float(end) for suffix, end in zip(INTERVAL, ends, strict=True)}


def _support(opened: Fit, closed: Fit) -> Support | None:
    one, other = problem_of(opened), problem_of(closed)
    same = np.array_equal(one.scored, other.scored) and np.array_equal(one.observed, other.observed)
    difference = opened.diagnostics.log_evidence - closed.diagnostics.log_evidence
    if not (same and opened.method == closed.method == "smc" and np.isfinite(difference)):
        return None
    return weigh(difference, float(np.hypot(opened.diagnostics.evidence_se, closed.diagnostics.evidence_se)))


def _by_prior(fit: Fit, outcomes: Mapping[str, Floats], support: Support | None) -> list[dict[str, Any]]:
    """Importance reweighting. A prior with an end would move to where there are no draws, so it has none."""
    variable = next((each for each in problem_of(fit).space if each.name == "outside"), None)
    if variable is None or variable.along or variable.prior.parents or is_point(fit):
        return []
    if (variable.lower, variable.upper) != (0, np.inf):
        return []
    size = len(outcomes["averted"])
    values = spread_draws(sample_of(fit).values, size)["outside"][:, None]
    median = float(variable.prior.median or np.median(fit.prior["outside"]))
    independent, rows = min(size, np.nan_to_num(fit.diagnostics.ess, nan=size)), []
    for factor in PRIOR_FACTORS:
        logs = (
            variable.log_density(values / factor, {}) - np.log(factor) - variable.log_density(values, {})
        )[:, 0]
        weights = softmax(logs)
        ess = independent / (size * (weights**2).sum())
        gained = logsumexp(logs) - np.log(size)
        answer = {"log_bayes_factor": support.log_bayes_factor + gained if support else np.nan}
        row = {"factor": factor, "prior_median": factor * median, "ess": ess}
        rows.append(row | _answer(answer, outcomes, weights, reliable=ess >= LEAST_ESS))
    return rows


def _by_share(outcomes: Mapping[str, Floats]) -> list[dict[str, Any]]:
    band, rows = np.searchsorted(BANDS[1:-1], outcomes["share"], side="right"), []
    for at, (low, high) in enumerate(pairwise(BANDS)):
        inside = band == at
        reliable = np.unique(outcomes["share"][inside]).size >= _FEWEST_IN_BAND
        row = {"low": low, "high": high, "probability": inside.mean()}
        rows.append(row | _answer({}, outcomes, inside.astype(float), reliable=reliable))
    return rows


def _answer(
    figures: dict[str, float], outcomes: Mapping[str, Floats], weights: Floats, reliable: bool
) -> dict[str, Any]:
    for name, draws in outcomes.items():
        figures = figures | weighted_interval(name, draws, weights)
    return {"reliable": bool(reliable)} | (figures if reliable else dict.fromkeys(figures, np.nan))
