"""A problem as a real `pm.Model`, for users to sample or extend as they like."""

from typing import Any

import numpy as np

from vivax_bayes._files import PathLike
from vivax_bayes.inference._pymc import Apply, Op, pm, pt
from vivax_bayes.inference.fitting import pose
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model
from vivax_bayes.specification.observation import NegativeBinomial
from vivax_bayes.specification.priors import Variable
from vivax_bayes.specification.problem import Problem

_AS_POISSON = 2e10  # a negative-binomial size just past that at which PyMC takes the Poisson's density
_TO_PYMC: dict[str, Any] = {
    "lognormal": lambda median, sigma: (pm.LogNormal, {"mu": pt.log(median), "sigma": sigma}),
    "normal": lambda mean, sd: (pm.Normal, {"mu": mean, "sigma": sd}),
    "halfnormal": lambda sd: (pm.HalfNormal, {"sigma": sd}),
    "gamma": lambda mean, sd: (pm.Gamma, {"mu": mean, "sigma": sd}),
    "beta": lambda alpha, beta: (pm.Beta, {"alpha": alpha, "beta": beta}),
}


def pymc_model(
    cases: Any,
    weather: Any = None,
    *,
    model: PathLike | Model = DEFAULT_MODEL,
    years: Years | None = None,
    delay: Any = None,
) -> "pm.Model":
    """Give the priors and likelihood that `fit` samples, as a PyMC model.

    The simulator has no gradient, so use `pm.sample_smc` or a gradient-free step.

    Parameters
    ----------
    cases, weather
        Anything that `read_cases` and `read_weather` take. Without weather, the default climate.
    model
        A built-in model's name, a model file, or a `Model`.
    years
        The years to use, as ``"2014-2018"``; by default, all.
    delay
        How late reports come, for cases read with `as_of`, as for `fit`.

    Returns
    -------
    pymc.Model
        With a variable for each prior, under its name, and the observed variable ``cases`` along
        ``date``. A count that is only partly in is modelled as reported, not as it will end.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("dde-negbin", years="2021-2022")[["date", "cases"]]
    >>> [each.name for each in vb.pymc_model(counts, model="dde-negbin").free_RVs]
    ['beta_hv', 'beta_vh', 'p', 'initial_infections', 'background', 'dispersion']
    """
    problem = pose(cases, weather, model, years, delay)
    dates = problem.cases.periods.starts[problem.scored].astype("datetime64[ns]")
    with pm.Model(coords=problem.simulator.coords | {"date": dates}) as graph:
        free: dict[str, Any] = {}
        for variable in problem.space:
            free[variable.name] = _prior(variable, free)
        inputs = {name: value for name, value in free.items() if name in problem.simulator.parameters}
        _counts(problem, _Expected(problem, list(inputs))(*inputs.values()), free)
    return graph


def _counts(problem: Problem, complete: Any, free: dict[str, Any]) -> Any:
    """The observed counts. Doubt about the share that is in adds to their dispersion."""
    share, cv = problem.incomplete.share[problem.scored], problem.incomplete.cv[problem.scored]
    shared = {"mu": complete * share, "observed": problem.observed.astype(np.int64), "dims": "date"}
    doubt = np.where(share < 1, cv**2, 0)
    if isinstance(problem.model.family, NegativeBinomial):
        size = free.get("dispersion", problem.noise_values({})["dispersion"][0])
        return pm.NegativeBinomial("cases", alpha=size / (1 + (1 + size) * doubt), **shared)
    if doubt.any():
        return pm.NegativeBinomial("cases", alpha=1 / np.maximum(doubt, 1 / _AS_POISSON), **shared)
    return pm.Poisson("cases", **shared)


def _prior(variable: Variable, earlier: dict[str, Any]) -> Any:
    name, prior, along = variable.name, variable.prior, variable.along
    if prior.distribution == "uniform":
        return pm.Uniform(name, variable.lower, variable.upper, dims=along)
    given = (earlier[a] if isinstance(a, str) else np.float64(a) for a in prior.arguments.values())
    family, arguments = _TO_PYMC[prior.distribution](*given)
    if not variable.is_cut:
        return family(name, **arguments, dims=along)
    lower, upper = (end if np.isfinite(end) else None for end in (variable.lower, variable.upper))
    return pm.Truncated(name, family.dist(**arguments), lower=lower, upper=upper, dims=along)


class _Expected(Op):
    """Expected cases in the scored periods. A failed solve gives -1, whose likelihood is zero."""

    def __init__(self, problem: Problem, names: list[str]) -> None:
        self.problem, self.names = problem, names

    def make_node(self, *inputs: Any) -> Any:
        mean = pt.vector(dtype="float64", shape=(self.problem.observed.size,))
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [mean])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        values = {
            name: np.asarray(value, float)[None] for name, value in zip(self.names, inputs, strict=True)
        }
        with np.errstate(all="ignore"):
            mean = self.problem.simulator.expected(values)[0, self.problem.scored]
        output_storage[0][0] = np.where(np.isfinite(mean), mean, -1.0)
