"""The weekly routine: everything in a folder that `run` wrote, brought up to date."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from typing import Any

from vivax_bayes._errors import InputError, VivaxWarning, log
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.economics.settings import read_plan
from vivax_bayes.forecasting.forecast import Forecast, forecast
from vivax_bayes.inference import fitting, updating
from vivax_bayes.inference.result import Fit, load_fit, sealed, short_fits
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series.joining import recency, same_series
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import parse_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.late.downloads import with_download
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.folder import (
    DOWNLOADS,
    FORECAST,
    LEAD,
    RECORD,
    SEASONS,
    Folder,
    open_folder,
    write_results,
)
from vivax_bayes.workflow.publishing import Report
from vivax_bayes.workflow.rivals import for_each, posed
from vivax_bayes.workflow.running import call_of


@dataclass(frozen=True, eq=False)
class Refresh:
    """What `refresh` did.

    Attributes
    ----------
    report
        The new report.
    update
        The new and revised counts, and what they moved in the fit that led the old report.
    refitted
        For each rival that was fitted afresh, why.
    """

    report: Report
    update: updating.Update
    refitted: dict[str, str]

    def __str__(self) -> str:
        return f"{self.update}\n\n{self.report}"


def refresh(
    folder: PathLike,
    cases: Any,
    weather: Any = None,
    *,
    years: Years | None = None,
    seed: int | None = None,
    lang: Language | None = None,
    command: str | None = None,
    progress: bool = False,
    delay: Any = None,
    already_tested: float | None = None,
    accept_changes: bool = False,
    weather_reading: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Refresh:
    """Update every fit in a folder that `run` wrote, then its forecast, its projection and its report.

    The files are replaced together at the end, so an interruption leaves the folder as it was. Any other
    file in it is left alone.

    Parameters
    ----------
    folder
        The `out` of `run`.
    cases, weather, years, seed, progress, accept_changes, weather_reading
        As for `update`.
    lang
        ``"en"`` or ``"ko"``; by default, the report's own.
    command
        What the report gives as the way it was made. The default is this call.
    delay
        As for `fit`. By default, the folder's ``delay.toml`` if it has one, or else what the downloads
        that it has seen show.
    already_tested
        As for `run`; by default, as it was last given.
    **reading
        Keywords of `read_cases`, such as `as_of` and `until`, to use in place of the remembered ones.

    Returns
    -------
    Refresh
        The new ``report``, the ``update`` of the lead fit, and the rivals that were ``refitted``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> print(vb.refresh("out", "cases.csv", as_of="2024-07-16"))  # doctest: +SKIP
    """
    place = open_folder(folder)
    place = replace(place, lang=Words(lang or place.lang).lang)
    if already_tested is not None:
        place = replace(place, already_tested=read_plan(None, already_tested=already_tested).already_tested)
    check_writable(place.path / LEAD)
    lead, before = _fits_in(place)
    newest = sorted([lead, *before.values()], key=lambda fit: recency(fit.cases), reverse=True)
    known = next((fit.weather for fit in newest if fit.weather), None)

    given = updating.downloaded(cases, newest[0].cases, years, reading)
    downloads = with_download(place.kept(DOWNLOADS), given)
    lateness = delay if given.as_of is None else place.delay(delay, downloads)
    series = updating.newer_cases(newest[0].cases, given, lateness, accept_changes, reading)
    temperatures = updating.newer_weather(known, weather, accept_changes, weather_reading)
    if not same_series(newest[0].cases, series):
        place = replace(place, continued=False)
        downloads = with_download(None, given)
    models = [
        before[name].model if name in before else parse_model(text, name, str(place.path / RECORD))
        for name, text in place.models.items()
    ]
    problems, skipped = posed(models, series, temperatures)

    def renewed(problem: Problem) -> tuple[Fit, str]:
        if old := before.get(problem.model.name):
            fit, why = updating.carried(old, problem, seed, False)
        else:
            runs = lead.diagnostics.runs
            driver = Driver(lead.seed if seed is None else seed, lead.diagnostics.draws // runs, runs)
            fit = fitting.fit_posed(problem, fitting.ample(problem, driver), None)
            why = "the folder had no fit of it"
        short_fits(fit).update(place.evidence.get(problem.model.name, {}))
        return sealed(fit), why

    made = for_each(renewed, problems, progress)
    after = {name: fit for name, (fit, _) in made.items()}
    refitted = {name: why for name, (_, why) in made.items()}
    if not (both := [name for name in (lead.model.name, *before) if name in after]):
        raise InputError(f"None of the fits in {folder} can take these counts. Use `vivax-bayes run`.")
    update = updating.changes(before[both[0]], after[both[0]], refitted[both[0]])

    chosen = {"folder": folder, "cases": cases, "weather": weather, "years": years, "seed": seed, **reading}
    command = command or call_of("refresh", chosen | {"already_tested": already_tested})
    results = analyse(list(after.values()), command, skipped, progress, place.already_tested)
    outgoing = _outgoing(place, before, results.forecasters)
    report = write_results(place, results, after, downloads, delay, outgoing)
    for name in (skip.model for skip in skipped if skip.model in before):
        log.info("%s.nc was left as it was, and is no part of the new results.", place.path / name)
    return Refresh(report, update, {name: why for name, why in refitted.items() if why})


def _fits_in(folder: Folder) -> tuple[Fit, dict[str, Fit]]:
    """The lead fit, and each rival. The lead stands for its own model if it was updated by itself."""
    lead = load_fit(folder.path / LEAD)
    rivals = {path.stem: load_fit(path) for path in folder.fit_paths}
    for name, fit in rivals.items():
        alike = fit.cases.periods.first == lead.cases.periods.first and same_series(fit.cases, lead.cases)
        if not alike or fit.model.name != name:
            raise InputError(
                f"{folder.path / name}.nc is not a fit of {name} to the counts of {LEAD} beside it, as when "
                "a later `run` was cut short. Finish that run, or move the file away to have it refitted."
            )
    name = lead.model.name
    if name in folder.models and (name not in rivals or recency(lead.cases) > recency(rivals[name].cases)):
        rivals[name] = lead
    return lead, rivals


def _outgoing(folder: Folder, before: dict[str, Fit], members: list[str]) -> Forecast | None:
    """Last week's forecast, for a folder that kept none: that of the same members, from their old fits."""
    if folder.kept(SEASONS) or not folder.kept(FORECAST) or not members or set(members) - set(before):
        return None
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", VivaxWarning)
        try:
            return forecast([before[name] for name in members], seed=before[members[0]].seed)
        except InputError:
            return None
