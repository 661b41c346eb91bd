"""A season as a whole: its total and its peak, from paths of weekly or monthly counts."""

from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.forecasting.timescales import TIMESCALES
from vivax_bayes.series.periods import Periods

_LEVEL_BY_SUFFIX = {"_lower": 0.05, "": 0.5, "_upper": 0.95}
_LAST_MONTH_OF_SEASON = 10  # October


def season_ahead(known: Periods) -> tuple[int, int]:
    """Give the year of the season that follows the `known` periods, and the periods to that year's end.

    If the first period to forecast is in November or December, the season is next year's.
    """
    with_next_period = known.resized(len(known) + 1)
    year = int(with_next_period.year[-1])
    if with_next_period.month[-1] > _LAST_MONTH_OF_SEASON:
        year += 1
    return year, len(known.through(year)) - len(known)


def total_and_peak(counts: Floats) -> Floats:
    """Give each path's total cases, and the index of its highest period (the first, in a tie).

    `counts` has shape (paths, periods of one year), and the result has shape (paths, 2).
    """
    return np.column_stack([counts.sum(axis=1), counts.argmax(axis=1)])


def summarise_season(counts: Floats, periods: Periods, year: int) -> dict[str, Any]:
    """Summarise the season `year` from paths of `counts`, of shape (paths, `periods`).

    Returns
    -------
    dict
        The median ``total`` and ``peak_week`` or ``peak_month`` (its first day), each with the ``_lower``
        and ``_upper`` end of its 90% range; the median total of the ``last_season``; and
        ``chance_above_last``. The last two are NaN unless the paths cover all of the year before.
    """
    this_year = periods.year == year
    last_year = periods.year == year - 1
    total, peak = total_and_peak(counts[:, this_year]).T
    last_total = np.full(len(counts), np.nan)
    if last_year.sum() >= TIMESCALES[periods.unit].year:
        last_total = counts[:, last_year].sum(axis=1)
    quantities = {"total": total, f"peak_{periods.unit}": periods.starts[this_year][peak.astype(int)]}
    summary: dict[str, Any] = {}
    for name, draws in quantities.items():
        ordered = np.sort(draws)
        for suffix, level in _LEVEL_BY_SUFFIX.items():
            summary[name + suffix] = ordered[int(level * draws.size)]
    summary["last_season"] = np.median(last_total)
    summary["chance_above_last"] = (total > last_total).mean() if np.isfinite(last_total).all() else np.nan
    return summary
