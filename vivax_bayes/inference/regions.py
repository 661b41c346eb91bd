"""One model fitted separately to each of several regions."""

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
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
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
        cases_by_region = {name: read_cases(cases, **reading) for name, cases in regions.items()}
    else:
        cases_by_region = _regions_with_cases(read_regions(regions, **reading), years)
    files = file_names(list(cases_by_region))
    if weather is not None:
        weather = read_weather(weather)
    driver = Driver(seed, particles, runs)
    problems = [fitting.build_problem(cases, weather, model, years) for cases in cases_by_region.values()]
    for problem, file in zip(problems, files, strict=True):
        fitting.check_size(problem, driver)
        if out is not None:
            check_writable(Path(out, file))

    store_beside = Path(out, "regions") if out else out
    workers = Workers.for_output(store_beside, scheduler, "regions" if progress else None)
    pieces = [Piece(_sample, problem, (driver,)) for problem in problems]
    results = workers.run(pieces)
    fits = {}
    for name, file, problem, arrays in zip(cases_by_region, files, problems, results, strict=True):
        values = {variable.name: arrays.pop(variable.name) for variable in problem.space}
        fits[name] = fitting.build_fit(problem, Sample(values, arrays), "smc", seed)
        if out is not None:
            fits[name].save(Path(out, file))
    workers.discard(pieces)
    return fits


def file_names(regions: Sequence[str]) -> list[str]:
    """Turn region names into names for their fit files, such as ``Gangwon.nc``.

    Raises `InputError` if there is no region, or if two names would clash on a file system that ignores case.
    """
    files = [re.sub(r"[^\w-]+", "_", name) + ".nc" for name in regions]
    if not regions or len({file.casefold() for file in files}) < len(files):
        raise InputError(
            "Name each region to fit once, with --region, in names that differ by a letter or digit."
        )
    return files


def _regions_with_cases(regions: list[Region], years: Years | None) -> dict[str, Cases]:
    """Give each region's counts in `years` (None for all) by its name, leaving out regions with no case.

    A warning names the regions left out, and `InputError` is raised if that is all of them.
    """
    cases_by_region = {}
    for region in regions:
        cases_by_region[region.name] = region.cases if years is None else region.cases.select(years)
    empty = [name for name, cases in cases_by_region.items() if not np.nansum(cases.counts)]
    if len(empty) == len(cases_by_region):
        raise InputError("No region has a case in the fitted years. Check the file, or choose other years.")
    if empty:
        warn(f"There is no case to fit in {listed(empty)}. With --joint, such places borrow from the rest.")
    return {name: cases for name, cases in cases_by_region.items() if name not in empty}


def _sample(problem: Problem, driver: Driver) -> Arrays:
    """Sample one region's posterior by SMC, and return the draws and the runs' statistics in one dict."""
    sample = fitting.sample(problem, driver, "smc")
    return sample.values | sample.stats
