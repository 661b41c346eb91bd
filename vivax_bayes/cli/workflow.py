"""Commands that write the report."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes._terminal import command_line
from vivax_bayes.cli.options import AS_GUESSED, NO_WEATHER, USUAL_SIZE, Delay, Fits, Sampling, Years, flags
from vivax_bayes.cli.output import Json, print_json
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

if TYPE_CHECKING:
    from vivax_bayes.workflow.publishing import Report

Lang = Annotated[Literal["en", "ko"], Parameter(help="The report's language: English or Korean.")]
Tested = Annotated[float, Parameter(help="The share of patients who had a rapid test in the fitted years.")]


def run(
    cases: Path | None = None,
    /,
    *,
    dataset: Literal["korea"] | None = None,
    years: Years = None,
    model: Annotated[tuple[str, ...], Parameter(n_tokens=1)] = (),
    out: Path = Path("out"),
    lang: Lang = "en",
    already_tested: Tested = 0.0,
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
    delay: Delay = None,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Do the whole job: fit the rival models, forecast, value rapid tests and write the report.

    Parameters
    ----------
    cases
        A file of weekly, monthly or yearly counts. The default is a synthetic example.
    dataset
        Use the open data set instead, which is downloaded once.
    model
        A rival to fit; repeat it for several. The default is dde-open, dde-closed, harmonic-seasons,
        dde-seasons, dde-negbin, renewal and harmonic.
    out
        The folder for report.html and the rest. If interrupted, the same command resumes.
    """
    if cases is None and (unused := flags(asdict(reading))):
        raise InputError(f"{unused[0]} says how to read a file of cases, and none was given. Give one.")
    options = {"dataset": dataset, "years": years, "model": model} | asdict(reading) | asdict(weather)
    more = {"delay": delay, "already_tested": already_tested or None, "lang": lang, "out": out}
    typed = flags(options | asdict(sampling) | more)
    found = vb.run(
        cases and reading.read(cases),
        weather.read(),
        **{"dataset": dataset, "years": years, "out": out, "lang": lang} | asdict(sampling),
        **{"models": model} if model else {},
        command=command_line(["vivax-bayes", "run", *([str(cases)] if cases else []), *typed]),
        progress=True,
        delay=delay,
        already_tested=already_tested,
    )
    _show(found, json)


def report(
    *fits: Fits, out: Path, lang: Lang = "en", already_tested: Tested = 0.0, json: Json = False
) -> None:
    """Write one self-contained HTML page on saved fits.

    Parameters
    ----------
    out
        The page to write, such as report.html.
    """
    _show(vb.report(fits, out=out, lang=lang, progress=True, already_tested=already_tested), json)


def reported(found: "Report") -> dict[str, Any]:
    """A report, as ``--json`` gives it."""
    about = {"report": str(found.path), "model": found.fit.model.name, "synthetic": found.fit.cases.synthetic}
    return about | {name: getattr(found, name) for name in ("warnings", "cautions", "findings")}


def _show(found: "Report", json: bool) -> None:
    if json:
        print_json(reported(found))
    else:
        print(found)
    log.info("Wrote %s.", found.path)
