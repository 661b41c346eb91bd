"""The sampling distribution of a study's result, given the true value of what it measured.

The true value is given on the study's scale: the logit, the logarithm, or as it is. A study's subjects may
differ from ours by a normal bias on that scale (Turner, Spiegelhalter, Smith & Thompson 2009), which is
integrated out. Every density is normalised, so that it can enter the evidence.
"""

from dataclasses import dataclass

import numpy as np
from numpy.polynomial.hermite_e import hermegauss
from scipy import special

from vivax_bayes._arrays import Floats
from vivax_bayes.specification.studies.file import Scale

SCALE_RANGES = {"logit": (0, 1), "log": (0, np.inf), "linear": (-np.inf, np.inf)}  # what each can hold
_Z_95 = float(special.ndtri(0.975))
_SMALLEST = 1e-300  # a share or a positive quantity of 0 is taken as this, so that its logarithm is finite
_LARGEST_SHARE = 1 - 1e-16
_LEAST_BIAS_SD = 1e-8  # on the logit scale; a smaller bias is lost in rounding
_BISECTIONS = 50  # halvings of a bracket that is trials × bias_sd² wide; ample to centre a quadrature
_NODES, _WEIGHTS = hermegauss(24)  # the outermost is 8.5 SDs out, near the last that `ndtr` tells from 1
_WEIGHTS = _WEIGHTS / _WEIGHTS.sum()


def to_scale(value: Floats, scale: Scale) -> Floats:
    """Put a quantity's values on a scale. Those that the scale cannot hold go to its far ends."""
    if scale == "logit":
        return np.asarray(special.logit(np.clip(value, _SMALLEST, _LARGEST_SHARE)))
    if scale == "log":
        return np.log(np.maximum(value, _SMALLEST))
    return value


@dataclass(frozen=True)
class NormalResult:
    """An estimate whose error is normal on some scale.

    Attributes
    ----------
    centre, sd
        The estimate on that scale, and the SD of its sampling error and bias together.
    log_jacobian
        The log of the scale's slope at the estimate, which makes the density that of the estimate itself.
    """

    centre: float
    sd: float
    log_jacobian: float

    @classmethod
    def of(cls, estimate: float, lower: float, upper: float, scale: Scale, bias_sd: float) -> "NormalResult":
        """Take the standard error from the width of the 95% interval, `lower` to `upper`, on the `scale`."""
        centre, low, high = to_scale(np.array([estimate, lower, upper]), scale)
        inverse_slopes = {"logit": estimate * (1 - estimate), "log": estimate, "linear": 1.0}
        standard_error = (high - low) / (2 * _Z_95)
        return cls(centre, np.hypot(standard_error, bias_sd), -np.log(inverse_slopes[scale]))

    def log_likelihood(self, truth: Floats) -> Floats:
        """Return the estimate's log density for each true value on the scale. Both have shape (n,)."""
        z = (self.centre - truth) / self.sd
        return np.asarray(self.log_jacobian - z**2 / 2 - np.log(self.sd * np.sqrt(2 * np.pi)))

    def tails(self, truth: Floats) -> Floats:
        """Return the chances of a lower and of a higher estimate, (2, n), for true values of shape (n,)."""
        z = (self.centre - truth) / self.sd
        return np.asarray(special.ndtr([z, -z]))


@dataclass(frozen=True)
class BinomialResult:
    """So many `events` out of so many `trials`, in subjects whose logit differs from ours by `bias_sd`."""

    events: int
    trials: int
    bias_sd: float

    @property
    def centre(self) -> float:
        """The empirical logit, with a half added to each count so that it is finite."""
        return float(np.log((self.events + 0.5) / (self.trials - self.events + 0.5)))

    @property
    def sd(self) -> float:
        """Roughly, the SD of `centre` from sampling error and bias together."""
        return float(np.hypot(self._standard_error, self.bias_sd))

    def log_likelihood(self, truth: Floats) -> Floats:
        """Return the log probability of the events for each true logit. Both have shape (n,).

        A bias is integrated out by adaptive Gauss-Hermite quadrature (Liu & Pierce 1994).
        """
        if self.bias_sd < _LEAST_BIAS_SD:
            return self._log_binomial(truth)
        mode = self._likeliest_logit(truth)[:, None]
        information = self.trials * special.expit(mode) * special.expit(-mode)
        width = (information + self.bias_sd**-2) ** -0.5
        logits = mode + width * _NODES
        bias = (logits - truth[:, None]) / self.bias_sd
        log_terms = self._log_binomial(logits) + (_NODES**2 - bias**2) / 2 + np.log(width / self.bias_sd)
        return np.asarray(special.logsumexp(log_terms, b=_WEIGHTS, axis=1))

    def tails(self, truth: Floats) -> Floats:
        """Return the chances of fewer and of more events, (2, n), for true logits of shape (n,).

        Each has half the chance of exactly these events. Such mid-p values (Lancaster 1961) are as near
        to uniform as those of a count can be.
        """
        non_events = self.trials - self.events
        fewer = self._at_least(non_events, -truth) + self._at_least(non_events + 1, -truth)
        more = self._at_least(self.events, truth) + self._at_least(self.events + 1, truth)
        return np.array([fewer, more]) / 2

    @property
    def _standard_error(self) -> float:
        """The standard error of the empirical logit."""
        return float(np.sqrt(1 / (self.events + 0.5) + 1 / (self.trials - self.events + 0.5)))

    def _log_binomial(self, logit: Floats) -> Floats:
        """Return the binomial log probability of the events, for the subjects' logits, of any shape."""
        non_events = self.trials - self.events
        log_ways = -np.log1p(self.trials) - special.betaln(self.events + 1, non_events + 1)
        log_chance = self.events * special.log_expit(logit) + non_events * special.log_expit(-logit)
        return np.asarray(log_ways + log_chance)

    def _likeliest_logit(self, truth: Floats) -> Floats:
        """Find by bisection the subjects' most probable logit, given the events and each true one, (n,)."""
        variance = self.bias_sd**2
        low = truth - variance * (self.trials - self.events)
        high = truth + variance * self.events
        for _ in range(_BISECTIONS):
            middle = (low + high) / 2
            rising = self.events - self.trials * special.expit(middle) > (middle - truth) / variance
            low = np.where(rising, middle, low)
            high = np.where(rising, high, middle)
        return (low + high) / 2

    def _at_least(self, count: int, truth: Floats) -> Floats:
        """Return the chance of `count` or more events in the trials, for each true logit. Shape (n,).

        It is the chance that a beta variable is below the subjects' share. The quadrature runs over the
        narrower of that variable and the bias, so that what it averages is smooth.
        """
        if count == 0:
            return np.ones(truth.shape)
        if count > self.trials:
            return np.zeros(truth.shape)
        shapes = (count, self.trials - count + 1)
        if self.bias_sd < _LEAST_BIAS_SD:
            return np.asarray(special.betainc(*shapes, special.expit(truth)))
        if self.bias_sd < self._standard_error:
            biased = truth[:, None] + self.bias_sd * _NODES
            return np.asarray(special.betainc(*shapes, special.expit(biased)) @ _WEIGHTS)
        thresholds = special.logit(special.betaincinv(*shapes, special.ndtr(_NODES)))
        return np.asarray(special.ndtr((truth[:, None] - thresholds) / self.bias_sd) @ _WEIGHTS)
