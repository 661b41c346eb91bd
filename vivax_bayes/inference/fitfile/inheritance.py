"""What an updated fit takes over from the fit before it, and so need not compute again."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Simulator, Values, rows


@dataclass(frozen=True, eq=False)
class Inheritance:
    """The draws of an earlier fit of the same model, with the same unknowns.

    Attributes
    ----------
    simulator
        The earlier fit's.
    posterior, prior
        Its draws of the inferred parameters and the derived quantities, each of shape (draws,) or (draws, k).
    """

    simulator: Simulator
    posterior: Values
    prior: Values

    def prior_draws(self, problem: Problem) -> tuple[Values, dict[str, Floats]]:
        """Return the earlier draws from the prior, and their derived quantities under the new `problem`."""
        values = {variable.name: self.prior[variable.name] for variable in problem.space}
        return values, problem.simulator.derive_again(values, self.simulator, self.prior, None)

    def derive_posterior(
        self, problem: Problem, values: Values, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return `problem.derive(values, rng)`, with less work if all `values` copy earlier draws."""
        ancestors = find_ancestors(values, self.posterior)
        if ancestors is None:
            return problem.derive(values, rng)
        chance = rng if problem.model.transmission_chance else None
        return problem.simulator.derive_again(values, self.simulator, rows(self.posterior, ancestors), chance)


def find_ancestors(values: Values, earlier: Values) -> Ints | None:
    """Give the row of `earlier` of which each parameter set is a copy, or None if any is new. Shape (n,)."""
    old_rows = np.column_stack([earlier[name] for name in values])
    new_rows = np.column_stack(list(values.values()))
    index_of = {row.tobytes(): index for index, row in enumerate(old_rows)}
    ancestors = np.array([index_of.get(row.tobytes(), -1) for row in new_rows])
    return None if (ancestors < 0).any() else ancestors
