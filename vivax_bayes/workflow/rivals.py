"""The rival models of a folder: which of them the counts support, and fitting them in parallel."""

from collections.abc import Callable
from importlib import import_module
from typing import NamedTuple, TypeVar

from vivax_bayes._errors import InputError, warn
from vivax_bayes._threads import parallel_map
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.progress import progress_bar
from vivax_bayes.reporting.results import SkippedAnalysis
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem

RIVALS = ("dde-open", "dde-closed", "harmonic-seasons", "dde-seasons", "dde-negbin", "renewal", "harmonic")
# A fit imports these when it first needs them. They are imported here first, so that threads do not race to.
_LAZY_IMPORTS = ("vivax_bayes.inference.samplers.smc", "vivax_bayes.inference.fitfile.assembling", "h5py")
T = TypeVar("T")


class RivalProblems(NamedTuple):
    """Rival models joined to one series of counts.

    Attributes
    ----------
    problems
        One for each model that the counts can support.
    skipped
        For each other model, why they cannot.
    """

    problems: list[Problem]
    skipped: list[SkippedAnalysis]


def build_problems(models: list[Model], cases: Cases, weather: Weather | None) -> RivalProblems:
    """Join each model to the counts and weather, skipping with a warning any that the counts cannot support.

    Raises
    ------
    InputError
        The first model's, if the counts can support none of them.
    """
    series = fitting.prepare_cases(cases, None, None)
    errors: dict[str, InputError] = {}
    for model in models:
        # Tried without the weather, so that a fault in the weather stops the job and skips no model.
        try:
            fitting.problem_for(model, series, None)
        except InputError as error:
            errors[model.name] = error
    if len(errors) == len(models):
        raise errors[models[0].name]
    skipped = []
    for name, reason in errors.items():
        warn(f"Skipping {name}. {reason}")
        skipped.append(SkippedAnalysis("comparison", "skipped", name, str(reason)))
    problems = [fitting.problem_for(model, series, weather) for model in models if model.name not in errors]
    fitting.log_default_climate(problems)
    return RivalProblems(problems, skipped)


def map_problems(function: Callable[[Problem], T], problems: list[Problem], progress: bool) -> dict[str, T]:
    """Call a function, such as one that fits, on each problem in parallel threads.

    Parameters
    ----------
    function
        What to do with one problem.
    problems
        Those with the most unknowns start first, since they take longest.
    progress
        Whether to draw a progress bar on standard error, which names the models that are running.

    Returns
    -------
    dict
        Each result by its model's name, in the order of `problems`.
    """
    if not problems:
        return {}
    for module in _LAZY_IMPORTS:
        import_module(module)
    started: list[str] = []
    results: dict[str, T] = {}
    with progress_bar("fits" if progress else None) as show_progress:

        def update_progress_bar() -> None:
            """Show the share of the models that are finished, and the names of those that are running."""
            running = ", ".join(name for name in started if name not in results)
            show_progress(len(results) / len(problems), running or f"{len(results)} of {len(problems)}")

        def run_one(problem: Problem) -> None:
            """Call the function on one problem, store its result by model's name, and update the bar."""
            name = problem.model.name
            started.append(name)
            update_progress_bar()
            results[name] = function(problem)
            update_progress_bar()

        parallel_map(run_one, sorted(problems, key=lambda problem: -problem.space.size))
    return {problem.model.name: results[problem.model.name] for problem in problems}
