"""Forecasts that need no fit, for a fitted one to beat.

Both rest on a period's analogues in the five seasons before: for a week, the counts within ten days of the
same date, and for a month, those of the same month. `baseline` is those counts themselves. `scaled-baseline`
is their mean, times the ratio of recent cases to their own such mean, with negative-binomial noise. Recent
cases are those of the last four weeks, or the last two months.
"""

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.forecasting.hubverse import LEVELS
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY, Periods

BASELINE = "baseline"
SCALED_BASELINE = "scaled-baseline"
SEASONS = 5  # years looked back; more give smoother quantiles, but from a level longer past
_WINDOW_DAYS = 10  # on each side of the same date, which takes in three weeks of each season
_PRIOR_CASES = 20  # added to both sides of that ratio, so that a few early cases cannot swing it
_DISPERSION = 10  # the negative binomial's size: a CV of about a third in a busy period
# 420 is a multiple of most numbers of analogues, which then each get an equal part of the sample.
_SAMPLE_LEVELS = (np.arange(420) + 0.5) / 420


class HistoricalBaselines:
    """The two baseline forecasts of the weeks or months after some known counts."""

    def __init__(self, known: Cases, ahead: int) -> None:
        """Find the earlier seasons' analogues of the recent `known` periods, and of `ahead` more."""
        self._known = known
        size = len(known.periods)
        self._recent = TIMESCALES[known.periods.unit].short_term
        index = _analogue_indices(known.periods.resized(size + ahead), size - self._recent)
        usable = (index >= 0) & (index < size)
        analogues = np.where(usable, known.counts[np.clip(index, 0, size - 1)], np.nan)
        self._recent_analogues = analogues[:, : self._recent]
        self._future_analogues = analogues[:, self._recent :]

    def by_period(self) -> tuple[Floats, Floats]:
        """Forecast each future period by the distribution of earlier seasons' counts near the same date.

        Returns
        -------
        quantiles : numpy.ndarray
            Cases at a hub's levels, of shape (periods, 23). NaN for a period with no earlier counts.
        sample : numpy.ndarray
            The same distributions as an evenly spaced sample, of shape (420, periods).
        """
        periods = self._future_analogues.shape[1]
        quantiles = np.full((periods, LEVELS.size), np.nan)
        sample = np.full((_SAMPLE_LEVELS.size, periods), np.nan)
        for period, analogues in enumerate(self._future_analogues.T):
            counts = analogues[np.isfinite(analogues)]
            if counts.size:
                quantiles[period] = np.quantile(counts, LEVELS)
                sample[:, period] = np.quantile(counts, _SAMPLE_LEVELS, method="inverted_cdf")
        return quantiles, sample

    def paths(self) -> Floats:
        """Give the baseline's whole futures: each earlier season's counts; if weekly, also a week off.

        A path that lacks half its periods or more is dropped, and other gaps take the period's mean. The
        shape is (up to 15 paths, periods), or one path of NaN if none is left.
        """
        analogues = self._future_analogues
        paths = analogues[np.isfinite(analogues).mean(axis=1) > 0.5]
        if not len(paths):
            return np.full((1, analogues.shape[1]), np.nan)
        return np.where(np.isnan(paths), _column_means(analogues), paths)

    def scaled_paths(self, n: int, rng: np.random.Generator) -> Floats:
        """Draw `n` futures about earlier seasons' mean counts, scaled to the level of the recent periods.

        The counts are negative binomial, of shape (n, periods), and NaN for a period with no earlier counts.
        """
        recent = self._known.counts[-self._recent :]
        usual = _column_means(self._recent_analogues)
        if self._known.reported is not None:
            usual = usual * self._known.reported[-self._recent :, 0]
        comparable = np.isfinite(recent + usual)
        recent_total = recent[comparable].sum() + _PRIOR_CASES
        usual_total = usual[comparable].sum() + _PRIOR_CASES
        mean = _column_means(self._future_analogues) * recent_total / usual_total
        probability = _DISPERSION / (_DISPERSION + np.nan_to_num(mean))
        counts = rng.negative_binomial(_DISPERSION, probability, (n, mean.size))
        return np.where(np.isnan(mean), np.nan, counts)


def _analogue_indices(periods: Periods, first: int) -> Ints:
    """Find the earlier seasons' analogues of each of the `periods` from the index `first` on.

    The result holds indices into `periods`, and a negative number where there is no such analogue. It has a
    column for each period, and a row for each earlier season. Weeks have three: early, on time and late.
    """
    years_back = np.arange(1, SEASONS + 1)
    if periods.unit == "month":
        return np.arange(first, len(periods)) - 12 * years_back[:, None]
    weeks = pd.DatetimeIndex(periods.starts[first:])
    same_dates = np.array([weeks - pd.DateOffset(years=int(back)) for back in years_back], "M8[D]")
    days = (same_dates - periods.first) / DAY
    # The nearest week and its two neighbours. Shape (3, seasons, weeks).
    index = np.rint(days / 7).astype(int) + np.array([-1, 0, 1])[:, None, None]
    return np.where(np.abs(7 * index - days) <= _WINDOW_DAYS, index, -1).reshape(-1, weeks.size)


def _column_means(counts: Floats) -> Floats:
    """Average each column of a matrix over its values that are not NaN; NaN, with no warning, if none is."""
    known = np.isfinite(counts).sum(axis=0)
    return np.nansum(counts, axis=0) / np.where(known, known, np.nan)
