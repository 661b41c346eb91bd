"""A season as a whole: its total and its peak, from paths of weekly counts."""

from typing import Any

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.series.periods import Periods

_RANGE = {"_lower": 0.05, "": 0.5, "_upper": 0.95}


def season_ahead(seen: Periods) -> tuple[int, int]:
    """The year of the season that a forecast is about, and the weeks to its end. From November, the next."""
    first = seen.resized(len(seen) + 1)
    year = int(first.year[-1] + (first.month[-1] > 10))
    return year, len(seen.through(year)) - len(seen)


def total_and_peak(counts: Floats) -> Floats:
    """Each path's sum, and the place of its first highest week. Shape (n, 2), from (n, weeks of a year)."""
    return np.column_stack([counts.sum(axis=1), counts.argmax(axis=1)])


def summarise(counts: Floats, periods: Periods, year: int) -> dict[str, Any]:
    """A row of `Forecast.season`, from paths over `periods`."""
    this, last = periods.year == year, periods.year == year - 1
    total, peak = total_and_peak(counts[:, this]).T
    before = counts[:, last].sum(axis=1) if last.sum() >= 52 else np.full(len(counts), np.nan)
    summary: dict[str, Any] = {}
    for name, draws in (("total", total), ("peak_week", periods.starts[this][peak.astype(int)])):
        summary |= {name + end: np.sort(draws)[int(level * draws.size)] for end, level in _RANGE.items()}
    chance = (total > before).mean() if np.isfinite(before).all() else np.nan
    return summary | {"last_season": np.median(before), "chance_above_last": chance}
