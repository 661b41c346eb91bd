"""Periods whose cases are only partly in.

Each case of such a period is in with a chance that is itself uncertain: a beta variable with the mean
and the coefficient of variation that `Cases.reported` gives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases

# A smaller share says too little of its period to drive later ones.
_LEAST_TO_SCALE = 0.5
# Quantiles of the chance, crowded into its tails, where a surprising count puts it.
_LEVELS = special.expit(np.linspace(-16, 16, 160))


@dataclass(frozen=True, eq=False)
class Incomplete:
    """For each period, the `share` of its cases expected to be in, and that share's `cv`."""

    share: Floats
    cv: Floats

    @classmethod
    def of(cls, cases: Cases) -> "Incomplete":
        """A series' own. A period with no count has nothing to be a share of, and takes one."""
        size = len(cases.periods)
        if cases.reported is None:
            return cls(np.ones(size), np.zeros(size))
        reported = np.asarray(cases.reported, float)
        if reported.shape != (size, 2):
            raise InputError(f"{cases.source}: `reported` has shape {reported.shape}. Give ({size}, 2).")
        share, cv = np.where(np.isfinite(cases.counts), reported.T, [[1.0], [0.0]])
        possible = (share > 0) & (share <= 1) & (cv >= 0) & ((cv == 0) | (share * cv**2 < 1 - share))
        if not possible.all():
            raise InputError(
                f"{cases.source}: the share reported of {cases.periods.starts[~possible][0]} is impossible. "
                "Give a share above 0 and at most 1, with a CV below the root of (1 - share) / share."
            )
        return cls(share, cv)

    @cached_property
    def late(self) -> Ints:
        """The periods that are not wholly in."""
        return np.flatnonzero(self.share < 1)

    @property
    def fingerprint(self) -> bytes:
        """Bytes that differ as the shares do, and none when every period is complete."""
        return self.share.tobytes() + self.cv.tobytes() if self.late.size else b""

    def scaled_up(self, counts: Floats) -> Floats:
        """The counts for a model that feeds on them: over their share, or unknown if that is small."""
        return np.where(self.share >= _LEAST_TO_SCALE, counts / self.share, np.nan)

    def thinned(self, counts: Floats, rng: np.random.Generator, start: int = 0) -> Floats:
        """What would be in of complete `counts`, of shape (n, periods from `start`). NaN stays NaN."""
        late = self.late[self.late >= start]
        if not late.size:
            return counts
        whole, result = counts[:, late - start], np.array(counts)
        chance = rng.beta(*self._beta(late), whole.shape)
        part = rng.binomial(np.nan_to_num(whole).astype(np.int64), chance)
        result[:, late - start] = np.where(np.isnan(whole), np.nan, part)
        return result

    def completed(
        self, counts: Floats, mean: Floats, overdispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """`counts`, of shape (n, periods), plus a draw of the cases still to come.

        A period's rate is a gamma variable about its `mean`. The chance of being in is drawn given the
        count, then the rate given both, so a high count means more to come only as far as rates vary.
        """
        result, size = np.array(counts), 1 / np.maximum(overdispersion, 1e-8)
        for period, a, b in zip(self.late, *self._beta(self.late), strict=True):
            count, expected = counts[:, [period]], np.fmax(mean[:, [period]], np.finfo(float).tiny)
            chances = special.betaincinv(a, b, _LEVELS)
            weight = special.xlogy(count, chances) - (count + size) * np.log1p(expected * chances / size)
            weight += np.log(_LEVELS * (1 - _LEVELS))
            chance = chances[(weight + rng.gumbel(size=weight.shape)).argmax(axis=1), None]
            rate = rng.standard_gamma(size + count) * expected / (size + expected * chance)
            result[:, [period]] += rng.poisson(rate * (1 - chance))
        return result

    def _beta(self, periods: Ints) -> tuple[Floats, Floats]:
        share, cv = self.share[periods], np.maximum(self.cv[periods], 1e-6)
        concentration = np.maximum((1 - share) / (share * cv**2) - 1, 1e-6)
        return share * concentration, (1 - share) * concentration
