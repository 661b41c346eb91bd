"""Replaying past seasons with only what was known at each date, and scoring the forecasts."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable, write_csv
from vivax_bayes._forking import map_on_cores
from vivax_bayes.forecasting import baselines, hubverse
from vivax_bayes.forecasting.baselines import BASELINE, SCALED_BASELINE, HistoricalBaselines
from vivax_bayes.forecasting.forecast import ENSEMBLE, FORECASTERS, quantile_table
from vivax_bayes.forecasting.paths import PATHS, mix_paths
from vivax_bayes.forecasting.replay import (
    MAX_PERIODS_IN_YEAR,
    ForecastDate,
    Late,
    extract_targets,
    forecast_dates,
    replay,
)
from vivax_bayes.forecasting.scores import score
from vivax_bayes.forecasting.season import total_and_peak
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Period, Years, parse_years
from vivax_bayes.specification.model import Model
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.weather.reader import read_weather

_SCORE_COLUMNS = ["wis", "crps", "coverage_50", "coverage_90", "bias"]
_HORIZON_ORDER = ["1", "2", "3", "4", "1-2", "1-4", "season", "total", "december-total", "peak"]
_RESERVED_NAMES = (ENSEMBLE, BASELINE, SCALED_BASELINE)


class TargetForecast(NamedTuple):
    """One model's forecast, from one date, of the targets: some periods, the season's total and its peak.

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
        Every forecast of a week or month: each model's, and those of the ``ensemble``, ``baseline`` and
        ``scaled-baseline``.
    weekly
        The scores of each forecast of a week in May to October, or of a month there (also as `monthly`).
    scores
        Mean scores by ``model_id`` and ``horizon``, with ``relative_wis``, the WIS as a share of the
        baseline's. The horizons are weeks ``"1"`` to ``"4"``, ``"1-4"``, ``"season"`` (weeks, from
        December), ``"total"`` and ``"peak"`` (from April to September; the peak's errors are in weeks),
        and ``"december-total"``. ``weeks`` is the number of forecasts scored. For monthly counts the
        first horizons are ``"1"``, ``"2"`` and ``"1-2"``, and ``months`` is that number.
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

    @property
    def monthly(self) -> pd.DataFrame:
        """The scores of each forecast of a period, under the name that suits monthly counts: see `weekly`."""
        return self.weekly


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

    Each is forecast whole from the end of the year before, and again from the end of each week or month of
    April to October.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take: weekly or monthly counts, with the years before.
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
    if not names or len({*names, *_RESERVED_NAMES}) < len(names) + len(_RESERVED_NAMES):
        raise InputError(f"Give each model once, under a name other than {', '.join(_RESERVED_NAMES)}.")
    drivers = [
        fitting.with_enough_particles(problem, Driver(seed, particles, runs=2)) for problem in problems
    ]
    if out is not None:
        check_writable(out)

    workers = Workers.for_output(out, scheduler, "seasons" if progress else None)
    pieces = {
        (name, year): Piece(replay, problem, (year, late, driver))
        for name, problem, driver in zip(names, problems, drivers, strict=True)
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

    Raises `InputError` unless the counts are weekly or monthly, and each season has counts in May and two
    seasons before it. Warns if the first has fewer than the five that the baseline uses.
    """
    if cases.periods.unit not in TIMESCALES:
        raise InputError(
            f"{cases.source} has counts by {cases.periods.unit}. A backtest needs weekly or monthly counts."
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
        The complete counts.
    replays
        What `replay` gave, by the model's name and the season's year.
    late, seed
        As they were for the replays, so that the baselines see the same counts as the models did.
    """
    names = list(dict.fromkeys(name for name, _ in replays))
    years = sorted({year for _, year in replays})
    shares = np.full(len(names), 1 / len(names))
    dates = [(year, date) for year in years for date in forecast_dates(cases, year, late, seed)]

    def score_date(year_and_date: tuple[int, ForecastDate]) -> tuple[pd.DataFrame, pd.DataFrame]:
        """Return the quantiles of all the forecasts of a season from one date, and their scores."""
        year, date = year_and_date
        samples = {name: replays[name, year][str(date.periods_known)].astype(float) for name in names}
        samples = {ENSEMBLE: mix_paths(list(samples.values()), shares)} | samples
        forecasts = {
            name: TargetForecast(hubverse.quantiles(sample), sample) for name, sample in samples.items()
        }
        forecasts |= _baseline_forecasts(date, year, stream(seed, Purpose.FUTURE, date.periods_known))
        targets = _observed_targets(cases, date, year)
        has_baseline = np.isfinite(forecasts[BASELINE].quantiles[:, 0])
        usable = targets.pop("scored").to_numpy() & has_baseline
        quantiles = []
        scores = []
        for name, forecast in forecasts.items():
            period_quantiles = forecast.quantiles[: date.periods_scored]
            quantiles.append(quantile_table(name, date.known.periods, period_quantiles))
            own_scores = score(targets["cases"].to_numpy(), forecast.quantiles, forecast.sample)
            scores.append(own_scores.join(targets).assign(model_id=name, season=year)[usable])
        return pd.concat(quantiles), pd.concat(scores)

    quantile_tables, score_tables = zip(*map_on_cores(score_date, dates), strict=True)
    all_scores = pd.concat(score_tables, ignore_index=True)
    is_seasonal = all_scores["target_end_date"].isna()
    seasonal = all_scores[is_seasonal].drop(columns="target_end_date").rename(columns={"cases": "observed"})
    weights = pd.DataFrame({"season": [*years, years[-1] + 1]} | dict(zip(names, shares, strict=True)))
    return Backtest(
        quantiles=pd.concat(quantile_tables, ignore_index=True).dropna(),
        weekly=all_scores[~is_seasonal].reset_index(drop=True),
        scores=_mean_scores(all_scores, cases.periods.unit),
        weights=weights,
        seasons=seasonal.reset_index(drop=True),
    )


def _baseline_forecasts(date: ForecastDate, year: int, rng: np.random.Generator) -> dict[str, TargetForecast]:
    """Forecast the periods after `date`, and the total and peak of `year`, by the two named baselines.

    A season's total is the cases known so far, with missing periods as zero, plus the baseline's future.
    """
    history = HistoricalBaselines(date.known, date.periods_left)
    so_far = np.nan_to_num(date.known.counts[-MAX_PERIODS_IN_YEAR:])

    def targets_of(futures: Floats) -> Floats:
        """Put the known counts before futures of shape (paths, periods left), and reduce them to targets.

        The result has shape (paths, scored periods + 2), and ends with the season's total and peak.
        """
        paths = np.hstack([np.tile(so_far, (len(futures), 1)), futures])
        return extract_targets(date, year, paths)

    period_quantiles, period_sample = history.by_period()
    seasonal = targets_of(history.paths())[:, -2:]
    seasonal_quantiles = np.quantile(seasonal, hubverse.LEVELS, axis=0).T
    seasonal_sample = seasonal[np.arange(len(period_sample)) * len(seasonal) // len(period_sample)]
    scaled_sample = targets_of(history.scaled_paths(PATHS, rng))
    return {
        BASELINE: TargetForecast(
            quantiles=np.vstack([period_quantiles[: date.periods_scored], seasonal_quantiles]),
            sample=np.hstack([period_sample[:, : date.periods_scored], seasonal_sample]),
        ),
        SCALED_BASELINE: TargetForecast(hubverse.quantiles(scaled_sample), scaled_sample),
    }


def _observed_targets(cases: Cases, date: ForecastDate, year: int) -> pd.DataFrame:
    """Tabulate what came to pass for each target forecast from `date`: periods, total and peak of `year`.

    Returns
    -------
    pandas.DataFrame
        A row for each target: ``reference_date``, ``target_end_date`` (NaT for the total and the peak),
        ``horizon``, the outcome as ``cases``, and whether it is ``scored``. Periods are scored in May to
        October. The total and the peak are if the year has every count and the forecast is from April to
        September; the total also from December.
    """
    truth = cases.resized(date.periods_known + date.periods_left)
    periods = truth.periods
    ahead = slice(date.periods_known, date.periods_known + date.periods_scored)
    counts = truth.counts[ahead]
    month = periods.month[ahead]
    season = truth.counts[None, periods.year == year]
    is_complete = bool(np.isfinite(season).all())
    if date.periods_scored > TIMESCALES[periods.unit].short_term:  # the forecast from December
        horizons = ["season"] * date.periods_scored + ["december-total", "peak"]
        score_total = is_complete
        score_peak = False
    else:
        horizons = [str(step + 1) for step in range(date.periods_scored)] + ["total", "peak"]
        score_total = is_complete and periods.month[date.periods_known - 1] <= 9
        score_peak = score_total
    score_periods = np.isfinite(counts) & (month >= 5) & (month <= 10)
    return pd.DataFrame(
        {
            "reference_date": periods.ends[date.periods_known - 1],
            "target_end_date": np.append(periods.ends[ahead], np.array(["NaT"] * 2, "M8[D]")),
            "horizon": horizons,
            "cases": np.append(counts, total_and_peak(season)),
            "scored": [*score_periods, score_total, score_peak],
        }
    )


def _mean_scores(scores: pd.DataFrame, unit: Period) -> pd.DataFrame:
    """Average single forecasts' scores by ``horizon`` and ``model_id``, with the short horizons also pooled.

    The result adds ``relative_wis``, the mean WIS over the baseline's, and the number averaged, under
    ``weeks`` or ``months`` as the `unit` of the counts is.
    """
    short_term = scores[scores["horizon"].str.isdecimal()].assign(horizon=f"1-{TIMESCALES[unit].short_term}")
    groups = pd.concat([scores, short_term]).groupby(["horizon", "model_id"], sort=False)
    means = groups[_SCORE_COLUMNS].mean()
    means[f"{unit}s"] = groups.size()
    baseline_wis = means["wis"].xs(BASELINE, level="model_id")
    means.insert(1, "relative_wis", means["wis"].div(baseline_wis, level="horizon"))
    return means.reset_index().sort_values(
        "horizon", key=lambda column: column.map(_HORIZON_ORDER.index), kind="stable", ignore_index=True
    )
