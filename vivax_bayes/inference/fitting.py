"""From counts to a `Fit`, by any method."""

from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log, suggest, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes.inference.result import Fit, fit_of, sealed
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Checkpoint, Driver
from vivax_bayes.inference.seasonality import season_mismatch
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import DAY, Years, new_year
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.notes import spans
from vivax_bayes.surveillance.weather.reader import read_weather

Method = Literal["smc", "abc", "mle", "least-squares"]
DEFAULT_BUDGET = 2_000_000
MOST_YEARS = 150
FEWEST_PARTICLES = 50
MOST_STORED_NUMBERS = 500_000_000


def fit(
    cases: Any,
    weather: Any = None,
    *,
    model: PathLike | Model = DEFAULT_MODEL,
    method: Method = "smc",
    years: Years | None = None,
    seed: int = 1,
    particles: int = 1000,
    runs: int = 4,
    budget: int = DEFAULT_BUDGET,
    out: PathLike | None = None,
    progress: bool = False,
    delay: Any = None,
) -> Fit:
    """Fit a model to case counts.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take. Without weather, the default climate.
    model
        A built-in model's name, a model file, or a `Model`. The fit stores it as it was sampled.
    method
        Tempered SMC, ABC-SMC, maximum likelihood, or least squares.
    years
        The years to use, as ``"2014-2018"``; by default, all.
    seed
        The same seed gives the same draws, on any number of threads.
    particles, runs
        The size and number of the independent runs. For the optimisers, `runs` is the number of starts.
        A model gets at least four particles for each unknown.
    budget
        The most simulations that ABC may use, over all runs.
    out
        Where to save the fit. Stages are then checkpointed beside it, and the same call resumes.
    progress
        Whether to draw a progress bar on standard error.
    delay
        How late reports come, for cases read with `as_of`: a TOML file like the default,
        ``data/reporting-delay.toml``, or reports to learn it from, as `nowcast` reads them.

    Returns
    -------
    Fit
        With a warning if it has not converged, or if the model's season is not that of the counts.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> vb.fit(counts, model="harmonic", particles=100, runs=2).diagnostics.draws
    200
    """
    if method not in get_args(Method):
        raise InputError(f"'{method}' is not a method. {suggest(method, get_args(Method))}")
    problem = pose(cases, weather, model, years, delay)
    driver = Driver(seed, particles, runs, label=problem.model.name if progress else None)
    return fit_posed(problem, ample(problem, driver), out, method, budget)


def fit_posed(
    problem: Problem, driver: Driver, out: PathLike | None, method: str = "smc", budget: int = DEFAULT_BUDGET
) -> Fit:
    """`fit`, once its inputs have been read."""
    seed = driver.seed
    if out is not None:
        check_writable(out)
        settings = __version__, method, seed, driver.particles, driver.runs, budget
        made_from = problem.digests | {"settings": repr(settings)}
        driver = replace(driver, checkpoint=Checkpoint(Path(f"{out}.checkpoint"), made_from))
    result = finish(problem, sample(problem, driver, method, budget), method, seed)
    if out is not None and driver.checkpoint:
        sealed(result).save(out)
        driver.checkpoint.path.unlink(missing_ok=True)
    return result


def pose(
    cases: Any, weather: Any, model: PathLike | Model, years: Years | None = None, delay: Any = None
) -> Problem:
    """Read the inputs and join them, refusing what cannot be fitted."""
    model = load_model(model)
    problem = problem_for(model, prepared(cases, years, delay), weather)
    say_if_default_climate([problem])
    return problem


def prepared(cases: Any, years: Years | None, delay: Any) -> Cases:
    """The chosen years, with late reports allowed for, up to the last count."""
    series = read_cases(cases)
    series = allow_for_late(series if years is None else series.select(years), delay)
    if (counted := np.flatnonzero(np.isfinite(series.counts))).size:
        series = series.resized(counted[-1] + 1)
    if series.periods.years.size > MOST_YEARS:
        raise InputError(f"{series.source} spans over {MOST_YEARS} years. Check its dates, or use --years.")
    return series


def problem_for(model: Model, series: Cases, weather: Any) -> Problem:
    """One model joined to a `prepared` series."""
    used = weather is not None and "warming" in model.simulator.levers
    problem = Problem(model, series, weather_for(series, read_weather(weather)) if used else None)
    if not problem.observed.size:
        history = ", as its first year is only history" if problem.simulator.first_scored else ""
        raise InputError(
            f"{series.source} has no count that {model.name} can predict{history}. Give more years."
        )
    if not problem.observed.any():
        raise InputError(
            f"Every count of {series.source} in the fitted years is zero, so there is no transmission to "
            "estimate. Check the column and region, or choose other years."
        )
    return problem


def say_if_default_climate(problems: list[Problem]) -> None:
    """Name the models that use weather and were given none."""
    if names := [p.model.name for p in problems if p.weather is None and "warming" in p.simulator.levers]:
        log.info(
            "No weather was given, so in %s the default climate stands in: that of the Korean risk area in "
            "2014-2018, the same every year. For another place, or the years' own weather, add --weather.",
            ", ".join(names),
        )


def weather_for(cases: Cases, weather: Weather) -> Weather:
    """The weather of just the fitted days, with a warning that names any long gap."""
    edges, years = cases.periods.edges, cases.periods.years
    kept = weather.between(new_year(years[0]), max(edges[-1], new_year(years[0]) + DAY))
    unknown = np.isnan(kept.temperature)
    if unknown.all():
        raise InputError(
            f"{weather.source} has no temperature in {years[0]}-{years[-1]}; it covers {weather.days[0]} to "
            f"{weather.days[-1]}. Give weather for the fitted years, or none to use the default climate."
        )
    kept = replace(kept, notes=tuple(note for note in kept.notes if note.kind != "default-climate"))
    if unknown.sum() < 7:
        return kept
    text = (
        f"The weather kept from {weather.source} has no temperature for {spans(kept.days, unknown)}; the "
        "default climate stands in. If you have those days, give them with --weather."
    )
    warn(text)
    return replace(kept, notes=(*kept.notes, Note("default-climate", text, warning=True)))


def ample(problem: Problem, driver: Driver) -> Driver:
    """Checked settings, with more particles where those given would do only for a smaller model."""
    if FEWEST_PARTICLES <= driver.particles < (fewest := _fewest(problem)):
        log.info(
            "%s has %d unknowns, so it gets %d particles.", problem.model.name, problem.space.size, fewest
        )
        driver = replace(driver, particles=fewest)
    check_size(problem, driver)
    return driver


def _fewest(problem: Problem) -> int:
    return max(4 * problem.space.size, FEWEST_PARTICLES)


def check_size(problem: Problem, driver: Driver) -> None:
    """Refuse settings that cannot work or would not fit in memory."""
    if not problem.space.size:
        raise InputError(f"{problem.model.name} has no priors, so nothing to fit. Give a parameter one.")
    if driver.particles < (fewest := _fewest(problem)):
        raise InputError(f"{driver.particles} particles are too few for this model. Use at least {fewest}.")
    if not 1 <= driver.runs <= 256:
        raise InputError(f"{driver.runs} is not a usable number of runs. Use 1 to 256; 4 is usual.")
    if driver.particles * driver.runs * max(len(problem.cases.periods), 100) > MOST_STORED_NUMBERS:
        raise InputError(
            f"particles × runs × periods is over {MOST_STORED_NUMBERS:,}. Use fewer particles or runs."
        )


def sample(problem: Problem, driver: Driver, method: str, budget: int = DEFAULT_BUDGET) -> Sample:
    """Run one method. Those that need PyMC import it only now."""
    if method == "abc":
        from vivax_bayes.inference.samplers import abc

        return abc.fit(problem, driver, abc.Stop(budget))
    from vivax_bayes.inference.samplers import optimise, smc

    if method == "smc":
        return smc.fit(problem, driver)
    return optimise.fit(problem, driver, least_squares=method == "least-squares")


def finish(problem: Problem, drawn: Sample, method: str, seed: int) -> Fit:
    """Make the `Fit`, and warn of anything wrong with it."""
    from vivax_bayes.inference.fitfile.assembling import assemble

    result = fit_of(assemble(problem, drawn, method, seed), problem.model)
    seen, name = result.diagnostics, problem.model.name
    if seen.faults:
        warn(f"{name} has not converged: {'; '.join(seen.faults)}. Fit again with more particles.")
    if seen.failed_solves:
        warn(f"{name}: {seen.failed_solves:,} of {seen.solves:,} solves failed; their likelihood is zero.")
    if mismatch := season_mismatch(result):
        warn(mismatch)
    return result
