"""The multivariate Student t distribution, and ways to fit one to a population of particles."""

import numpy as np
from scipy.special import gammaln

from vivax_bayes._arrays import Floats

_DEGREES_OF_FREEDOM = 10.0  # tails heavy enough to reach stray particles, without wasting many draws
_DISTINCT_SHARE = 0.6  # about this share of a resampled population counts as independent
_MIN_SD = 1e-4  # of a standardised column; keeps the scale regular when particles are all alike
_MIN_EIGENVALUE = 1e-8  # of a correlation matrix, for the same reason


class StudentT:
    """A multivariate Student t distribution in d dimensions.

    Attributes
    ----------
    centre
        Its location. Shape (d,).
    root
        The lower Cholesky factor of its scale matrix. Shape (d, d).
    degrees_of_freedom
        The fewer, the heavier its tails.
    """

    def __init__(self, centre: Floats, root: Floats, degrees_of_freedom: float = _DEGREES_OF_FREEDOM) -> None:
        """Make the t with this centre, shape (d,), and Cholesky factor of its scale, shape (d, d)."""
        self.centre = centre
        self.root = root
        self.degrees_of_freedom = degrees_of_freedom
        self._inverse_root = np.linalg.inv(root)

    @classmethod
    def fit(cls, points: Floats) -> "StudentT":
        """Return a t with the mean of points of shape (n, d), and a little more than their covariance."""
        shrinkage = np.sqrt((_DEGREES_OF_FREEDOM - 1) / _DEGREES_OF_FREEDOM)
        return cls(points.mean(axis=0), covariance_root(points) * shrinkage)

    @classmethod
    def nearly_normal(cls, centre: Floats, root: Floats) -> "StudentT":
        """Return a nearly normal t with this centre, shape (d,), and Cholesky factor of its scale, (d, d).

        Its degrees of freedom grow with d, since heavier tails would waste most draws.
        """
        return cls(centre, root, _DEGREES_OF_FREEDOM + centre.size)

    @classmethod
    def fit_denoised(cls, points: Floats) -> "StudentT":
        """Fit a nearly normal t to points of shape (n, d), keeping only correlation that exceeds noise.

        Sampling noise spreads the eigenvalues of a correlation matrix over a known range (Marchenko &
        Pastur 1967). Those inside it are replaced by their mean.
        """
        n, d = points.shape
        sd = np.maximum(points.std(axis=0), _MIN_SD)
        eigenvalues, axes = np.linalg.eigh(np.atleast_2d(np.cov(points / sd, rowvar=False)))
        noise = np.sqrt(d / (_DISTINCT_SHARE * n))
        within_noise = (eigenvalues > (1 - min(noise, 1)) ** 2) & (eigenvalues < (1 + noise) ** 2)
        if within_noise.any():
            eigenvalues[within_noise] = eigenvalues[within_noise].mean()
        correlation = (axes * np.maximum(eigenvalues, _MIN_EIGENVALUE)) @ axes.T
        return cls.nearly_normal(points.mean(axis=0), sd[:, None] * np.linalg.cholesky(correlation))

    def whiten(self, points: Floats) -> Floats:
        """Map points of shape (n, d) to those of the t with zero centre and identity scale."""
        return (points - self.centre) @ self._inverse_root.T

    def unwhiten(self, points: Floats) -> Floats:
        """Map points, shape (n, d), of the t with zero centre and identity scale to those of this one."""
        return self.centre + points @ self.root.T

    def draw(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` random points. Shape (n, d)."""
        scale = np.sqrt(self.degrees_of_freedom / rng.chisquare(self.degrees_of_freedom, (n, 1)))
        return self.unwhiten(scale * rng.standard_normal((n, self.centre.size)))

    def log_density(self, points: Floats) -> Floats:
        """Return the normalised log density, shape (n,), at points of shape (n, d)."""
        d = self.centre.size
        dof = self.degrees_of_freedom
        squared_radius = (self.whiten(points) ** 2).sum(axis=1)
        log_volume = d / 2 * np.log(dof * np.pi) + np.log(np.diag(self.root)).sum()
        constant = gammaln((dof + d) / 2) - gammaln(dof / 2) - log_volume
        return constant - (dof + d) / 2 * np.log1p(squared_radius / dof)


def covariance_root(points: Floats) -> Floats:
    """Return the lower Cholesky factor, shape (d, d), of the covariance of points of shape (n, d).

    A little is added to the diagonal, so that it exists even if the points are few or all alike.
    """
    covariance = np.atleast_2d(np.cov(points, rowvar=False))
    regular: Floats = covariance + np.diag(1e-8 * np.diag(covariance) + 1e-12)
    return np.asarray(np.linalg.cholesky(regular), float)
