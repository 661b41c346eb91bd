"""The whole job, from a file of counts to a folder of results."""

import json
import os
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import PathLike, check_writable, shipped
from vivax_bayes.inference import fitting
from vivax_bayes.inference.result import Fit, load_fit, problem_of
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.reporting.language import Language, Words
from vivax_bayes.reporting.results import Omission
from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.dataset import fetch_dataset
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.workflow.analysis import analyse
from vivax_bayes.workflow.publishing import Report, publish

RIVALS = ("dde-open", "dde-closed", "harmonic-seasons", "dde-seasons", "dde-negbin", "renewal", "harmonic")
_LEAD, _PAGE, _PROJECTION, _FORECAST = "fit.nc", "report.html", "projection.csv", "forecast.csv"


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
) -> Report:
    """Fit rival models, compare them, forecast, value rapid tests and write the report.

    Parameters
    ----------
    cases, weather, years, seed, particles, runs, progress
        As for `fit`. With neither `cases` nor `dataset`, the shipped synthetic example.
    dataset
        ``"korea"`` for the open data set, which is downloaded once.
    models
        The rivals. One that the counts cannot support is skipped, with a warning.
    out
        The folder for ``report.html``, ``fit.nc`` (the lead fit), a ``MODEL.nc`` for each rival,
        ``projection.csv`` and ``forecast.csv``. The same call reuses its fits, and resumes one cut short.
    lang
        ``"en"`` or ``"ko"``.
    command
        What the report gives as the way to make it again. The default is this call.
    """
    words, folder, rivals = Words(lang), Path(out), _models(models)
    size = {"seed": seed, "particles": particles, "runs": runs}
    chosen = {"cases": cases, "weather": weather, "dataset": dataset, "years": years, "models": models}
    command = command or _call(chosen | size | {"lang": lang})
    for name in (_PAGE, _LEAD, _PROJECTION, _FORECAST, *(f"{model.name}.nc" for model in rivals)):
        check_writable(folder / name)
    series, temperatures = _inputs(cases, weather, dataset)
    series = series if years is None else series.select(years)
    rivals, skipped = _supported(rivals, series)
    problems = [fitting.pose(series, temperatures, model) for model in rivals]
    for problem in problems:
        fitting.check_size(problem, Driver(seed, particles, runs))

    fits = []
    for problem in problems:
        path = folder / f"{problem.model.name}.nc"
        settings: dict[str, Any] = size | {"model": problem.model, "out": path, "progress": progress}
        fits.append(_finished(path, problem, **size) or fitting.fit(series, temperatures, **settings))
    results = analyse(fits, command, skipped, progress)
    results.lead.fit.save(folder / _LEAD)
    tables = {_PROJECTION: results.economics and results.economics.nhiih, _FORECAST: results.forecast}
    for name, table in tables.items():
        if table:
            table.save(folder / name)
        elif (folder / name).exists():
            (folder / name).unlink()
            log.info("Removed %s: it came from an earlier run, and this one has none.", folder / name)
    return publish(results, folder / _PAGE, words)


def _models(models: Sequence[PathLike | Model]) -> list[Model]:
    loaded = [load_model(each) for each in ([models] if isinstance(models, str) else models)]
    if not loaded:
        raise InputError(f"Give at least one model. The usual rivals are {', '.join(RIVALS)}.")
    files = [_LEAD]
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


def _supported(models: list[Model], cases: Cases) -> tuple[list[Model], list[Omission]]:
    """The models that the counts can be fitted by, and why not the others."""
    refusals = {}
    for model in models:
        try:
            fitting.pose(cases, None, model)
        except InputError as error:
            refusals[model.name] = error
    if len(refusals) == len(models):
        raise refusals[models[0].name]
    for name, refusal in refusals.items():
        warn(f"Skipping {name}. {refusal}")
    skipped = [Omission("comparison", "skipped", name, str(refusal)) for name, refusal in refusals.items()]
    return [model for model in models if model.name not in refusals], skipped


def _finished(path: Path, problem: Problem, seed: int, particles: int, runs: int) -> Fit | None:
    """The fit at `path`, if it is the one that fitting again would give."""
    try:
        found = load_fit(path)
    except InputError:
        return None
    version = json.loads(found.datatree.attrs["versions"])["vivax-bayes"]
    made = found.method, found.seed, found.posterior.sizes["draw"], found.posterior.sizes["chain"], version
    wanted = "smc", seed, particles, runs, __version__
    if made != wanted or _identity(problem_of(found)) != _identity(problem):
        return None
    log.info("Reusing %s, a finished fit of the same data, model and settings.", path)
    return found


def _identity(problem: Problem) -> object:
    """The numbers that a fit rests on, and all that the report says of where they came from."""
    series: list[Cases | Weather] = [problem.cases, *([problem.weather] if problem.weather else [])]
    return problem.digests, problem.model.name, [(s.source, s.notes, s.credit, s.synthetic) for s in series]


def _call(arguments: dict[str, Any]) -> str:
    def shown(value: Any) -> str:
        if isinstance(value, list | tuple):
            inner = ", ".join(map(shown, value))
            return f"({inner},)" if isinstance(value, tuple) else f"[{inner}]"
        if isinstance(value, os.PathLike):
            return repr(os.fspath(value))
        if isinstance(value, str | int):
            return repr(value)
        return f"<{getattr(value, 'source', type(value).__name__)}>"

    given = (f"{name}={shown(value)}" for name, value in arguments.items() if value is not None)
    return f"vivax_bayes.run({', '.join(given)})"
