"""Synthetic counts from a model with chosen parameters."""

from collections.abc import Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.inference.fitting import weather_for
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Period, Periods, Years, parse_years
from vivax_bayes.specification.model import Model, load_model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.surveillance.weather.reader import read_weather


def simulate(
    model: PathLike | Model = "dde-seasons",
    *,
    years: Years,
    parameters: Mapping[str, float | Sequence[float]] | None = None,
    weather: Any = None,
    period: Period = "week",
    seed: int = 1,
    out: PathLike | None = None,
) -> pd.DataFrame:
    """Simulate counts.

    Parameters
    ----------
    model
        A built-in model's name, a model file, or a `Model`.
    years
        The years to simulate, as ``"2014-2018"``.
    parameters
        Values by name, with a list for one that runs along years or months. The others come from the
        model file, or else are the defaults, which are the published values where there are any.
    weather
        Anything that `read_weather` takes. Without it, the default climate.
    period
        ``"week"``, ``"month"`` or ``"year"``.
    seed
        The same seed gives the same counts.
    out
        A CSV file for the table, with a column that marks it ``synthetic`` in place of the year.

    Returns
    -------
    pandas.DataFrame
        Columns ``date`` (each period's first day), ``cases`` (random counts), ``expected``, the
        model's parts of it, such as ``short``, ``long`` and ``relapse``, and the ``year``.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> len(vb.simulate("dde-negbin", years="2021-2022", parameters={"p": 0.4}, period="month"))
    24
    """
    model = load_model(model)
    chosen = _chosen_parameters(model, parameters or {})
    scalars = {name: float(numbers[0]) for name, numbers in chosen.items() if numbers.size == 1}
    vectors = {name: numbers for name, numbers in chosen.items() if numbers.size != 1}
    problem = problem_without_counts(model.fixing(scalars), years, period, weather)
    periods = problem.cases.periods
    values = {name: _as_batch_of_one(problem, name, numbers) for name, numbers in vectors.items()}

    counts = problem.generate(values, stream(seed, Purpose.PREDICTION), 0)[0]
    if np.isnan(counts).any():
        raise InputError(
            f"{model.name} cannot be solved with these parameters. Move them nearer their defaults."
        )
    simulator = problem.with_counts(counts).simulator
    means = {"expected": simulator.expected(values)} | simulator.components(values)
    means = {name: problem.as_notified(cases, values) for name, cases in means.items()}
    columns = {"date": periods.starts, "cases": counts.astype(int)}
    table = pd.DataFrame(columns | {name: batch[0] for name, batch in means.items()})
    table.loc[: simulator.first_scored - 1, "expected"] = np.nan
    if out is not None:
        write_csv(out, table.assign(synthetic="yes"))
    return table.assign(year=periods.year)


def problem_without_counts(model: Model, years: Years, period: Period, weather: Any) -> Problem:
    """Set a model on a timeline of whole `years` whose counts are all missing, ready to simulate them.

    `period` is ``"week"``, ``"month"`` or ``"year"``. `weather` is anything that `read_weather` takes, or
    None for the default climate.
    """
    periods = Periods.of_years(*parse_years(years), period)
    blank = Cases(periods, np.full(len(periods), np.nan), "the simulation", synthetic=True)
    if weather is not None:
        weather = weather_for(blank, read_weather(weather))
    return Problem(model, blank, weather)


def _chosen_parameters(model: Model, parameters: Mapping[str, float | Sequence[float]]) -> dict[str, Floats]:
    """Lay the user's `parameters` over the values that the model file suggests, and check their ranges.

    Each value is returned by name as a one-dimensional array, of size 1 for a single number.
    """
    suggested = {name: prior.value for name, prior in model.priors.items() if prior.value is not None}
    merged = suggested | dict(parameters)
    chosen = {name: np.atleast_1d(np.asarray(value, float)) for name, value in merged.items()}
    for name, numbers in chosen.items():
        for number in numbers:
            model.check_values({name: number}, "Cannot set ")
    return chosen


def _as_batch_of_one(problem: Problem, name: str, numbers: Floats) -> Floats:
    """Reshape a parameter's values from (k,) to (1, k), the batch of one set that a simulator takes.

    Raises `InputError` unless there is one value for each year or month that parameter `name` runs along.
    """
    along = problem.model.parameters[name].along
    size = problem.simulator.coords[along].size if along else 1
    if numbers.size != size:
        alternative = f", or {size}: one for each {along}" if along else ""
        raise InputError(f"Cannot set {name}: it has {numbers.size} values. Give one{alternative}.")
    return numbers[None]
