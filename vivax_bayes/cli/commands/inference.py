"""Commands that make and show fits."""

from dataclasses import asdict
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._terminal import command_line
from vivax_bayes.cli.commands.reports import report_as_json
from vivax_bayes.cli.fit_summary import fit_as_json, print_all_estimates, print_screenful
from vivax_bayes.cli.options import (
    DEFAULT_MODEL,
    DEFAULT_SAMPLING,
    Delay,
    FitFile,
    Json,
    LanguageCode,
    ModelName,
    Sampling,
    Studies,
    Years,
    to_flags,
)
from vivax_bayes.cli.output import print_json, print_table
from vivax_bayes.cli.reading import (
    DEFAULT_CASE_OPTIONS,
    NO_WEATHER,
    CaseOptions,
    WeatherOptions,
)

if TYPE_CHECKING:
    from vivax_bayes.inference.updating import Update
    from vivax_bayes.workflow.refreshing import Refresh

_MOVED_ROWS = 8  # parameters listed after an update; --json has them all


def fit(
    cases: Path,
    /,
    *,
    out: Path,
    model: ModelName = DEFAULT_MODEL,
    method: Literal["smc", "abc", "mle", "least-squares"] = "smc",
    years: Years = None,
    studies: Studies = None,
    budget: int = 2_000_000,
    sampling: Sampling = DEFAULT_SAMPLING,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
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
        Sequential Monte Carlo, approximate Bayesian computation, maximum likelihood, or least squares.
    budget
        The most simulations that --method abc may use.
    """
    fitted = vb.fit(
        reading.read(cases),
        weather.read(),
        model=model,
        method=method,
        years=years,
        budget=budget,
        out=out,
        progress=True,
        delay=delay,
        studies=studies,
        **asdict(sampling),
    )
    if json:
        print_json(fit_as_json(fitted))
    else:
        print_screenful(fitted, out)
    log.info("Wrote %s.", out)


def summary(
    fit: FitFile, /, *, all_rows: Annotated[bool, Parameter(name="--all")] = False, json: Json = False
) -> None:
    """Show on one screen what was fitted, whether it converged, and the main estimates.

    Parameters
    ----------
    all_rows
        Show every estimate, with its R-hat and effective sample size. --json always has them all.
    """
    fitted = vb.load_fit(fit)
    if json:
        print_json(fit_as_json(fitted))
    elif all_rows:
        print_all_estimates(fitted)
    else:
        print_screenful(fitted, fit)


def update(
    fit: Path,
    cases: Path,
    /,
    *,
    out: Path | None = None,
    accept_changes: bool = False,
    lang: LanguageCode | None = None,
    already_tested: float | None = None,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
    years: Years = None,
    studies: Path | None = None,
    seed: Annotated[int | None, Parameter(help="The default is the fit's own seed.")] = None,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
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
        Go on even if many earlier counts would change. That usually means a file of another region.
    lang
        For a folder, the report's language. The default is the one that it has.
    already_tested
        For a folder, the share of patients who had a rapid test. The default is as last given.
    tests_per_case
        For a folder, the rapid tests used for each confirmed case. The default is as last given.
    tests_per_year
        For a folder, the rapid tests used in a year, in place of those for each case.
    studies
        A TOML file of studies to use in place of those that were given before, which are otherwise kept.
    """
    update_options: dict[str, Any] = {
        "years": years,
        "seed": seed,
        "delay": delay,
        "studies": studies,
        "accept_changes": accept_changes,
    }
    keywords: dict[str, Any] = {"weather_reading": weather.given(), "progress": True}
    keywords |= update_options | reading.given()
    weather_files = weather.weather or None
    if fit.is_dir():
        if out is not None and out.resolve() != fit.resolve():
            raise InputError(f"{fit} is updated in place, so leave out --out. To keep it, update a copy.")
        report_options: dict[str, Any] = {
            "lang": lang,
            "already_tested": already_tested,
            "tests_per_case": tests_per_case,
            "tests_per_year": tests_per_year,
        }
        flags = to_flags(asdict(reading) | asdict(weather) | update_options | report_options)
        words = ["vivax-bayes", "update", fit, cases, *flags]
        refreshed = vb.refresh(fit, cases, weather_files, command=words, **report_options, **keywords)
        log.info("Updated %s.", fit)
        _print_refresh(refreshed, json)
        return
    if not fit.exists():
        raise InputError(f"There is no {fit}. Give a fit file, or a folder that `vivax-bayes run` wrote.")
    if tests_per_case is not None or tests_per_year is not None:
        raise InputError(
            f"{fit} is one fit, and keeps no number of tests. Give that to `project` or `report`."
        )
    if out is None:
        raise InputError(f"Say where to write the new fit, with --out. It may be {fit} itself.")
    updated = vb.update(fit, cases, weather_files, out=out, **keywords)
    log.info("Wrote %s.", out)
    is_named_as_in_a_run = out.name in ("fit.nc", f"{updated.fit.model.name}.nc")
    if is_named_as_in_a_run and out.with_name("report.html").exists():
        command = command_line(["vivax-bayes", "update", out.parent, cases])
        warn(f"The report and the other results beside {out} are not updated. For all of them: {command}")
    _print_update(updated, json)


def _print_refresh(refreshed: "Refresh", json: bool) -> None:
    """Print what updating a run's folder changed, and the new report's first screen, as JSON or as text."""
    if json:
        contents = _update_as_json(refreshed.update) | report_as_json(refreshed.report)
        print_json(contents | {"refitted_models": refreshed.refitted})
        return
    print(refreshed.update)
    _print_new_periods(refreshed.update)
    print(f"\n{refreshed.report}")


def _print_update(updated: "Update", json: bool) -> None:
    """Print what updating one fit changed, as JSON or as text: new counts, and estimates that moved."""
    if json:
        print_json(_update_as_json(updated))
        return
    print(f"{updated}\n{updated.fit}")
    _print_new_periods(updated)
    print_table(updated.moved.head(_MOVED_ROWS), "What moved most, in standard deviations of the old fit")


def _update_as_json(updated: "Update") -> dict[str, Any]:
    """Return what ``--json`` prints of an update: what changed, and the new fit under ``fit``."""
    return {
        "refitted": updated.refitted,
        "revised": updated.revised,
        "new_periods": updated.new_periods,
        "moved": updated.moved,
        "fit": fit_as_json(updated.fit),
    }


def _print_new_periods(updated: "Update") -> None:
    """Print the counts that an update added, if there are any, beside what the old fit predicted."""
    if len(updated.new_periods):
        print_table(updated.new_periods, "New counts, and what the old fit predicted")
