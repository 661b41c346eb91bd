"""One model fitted to each of several regions."""

import re
from collections.abc import Mapping, Sequence
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.inference import fitting
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.result import Fit
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.cases.regions import Region, read_regions
from vivax_bayes.surveillance.notes import listed
from vivax_bayes.surveillance.weather.reader import read_weather


def fit_regions(
    regions: Any,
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
    **reading: Any,
) -> dict[str, Fit]:
    """Fit each region's counts on its own by SMC, giving what `fit` would for each.

    Parameters
    ----------
    regions
        A mapping from each name to anything that `read_cases` takes; or a table of several regions, all
        of which are fitted but those with no case.
    weather, model, years, seed, particles, runs, progress
        As for `fit`.
    out
        A folder, which gets ``NAME.nc`` for each. After an interruption, the same call repeats only the
        unfinished fits.
    scheduler
        A Dask scheduler's address. The default is local cores.
    **reading
        Keywords of `read_cases`.

    Returns
    -------
    dict
        Each region's `Fit`, by name.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> vb.fit_regions("provinces.csv", out="separate")["Gangwon"].summary()  # doctest: +SKIP
    """
    if isinstance(regions, Mapping):
        regions = {name: read_cases(cases, **reading) for name, cases in regions.items()}
    else:
        regions = _those_with_cases(read_regions(regions, **reading), years)
    files = file_names(list(regions))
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


def file_names(regions: Sequence[str]) -> list[str]:
    """The name of each region's fit file, refused unless they all differ on any file system."""
    files = [re.sub(r"[^\w-]+", "_", name) + ".nc" for name in regions]
    if not regions or len({file.casefold() for file in files}) < len(files):
        raise InputError(
            "Name each region to fit once, with --region, in names that differ by a letter or digit."
        )
    return files


def _those_with_cases(regions: list[Region], years: Years | None) -> dict[str, Cases]:
    cases = {each.name: each.cases if years is None else each.cases.select(years) for each in regions}
    empty = [name for name, each in cases.items() if not np.nansum(each.counts)]
    if len(empty) == len(cases):
        raise InputError("No region has a case in the fitted years. Check the file, or choose other years.")
    if empty:
        warn(f"There is no case to fit in {listed(empty)}. With --joint, such places borrow from the rest.")
    return {name: each for name, each in cases.items() if name not in empty}


def _sample(problem: Problem, driver: Driver) -> Arrays:
    sample = fitting.sample(problem, driver, "smc")
    return sample.values | sample.stats
