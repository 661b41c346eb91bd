"""Whether independent runs agree, and tables of what they found."""

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd
from scipy.special import ndtri

from vivax_bayes._arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

MOST_R_HAT = 1.02
LEAST_ESS = 400
MOST_EVIDENCE_SD = 0.5
_FAULTS = {
    "r_hat": "R-hat is {}, above {}",
    "ess": "the effective sample is {}, below {}",
    "evidence": "the runs' log evidence has an SD of {}, above {}",
}


@dataclass(frozen=True)
class Diagnostics:
    """How the sampler did. A figure that the method does not give is NaN.

    Attributes
    ----------
    r_hat, ess
        The worst rank-normalised R-hat and bulk effective sample size of the inferred parameters.
    log_evidence, evidence_sd, evidence_se
        The log marginal likelihood, its SD between runs, and the standard error of their mean.
    runs, draws, solves, failed_solves
        Counts over the whole fit. A failed solve was given a likelihood of zero.
    stopped
        Why ABC or the optimiser stopped.
    """

    r_hat: float
    ess: float
    log_evidence: float
    evidence_sd: float
    evidence_se: float
    runs: int
    draws: int
    solves: int
    failed_solves: int
    stopped: str

    @property
    def faults(self) -> list[str]:
        """Each limit that the fit is outside, in words."""
        return [_FAULTS[key].format(value, limit) for key, value, limit in breaches(self)]

    @property
    def converged(self) -> bool:
        """Whether the fit is inside every limit."""
        return not self.faults

    def in_words(self) -> list[str]:
        """A few lines for people."""
        lines = []
        if np.isfinite(self.ess):
            lines.append(
                f"{self.runs} runs, {self.draws:,} draws; R-hat {self.r_hat:.3f}, ESS {self.ess:,.0f}."
            )
        if np.isfinite(self.log_evidence):
            lines.append(
                f"Log evidence {self.log_evidence:.2f} ± {self.evidence_se:.2f} "
                f"(SD between runs {self.evidence_sd:.2f})."
            )
        lines.append(
            f"{self.solves:,} solves, of which {self.failed_solves:,} failed. {self.stopped}".strip()
        )
        return [*lines, f"NOT CONVERGED: {'; '.join(self.faults)}."] if self.faults else lines


def breaches(seen: Diagnostics) -> list[tuple[str, str, float]]:
    """Each limit that a fit is outside: a key for it, the fit's figure as text, and the limit."""
    checks = (
        (seen.r_hat > MOST_R_HAT, ("r_hat", f"{seen.r_hat:.3f}", MOST_R_HAT)),
        (seen.ess < LEAST_ESS, ("ess", f"{seen.ess:.0f}", LEAST_ESS)),
        (seen.evidence_sd > MOST_EVIDENCE_SD, ("evidence", f"{seen.evidence_sd:.2f}", MOST_EVIDENCE_SD)),
    )
    return [breach for outside, breach in checks if outside]


def agreement(draws: Floats) -> tuple[Floats, Floats]:
    """Rank-normalised R-hat and bulk ESS (Vehtari et al. 2021) of draws of shape (..., runs, draws).

    These are ArviZ's figures, for all quantities at once and without the second that importing it takes.
    """
    shape, (runs, length) = draws.shape[:-2], draws.shape[-2:]
    r_hat, ess = np.full(shape, np.nan), np.full(shape, np.nan)
    with np.errstate(all="ignore"):
        varies = np.ptp(draws, axis=(-2, -1)) > 0
        if length >= 4 and varies.any():
            own = draws[varies]
            halves = np.concatenate([own[..., : length // 2], own[..., -(length // 2) :]], axis=1)
            bulk = _normal_scores(halves)
            ess[varies] = _effective_size(bulk)
            if runs > 1:
                tails = _normal_scores(abs(halves - np.median(halves, axis=(1, 2), keepdims=True)))
                r_hat[varies] = np.fmax(_r_hat(bulk), _r_hat(tails))
    return r_hat, ess


def worst_agreement(columns: Floats, runs: int) -> tuple[float, float]:
    """The highest R-hat and the lowest ESS of some columns of draws, whose runs lie end to end."""
    r_hat, ess = agreement(columns.T.reshape(columns.shape[1], runs, -1))
    return float(np.fmax.reduce(r_hat)), float(np.fmin.reduce(ess))


def summarise(draws: "xr.Dataset") -> pd.DataFrame:
    """A row for each quantity that has draws, or for each year or month of one."""
    labels, meanings, blocks = [], [], []
    for name, array in draws.data_vars.items():
        if {"chain", "draw"} <= set(array.dims) and array.dtype.kind in "biuf":
            array = array.transpose(..., "chain", "draw")
            places = list(product(*(array[along].values.astype(str) for along in array.dims[:-2])))
            labels += [f"{name}[{', '.join(at)}]" if at else str(name) for at in places]
            meanings += [array.attrs.get("long_name", "")] * len(places)
            blocks.append(array.values.reshape(-1, *array.shape[-2:]))
    by_run = np.concatenate(blocks, dtype=float)
    x, (r_hat, ess) = by_run.reshape(len(by_run), -1), agreement(by_run)
    with np.errstate(all="ignore"):
        lower, median, upper = np.quantile(x, [0.025, 0.5, 0.975], axis=1)
        sd = x.std(axis=1, ddof=1) if x.shape[1] > 1 else np.nan
        if x.shape[1] == 1:
            lower = upper = np.nan
        spread = {"mean": x.mean(axis=1), "sd": sd, "lower": lower, "median": median, "upper": upper}
    return pd.DataFrame({"parameter": labels} | spread | {"r_hat": r_hat, "ess": ess, "meaning": meanings})


def _normal_scores(draws: Floats) -> Floats:
    """Each quantity's draws replaced by the normal quantiles of their ranks; ties share their mean rank."""
    pooled = draws.reshape(len(draws), -1)
    size, order = pooled.shape[1], pooled.argsort(axis=1)
    by_half_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(pooled.shape)
    for own, values, places in zip(scores, pooled, order, strict=True):
        edges = np.flatnonzero(np.diff(values[places], prepend=np.nan, append=np.nan))
        own[places] = np.repeat(by_half_rank[edges[:-1] + edges[1:] - 1], np.diff(edges))
    return scores.reshape(draws.shape)


def _r_hat(chains: Floats) -> Floats:
    between, within = chains.mean(axis=2).var(axis=1, ddof=1), chains.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / chains.shape[2])


def _effective_size(chains: Floats) -> Floats:
    """By Geyer's initial monotone sequence of the sums of neighbouring autocorrelations."""
    length, size, means = chains.shape[2], chains[0].size, chains.mean(axis=2, keepdims=True)
    power = (abs(np.fft.rfft(chains - means, 2 * length)) ** 2).mean(axis=1)
    covariance = np.fft.irfft(power, 2 * length)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1
    count = max((length - 1) // 2, 1)
    even = correlation[:, : 2 * count : 2]
    pairs = even + correlation[:, 1 : 2 * count : 2]
    used = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    last = np.arange(len(chains)), used.sum(axis=1)
    rest = np.where((even[last] > 0) | (pairs[last] >= 0), even[last], 0)
    time = 2 * (np.minimum.accumulate(pairs[:, :-1], axis=1) * used).sum(axis=1) - 1 + rest
    return np.asarray(size / np.maximum(time, 1 / np.log10(size)))
