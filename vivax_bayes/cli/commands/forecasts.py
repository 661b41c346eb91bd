"""Commands that forecast, and that score forecasts of past seasons."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import (
    REPEATABLE,
    FitFiles,
    Json,
    ModelNames,
    Scheduler,
    Seed,
)
from vivax_bayes.cli.output import log_if_synthetic, print_json, print_table
from vivax_bayes.cli.reading import (
    DEFAULT_CASE_OPTIONS,
    NO_WEATHER,
    CaseOptions,
    WeatherOptions,
)

if TYPE_CHECKING:
    from vivax_bayes.forecasting.forecast import Forecast


@Parameter(name="*", group="Hub files")
@dataclass(frozen=True, kw_only=True)
class HubOptions:
    """Where and under what names a forecast hub gets its file.

    Parameters
    ----------
    hub
        The hub's model-output folder, which gets TEAM-MODEL/DATE-TEAM-MODEL.csv.
    team
        Your team's name at the hub.
    location
        The hub's name or code for the place.
    hub_model
        The model's name at the hub. The default is the fit's, or "ensemble" for several.
    target
        The hub's name for weekly cases.
    submitted
        The day of submission, such as 2024-07-17, which sets the round. The default is the --as-of day of the
        counts, or else today.
    """

    hub: Path | None = None
    team: str | None = None
    location: str | None = None
    hub_model: str | None = None
    target: str | None = None
    submitted: str | None = None

    def check(self) -> None:
        """Raise an `InputError` if the hub options are incomplete, or are names that a hub would refuse."""
        from vivax_bayes.forecasting.submission import TARGET, HubNames

        if self.hub and self.team and self.location:
            HubNames(self.team, self.hub_model or "ensemble", self.location, self.target or TARGET)
        elif self != _NO_HUB:
            raise InputError("A hub file needs all of --hub DIR, --team NAME and --location NAME.")

    def write(self, forecast: "Forecast") -> list[Path]:
        """Write a forecast into the hub's folder and return the files' paths; none if no hub was given."""
        if not (self.hub and self.team and self.location):
            return []
        return forecast.save_for_hub(
            self.hub,
            team=self.team,
            location=self.location,
            model=self.hub_model,
            target=self.target,
            submitted=self.submitted,
        )


_NO_HUB = HubOptions()


def forecast(
    *fits: FitFiles,
    out: Path | None = None,
    weeks: int | None = None,
    months: int | None = None,
    chart: Path | None = None,
    weight: Annotated[tuple[float, ...], REPEATABLE] = (),
    warming: float = 0.0,
    seed: Seed = 1,
    hub: HubOptions = _NO_HUB,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Forecast weeks or months and the season, from fits or a run's folder. --weather gives a scenario.

    Parameters
    ----------
    out
        The CSV file for every model's quantiles.
    weeks
        Weeks to forecast, if the counts are weekly. The default is to the end of the season's year.
    months
        Months to forecast, if the counts are monthly.
    chart
        Where to draw the fan chart: a .png, .svg, .pdf or .jpg file. The default is beside --out, as a PNG.
    weight
        A fit's weight in the ensemble. Give one for each fit, in order. The default is equal weights.
    warming
        Degrees Celsius to add to the future's weather.
    """
    from vivax_bayes.forecasting.forecast import FORECASTERS
    from vivax_bayes.reporting.figures import canvas

    if out is None and hub.hub is None:
        raise InputError("Say where the forecast goes: --out FILE.csv, or --hub DIR.")
    hub.check()
    chart = _check_outputs(out, chart)
    result = vb.forecast(
        fits,
        weeks=weeks,
        months=months,
        weights=weight or None,
        weather=weather.read(),
        warming=warming,
        seed=seed,
    )
    hub_files = hub.write(result)
    if out is not None:
        result.save(out)
    if chart is not None:
        canvas.save(lambda ax: vb.plot_forecast(result, ax=ax), chart)
    log.info("Wrote %s.", " and ".join(str(path) for path in (out, chart, *hub_files) if path))
    if not result.tested:
        log.info(
            "This is from %s, not the tested ensemble, which is %s in equal shares. To use that, give the "
            "folder that `run` wrote in place of fit files.",
            " and ".join(result.members),
            " and ".join(FORECASTERS),
        )
    log_if_synthetic(result.cases)
    if json:
        print_json({"season": result.season, f"{result.unit}s": result.bands(), "tested": result.tested})
    else:
        print_table(result.bands(), f"{result.unit.capitalize()}ly cases: the median, with 50% and 90% bands")
        print_table(result.season, "The season: medians, with 90% ranges")


def _check_outputs(out: Path | None, chart: Path | None) -> Path | None:
    """Check, before any work, that a forecast's CSV file and its chart can be written.

    Returns
    -------
    Path or None
        Where to draw the chart: at `chart`, or else as a PNG beside `out`. None if neither was given.
    """
    from vivax_bayes.reporting.figures import canvas

    if out is not None:
        chart = chart or out.with_name(f"{out.stem}.png")
        if chart.resolve() == out.resolve():
            raise InputError(f"The forecast and its chart would both be {out}. End --out in .csv.")
        check_writable(out)
    if chart is not None:
        canvas.check_format(chart)
        check_writable(chart)
    return chart


def backtest(
    cases: Path,
    /,
    *,
    seasons: str,
    out: Path,
    model: ModelNames = (),
    late: Literal["allowed", "ignored"] | None = None,
    particles: int = 500,
    seed: Seed = 1,
    scheduler: Scheduler = None,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Replay past seasons with only what was known then, and score the forecasts against two baselines.

    Parameters
    ----------
    cases
        A file of weekly or monthly counts, with the years before the seasons.
    seasons
        The seasons to replay, as 2018-2023.
    out
        The CSV file of all the forecasts. If interrupted, the same command resumes.
    model
        A member of the ensemble. Repeat it for several. The default is the ensemble of `run`.
    late
        Imitate late reports by removing some recent cases at each date. The fit allows for it, or ignores it.
    particles
        Particles in each of a fit's two runs.
    """
    from vivax_bayes.forecasting.forecast import FORECASTERS

    series = reading.read(cases)
    result = vb.backtest(
        series,
        weather.read(),
        seasons=seasons,
        models=model or FORECASTERS,
        late=late,
        seed=seed,
        particles=particles,
        out=out,
        scheduler=scheduler,
        progress=True,
    )
    log.info("Wrote %s.", out)
    log_if_synthetic(series)
    if json:
        print_json({"scores": result.scores, "weights": result.weights})
    else:
        unit = series.periods.unit
        print_table(
            result.scores,
            f"Mean scores, in cases, or {unit}s for the peak. A lower weighted interval score (WIS) is "
            "better",
        )
