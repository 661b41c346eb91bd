"""The chance of no local case by a target year, under each scenario."""

from collections.abc import Iterator, Mapping, Sequence
from numbers import Integral
from typing import NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics.accounts import FAN, interval
from vivax_bayes.economics.ahead.futures import Future, Futures, check_projectable
from vivax_bayes.economics.ahead.outside_infection import is_open
from vivax_bayes.economics.ahead.scenario_runs import check_scenario
from vivax_bayes.economics.ahead.warnings import warming_assumption, withdrawal_warning
from vivax_bayes.economics.elimination.result import TARGET_PROBABILITY, Elimination
from vivax_bayes.economics.settings import Plan, Scenario, read_plan
from vivax_bayes.inference.result import Fit, label_fits, load_fits
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.transmission.simulator import Chains, Goal

NATIONAL_GOAL = 2030  # the year by which Korea aims to eliminate malaria
UNCHANGED = "no change"
_MAX_YEARS_AHEAD = 30  # years from the fit to the target; bounds the time that simulation takes
_YEARS_AFTER = 20  # years simulated past the target, so that a later elimination can still be dated
_REDUCTIONS = np.arange(101) / 100  # the cuts in transmission, 0 to 100%, at which the curve is given
_DEFINITION = (
    "A local case is anyone infected by a mosquito here, even if that mosquito was infected across the "
    "border. Their relapses count too. Background cases, which no mosquito explains, and returning "
    "travellers are not counted, and infect nobody. Every case is assumed to be reported."
)
_TYPICAL = (
    "Future years are assumed to be like the fitted ones. If you expect control to keep improving, give "
    "that as a scenario. The model assumes that nobody responds to a rise in cases, and that there are "
    "always people left to infect, so the upper limits are not forecasts."
)
_STEADY = (
    "{} is held steady: its transmission is set so that, if nothing changes, cases stay at the level of "
    "the last fitted year."
)


class _EliminationTables(NamedTuple):
    """One scenario's rows of the three tables of an `Elimination`, under the same names."""

    summary: pd.DataFrame
    yearly: pd.DataFrame
    curve: pd.DataFrame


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
    named = dict(zip(label_fits(loaded), loaded, strict=True))
    for label, fit in named.items():
        _check_target(fit, label, by)
    notes: list[str] = []
    parts: list[_EliminationTables] = []
    for label, fit in named.items():
        parts.extend(_simulate_scenarios(fit, label, plan, int(by), future, draws, seed, source, notes))
    summary = pd.concat([part.summary for part in parts], ignore_index=True)
    yearly = pd.concat([part.yearly for part in parts], ignore_index=True)
    curve = pd.concat([part.curve for part in parts], ignore_index=True)
    error = (
        f"The chances come from {draws:,} simulated futures, so their Monte Carlo error is up to "
        f"{0.5 / draws**0.5:.1%}."
    )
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
    """Return the year for which a report gives a fit's chance of elimination.

    It is the national goal, 2030, if that is 1 to 30 years after the last fitted year, and otherwise five
    years after that year.
    """
    last = int(fit.cases.periods.years[-1])
    return NATIONAL_GOAL if last < NATIONAL_GOAL <= last + _MAX_YEARS_AHEAD else last + 5


def _check_target(fit: Fit, label: str, by: int) -> None:
    """Raise InputError unless a fit can give a chance of elimination in the year `by`.

    Its simulator must follow whole cases, and `by` must be 1 to 30 years after the last fitted year. `label`
    is the fit's name in the message.
    """
    if not fit.model.simulator.follows_chains:
        raise InputError(
            f"{label} cannot give a chance of elimination: it does not simulate individual cases. "
            "Give a fit of a delay model, such as dde-open or dde-closed."
        )
    last = int(fit.cases.periods.years[-1])
    if not isinstance(by, Integral) or not last < by <= last + _MAX_YEARS_AHEAD:
        raise InputError(
            f"Cannot aim at the year {by}: {label} is fitted up to {last}. "
            f"Give --by a year in {last + 1}-{last + _MAX_YEARS_AHEAD}."
        )


def _simulate_scenarios(
    fit: Fit,
    label: str,
    plan: Plan,
    by: int,
    future: Future,
    draws: int,
    seed: int,
    source: str,
    notes: list[str],
) -> Iterator[_EliminationTables]:
    """Simulate one fit's whole cases under each scenario, and yield each one's rows of the result's tables.

    Parameters
    ----------
    fit, label
        The fit, and its name in tables and messages.
    plan, source
        The scenarios, and the name of their file for errors.
    by
        The target year.
    future
        ``"fitted"`` or ``"steady"``. A fit with infection from outside is always run as fitted.
    draws, seed
        How many futures to simulate, and their seed, which every scenario shares.
    notes
        A list to which this function appends its assumptions and warnings.
    """
    first = int(fit.cases.periods.years[-1]) + 1
    has_outside = is_open(fit)
    if has_outside and future == "steady":
        future = "fitted"
        notes.append(
            f"{label} is followed as fitted, and not held steady, because infection from outside already "
            "keeps its cases near their level."
        )
    notes += check_projectable(fit, label)
    if future == "steady":
        notes.append(_STEADY.format(label))
    if not has_outside:
        notes.append(
            f"{label} has no infection from outside, so the setting `outside` does nothing in it, and "
            "transmission never returns once it has ended. If some infection does come from outside, its "
            "chances are too high."
        )
    horizon = by + _YEARS_AFTER - first + 1
    futures_by_warming: dict[float, Futures] = {}
    chains_by_scenario: dict[Scenario, Chains] = {}
    for name, given in plan.scenarios.items():
        scenario = given if has_outside else given.model_copy(update={"outside": 1.0})
        place = f"{source}, at scenarios.{name}"
        goal = Goal(by, first, given.start_year or first)
        missing_levers = scenario.levers - fit.model.simulator.levers
        if missing_levers:
            missing = " or ".join(sorted(missing_levers))
            raise InputError(f"{place}: {label} has no {missing}. Leave that out.")
        if given.start_year is not None and not first <= given.start_year <= by:
            raise InputError(
                f"{place}: start_year {given.start_year} is not between the fitted years and the target. "
                f"Choose one in {first}-{by}."
            )
        warming = scenario.warming
        if warming not in futures_by_warming:
            futures_by_warming[warming] = Futures(fit, horizon, draws, seed, warming, future)
            if warming:
                notes.append(warming_assumption(futures_by_warming[warming], label, "that scenario alone"))
        futures = futures_by_warming[warming]
        check_scenario(scenario, futures, place)
        if scenario.coverage < plan.already_tested:
            warning = withdrawal_warning(name, scenario, plan)
            notes.append(warning)
            warn(warning)
        if scenario not in chains_by_scenario:
            change = futures.change(scenario.start_year, **futures.levers(scenario, plan.already_tested))
            rng = stream(seed, Purpose.PREDICTION)
            chains_by_scenario[scenario] = futures.simulator.chains(futures.values, change, goal, rng)
        chains = chains_by_scenario[scenario]
        if np.isnan(chains.cases).any():
            raise InputError(f"{place}: cases in {label} grow too fast to follow one by one. Change less.")
        basis = {"start_year": goal.cut_from, "open": has_outside, "future": future}
        yield _scenario_tables(chains, goal, _clear_before(fit), {"model": label, "scenario": name}, basis)


def _clear_before(fit: Fit) -> Bools:
    """Return whether each of a fit's last two years was counted in full and had no case. Shape (2,)."""
    last = int(fit.cases.periods.years[-1])
    periods = fit.cases.periods.through(last)
    counts = fit.cases.resized(len(periods)).counts
    years = [counts[periods.year == year] for year in (last - 1, last)]
    return np.array([year.size > 0 and not year.any() for year in years])


def _scenario_tables(
    chains: Chains, goal: Goal, clear_before: Bools, key: dict[str, str], basis: Mapping[str, object]
) -> _EliminationTables:
    """Summarise one scenario's simulated cases as its rows of `summary`, `yearly` and `curve`.

    Parameters
    ----------
    chains
        The whole cases of each future, shape (draws, years), and the cuts that each would need.
    goal
        The target year, and the first simulated year.
    clear_before
        Whether each of the two years before the first had no case, shape (2,).
    key, basis
        The columns that begin every row, and those that end the summary's.
    """
    n_draws, n_years = chains.cases.shape
    years = goal.first_year + np.arange(n_years)
    target = goal.year - goal.first_year
    is_clear = np.hstack([np.tile(clear_before, (n_draws, 1)), chains.cases == 0])
    ends_three_clear = is_clear[:, :-2] & is_clear[:, 1:-1] & is_clear[:, 2:]
    reached_by_half = np.logical_or.accumulate(ends_three_clear, axis=1).mean(axis=0) >= 0.5
    chances = {"probability": is_clear[:, 2:].mean(axis=0), "p_three_years": ends_three_clear.mean(axis=0)}
    summary = {name: by_year[target] for name, by_year in chances.items()}
    summary |= {
        "p_only_outside": (chains.cases == chains.outside)[:, target].mean(),
        "likely_year": years[reached_by_half.argmax()] - 2 if reached_by_half.any() else np.nan,
        "reduction_needed": _reduction_needed(chains.cut),
        "reduction_needed_with_outside": _reduction_needed(chains.joint_cut),
    }
    summary |= {name: by_year[target] for name, by_year in interval("cases", chains.cases).items()}
    cases = interval("cases", chains.cases, FAN)
    means = {"cases_mean": chains.cases.mean(axis=0), "outside_mean": chains.outside.mean(axis=0)}
    curve = {}
    for name, cuts in (("probability", chains.cut), ("probability_with_outside", chains.joint_cut)):
        curve[name] = np.searchsorted(np.sort(cuts), _REDUCTIONS, "right") / n_draws
    return _EliminationTables(
        summary=pd.DataFrame([{**key, **summary, **basis}]),
        yearly=pd.DataFrame({**key, "year": years, **chances, **cases, **means}),
        curve=pd.DataFrame({**key, "reduction": _REDUCTIONS, **curve}),
    )


def _reduction_needed(cuts: Floats) -> float:
    """Return the least cut in transmission (0 to 1) that eliminates in 90% of futures, or NaN if none does.

    Parameters
    ----------
    cuts
        The least cut that each future needs, shape (draws,). It is infinite where none is enough.
    """
    least = float(np.quantile(cuts, TARGET_PROBABILITY, method="inverted_cdf"))
    return least if least <= 1 else np.nan
