"""The chance of no local case by a target year, under each scenario."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics.accounts import FAN, interval
from vivax_bayes.economics.ahead import cautions
from vivax_bayes.economics.ahead.following import check
from vivax_bayes.economics.ahead.futures import Future, Futures, vet
from vivax_bayes.economics.ahead.openness import is_open
from vivax_bayes.economics.elimination.result import WANTED, Elimination
from vivax_bayes.economics.settings import Plan, Scenario, read_plan
from vivax_bayes.inference.result import Fit, labels, load_fits
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.transmission.simulator import Chains, Goal

NATIONAL_GOAL = 2030
UNCHANGED = "no change"
_FURTHEST, _YEARS_AFTER = 30, 20
_REDUCTIONS = np.arange(101) / 100
_DEFINITION = (
    "A local case is anyone infected by a mosquito here, even one that was infected across the border, and "
    "any relapse of theirs. Background cases, which no mosquito explains, are not counted and infect nobody; "
    "nor do returning travellers. Every case is taken to be reported."
)
_TYPICAL = (
    "Future years are like the fitted ones, so a trend in control is not carried on: give it as a scenario. "
    "Nobody responds to a rise, and people to infect never run out, so upper ends are not forecasts."
)
_STEADY = (
    "{} is held steady: with no change, each draw's transmission keeps the cases of its last fitted year."
)


def eliminate(
    fits: "PathLike | Fit | Sequence[PathLike | Fit]",
    *,
    by: int = NATIONAL_GOAL,
    scenarios: PathLike | None = None,
    future: Future = "fitted",
    already_tested: float | None = None,
    draws: int = 1000,
    seed: int = 1,
) -> Elimination:
    """Simulate whole cases by chance from each posterior draw, and count the futures with none.

    Parameters
    ----------
    fits
        One fit of a delay model or several, or their files.
    by
        The target year: after the last fitted one, by at most 30. Twenty more are simulated.
    scenarios
        A scenario file, as for `project`; its horizon and money are not used. The default is the one that
        ``vivax-bayes settings elimination`` prints. ``"no change"`` is always added.
    future
        ``"fitted"`` follows the model. ``"steady"`` first scales a closed model's transmission so that,
        with no change, each draw keeps the cases of its last fitted year.
    already_tested
        The share of patients who had a rapid test in the fitted years. The default is the file's, or none.
    draws, seed
        How many futures to follow for each fit, and their seed. Scenarios share their luck.

    Returns
    -------
    Elimination
        The tables ``summary``, ``yearly`` and ``curve``, with ``findings`` and ``notes`` in sentences.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> made_up = vb.simulate("dde-poisson", years="2018-2019", out="made-up.csv")
    >>> fit = vb.fit("made-up.csv", model="dde-poisson", particles=200, runs=2)
    >>> found = vb.eliminate(fit, by=2030, draws=50)
    >>> found.summary[["scenario", "probability", "reduction_needed"]].shape
    (5, 3)
    """
    plan = read_plan(scenarios, "elimination", already_tested=already_tested)
    source = str(scenarios or "the default scenarios")
    unchanged = Scenario(coverage=plan.already_tested)
    if plan.scenarios.get(UNCHANGED, unchanged) != unchanged:
        raise InputError(f"{source}, at scenarios.{UNCHANGED}: that name is the baseline's. Choose another.")
    plan = plan.model_copy(update={"scenarios": {UNCHANGED: unchanged} | plan.scenarios})
    loaded = load_fits(fits)
    named = dict(zip(labels(loaded), loaded, strict=True))
    for label, fit in named.items():
        _refuse(fit, label, by)
    notes: list[str] = []
    parts = [
        part
        for label, fit in named.items()
        for part in _follow(fit, label, plan, int(by), future, draws, seed, source, notes)
    ]
    summary, yearly, curve = (pd.concat(tables, ignore_index=True) for tables in zip(*parts, strict=True))
    error = f"A chance from {draws:,} futures has a Monte Carlo error of up to {0.5 / draws**0.5:.1%}."
    return Elimination(
        summary.astype({"likely_year": "Int64"}),
        yearly,
        curve,
        by=int(by),
        last_year=int(by) + _YEARS_AFTER,
        draws=draws,
        synthetic=any(fit.cases.synthetic for fit in loaded),
        notes=(*dict.fromkeys(notes), _DEFINITION, _TYPICAL, error),
    )


def goal_year(fit: Fit) -> int:
    """The national goal while it lies ahead of a fit and within reach, and else five years on."""
    last = int(fit.cases.periods.years[-1])
    return NATIONAL_GOAL if last < NATIONAL_GOAL <= last + _FURTHEST else last + 5


def _refuse(fit: Fit, label: str, by: int) -> None:
    if not fit.model.simulator.follows_chains:
        raise InputError(
            f"{label} cannot give a chance of elimination: its simulator does not follow whole cases. "
            "Give a fit of a delay model, such as dde-open or dde-closed."
        )
    last = int(fit.cases.periods.years[-1])
    if not isinstance(by, Integral) or not last < by <= last + _FURTHEST:
        raise InputError(
            f"Cannot aim at the year {by}: {label} is fitted up to {last}. "
            f"Give --by a year in {last + 1}-{last + _FURTHEST}."
        )


def _follow(
    fit: Fit,
    label: str,
    plan: Plan,
    by: int,
    future: Future,
    draws: int,
    seed: int,
    source: str,
    notes: list[str],
) -> Iterator[tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]]:
    """Each scenario's part of the three tables. What a reader should know is added to `notes`."""
    first, opened = int(fit.cases.periods.years[-1]) + 1, is_open(fit)
    if opened and future == "steady":
        future = "fitted"
        notes.append(f"{label} is followed as fitted, since infection from outside keeps it near its level.")
    notes += vet(fit, label) + [_STEADY.format(label)] * (future == "steady")
    if not opened:
        notes.append(
            f"{label} has no infection from outside, so that lever does nothing in it, and transmission once "
            "ended never returns. If any does come, its chances are too high."
        )
    worlds, done = dict[float, Futures](), dict[Scenario, Chains]()
    for name, given in plan.scenarios.items():
        scenario = given if opened else given.model_copy(update={"outside": 1.0})
        place, goal = f"{source}, at scenarios.{name}", Goal(by, first, given.start_year or first)
        if deaf := scenario.levers - fit.model.simulator.levers:
            raise InputError(f"{place}: {label} has no {' or '.join(sorted(deaf))}. Leave that out.")
        if given.start_year is not None and not first <= given.start_year <= by:
            raise InputError(
                f"{place}: start_year {given.start_year} is not between the fitted years and the target. "
                f"Choose one in {first}-{by}."
            )
        if (warming := scenario.warming) not in worlds:
            worlds[warming] = Futures(fit, by + _YEARS_AFTER - first + 1, draws, seed, warming, future)
            notes += [cautions.of_warming(worlds[warming], label, "that scenario alone")] if warming else []
        world = worlds[warming]
        check(scenario, world, place)
        if scenario.coverage < plan.already_tested:
            notes.append(doubt := cautions.of_withdrawal(name, scenario, plan))
            warn(doubt)
        if scenario not in done:
            change = world.change(scenario.start_year, **world.levers(scenario, plan.already_tested))
            done[scenario] = world.simulator.chains(
                world.values, change, goal, stream(seed, Purpose.PREDICTION)
            )
        if np.isnan(done[scenario].cases).any():
            raise InputError(f"{place}: cases in {label} grow too fast to follow one by one. Change less.")
        basis = {"start_year": goal.cut_from, "open": opened, "future": future}
        yield _tables(done[scenario], goal, _clear_before(fit), {"model": label, "scenario": name}, basis)


def _clear_before(fit: Fit) -> Bools:
    """Whether each of the last two fitted years was counted in full and had no case."""
    periods = fit.cases.periods.through(last := int(fit.cases.periods.years[-1]))
    counts = fit.cases.resized(len(periods)).counts
    years = [counts[periods.year == year] for year in (last - 1, last)]
    return np.array([year.size > 0 and not year.any() for year in years])


def _tables(
    chains: Chains, goal: Goal, before: Bools, key: dict[str, str], basis: Mapping[str, object]
) -> tuple[pd.DataFrame, pd.DataFrame, pd.DataFrame]:
    size, span = chains.cases.shape
    years, at = goal.first_year + np.arange(span), goal.year - goal.first_year
    clear = np.hstack([np.tile(before, (size, 1)), chains.cases == 0])
    three = clear[:, :-2] & clear[:, 1:-1] & clear[:, 2:]
    reached = np.logical_or.accumulate(three, axis=1).mean(axis=0) >= 0.5
    chances = {"probability": clear[:, 2:].mean(axis=0), "p_three_years": three.mean(axis=0)}
    summary = {name: x[at] for name, x in chances.items()} | {
        "p_only_outside": (chains.cases == chains.outside)[:, at].mean(),
        "likely_year": years[reached.argmax()] - 2 if reached.any() else np.nan,
        "reduction_needed": _enough(chains.cut),
        "reduction_needed_with_outside": _enough(chains.joint_cut),
    }
    means = {"cases_mean": chains.cases.mean(axis=0), "outside_mean": chains.outside.mean(axis=0)}
    curve = {
        name: np.searchsorted(np.sort(cuts), _REDUCTIONS, "right") / size
        for name, cuts in (("probability", chains.cut), ("probability_with_outside", chains.joint_cut))
    }
    cases = {name: x[at] for name, x in interval("cases", chains.cases).items()}
    return (
        pd.DataFrame([{**key, **summary, **cases, **basis}]),
        pd.DataFrame({**key, "year": years, **chances, **interval("cases", chains.cases, FAN), **means}),
        pd.DataFrame({**key, "reduction": _REDUCTIONS, **curve}),
    )


def _enough(cuts: Floats) -> float:
    """The least cut that clears the wanted share of futures."""
    least = float(np.quantile(cuts, WANTED, method="inverted_cdf"))
    return least if least <= 1 else np.nan
