"""Forecasts in the hubverse's terms: 23 quantiles for each week ahead.

`table` is the layout in which a hub's forecasts are read and scored, with many models in one table.
`submission.py` writes what a hub takes from a team: one model and one round a file.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.series.periods import DAY

LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])


def quantiles(counts: Floats) -> Floats:
    """Reduce simulated counts of shape (paths, weeks) to a hub's 23 quantiles, of shape (weeks, 23).

    Each quantile is one of the simulated counts, and so a whole number.
    """
    return np.quantile(counts, LEVELS, axis=0, method="inverted_cdf").T


def table(model_id: str, reference_date: np.datetime64, values: Floats) -> pd.DataFrame:
    """Lay one model's forecast out in a hub's columns, with a row for each week ahead and quantile level.

    Parameters
    ----------
    model_id
        The model's name.
    reference_date
        The last day of the last week seen. The week after it has horizon 1.
    values
        The quantiles of the cases, of shape (weeks, 23).
    """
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
