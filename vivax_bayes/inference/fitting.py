"""From counts to a `Fit`, by any method."""

import math
from dataclasses import replace
from pathlib import Path
from typing import Any, Literal, get_args

import numpy as np

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log, suggest, warn
from vivax_bayes._files import PathLike, check_writable
from vivax_bayes._refusals import discard
from vivax_bayes._threads import one_blas_thread
from vivax_bayes.inference.conflict import CONFLICT_LEVEL, Conflict, describe_conflict, find_conflicts
from vivax_bayes.inference.fitfile.inheritance import Inheritance
from vivax_bayes.inference.result import Fit, fit_of, seal_fit
from vivax_bayes.inference.samplers.checkpoints import Checkpoint
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.seasonality import season_mismatch
from vivax_bayes.inference.study_checks import check_method, with_checked_studies
from vivax_bayes.inference.warming_up import search_while_importing
from vivax_bayes.series import Cases, Note, Weather
from vivax_bayes.series.periods import DAY, Years, new_year
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import StudiesSource, read_studies
from vivax_bayes.surveillance.cases.reader import read_cases
from vivax_bayes.surveillance.late.allowance import allow_for_late
from vivax_bayes.surveillance.notes import spans
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.transmission.simulator import batch_size

Method = Literal["smc", "abc", "mle", "least-squares"]

DEFAULT_BUDGET = 2_000_000  # series that ABC may simulate; it stops sooner if it reaches its target
MAX_YEARS = 150  # a longer series almost surely has misread dates
MIN_PARTICLES = 50  # in a run, however small the model
MAX_STORED_NUMBERS = 500_000_000  # in one array of draws by periods, which is then 4 GB
_PARTICLES_PER_UNKNOWN = 4  # proposals take their covariance from the particles, so need more than unknowns
# A fit without one study needs only that study's quantity, so it gets half the particles, but at least these.
_REFIT_PARTICLES_PER_UNKNOWN = 8
_REFIT_MIN_PARTICLES = 400
_REFIT_RUNS = 2  # the fewest whose disagreement can call for more moves
_REFIT_JOB = 2  # sets its random streams apart from those of the fit, and of a comparison's fits
_MIN_WEATHER_GAP_DAYS = 7  # fewer missing days than this are filled without a warning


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
    studies: StudiesSource | None = None,
) -> Fit:
    """Fit a model to case counts.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take. Without weather, the default climate.
    model
        A built-in model's name, a model file, or a `Model`. The fit stores it as it was sampled.
    method
        Tempered SMC, approximate Bayesian computation (ABC), maximum likelihood, or least squares.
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
    studies
        What is known besides the counts: a TOML file of studies, or a list with a dict of the same keys for
        each. `Fit.conflicts` then says how far each disagrees with the rest.

    Returns
    -------
    Fit
        With a warning if it has not converged, if the model's season is not that of the counts, or if a
        study conflicts with the rest.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> vb.fit(counts, model="harmonic", particles=100, runs=2).diagnostics.draws
    200
    """
    if method not in get_args(Method):
        raise InputError(f"'{method}' is not a method. {suggest(method, get_args(Method))}")
    problem = build_problem(cases, weather, model, years, delay, studies)
    check_method(problem, method)
    driver = Driver(seed, particles, runs, label=problem.model.name if progress else None)
    driver = with_enough_particles(problem, driver)
    if out is not None:
        check_writable(out)
    if method == "smc":
        (driver,) = search_while_importing([problem], [driver])
    return fit_problem(problem, driver, out, method, budget)


def fit_problem(
    problem: Problem, driver: Driver, out: PathLike | None, method: str = "smc", budget: int = DEFAULT_BUDGET
) -> Fit:
    """Fit a model that is already joined to its counts, and return the fit.

    Parameters
    ----------
    problem
        The model, counts and weather.
    driver
        The seed, and the size and number of the runs.
    out
        Where to save the fit, or None. Stages are checkpointed in ``OUT.checkpoint`` until it is saved.
    method, budget
        As for `fit`.
    """
    if out is not None:
        check_writable(out)
        settings = (__version__, method, driver.seed, driver.particles, driver.runs, budget)
        made_from = problem.digests | {"settings": repr(settings)}
        driver = replace(driver, checkpoint=Checkpoint(Path(f"{out}.checkpoint"), made_from))
    result = build_fit(problem, sample(problem, driver, method, budget), method, driver.seed, budget)
    if out is not None and driver.checkpoint:
        seal_fit(result).save(out)
        discard(driver.checkpoint.path)
    return result


def build_problem(
    cases: Any,
    weather: Any,
    model: PathLike | Model,
    years: Years | None = None,
    delay: Any = None,
    studies: StudiesSource | None = None,
) -> Problem:
    """Read the counts, weather, model and studies, and join them into a `Problem` that can be fitted.

    The arguments are those of `fit`. Raises `InputError` for inputs that cannot be fitted.
    """
    model = load_model(model)
    problem = problem_for(model, prepare_cases(cases, years, delay), weather)
    problem = with_checked_studies(problem, read_studies(studies))
    log_default_climate([problem])
    return problem


def prepare_cases(cases: Any, years: Years | None, delay: Any) -> Cases:
    """Read counts for fitting: keep the chosen years, allow for late reports, and drop trailing blanks.

    The arguments are those of `fit`. Raises `InputError` if the series spans over `MAX_YEARS`.
    """
    series = read_cases(cases)
    if years is not None:
        series = series.select(years)
    series = allow_for_late(series, delay)
    counted = np.flatnonzero(np.isfinite(series.counts))
    if counted.size:
        series = series.resized(counted[-1] + 1)
    if series.periods.years.size > MAX_YEARS:
        raise InputError(f"{series.source} spans over {MAX_YEARS} years. Check its dates, or use --years.")
    return series


def problem_for(model: Model, series: Cases, weather: Any) -> Problem:
    """Join a model to counts from `prepare_cases`, and to the weather if the model uses any.

    `weather` is anything that `read_weather` takes, or None. Raises `InputError` if the model can predict
    none of the counts, or if they are all zero.
    """
    fitted_weather = None
    if weather is not None and "warming" in model.simulator.levers:
        fitted_weather = weather_for(series, read_weather(weather))
    problem = Problem(model, series, fitted_weather)
    if not problem.observed.size:
        history = (
            ", as it uses the first year only to predict later ones" if problem.simulator.first_scored else ""
        )
        raise InputError(
            f"{series.source} has no count that {model.name} can predict{history}. Give more years."
        )
    if not problem.observed.any():
        raise InputError(
            f"Every count of {series.source} in the fitted years is zero, so there is no transmission to "
            "estimate. Check the column and region, or choose other years."
        )
    return problem


def log_default_climate(problems: list[Problem]) -> None:
    """Log one message that names the models which use weather but were given none, if there are any."""
    names = [
        problem.model.name
        for problem in problems
        if problem.weather is None and "warming" in problem.simulator.levers
    ]
    if names:
        log.info(
            "No weather was given, so in %s the default climate stands in: that of the Korean risk area in "
            "2014-2018, the same every year. For another place, or the years' own weather, add --weather.",
            ", ".join(names),
        )


def weather_for(cases: Cases, weather: Weather) -> Weather:
    """Cut the weather down to the days from 1 January of the counts' first year to the counts' end.

    If a week or more of those days have no temperature, a warning names them and is kept in the result's
    notes. Raises `InputError` if none has one.
    """
    years = cases.periods.years
    first_day = new_year(years[0])
    kept = weather.between(first_day, max(cases.periods.edges[-1], first_day + DAY))
    missing = np.isnan(kept.temperature)
    if missing.all():
        raise InputError(
            f"{weather.source} has no temperature in {years[0]}-{years[-1]}; it covers {weather.days[0]} to "
            f"{weather.days[-1]}. Give weather for the fitted years, or none to use the default climate."
        )
    kept = replace(kept, notes=tuple(note for note in kept.notes if note.kind != "default-climate"))
    if missing.sum() < _MIN_WEATHER_GAP_DAYS:
        return kept
    text = (
        f"The weather kept from {weather.source} has no temperature for {spans(kept.days, missing)}; the "
        "default climate stands in. If you have those days, give them with --weather."
    )
    warn(text)
    return replace(kept, notes=(*kept.notes, Note("default-climate", text, warning=True)))


def with_enough_particles(problem: Problem, driver: Driver) -> Driver:
    """Return the sampler's settings, with the particles raised to the least that this problem needs.

    Fewer than `MIN_PARTICLES` are not raised but refused, as is anything else that `check_size` refuses.
    """
    needed = _min_particles(problem)
    if MIN_PARTICLES <= driver.particles < needed:
        log.info(
            "%s has %d unknowns, so it gets %d particles.", problem.model.name, problem.space.size, needed
        )
        driver = replace(driver, particles=needed)
    check_size(problem, driver)
    return driver


def _min_particles(problem: Problem) -> int:
    """Give the fewest particles a run may have: four for each of the problem's unknowns, and at least 50."""
    return max(_PARTICLES_PER_UNKNOWN * problem.space.size, MIN_PARTICLES)


def check_size(problem: Problem, driver: Driver) -> None:
    """Raise `InputError` if there is nothing to fit, or the particles and runs are too few or too many."""
    if not problem.space.size:
        raise InputError(f"{problem.model.name} has no priors, so nothing to fit. Give a parameter one.")
    needed = _min_particles(problem)
    if driver.particles < needed:
        raise InputError(f"{driver.particles} particles are too few for this model. Use at least {needed}.")
    if not 1 <= driver.runs <= 256:
        raise InputError(f"{driver.runs} is not a usable number of runs. Use 1 to 256; 4 is usual.")
    if driver.particles * driver.runs * max(len(problem.cases.periods), 100) > MAX_STORED_NUMBERS:
        raise InputError(
            f"particles × runs × periods is over {MAX_STORED_NUMBERS:,}. Use fewer particles or runs."
        )


def sample(problem: Problem, driver: Driver, method: str, budget: int = DEFAULT_BUDGET) -> Sample:
    """Estimate a problem's parameters by one `method`, and return the draws or the best parameter set.

    `method` is ``"smc"``, ``"abc"``, ``"mle"`` or ``"least-squares"``, and `budget` is the most simulations
    that ABC may use. The samplers are imported only here, because they load numba and more of SciPy.
    """
    if method == "abc":
        from vivax_bayes.inference.samplers import abc

        return abc.fit(problem, driver, abc.StoppingRule(budget))
    from vivax_bayes.inference.samplers import optimise, smc

    if method == "smc":
        return smc.fit(problem, driver)
    return optimise.fit(problem, driver, least_squares=method == "least-squares")


def build_fit(
    problem: Problem,
    drawn: Sample,
    method: str,
    seed: int,
    budget: int = DEFAULT_BUDGET,
    inheritance: Inheritance | None = None,
) -> Fit:
    """Make a `Fit` from the sample that `method` drew for a problem with this `seed`.

    Warns if the fit has not converged, if solves failed, if its season is not that of the counts, or if a
    study conflicts with the rest. Testing a study can take a smaller fit, for which ABC gets a share of
    the `budget` that `drawn` had. An update passes its `inheritance` from the old fit.
    """
    from vivax_bayes.inference.fitfile.assembling import assemble

    conflicts = _conflicts_of_studies(problem, drawn, method, seed, budget)
    with one_blas_thread():  # the matrices are small, so more threads would only wait for each other
        result = fit_of(assemble(problem, drawn, method, seed, conflicts, inheritance), problem.model)
    diagnostics = result.diagnostics
    name = problem.model.name
    if diagnostics.faults:
        warn(f"{name} has not converged: {'; '.join(diagnostics.faults)}. Fit again with more particles.")
    if diagnostics.failed_solves:
        warn(
            f"{name}: {diagnostics.failed_solves:,} of {diagnostics.solves:,} simulations failed. Their "
            "parameter values were treated as impossible."
        )
    mismatch = season_mismatch(result)
    if mismatch:
        warn(mismatch)
    for study, conflict in zip(problem.studies, conflicts, strict=True):
        if conflict.conflict_p < CONFLICT_LEVEL:
            warn(f"{name}: {describe_conflict(study, conflict)} Check that it applies to these cases.")
    return result


def _conflicts_of_studies(
    problem: Problem, drawn: Sample, method: str, seed: int, budget: int
) -> list[Conflict]:
    """Test each of a problem's studies against the rest. The arguments are those of `build_fit`."""
    if not problem.studies or method == "mle":
        return [Conflict() for _ in problem.studies]
    draws = batch_size(drawn.values)
    particles = draws // drawn.runs
    enough = max(particles // 2, _REFIT_PARTICLES_PER_UNKNOWN * problem.space.size, _REFIT_MIN_PARTICLES)
    driver = Driver(seed, min(particles, enough), min(drawn.runs, _REFIT_RUNS), job=(_REFIT_JOB,))
    smaller_budget = math.ceil(budget * driver.particles * driver.runs / draws)
    return find_conflicts(
        problem, drawn.values, lambda other: sample(other, driver, method, smaller_budget).values
    )
