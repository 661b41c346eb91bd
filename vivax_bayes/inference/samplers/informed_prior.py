"""The prior updated by a problem's studies, for a sampler that has no likelihood of the counts.

The studies' likelihood is known, so ABC need not approximate it: it starts from this distribution, and
uses its density wherever it would use the prior's.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference.samplers import tempering
from vivax_bayes.specification.priors import Space
from vivax_bayes.specification.problem import Problem

_MAX_STAGES = 200  # of tempering; studies that need more lie far outside the priors


class InformedPrior(Space):
    """A problem's prior times its studies' likelihood, with the same positions as the prior."""

    def __init__(self, problem: Problem) -> None:
        """Take the prior and the studies from a problem."""
        super().__init__(problem.space.variables)
        self._problem = problem

    def log_prior(self, position: Floats) -> Floats:
        """Return the unnormalised log density, (n,), at positions (n, size); -inf where a solve fails."""
        log_density = super().log_prior(position)
        possible = np.isfinite(log_density)
        if possible.any():
            log_density[possible] += self._log_studies(position[possible])
        return np.where(np.isfinite(log_density), log_density, -np.inf)

    def draw(self, n: int, rng: np.random.Generator) -> dict[str, Floats]:
        """Draw `n` equally weighted parameter sets, by tempered SMC from the prior."""
        from vivax_bayes.inference.samplers import stage  # and so PyMC, which takes seconds

        prior = self._problem.space
        target = tempering.Target(prior.log_prior, self._log_studies, prior.pools)
        run = tempering.begin(target, prior.position(prior.draw(n, rng)))
        for _ in range(_MAX_STAGES):
            run = stage.advance(run, target, rng)
            if run.beta == 1:
                return prior.values(run.position)
        raise InputError(
            f"The studies lie far outside the priors of {self._problem.model.name}. Check their units, then "
            "widen the priors."
        )

    def _log_studies(self, position: Floats) -> Floats:
        """Return the studies' log-likelihood, shape (n,), at positions of shape (n, size)."""
        return self._problem.log_studies(self.values(position))


def prior_given_studies(problem: Problem) -> Space:
    """Return what is known of a problem's parameters before its counts: its prior, and any studies."""
    return InformedPrior(problem) if problem.studies else problem.space
