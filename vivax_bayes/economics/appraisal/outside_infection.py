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
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.economics.accounts import interval
from vivax_bayes.economics.ahead.outside_infection import outside_share
from vivax_bayes.economics.projection import Projection
from vivax_bayes.inference.result import Fit, flatten_draws, is_point_estimate, problem_of
from vivax_bayes.specification.studies.file import results_of

OUTCOMES = ("averted", "averted_percent", "net_saving", "break_even_tests")
BANDS = (0.0, 0.1, 0.25, 0.5, 1.0)  # edges, in the share of infections from outside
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
    by_share
        The open answer among the draws whose share is from ``low`` to ``high``, and their ``probability``.
        A band with too few draws is not ``reliable``, and is NaN.
    contested_tests
        The median break-even tests per case of the two sides, the lower first. Only between them does the
        outside share change whether tests pay; elsewhere it changes by how much.
    """

    sides: pd.DataFrame
    support: ModelSupport | None
    share: dict[str, float]
    by_share: pd.DataFrame
    contested_tests: tuple[float, float]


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
        by_share=pd.DataFrame(by_share),
        contested_tests=(low, high),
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
        row = {"low": low, "high": high, "probability": inside.mean(), "reliable": reliable}
        for name, draws in outcomes.items():
            summary = interval(name, draws[inside] if reliable else np.array([np.nan]))
            row |= {column: float(value) for column, value in summary.items()}
        rows.append(row)
    return rows
