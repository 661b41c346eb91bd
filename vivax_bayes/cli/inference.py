"""Commands that make and show fits."""

from dataclasses import asdict, replace
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.options import (
    AS_GUESSED,
    DEFAULT_MODEL,
    NO_WEATHER,
    USUAL_SIZE,
    ModelName,
    Sampling,
    Scheduler,
    Seed,
    Years,
)
from vivax_bayes.cli.output import Json, print_file, print_json, print_table
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

if TYPE_CHECKING:
    from vivax_bayes.inference.result import Fit


def fit(
    cases: Path,
    /,
    *,
    out: Path,
    model: ModelName = DEFAULT_MODEL,
    method: Literal["smc", "abc", "mle", "least-squares"] = "smc",
    years: Years = None,
    budget: int = 2_000_000,
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Fit a model to case counts. If it is interrupted, the same command resumes it.

    Parameters
    ----------
    cases
        A file of weekly, monthly or yearly counts.
    out
        The fit file to write, such as fit.nc.
    method
        Tempered SMC, ABC-SMC, maximum likelihood, or least squares.
    budget
        The most simulations that ABC may use.
    """
    settings = {"model": model, "method": method, "years": years, "budget": budget} | asdict(sampling)
    _show(vb.fit(reading.read(cases), weather.read(), **settings, out=out, progress=True), json)
    log.info("Wrote %s.", out)


def regions(
    cases: Path,
    /,
    *,
    out: Path,
    model: ModelName = DEFAULT_MODEL,
    years: Years = None,
    scheduler: Scheduler = None,
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Fit a model to each --region on its own, in parallel.

    Parameters
    ----------
    cases
        A file with counts for several regions.
    out
        The folder that gets REGION.nc for each. If interrupted, the same command resumes.
    """
    each = {name: replace(reading, region=[name]).read(cases) for name in reading.region}
    settings = {"model": model, "years": years, "out": out, "scheduler": scheduler} | asdict(sampling)
    fits = vb.fit_regions(each, weather.read(), **settings, progress=True)
    log.info("Wrote %d fits to %s.", len(fits), out)
    if json:
        print_json([{"region": name} | _described(fitted) for name, fitted in fits.items()])
    else:
        print("\n\n".join(map(str, fits.values())))


def summary(fit: Path, /, *, json: Json = False) -> None:
    """Show a fit's estimates, with 95% intervals, and its diagnostics.

    Parameters
    ----------
    fit
        A saved fit.
    """
    _show(vb.load_fit(fit), json)


def update(
    fit: Path,
    cases: Path,
    /,
    *,
    out: Path,
    years: Years = None,
    seed: Annotated[int | None, Parameter(help="The default is the fit's own seed.")] = None,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Bring a fit up to date with longer or revised counts, and say what moved.

    Parameters
    ----------
    fit
        A saved fit.
    cases
        The new counts, with or without the old ones.
    out
        The fit file to write. It may be the old one.
    """
    found = vb.update(
        fit, reading.read(cases), weather.read(), years=years, seed=seed, out=out, progress=True
    )
    log.info("Wrote %s.", out)
    if json:
        changes = {name: getattr(found, name) for name in ("refitted", "revised", "new_periods", "moved")}
        print_json(changes | {"fit": _described(found.fit)})
        return
    print(f"{found}\n{found.fit}")
    if len(found.new_periods):
        print_table(found.new_periods, "New counts, and what the old fit predicted")
    print_table(found.moved.head(8), "What moved most, in old posterior SDs")


def simulate(
    *,
    years: Annotated[str, Parameter(help="The years to simulate, as 2014-2018.")],
    out: Path,
    model: ModelName = DEFAULT_MODEL,
    assignments: Annotated[tuple[str, ...], Parameter(name="--set", n_tokens=1)] = (),
    period: Literal["week", "month", "year"] = "week",
    seed: Seed = 1,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Write synthetic counts from a model, and show their yearly totals.

    Parameters
    ----------
    out
        The CSV file to write.
    assignments
        NAME=VALUE, such as p=0.3, gamma=1/3.5 or multiplier=1,1.2,0.9. Repeat it to set several.
    period
        What each row counts.
    """
    parameters = dict(map(_assignment, assignments))
    table = vb.simulate(
        model, years=years, parameters=parameters, weather=weather.read(), period=period, seed=seed, out=out
    )
    log.info("Wrote %s.", out)
    totals = table.drop(columns="date").groupby("year", as_index=False).sum(min_count=1)
    if json:
        print_json(totals.assign(synthetic=True))
    else:
        print_table(totals, "SYNTHETIC cases by year")


def models(name: str | None = None, /, *, json: Json = False) -> None:
    """List the built-in models, or print one to copy and edit.

    Parameters
    ----------
    name
        The model to print.
    """
    if name is not None:
        model = vb.load_model(name)
        if json:
            print_json({"model": model.name, "description": model.description, "text": model.text})
        else:
            print_file(model.text)
    elif json:
        print_json([{"model": each, "description": words} for each, words in vb.list_models().items()])
    else:
        print("\n".join(f"{each:21}{words}" for each, words in vb.list_models().items()))


def _assignment(text: str) -> tuple[str, list[float]]:
    name, _, numbers = text.partition("=")
    try:
        fractions = (number.partition("/") for number in numbers.split(","))
        return name.strip(), [float(top) / float(bottom if slash else 1) for top, slash, bottom in fractions]
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"--set {text} is not NAME=NUMBER. Write it as --set p=0.3.") from error


def _described(fitted: "Fit") -> dict[str, Any]:
    seen, cases = fitted.diagnostics, fitted.cases
    return {
        "model": fitted.model.name,
        "method": fitted.method,
        "data": cases.source,
        "synthetic": cases.synthetic,
        "seed": fitted.seed,
        "diagnostics": asdict(seen) | {"converged": seen.converged},
        "parameters": fitted.summary(),
    }


def _show(fitted: "Fit", json: bool) -> None:
    if json:
        print_json(_described(fitted))
    else:
        print(fitted)
        print_table(fitted.summary().drop(columns=["mean", "sd"]), "Estimates, with 95% intervals")
