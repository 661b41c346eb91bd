"""The posterior of Gaussian random walks that are observed with normal noise, many walks at once.

A walk is a row of an array of shape (walks, years). Its first *step* is its start, measured from zero. It
is a Gaussian Markov random field (Rue & Held 2005) with a tridiagonal precision matrix, so LAPACK solves
all the rows in one pass, in time linear in their number.
"""

import numpy as np
from scipy.linalg.lapack import dpttrf, dpttrs

from vivax_bayes._arrays import Floats


def steps_of(walks: Floats) -> Floats:
    """Return each walk's first value followed by its yearly changes. Both shapes are (walks, years)."""
    steps = walks.copy()
    steps[:, 1:] -= walks[:, :-1]
    return steps


class GaussianWalks:
    """The normal posterior of independent random walks, given a normal likelihood for each of their values.

    Attributes
    ----------
    mean
        The posterior mean of each value. Shape (walks, years).
    """

    def __init__(self, step_precision: Floats, precision: Floats, information: Floats) -> None:
        """Factorise the posterior's precision matrix as L D L', and solve for its mean.

        Parameters
        ----------
        step_precision
            The prior precision of each step, the first being the walk's start. Shape (walks, years).
        precision, information
            The likelihood of each value x, in canonical form: ``exp(information × x - precision × x² / 2)``.
            Shape (walks, years).
        """
        next_precision = np.zeros(step_precision.shape)
        next_precision[:, :-1] = step_precision[:, 1:]
        self._step_precision = step_precision
        self._information = information
        self._diagonal, self._subdiagonal, _ = dpttrf(
            (precision + step_precision + next_precision).ravel(), -next_precision.ravel()[:-1]
        )
        self._sqrt_diagonal = np.sqrt(self._diagonal)
        self.mean = self._solve(information.ravel())

    @property
    def log_evidence(self) -> float:
        """The log marginal likelihood: the log of the likelihood's mean over the prior of all the walks."""
        log_determinant_ratio = np.log(self._step_precision.ravel() / self._diagonal).sum()
        return float(log_determinant_ratio + (self._information * self.mean).sum()) / 2

    def whiten(self, walks: Floats) -> Floats:
        """Map walks to numbers that are independent standard normals if the walks follow this posterior.

        Both shapes are (walks, years). `unwhiten` is the inverse.
        """
        centred = (walks - self.mean).ravel()
        centred[:-1] += self._subdiagonal * centred[1:]
        return (self._sqrt_diagonal * centred).reshape(walks.shape)

    def unwhiten(self, standard: Floats) -> Floats:
        """Map independent standard normal numbers to walks that follow this posterior.

        Both shapes are (walks, years). `whiten` is the inverse.
        """
        scaled = self._sqrt_diagonal * standard.ravel()
        scaled[1:] += self._subdiagonal * scaled[:-1]
        return self.mean + self._solve(scaled)

    def _solve(self, vector: Floats) -> Floats:
        """Multiply a flat vector by the inverse of the posterior precision, giving shape (walks, years)."""
        solution = dpttrs(self._diagonal, self._subdiagonal, vector)[0]
        return np.asarray(solution).reshape(self._information.shape)
