"""Commands that write the report."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.options import (
    DEFAULT_SAMPLING,
    AlreadyTested,
    Delay,
    FitFiles,
    Json,
    ModelNames,
    ReportLanguage,
    Sampling,
    Studies,
    TestsPerCase,
    TestsPerYear,
    Years,
    to_flags,
)
from vivax_bayes.cli.output import print_json
from vivax_bayes.cli.reading import (
    DEFAULT_CASE_OPTIONS,
    NO_WEATHER,
    CaseOptions,
    WeatherOptions,
)

if TYPE_CHECKING:
    from vivax_bayes.workflow.publishing import Report


def run(
    cases: Path | None = None,
    /,
    *,
    dataset: Literal["korea"] | None = None,
    years: Years = None,
    model: ModelNames = (),
    studies: Studies = None,
    out: Path = Path("out"),
    lang: ReportLanguage = "en",
    already_tested: AlreadyTested = 0.0,
    tests_per_case: TestsPerCase = None,
    tests_per_year: TestsPerYear = None,
    sampling: Sampling = DEFAULT_SAMPLING,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
    delay: Delay = None,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Do the whole job: fit and compare the models, forecast, value rapid tests and write the report.

    Parameters
    ----------
    cases
        A file of weekly, monthly or yearly counts. The default is a synthetic example.
    dataset
        Use the open data set instead, which is downloaded once.
    model
        A model to fit. Repeat it for several. The default is dde-open, dde-closed, harmonic-seasons,
        dde-seasons, dde-negbin, renewal and harmonic.
    out
        The folder for report.html and the rest. If interrupted, the same command resumes.
    """
    reading_flags = to_flags(asdict(reading))
    if cases is None and reading_flags:
        raise InputError(
            f"{reading_flags[0]} says how to read a file of cases, and none was given. Give one."
        )

    # The report shows the command that would make it again.
    words: list[object] = ["vivax-bayes", "run"]
    if cases is not None:
        words.append(cases)
    words += to_flags({"dataset": dataset, "years": years, "model": model, "studies": studies})
    words += reading_flags
    words += to_flags(asdict(weather) | asdict(sampling))
    words += to_flags({"delay": delay, "already_tested": already_tested or None})
    words += to_flags({"tests_per_case": tests_per_case, "tests_per_year": tests_per_year, "lang": lang})
    words += ["--out", out]

    keywords = asdict(sampling)
    if model:
        keywords["models"] = model
    series = None if cases is None else reading.read(cases)
    written = vb.run(
        series,
        weather.read(),
        dataset=dataset,
        years=years,
        out=out,
        lang=lang,
        command=words,
        progress=True,
        delay=delay,
        studies=studies,
        already_tested=already_tested,
        tests_per_case=tests_per_case,
        tests_per_year=tests_per_year,
        **keywords,
    )
    _print_report(written, json)


def report(
    *fits: FitFiles,
    out: Path,
    lang: ReportLanguage = "en",
    already_tested: AlreadyTested = 0.0,
    tests_per_case: TestsPerCase = None,
    tests_per_year: TestsPerYear = None,
    json: Json = False,
) -> None:
    """Write one self-contained HTML page on saved fits.

    Parameters
    ----------
    out
        The page to write, such as report.html.
    """
    written = vb.report(
        fits,
        out=out,
        lang=lang,
        progress=True,
        already_tested=already_tested,
        tests_per_case=tests_per_case,
        tests_per_year=tests_per_year,
    )
    _print_report(written, json)


def report_as_json(written: "Report") -> dict[str, Any]:
    """Return what ``--json`` prints of a report: its path, its lead model and its first screen."""
    return {
        "report": str(written.path),
        "model": written.fit.model.name,
        "synthetic": written.fit.cases.synthetic,
        "warnings": written.warnings,
        "cautions": written.cautions,
        "findings": written.findings,
    }


def _print_report(written: "Report", json: bool) -> None:
    """Print a report's first screen, as JSON or as text, and log where the page was written."""
    if json:
        print_json(report_as_json(written))
    else:
        print(written)
    log.info("Wrote %s.", written.path)
