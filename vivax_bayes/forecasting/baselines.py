"""Forecasts that need no fit, for a fitted one to beat.

Both rest on the counts within ten days of the same date in the five seasons before. `baseline` is those
counts themselves. `scaled-baseline` is their mean, times the ratio of the last four weeks' cases to
their own such mean, with negative-binomial noise.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.hubverse import LEVELS
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY

BASELINE, SCALED_BASELINE = "baseline", "scaled-baseline"
SEASONS = 5
_NEAR_DAYS = 10
_RECENT_WEEKS, _PRIOR_CASES, _DISPERSION = 4, 20, 10
_EVEN = (np.arange(420) + 0.5) / 420


class Analogues:
    """The earlier counts that stand for each of `ahead` weeks after the `known` ones."""

    def __init__(self, known: Cases, ahead: int) -> None:
        self._known, seen = known, len(known.periods)
        weeks = pd.DatetimeIndex(known.periods.resized(seen + ahead).starts[seen - _RECENT_WEEKS :])
        same = np.array([weeks - pd.DateOffset(years=back + 1) for back in range(SEASONS)], "M8[D]")
        days = (same - known.periods.first) / DAY
        index = np.rint(days / 7).astype(int) + np.array([-1, 0, 1])[:, None, None]
        usable = (np.abs(7 * index - days) <= _NEAR_DAYS) & (index >= 0) & (index < seen)
        near = np.where(usable, known.counts[np.clip(index, 0, seen - 1)], np.nan)
        self._recent, self._near = np.split(near.reshape(-1, weeks.size), [_RECENT_WEEKS], axis=1)

    def weekly(self) -> tuple[Floats, Floats]:
        """The baseline's quantiles, of shape (weeks, 23), and an even sample; NaN without earlier counts."""
        quantiles = np.full((self._near.shape[1], LEVELS.size), np.nan)
        sample = np.full((_EVEN.size, len(quantiles)), np.nan)
        for week, near in enumerate(self._near.T):
            if (counts := near[np.isfinite(near)]).size:
                quantiles[week] = np.quantile(counts, LEVELS)
                sample[:, week] = np.quantile(counts, _EVEN, method="inverted_cdf")
        return quantiles, sample

    def paths(self) -> Floats:
        """The baseline's whole futures: each earlier season's, a week early, on time and a week late."""
        seasons = self._near[np.isfinite(self._near).mean(axis=1) > 0.5]
        filled = np.where(np.isnan(seasons), _mean(self._near), seasons)
        return filled if len(filled) else np.full((1, self._near.shape[1]), np.nan)

    def scaled_paths(self, n: int, rng: np.random.Generator) -> Floats:
        """The scaled baseline's futures. Shape (n, weeks)."""
        known, usual = self._known, _mean(self._recent)
        counts = known.counts[-_RECENT_WEEKS:]
        if known.reported is not None:
            usual = usual * known.reported[-_RECENT_WEEKS:, 0]
        both = np.isfinite(counts + usual)
        mean = _mean(self._near) * (counts[both].sum() + _PRIOR_CASES) / (usual[both].sum() + _PRIOR_CASES)
        drawn = rng.negative_binomial(
            _DISPERSION, _DISPERSION / (_DISPERSION + np.nan_to_num(mean)), (n, mean.size)
        )
        return np.where(np.isnan(mean), np.nan, drawn)


def _mean(near: Floats) -> Floats:
    number = np.isfinite(near).sum(axis=0)
    return np.nansum(near, axis=0) / np.where(number, number, np.nan)
