"""The whole job, from a file of counts to a folder of results."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import PathLike, check_writable, shipped
from vivax_bayes.economics.settings import read_plan
from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import Fit, about, load_fit, problem_of
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.joining import same_series
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.dataset import fetch_dataset
from vivax_bayes.surveillance.late.downloads import with_download
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.folder import DOWNLOADS, FORECAST, LEAD, PAGE, PROJECTION, Folder, write_results
from vivax_bayes.workflow.publishing import Report
from vivax_bayes.workflow.rivals import RIVALS, for_each, posed
from vivax_bayes.workflow.swapping import settle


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
    command: str | None = None,
    progress: bool = False,
    delay: Any = None,
    already_tested: float = 0.0,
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
    out
        The folder for ``report.html``, ``fit.nc`` (the lead fit), a ``MODEL.nc`` for each rival,
        ``projection.csv``, ``forecast.csv``, and the ``history`` that `refresh` continues. The same call
        reuses its fits, and resumes one cut short.
    lang
        ``"en"`` or ``"ko"``.
    command
        What the report gives as the way to make it again. The default is this call.
    already_tested
        The share of patients who had a rapid test in the fitted years, from which more testing is valued.

    Returns
    -------
    Report
        The page's path and first screen, and the lead fit.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> print(vb.run("cases.csv", "weather.csv", out="out"))  # doctest: +SKIP
    """
    words, path, rivals = Words(lang), Path(out), _models(models)
    size = {"seed": seed, "particles": particles, "runs": runs}
    chosen = {"cases": cases, "weather": weather, "dataset": dataset, "years": years, "models": models}
    more = {"lang": lang, "delay": delay, "already_tested": already_tested or None}
    command = command or call_of("run", chosen | size | more)
    read_plan(None, already_tested=already_tested)
    for name in (PAGE, LEAD, PROJECTION, FORECAST, *(f"{model.name}.nc" for model in rivals)):
        check_writable(path / name)
    settle(path)
    given, temperatures = _inputs(cases, weather, dataset)
    given = given if years is None else given.select(years)
    if given.regions_in_file > 1:
        log.info(
            "The file holds %d regions, and `run` fits one series. To fit them side by side, use "
            "`vivax-bayes regions CASES --joint --out DIR`.",
            given.regions_in_file,
        )
    texts = {model.name: model.text for model in rivals}
    folder = Folder(path, words.lang, texts, _continues(path, given), already_tested=already_tested)
    downloads = with_download(folder.kept(DOWNLOADS), given)
    series = fitting.prepared(given, None, delay if given.as_of is None else folder.delay(delay, downloads))
    problems, skipped = posed(rivals, series, temperatures)
    drivers = {each.model.name: fitting.ample(each, Driver(seed, particles, runs)) for each in problems}

    def place(problem: Problem) -> tuple[Problem, Driver, Path]:
        return problem, drivers[problem.model.name], path / f"{problem.model.name}.nc"

    reused = {problem.model.name: _finished(*place(problem)) for problem in problems}
    left = [problem for problem in problems if not reused[problem.model.name]]
    made = for_each(lambda problem: fitting.fit_posed(*place(problem)), left, progress)
    fits = [fit or made[name] for name, fit in reused.items()]
    results = analyse(fits, command, skipped, progress, already_tested)
    return write_results(folder, results, {}, downloads, delay)


def _models(models: Sequence[PathLike | Model]) -> list[Model]:
    loaded = [load_model(each) for each in ([models] if isinstance(models, str) else models)]
    if not loaded:
        raise InputError(f"Give at least one model. The usual rivals are {', '.join(RIVALS)}.")
    files = [LEAD]
    for model in loaded:
        if (file := f"{model.name}.nc".casefold()) in files:
            raise InputError(
                f"Two fits would be written to {file}. Give each model once, or rename its file."
            )
        files.append(file)
    return loaded


def _inputs(cases: Any, weather: Any, dataset: str | None) -> tuple[Cases, Weather | None]:
    if dataset is not None:
        if cases is not None:
            raise InputError("Both a file of cases and a data set were given. Give one of them.")
        paths = fetch_dataset(dataset)
        cases, weather = paths["cases"], paths["weather"] if weather is None else weather
    elif cases is None:
        if weather is not None:
            raise InputError("Weather was given without cases. Give a file of cases too, or --dataset korea.")
        log.info("No cases were given, so this is the SYNTHETIC example.")
        cases, weather = (shipped("data") / f"synthetic_{name}.csv" for name in ("cases", "weather"))
    return read_cases(cases), None if weather is None else read_weather(weather)


def _continues(folder: Path, cases: Cases) -> bool:
    """Whether what the folder holds is not of another series."""
    try:
        return same_series(load_fit(folder / LEAD).cases, cases)
    except InputError:
        return True


def _finished(problem: Problem, driver: Driver, path: Path) -> Fit | None:
    """The fit at `path`, if it is the one that fitting again would give."""
    try:
        found = load_fit(path)
        identity = _identity(problem_of(found))
    except InputError:
        return None
    version, seen = json.loads(about(found, "versions"))["vivax-bayes"], found.diagnostics
    made = found.method, found.seed, seen.draws // seen.runs, seen.runs, version
    wanted = "smc", driver.seed, driver.particles, driver.runs, __version__
    if made != wanted or identity != _identity(problem):
        return None
    log.info("Reusing %s, a finished fit of the same data, model and settings.", path)
    return found


def _identity(problem: Problem) -> object:
    """The numbers that a fit rests on, and all that the report says of where they came from."""
    series: list[Cases | Weather] = [problem.cases, *([problem.weather] if problem.weather else [])]
    origins = [(s.source, s.notes, s.credit, s.synthetic, json.dumps(dict(s.options))) for s in series]
    return problem.digests, problem.model.name, str(problem.cases.as_of), origins


def call_of(function: str, arguments: dict[str, Any]) -> str:
    """A call as the report shows it."""

    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            inner = ", ".join(map(shown, value))
            return f"({inner},)" if isinstance(value, tuple) else f"[{inner}]"
        if isinstance(value, os.PathLike):
            return repr(os.fspath(value))
        if isinstance(value, str | int | float):
            return repr(value)
        return f"<{getattr(value, 'source', type(value).__name__)}>"

    given = (f"{name}={shown(value)}" for name, value in arguments.items() if value is not None)
    return f"vivax_bayes.{function}({', '.join(given)})"
