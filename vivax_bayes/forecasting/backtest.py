"""Replaying past seasons with only what was known at each date, and scoring the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.forecast import ENSEMBLE
from vivax_bayes.forecasting.paths import FutureWeather, paths, pooled
from vivax_bayes.forecasting.scores import score
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.inference.updating import carry_or_refit
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods, Years, parse_years
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.weather.reader import read_weather

FORECASTERS = ("dde-seasons", "harmonic")
BASELINE = "baseline"
_SHORT_TERM = 4
_BASELINE_SEASONS, _BASELINE_DAYS = 5, 10
_MEASURES = ["wis", "crps", "coverage_50", "coverage_90", "bias"]


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` found.

    Attributes
    ----------
    quantiles
        Every forecast as a hubverse table: each model's, the ``ensemble``'s and the ``baseline``'s.
    weekly
        The scores of each forecast of a week in May to October.
    scores
        Their means by ``model_id`` and ``horizon`` (``"1"`` to ``"4"``, ``"1-4"`` and ``"season"``), with
        ``relative_wis``, the WIS as a share of the baseline's.
    weights
        Each model's share of the ensemble by ``season``. The last row is for the season to come.
    """

    quantiles: pd.DataFrame
    weekly: pd.DataFrame
    scores: pd.DataFrame
    weights: pd.DataFrame


def backtest(
    cases: Any,
    weather: Any = None,
    *,
    seasons: Years,
    models: Sequence[PathLike | Model] = FORECASTERS,
    seed: int = 1,
    particles: int = 500,
    out: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Forecast past seasons again, and score the forecasts.

    Each is forecast whole from the end of the year before, and 1-4 weeks ahead from April to October.
    A model's weight in a season is the inverse of its mean WIS in the earlier ones, and equal in the first.
    `out` gets the forecasts, and lets an interrupted run resume. `scheduler` is a Dask address.
    """
    series, known_weather = read_cases(cases), None if weather is None else read_weather(weather)
    years = _seasons(series, seasons)
    series = series.select((int(series.periods.years[0]), years[-1]))
    problems = [fitting.pose(series, known_weather, model) for model in models]
    names, driver = [problem.model.name for problem in problems], Driver(seed, particles, 2)
    if not names or len({*names, ENSEMBLE, BASELINE}) < len(names) + 2:
        raise InputError("Give each model once, under a name other than ensemble or baseline.")
    for problem in problems:
        fitting.check_size(problem, driver)
    if out is not None:
        check_writable(out)
    workers = Workers.for_output(out, scheduler, "seasons" if progress else None)
    pieces = {
        (name, year): Piece(_replay, problem, (year, driver))
        for name, problem in zip(names, problems, strict=True)
        for year in reversed(years)
    }
    replays = dict(zip(pieces, workers.run(list(pieces.values())), strict=True))
    result = _gather(problems[0].cases, names, years, replays)
    if out is not None:
        write_csv(out, result.quantiles)
    workers.discard(list(pieces.values()))
    return result


def _seasons(cases: Cases, seasons: Years) -> range:
    if cases.periods.unit != "week":
        raise InputError(
            f"{cases.source} has counts by {cases.periods.unit}. A backtest needs weekly counts."
        )
    first, last = parse_years(seasons)
    in_season = cases.periods.year[np.isfinite(cases.counts) & (cases.periods.month == 5)]
    earliest, latest = (in_season[0] + 2, in_season[-1]) if in_season.size else (np.inf, 0)
    if not earliest <= first <= last <= latest:
        mend = (
            f"Choose seasons within {earliest}-{latest}."
            if earliest <= latest
            else "Give three or more seasons."
        )
        raise InputError(
            f"A replayed season needs counts of its own, and two seasons before it, in {cases.source}. {mend}"
        )
    if first - in_season[0] < _BASELINE_SEASONS:
        warn(f"The baseline for {first} has only {first - in_season[0]} earlier seasons, not five.")
    return range(first, last + 1)


def _origins(periods: Periods, year: int) -> dict[int, int]:
    """How many weeks are known at each forecast date, and how many are forecast."""
    before = int(np.searchsorted(periods.year, year))
    in_season = np.flatnonzero((periods.year == year) & (periods.month >= 4) & (periods.month <= 10))
    whole_season = {before: len(periods.through(year)) - before}
    return whole_season | dict.fromkeys((in_season + 1).tolist(), _SHORT_TERM)


def _replay(whole: Problem, year: int, driver: Driver) -> Arrays:
    origins = _origins(whole.cases.periods, year)
    known = whole.until(min(origins))
    sample, found = fitting.sample(known, driver, "smc"), Arrays()
    for seen, ahead in origins.items():
        if found:
            later = whole.until(seen)
            (sample, _), known = carry_or_refit(known, sample, later, driver), later
        rng = stream(driver.seed, Purpose.FUTURE, seen)
        found[str(seen)] = paths(known, sample.values, ahead, FutureWeather(), rng).astype(np.float32)
    return found


def _gather(cases: Cases, names: list[str], years: range, replays: dict[tuple[str, int], Arrays]) -> Backtest:
    forecasts, scored, weights = [], [], []
    shares = np.full(len(names), 1 / len(names))
    for year in years:
        weights.append([year, *shares])
        for seen, ahead in _origins(cases.periods, year).items():
            members = {name: replays[name, year][str(seen)].astype(float) for name in names}
            members = {ENSEMBLE: pooled(list(members.values()), shares)} | members
            made = {name: (hubverse.quantiles(counts), counts) for name, counts in members.items()}
            made[BASELINE] = _baseline(cases, seen, ahead)
            usable = np.isfinite(made[BASELINE][0][:, 0])
            for name, (quantiles, sample) in made.items():
                forecasts.append(hubverse.table(name, cases.periods.ends[seen - 1], quantiles))
                weeks = _scored(cases, seen, quantiles, sample, usable)
                scored.append(weeks.assign(model_id=name, season=year))
        skill = 1 / pd.concat(scored).groupby("model_id")["wis"].mean()[names].clip(lower=1e-9).to_numpy()
        shares = skill / skill.sum()
    weekly = pd.concat(scored, ignore_index=True)
    by_season = pd.DataFrame([*weights, [years[-1] + 1, *shares]], columns=["season", *names])
    return Backtest(pd.concat(forecasts, ignore_index=True).dropna(), weekly, _means(weekly), by_season)


def _baseline(cases: Cases, seen: int, ahead: int) -> tuple[Floats, Floats]:
    """Quantiles, and an even sample, of the counts near the same date in the seasons before."""
    starts, counts = cases.periods.starts[:seen], cases.counts[:seen]
    even = (np.arange(420) + 0.5) / 420
    quantiles, sample = np.full((ahead, hubverse.LEVELS.size), np.nan), np.full((even.size, ahead), np.nan)
    targets = pd.DatetimeIndex(cases.periods.resized(seen + ahead).starts[seen:])
    same = np.array([targets - pd.DateOffset(years=back + 1) for back in range(_BASELINE_SEASONS)], "M8[D]")
    for week in range(ahead):
        distance = np.abs(starts - same[:, week, None]).min(axis=0)
        near = (distance <= _BASELINE_DAYS * DAY) & np.isfinite(counts)
        if near.any():
            quantiles[week] = np.quantile(counts[near], hubverse.LEVELS)
            sample[:, week] = np.quantile(counts[near], even, method="inverted_cdf")
    return quantiles, sample


def _scored(cases: Cases, seen: int, quantiles: Floats, sample: Floats, usable: Bools) -> pd.DataFrame:
    ahead = len(quantiles)
    truth = cases.resized(seen + ahead)
    observed, month = truth.counts[seen:], truth.periods.month[seen:]
    weeks = score(observed, quantiles, sample).assign(
        reference_date=truth.periods.ends[seen - 1],
        target_end_date=truth.periods.ends[seen:],
        horizon="season" if ahead > _SHORT_TERM else np.arange(1, ahead + 1).astype(str),
        cases=observed,
    )
    return weeks[usable & np.isfinite(observed) & (month >= 5) & (month <= 10)]


def _means(weekly: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([weekly, weekly[weekly["horizon"] != "season"].assign(horizon="1-4")])
    groups = both.groupby(["horizon", "model_id"], sort=False)
    means = groups[_MEASURES].mean().assign(weeks=groups.size())
    relative = means["wis"].div(means["wis"].xs(BASELINE, level="model_id"), level="horizon")
    means.insert(1, "relative_wis", relative)
    return means.reset_index()
