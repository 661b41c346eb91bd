"""How good a forecast was. WIS and CRPS are in cases, and lower is better."""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.hubverse import LEVELS


def score(observed: Floats, quantiles: Floats, sample: Floats) -> pd.DataFrame:
    """A row for each week, from its count, its 23 quantiles, and a sample of shape (n, weeks).

    ``bias`` runs from -1, a forecast wholly below the count, to 1, wholly above it.
    """
    import scoringrules  # slow to import, and only backtests need it

    def inside(tail: float) -> Floats:
        lower, upper = (quantiles[:, np.abs(LEVELS - level).argmin()] for level in (tail, 1 - tail))
        return ((lower <= observed) & (observed <= upper)).astype(float)

    pinball = scoringrules.quantile_score(observed[:, None], quantiles, LEVELS, backend="numpy")
    return pd.DataFrame(
        {
            "wis": 2 * pinball.mean(axis=1),
            "crps": scoringrules.crps_ensemble(observed, sample.T, estimator="qd", backend="numpy"),
            "coverage_50": inside(0.25),
            "coverage_90": inside(0.05),
            "bias": np.sign(sample - observed).mean(axis=0),
        }
    )
