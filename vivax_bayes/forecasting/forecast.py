"""The weeks or months ahead and the season as a whole, from one fit or an ensemble."""

import os
import re
from collections.abc import Collection, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, cast

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, warn
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes._locking import hold_folder
from vivax_bayes.assessment.checks import BANDS
from vivax_bayes.forecasting import hubverse, submission
from vivax_bayes.forecasting.paths import FutureWeather, mix_paths, simulate_recent_and_future
from vivax_bayes.forecasting.reliability import forecast_warnings
from vivax_bayes.forecasting.season import season_ahead, summarise_season
from vivax_bayes.forecasting.timescales import TIMESCALES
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
from vivax_bayes.series.periods import Period, Periods
from vivax_bayes.surveillance.cases.options import Day
from vivax_bayes.surveillance.cases.plausibility import unfilled_end_warning
from vivax_bayes.surveillance.weather.reader import read_weather

if TYPE_CHECKING:
    from matplotlib.axes import Axes

ENSEMBLE = "ensemble"
FORECASTERS = ("dde-open", "harmonic-seasons")  # the default ensemble's members
_FORERUNNERS = {"dde-open": "dde-seasons", "harmonic-seasons": "harmonic"}  # version 0.1.0's ensemble
MAX_YEARS = 5  # a longer view is a projection's job
_PERIODS_SHOWN = 4  # in a notebook


@dataclass(frozen=True, eq=False)
class Forecast:
    """A forecast of weekly or monthly cases, and of the season.

    Its ``model_id`` is ``ensemble``, even for one fit.

    Attributes
    ----------
    quantiles
        The 23 quantiles of each week or month, in a hub's columns; with several fits, each has its rows too.
        ``horizon`` counts those periods from 1, and ``target_end_date`` is a period's last day.
    season
        For each ``model_id``: its ``weight``, the season's ``year``, the cases ``so_far``, the median
        and 90% range of the ``total`` and of the ``peak_week`` or ``peak_month`` (its first day), the
        total of the ``last_season``, and ``chance_above_last``. From November on, the season is next year's.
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
    # The ensemble's quantiles from the last counted period to the last simulated one, of shape (periods, 23).
    # A hub's round can begin before the first week of `quantiles`, or end after its last.
    _all_quantiles: Floats = field(kw_only=True, repr=False)

    @property
    def unit(self) -> Period:
        """Whether the forecast is by ``"week"`` or by ``"month"``, as the fitted counts are."""
        return self.cases.periods.unit

    @property
    def tested(self) -> bool:
        """Whether this is the ensemble that `backtest` scores by default: its members, in equal shares."""
        if sorted(self.members) != sorted(FORECASTERS):
            return False
        member_weights = self.season["weight"].iloc[1:]
        return bool(np.allclose(member_weights, 1 / len(FORECASTERS)))

    def bands(self, model_id: str = ENSEMBLE) -> pd.DataFrame:
        """Tabulate one model's forecast of cases, by default the ensemble's, with a row for each period.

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
        submitted: Day | None = None,
    ) -> list[Path]:
        """Write the forecast as ``TEAM-MODEL/DATE-TEAM-MODEL.csv`` under a hub's `folder`, and list its path.

        `team`, `location`, `model` and `target` are the hub's names. The model's is by default that of
        a single fit, or ``ensemble``. Hubs take only forecasts by week.

        `submitted` is the day of submission, such as ``"2024-07-17"``, which sets the round. The default is
        the day of the counts' download, or else today. The model's metadata file is written too, if the hub
        does not have it yet.
        """
        if self.unit != "week":
            raise InputError(
                f"A hub takes forecasts by week, and {self.cases.source} has counts by {self.unit}. Leave "
                "out the hub's options: --out FILE.csv has the same quantiles."
            )
        default_model = ENSEMBLE
        if len(self.members) == 1:
            default_model = re.sub(r"[\W_]+", "_", self.members[0]).strip("_")
        names = submission.HubNames(team, model or default_model, location, target or submission.TARGET)
        path = submission.write_round(
            self._all_quantiles,
            self.cases.periods.ends[-1],
            Path(folder),
            names,
            submitted=submission.submission_day(submitted, self.cases),
            weeks=int(self.quantiles["horizon"].max()),
        )
        submission.write_metadata(Path(folder), names, self.members)
        return [path]

    def __repr__(self) -> str:
        """Say in one line what is forecast, and whether it is synthetic or a fit has not converged."""
        return f"<Forecast: {self._title()}{status_marks(self.cases.synthetic, not self.unconverged)}>"

    def _repr_html_(self) -> str:
        """Give the HTML that a notebook shows: the first periods and the season's total, with ranges."""
        rows = []
        label_format = "Week ending %Y-%m-%d" if self.unit == "week" else "%Y-%m"
        for period in self.bands().head(_PERIODS_SHOWN).to_dict("records"):
            label = period["target_end_date"].strftime(label_format)
            rows.append((label, period["median"], period["lower"], period["upper"]))
        season = self.season.iloc[0]
        rows.append(
            (f"All of {season['year']}", season["total"], season["total_lower"], season["total_upper"])
        )
        lines = []
        if self.cases.synthetic:
            lines.append(SYNTHETIC)
        if self.unconverged:
            lines.append(f"NOT CONVERGED: {', '.join(self.unconverged)}.")
        peak = f"peak_{self.unit}"
        lines.append(
            f"The peak {self.unit} begins about {season[peak]:%Y-%m-%d} (90% range "
            f"{season[f'{peak}_lower']:%Y-%m-%d} to {season[f'{peak}_upper']:%Y-%m-%d}). "
            f"bands() gives every {self.unit}."
        )
        table = pd.DataFrame(rows, columns=["cases", "median", "5%", "95%"])
        return html_table(f"Forecast of {self._title()}", table, lines)

    def _title(self) -> str:
        """Say in a phrase how many periods are forecast, from which date, and by which fits."""
        ahead = self.quantiles["horizon"].max()
        unit = self.unit if ahead == 1 else f"{self.unit}s"
        return f"{ahead} {unit} after {self.cases.periods.ends[-1]}, by {' and '.join(self.members)}."


def forecast(
    fits: Fit | PathLike | Sequence[Fit | PathLike],
    *,
    weeks: int | None = None,
    months: int | None = None,
    weights: Sequence[float] | None = None,
    weather: Any = None,
    warming: float = 0.0,
    seed: int = 1,
) -> Forecast:
    """Forecast cases from the end of the fitted counts, by week or by month as those are.

    Parameters
    ----------
    fits
        One fit, or several that end in the same period. A folder that `run` wrote gives its ensemble.
    weeks, months
        How far ahead, for a fit to weekly or to monthly counts. The default is to the end of the season's
        year.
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
        Each period's ``quantiles``, and the ``season``'s total and peak.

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
    _check_same_counts(loaded, names)
    year, periods_to_season_end = season_ahead(cases.periods)
    horizon = _requested_horizon(names[0], cases.periods.unit, weeks, months) or periods_to_season_end
    _check_weather(loaded, names, future_weather)
    _warn_if_unreliable(loaded, names)

    # Paths run from the start of last season to at least the end of this one, so as to give both totals.
    back = min(int((fit.cases.periods.year >= year - 1).sum()) for fit in loaded)
    ahead = max(horizon, periods_to_season_end)
    member_paths = {}
    for name, fit in zip(names, loaded, strict=True):
        member_paths[name] = simulate_recent_and_future(
            problem_of(fit), sample_of(fit).values, back, ahead, future_weather, stream(seed, Purpose.FUTURE)
        )
    paths_by_model = {ENSEMBLE: mix_paths(list(member_paths.values()), shares)}
    if len(member_paths) > 1:
        paths_by_model |= member_paths

    periods = Periods(cases.periods.starts[-back], back + ahead, cases.periods.unit)
    so_far = np.nansum(cases.counts[cases.periods.year == year])
    quantile_tables = []
    season_rows = []
    for (name, paths), share in zip(paths_by_model.items(), [1, *shares], strict=False):
        quantiles = hubverse.quantiles(paths[:, back : back + horizon])
        quantile_tables.append(quantile_table(name, cases.periods, quantiles))
        row = {"model_id": name, "weight": share, "year": year, "so_far": so_far}
        season_rows.append(row | summarise_season(paths, periods, year))
    unconverged = [name for name, fit in zip(names, loaded, strict=True) if not fit.diagnostics.converged]
    return Forecast(
        quantiles=pd.concat(quantile_tables, ignore_index=True),
        season=pd.DataFrame(season_rows),
        cases=cases,
        members=tuple(names),
        unconverged=tuple(unconverged),
        _all_quantiles=hubverse.quantiles(paths_by_model[ENSEMBLE][:, back - 1 :]),
    )


def quantile_table(model_id: str, known: Periods, quantiles: Floats) -> pd.DataFrame:
    """Lay out in a hub's columns one model's `quantiles`, (periods, 23), of the periods after the `known`."""
    table = hubverse.table(model_id, known.ends[-1], quantiles)
    ends = known.resized(len(known) + len(quantiles)).ends[len(known) :]
    return table.assign(target_end_date=np.repeat(ends, hubverse.LEVELS.size))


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
            with hold_folder(Path(fit), writing=False):  # so that all members are of one update
                members += load_fits(_ensemble_in_folder(Path(fit)))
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


def _check_same_counts(fits: list[Fit], names: list[str]) -> None:
    """Raise `InputError` unless the `fits`, called `names`, are to the same weekly or monthly counts.

    They may begin at different times, but must end in the same period.
    """
    first = fits[0].cases
    unit = first.periods.unit
    end = first.periods.ends[-1]
    for fit, name in zip(fits, names, strict=True):
        periods = fit.cases.periods
        if periods.unit not in TIMESCALES:
            raise InputError(
                f"{name} was fitted to counts by {periods.unit}. Forecasts need a fit to weekly or monthly "
                "counts. For the years ahead, use `vivax-bayes project`."
            )
        if periods.unit != unit:
            raise InputError(
                f"{names[0]} was fitted to counts by {unit}, and {name} by {periods.unit}. Fit both to the "
                "same file."
            )
        if periods.ends[-1] != end:
            raise InputError(
                f"{names[0]} ends on {end}, and {name} on {periods.ends[-1]}. Update both to one {unit}."
            )
        shared = min(len(periods), len(first.periods))
        if not np.array_equal(fit.cases.counts[-shared:], first.counts[-shared:], equal_nan=True):
            raise InputError(
                f"{names[0]} and {name} were fitted to different counts. Fit both to the same file."
            )


def _requested_horizon(name: str, unit: Period, weeks: int | None, months: int | None) -> int | None:
    """Give the number of periods that the user asked to forecast, as `weeks` or `months`, or None.

    Raises `InputError` if it is out of range, or not in the `unit` of the counts of the fit called `name`.
    """
    requests = {"week": weeks, "month": months}
    horizon = requests.pop(unit)
    for other_unit, request in requests.items():
        if request is not None:
            raise InputError(
                f"{name} was fitted to counts by {unit}, so it forecasts {unit}s. Give --{unit}s in place "
                f"of --{other_unit}s."
            )
    longest = MAX_YEARS * TIMESCALES[unit].year
    if horizon is not None and not 1 <= horizon <= longest:
        raise InputError(f"Cannot forecast {horizon} {unit}s. Ask for 1 to {longest}.")
    return horizon


def _check_weather(fits: list[Fit], names: list[str], weather: FutureWeather) -> None:
    """Raise `InputError` if the warming is out of range, or a weather scenario does not reach the future.

    Warns of each of the `fits`, called `names`, that would ignore the scenario or the warming.
    """
    if not abs(weather.warming) <= 10:
        raise InputError(f"A warming of {weather.warming:g} °C is beyond the model. Use -10 to 10.")
    end = fits[0].cases.periods.ends[-1]
    scenario = weather.scenario
    if scenario and not np.isfinite(scenario.temperature[scenario.days > end]).any():
        raise InputError(f"{scenario.source} has no day after {end}. Give future weather, or none.")
    for fit, name in zip(fits, names, strict=True):
        if (scenario or weather.warming) and "warming" not in fit.model.simulator.levers:
            warn(f"{name} does not use weather, so its forecast ignores the scenario.")


def _warn_if_unreliable(fits: list[Fit], names: list[str]) -> None:
    """Warn of counts that end in unfilled zeros, and of any of the `fits`, called `names`, that is poor."""
    cases = fits[0].cases
    unfilled = unfilled_end_warning(cases.periods, cases.counts)
    if unfilled:
        warn(f"The forecast may not be reliable. In {cases.source}, {unfilled}")
    for fit, name in zip(fits, names, strict=True):
        for warning in forecast_warnings(fit, name):
            warn(warning)
