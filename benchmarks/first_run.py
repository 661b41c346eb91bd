"""What the first run after installing costs, over a later one, and what it says meanwhile (Linux and macOS).

Each command runs with empty folders for numba's and PyTensor's caches, and then again with them filled. The
cost is in processor seconds, which a busy machine changes least, and compiling uses only one core.
"""

import argparse
import os
import subprocess
import sys
import tempfile
from pathlib import Path

from common import ROOT, files

# Compiling costs the same for any size of job, so small ones show it best.
SMALL = ("--years", "2019-2023", "--particles", "200", "--runs", "1")


def run(checkout: Path, caches: Path, words: list[object]) -> tuple[float, list[str]]:
    """Run a checkout's command, and return its processor seconds and the lines that speak of compiling."""
    environment = os.environ | {
        "PYTHONPATH": str(checkout),
        "NUMBA_CACHE_DIR": str(caches / "numba"),
        "PYTENSOR_FLAGS": f"base_compiledir={caches / 'pytensor'}",
    }
    with tempfile.TemporaryDirectory() as folder, tempfile.TemporaryFile("w+") as said:
        process = subprocess.Popen(
            [sys.executable, "-m", "vivax_bayes", *map(str, words)],
            cwd=folder,
            env=environment,
            stdout=subprocess.DEVNULL,
            stderr=said,
        )
        _, status, usage = os.wait4(process.pid, 0)
        said.seek(0)
        lines = said.read().splitlines()
    if status:
        raise SystemExit("\n".join([f"Failed: {words}", *lines]))
    return usage.ru_utime + usage.ru_stime, [line for line in lines if "ompil" in line]


def compiling_seconds(title: str, checkout: Path, command: str) -> float:
    """Print and return how many more processor seconds a command takes on its first run than its second."""
    cases, weather = files()
    out = "fit.nc" if command == "fit" else "out"
    words: list[object] = [command, cases.resolve(), "--weather", weather.resolve(), *SMALL, "--out", out]
    with tempfile.TemporaryDirectory() as scratch:
        caches = Path(scratch)
        first, messages = run(checkout, caches, words)
        second, _ = run(checkout, caches, words)
        kernels = len(list(caches.glob("numba/**/*.nbc")))
        modules = len(list(caches.glob("pytensor/**/*.so")))
    print(
        f"{command}, {title}: {first:.1f} s, then {second:.1f} s. The first run takes {first - second:.1f} s "
        f"more, and stores {kernels} numba kernels and {modules} PyTensor modules."
    )
    for message in messages:
        print(f"    {message}")
    return first - second


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", default=["fit", "run"], help="fit, run, or both")
    parser.add_argument("--peer", type=Path, help="a checkout of another version, to compare with")
    arguments = parser.parse_args()
    for command in arguments.commands:
        ours = compiling_seconds("this version", ROOT.resolve(), command)
        if arguments.peer:
            theirs = compiling_seconds("the peer", arguments.peer.resolve(), command)
            print(f"{command}: compiling takes {ours / theirs:.2f} of the peer's time.")


if __name__ == "__main__":
    main()
