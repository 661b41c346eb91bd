"""An auxiliary model that proposes parameter sets for piecewise ABC.

It guesses the weight that the kernel will give a parameter set, from the counts' means and variances alone,
by taking each summary to be normal. Its posterior, which SMC samples, is the importance distribution. The
guess is divided out of the weights again, so a poor one costs effective draws, and does not change what is
estimated.
"""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.abc.kernel import BlockKernel
from vivax_bayes.inference.samplers.abc.summaries import anscombe, anscombe_moments, expected_roughness
from vivax_bayes.specification.problem import Measure, Problem
from vivax_bayes.transmission.simulator import Values

_ROUGHNESS_MARGIN = 1.2  # times the roughness's SD; its expectation is only approximate


class AuxiliaryProblem(Problem):
    """A problem whose likelihood is a guess at the kernel's mean weight. Its prior and studies are unchanged.

    It sees only the blocks' totals. Wherever a `Problem` has a figure for each period, this has an even
    share of the block's.

    Attributes
    ----------
    original, kernel
        The problem that ABC fits, and the kernel whose weight is guessed.
    """

    def __init__(self, problem: Problem, kernel: BlockKernel) -> None:
        """Take everything from a problem but its likelihood of the counts."""
        vars(self).update(vars(problem))
        self.original = problem
        self.kernel = kernel
        self.observed = kernel.blocks.spread(kernel.observed_totals)

    def measure_solved(self, of: Measure, mean: Floats, values: Values) -> Floats:
        """Return `log_guess` for a batch with this `mean`, or NaN if it failed, (n,). `of` is not used."""

        def guess(_: Floats, mean: Floats, noise: Values) -> Floats:
            """Return `log_guess` for the counts' expectations, of shape (n, scored periods)."""
            return self.log_guess(mean, self.model.family.variance(mean, noise))

        return self.original.measure_solved(guess, mean, values)

    def as_reported(self, mean: Floats, noise: Values, periods: slice = slice(None)) -> tuple[Floats, Floats]:
        """Return each period's share of its block's mean, and of its variance with the kernel's added.

        `mean` is that of the complete cases, and `noise` holds the observation family's parameters. Each
        result has shape (n, periods), for the `periods` that are asked for.
        """
        blocks = self.kernel.blocks
        mean, variance = self.original.as_reported(mean, noise)
        for moment in (mean, variance):
            moment[:, self.scored] = blocks.spread(blocks.totals(moment[:, self.scored]))
        return mean[:, periods], variance[:, periods] * (1 + self.kernel.tolerance**2)

    def log_guess(self, mean: Floats, variance: Floats) -> Floats:
        """Guess the log of the kernel's mean weight, but for a constant. Shape (n,).

        `mean` and `variance` are those of the counts, each of shape (n, scored periods).
        """
        kernel = self.kernel
        spread = kernel.tolerance**2
        expected, ratio = kernel.moments(mean, variance)
        centre, total_variance = anscombe_moments(expected, ratio * expected)
        total_variance += spread * ratio
        errors = anscombe(kernel.observed_totals) - centre
        log_guess = -(errors**2 / total_variance + np.log(total_variance)).sum(axis=1) / 2
        if kernel.observed_roughness is not None:
            sd = _ROUGHNESS_MARGIN * kernel.roughness_sd * np.sqrt(1 + spread)
            log_guess -= ((kernel.observed_roughness - expected_roughness(mean, variance)) / sd) ** 2 / 2
        return np.asarray(log_guess)
