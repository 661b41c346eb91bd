"""Replaying past seasons with only what was known at each date, and scoring the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes.forecasting import baselines, hubverse
from vivax_bayes.forecasting.baselines import BASELINE, SCALED_BASELINE, Analogues
from vivax_bayes.forecasting.forecast import ENSEMBLE, FORECASTERS
from vivax_bayes.forecasting.paths import PATHS, pooled
from vivax_bayes.forecasting.replay import SHORT_TERM, ForecastDate, Late, forecast_dates, kept, replay
from vivax_bayes.forecasting.scores import score
from vivax_bayes.forecasting.season import total_and_peak
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Years, parse_years
from vivax_bayes.specification.model import Model
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.weather.reader import read_weather

_MEASURES = ["wis", "crps", "coverage_50", "coverage_90", "bias"]
_ORDER = ["1", "2", "3", "4", "1-4", "season", "total", "december-total", "peak"]
_RESERVED = (ENSEMBLE, BASELINE, SCALED_BASELINE)
# Quantiles of shape (columns, 23) and a sample of shape (n, columns): some weeks, the total and the peak.
Prediction = tuple[Floats, Floats]


@dataclass(frozen=True, eq=False)
class Backtest:
    """What `backtest` found.

    Attributes
    ----------
    quantiles
        Every weekly forecast: each model's, and those of the ``ensemble``, ``baseline`` and
        ``scaled-baseline``.
    weekly
        The scores of each forecast of a week in May to October.
    scores
        Mean scores by ``model_id`` and ``horizon``, with ``relative_wis``, the WIS as a share of the
        baseline's. The horizons are weeks ``"1"`` to ``"4"``, ``"1-4"``, ``"season"`` (weeks, from
        December), ``"total"`` and ``"peak"`` (from April to September; the peak's errors are in weeks),
        and ``"december-total"``.
    weights
        Each model's share of the ensemble by ``season``. They are equal, as in `forecast`.
    seasons
        The scores of each forecast of a season's total or peak.
    """

    quantiles: pd.DataFrame
    weekly: pd.DataFrame
    scores: pd.DataFrame
    weights: pd.DataFrame
    seasons: pd.DataFrame


def backtest(
    cases: Any,
    weather: Any = None,
    *,
    seasons: Years,
    models: Sequence[PathLike | Model] = FORECASTERS,
    late: Late = None,
    seed: int = 1,
    particles: int = 500,
    out: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> Backtest:
    """Forecast past seasons again, and score the forecasts.

    Each is forecast whole from the end of the year before, and again from each week of April to October.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take: weekly counts, with the years before.
    seasons
        The years to replay, as ``"2018-2023"``.
    models
        The ensemble's members, by name or file.
    late
        Whether to thin each date's recent counts at random, as late reports do, and then fit them
        with that ``"allowed"`` for or ``"ignored"``.
    seed, particles
        The seed, and the size of each of a fit's two runs.
    out
        A CSV file for the forecasts. It also lets an interrupted call resume.
    scheduler
        A Dask scheduler's address. The default is local cores.
    progress
        Whether to draw a progress bar on standard error.

    Returns
    -------
    Backtest
        The forecasts, and their ``scores``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("dde-negbin", years="2018-2020")[["date", "cases"]]
    >>> scores = vb.backtest(counts, seasons=2020, models=["dde-negbin"], particles=60).scores
    >>> sorted(scores.query("horizon == 'total'")["model_id"])
    ['baseline', 'dde-negbin', 'ensemble', 'scaled-baseline']
    """
    if late not in (None, "allowed", "ignored"):
        raise InputError(f"late is '{late}'. Give 'allowed' or 'ignored', or leave it out.")
    series, known_weather = read_cases(cases), None if weather is None else read_weather(weather)
    years = _seasons(series, seasons)
    series = series.select((int(series.periods.years[0]), years[-1]))
    problems = [fitting.pose(series, known_weather, model) for model in models]
    names, driver = [problem.model.name for problem in problems], Driver(seed, particles, 2)
    if not names or len({*names, *_RESERVED}) < len(names) + len(_RESERVED):
        raise InputError(f"Give each model once, under a name other than {', '.join(_RESERVED)}.")
    for problem in problems:
        fitting.check_size(problem, driver)
    if out is not None:
        check_writable(out)
    workers = Workers.for_output(out, scheduler, "seasons" if progress else None)
    pieces = {
        (name, year): Piece(replay, problem, (year, late, driver))
        for name, problem in zip(names, problems, strict=True)
        for year in reversed(years)
    }
    replays = dict(zip(pieces, workers.run(list(pieces.values())), strict=True))
    result = gather(problems[0].cases, replays, late, seed)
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
    if first - in_season[0] < baselines.SEASONS:
        warn(f"The baseline for {first} has only {first - in_season[0]} earlier seasons, not five.")
    return range(first, last + 1)


def gather(cases: Cases, replays: dict[tuple[str, int], Arrays], late: Late, seed: int) -> Backtest:
    """Score what each model, by name and year, replayed."""
    names, years = list(dict.fromkeys(name for name, _ in replays)), sorted({year for _, year in replays})
    shares = np.full(len(names), 1 / len(names))
    forecasts, scored = [], []
    for year in years:
        for date in forecast_dates(cases, year, late, seed):
            members = {name: replays[name, year][str(date.seen)].astype(float) for name in names}
            members = {ENSEMBLE: pooled(list(members.values()), shares)} | members
            made = {name: (hubverse.quantiles(paths), paths) for name, paths in members.items()}
            made |= _baselines(date, year, stream(seed, Purpose.FUTURE, date.seen))
            targets = _targets(cases, date, year)
            usable = targets["scored"].to_numpy() & np.isfinite(made[BASELINE][0][:, 0])
            targets = targets.drop(columns="scored")
            for name, (quantiles, sample) in made.items():
                forecasts.append(hubverse.table(name, date.known.periods.ends[-1], quantiles[: date.weeks]))
                found = score(targets["cases"].to_numpy(), quantiles, sample)
                scored.append(found.join(targets).assign(model_id=name, season=year)[usable])
    everything = pd.concat(scored, ignore_index=True)
    whole = everything["target_end_date"].isna()
    seasons = everything[whole].drop(columns="target_end_date").rename(columns={"cases": "observed"})
    weights = pd.DataFrame({"season": [*years, years[-1] + 1]} | dict(zip(names, shares, strict=True)))
    return Backtest(
        quantiles=pd.concat(forecasts, ignore_index=True).dropna(),
        weekly=everything[~whole].reset_index(drop=True),
        scores=_means(everything),
        weights=weights,
        seasons=seasons.reset_index(drop=True),
    )


def _baselines(date: ForecastDate, year: int, rng: np.random.Generator) -> dict[str, Prediction]:
    analogues, so_far = Analogues(date.known, date.left), np.nan_to_num(date.known.counts[-53:])

    def predicted(futures: Floats) -> Floats:
        return kept(date, year, np.hstack([np.tile(so_far, (len(futures), 1)), futures]))

    quantiles, sample = analogues.weekly()
    season, scaled = predicted(analogues.paths())[:, -2:], predicted(analogues.scaled_paths(PATHS, rng))
    even = season[np.arange(len(sample)) * len(season) // len(sample)]
    return {
        BASELINE: (
            np.vstack([quantiles[: date.weeks], np.quantile(season, hubverse.LEVELS, axis=0).T]),
            np.hstack([sample[:, : date.weeks], even]),
        ),
        SCALED_BASELINE: (hubverse.quantiles(scaled), scaled),
    }


def _targets(cases: Cases, date: ForecastDate, year: int) -> pd.DataFrame:
    """A row for each column of a `Prediction`: what came to pass, and whether it is ``scored``."""
    truth, weeks = cases.resized(date.seen + date.left), slice(date.seen, date.seen + date.weeks)
    periods, from_december = truth.periods, date.weeks > SHORT_TERM
    counts, month = truth.counts[weeks], periods.month[weeks]
    season = truth.counts[None, periods.year == year]
    whole = np.isfinite(season).all()
    in_time = whole and not from_december and periods.month[date.seen - 1] <= 9
    horizons = ["season"] * date.weeks if from_december else [str(week + 1) for week in range(date.weeks)]
    return pd.DataFrame(
        {
            "reference_date": periods.ends[date.seen - 1],
            "target_end_date": np.append(periods.ends[weeks], np.array(["NaT"] * 2, "M8[D]")),
            "horizon": [*horizons, "december-total" if from_december else "total", "peak"],
            "cases": np.append(counts, total_and_peak(season)),
            "scored": [
                *np.isfinite(counts) & (month >= 5) & (month <= 10),
                in_time or (whole and from_december),
                in_time,
            ],
        }
    )


def _means(scored: pd.DataFrame) -> pd.DataFrame:
    both = pd.concat([scored, scored[scored["horizon"].str.isdecimal()].assign(horizon="1-4")])
    groups = both.groupby(["horizon", "model_id"], sort=False)
    means = groups[_MEASURES].mean().assign(weeks=groups.size())
    relative = means["wis"].div(means["wis"].xs(BASELINE, level="model_id"), level="horizon")
    means.insert(1, "relative_wis", relative)
    return means.reset_index().sort_values(
        "horizon", key=lambda column: column.map(_ORDER.index), kind="stable", ignore_index=True
    )
