"""The nowcast against a plain chain ladder, on two real files replayed as they were known at the time.

Both see the same triangle, and are scored on the newest four weeks against the file's final counts. The
ladder takes its factors from a window of recent weeks, and draws what is to come from a negative
binomial whose size, for each age, is fitted to its own errors in that window. It is given whichever
window scores best, which it could not have known.
"""

import argparse

import numpy as np
import pandas as pd
from common import files
from scipy import stats

from vivax_bayes.forecasting.hubverse import quantiles
from vivax_bayes.forecasting.late.particle_filter import DRAWS, eventual_counts
from vivax_bayes.forecasting.scores import score
from vivax_bayes.surveillance.late.chain_ladder import estimate_delay
from vivax_bayes.surveillance.late.delay import stated_delay
from vivax_bayes.surveillance.late.reader import read_reports
from vivax_bayes.surveillance.late.reports import Reports

# The first and last day replayed, and the days between reports. The last leaves time for all to come in.
REPLAYS = {
    "dengue_puerto_rico_linelist.csv": ("1991-01-07", "2010-08-30", 7),
    "germany_covid19_hosp.csv": ("2021-06-01", "2021-10-16", 1),
}
WINDOWS = (8, 13, 26, 52)
SCORED = 4
SIZES = np.geomspace(0.1, 1000, 40)


def chain_ladder(counts: np.ndarray, window: int, rng: np.random.Generator) -> np.ndarray:
    weeks, ages = counts.shape
    factors = np.ones(ages)
    for age in range(min(ages, weeks) - 1):
        pairs = counts[: weeks - age - 1, age : age + 2][-window:]
        before, after = pairs[np.isfinite(pairs).all(axis=1)].sum(axis=0)
        factors[age + 1] = (after + 0.5) / (before + 0.5)
    grown = factors.cumprod()
    draws = []

    def to_come(count: np.ndarray, age: int, until: np.ndarray | int) -> np.ndarray:
        # The usual mend for a count of zero, which no factor could raise.
        share = grown[age] / grown[until]
        return np.maximum((count + 1 - share) / share - count, 1e-9)

    for age in range(SCORED)[::-1]:
        past = np.flatnonzero(np.isfinite(counts[: weeks - age - 1, age]))[-window:]
        newest = np.minimum(weeks - 1 - past, ages - 1)
        came = counts[past, newest] - counts[past, age]
        expected = to_come(counts[past, age], age, newest)
        fits = stats.nbinom.logpmf(came, SIZES[:, None], SIZES[:, None] / (SIZES[:, None] + expected))
        size = SIZES[fits.sum(axis=1).argmax()]
        count = counts[weeks - 1 - age, age]
        draws.append(count + rng.negative_binomial(size, size / (size + to_come(count, age, -1)), DRAWS))
    return np.column_stack(draws)


def replay(reports: Reports, days: np.ndarray) -> pd.DataFrame:
    stated = stated_delay()
    rng = np.random.default_rng(1)
    rows = []
    for day in days:
        triangle, learnt = estimate_delay(reports, day, stated)
        final = np.array([reports.added[reports.week == w].sum() for w in triangle.periods.starts[-SCORED:]])
        drawn = {"nowcast": eventual_counts(triangle, learnt, rng)[:, -SCORED:]}
        drawn |= {f"ladder, {window} weeks": chain_ladder(triangle.counts, window, rng) for window in WINDOWS}
        for method, draws in drawn.items():
            scores = score(final, quantiles(draws), draws[:200])
            rows.append(scores.assign(method=method, day=day, weeks_back=np.arange(SCORED)[::-1]))
    return pd.concat(rows)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--every", type=int, default=1, help="replay only every so many reports")
    every = parser.parse_args().every
    for name, (first, last, step) in REPLAYS.items():
        days = np.arange(np.datetime64(first), np.datetime64(last) + 1, step * every)
        scores = replay(read_reports(files()[0].parent.parent / "nowcast" / name), days)
        print(f"\n{name}: {days.size} replays, {first} to {last}")
        print(scores.groupby("method", sort=False)[["wis", "coverage_50", "coverage_90"]].mean().round(3))
        best = scores[scores["method"] != "nowcast"].groupby("method")["wis"].mean().idxmin()
        both = scores[scores["method"].isin(["nowcast", best])]
        print(both.pivot_table(["wis", "coverage_90"], "weeks_back", "method").round(3))


if __name__ == "__main__":
    main()
