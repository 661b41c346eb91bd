"""What a series holds, in brief, for a user to hold against the file."""

from dataclasses import asdict
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.series import Cases, Weather
from vivax_bayes.series.periods import year_of


def overview(series: Cases | Weather) -> dict[str, Any]:
    """Summarise a series of cases or temperatures, so that a user can check it against the file.

    The dictionary gives its source, span, number of missing values and notes. Under ``years`` is a table
    with each year's total and peak of cases, or its mean, lowest and highest temperature in °C.
    """
    if isinstance(series, Cases):
        kind = "cases"
        unit = str(series.periods.unit)
        values = series.counts
        year = series.periods.year
        first = series.periods.starts[0]
        last = series.periods.ends[-1]
        groups = pd.Series(values).groupby(year)
        figures = {"cases": groups.sum(min_count=1).astype("Int64"), "peak": groups.max().astype("Int64")}
    else:
        kind = "weather"
        unit = "day"
        values = series.temperature
        year = year_of(series.days)
        first = series.days[0]
        last = series.days[-1]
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
