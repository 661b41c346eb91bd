"""Commands that write the report."""

import shlex
from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.options import AS_GUESSED, NO_WEATHER, USUAL_SIZE, Fits, Sampling, Years
from vivax_bayes.cli.output import Json, print_json
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

if TYPE_CHECKING:
    from vivax_bayes.workflow.publishing import Report

Lang = Annotated[Literal["en", "ko"], Parameter(help="The report's language: English or Korean.")]


def run(
    cases: Path | None = None,
    /,
    *,
    dataset: Literal["korea"] | None = None,
    years: Years = None,
    model: Annotated[tuple[str, ...], Parameter(n_tokens=1)] = (),
    out: Path = Path("out"),
    lang: Lang = "en",
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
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
    if cases is None and (unused := _flags(asdict(reading))):
        raise InputError(f"{unused[0]} says how to read a file of cases, and none was given. Give one.")
    options = {"dataset": dataset, "years": years, "model": model} | asdict(reading) | asdict(weather)
    typed = _flags(options | asdict(sampling) | {"lang": lang, "out": out})
    found = vb.run(
        cases and reading.read(cases),
        weather.read(),
        **{"dataset": dataset, "years": years, "out": out, "lang": lang} | asdict(sampling),
        **{"models": model} if model else {},
        command=shlex.join(["vivax-bayes", "run", *([str(cases)] if cases else []), *typed]),
        progress=True,
    )
    _show(found, json)


def report(*fits: Fits, out: Path, lang: Lang = "en", json: Json = False) -> None:
    """Write one self-contained HTML page on saved fits.

    Parameters
    ----------
    out
        The page to write, such as report.html.
    """
    _show(vb.report(fits, out=out, lang=lang, progress=True), json)


def _flags(options: dict[str, Any]) -> list[str]:
    """The words that give these options."""
    words = []
    for name, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return words


def _show(found: "Report", json: bool) -> None:
    if json:
        about = {
            "report": str(found.path),
            "model": found.fit.model.name,
            "synthetic": found.fit.cases.synthetic,
        }
        print_json(about | {name: getattr(found, name) for name in ("warnings", "cautions", "findings")})
    else:
        print(found)
    log.info("Wrote %s.", found.path)
