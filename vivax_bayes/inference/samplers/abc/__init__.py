"""Approximate Bayesian computation (ABC): fitting by comparing simulated counts with the real ones.

- `sequential` starts from the prior, and compares whole series by their `summaries`. It suits few unknowns.
- `piecewise` compares each block of a series on its own, by a `kernel`. It suits many unknowns, and takes
  its proposals from an `auxiliary` model.
"""

from vivax_bayes.inference.samplers.abc import piecewise, sequential
from vivax_bayes.inference.samplers.abc.sequential import StoppingRule, sample
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.specification.problem import Problem

__all__ = ["StoppingRule", "fit", "sample"]

_MAX_UNKNOWNS_FOR_SEQUENTIAL = 18  # columns; with more, its moves hardly mix


def fit(problem: Problem, driver: Driver, stop: StoppingRule) -> Sample:
    """Sample a problem's approximate posterior, by the kind of ABC that suits it."""
    simulator = problem.simulator
    periods_are_independent = not (simulator.feeds_on_counts or simulator.draws_own_counts)
    if periods_are_independent and problem.space.size > _MAX_UNKNOWNS_FOR_SEQUENTIAL:
        return piecewise.fit(problem, driver, stop)
    return sequential.fit(problem, driver, stop)
