"""How the readers' time and memory grow with the rows, beside ``pandas.read_csv`` on the same files.

Run ``python benchmarks/reading.py``. It exits 1 if ten times the rows cost over twelve times as much.
Time is the best of three, in processor seconds; memory is the peak that Python and NumPy allocate.
"""

import tempfile
import time
import tracemalloc
import warnings
from functools import partial
from pathlib import Path

import numpy as np
import pandas as pd

import vivax_bayes as vb
from vivax_bayes.surveillance.cases.regions import read_regions

MOST_GROWTH = 12
rng = np.random.default_rng(0)


def weekly(scale):
    days = pd.date_range("1910-01-02", periods=570 * scale, freq="7D")
    return pd.DataFrame({"date": days, "cases": rng.poisson(8, days.size)})


def by_region(scale):
    days = pd.date_range("2013-01-06", periods=570, freq="7D")
    regions = [f"district {number}" for number in range(17 * scale)]
    table = pd.MultiIndex.from_product([days, regions], names=["date", "region"]).to_frame(index=False)
    return table.assign(cases=rng.poisson(2, len(table)))


def districts(scale):
    """Yearly counts under a row for each province, read as a series for each district."""
    blocks = []
    for province in range(17 * scale):
        counts = rng.poisson(rng.lognormal(1, 1, (15, 1)), (15, 18))
        block = pd.DataFrame(np.vstack([counts.sum(axis=0), counts]), columns=range(2001, 2019))
        block.insert(0, "district", ["Total", *(f"district {province}-{number}" for number in range(15))])
        block.insert(0, "province", f"province {province}")
        blocks.append(block)
    return pd.concat(blocks)


def line_list(scale):
    size = 5000 * scale
    onsets = pd.Timestamp("2013-01-01") + pd.to_timedelta(rng.integers(0, 4000, size), unit="D")
    return pd.DataFrame({"id": range(size), "onset date": onsets, "age": rng.integers(1, 90, size)})


def weather(scale):
    days = pd.date_range("1910-01-01", periods=4000 * scale)
    mean = rng.normal(12, 6, days.size).round(1)
    return pd.DataFrame({"date": days, "station": 108, "tavg": mean, "tmax": (mean + 5).round(1)})


def cost(read):
    seconds = []
    for _ in range(3):
        start = time.process_time()
        read()
        seconds.append(time.process_time() - start)
    tracemalloc.start()
    read()
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return min(seconds), peak


def measure(make, path):
    costs = []
    for scale in (1, 10):
        table = make(scale)
        table.to_csv(path, index=False)
        read = {weather: vb.read_weather, districts: read_regions}.get(make, vb.read_cases)
        costs.append(cost(partial(read, path)))
    (seconds, peak), (more_seconds, more_peak) = costs
    return {
        "table": make.__name__,
        "rows": len(table),
        "seconds": more_seconds,
        "MB": more_peak / 1e6,
        "time growth": more_seconds / seconds,
        "memory growth": more_peak / peak,
        "time / read_csv": more_seconds / cost(partial(pd.read_csv, path))[0],
    }


def main():
    warnings.simplefilter("ignore", vb.VivaxWarning)
    with tempfile.TemporaryDirectory() as folder:
        path = Path(folder, "synthetic.csv")
        results = pd.DataFrame(
            measure(make, path) for make in (weekly, by_region, districts, line_list, weather)
        )
    print("Synthetic tables at ten times the usual rows; growth is from the usual size.")
    print(results.round(2).to_string(index=False))
    return int((results[["time growth", "memory growth"]] > MOST_GROWTH).any(axis=None))


if __name__ == "__main__":
    raise SystemExit(main())
