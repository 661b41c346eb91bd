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

_TO_PYMC: dict[str, Any] = {
    "lognormal": lambda median, sigma: (pm.LogNormal, {"mu": pt.log(median), "sigma": sigma}),
    "normal": lambda mean, sd: (pm.Normal, {"mu": mean, "sigma": sd}),
    "halfnormal": lambda sd: (pm.HalfNormal, {"sigma": sd}),
    "gamma": lambda mean, sd: (pm.Gamma, {"mu": mean, "sigma": sd}),
    "beta": lambda alpha, beta: (pm.Beta, {"alpha": alpha, "beta": beta}),
}


def pymc_model(
    cases: Any, weather: Any = None, *, model: PathLike | Model = DEFAULT_MODEL, years: Years | None = None
) -> "pm.Model":
    """The priors and likelihood that `fit` samples, as a PyMC model whose observed variable is ``cases``.

    The arguments are those of `fit`. The simulator has no gradient, so use `pm.sample_smc` or a
    gradient-free step.
    """
    problem = pose(cases, weather, model, years)
    dates = problem.cases.periods.starts[problem.scored].astype("datetime64[ns]")
    with pm.Model(coords=problem.simulator.coords | {"date": dates}) as graph:
        free: dict[str, Any] = {}
        for variable in problem.space:
            free[variable.name] = _prior(variable, free)
        inputs = {name: value for name, value in free.items() if name in problem.simulator.parameters}
        mean = _Expected(problem, list(inputs))(*inputs.values())
        observed = {"observed": problem.observed.astype(np.int64), "dims": "date"}
        if isinstance(problem.model.family, NegativeBinomial):
            size = free.get("dispersion", problem.noise_values({})["dispersion"][0])
            pm.NegativeBinomial("cases", mu=mean, alpha=size, **observed)
        else:
            pm.Poisson("cases", mu=mean, **observed)
    return graph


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
