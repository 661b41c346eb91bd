"""What the benchmarks share: their data and their clock."""

import os
import time
import warnings
from collections.abc import Callable
from pathlib import Path
from typing import TypeVar

import vivax_bayes as vb

T = TypeVar("T")
ROOT = Path(__file__).parent.parent
warnings.simplefilter("ignore")


def files() -> tuple[Path, Path]:
    """The open data set's cases and weather, from ``VIVAX_BAYES_TEST_DATA`` or beside the checkout."""
    folder = Path(os.environ.get("VIVAX_BAYES_TEST_DATA", ROOT.parent / "shared" / "data")) / "korea"
    if not folder.is_dir():
        raise SystemExit(
            "Skipped: set VIVAX_BAYES_TEST_DATA to a folder whose korea/ holds the open data set."
        )
    return folder / "malaria_kdca.csv", folder / "temperature_daily.csv"


def series() -> tuple["vb.Cases", "vb.Weather"]:
    """Those files, read."""
    cases, weather = files()
    return vb.read_cases(cases), vb.read_weather(weather)


def named_series(name: str) -> tuple["vb.Cases", "vb.Weather"]:
    """Real counts and their weather, by name.

    The name is some years of the open data set, as ``2014-2018``; a province, for its weeks of 2007-2012;
    or ``monthly``, for the national months of 2001-2023. The last two kinds have Seoul's temperatures.
    """
    if name[0].isdigit():
        cases, weather = series()
        return cases.select(name), weather
    data = files()[0].parent.parent
    seoul = vb.read_weather(data / "exports" / "kma_temperature_seoul.csv")
    if name == "monthly":
        return vb.read_cases(data / "exports" / "kdca_monthly_2001_2023.csv"), seoul
    return vb.read_cases(data / "korea" / "provinces_2007_2012.csv", regions=name), seoul


def timed(work: Callable[[], T], repeats: int = 1) -> tuple[float, T]:
    """The least wall time in seconds over some repeats, and the last result."""
    times = []
    for _ in range(repeats):
        start = time.perf_counter()
        result = work()
        times.append(time.perf_counter() - start)
    return min(times), result
