"""The rival models of a folder: which of them the counts support, and fitting them in parallel."""

from collections.abc import Callable, Sequence
from typing import NamedTuple, TypeVar

from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._forking import map_on_cores
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.progress import progress_bar
from vivax_bayes.inference.study_checks import objection_to, warn_of_lopsided_intervals
from vivax_bayes.reporting.results import SkippedAnalysis
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import Study

RIVALS: tuple[str, ...] = (
    "dde-open",
    "dde-closed",
    "harmonic-seasons",
    "dde-seasons",
    "dde-negbin",
    "renewal",
    "harmonic",
)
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


def build_problems(
    models: list[Model], cases: Cases, weather: Weather | None, studies: Sequence[Study] = ()
) -> RivalProblems:
    """Join each model to the counts and weather, skipping with a warning any that the counts cannot support.

    Each also gets those of the `studies` whose quantity it estimates.

    Raises
    ------
    InputError
        The first model's, if the counts can support none of them, or if none can learn from some study.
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
    return RivalProblems(_share_out_studies(problems, studies), skipped)


def _share_out_studies(problems: list[Problem], studies: Sequence[Study]) -> list[Problem]:
    """Give each rival the studies that it can learn from, and log which rivals go without each.

    A rival that lacks a study's quantity is still wanted, as for the forecast. But a study that no rival
    can use is surely a slip, so the first rival's `InputError` is raised.
    """
    usable: dict[str, list[Study]] = {problem.model.name: [] for problem in problems}
    for study in studies:
        objections = {}
        for problem in problems:
            objection = objection_to(study, problem)
            if objection is None:
                usable[problem.model.name].append(study)
            else:
                objections[problem.model.name] = objection
        if len(objections) == len(problems):
            raise next(iter(objections.values()))
        if objections:
            log.info(
                "The study '%s' is left out of the models that do not estimate %s: %s. They are still "
                "fitted, but are not ranked against those that have it.",
                study.name,
                f"{study.quantity} for {study.years}" if study.years else study.quantity,
                ", ".join(objections),
            )
    joined = [problem.with_studies(usable[problem.model.name]) for problem in problems]
    warn_of_lopsided_intervals(joined)
    return joined


def map_problems(function: Callable[[Problem], T], problems: list[Problem], progress: bool) -> dict[str, T]:
    """Call a function, such as one that fits, on each problem side by side, as `map_on_cores` does.

    Parameters
    ----------
    function
        What to do with one problem. Import first what it needs, with `warming_up`.
    problems
        They start in this order. That of `RIVALS` has the slowest first, so no core idles long at the end.
    progress
        Whether to draw a progress bar on standard error, which names the models that are running.

    Returns
    -------
    dict
        Each result by its model's name, in the order of `problems`.
    """
    if not problems:
        return {}
    is_done_by_name: dict[str, bool] = {}
    with progress_bar("fits" if progress else None) as show_progress:

        def update_progress_bar(problem: Problem, is_done: bool) -> None:
            """Show the share of the models that are finished, and the names of those that are running."""
            is_done_by_name[problem.model.name] = is_done
            states = is_done_by_name.copy()
            done = sum(states.values())
            running = ", ".join(name for name in states if not states[name])
            show_progress(done / len(problems), running or f"{done} of {len(problems)}")

        results = map_on_cores(function, problems, update_progress_bar)
    return {problem.model.name: result for problem, result in zip(problems, results, strict=True)}
