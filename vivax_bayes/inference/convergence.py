"""Whether independent runs agree, and tables of what they found.

R-hat and the effective sample size (ESS) are the rank-normalised ones of Vehtari, Gelman, Simpson, Carpenter
and Bürkner (2021).
"""

# Why not arviz_stats? Its `rhat` and `ess` give the same figures, to 2e-15, and the tests hold ours to them.
# But on the default model's fit to 2013-2023 (84 quantities, 4 runs of 1,000 draws; arviz-stats 0.8) it takes
# 0.5 to 0.7 s to import and 0.23 s to run, against 0.05 s here. That would add half to the 1.4 s that a
# process takes to load and summarise a fit.

from dataclasses import dataclass
from itertools import product
from typing import TYPE_CHECKING, NamedTuple

import numpy as np
import pandas as pd
from scipy.special import ndtri

from vivax_bayes._arrays import Floats

if TYPE_CHECKING:
    import xarray as xr

MAX_R_HAT = 1.02  # a little above the 1.01 of Vehtari et al., as it is held against the worst of many
MIN_ESS = 400  # draws, as Vehtari et al. advise
MAX_EVIDENCE_SD = 0.5  # in log evidence; half the smallest lead that a comparison counts
_MIN_RUN_LENGTH = 4  # draws, so that each half of a run has a variance
_FAULTS = {
    "r_hat": "R-hat is {}, above {}",
    "ess": "the effective sample size is {}, below {}",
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
        """A clause for each convergence limit that the fit fails, such as "R-hat is 1.100, above 1.02"."""
        return [_FAULTS[failed.key].format(failed.value, failed.limit) for failed in failed_limits(self)]

    @property
    def converged(self) -> bool:
        """Whether R-hat, the effective sample size and the SD of the log evidence are all within limits."""
        return not self.faults

    def in_words(self) -> list[str]:
        """Describe the diagnostics in a few lines of text, ending with NOT CONVERGED if a limit is failed."""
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
            f"{self.solves:,} simulations, of which {self.failed_solves:,} failed. {self.stopped}".strip()
        )
        if self.faults:
            lines.append(f"NOT CONVERGED: {'; '.join(self.faults)}.")
        return lines


class FailedLimit(NamedTuple):
    """A convergence limit that a fit fails.

    Attributes
    ----------
    key
        ``"r_hat"``, ``"ess"`` or ``"evidence"``.
    value
        The fit's figure, as text.
    limit
        The figure that it should not have passed.
    """

    key: str
    value: str
    limit: float


def failed_limits(diagnostics: Diagnostics) -> list[FailedLimit]:
    """List the limits on R-hat, ESS and the log evidence's SD that a fit fails. A NaN figure fails none."""
    failed = []
    if diagnostics.r_hat > MAX_R_HAT:
        failed.append(FailedLimit("r_hat", f"{diagnostics.r_hat:.3f}", MAX_R_HAT))
    if diagnostics.ess < MIN_ESS:
        failed.append(FailedLimit("ess", f"{diagnostics.ess:.0f}", MIN_ESS))
    if diagnostics.evidence_sd > MAX_EVIDENCE_SD:
        failed.append(FailedLimit("evidence", f"{diagnostics.evidence_sd:.2f}", MAX_EVIDENCE_SD))
    return failed


def r_hat_and_ess(draws: Floats) -> tuple[Floats, Floats]:
    """Compute the rank-normalised split R-hat and the bulk effective sample size of many quantities at once.

    `draws` has shape (..., runs, draws a run).

    Returns
    -------
    r_hat, ess : numpy.ndarray
        Each of shape (...). Both are NaN for a constant, or for runs of under four draws, and R-hat is NaN
        for a single run.
    """
    runs, length = draws.shape[-2:]
    r_hat = np.full(draws.shape[:-2], np.nan)
    ess = np.full(draws.shape[:-2], np.nan)
    with np.errstate(all="ignore"):
        varies = np.ptp(draws, axis=(-2, -1)) > 0
        if length >= _MIN_RUN_LENGTH and varies.any():
            varying = draws[varies]
            half = length // 2
            split_chains = np.concatenate([varying[..., :half], varying[..., -half:]], axis=1)
            bulk = _rank_normalise(split_chains)
            ess[varies] = _effective_sample_size(bulk)
            if runs > 1:
                folded = abs(split_chains - np.median(split_chains, axis=(1, 2), keepdims=True))
                r_hat[varies] = np.fmax(_r_hat(bulk), _r_hat(_rank_normalise(folded)))
    return r_hat, ess


def worst_r_hat_and_ess(columns: Floats, runs: int) -> tuple[float, float]:
    """Give the highest R-hat and the lowest effective sample size among several quantities, ignoring NaN.

    `columns` has shape (draws, quantities), with `runs` runs of equal length laid end to end.
    """
    r_hat, ess = r_hat_and_ess(columns.T.reshape(columns.shape[1], runs, -1))
    return float(np.fmax.reduce(r_hat)), float(np.fmin.reduce(ess))


def summarise(draws: "xr.Dataset") -> pd.DataFrame:
    """Tabulate each numeric variable of a dataset that runs along ``chain`` and ``draw``.

    Returns
    -------
    pandas.DataFrame
        A row for each ``parameter``, or for each year or month of one, as in ``name[2020]``. The columns are
        ``mean``, ``sd``, ``median``, the 95% interval (``lower``, ``upper``), ``r_hat``, ``ess`` and
        ``meaning``. A single draw has no SD or interval.
    """
    labels = []
    meanings = []
    blocks = []
    for name, array in draws.data_vars.items():
        if not ({"chain", "draw"} <= set(array.dims) and array.dtype.kind in "biuf"):
            continue
        array = array.transpose(..., "chain", "draw")
        for index in product(*(array[dimension].values.astype(str) for dimension in array.dims[:-2])):
            labels.append(f"{name}[{', '.join(index)}]" if index else str(name))
            meanings.append(array.attrs.get("long_name", ""))
        blocks.append(array.values.reshape(-1, *array.shape[-2:]))
    by_run = np.concatenate(blocks, dtype=float)
    pooled = by_run.reshape(len(by_run), -1)
    r_hat, ess = r_hat_and_ess(by_run)
    has_spread = pooled.shape[1] > 1
    with np.errstate(all="ignore"):
        lower, median, upper = np.quantile(pooled, [0.025, 0.5, 0.975], axis=1)
        columns = {
            "parameter": labels,
            "mean": pooled.mean(axis=1),
            "sd": pooled.std(axis=1, ddof=1) if has_spread else np.nan,
            "lower": lower if has_spread else np.nan,
            "median": median,
            "upper": upper if has_spread else np.nan,
            "r_hat": r_hat,
            "ess": ess,
            "meaning": meanings,
        }
    return pd.DataFrame(columns)


def _rank_normalise(draws: Floats) -> Floats:
    """Replace draws of shape (quantities, chains, draws) by the normal quantiles of their ranks.

    Each quantity is ranked over all its chains together, and ties share their mean rank.
    """
    pooled = draws.reshape(len(draws), -1)
    size = pooled.shape[1]
    score_by_half_rank = ndtri((np.arange(2 * size - 1) / 2 + 5 / 8) / (size + 1 / 4))
    scores = np.empty(pooled.shape)
    for row, values, order in zip(scores, pooled, pooled.argsort(axis=1), strict=True):
        tie_edges = np.flatnonzero(np.diff(values[order], prepend=np.nan, append=np.nan))
        row[order] = np.repeat(score_by_half_rank[tie_edges[:-1] + tie_edges[1:] - 1], np.diff(tie_edges))
    return scores.reshape(draws.shape)


def _r_hat(chains: Floats) -> Floats:
    """Compute Gelman and Rubin's R-hat of each quantity, from draws of shape (quantities, chains, draws)."""
    between = chains.mean(axis=2).var(axis=1, ddof=1)
    within = chains.var(axis=2, ddof=1).mean(axis=1)
    return np.sqrt(between / within + 1 - 1 / chains.shape[2])


def _effective_sample_size(chains: Floats) -> Floats:
    """Compute each quantity's effective sample size, from draws of shape (quantities, chains, draws).

    The autocorrelations are summed by Geyer's (1992) initial monotone sequence.
    """
    length = chains.shape[2]
    total_draws = chains[0].size
    means = chains.mean(axis=2, keepdims=True)
    power = (abs(np.fft.rfft(chains - means, 2 * length)) ** 2).mean(axis=1)
    covariance = np.fft.irfft(power, 2 * length)[:, :length] / length
    within = covariance[:, :1] * length / (length - 1)
    correlation = 1 - (within - covariance) / (covariance[:, :1] + means.var(axis=1, ddof=1))
    correlation[:, 0] = 1

    # Sums of neighbouring lags count until the first that is not positive, and may never rise.
    n_pairs = max((length - 1) // 2, 1)
    even = correlation[:, : 2 * n_pairs : 2]
    pairs = even + correlation[:, 1 : 2 * n_pairs : 2]
    positive = np.logical_and.accumulate(pairs[:, :-1] > 0, axis=1)
    monotone = np.minimum.accumulate(pairs[:, :-1], axis=1)
    first_unused = (np.arange(len(chains)), positive.sum(axis=1))
    last_term = np.where((even[first_unused] > 0) | (pairs[first_unused] >= 0), even[first_unused], 0)
    autocorrelation_time = 2 * (monotone * positive).sum(axis=1) - 1 + last_term
    return np.asarray(total_draws / np.maximum(autocorrelation_time, 1 / np.log10(total_draws)))
