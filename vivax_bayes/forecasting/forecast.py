"""The weeks ahead and the season as a whole, from one fit or an ensemble."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.assessment.checks import BANDS
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.doubts import doubts
from vivax_bayes.forecasting.paths import FutureWeather, pooled, whole_paths
from vivax_bayes.forecasting.season import season_ahead, summarise
from vivax_bayes.inference.result import Fit, labels, load_fit, load_fits, problem_of, sample_of
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.weather.reader import read_weather

ENSEMBLE = "ensemble"
FORECASTERS = ("dde-open", "harmonic-seasons")
_FORERUNNERS = {"dde-open": "dde-seasons", "harmonic-seasons": "harmonic"}  # version 0.1.0's ensemble
MOST_WEEKS = 260


@dataclass(frozen=True, eq=False)
class Forecast:
    """What `forecast` found. The default forecast's ``model_id`` is ``ensemble``, even for one fit.

    Attributes
    ----------
    quantiles
        The 23 quantiles of each week, in a hub's columns; with several fits, each has its rows too.
    season
        For each ``model_id``: its ``weight``, the season's ``year``, the cases ``so_far``, the median
        and 90% range of the ``total`` and of the ``peak_week`` (its first day), the total of the
        ``last_season``, and ``chance_above_last``. From November on, the season is next year's.
    cases
        The counts that the forecast starts from.
    members
        The names of the fits behind it.
    """

    quantiles: pd.DataFrame
    season: pd.DataFrame
    cases: Cases
    members: tuple[str, ...] = ()

    @property
    def tested(self) -> bool:
        """Whether this is the ensemble that `backtest` scores by default: its members, in equal shares."""
        weights = self.season["weight"].iloc[1:]
        return sorted(self.members) == sorted(FORECASTERS) and bool(
            np.allclose(weights, 1 / len(FORECASTERS))
        )

    def bands(self, model_id: str = ENSEMBLE) -> pd.DataFrame:
        """Each week's ``target_end_date``, ``median``, 90% band and 50% band."""
        names = {level: name for name, level in BANDS.items()}
        own = self.quantiles[self.quantiles["model_id"] == model_id]
        wide = own.pivot(index="target_end_date", columns="output_type_id", values="value")
        return wide[list(names)].rename(columns=names).rename_axis(columns=None).reset_index()

    def save(self, path: PathLike) -> None:
        """Write `quantiles` as CSV."""
        write_csv(path, self.quantiles)

    def save_for_hub(
        self,
        folder: PathLike,
        *,
        team: str,
        location: str,
        model: str | None = None,
        target: str | None = None,
    ) -> list[Path]:
        """Write ``TEAM-MODEL/DATE-TEAM-MODEL.csv`` under a hub's `folder`, and give its path.

        `team`, `location`, `model` and `target` are the hub's names. The model's is by default that of
        a single fit, or ``ensemble``.
        """
        own = re.sub(r"[\W_]+", "_", self.members[0]).strip("_") if len(self.members) == 1 else ENSEMBLE
        names = {
            "team": team,
            "location": location,
            "model": model or own,
            "target": target or hubverse.TARGET,
        }
        return hubverse.write_hub(self.quantiles, folder, **names)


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
        One fit, or several that end in the same week. A folder that `run` wrote gives its ensemble.
    weeks
        How far ahead; by default, to the end of the season's year.
    weights
        Each fit's share of the ensemble, on any scale. Equal by default.
    weather, warming
        The future's weather, where you have a scenario for it, and degrees Celsius to add. Other days
        take the weather of past years.
    seed
        The same seed gives the same forecast.

    Returns
    -------
    Forecast
        Each week's ``quantiles``, and the ``season``'s total and peak.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2018-2020")[["date", "cases"]]
    >>> ahead = vb.forecast(vb.fit(counts, model="harmonic", particles=200, runs=2), weeks=4)
    >>> len(ahead.bands()), int(ahead.season["year"][0])
    (4, 2021)
    """
    loaded = load_fits(_members(fits))
    names, cases = labels(loaded), loaded[0].cases
    shares = _shares(weights, len(loaded))
    coming = FutureWeather(None if weather is None else read_weather(weather), warming)
    _check(loaded, names, weeks, coming)
    year, to_season_end = season_ahead(cases.periods)
    weeks = weeks or to_season_end

    ahead = max(weeks, to_season_end)
    span = min(int((fit.cases.periods.year >= year - 1).sum()) for fit in loaded)
    whole = {
        name: whole_paths(
            problem_of(fit), sample_of(fit).values, span, ahead, coming, stream(seed, Purpose.FUTURE)
        )
        for name, fit in zip(names, loaded, strict=True)
    }
    members = {ENSEMBLE: pooled(list(whole.values()), shares)} | (whole if len(whole) > 1 else {})

    periods, reference = Periods(cases.periods.starts[-span], span + ahead), cases.periods.ends[-1]
    tables = [
        hubverse.table(name, reference, hubverse.quantiles(x[:, span:][:, :weeks]))
        for name, x in members.items()
    ]
    so_far = np.nansum(cases.counts[cases.periods.year == year])
    season = [
        {"model_id": name, "weight": share, "year": year, "so_far": so_far} | summarise(counts, periods, year)
        for (name, counts), share in zip(members.items(), [1, *shares], strict=False)
    ]
    return Forecast(pd.concat(tables, ignore_index=True), pd.DataFrame(season), cases, tuple(names))


def ensemble_among(models: Collection[str], lead: str) -> list[str]:
    """The tested ensemble. Its forerunners stand in for absent members, and the `lead` where they cannot."""
    if set(FORECASTERS) <= set(models):
        return list(FORECASTERS)
    wanted = (name if name in models else _FORERUNNERS.get(name, name) for name in FORECASTERS)
    found = list(dict.fromkeys(name for name in wanted if name in models))
    return found if lead in found or len(found) == len(FORECASTERS) else [lead, *found]


def _members(fits: Fit | PathLike | Sequence[Fit | PathLike]) -> list[Fit | PathLike]:
    """The fits given, with a folder standing for the ensemble's fits in it."""
    members: list[Fit | PathLike] = []
    for each in [fits] if isinstance(fits, Fit | str | os.PathLike) else fits:
        members += _in_folder(Path(each)) if not isinstance(each, Fit) and Path(each).is_dir() else [each]
    return members


def _in_folder(folder: Path) -> Sequence[Fit | PathLike]:
    files = {path.stem: path for path in folder.glob("*.nc")}
    if set(FORECASTERS) <= set(files):
        return [files[name] for name in FORECASTERS]
    if "fit" not in files:
        raise InputError(
            f"{folder} has no fit.nc, so it is not a folder that `run` finished. Give one, or fit files."
        )
    lead = load_fit(files["fit"])
    return [files.get(name, lead) for name in ensemble_among({*files, lead.model.name}, lead.model.name)]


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
        for doubt in doubts(fit, name):
            warn(doubt)
    if coming.scenario and not np.isfinite(coming.scenario.temperature[coming.scenario.days > end]).any():
        raise InputError(f"{coming.scenario.source} has no day after {end}. Give future weather, or none.")
