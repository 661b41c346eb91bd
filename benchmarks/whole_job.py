"""Commands from process start to finish, with their peak memory (Linux and macOS).

An argument names an empty folder in which to keep what they write.
"""

import os
import subprocess
import sys
import tempfile
import time

from common import files


def measure(name: str, *arguments: object, **environment: str) -> None:
    start = time.perf_counter()
    command = [sys.executable, "-m", "vivax_bayes", *map(str, arguments)]
    process = subprocess.Popen(
        command, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL, env=os.environ | environment
    )
    _, status, usage = os.wait4(process.pid, 0)
    megabytes = usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)
    print(
        f"{name}: {time.perf_counter() - start:.1f} s, {megabytes:.0f} MB"
        if status == 0
        else f"{name}: FAILED",
        flush=True,
    )


def main() -> None:
    cases, weather = files()
    data, five = (cases, "--weather", weather), ("--years", "2014-2018")
    with tempfile.TemporaryDirectory() as scratch:
        out = sys.argv[1] if len(sys.argv) > 1 else scratch
        measure("--help", "--help")
        for state in ("cold", "warm"):
            measure(
                f"fit, 2014-2018, {state}",
                "fit",
                *data,
                *five,
                "--out",
                f"{out}/fit.nc",
                NUMBA_CACHE_DIR=scratch,
            )
        measure("fit, 2013-2023", "fit", *data, "--out", f"{out}/fit.nc")
        measure("run, the synthetic example", "run", "--out", f"{out}/example")
        measure("run, 2013-2023", "run", *data, "--out", f"{out}/real")


if __name__ == "__main__":
    main()
