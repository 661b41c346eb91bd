"""A problem as a real `pm.Model`, for users to sample or extend as they like."""

from typing import Any

import numpy as np

from vivax_bayes._files import PathLike
from vivax_bayes.inference._pymc import Apply, Op, pm, pt
from vivax_bayes.inference.fitting import build_problem
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model
from vivax_bayes.specification.observation import NegativeBinomial
from vivax_bayes.specification.priors import Variable
from vivax_bayes.specification.problem import Problem
from vivax_bayes.specification.studies.file import StudiesSource

_POISSON_SIZE = 2e10  # a negative-binomial size just past that at which PyMC takes the Poisson's density
# From the arguments of each distribution in a model file to PyMC's class and keywords.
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
    studies: StudiesSource | None = None,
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
    studies
        What is known besides the counts, as for `fit`. Their log-likelihood is the potential ``studies``.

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
    problem = build_problem(cases, weather, model, years, delay, studies)
    dates = problem.cases.periods.starts[problem.scored].astype("datetime64[ns]")
    with pm.Model(coords=problem.simulator.coords | {"date": dates}) as graph:
        priors: dict[str, Any] = {}
        for variable in problem.space:
            priors[variable.name] = _add_prior(variable, priors)
        inputs = {name: value for name, value in priors.items() if name in problem.mean_parameters}
        expected = _ExpectedCasesOp(problem, list(inputs))(*inputs.values())
        _add_likelihood(problem, expected, priors)
        if problem.studies:
            pm.Potential("studies", _StudiesOp(problem, list(priors))(*priors.values()))
    return graph


def _add_likelihood(problem: Problem, expected: Any, priors: dict[str, Any]) -> Any:
    """Add the observed variable ``cases`` to the open PyMC model, and return it.

    A count that is only partly reported has its mean scaled by the share that is in, and uncertainty
    about that share adds to its dispersion.

    Parameters
    ----------
    problem
        The counts and their observation family.
    expected
        A tensor of the expected cases once all reports are in, of shape (scored periods,).
    priors
        The model's random variables by name, which may include ``dispersion``.
    """
    share = problem.incomplete.share[problem.scored]
    share_cv = problem.incomplete.cv[problem.scored]
    keywords = {"mu": expected * share, "observed": problem.observed.astype(np.int64), "dims": "date"}
    squared_cv = np.where(share < 1, share_cv**2, 0)
    if isinstance(problem.model.family, NegativeBinomial):
        size = priors.get("dispersion", problem.noise_values({})["dispersion"][0])
        return pm.NegativeBinomial("cases", alpha=size / (1 + (1 + size) * squared_cv), **keywords)
    if squared_cv.any():
        return pm.NegativeBinomial("cases", alpha=1 / np.maximum(squared_cv, 1 / _POISSON_SIZE), **keywords)
    return pm.Poisson("cases", **keywords)


def _add_prior(variable: Variable, earlier: dict[str, Any]) -> Any:
    """Add one parameter's prior to the open PyMC model, truncated if need be, and return the variable.

    `earlier` holds the random variables already added, by name, for a prior whose arguments name them.
    """
    prior = variable.prior
    if prior.distribution == "uniform":
        return pm.Uniform(variable.name, variable.lower, variable.upper, dims=variable.along)
    arguments = [
        earlier[argument] if isinstance(argument, str) else np.float64(argument)
        for argument in prior.arguments.values()
    ]
    family, keywords = _TO_PYMC[prior.distribution](*arguments)
    if not variable.is_cut:
        return family(variable.name, **keywords, dims=variable.along)
    lower = variable.lower if np.isfinite(variable.lower) else None
    upper = variable.upper if np.isfinite(variable.upper) else None
    return pm.Truncated(variable.name, family.dist(**keywords), lower=lower, upper=upper, dims=variable.along)


class _ExpectedCasesOp(Op):
    """A PyTensor operation that runs the simulator, giving the expected cases in the scored periods."""

    def __init__(self, problem: Problem, names: list[str]) -> None:
        """Keep the problem to simulate, and the `names` of the parameters in the order of the inputs."""
        self.problem = problem
        self.names = names

    def make_node(self, *inputs: Any) -> Any:
        """Build the graph node from one tensor a parameter to a vector of shape (scored periods,)."""
        mean = pt.vector(dtype="float64", shape=(self.problem.observed.size,))
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [mean])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        """Simulate the parameter values in `inputs`, and put the expected cases in `output_storage`.

        A failed solve gives -1, whose likelihood is zero.
        """
        values = {
            name: np.asarray(value, float)[None] for name, value in zip(self.names, inputs, strict=True)
        }
        with np.errstate(all="ignore"):
            mean = self.problem.expected(values)[0, self.problem.scored]
        output_storage[0][0] = np.where(np.isfinite(mean), mean, -1.0)


class _StudiesOp(Op):
    """A PyTensor operation that gives the log-likelihood of a problem's studies."""

    def __init__(self, problem: Problem, names: list[str]) -> None:
        """Keep the problem, and the `names` of the parameters in the order of the inputs."""
        self.problem = problem
        self.names = names

    def make_node(self, *inputs: Any) -> Any:
        """Build the graph node from one tensor a parameter to a scalar."""
        return Apply(self, [pt.as_tensor_variable(each) for each in inputs], [pt.scalar(dtype="float64")])

    def perform(self, node: Any, inputs: Any, output_storage: Any) -> None:
        """Put the log-likelihood at the values in `inputs` in `output_storage`; -inf if a solve fails."""
        values = {
            name: np.asarray(value, float)[None] for name, value in zip(self.names, inputs, strict=True)
        }
        log_likelihood = self.problem.log_studies(values)[0]
        output_storage[0][0] = np.where(np.isnan(log_likelihood), -np.inf, log_likelihood)
