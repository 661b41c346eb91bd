"""Commands from process start to finish, as fractions of an earlier release's time (Linux and macOS).

Run ``python benchmarks/whole_job.py [--rounds N] [--against COMMIT] [JOB ...]`` in a git clone. Both versions
use the libraries of this Python, and take turns, since a shared host's pace drifts. Every setting is the
default. The medians over the rounds are printed.

Memory is that of the largest process. With ``--memory`` (Linux only) it is that of all a command's processes
together, with shared pages counted once. Reading that slows them, so take the times from another run.
"""

import argparse
import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import threading
import time
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

from common import ROOT, files

RELEASE = "667e600"
WEEK_BEFORE = ("--until", "2023-07-15")
WEEK = ("--until", "2023-07-22")
TWO_SEASONS = "2022-2023"
SECONDS_BETWEEN_READINGS = 0.1  # of memory


class Cost(NamedTuple):
    """What one command took: wall seconds, seconds of processor, and peak megabytes."""

    seconds: float
    processor: float
    megabytes: float


def commands(folder: Path) -> dict[str, tuple[object, ...]]:
    """Give the arguments of each job, by its name. They read and write under `folder`."""
    cases, weather = files()
    data = (cases, "--weather", weather)
    monthly = cases.parents[1] / "exports" / "kdca_monthly_2001_2023.csv"
    out = folder / "out"
    return {
        "fit": ("fit", *data, "--out", out / "fit.nc"),
        "forecast": ("forecast", folder / "fit.nc", "--out", out / "forecast.csv"),
        "run": ("run", *data, "--out", out / "run"),
        "update": ("update", out / "july", *data, *WEEK),
        "monthly": ("fit", monthly, "--out", out / "monthly.nc"),
        "backtest": ("backtest", *data, "--seasons", TWO_SEASONS, "--out", out / "backtest.csv"),
    }


def family_megabytes(process_id: int) -> float:
    """Return the proportional set size of a process and its descendants, as far as they still exist."""
    total = 0.0
    folder = Path("/proc", str(process_id))
    with suppress(OSError):
        lines = (folder / "smaps_rollup").read_text().splitlines()
        total += sum(int(line.split()[1]) / 1e3 for line in lines if line.startswith("Pss:"))
        for children in folder.glob("task/*/children"):
            total += sum(family_megabytes(int(child)) for child in children.read_text().split())
    return total


def measure(source: Path, arguments: tuple[object, ...], whole_family: bool = False) -> Cost:
    """Run the command line of the package under `source`, and return what it cost.

    Its memory is that of its largest process, unless that of the `whole_family` is asked for.
    """
    start = time.perf_counter()
    process = subprocess.Popen(
        [sys.executable, "-m", "vivax_bayes", *map(str, arguments)],
        cwd=source,
        env=os.environ | {"PYTHONPATH": str(source), "PYTHONDONTWRITEBYTECODE": ""},
        stdout=subprocess.DEVNULL,
        stderr=subprocess.DEVNULL,
    )
    readings: list[float] = []
    finished = threading.Event()

    def watch() -> None:
        while not finished.wait(SECONDS_BETWEEN_READINGS):
            readings.append(family_megabytes(process.pid))

    if whole_family:
        threading.Thread(target=watch).start()
    _, status, usage = os.wait4(process.pid, 0)
    finished.set()
    if status:
        raise SystemExit(f"Failed in {source}: {' '.join(map(str, arguments))}")
    megabytes = max(readings, default=usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3))
    return Cost(time.perf_counter() - start, usage.ru_utime + usage.ru_stime, megabytes)


def source_of(version: str, scratch: Path) -> Path:
    """Return a folder that holds the package at `version`, which is a commit or already such a folder."""
    if Path(version).is_dir():
        return Path(version).resolve()
    archive = subprocess.run(["git", "archive", version], cwd=ROOT, capture_output=True, check=True)
    source = scratch / "source"
    source.mkdir()
    subprocess.run(["tar", "-x"], cwd=source, input=archive.stdout, check=True)
    return source


def prepare(source: Path, folder: Path) -> None:
    """Make the folder that `update` continues and the fit that `forecast` reads, compiling on the way."""
    cases, weather = files()
    data = (cases, "--weather", weather)
    measure(source, ("run", *data, *WEEK_BEFORE, "--out", folder / "july"))
    measure(source, ("fit", *data, "--out", folder / "fit.nc"))


def measure_job(name: str, source: Path, folder: Path, whole_family: bool = False) -> Cost:
    """Run one job from a clean start."""
    shutil.rmtree(folder / "out", ignore_errors=True)
    (folder / "out").mkdir()
    if name == "update":
        shutil.copytree(folder / "july", folder / "out" / "july")
    return measure(source, commands(folder)[name], whole_family)


def describe(name: str, pairs: list[tuple[Cost, Cost]]) -> str:
    """Say what a job costs now beside what it cost before, from a pair (before, now) for each round."""
    ratios = [now.seconds / before.seconds for before, now in pairs]
    before, now = (
        Cost(*map(statistics.median, zip(*side, strict=True))) for side in zip(*pairs, strict=True)
    )
    return (
        f"{name}: {statistics.median(ratios):.2f} of the time ({', '.join(f'{x:.2f}' for x in ratios)}); "
        f"{now.seconds:.1f} s from {before.seconds:.1f}, processor {now.processor:.0f} s from "
        f"{before.processor:.0f}, {now.megabytes:.0f} MB from {before.megabytes:.0f}"
    )


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("jobs", nargs="*", default=list(commands(Path())))
    parser.add_argument("--rounds", type=int, default=3)
    parser.add_argument("--against", default=RELEASE, help="a commit, or a folder that holds one")
    parser.add_argument("--memory", action="store_true", help="add up the memory of all processes")
    options = parser.parse_args()
    with tempfile.TemporaryDirectory() as temporary:
        scratch = Path(temporary)
        versions = [
            (source_of(options.against, scratch), scratch / "before"),
            (ROOT.resolve(), scratch / "now"),
        ]
        for source, folder in versions:
            prepare(source, folder)
        for name in options.jobs:
            pairs = []
            for _ in range(options.rounds):
                before, now = (measure_job(name, *version, options.memory) for version in versions)
                pairs.append((before, now))
            print(describe(name, pairs), flush=True)


if __name__ == "__main__":
    main()
