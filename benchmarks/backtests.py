"""The tables of docs/forecasts.md: weekly forecasts of past seasons, against the baselines.

Run ``python benchmarks/backtests.py [national] [late] [provinces]``. The default is all three.
"""

import sys

import pandas as pd
from common import named_series, series

import vivax_bayes as vb

HORIZONS = ["1-4", "season", "total", "peak"]
SEASONS = "2018-2023"
PROVINCES_SEASONS = "2010-2012"


def table_of(result: "vb.Backtest", measure: str) -> pd.DataFrame:
    """Lay out one column of the scores, with a row for each model and a column for each horizon."""
    return result.scores.pivot(index="model_id", columns="horizon", values=measure)[HORIZONS]


def national() -> None:
    """Print each model's WIS, in cases and as a share of the baseline's, and what its 90% ranges hold."""
    result = vb.backtest(*series(), seasons=SEASONS)
    for measure in ("wis", "relative_wis", "coverage_90"):
        print(measure, table_of(result, measure).round(3), sep="\n", flush=True)


def late() -> None:
    """Print the ensemble's WIS in cases when recent counts are incomplete."""
    for treatment in ("allowed", "ignored"):
        wis = table_of(vb.backtest(*series(), seasons=SEASONS, late=treatment), "wis")
        print(f"Late reports {treatment}: {wis.loc['ensemble', '1-4']:.2f}", flush=True)


def provinces() -> None:
    """Print the ensemble's WIS as a share of the scaled baseline's, and what its 90% ranges hold."""
    for province in ("Gyeonggi", "Incheon", "Gangwon"):
        result = vb.backtest(*named_series(province), seasons=PROVINCES_SEASONS)
        wis = table_of(result, "wis")
        print(province, (wis.loc["ensemble"] / wis.loc["scaled-baseline"]).round(2).to_dict())
        print("  held:", table_of(result, "coverage_90").loc["ensemble"].round(2).to_dict(), flush=True)


if __name__ == "__main__":
    parts = {"national": national, "late": late, "provinces": provinces}
    for name in sys.argv[1:] or parts:
        parts[name]()
