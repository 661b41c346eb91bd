"""Replaying past seasons with only what was known at each date, and scoring the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes.forecasting import baselines, hubverse
from vivax_bayes.forecasting.baselines import BASELINE, SCALED_BASELINE, HistoricalBaselines
from vivax_bayes.forecasting.forecast import ENSEMBLE, FORECASTERS
from vivax_bayes.forecasting.paths import PATHS, mix_paths
from vivax_bayes.forecasting.replay import (
    MAX_WEEKS_IN_YEAR,
    SHORT_TERM_WEEKS,
    ForecastDate,
    Late,
    extract_targets,
    forecast_dates,
    replay,
)
from vivax_bayes.forecasting.scores import score
from vivax_bayes.forecasting.season import total_and_peak
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Years, parse_years
from vivax_bayes.specification.model import Model
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.weather.reader import read_weather

_SCORE_COLUMNS = ["wis", "crps", "coverage_50", "coverage_90", "bias"]
_HORIZON_ORDER = ["1", "2", "3", "4", "1-4", "season", "total", "december-total", "peak"]
_RESERVED_NAMES = (ENSEMBLE, BASELINE, SCALED_BASELINE)


class TargetForecast(NamedTuple):
    """One model's forecast, from one date, of the targets: some weeks, the season's total and its peak week.

    Attributes
    ----------
    quantiles
        Shape (targets, 23).
    sample
        Shape (draws, targets).
    """

    quantiles: Floats
    sample: Floats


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
    series = read_cases(cases)
    if weather is not None:
        weather = read_weather(weather)
    years = _years_to_replay(series, seasons)
    series = series.select((int(series.periods.years[0]), years[-1]))
    problems = [fitting.build_problem(series, weather, model) for model in models]
    names = [problem.model.name for problem in problems]
    driver = Driver(seed, particles, runs=2)
    if not names or len({*names, *_RESERVED_NAMES}) < len(names) + len(_RESERVED_NAMES):
        raise InputError(f"Give each model once, under a name other than {', '.join(_RESERVED_NAMES)}.")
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
    result = score_replays(problems[0].cases, replays, late, seed)
    if out is not None:
        write_csv(out, result.quantiles)
    workers.discard(list(pieces.values()))
    return result


def _years_to_replay(cases: Cases, seasons: Years) -> range:
    """Parse the `seasons` to backtest into a range of years, and check that the counts allow them.

    Raises `InputError` unless the counts are weekly, and each season has counts in May and two seasons
    before it. Warns if the first has fewer than the five that the baseline uses.
    """
    if cases.periods.unit != "week":
        raise InputError(
            f"{cases.source} has counts by {cases.periods.unit}. A backtest needs weekly counts."
        )
    first, last = parse_years(seasons)
    counted_years = cases.periods.year[np.isfinite(cases.counts) & (cases.periods.month == 5)]
    earliest = counted_years[0] + 2 if counted_years.size else np.inf
    latest = counted_years[-1] if counted_years.size else 0
    if not earliest <= first <= last <= latest:
        remedy = "Give three or more seasons."
        if earliest <= latest:
            remedy = f"Choose seasons within {earliest}-{latest}."
        raise InputError(
            f"A replayed season needs counts of its own, and two seasons before it, in {cases.source}. "
            f"{remedy}"
        )
    earlier_seasons = first - counted_years[0]
    if earlier_seasons < baselines.SEASONS:
        warn(f"The baseline for {first} has only {earlier_seasons} earlier seasons, not five.")
    return range(first, last + 1)


def score_replays(cases: Cases, replays: dict[tuple[str, int], Arrays], late: Late, seed: int) -> Backtest:
    """Score the models' replayed forecasts, with their equal ensemble and the baselines, as a `Backtest`.

    Parameters
    ----------
    cases
        The complete weekly counts.
    replays
        What `replay` gave, by the model's name and the season's year.
    late, seed
        As they were for the replays, so that the baselines see the same counts as the models did.
    """
    names = list(dict.fromkeys(name for name, _ in replays))
    years = sorted({year for _, year in replays})
    shares = np.full(len(names), 1 / len(names))
    quantile_tables = []
    score_tables = []
    for year in years:
        for date in forecast_dates(cases, year, late, seed):
            samples = {name: replays[name, year][str(date.weeks_known)].astype(float) for name in names}
            samples = {ENSEMBLE: mix_paths(list(samples.values()), shares)} | samples
            forecasts = {
                name: TargetForecast(hubverse.quantiles(sample), sample) for name, sample in samples.items()
            }
            forecasts |= _baseline_forecasts(date, year, stream(seed, Purpose.FUTURE, date.weeks_known))
            targets = _observed_targets(cases, date, year)
            has_baseline = np.isfinite(forecasts[BASELINE].quantiles[:, 0])
            usable = targets.pop("scored").to_numpy() & has_baseline
            for name, forecast in forecasts.items():
                weekly_quantiles = forecast.quantiles[: date.weeks_scored]
                quantile_tables.append(hubverse.table(name, date.known.periods.ends[-1], weekly_quantiles))
                scores = score(targets["cases"].to_numpy(), forecast.quantiles, forecast.sample)
                score_tables.append(scores.join(targets).assign(model_id=name, season=year)[usable])

    all_scores = pd.concat(score_tables, ignore_index=True)
    is_seasonal = all_scores["target_end_date"].isna()
    seasonal = all_scores[is_seasonal].drop(columns="target_end_date").rename(columns={"cases": "observed"})
    weights = pd.DataFrame({"season": [*years, years[-1] + 1]} | dict(zip(names, shares, strict=True)))
    return Backtest(
        quantiles=pd.concat(quantile_tables, ignore_index=True).dropna(),
        weekly=all_scores[~is_seasonal].reset_index(drop=True),
        scores=_mean_scores(all_scores),
        weights=weights,
        seasons=seasonal.reset_index(drop=True),
    )


def _baseline_forecasts(date: ForecastDate, year: int, rng: np.random.Generator) -> dict[str, TargetForecast]:
    """Forecast the weeks after `date`, and the total and peak of `year`, by each of the two named baselines.

    A season's total is the cases known so far, with missing weeks as zero, plus the baseline's future.
    """
    history = HistoricalBaselines(date.known, date.weeks_left)
    so_far = np.nan_to_num(date.known.counts[-MAX_WEEKS_IN_YEAR:])

    def targets_of(futures: Floats) -> Floats:
        """Put the known counts before futures of shape (paths, weeks left), and reduce them to the targets.

        The result has shape (paths, scored weeks + 2), and ends with the season's total and peak week.
        """
        paths = np.hstack([np.tile(so_far, (len(futures), 1)), futures])
        return extract_targets(date, year, paths)

    weekly_quantiles, weekly_sample = history.weekly()
    seasonal = targets_of(history.paths())[:, -2:]
    seasonal_quantiles = np.quantile(seasonal, hubverse.LEVELS, axis=0).T
    seasonal_sample = seasonal[np.arange(len(weekly_sample)) * len(seasonal) // len(weekly_sample)]
    scaled_sample = targets_of(history.scaled_paths(PATHS, rng))
    return {
        BASELINE: TargetForecast(
            quantiles=np.vstack([weekly_quantiles[: date.weeks_scored], seasonal_quantiles]),
            sample=np.hstack([weekly_sample[:, : date.weeks_scored], seasonal_sample]),
        ),
        SCALED_BASELINE: TargetForecast(hubverse.quantiles(scaled_sample), scaled_sample),
    }


def _observed_targets(cases: Cases, date: ForecastDate, year: int) -> pd.DataFrame:
    """Tabulate what came to pass for each target forecast from `date`: weeks ahead, total and peak of `year`.

    Returns
    -------
    pandas.DataFrame
        A row for each target: ``reference_date``, ``target_end_date`` (NaT for the total and the peak),
        ``horizon``, the outcome as ``cases``, and whether it is ``scored``. Weeks are scored in May to
        October. The total and the peak are if the year has every count and the forecast is from April to
        September; the total also from December.
    """
    truth = cases.resized(date.weeks_known + date.weeks_left)
    periods = truth.periods
    weeks = slice(date.weeks_known, date.weeks_known + date.weeks_scored)
    counts = truth.counts[weeks]
    month = periods.month[weeks]
    season = truth.counts[None, periods.year == year]
    is_complete = bool(np.isfinite(season).all())
    if date.weeks_scored > SHORT_TERM_WEEKS:  # the forecast from December
        horizons = ["season"] * date.weeks_scored + ["december-total", "peak"]
        score_total = is_complete
        score_peak = False
    else:
        horizons = [str(week + 1) for week in range(date.weeks_scored)] + ["total", "peak"]
        score_total = is_complete and periods.month[date.weeks_known - 1] <= 9
        score_peak = score_total
    score_weeks = np.isfinite(counts) & (month >= 5) & (month <= 10)
    return pd.DataFrame(
        {
            "reference_date": periods.ends[date.weeks_known - 1],
            "target_end_date": np.append(periods.ends[weeks], np.array(["NaT"] * 2, "M8[D]")),
            "horizon": horizons,
            "cases": np.append(counts, total_and_peak(season)),
            "scored": [*score_weeks, score_total, score_peak],
        }
    )


def _mean_scores(scores: pd.DataFrame) -> pd.DataFrame:
    """Average single forecasts' scores by ``horizon`` and ``model_id``, with horizons 1-4 also pooled.

    The result adds ``relative_wis``, the mean WIS over the baseline's, and ``weeks``, the number averaged.
    """
    short_term = scores[scores["horizon"].str.isdecimal()].assign(horizon="1-4")
    groups = pd.concat([scores, short_term]).groupby(["horizon", "model_id"], sort=False)
    means = groups[_SCORE_COLUMNS].mean().assign(weeks=groups.size())
    baseline_wis = means["wis"].xs(BASELINE, level="model_id")
    means.insert(1, "relative_wis", means["wis"].div(baseline_wis, level="horizon"))
    return means.reset_index().sort_values(
        "horizon", key=lambda column: column.map(_HORIZON_ORDER.index), kind="stable", ignore_index=True
    )
