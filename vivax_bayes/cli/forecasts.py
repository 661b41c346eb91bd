"""Commands that forecast, and that prove the forecasts."""

from dataclasses import dataclass
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import AS_GUESSED, NO_WEATHER, Fits, Scheduler, Seed
from vivax_bayes.cli.output import Json, print_json, print_table, say_if_synthetic
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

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
    """

    hub: Path | None = None
    team: str | None = None
    location: str | None = None
    hub_model: str | None = None
    target: str | None = None

    def check(self) -> None:
        """Refuse, before the work, what cannot be written."""
        from vivax_bayes.forecasting import hubverse

        if self.hub and self.team and self.location:
            hubverse.check_hub_names(
                self.team, self.hub_model or "ensemble", self.location, self.target or hubverse.TARGET
            )
        elif self != _NO_HUB:
            raise InputError("A hub file needs all of --hub DIR, --team NAME and --location NAME.")

    def write(self, found: "Forecast") -> list[Path]:
        """The files written, if any were asked for."""
        if not (self.hub and self.team and self.location):
            return []
        return found.save_for_hub(
            self.hub, team=self.team, location=self.location, model=self.hub_model, target=self.target
        )


_NO_HUB = HubOptions()


def forecast(
    *fits: Fits,
    out: Path | None = None,
    weeks: int | None = None,
    chart: Path | None = None,
    weight: Annotated[tuple[float, ...], Parameter(n_tokens=1)] = (),
    warming: float = 0.0,
    seed: Seed = 1,
    hub: HubOptions = _NO_HUB,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Forecast weekly cases and the season, from fits or the folder of a run. --weather gives a scenario.

    Parameters
    ----------
    out
        The CSV file for every model's quantiles.
    weeks
        How far ahead. The default is to the end of the season's year.
    chart
        Where to draw the fan chart: a .png, .svg, .pdf or .jpg file. The default is beside --out, as a PNG.
    weight
        Each fit's weight in turn. The default is equal weights.
    warming
        Degrees Celsius to add to the future's weather.
    """
    from vivax_bayes.forecasting.forecast import FORECASTERS
    from vivax_bayes.reporting.figures import canvas

    if out is None and hub.hub is None:
        raise InputError("Say where the forecast goes: --out FILE.csv, or --hub DIR.")
    hub.check()
    if out is not None:
        chart = chart or out.with_name(f"{out.stem}.png")
        if chart.resolve() == out.resolve():
            raise InputError(f"The forecast and its chart would both be {out}. End --out in .csv.")
        check_writable(out)
    if chart is not None:
        canvas.check_format(chart)
        check_writable(chart)
    found = vb.forecast(
        fits, weeks=weeks, weights=weight or None, weather=weather.read(), warming=warming, seed=seed
    )
    written = hub.write(found)
    if out is not None:
        found.save(out)
    if chart is not None:
        canvas.save(lambda ax: vb.plot_forecast(found, ax=ax), chart)
    log.info("Wrote %s.", " and ".join(str(path) for path in (out, chart, *written) if path))
    if not found.tested:
        log.info(
            "This is from %s, not the tested ensemble: %s in equal shares. A run's folder gives that.",
            " and ".join(found.members),
            " and ".join(FORECASTERS),
        )
    say_if_synthetic(found.cases)
    if json:
        print_json({"season": found.season, "weeks": found.bands(), "tested": found.tested})
    else:
        print_table(found.bands(), "Weekly cases: the median, with 50% and 90% bands")
        print_table(found.season, "The season: medians, with 90% ranges")


def backtest(
    cases: Path,
    /,
    *,
    seasons: str,
    out: Path,
    model: Annotated[tuple[str, ...], Parameter(n_tokens=1)] = (),
    late: Literal["allowed", "ignored"] | None = None,
    particles: int = 500,
    seed: Seed = 1,
    scheduler: Scheduler = None,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Replay past seasons with only what was known then, and score the forecasts against two baselines.

    Parameters
    ----------
    cases
        A file of weekly counts, with the years before the seasons.
    seasons
        The seasons to replay, as 2018-2023.
    out
        The CSV file of all the forecasts. If interrupted, the same command resumes.
    model
        A member of the ensemble. Repeat it for several. The default is the ensemble of `run`.
    late
        Thin each date's recent counts as late reports do, and fit with that allowed for, or ignored.
    particles
        Particles in each of a fit's two runs.
    """
    from vivax_bayes.forecasting.forecast import FORECASTERS

    series = reading.read(cases)
    found = vb.backtest(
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
    say_if_synthetic(series)
    if json:
        print_json({"scores": found.scores, "weights": found.weights})
    else:
        print_table(found.scores, "Mean scores, in cases, or weeks for the peak; lower WIS is better")
