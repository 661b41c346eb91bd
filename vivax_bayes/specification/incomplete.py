"""Periods whose cases are only partly reported.

Each case of such a period has been reported with a chance that is itself uncertain: a beta variable with
the mean and the coefficient of variation that `Cases.reported` gives.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np
from scipy import special

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases

_MIN_SHARE_TO_SCALE = 0.5  # a smaller share reported says too little of its period to drive later ones
# A grid of quantile levels for the chance, crowded into its tails, where a surprising count puts it.
_LEVELS = special.expit(np.linspace(-16, 16, 160))
_MIN_OVERDISPERSION = 1e-8  # lets Poisson counts pass as negative binomial, with a finite size
_MIN_CV = 1e-6  # lets a share that is known exactly pass as a beta variable
_MIN_CONCENTRATION = 1e-6  # keeps the beta's parameters positive at the largest possible CV


@dataclass(frozen=True, eq=False)
class Incomplete:
    """How completely each period of a series has been reported.

    Attributes
    ----------
    share
        The share of each period's cases that is expected to have been reported. Shape (periods,).
    cv
        That share's coefficient of variation. Shape (periods,).
    """

    share: Floats
    cv: Floats

    @classmethod
    def of(cls, cases: Cases) -> "Incomplete":
        """Read the shares reported from a series, and raise `InputError` if any is impossible.

        A series that states none is complete, as is a period with no count.
        """
        size = len(cases.periods)
        if cases.reported is None:
            return cls(np.ones(size), np.zeros(size))
        reported = np.asarray(cases.reported, float)
        if reported.shape != (size, 2):
            raise InputError(f"{cases.source}: `reported` has shape {reported.shape}. Give ({size}, 2).")
        share, cv = np.where(np.isfinite(cases.counts), reported.T, [[1.0], [0.0]])
        fits_a_beta = (cv == 0) | (share * cv**2 < 1 - share)
        possible = (share > 0) & (share <= 1) & (cv >= 0) & fits_a_beta
        if not possible.all():
            raise InputError(
                f"{cases.source}: the share reported of {cases.periods.starts[~possible][0]} is impossible. "
                "Give a share above 0 and at most 1, with a CV below the root of (1 - share) / share."
            )
        return cls(share, cv)

    @cached_property
    def late(self) -> Ints:
        """The indices of the periods that are not yet fully reported."""
        return np.flatnonzero(self.share < 1)

    @property
    def fingerprint(self) -> bytes:
        """The shares and their CVs as bytes for a hash, or no bytes if every period is complete."""
        return self.share.tobytes() + self.cv.tobytes() if self.late.size else b""

    def scaled_up(self, counts: Floats) -> Floats:
        """Estimate complete counts by dividing each by its share reported. Shape (periods,).

        They are for a model whose counts drive later ones. A period that is less than half reported is NaN.
        """
        return np.where(self.share >= _MIN_SHARE_TO_SCALE, counts / self.share, np.nan)

    def thinned(self, counts: Floats, rng: np.random.Generator, start: int = 0) -> Floats:
        """Draw how many of complete `counts` would have been reported so far, by beta-binomial thinning.

        `counts` and the result have shape (n, periods from `start`). NaN stays NaN.
        """
        late = self.late[self.late >= start]
        if not late.size:
            return counts
        complete = counts[:, late - start]
        result = np.array(counts)
        chance = rng.beta(*self._beta_parameters(late), complete.shape)
        reported = rng.binomial(np.nan_to_num(complete).astype(np.int64), chance)
        result[:, late - start] = np.where(np.isnan(complete), np.nan, reported)
        return result

    def completed(
        self, counts: Floats, mean: Floats, overdispersion: Floats, rng: np.random.Generator
    ) -> Floats:
        """Return the counts reported so far plus a draw of the cases still to come. Shape (n, periods).

        A period's rate is a gamma variable about its `mean`. The chance of being reported is drawn given the
        count, then the rate given both, so a high count means more to come only as far as rates vary.

        Parameters
        ----------
        counts
            The cases reported so far. Shape (n, periods).
        mean
            The expected complete cases. Shape (n, periods).
        overdispersion
            The squared coefficient of variation of the rate. Broadcasts to (n, 1).
        """
        result = np.array(counts)
        size = 1 / np.maximum(overdispersion, _MIN_OVERDISPERSION)
        for period, a, b in zip(self.late, *self._beta_parameters(self.late), strict=True):
            count = counts[:, [period]]
            expected = np.fmax(mean[:, [period]], np.finfo(float).tiny)
            chances = special.betaincinv(a, b, _LEVELS)
            log_weight = special.xlogy(count, chances) - (count + size) * np.log1p(expected * chances / size)
            log_weight += np.log(_LEVELS * (1 - _LEVELS))
            # The Gumbel-max trick draws one point of the grid in proportion to its weight.
            chance = chances[(log_weight + rng.gumbel(size=log_weight.shape)).argmax(axis=1), None]
            rate = rng.standard_gamma(size + count) * expected / (size + expected * chance)
            result[:, [period]] += rng.poisson(rate * (1 - chance))
        return result

    def _beta_parameters(self, periods: Ints) -> tuple[Floats, Floats]:
        """Return the two shape parameters of the beta-distributed share reported, for each of `periods`."""
        share = self.share[periods]
        cv = np.maximum(self.cv[periods], _MIN_CV)
        concentration = np.maximum((1 - share) / (share * cv**2) - 1, _MIN_CONCENTRATION)
        return share * concentration, (1 - share) * concentration
