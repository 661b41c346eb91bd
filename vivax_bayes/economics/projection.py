"""Cases, costs and benefits in the years after a fit, with testing as it was and under scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.accounts import FAN, Accounts, interval
from vivax_bayes.economics.ahead import cautions
from vivax_bayes.economics.ahead.following import Followed, follow
from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.dominance import dominance
from vivax_bayes.economics.settings import Costs, Plan, comparator, load_plan
from vivax_bayes.economics.valuation import Valuation
from vivax_bayes.inference.result import Fit, labels, load_fits

DRAWS = 4000
TOTALS = (
    "net_benefit",
    "ibcr",
    "net_saving",
    "incremental_benefit",
    "incremental_cost",
    "averted",
    "averted_percent",
    "medical_cost_microscopy",
    "medical_cost_scenario",
    "break_even_benefit",
    "break_even_rdt",
    "break_even_tests",
    "break_even_tests_paper",
)
YEARLY = ("cases_microscopy", "cases_scenario")


@dataclass(frozen=True, eq=False, repr=False)
class Projection(Valuation):
    """What `project` found.

    A quantity's column is its median; ``_lower`` and ``_upper`` end its 95% interval. Money is in
    `currency`, discounted to the first year. An infinite ``ibcr`` means cost-saving; NaN, no change.

    Attributes
    ----------
    summary
        A row for each ``model`` and ``scenario``, over ``first_year`` to ``last_year``: ``p_beneficial``,
        ``p_cost_saving``, ``p_net_saving``, the quantities in `TOTALS`, and ``dominated_by`` (or empty),
        ``p_dominated``, ``p_best`` and the kind of ``future``. ``break_even_tests`` is the tests a case at
        which the full net saving is zero, infinite if no more are used than before; ``_paper`` is the same
        for net benefit.
    yearly
        A row for each of those and each ``year``: that year's ``cases_microscopy`` and
        ``cases_scenario``, also with ``_q25`` and ``_q75``; and the chances and totals up to that year.
    draws
        A row for each model, scenario and ``draw``, with the totals.
    """

    summary: pd.DataFrame
    yearly: pd.DataFrame
    draws: pd.DataFrame

    @property
    def findings(self) -> list[str]:
        """A few sentences for each row of `summary`."""
        return [
            f"{row['scenario']} against {comparator(self.already_tested)}, by {row['model']} "
            f"({row['future']} future), {row['first_year']}-{row['last_year']}: full net saving "
            f"{wording.span(row, 'net_saving')} {self.currency}, positive with probability "
            f"{wording.chance(row['p_net_saving'])}. Cases averted: {wording.span(row, 'averted')}. "
            f"Break-even tests a case: {wording.span(row, 'break_even_tests', wording.tests)}. "
            f"By the paper's narrower measure, net benefit is {wording.span(row, 'net_benefit')} "
            f"{self.currency}, positive with probability {wording.chance(row['p_beneficial'])}, and the IBCR "
            f"is {wording.span(row, 'ibcr', wording.ibcr)}."
            + (f" It is dominated by {row['dominated_by']}." if row["dominated_by"] else "")
            for row in self.summary.to_dict("records")
        ]

    def save(self, path: PathLike) -> None:
        """Write `yearly` as CSV, atomically. Each scenario's last year holds its totals.

        Parameters
        ----------
        path
            The file to write.
        """
        self._write(self.yearly, path)


def project(
    fits: "PathLike | Fit | Sequence[PathLike | Fit]",
    *,
    costs: PathLike = "nhiih",
    horizon: int | None = None,
    scenarios: PathLike | None = None,
    future: Future = "fitted",
    already_tested: float | None = None,
    draws: int = DRAWS,
    seed: int = 1,
) -> Projection:
    """Continue each posterior draw from its fitted state, with and without rapid tests.

    Parameters
    ----------
    fits
        One fit or several, or their files. Each one's simulator needs the lever ``days_saved``.
    costs
        ``"nhiih"``, ``"hira"`` or a cost file.
    horizon
        Years to project, from the first after the fitted ones. The default is the scenario file's, or 10.
    scenarios
        A scenario file. The default is the paper's: a rapid test for every patient saves half a day.
    future
        ``"fitted"`` follows the model, and warns if that runs far from the past. ``"steady"`` holds each
        draw's cases without a scenario at those of its last fitted year, as the paper does.
    already_tested
        The share of patients who had a rapid test in the fitted years; scenarios are valued from there.
        The default is the scenario file's, or none.
    draws, seed
        How many futures to follow for each fit, and the seed of their yearly transmission.

    Returns
    -------
    Projection
        The tables ``summary``, ``yearly`` and ``draws``, with ``findings`` and ``notes`` in sentences.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> made_up = vb.simulate("dde-poisson", years="2018-2019", out="made-up.csv")
    >>> fit = vb.fit("made-up.csv", model="dde-poisson", particles=200, runs=2)
    >>> found = vb.project(fit, future="steady", already_tested=0.3, draws=100)
    >>> found.summary[["averted", "net_saving", "break_even_tests"]].shape
    (1, 3)
    """
    plan, prices = load_plan(scenarios, costs, horizon, already_tested)
    loaded = load_fits(fits)
    followed = [
        follow(fit, label, plan, prices, future, draws, seed, scenarios)
        for label, fit in zip(labels(loaded), loaded, strict=True)
    ]
    if not any(each.accounts for each in followed):
        raise InputError(
            f"No scenario of {scenarios} is left. {followed[-1].doubts[-1]} Give a fit of a delay model."
        )
    return tabulate(followed, plan, prices)


def tabulate(followed: Sequence[Followed], plan: Plan, costs: Costs) -> Projection:
    """Value what was followed, at any prices in the plan's currency, and warn of what to doubt."""
    parts = []
    for each in followed:
        accounts = {name: own.priced(costs) for name, own in each.accounts.items()}
        worlds = {name: plan.scenarios[name].warming for name in accounts}
        marks = dominance(accounts, worlds, comparator(plan.already_tested))
        parts += [_tables(accounts[name], each, name, marks[name]) for name in accounts]
    doubts = cautions.of_plan(plan) + [doubt for each in followed for doubt in each.doubts]
    if len({each.first_year for each in followed}) > 1:
        doubts.append("The fits end in different years, so their projections cover different years.")
    for doubt in doubts:
        warn(doubt)
    notes = [*doubts, *(note for each in followed for note in each.notes), *cautions.foregone(plan, costs)]
    if plan.exchange_rate not in (None, 1):
        notes.append(
            f"Prices were converted at {plan.exchange_rate:g} {plan.currency} to the cost table's unit."
        )
    summary, yearly, draws = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    return Projection(
        summary,
        yearly,
        draws,
        costs=costs,
        horizon=plan.horizon,
        already_tested=plan.already_tested,
        synthetic=any(each.fit.cases.synthetic for each in followed),
        notes=(*dict.fromkeys(notes), *wording.basis(costs, plan.already_tested)),
    )


def _tables(
    accounts: Accounts, followed: Followed, scenario: str, marks: dict[str, object]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """One scenario's part of a projection's `summary`, `yearly` and `draws`."""
    size, horizon = accounts.cases_scenario.shape
    key, first = {"model": followed.label, "scenario": scenario}, followed.first_year
    totals = {name: getattr(accounts, name) for name in TOTALS}
    running = accounts.chances() | {k: x for n in TOTALS for k, x in interval(n, totals[n]).items()}
    cases = {k: x for n in YEARLY for k, x in interval(n, getattr(accounts, n), FAN).items()}
    years = {"first_year": first, "last_year": first + horizon - 1}
    basis = {"future": followed.future}
    return (
        pd.DataFrame([{**key, **years, **{name: x[-1] for name, x in running.items()}, **marks, **basis}]),
        pd.DataFrame({**key, "year": first + np.arange(horizon), **cases, **running, **basis}),
        pd.DataFrame({**key, "draw": np.arange(size), **{name: x[:, -1] for name, x in totals.items()}}),
    )
