"""The rival models of a folder: which of them the counts support, and fitting them side by side."""

from collections.abc import Callable
from importlib import import_module
from typing import TypeVar

from vivax_bayes._errors import InputError, warn
from vivax_bayes._threads import side_by_side
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers import stages
from vivax_bayes.reporting.results import Omission
from vivax_bayes.series import Cases, Weather
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem

RIVALS = ("dde-open", "dde-closed", "harmonic-seasons", "dde-seasons", "dde-negbin", "renewal", "harmonic")
_IMPORTED_LATE = ("vivax_bayes.inference.samplers.smc", "vivax_bayes.inference.fitfile.assembling", "h5py")
T = TypeVar("T")


def posed(models: list[Model], cases: Cases, weather: Weather | None) -> tuple[list[Problem], list[Omission]]:
    """A problem for each model that the counts can support, and why there is none for the others."""
    series, refusals = fitting.prepared(cases, None, None), {}
    for model in models:
        try:
            fitting.problem_for(model, series, None)
        except InputError as error:
            refusals[model.name] = error
    if len(refusals) == len(models):
        raise refusals[models[0].name]
    for name, refusal in refusals.items():
        warn(f"Skipping {name}. {refusal}")
    skipped = [Omission("comparison", "skipped", name, str(refusal)) for name, refusal in refusals.items()]
    problems = [fitting.problem_for(model, series, weather) for model in models if model.name not in refusals]
    fitting.say_if_default_climate(problems)
    return problems, skipped


def for_each(work: Callable[[Problem], T], problems: list[Problem], progress: bool) -> dict[str, T]:
    """What `work` gives for each problem, by its model's name. Those with most unknowns start first."""
    if not problems:
        return {}
    for module in _IMPORTED_LATE:
        import_module(module)
    started: list[str] = []
    done: dict[str, T] = {}
    with stages.progress("fits" if progress else None) as report:

        def show() -> None:
            running = ", ".join(name for name in started if name not in done)
            report(len(done) / len(problems), running or f"{len(done)} of {len(problems)}")

        def one(problem: Problem) -> None:
            started.append(name := problem.model.name)
            show()
            done[name] = work(problem)
            show()

        side_by_side(one, sorted(problems, key=lambda problem: -problem.space.size))
    return {problem.model.name: done[problem.model.name] for problem in problems}
