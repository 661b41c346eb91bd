"""Forecasts that need no fit, for a fitted one to beat.

Both rest on a week's analogues: the counts within ten days of the same date in the five seasons before.
`baseline` is those counts themselves. `scaled-baseline` is their mean, times the ratio of the last four
weeks' cases to their own such mean, with negative-binomial noise.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.hubverse import LEVELS
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY

BASELINE = "baseline"
SCALED_BASELINE = "scaled-baseline"
SEASONS = 5  # years looked back; more give smoother quantiles, but from a level longer past
_WINDOW_DAYS = 10  # on each side of the same date, which takes in three weeks of each season
_RECENT_WEEKS = 4  # from which the scaled baseline takes this year's level
_PRIOR_CASES = 20  # added to both sides of that ratio, so that a few early cases cannot swing it
_DISPERSION = 10  # the negative binomial's size: a CV of about a third in a busy week
# 420 is a multiple of most numbers of analogues, which then each get an equal part of the sample.
_SAMPLE_LEVELS = (np.arange(420) + 0.5) / 420


class HistoricalBaselines:
    """The two baseline forecasts of the weeks after some known counts."""

    def __init__(self, known: Cases, ahead: int) -> None:
        """Find the earlier seasons' analogues of the last four `known` weeks, and of `ahead` weeks after."""
        self._known = known
        size = len(known.periods)
        weeks = pd.DatetimeIndex(known.periods.resized(size + ahead).starts[size - _RECENT_WEEKS :])
        same_dates = np.array([weeks - pd.DateOffset(years=back + 1) for back in range(SEASONS)], "M8[D]")
        days = (same_dates - known.periods.first) / DAY
        # The nearest week and its two neighbours. Shape (3, seasons, weeks).
        index = np.rint(days / 7).astype(int) + np.array([-1, 0, 1])[:, None, None]
        usable = (np.abs(7 * index - days) <= _WINDOW_DAYS) & (index >= 0) & (index < size)
        analogues = np.where(usable, known.counts[np.clip(index, 0, size - 1)], np.nan)
        analogues = analogues.reshape(-1, weeks.size)
        self._recent_analogues = analogues[:, :_RECENT_WEEKS]
        self._future_analogues = analogues[:, _RECENT_WEEKS:]

    def weekly(self) -> tuple[Floats, Floats]:
        """Forecast each future week by the distribution of earlier seasons' counts near the same date.

        Returns
        -------
        quantiles : numpy.ndarray
            Cases at a hub's levels, of shape (weeks, 23). NaN for a week with no earlier counts.
        sample : numpy.ndarray
            The same distributions as an evenly spaced sample, of shape (420, weeks).
        """
        weeks = self._future_analogues.shape[1]
        quantiles = np.full((weeks, LEVELS.size), np.nan)
        sample = np.full((_SAMPLE_LEVELS.size, weeks), np.nan)
        for week, analogues in enumerate(self._future_analogues.T):
            counts = analogues[np.isfinite(analogues)]
            if counts.size:
                quantiles[week] = np.quantile(counts, LEVELS)
                sample[:, week] = np.quantile(counts, _SAMPLE_LEVELS, method="inverted_cdf")
        return quantiles, sample

    def paths(self) -> Floats:
        """Give the baseline's whole futures: each earlier season's counts, a week early, on time and late.

        A path that lacks half its weeks or more is dropped, and other gaps take the week's mean. The shape
        is (up to 15 paths, weeks), or one path of NaN if none is left.
        """
        analogues = self._future_analogues
        paths = analogues[np.isfinite(analogues).mean(axis=1) > 0.5]
        if not len(paths):
            return np.full((1, analogues.shape[1]), np.nan)
        return np.where(np.isnan(paths), _column_means(analogues), paths)

    def scaled_paths(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` futures about earlier seasons' mean counts, scaled to the level of the last four weeks.

        The counts are negative binomial, of shape (n, weeks), and NaN for a week with no earlier counts.
        """
        recent = self._known.counts[-_RECENT_WEEKS:]
        usual = _column_means(self._recent_analogues)
        if self._known.reported is not None:
            usual = usual * self._known.reported[-_RECENT_WEEKS:, 0]
        comparable = np.isfinite(recent + usual)
        recent_total = recent[comparable].sum() + _PRIOR_CASES
        usual_total = usual[comparable].sum() + _PRIOR_CASES
        mean = _column_means(self._future_analogues) * recent_total / usual_total
        probability = _DISPERSION / (_DISPERSION + np.nan_to_num(mean))
        counts = rng.negative_binomial(_DISPERSION, probability, (n, mean.size))
        return np.where(np.isnan(mean), np.nan, counts)


def _column_means(counts: Floats) -> Floats:
    """Average each column of a matrix over its values that are not NaN; NaN, with no warning, if none is."""
    known = np.isfinite(counts).sum(axis=0)
    return np.nansum(counts, axis=0) / np.where(known, known, np.nan)
