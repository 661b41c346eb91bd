"""The weeks ahead and the season as a whole, from one fit or an ensemble."""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.assessment.checks import BANDS
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.paths import PATHS, FutureWeather, paths, pooled
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, is_point, labels, load_fits, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.weather.reader import read_weather

ENSEMBLE = "ensemble"
MOST_WEEKS = 260
_RANGE = {"_lower": 0.05, "": 0.5, "_upper": 0.95}


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `forecast` found. The default forecast's ``model_id`` is ``ensemble``, even for one fit.

    Attributes
    ----------
    quantiles
        The hubverse table; with several fits, each has its rows too.
    season
        For each ``model_id``: its ``weight``, the season's ``year``, the cases ``so_far``, the median
        and 90% range of the ``total`` and of the ``peak_week`` (its first day), the total of the
        ``last_season``, and ``chance_above_last``. From November on, the season is next year's.
    cases
        The counts that the forecast starts from.
    """

    quantiles: pd.DataFrame
    season: pd.DataFrame
    cases: Cases

    def bands(self, model_id: str = ENSEMBLE) -> pd.DataFrame:
        """Each week's ``target_end_date``, ``median``, 90% band and 50% band."""
        names = {level: name for name, level in BANDS.items()}
        own = self.quantiles[self.quantiles["model_id"] == model_id]
        wide = own.pivot(index="target_end_date", columns="output_type_id", values="value")
        return wide[list(names)].rename(columns=names).rename_axis(columns=None).reset_index()

    def save(self, path: PathLike) -> None:
        """Write the hubverse file."""
        write_csv(path, self.quantiles)


def forecast(
    fits: Fit | PathLike | Sequence[Fit | PathLike],
    *,
    weeks: int | None = None,
    weights: Sequence[float] | None = None,
    weather: Any = None,
    warming: float = 0.0,
    seed: int = 1,
) -> Forecast:
    """Forecast weekly cases from the end of the fitted counts.

    Parameters
    ----------
    fits
        One fit, or several that end in the same week.
    weeks
        How far ahead; by default, to the end of the season's year.
    weights
        Each fit's share of the ensemble, on any scale, such as those that `backtest` gives. Equal by default.
    weather, warming
        The future's weather, where you have a scenario for it, and degrees Celsius to add. Other days
        take the weather of past years.
    """
    loaded = load_fits(fits)
    names, cases = labels(loaded), loaded[0].cases
    shares = _shares(weights, len(loaded))
    coming = FutureWeather(None if weather is None else read_weather(weather), warming)
    _check(loaded, names, weeks, coming)
    seen = len(cases.periods)
    first = cases.periods.resized(seen + 1)
    year = int(first.year[-1] + (first.month[-1] > 10))
    to_season_end = len(cases.periods.through(year)) - seen
    weeks = weeks or to_season_end

    ahead, whole = max(weeks, to_season_end), {}
    span = min(int((fit.cases.periods.year >= year - 1).sum()) for fit in loaded)
    for name, fit in zip(names, loaded, strict=True):
        rng = stream(seed, Purpose.FUTURE)
        future = paths(problem_of(fit), sample_of(fit).values, ahead, coming, rng)
        whole[name] = np.hstack([_past(fit, rng)[:, -span:], future])
    members = {ENSEMBLE: pooled(list(whole.values()), shares)} | (whole if len(whole) > 1 else {})

    periods, reference = Periods(cases.periods.starts[-span], span + ahead), cases.periods.ends[-1]
    tables = [
        hubverse.table(name, reference, hubverse.quantiles(x[:, span:][:, :weeks]))
        for name, x in members.items()
    ]
    so_far = np.nansum(cases.counts[cases.periods.year == year])
    season = [
        {"model_id": name, "weight": share, "year": year, "so_far": so_far} | _season(counts, periods, year)
        for (name, counts), share in zip(members.items(), [1, *shares], strict=False)
    ]
    return Forecast(pd.concat(tables, ignore_index=True), pd.DataFrame(season), cases)


def _shares(weights: Sequence[float] | None, fits: int) -> Floats:
    given = np.ones(fits) if weights is None else np.asarray(weights, float)
    if given.shape != (fits,) or not (given >= 0).all() or not 0 < given.sum() < np.inf:
        raise InputError(f"Give {fits} weights, one for each fit: none negative, and not all zero.")
    return given / given.sum()


def _check(fits: list[Fit], names: list[str], weeks: int | None, coming: FutureWeather) -> None:
    if weeks is not None and not 1 <= weeks <= MOST_WEEKS:
        raise InputError(f"Cannot forecast {weeks} weeks. Ask for 1 to {MOST_WEEKS}.")
    if not abs(coming.warming) <= 10:
        raise InputError(f"A warming of {coming.warming:g} °C is beyond the model. Use -10 to 10.")
    for fit, name in zip(fits, names, strict=True):
        periods, end = fit.cases.periods, fits[0].cases.periods.ends[-1]
        if periods.unit != "week":
            raise InputError(
                f"{name} was fitted to counts by {periods.unit}. Forecasts need a fit to weekly counts."
            )
        if periods.ends[-1] != end:
            raise InputError(
                f"{names[0]} ends on {end}, and {name} on {periods.ends[-1]}. Update both to one week."
            )
        shared = min(len(periods), len(fits[0].cases.periods))
        if not np.array_equal(fit.cases.counts[-shared:], fits[0].cases.counts[-shared:], equal_nan=True):
            raise InputError(
                f"{names[0]} and {name} were fitted to different counts. Fit both to the same file."
            )
        if (coming.scenario or coming.warming) and "warming" not in fit.model.simulator.levers:
            warn(f"{name} does not use weather, so its forecast ignores the scenario.")
        if is_point(fit):
            warn(f"{name} is a point estimate, so its forecast leaves out the uncertainty of its parameters.")
        if not fit.diagnostics.converged:
            warn(f"{name} has not converged, so its forecast is not reliable.")
    if coming.scenario and not np.isfinite(coming.scenario.temperature[coming.scenario.days > end]).any():
        raise InputError(f"{coming.scenario.source} has no day after {end}. Give future weather, or none.")


def _past(fit: Fit, rng: np.random.Generator) -> Floats:
    """The counts so far for each path, with any missing week drawn from the model."""
    counts = fit.cases.counts
    if np.isfinite(counts).all():
        return np.broadcast_to(counts, (PATHS, counts.size))
    drawn = problem_of(fit).replicate(spread_draws(sample_of(fit).values, PATHS), rng)
    return np.where(np.isnan(counts), drawn, counts)


def _season(counts: Floats, periods: Periods, year: int) -> dict[str, Any]:
    this, last = periods.year == year, periods.year == year - 1
    total, peak = counts[:, this].sum(axis=1), counts[:, this].argmax(axis=1)
    before = counts[:, last].sum(axis=1) if last.sum() >= 52 else np.full(len(counts), np.nan)
    summary: dict[str, Any] = {}
    for name, draws in (("total", total), ("peak_week", periods.starts[this][peak])):
        summary |= {name + end: np.sort(draws)[int(level * draws.size)] for end, level in _RANGE.items()}
    chance = (total > before).mean() if np.isfinite(before).all() else np.nan
    return summary | {"last_season": np.median(before), "chance_above_last": chance}
