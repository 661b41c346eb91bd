"""Reading case counts."""

from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.surveillance.periods import Period, Periods
from vivax_bayes.surveillance.series import Cases
from vivax_bayes.surveillance.weather import _plain


def read_cases(source: Any, *, regions: Any = (), **options: Any) -> Cases:
    """Read a table of dates and counts."""
    if isinstance(source, Cases):
        return source
    days, values, about = _plain(source)
    step = np.diff(days).min().astype(int)
    unit: Period = "week" if step < 28 else "month" if step < 365 else "year"
    periods = Periods(days[0], 100_000 if unit == "week" else 2000, unit)
    index = np.searchsorted(periods.starts, days)
    counts = pd.Series(values, index).reindex(range(index[-1] + 1)).to_numpy()
    return Cases(periods.resized(counts.size), counts, **about)
