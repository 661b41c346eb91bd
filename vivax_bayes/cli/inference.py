"""Commands that make and show fits."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._terminal import command_line
from vivax_bayes.cli.options import (
    AS_GUESSED,
    DEFAULT_MODEL,
    NO_WEATHER,
    USUAL_SIZE,
    Delay,
    ModelName,
    Sampling,
    Years,
    flags,
)
from vivax_bayes.cli.output import Json, print_json, print_table
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions
from vivax_bayes.cli.workflow import reported

if TYPE_CHECKING:
    from vivax_bayes.inference.result import Fit
    from vivax_bayes.inference.updating import Update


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
    delay: Delay = None,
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
    _show(vb.fit(reading.read(cases), weather.read(), **settings, out=out, progress=True, delay=delay), json)
    log.info("Wrote %s.", out)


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
    out: Path | None = None,
    accept_changes: bool = False,
    lang: Literal["en", "ko"] | None = None,
    already_tested: float | None = None,
    years: Years = None,
    seed: Annotated[int | None, Parameter(help="The default is the fit's own seed.")] = None,
    reading: CaseOptions = AS_GUESSED,
    delay: Delay = None,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Bring a fit, or all of a folder that `run` wrote, up to date with longer or revised counts.

    Files are read as they were before, unless a flag says otherwise.

    Parameters
    ----------
    fit
        A saved fit, or the folder.
    cases
        The new counts, with or without the old ones. A blank removes a count.
    out
        For one fit, the file to write. It may be the old one.
    accept_changes
        Go on even if much of the past would change, as it would with another region or place.
    lang
        For a folder, the report's language. The default is the one that it has.
    already_tested
        For a folder, the share of patients who had a rapid test. The default is as last given.
    """
    chosen = {"years": years, "seed": seed, "delay": delay, "accept_changes": accept_changes}
    settings = chosen | {"weather_reading": weather.given(), "progress": True} | reading.given()
    if fit.is_dir():
        if out is not None and out.resolve() != fit.resolve():
            raise InputError(f"{fit} is updated in place, so leave out --out. To keep it, update a copy.")
        page: dict[str, Any] = {"lang": lang, "already_tested": already_tested}
        typed = flags(asdict(reading) | asdict(weather) | chosen | page)
        command = command_line(["vivax-bayes", "update", fit, cases, *typed])
        done = vb.refresh(fit, cases, weather.weather or None, command=command, **page, **settings)
        log.info("Updated %s.", fit)
        if json:
            print_json(_changes(done.update) | reported(done.report) | {"refitted_models": done.refitted})
        else:
            print(done.update)
            _show_new_periods(done.update)
            print(f"\n{done.report}")
        return
    if not fit.exists():
        raise InputError(f"There is no {fit}. Give a fit file, or a folder that `vivax-bayes run` wrote.")
    if out is None:
        raise InputError(f"Say where to write the new fit, with --out. It may be {fit} itself.")
    found = vb.update(fit, cases, weather.weather or None, out=out, **settings)
    log.info("Wrote %s.", out)
    if out.name in ("fit.nc", f"{found.fit.model.name}.nc") and out.with_name("report.html").exists():
        whole = command_line(["vivax-bayes", "update", out.parent, cases])
        warn(f"The report and the other results beside {out} are not updated. For all of them: {whole}")
    if json:
        print_json(_changes(found))
        return
    print(f"{found}\n{found.fit}")
    _show_new_periods(found)
    print_table(found.moved.head(8), "What moved most, in old posterior SDs")


def _changes(found: "Update") -> dict[str, Any]:
    changes = {name: getattr(found, name) for name in ("refitted", "revised", "new_periods", "moved")}
    return changes | {"fit": described(found.fit)}


def _show_new_periods(found: "Update") -> None:
    if len(found.new_periods):
        print_table(found.new_periods, "New counts, and what the old fit predicted")


def described(fitted: "Fit") -> dict[str, Any]:
    """A fit, as ``--json`` gives it."""
    from vivax_bayes.inference.result import about

    seen, cases = fitted.diagnostics, fitted.cases
    return {
        "model": about(fitted, "model"),
        "method": fitted.method,
        "data": cases.source,
        "synthetic": cases.synthetic,
        "seed": fitted.seed,
        "diagnostics": asdict(seen) | {"converged": seen.converged},
        "parameters": fitted.summary(),
    }


def _show(fitted: "Fit", json: bool) -> None:
    if json:
        print_json(described(fitted))
    else:
        print(fitted)
        print_table(fitted.summary().drop(columns=["mean", "sd"]), "Estimates, with 95% intervals")
