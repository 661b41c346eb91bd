"""What a series holds, in brief, for a user to hold against the file."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import year_of


def overview(series: Cases | Weather) -> dict[str, Any]:
    """The span, the missing values and the notes of a series, with a table ``years`` of each year."""
    if isinstance(series, Cases):
        kind, unit, values, year = "cases", str(series.periods.unit), series.counts, series.periods.year
        first, last = series.periods.starts[0], series.periods.ends[-1]
        groups = pd.Series(values).groupby(year)
        figures = {"cases": groups.sum(min_count=1).astype("Int64"), "peak": groups.max().astype("Int64")}
    else:
        kind, unit, values, year = "weather", "day", series.temperature, year_of(series.days)
        first, last = series.days[[0, -1]]
        groups = pd.Series(values).groupby(year)
        figures = {"mean": groups.mean().round(1), "lowest": groups.min(), "highest": groups.max()}
    years = pd.DataFrame({"periods": groups.size(), "missing": groups.size() - groups.count(), **figures})
    return {
        "kind": kind,
        "source": series.source,
        "synthetic": series.synthetic,
        "credit": series.credit,
        "period": unit,
        "first_day": str(first),
        "last_day": str(last),
        "periods": values.size,
        "missing": int(np.isnan(values).sum()),
        "years": years.rename_axis("year").reset_index(),
        "notes": [asdict(note) for note in series.notes],
    }
