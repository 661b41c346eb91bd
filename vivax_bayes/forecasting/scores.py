"""Proper scores of forecasts. Both are in cases, and lower is better.

The weighted interval score (WIS) is that of Bracher, Ray, Gneiting and Reich (2021). For the continuous
ranked probability score (CRPS), see Gneiting and Raftery (2007).
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.hubverse import LEVELS


def score(observed: Floats, quantiles: Floats, sample: Floats) -> pd.DataFrame:
    """Score forecasts of counts against what was observed.

    Parameters
    ----------
    observed
        The counts, of shape (targets,).
    quantiles
        The forecasts' quantiles at a hub's 23 levels, of shape (targets, 23).
    sample
        Draws from the same forecasts, of shape (draws, targets).

    Returns
    -------
    pandas.DataFrame
        A row for each target: ``wis``, ``crps``, ``coverage_50`` and ``coverage_90`` (1 if that interval
        holds the count, else 0), and ``bias``, from -1 for a forecast wholly below it to 1 for wholly above.
    """
    sample_levels = (np.arange(len(sample)) + 0.5) / len(sample)
    return pd.DataFrame(
        {
            "wis": _mean_quantile_score(observed, quantiles, LEVELS),
            "crps": _mean_quantile_score(observed, np.sort(sample, axis=0).T, sample_levels),
            "coverage_50": _is_covered(observed, quantiles, 0.25),
            "coverage_90": _is_covered(observed, quantiles, 0.05),
            "bias": np.sign(sample - observed).mean(axis=0),
        }
    )


def _mean_quantile_score(observed: Floats, quantiles: Floats, levels: Floats) -> Floats:
    """Return twice the pinball loss of `quantiles`, (targets, k), averaged over their `levels`. (targets,).

    At a hub's levels this is the WIS. For a sorted sample, at evenly spaced levels, it is the CRPS.
    """
    errors = quantiles - observed[:, None]
    return np.asarray(2 * (((errors > 0) - levels) * errors).mean(axis=1))


def _is_covered(observed: Floats, quantiles: Floats, tail: float) -> Floats:
    """Give 1.0 for each count inside its forecast's central interval, ends included, and 0.0 for the others.

    `observed` has shape (targets,), and `quantiles` (targets, 23). The interval leaves out a probability of
    `tail` on each side.
    """
    lower = quantiles[:, np.abs(LEVELS - tail).argmin()]
    upper = quantiles[:, np.abs(LEVELS - (1 - tail)).argmin()]
    return ((lower <= observed) & (observed <= upper)).astype(float)
