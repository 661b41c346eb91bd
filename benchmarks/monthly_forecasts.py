"""Monthly forecasts of KDCA's national counts of 2014-2023, one and two months ahead, against the baselines.

Each season's models are fitted to the ten years before it and the year so far. An argument gives a folder in
which finished seasons are kept, so that a run can be resumed.
"""

import sys
from pathlib import Path

import pandas as pd
from common import files

import vivax_bayes as vb

SEASONS = range(2014, 2024)
YEARS_BEFORE = 10


def replay_seasons(folder: Path | None) -> pd.DataFrame:
    """Backtest each season, and return the scores of every forecast one or two months ahead."""
    data = files()[0].parents[1]
    cases = vb.read_cases(data / "exports" / "kdca_monthly_2001_2023.csv")
    tables = []
    for season in SEASONS:
        out = folder / f"{season}.csv" if folder else None
        result = vb.backtest(cases.select((season - YEARS_BEFORE, season)), seasons=season, out=out)
        tables.append(result.monthly.query("horizon in ('1', '2')"))
    return pd.concat(tables)


def main(folder: Path | None) -> None:
    """Print each model's WIS as a share of the scaled baseline's, and what its ranges hold."""
    scores = replay_seasons(folder)
    for by in ("horizon", "season"):
        wis = scores.pivot_table("wis", by, "model_id", margins=True)
        print(wis.div(wis["scaled-baseline"], axis=0).round(3).to_string(), end="\n\n")
    print(scores.groupby("model_id")[["wis", "coverage_50", "coverage_90"]].mean().round(3))
    print(f"{(scores['model_id'] == 'ensemble').sum()} forecasts each")


if __name__ == "__main__":
    main(Path(sys.argv[1]) if sys.argv[1:] else None)
