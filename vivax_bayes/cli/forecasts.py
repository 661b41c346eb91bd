"""Commands that forecast, and that prove the forecasts."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import AS_GUESSED, NO_WEATHER, Fits, Scheduler, Seed
from vivax_bayes.cli.output import Json, print_json, print_table, say_if_synthetic
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions


def forecast(
    *fits: Fits,
    out: Path,
    weeks: int | None = None,
    chart: Path | None = None,
    weight: Annotated[tuple[float, ...], Parameter(n_tokens=1)] = (),
    warming: float = 0.0,
    seed: Seed = 1,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Forecast weekly cases and the season. Several fits make an ensemble; --weather gives a scenario.

    Parameters
    ----------
    out
        The hubverse CSV file to write.
    weeks
        How far ahead. The default is to the end of the season's year.
    chart
        Where to draw the fan chart: a .png, .svg, .pdf or .jpg file. The default is beside --out, as a PNG.
    weight
        Each fit's weight in turn, such as those from `backtest`. The default is equal weights.
    warming
        Degrees Celsius to add to the future's weather.
    """
    from vivax_bayes.reporting.figures import canvas

    chart = chart or out.with_name(f"{out.stem}.png")
    canvas.check_format(chart)
    if chart.resolve() == out.resolve():
        raise InputError(f"The forecast and its chart would both be {out}. End --out in .csv.")
    for path in (out, chart):
        check_writable(path)
    found = vb.forecast(
        fits, weeks=weeks, weights=weight or None, weather=weather.read(), warming=warming, seed=seed
    )
    found.save(out)
    canvas.save(lambda ax: vb.plot_forecast(found, ax=ax), chart)
    log.info("Wrote %s and %s.", out, chart)
    say_if_synthetic(found.cases)
    if json:
        print_json({"season": found.season, "weeks": found.bands()})
    else:
        print_table(found.bands(), "Weekly cases: the median, with 50% and 90% bands")
        print_table(found.season, "The season: medians, with 90% ranges")


def backtest(
    cases: Path,
    /,
    *,
    seasons: str,
    out: Path,
    model: Annotated[tuple[str, ...], Parameter(n_tokens=1)] = ("dde-seasons", "harmonic"),
    particles: int = 500,
    seed: Seed = 1,
    scheduler: Scheduler = None,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Replay past seasons with only what was known then, and score the forecasts against a baseline.

    Parameters
    ----------
    cases
        A file of weekly counts, with the years before the seasons.
    seasons
        The seasons to replay, as 2018-2023.
    out
        The hubverse CSV file of all the forecasts. If interrupted, the same command resumes.
    model
        A member of the ensemble. Repeat it for several.
    particles
        Particles in each of a fit's two runs.
    """
    series = reading.read(cases)
    found = vb.backtest(
        series,
        weather.read(),
        seasons=seasons,
        models=model,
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
        print_table(found.scores, "Weeks of May to October. WIS and CRPS are in cases; lower is better")
        print_table(found.weights, "Ensemble weights, each from the seasons before it")
