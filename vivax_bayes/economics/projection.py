"""Cases, costs and benefits in the years after a fit, under microscopy alone and under scenarios."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.accounts import INTERVAL, Accounts, interval
from vivax_bayes.economics.dominance import dominance
from vivax_bayes.economics.futures import Futures, vet
from vivax_bayes.economics.settings import Costs, Plan, Scenario, load_plan
from vivax_bayes.economics.valuation import Valuation
from vivax_bayes.inference.result import Fit, labels, load_fits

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
)
YEARLY = ("cases_microscopy", "cases_scenario")
_FAN = INTERVAL | {"_q25": 0.25, "_q75": 0.75}
_EXPLOSIVE = 10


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
        ``p_dominated`` and ``p_best``.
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
            f"{row['scenario']}, by {row['model']}, {row['first_year']}-{row['last_year']}: net benefit "
            f"{wording.span(row, 'net_benefit')} {self.currency}, positive with probability "
            f"{wording.chance(row['p_beneficial'])}. The probability of saving cost is "
            f"{wording.chance(row['p_cost_saving'])}, and the IBCR is "
            f"{wording.span(row, 'ibcr', wording.ibcr)}. Cases averted: {wording.span(row, 'averted')}. "
            f"Full net saving: {wording.span(row, 'net_saving')} {self.currency}."
            + (f" It is dominated by {row['dominated_by']}." if row["dominated_by"] else "")
            for row in self.summary.to_dict("records")
        ]

    def save(self, path: PathLike) -> None:
        """Write `yearly` as CSV, atomically. Each scenario's last year holds its totals."""
        self._write(self.yearly, path)


def project(
    fits: "PathLike | Fit | Sequence[PathLike | Fit]",
    *,
    costs: PathLike = "nhiih",
    horizon: int | None = None,
    scenarios: PathLike | None = None,
    draws: int = 4000,
    seed: int = 1,
) -> Projection:
    """Continue each posterior draw from its fitted state, with and without rapid tests.

    Parameters
    ----------
    fits
        One fit or several, of delay or renewal models, or their files.
    costs
        ``"nhiih"``, ``"hira"`` or a cost file.
    horizon
        Years to project, from the first after the fitted ones. The default is the scenario file's, or 10.
    scenarios
        A scenario file. The default is the paper's: a rapid test for every patient saves half a day.
    draws, seed
        How many futures to follow for each fit, and the seed of their yearly transmission.
    """
    plan, prices = load_plan(scenarios, costs, horizon)
    loaded = load_fits(fits)
    named = dict(zip(labels(loaded), loaded, strict=True))
    notes = [doubt for label, fit in named.items() for doubt in vet(fit, label)]
    doubts, tables = _doubts(plan, loaded), []
    for label, fit in named.items():
        usable = _usable(fit, label, plan, doubts)
        warmings = {scenario.warming for scenario in usable.values()}
        worlds = {warming: Futures(fit, plan.horizon, draws, seed, warming) for warming in warmings}
        accounts = {}
        for name, scenario in usable.items():
            _check(scenario, worlds[scenario.warming], f"{scenarios or label}, at scenarios.{name}")
            accounts[name] = worlds[scenario.warming].accounts(scenario, prices)
            world = f"{label} at {scenario.warming:+g} °C" if scenario.warming else label
            doubts += _growth(accounts[name], fit, world)
        marks = dominance(accounts, {name: scenario.warming for name, scenario in usable.items()})
        first = int(fit.cases.periods.years[-1]) + 1
        tables += [_tables(accounts[n], {"model": label, "scenario": n}, first, marks[n]) for n in accounts]
    doubts = list(dict.fromkeys(doubts))
    if not tables:
        raise InputError(f"No scenario of {scenarios} is left. {doubts[-1]} Give a fit of a delay model.")
    for doubt in doubts:
        warn(doubt)
    summary, yearly, each = (pd.concat(parts, ignore_index=True) for parts in zip(*tables, strict=True))
    notes += [*doubts, *_foregone(plan, prices), wording.TWO_MEASURES, wording.BACKGROUND]
    synthetic = any(fit.cases.synthetic for fit in loaded)
    return Projection(
        summary, yearly, each, costs=prices, horizon=plan.horizon, synthetic=synthetic, notes=tuple(notes)
    )


def explosive_cases(fit: Fit) -> float:
    """The cases in a year beyond which a projection has left the counts far behind."""
    return _EXPLOSIVE * pd.Series(fit.cases.counts).groupby(fit.cases.periods.year).sum().max()


def _doubts(plan: Plan, fits: list[Fit]) -> list[str]:
    doubts = [
        f"'{name}' changes {' and '.join(sorted(free))} at no cost, which flatters it. Give it a yearly_cost."
        for name, scenario in plan.scenarios.items()
        if (free := scenario.levers - {"warming"}) and not scenario.yearly_cost
    ]
    if len({fit.cases.periods.years[-1] for fit in fits}) > 1:
        doubts.append("The fits end in different years, so their projections cover different years.")
    return doubts


def _foregone(plan: Plan, costs: Costs) -> list[str]:
    """Say so where the prices settle the sign of net benefit, whatever the fit."""
    return [
        f"In '{name}' a patient's tests cost less than their benefit, so net benefit is positive even if no "
        "case is averted. Its probability reflects these prices, not the fit."
        for name, each in plan.scenarios.items()
        if each.coverage and not each.yearly_cost and costs.benefit > each.tests_per_case * costs.rdt
        if max(each.biting, each.mosquitoes) <= 1
    ][:1]


def _usable(fit: Fit, label: str, plan: Plan, doubts: list[str]) -> dict[str, Scenario]:
    """The scenarios that the model can follow; the others are added to `doubts`."""
    usable = {}
    for name, scenario in plan.scenarios.items():
        if deaf := scenario.levers - fit.model.simulator.levers:
            doubts.append(f"{label} has no {' or '.join(sorted(deaf))}, so '{name}' is left out for it.")
        else:
            usable[name] = scenario
    return usable


def _check(scenario: Scenario, futures: Futures, place: str) -> None:
    first, last = futures.years[futures.ahead][[0, -1]]
    if scenario.start_year is not None and not first <= scenario.start_year <= last:
        raise InputError(
            f"{place}: start_year {scenario.start_year} is not among the projected years. "
            f"Choose one in {first}-{last}, or change the horizon."
        )
    if scenario.days_saved >= (shortest := futures.infectious_period.min()):
        raise InputError(
            f"{place}: days_saved is {scenario.days_saved:g}, and the infectious period is as short as "
            f"{shortest:.3g} days. Save less than that."
        )


def _growth(accounts: Accounts, fit: Fit, label: str) -> list[str]:
    """Refuse cases that cannot be counted, and doubt those that leave the data far behind."""
    if not np.isfinite(accounts.net_saving).all():
        raise InputError(f"{label} cannot be solved so far ahead. Shorten the horizon, or change less.")
    share = (accounts.cases_microscopy.max(axis=1) > explosive_cases(fit)).mean()
    doubt = (
        f"In {share:.0%} of the draws of {label}, a year under microscopy alone has over {_EXPLOSIVE} times "
        "the cases of the worst fitted year. The model assumes that nobody would respond, so the upper "
        "ends of totals are not forecasts."
    )
    return [doubt] if share >= 0.025 else []


def _tables(
    accounts: Accounts, key: dict[str, str], first: int, marks: dict[str, object]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    """One scenario's part of a projection's `summary`, `yearly` and `draws`."""
    size, horizon = accounts.cases_scenario.shape
    totals = {name: getattr(accounts, name) for name in TOTALS}
    running = accounts.chances() | {k: x for n in TOTALS for k, x in interval(n, totals[n]).items()}
    cases = {k: x for n in YEARLY for k, x in interval(n, getattr(accounts, n), _FAN).items()}
    years = {"first_year": first, "last_year": first + horizon - 1}
    return (
        pd.DataFrame([{**key, **years, **{name: x[-1] for name, x in running.items()}, **marks}]),
        pd.DataFrame({**key, "year": first + np.arange(horizon), **cases, **running}),
        pd.DataFrame({**key, "draw": np.arange(size), **{name: x[:, -1] for name, x in totals.items()}}),
    )
