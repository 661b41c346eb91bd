"""Whether independent runs agree, and tables of what they found."""

from dataclasses import dataclass

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats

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


def breaches(seen: Diagnostics) -> list[tuple[str, str, float]]:
    """Each limit that a fit is outside: a key for it, the fit's figure as text, and the limit."""
    checks = (
        (seen.r_hat > MOST_R_HAT, ("r_hat", f"{seen.r_hat:.3f}", MOST_R_HAT)),
        (seen.ess < LEAST_ESS, ("ess", f"{seen.ess:.0f}", LEAST_ESS)),
        (seen.evidence_sd > MOST_EVIDENCE_SD, ("evidence", f"{seen.evidence_sd:.2f}", MOST_EVIDENCE_SD)),
    )
    return [breach for outside, breach in checks if outside]


def agreement(draws: Floats) -> tuple[float, float]:
    """R-hat and bulk ESS of one quantity's draws, of shape (runs, draws)."""
    from arviz_stats.base import array_stats

    if draws.shape[1] < 4 or not np.ptp(draws) > 0:
        return np.nan, np.nan
    with np.errstate(all="ignore"):
        return float(array_stats.rhat(draws)) if len(draws) > 1 else np.nan, float(array_stats.ess(draws))


def summarise(draws: xr.Dataset) -> pd.DataFrame:
    """A row for each parameter, or each year or month of one."""
    table = []
    for name, array in draws.data_vars.items():
        labels = [f"{name}[{at}]" for at in array[array.dims[2]].values] if array.ndim > 2 else [name]
        columns = np.moveaxis(array.values.reshape(*array.shape[:2], -1), 2, 0)
        for label, x in zip(labels, columns, strict=True):
            sd = lower = upper = np.nan
            if x.size > 1:
                sd, (lower, upper) = x.std(ddof=1), np.quantile(x, [0.025, 0.975])
            table.append((label, x.mean(), sd, lower, np.median(x), upper, *agreement(x), array.long_name))
    names = ["parameter", "mean", "sd", "lower", "median", "upper", "r_hat", "ess", "meaning"]
    return pd.DataFrame(table, columns=names)
