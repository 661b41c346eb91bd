"""Commands that make and show fits."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes.cli.options import (
    AS_GUESSED,
    DEFAULT_MODEL,
    NO_WEATHER,
    USUAL_SIZE,
    ModelName,
    Sampling,
    Years,
)
from vivax_bayes.cli.output import Json, print_json, print_table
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
        print_json(changes | {"fit": described(found.fit)})
        return
    print(f"{found}\n{found.fit}")
    if len(found.new_periods):
        print_table(found.new_periods, "New counts, and what the old fit predicted")
    print_table(found.moved.head(8), "What moved most, in old posterior SDs")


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
