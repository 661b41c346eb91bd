"""A distribution near the posterior whose density is known, for tempering to start from."""

from collections.abc import Callable

import numpy as np
from scipy.special import softmax

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers.guiding.guide import Guide
from vivax_bayes.inference.samplers.moves import Student

_LEAST_SHARE = 0.05
_MOST_ROUNDS, _DRAWS, _KEPT = 6, 1024, 0.25
_POWERS = 0.8 ** np.arange(40)


class Mode:
    """A Student t under a `guide`, moved and scaled to the posterior by rounds of importance sampling.

    A mode is not a mean: many slightly skewed unknowns add up to a large offset.
    """

    def __init__(
        self, guide: Guide, size: int, height: Callable[[Floats], Floats], rng: np.random.Generator
    ) -> None:
        self.guide, self._student = guide, Student.upright(np.zeros(size), np.ones(size))
        for _ in range(_MOST_ROUNDS):
            standard = self._student.draw(_DRAWS, rng)
            with np.errstate(all="ignore"):
                position, jacobian = guide.restore(standard)
                ratio = height(position) - jacobian - self._student.log_density(standard)
                weights = softmax(
                    np.outer(_POWERS, np.nan_to_num(ratio, nan=-np.inf, neginf=-np.inf)), axis=1
                )
            usable = np.flatnonzero((weights**2).sum(axis=1) < 1 / (_KEPT * _DRAWS))
            if not usable.size:
                break
            centre = weights[usable[0]] @ standard
            sd = np.sqrt(weights[usable[0]] @ (standard - centre) ** 2)
            # Weights cannot show what the draws missed, so they may widen the guide but not narrow it.
            self._student = Student.upright(centre, np.maximum(sd, 1))
            if usable[0] == 0:
                break

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Random positions."""
        return self.guide.restore(self._student.draw(n, rng))[0]

    def log_density(self, position: Floats) -> Floats:
        """Shape (n,)."""
        standard, jacobian = self.guide.standardise(position)
        return self._student.log_density(standard) + jacobian


class Origin:
    """A mixture of `modes`, in shares that follow their rough evidence but neglect none."""

    def __init__(self, modes: list[Mode], log_evidence: Floats) -> None:
        shares = np.maximum(softmax(log_evidence), _LEAST_SHARE)
        self.modes, self._shares = modes, shares / shares.sum()

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Random positions, in random order."""
        sizes = rng.multinomial(n, self._shares)
        drawn = [mode.draw(size, rng) for mode, size in zip(self.modes, sizes, strict=True)]
        return rng.permutation(np.vstack(drawn))

    def log_density(self, position: Floats) -> Floats:
        """Shape (n,)."""
        each = np.array([mode.log_density(position) for mode in self.modes])
        return np.logaddexp.reduce(each + np.log(self._shares)[:, None])
