"""Commands from process start to finish, as multiples of importing PyMC (Linux and macOS).

Each is timed between two such imports, since a shared host's pace drifts, and the median of some rounds
is given. An argument gives the number of rounds.
"""

import os
import shutil
import statistics
import subprocess
import sys
import tempfile
import time
from collections import defaultdict
from pathlib import Path

from common import files

COMMAND = ("-m", "vivax_bayes")
WEEK_BEFORE = ("--until", "2023-07-15")
WEEK = ("--until", "2023-07-22")


def measure(*arguments: object) -> tuple[float, float]:
    """Seconds, and peak megabytes."""
    start = time.perf_counter()
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    process = subprocess.Popen([sys.executable, *map(str, arguments)], **quiet)
    _, status, usage = os.wait4(process.pid, 0)
    if status:
        raise SystemExit(f"Failed: {arguments}")
    return time.perf_counter() - start, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(rounds: int) -> None:
    cases, weather = files()
    data = (cases, "--weather", weather)
    found = defaultdict(list)
    with tempfile.TemporaryDirectory() as scratch:
        july = Path(scratch, "july")
        out = Path(scratch, "out")
        measure(*COMMAND, "run", *data, *WEEK_BEFORE, "--out", july)  # which also compiles the kernels
        jobs = {
            "fit": ("fit", *data, "--out", out / "fit.nc"),
            "forecast": ("forecast", out / "fit.nc", "--out", out / "forecast.csv"),
            "run": ("run", *data, "--out", out / "run"),
            "update DIR, one week": ("update", out / "july", *data, *WEEK),
        }
        for _ in range(rounds):
            shutil.rmtree(out, ignore_errors=True)
            shutil.copytree(july, out / "july")
            before = measure("-c", "import pymc")[0]
            for name, job in jobs.items():
                (seconds, megabytes) = measure(*COMMAND, *job)
                after = measure("-c", "import pymc")[0]
                found[name].append((2 * seconds / (before + after), seconds, megabytes))
                before = after
        for name, rows in found.items():
            multiple, seconds, megabytes = map(statistics.median, zip(*rows, strict=True))
            each = ", ".join(f"{row[0]:.2f}" for row in rows)
            print(f"{name}: {multiple:.2f} × the import ({each}); {seconds:.1f} s, {megabytes:.0f} MB")
        fit, folder = (sum(p.stat().st_size for p in out.glob(x)) / 1e6 for x in ("fit.nc", "run/**/*"))
        print(f"A fit file: {fit:.1f} MB. A run's folder: {folder:.0f} MB")


if __name__ == "__main__":
    main(int(sys.argv[1]) if sys.argv[1:] else 3)
