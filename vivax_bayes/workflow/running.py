"""The whole job, from a file of counts to a folder of results."""

import json
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import PathLike, shipped, write_csv
from vivax_bayes._locking import holds_folder
from vivax_bayes.economics.settings import RapidTestUse, read_plan
from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import Fit, is_by_this_version, load_fit, problem_of
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.warming_up import search_while_importing
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.merging import same_series
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import StudiesSource, read_studies
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.dataset import fetch_dataset
from vivax_bayes.surveillance.late.downloads import with_download
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.folder import (
    DOWNLOAD_HISTORY_FILE,
    LEAD_FIT_FILE,
    RunFolder,
    check_replaceable,
    write_results,
)
from vivax_bayes.workflow.provenance import Command, Provenance
from vivax_bayes.workflow.publishing import Report
from vivax_bayes.workflow.rivals import RIVALS, build_problems, map_problems


@holds_folder("out", writing=True, create=True)
def run(
    cases: Any = None,
    weather: Any = None,
    *,
    dataset: str | None = None,
    years: Years | None = None,
    models: Sequence[PathLike | Model] = RIVALS,
    out: PathLike = "out",
    lang: Language = "en",
    seed: int = 1,
    particles: int = 1000,
    runs: int = 4,
    command: Command | None = None,
    progress: bool = False,
    delay: Any = None,
    studies: StudiesSource | None = None,
    already_tested: float = 0.0,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
) -> Report:
    """Fit rival models, compare them, forecast, value rapid tests and write the report.

    Parameters
    ----------
    cases, weather, years, seed, particles, runs, progress, delay
        As for `fit`. With neither `cases` nor `dataset`, the shipped synthetic example.
    dataset
        ``"korea"`` for the open data set, which is downloaded once.
    models
        The rivals. One that the counts cannot support is skipped, with a warning.
    studies
        What is known besides the counts, as for `fit`. Each rival gets those whose quantity it estimates.
        Only the rivals with the most studies are ranked, and the lead is chosen among them first.
    out
        The folder for ``report.html``, ``fit.nc`` (the lead fit), a ``MODEL.nc`` for each rival,
        ``projection.csv``, ``forecast.csv``, and the ``history`` and ``decision`` that `refresh` continues.
        The same call reuses its fits, and resumes one cut short.
    lang
        ``"en"`` or ``"ko"``.
    command
        What the report gives as the way to make it again, as text or as a list of words. The default is
        this call. Files are shown by their names, without their folders.
    already_tested
        The share of patients who had a rapid test in the fitted years, from which more testing is valued.
    tests_per_case, tests_per_year
        How many rapid tests clinics use, as for `project`. With neither, the report gives the break-even and
        no verdict.

    Returns
    -------
    Report
        The page's path and first screen, and the lead fit.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> report = vb.run(models=["harmonic"], years="2020-2021", particles=200, runs=2, out="out")
    >>> report.path.name, report.fit.model.name
    ('report.html', 'harmonic')
    >>> print(vb.run("cases.csv", "weather.csv", out="out"))  # doctest: +SKIP
    """
    words = Words(lang)
    path = Path(out)
    rivals = _load_rivals(models)
    use = RapidTestUse(tests_per_case, tests_per_year)
    arguments = {
        "cases": cases,
        "weather": weather,
        "dataset": dataset,
        "years": years,
        "models": models,
        "seed": seed,
        "particles": particles,
        "runs": runs,
        "lang": lang,
        "delay": delay,
        "already_tested": already_tested or None,
        "studies": studies,
    }
    provenance = Provenance.of(command, "run", arguments | use.keywords)

    # Bad input is refused before the fits, which take minutes.
    read_plan(None, already_tested=already_tested)
    given_studies = read_studies(studies)
    check_replaceable(path, [model.name for model in rivals])

    case_file, weather_file = _choose_inputs(cases, weather, dataset)
    provenance = provenance.with_files(case_file, weather_file)
    download = read_cases(case_file)
    temperatures = None if weather_file is None else read_weather(weather_file)
    if years is not None:
        download = download.select(years)
    if download.regions_in_file > 1:
        log.info(
            "The file holds %d regions, and `run` fits one series. To fit them side by side, use "
            "`vivax-bayes regions CASES --joint --out DIR`.",
            download.regions_in_file,
        )
    sampling = Driver(seed, particles, runs)
    held = _counts_held_in(path)
    folder = RunFolder(
        path,
        words.lang,
        models={model.name: model.text for model in rivals},
        history_applies=held is None or same_series(held, download),
        already_tested=already_tested,
        use=use,
        sampling=sampling,
    )
    downloads = with_download(folder.history_file(DOWNLOAD_HISTORY_FILE), download)
    reporting_delay = delay if download.as_of is None else folder.reporting_delay(delay, downloads)
    series = fitting.prepare_cases(download, None, reporting_delay)

    problems, skipped = build_problems(rivals, series, temperatures, given_studies)
    fits = _fit_rivals(problems, sampling, path, progress)
    if held is not None:
        _keep_newer_counts(path, held, series)
    decision_maker = folder.decision_maker(fits_are_carried=False)
    results = analyse(fits, provenance, skipped, progress, decision_maker)
    return write_results(folder, results, decision_maker, {}, downloads, delay)


def _load_rivals(models: Sequence[PathLike | Model]) -> list[Model]:
    """Load the models to fit, refusing an empty list and any two whose fits would have the same file name."""
    if isinstance(models, str):
        models = [models]
    rivals = [load_model(model) for model in models]
    if not rivals:
        raise InputError(f"Give at least one model. The usual ones are {', '.join(RIVALS)}.")
    files = [LEAD_FIT_FILE]
    for model in rivals:
        file = f"{model.name}.nc".casefold()
        if file in files:
            raise InputError(
                f"Two fits would be written to {file}. Give each model once, or rename its file."
            )
        files.append(file)
    return rivals


def _choose_inputs(cases: Any, weather: Any, dataset: str | None) -> tuple[Any, Any]:
    """Choose the counts and weather for a run: the user's own, an open data set's, or the synthetic example.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take, or None.
    dataset
        The name of a data set to use in place of `cases`, and of `weather` if that is None.

    Returns
    -------
    cases, weather
        What to read them from. The weather is None if the user gave cases without it.
    """
    if dataset is not None:
        if cases is not None:
            raise InputError("Both a file of cases and a data set were given. Give one of them.")
        paths = fetch_dataset(dataset)
        cases = paths["cases"]
        if weather is None:
            weather = paths["weather"]
    elif cases is None:
        if weather is not None:
            raise InputError("Weather was given without cases. Give a file of cases too, or --dataset korea.")
        log.info("No cases were given, so this is the SYNTHETIC example.")
        cases = shipped("data") / "synthetic_cases.csv"
        weather = shipped("data") / "synthetic_weather.csv"
    return cases, weather


def _counts_held_in(folder: Path) -> Cases | None:
    """Return the counts of a folder's lead fit, or None if it has no lead fit that can be read."""
    try:
        return load_fit(folder / LEAD_FIT_FILE).cases
    except InputError:
        return None


def _keep_newer_counts(folder: Path, held: Cases, cases: Cases) -> None:
    """If the counts `held` in a folder are of the same series as `cases` and end later, save them and warn.

    They may have come from many updates, and so be in no one file of the user's.
    """
    last_day = held.periods.ends[-1]
    if last_day <= cases.periods.ends[-1] or not same_series(held, cases):
        return
    copy = folder / f"{'synthetic-' if held.synthetic else ''}counts-to-{last_day}.csv"
    write_csv(copy, held.to_frame().rename(columns={"date": "start"}))
    warn(
        f"{folder} held counts up to {last_day}, and this run ends on {cases.periods.ends[-1]}. The folder's "
        f"counts are kept in {copy}. To go on from them, give that file to `run`."
    )


def _fit_rivals(problems: list[Problem], driver: Driver, folder: Path, progress: bool) -> list[Fit]:
    """Fit each problem by SMC and save it as ``MODEL.nc``, unless that file already holds the very same fit.

    Parameters
    ----------
    problems
        Each rival model, joined to the counts.
    driver
        The seed, particles and runs that were asked for. A large model may be given more particles.
    folder
        Where the fit files and their checkpoints go.
    progress
        Whether to draw a progress bar on standard error.

    Returns
    -------
    list of Fit
        In the order of `problems`.
    """
    drivers = {problem.model.name: fitting.with_enough_particles(problem, driver) for problem in problems}
    fits = {}
    for problem in problems:
        name = problem.model.name
        reusable = _load_reusable_fit(problem, drivers[name], folder / f"{name}.nc")
        if reusable is not None:
            fits[name] = reusable

    def fit_and_save(problem: Problem) -> Fit:
        """Fit one problem with its own sampler settings, save it as ``MODEL.nc``, and return the fit."""
        name = problem.model.name
        return fitting.fit_problem(problem, drivers[name], folder / f"{name}.nc")

    remaining = [problem for problem in problems if problem.model.name not in fits]
    if remaining:
        names = [problem.model.name for problem in remaining]
        with_searches = search_while_importing(remaining, [drivers[name] for name in names])
        drivers.update(zip(names, with_searches, strict=True))
    fits |= map_problems(fit_and_save, remaining, progress)
    return [fits[problem.model.name] for problem in problems]


def _load_reusable_fit(problem: Problem, driver: Driver, path: Path) -> Fit | None:
    """Return the fit at `path` if fitting `problem` by SMC with `driver` would give it again, or else None.

    Its data, studies, model, seed, particles, runs and version of this package must all be the same.
    """
    try:
        fit = load_fit(path)
        fingerprint = _fingerprint(problem_of(fit))
    except InputError:
        return None
    diagnostics = fit.diagnostics
    has_same_settings = (
        fit.method == "smc"
        and fit.seed == driver.seed
        and diagnostics.draws // diagnostics.runs == driver.particles
        and diagnostics.runs == driver.runs
        and is_by_this_version(fit)
    )
    if not has_same_settings or fingerprint != _fingerprint(problem):
        return None
    log.info("Reusing %s, a finished fit of the same data, model and settings.", path)
    return fit


def _fingerprint(problem: Problem) -> object:
    """Return a value that is equal for two problems only if their fits and reports would be the same.

    It holds digests of the model and data, and all that a report says of where the data came from.
    """
    inputs: list[Cases | Weather] = [problem.cases]
    if problem.weather:
        inputs.append(problem.weather)
    provenance = [
        (series.source, series.notes, series.credit, series.synthetic, json.dumps(dict(series.options)))
        for series in inputs
    ]
    studies = [study.model_dump() for study in problem.studies]
    return problem.digests, problem.model.name, str(problem.cases.as_of), provenance, studies
