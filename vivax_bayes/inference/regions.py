"""One model fitted to each of several regions."""

import re
from collections.abc import Mapping
from pathlib import Path
from typing import Any

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.result import Fit
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.weather.reader import read_weather


def fit_regions(
    regions: Mapping[str, Any],
    weather: Any = None,
    *,
    model: PathLike | Model = DEFAULT_MODEL,
    years: Years | None = None,
    seed: int = 1,
    particles: int = 1000,
    runs: int = 4,
    out: PathLike | None = None,
    scheduler: str | None = None,
    progress: bool = False,
) -> dict[str, Fit]:
    """Fit each region's counts by SMC, giving what `fit` would for each.

    `regions` maps a name to its cases. `out` is a folder, which gets ``NAME.nc`` for each; after an
    interruption, the same call repeats only the unfinished fits. `scheduler` is a Dask address.
    """
    files = [re.sub(r"[^\w-]+", "_", name) + ".nc" for name in regions]
    if not regions or len({file.casefold() for file in files}) < len(files):
        raise InputError(
            "Name each region to fit once, with --region, in names that differ by a letter or digit."
        )
    weather, driver = None if weather is None else read_weather(weather), Driver(seed, particles, runs)
    problems = [fitting.pose(cases, weather, model, years) for cases in regions.values()]
    for problem, file in zip(problems, files, strict=True):
        fitting.check_size(problem, driver)
        if out is not None:
            check_writable(Path(out, file))
    workers = Workers.for_output(out and Path(out, "regions"), scheduler, "regions" if progress else None)
    pieces = [Piece(_sample, problem, (driver,)) for problem in problems]
    fits = {}
    for name, file, problem, arrays in zip(regions, files, problems, workers.run(pieces), strict=True):
        values = {name: arrays.pop(name) for name in problem.model.priors}
        fits[name] = fitting.finish(problem, Sample(values, arrays), "smc", seed)
        if out is not None:
            fits[name].save(Path(out, file))
    workers.discard(pieces)
    return fits


def _sample(problem: Problem, driver: Driver) -> Arrays:
    sample = fitting.sample(problem, driver, "smc")
    return sample.values | sample.stats
