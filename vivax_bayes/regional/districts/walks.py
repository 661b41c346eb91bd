"""Random walks seen through normal noise, many at once.

A walk is a row of an array of shape (walks, years). Its first *step* is its start, from zero. Its
precision matrix is tridiagonal, so LAPACK solves all the rows in one pass, in time linear in their number.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from vivax_bayes._arrays import Floats


def steps_of(walks: Floats) -> Floats:
    """Each walk's start, and then its yearly changes."""
    steps = walks.copy()
    steps[:, 1:] -= walks[:, :-1]
    return steps


class NormalWalks:
    """Walks whose steps have some `precision`, tilted by ``exp(pull × x - weight × x² / 2)`` at each value x.

    Attributes
    ----------
    mean
        Of each value.
    """

    def __init__(self, precision: Floats, weight: Floats, pull: Floats) -> None:
        following = np.zeros(precision.shape)
        following[:, :-1] = precision[:, 1:]
        self._precision, self._pull = precision, pull
        self._diagonal, self._below, _ = dpttrf(
            (weight + precision + following).ravel(), -following.ravel()[:-1]
        )
        self._root = np.sqrt(self._diagonal)
        self.mean = self._solve(pull.ravel())

    @property
    def log_mass(self) -> float:
        """The logarithm of the tilt's mean over the untilted walks."""
        determinants = np.log(self._precision.ravel() / self._diagonal).sum()
        return float(determinants + (self._pull * self.mean).sum()) / 2

    def standardise(self, walks: Floats) -> Floats:
        """Numbers that are standard normal if the walks have this distribution."""
        away = (walks - self.mean).ravel()
        away[:-1] += self._below * away[1:]
        return (self._root * away).reshape(walks.shape)

    def restore(self, standard: Floats) -> Floats:
        """The inverse of `standardise`."""
        scaled = self._root * standard.ravel()
        scaled[1:] += self._below * scaled[:-1]
        return self.mean + self._solve(scaled)

    def _solve(self, right: Floats) -> Floats:
        return np.asarray(dpttrs(self._diagonal, self._below, right)[0]).reshape(self._pull.shape)
