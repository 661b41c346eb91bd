"""The weeks ahead and the season as a whole, from one fit or an ensemble."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, warn
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.assessment.checks import BANDS
from vivax_bayes.forecasting import hubverse
from vivax_bayes.forecasting.paths import FutureWeather, mix_paths, simulate_recent_and_future
from vivax_bayes.forecasting.reliability import forecast_warnings
from vivax_bayes.forecasting.season import season_ahead, summarise_season
from vivax_bayes.inference.result import (
    Fit,
    label_fits,
    load_fit,
    load_fits,
    problem_of,
    sample_of,
    status_marks,
)
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.weather.reader import read_weather

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENSEMBLE = "ensemble"
FORECASTERS = ("dde-open", "harmonic-seasons")  # the default ensemble's members
_FORERUNNERS = {"dde-open": "dde-seasons", "harmonic-seasons": "harmonic"}  # version 0.1.0's ensemble
MAX_WEEKS = 260  # five years; a longer view is a projection's job
_WEEKS_SHOWN = 4  # in a notebook; they are the horizons that a backtest scores


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast of weekly cases and of the season. Its ``model_id`` is ``ensemble``, even for one fit.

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
    unconverged
        The names of those fits that have not converged.
    """

    quantiles: pd.DataFrame
    season: pd.DataFrame
    cases: Cases
    members: tuple[str, ...] = ()
    unconverged: tuple[str, ...] = ()

    @property
    def tested(self) -> bool:
        """Whether this is the ensemble that `backtest` scores by default: its members, in equal shares."""
        if sorted(self.members) != sorted(FORECASTERS):
            return False
        member_weights = self.season["weight"].iloc[1:]
        return bool(np.allclose(member_weights, 1 / len(FORECASTERS)))

    def bands(self, model_id: str = ENSEMBLE) -> pd.DataFrame:
        """Tabulate one model's forecast of cases, by default the ensemble's, with a row for each week.

        The columns are ``target_end_date``, the ``median``, the 90% band (``lower``, ``upper``) and the 50%
        band (``lower_50``, ``upper_50``).
        """
        names = {level: name for name, level in BANDS.items()}
        selected = self.quantiles[self.quantiles["model_id"] == model_id]
        wide = selected.pivot(index="target_end_date", columns="output_type_id", values="value")
        return wide[list(names)].rename(columns=names).rename_axis(columns=None).reset_index()

    def plot(self, **options: Any) -> "Axes":
        """Draw the recent counts and the forecast's median and bands as a fan chart, and return the axes.

        Parameters
        ----------
        **options
            Keywords of `plot_forecast`, such as `model`, `ax` and `lang`.
        """
        return cast("Axes", draw("plot_forecast", self, **options))

    def save(self, path: PathLike) -> None:
        """Write the table `quantiles` to a CSV file."""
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
        """Write the forecast as ``TEAM-MODEL/DATE-TEAM-MODEL.csv`` under a hub's `folder`, and list its path.

        `team`, `location`, `model` and `target` are the hub's names. The model's is by default that of
        a single fit, or ``ensemble``.
        """
        default_model = ENSEMBLE
        if len(self.members) == 1:
            default_model = re.sub(r"[\W_]+", "_", self.members[0]).strip("_")
        return hubverse.write_hub(
            self.quantiles,
            folder,
            team=team,
            location=location,
            model=model or default_model,
            target=target or hubverse.TARGET,
        )

    def __repr__(self) -> str:
        """Say in one line what is forecast, and whether it is synthetic or a fit has not converged."""
        return f"<Forecast: {self._title()}{status_marks(self.cases.synthetic, not self.unconverged)}>"

    def _repr_html_(self) -> str:
        """Give the HTML that a notebook shows: the first weeks' cases and the season's total, with ranges."""
        rows = []
        for week in self.bands().head(_WEEKS_SHOWN).to_dict("records"):
            label = f"Week ending {week['target_end_date']:%Y-%m-%d}"
            rows.append((label, week["median"], week["lower"], week["upper"]))
        season = self.season.iloc[0]
        rows.append(
            (f"All of {season['year']}", season["total"], season["total_lower"], season["total_upper"])
        )
        lines = []
        if self.cases.synthetic:
            lines.append(SYNTHETIC)
        if self.unconverged:
            lines.append(f"NOT CONVERGED: {', '.join(self.unconverged)}.")
        lines.append(
            f"The peak week begins about {season['peak_week']:%Y-%m-%d} (90% range "
            f"{season['peak_week_lower']:%Y-%m-%d} to {season['peak_week_upper']:%Y-%m-%d}). "
            "bands() gives every week."
        )
        table = pd.DataFrame(rows, columns=["cases", "median", "5%", "95%"])
        return html_table(f"Forecast of {self._title()}", table, lines)

    def _title(self) -> str:
        """Say in a phrase how many weeks are forecast, from which date, and by which fits."""
        weeks = self.quantiles["horizon"].max()
        unit = "week" if weeks == 1 else "weeks"
        return f"{weeks} {unit} after {self.cases.periods.ends[-1]}, by {' and '.join(self.members)}."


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
    loaded = load_fits(_expand_folders(fits))
    names = label_fits(loaded)
    cases = loaded[0].cases
    shares = _normalise_weights(weights, len(loaded))
    future_weather = FutureWeather(None if weather is None else read_weather(weather), warming)
    _check_inputs(loaded, names, weeks, future_weather)
    year, weeks_to_season_end = season_ahead(cases.periods)
    if weeks is None:
        weeks = weeks_to_season_end

    # Paths run from the start of last season to at least the end of this one, so as to give both totals.
    back = min(int((fit.cases.periods.year >= year - 1).sum()) for fit in loaded)
    ahead = max(weeks, weeks_to_season_end)
    member_paths = {}
    for name, fit in zip(names, loaded, strict=True):
        member_paths[name] = simulate_recent_and_future(
            problem_of(fit), sample_of(fit).values, back, ahead, future_weather, stream(seed, Purpose.FUTURE)
        )
    paths_by_model = {ENSEMBLE: mix_paths(list(member_paths.values()), shares)}
    if len(member_paths) > 1:
        paths_by_model |= member_paths

    periods = Periods(cases.periods.starts[-back], back + ahead)
    so_far = np.nansum(cases.counts[cases.periods.year == year])
    quantile_tables = []
    season_rows = []
    for (name, paths), share in zip(paths_by_model.items(), [1, *shares], strict=False):
        quantiles = hubverse.quantiles(paths[:, back : back + weeks])
        quantile_tables.append(hubverse.table(name, cases.periods.ends[-1], quantiles))
        row = {"model_id": name, "weight": share, "year": year, "so_far": so_far}
        season_rows.append(row | summarise_season(paths, periods, year))
    unconverged = [name for name, fit in zip(names, loaded, strict=True) if not fit.diagnostics.converged]
    return Forecast(
        quantiles=pd.concat(quantile_tables, ignore_index=True),
        season=pd.DataFrame(season_rows),
        cases=cases,
        members=tuple(names),
        unconverged=tuple(unconverged),
    )


def ensemble_among(models: Collection[str], lead: str) -> list[str]:
    """Choose the names of the models to forecast with, from the `models` that have been fitted.

    They are the default ensemble's members, with its forerunner standing in for an absent one. If a member
    is still lacking, the main model, `lead`, is put first, unless it is among them already.
    """
    chosen = []
    for member in FORECASTERS:
        name = member if member in models else _FORERUNNERS.get(member, member)
        if name in models and name not in chosen:
            chosen.append(name)
    if lead in chosen or len(chosen) == len(FORECASTERS):
        return chosen
    return [lead, *chosen]


def _expand_folders(fits: Fit | PathLike | Sequence[Fit | PathLike]) -> list[Fit | PathLike]:
    """List one or several fits or fit files, replacing each folder by the ensemble's fits in it."""
    if isinstance(fits, Fit | str | os.PathLike):
        fits = [fits]
    members: list[Fit | PathLike] = []
    for fit in fits:
        if not isinstance(fit, Fit) and Path(fit).is_dir():
            members += _ensemble_in_folder(Path(fit))
        else:
            members.append(fit)
    return members


def _ensemble_in_folder(folder: Path) -> Sequence[Fit | PathLike]:
    """Find the fits to forecast with in a folder that `run` wrote, as files or as loaded fits.

    Raises `InputError` if it has neither the default ensemble's files nor a ``fit.nc``.
    """
    files = {path.stem: path for path in folder.glob("*.nc")}
    if set(FORECASTERS) <= set(files):
        return [files[name] for name in FORECASTERS]
    if "fit" not in files:
        raise InputError(
            f"{folder} has no fit.nc, so it is not a folder that `run` finished. Give one, or fit files."
        )
    lead = load_fit(files["fit"])
    return [files.get(name, lead) for name in ensemble_among({*files, lead.model.name}, lead.model.name)]


def _normalise_weights(weights: Sequence[float] | None, n_fits: int) -> Floats:
    """Scale an ensemble's `weights` to sum to one, or give `n_fits` equal ones for None. Shape (n_fits,).

    Raises `InputError` unless there is one for each fit, none is negative, and their sum is positive.
    """
    given = np.ones(n_fits) if weights is None else np.asarray(weights, float)
    if given.shape != (n_fits,) or not (given >= 0).all() or not 0 < given.sum() < np.inf:
        raise InputError(f"Give {n_fits} weights, one for each fit: none negative, and not all zero.")
    return given / given.sum()


def _check_inputs(fits: list[Fit], names: list[str], weeks: int | None, weather: FutureWeather) -> None:
    """Raise `InputError` for a forecast that cannot be made, and warn of fits that may give a poor one.

    The `fits`, called `names` in messages, must be to the same weekly counts and end in the same week. The
    number of `weeks` and the warming must be in range, and a weather scenario must reach the future.
    """
    if weeks is not None and not 1 <= weeks <= MAX_WEEKS:
        raise InputError(f"Cannot forecast {weeks} weeks. Ask for 1 to {MAX_WEEKS}.")
    if not abs(weather.warming) <= 10:
        raise InputError(f"A warming of {weather.warming:g} °C is beyond the model. Use -10 to 10.")
    first = fits[0].cases
    end = first.periods.ends[-1]
    for fit, name in zip(fits, names, strict=True):
        periods = fit.cases.periods
        if periods.unit != "week":
            raise InputError(
                f"{name} was fitted to counts by {periods.unit}. Forecasts need a fit to weekly counts."
            )
        if periods.ends[-1] != end:
            raise InputError(
                f"{names[0]} ends on {end}, and {name} on {periods.ends[-1]}. Update both to one week."
            )
        shared = min(len(periods), len(first.periods))
        if not np.array_equal(fit.cases.counts[-shared:], first.counts[-shared:], equal_nan=True):
            raise InputError(
                f"{names[0]} and {name} were fitted to different counts. Fit both to the same file."
            )
        if (weather.scenario or weather.warming) and "warming" not in fit.model.simulator.levers:
            warn(f"{name} does not use weather, so its forecast ignores the scenario.")
        for warning in forecast_warnings(fit, name):
            warn(warning)
    scenario = weather.scenario
    if scenario and not np.isfinite(scenario.temperature[scenario.days > end]).any():
        raise InputError(f"{scenario.source} has no day after {end}. Give future weather, or none.")
