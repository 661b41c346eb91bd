"""The weekly routine: everything in a folder that `run` wrote, brought up to date."""

import warnings
from collections.abc import Mapping
from dataclasses import dataclass, replace
from functools import partial
from typing import Any, NamedTuple

from vivax_bayes._errors import InputError, VivaxWarning, log
from vivax_bayes._files import PathLike
from vivax_bayes._forking import on_another_core
from vivax_bayes._locking import holds_folder
from vivax_bayes._threads import thread_count
from vivax_bayes.economics.settings import RapidTestUse, read_plan
from vivax_bayes.forecasting.forecast import Forecast, forecast
from vivax_bayes.inference import fitting, updating
from vivax_bayes.inference.result import Fit, evidence_cache_of, load_fit, problem_of, seal_fit
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.study_checks import objection_to
from vivax_bayes.inference.warming_up import import_file_writers, import_sampler
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series.merging import recency, same_series
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import Model, parse_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import StudiesSource, Study, read_studies
from vivax_bayes.surveillance.late.downloads import with_download
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.folder import (
    DOWNLOAD_HISTORY_FILE,
    FORECAST_FILE,
    LEAD_FIT_FILE,
    RECORD_FILE,
    SEASON_HISTORY_FILE,
    RunFolder,
    check_replaceable,
    open_folder,
    share_series,
    write_results,
)
from vivax_bayes.workflow.provenance import Command, Provenance
from vivax_bayes.workflow.publishing import Report, import_page
from vivax_bayes.workflow.rivals import build_problems, map_problems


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
        """Return what the update changed, then the new report's first screen, as plain text."""
        return f"{self.update}\n\n{self.report}"


class _UpdatedRival(NamedTuple):
    """One rival model's fit to the new counts.

    Attributes
    ----------
    fit
        The new fit.
    refit_reason
        Why it was fitted afresh, or empty if the old fit's particles were carried on.
    update
        What changed since the old fit, if this is the model whose changes are described.
    """

    fit: Fit
    refit_reason: str
    update: updating.Update | None


@holds_folder("folder", writing=True)
def refresh(
    folder: PathLike,
    cases: Any,
    weather: Any = None,
    *,
    years: Years | None = None,
    seed: int | None = None,
    lang: Language | None = None,
    command: Command | None = None,
    progress: bool = False,
    delay: Any = None,
    studies: StudiesSource | None = None,
    already_tested: float | None = None,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
    accept_changes: bool = False,
    weather_reading: Mapping[str, Any] | None = None,
    **reading: Any,
) -> Refresh:
    """Update every fit in a folder that `run` wrote, then its forecast and its report.

    The answers on rapid tests and elimination rest on finished seasons, and are kept from week to week. They
    are worked out again when a season ends, when its counts are revised, or when a setting changes.

    The files are replaced together at the end, so an interruption leaves the folder as it was. Any other
    file in it is left alone. If another command is using the folder, this waits for it.

    Parameters
    ----------
    folder
        The `out` of `run`.
    cases, weather, years, seed, progress, studies, accept_changes, weather_reading
        As for `update`.
    lang
        ``"en"`` or ``"ko"``; by default, the report's own.
    command
        What the report gives as the way it was made, as for `run`. The default is this call.
    delay
        As for `fit`. By default, the folder's ``delay.toml`` if it has one, or else what the downloads
        that it has seen show.
    already_tested, tests_per_case, tests_per_year
        As for `run`; by default, as they were last given.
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
    run_folder = open_folder(folder)
    run_folder = replace(run_folder, lang=Words(lang or run_folder.lang).lang)
    if already_tested is not None:
        plan = read_plan(None, already_tested=already_tested)
        run_folder = replace(run_folder, already_tested=plan.already_tested)
    use = RapidTestUse(tests_per_case, tests_per_year)
    if use.is_stated:
        run_folder = replace(run_folder, use=use)
    check_replaceable(run_folder.path, run_folder.models)
    lead = load_fit(run_folder.path / LEAD_FIT_FILE)
    old_fits = _load_rival_fits(run_folder, lead)
    wanted_studies = _studies_in_folder(lead, old_fits) if studies is None else read_studies(studies)
    run_folder = replace(run_folder, sampling=_sampling_of(run_folder, lead, seed))
    newest_first = sorted([lead, *old_fits.values()], key=lambda fit: recency(fit.cases), reverse=True)
    old_cases = newest_first[0].cases
    old_weather = next((fit.weather for fit in newest_first if fit.weather), None)

    download = updating.read_download(cases, old_cases, years, reading)
    downloads = with_download(run_folder.history_file(DOWNLOAD_HISTORY_FILE), download)
    reporting_delay = delay if download.as_of is None else run_folder.reporting_delay(delay, downloads)
    series = updating.merge_newer_cases(old_cases, download, reporting_delay, accept_changes, reading)
    temperatures = updating.merge_newer_weather(old_weather, weather, accept_changes, weather_reading)
    if not same_series(old_cases, series):
        run_folder = replace(run_folder, history_applies=False)
        downloads = with_download(None, download)
    models = _rival_models(run_folder, old_fits)
    problems, skipped = build_problems(models, series, temperatures, wanted_studies)

    # The changes are described for the old lead, or for another fit if its model was skipped.
    names = {problem.model.name for problem in problems} & old_fits.keys()
    described = next((name for name in (lead.model.name, *old_fits) if name in names), None)
    if described is None:
        raise InputError(f"None of the fits in {folder} can take these counts. Use `vivax-bayes run`.")
    updated = _update_rivals(problems, run_folder, old_fits, described, seed, progress)
    new_fits = {name: rival.fit for name, rival in updated.items()}
    update = updated[described].update
    assert update is not None

    arguments = {"folder": folder, "cases": cases, "weather": weather, "years": years, "seed": seed}
    arguments |= {"delay": delay, "studies": studies, "already_tested": already_tested}
    provenance = Provenance.of(command, "refresh", arguments | use.keywords | reading)
    decision_maker = run_folder.decision_maker(fits_are_carried=True)
    results = analyse(list(new_fits.values()), provenance, skipped, progress, decision_maker)
    previous_forecast = _recreate_previous_forecast(run_folder, old_fits, results.forecasters)
    report = write_results(run_folder, results, decision_maker, new_fits, downloads, delay, previous_forecast)
    for skip in skipped:
        if skip.model in old_fits:
            log.info(
                "%s.nc was left as it was, and is no part of the new results.", run_folder.path / skip.model
            )
    refitted = {name: rival.refit_reason for name, rival in updated.items() if rival.refit_reason}
    return Refresh(report, update, refitted)


def _sampling_of(folder: RunFolder, lead: Fit, seed: int | None) -> Driver:
    """Return the seed, particles and runs for a folder's fresh fits, with any new `seed`.

    They are those that `run` was given, or, for a folder that has no record of them, the `lead` fit's.
    """
    runs = lead.diagnostics.runs
    sampling = folder.sampling or Driver(lead.seed, lead.diagnostics.draws // runs, runs)
    return sampling if seed is None else replace(sampling, seed=seed)


def _load_rival_fits(folder: RunFolder, lead: Fit) -> dict[str, Fit]:
    """Load the fit of each rival model in a folder, by name, refusing any of another series than `lead`.

    The lead fit stands for its own model if that has no file, or if the lead was since updated by itself.
    """
    rivals = {path.stem: load_fit(path) for path in folder.fit_paths}
    for name, fit in rivals.items():
        if not share_series(fit, lead) or fit.model.name != name:
            raise InputError(
                f"{folder.path / name}.nc is not a fit of {name} to the counts of {LEAD_FIT_FILE} beside it, "
                "as when a later `run` was cut short. Finish that run, or move the file away to have it "
                "refitted."
            )
    name = lead.model.name
    if name in folder.models and (name not in rivals or recency(lead.cases) > recency(rivals[name].cases)):
        rivals[name] = lead
    return rivals


def _studies_in_folder(lead: Fit, rivals: dict[str, Fit]) -> tuple[Study, ...]:
    """Gather a folder's studies from its fits: the lead's, and any that only other rivals can use.

    Where the lead was given other studies by itself, its own thus stand, and none is counted twice.
    """
    studies = {study.name: study for study in lead.studies}
    for fit in rivals.values():
        for study in fit.studies:
            if study.name not in studies and objection_to(study, problem_of(lead)):
                studies[study.name] = study
    return tuple(studies.values())


def _rival_models(folder: RunFolder, fits: dict[str, Fit]) -> list[Model]:
    """Return each of a folder's rival models: from its fit among `fits`, or else from the recorded text."""
    models = []
    for name, text in folder.models.items():
        if name in fits:
            models.append(fits[name].model)
        else:
            models.append(parse_model(text, name, str(folder.path / RECORD_FILE)))
    return models


def _update_rivals(
    problems: list[Problem],
    folder: RunFolder,
    old_fits: dict[str, Fit],
    described: str,
    seed: int | None,
    progress: bool,
) -> dict[str, _UpdatedRival]:
    """Fit each rival model to the new counts, starting from its old fit if it has one.

    In an ordinary week all can be reweighted, so that is tried first, and the sampler is not imported.

    Parameters
    ----------
    problems
        The models, joined to the new counts.
    folder
        The run's folder, whose cached evidence the new fit inherits. A model that had no fit is given its
        particles, runs and seed.
    old_fits
        The folder's fits, by model's name.
    described
        The name of the one whose changes are to be described.
    seed
        A seed to use in place of the old one, or None.
    progress
        Whether to draw a progress bar on standard error.
    """

    def reweight_rival(problem: Problem) -> Sample | None:
        """Reweight a model's old fit, if it has one and that is enough."""
        old = old_fits.get(problem.model.name)
        return None if old is None else updating.reweight_fit(old, problem, seed)

    reweight_all = partial(map_problems, reweight_rival, problems, False)
    with on_another_core(reweight_all, thread_count()) as result:
        import_page()
        import_file_writers()
        reweighted = result()
    # Testing a study for conflict can take a fit without it.
    if None in reweighted.values() or any(problem.studies for problem in problems):
        import_sampler()

    def update_rival(problem: Problem) -> _UpdatedRival:
        """Make one model's new fit."""
        name = problem.model.name
        if name in old_fits:
            fit, refit_reason = updating.update_fit(old_fits[name], problem, seed, False, reweighted[name])
        else:
            assert folder.sampling is not None
            fit = fitting.fit_problem(problem, fitting.with_enough_particles(problem, folder.sampling), None)
            refit_reason = "the folder had no fit of it"
        evidence_cache_of(fit).update(folder.evidence.get(name, {}))
        update = updating.describe_update(old_fits[name], fit, refit_reason) if name == described else None
        return _UpdatedRival(seal_fit(fit), refit_reason, update)

    return map_problems(update_rival, problems, progress)


def _recreate_previous_forecast(
    folder: RunFolder, old_fits: dict[str, Fit], members: list[str]
) -> Forecast | None:
    """Make last week's forecast again, for a folder of an early version that kept no history of it.

    It is made from the `old_fits` of the models named in `members`, which are this week's ensemble. The
    result is None if the folder has a history or never had a forecast, or if those fits cannot give one.
    """
    if folder.history_file(SEASON_HISTORY_FILE) or not folder.history_file(FORECAST_FILE):
        return None
    if not members or any(name not in old_fits for name in members):
        return None
    fits = [old_fits[name] for name in members]
    with warnings.catch_warnings(action="ignore", category=VivaxWarning):
        try:
            return forecast(fits, seed=fits[0].seed)
        except InputError:
            return None
