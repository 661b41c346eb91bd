"""Forecasts as the hubverse exchanges them: 23 quantiles for each week ahead."""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.series.periods import DAY

LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])


def quantiles(counts: Floats) -> Floats:
    """The quantiles of paths of shape (n, weeks), as whole numbers. Shape (weeks, 23)."""
    return np.quantile(counts, LEVELS, axis=0, method="inverted_cdf").T


def table(model_id: str, reference_date: np.datetime64, values: Floats) -> pd.DataFrame:
    """Rows for quantiles of shape (weeks, 23). `reference_date` is the last day of the last week seen."""
    horizon = np.repeat(np.arange(1, len(values) + 1), LEVELS.size)
    return pd.DataFrame(
        {
            "model_id": model_id,
            "reference_date": np.full(horizon.size, reference_date),
            "horizon": horizon,
            "target_end_date": reference_date + 7 * DAY * horizon,
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(values)),
            "value": values.ravel(),
        }
    )
