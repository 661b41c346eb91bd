"""Cases averted, the break-even tests and the chance of elimination, under each of some other priors.

Every draw is projected once, and the variants differ only in their weights. The scenario is the paper's,
over ten years and at the hospital's prices, as in a report.
"""

from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.assessment.priors.importance import concatenate, effective_size
from vivax_bayes.assessment.priors.posteriors import VariantDraws, VariantPosterior
from vivax_bayes.economics.accounts import INTERVAL
from vivax_bayes.economics.ahead.futures import Futures
from vivax_bayes.economics.ahead.scenario_runs import check_scenario
from vivax_bayes.economics.appraisal.overall import future_for
from vivax_bayes.economics.settings import Costs, Plan, Scenario
from vivax_bayes.inference.result import Fit
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.transmission.simulator import Goal, Values, batch_size, rows

ANSWERS = ("averted_percent", "averted", "break_even_tests", "break_even_tests_per_year")  # of `Accounts`
_ELIMINATION_FUTURES = 1200  # shared by all variants; each chance then has a Monte Carlo error of some 2%


def tabulate_answers(
    fit: Fit, draws: VariantDraws, plan: Plan, costs: Costs, by: int | None, seed: int
) -> list[dict[str, Any]]:
    """Give a row of answers for each variant. One that failed has NaN for every figure.

    Parameters
    ----------
    fit, draws
        The fit, and the weighted draws that give its posterior under each variant.
    plan, costs
        The horizon and the share already tested, and the prices.
    by
        The target year of elimination, or None to give no chance of it.
    seed
        The seed of the futures. The fit's own are those of `project` with this seed.
    """
    batches = [draws.fitted] if draws.added is None else [draws.fitted, draws.added]
    outcomes = concatenate([_project(fit, values, plan, costs, seed) for values in batches])
    table = []
    for posterior in draws.posteriors:
        row = describe_variant(posterior)
        for name in ANSWERS:
            row |= weighted_quantiles(name, outcomes[name], posterior.weights, INTERVAL)
        if posterior.method != "failed":
            row["ess"] = effective_size(posterior.weights, draws.worth)
            row["averted_percent_mcse"] = _median_mcse(
                outcomes["averted_percent"], posterior.weights, row["ess"]
            )
        table.append(row)
    if by is not None:
        chances = _chances_of_elimination(fit, concatenate(batches), draws, plan.already_tested, by, seed)
        table = [row | chance for row, chance in zip(table, chances, strict=True)]
    return table


def describe_variant(posterior: VariantPosterior) -> dict[str, Any]:
    """Begin a variant's row with what it is and how its posterior was found. Every figure is NaN."""
    variant = posterior.variant
    figures = [name + suffix for name in ANSWERS for suffix in INTERVAL]
    figures += ["elimination", "averted_percent_mcse", "elimination_mcse", "ess"]
    return {
        "variant": variant.label,
        "kind": variant.kind,
        "value": variant.value,
        "method": posterior.method,
        **dict.fromkeys(figures, np.nan),
        "pareto_k": posterior.pareto_k,
        "reason": posterior.reason,
    }


def weighted_quantiles(
    name: str, draws: Floats, weights: Floats, levels: dict[str, float]
) -> dict[str, float]:
    """Give quantiles of weighted draws as named columns. Each is one of the draws, so infinities do no harm.

    Parameters
    ----------
    name
        The name of the quantity.
    draws, weights
        Each of shape (draws,). Draws that are NaN are skipped; if no other has weight, every quantile is NaN.
    levels
        The level of each quantile, by the suffix that it adds to `name`.
    """
    known = ~np.isnan(draws) & (weights > 0)
    if not known.any():
        return {name + suffix: np.nan for suffix in levels}
    # Equal weights become ones, whose sums are exact, so that they give the unweighted quantiles.
    relative = weights[known] / weights[known].max()
    ends = np.quantile(draws[known], list(levels.values()), weights=relative, method="inverted_cdf")
    return {name + suffix: float(end) for suffix, end in zip(levels, ends, strict=True)}


def _median_mcse(draws: Floats, weights: Floats, ess: float) -> float:
    """Return the Monte Carlo standard error of a weighted median, from `ess` effective draws.

    It is half the distance between the quantiles one binomial standard error either side of the median.
    """
    error = min(0.5 / np.sqrt(ess), 0.5)
    ends = weighted_quantiles("", draws, weights, {"low": 0.5 - error, "high": 0.5 + error})
    return (ends["high"] - ends["low"]) / 2


def _project(fit: Fit, values: Values, plan: Plan, costs: Costs, seed: int) -> dict[str, Floats]:
    """Project n parameter sets with and without rapid tests, and give each of `ANSWERS`, of shape (n,)."""
    futures = Futures(fit, plan.horizon, batch_size(values), seed, future=future_for(fit), values=values)
    check_scenario(Scenario(), futures, fit.model.name)
    accounts = futures.accounts(Scenario(), costs, plan.already_tested)
    if not np.isfinite(accounts.net_saving).all():
        raise InputError(f"{fit.model.name} cannot be solved {plan.horizon} years ahead.")
    return {name: getattr(accounts, name)[:, -1] for name in ANSWERS}


def _chances_of_elimination(
    fit: Fit, values: Values, draws: VariantDraws, already_tested: float, by: int, seed: int
) -> list[dict[str, float]]:
    """Give each variant's chance of no local case in the year `by`, with tests and nothing from outside.

    Whole cases are slow to follow, so only some of the draws' `values` are. They are chosen systematically,
    each in proportion to the greatest weight that any variant gives it, and weighted back.

    Returns
    -------
    list of dict
        For each variant, ``elimination`` and ``elimination_mcse``. It is empty for one that failed.
    """
    weights = np.array([posterior.weights for posterior in draws.posteriors])
    chance_of_choice = weights.max(axis=0) / weights.max(axis=0).sum()
    rng = stream(seed, Purpose.DECISION)
    levels = (rng.random() + np.arange(_ELIMINATION_FUTURES)) / _ELIMINATION_FUTURES
    cumulative = chance_of_choice.cumsum()
    chosen = np.searchsorted(cumulative, levels * cumulative[-1], "right")

    first = int(fit.cases.periods.years[-1]) + 1
    futures = Futures(
        fit, by - first + 1, chosen.size, seed, future=future_for(fit), values=rows(values, chosen)
    )
    scenario = Scenario(outside=0.0) if "outside" in futures.simulator.levers else Scenario()
    change = futures.change(scenario.start_year, **futures.levers(scenario, already_tested))
    chains = futures.simulator.chains(futures.values, change, Goal(by, first, first, needs_cuts=False), rng)
    # A future that grew too fast to follow is NaN, and so is not counted as clear.
    is_clear = chains.cases[:, by - first] == 0

    chances: list[dict[str, float]] = []
    for variant_weights in weights:
        kept = variant_weights[chosen] / chance_of_choice[chosen]
        if not kept.any():
            chances.append({})
            continue
        chance = float(np.average(is_clear, weights=kept))
        # The error of the futures that were followed, and then that of the draws they were chosen from.
        inverse_size = 1 / effective_size(kept, np.ones(kept.size))
        inverse_size += 1 / effective_size(variant_weights, draws.worth)
        error = float(np.sqrt(chance * (1 - chance) * inverse_size))
        chances.append({"elimination": chance, "elimination_mcse": error})
    return chances
