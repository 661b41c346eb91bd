"""What a command loads and compiles before it answers. Each runs in a new process, as it does for a user."""

import os
import subprocess
import sys

import pytest

import vivax_bayes as vb
from tests.conftest import ROOT
from vivax_bayes._compiling import FIRST_RUN

CASES = ROOT / "data" / "synthetic_cases.csv"
HEAVY = {
    "arviz",
    "arviz_stats",
    "h5py",
    "holidays",
    "loky",
    "matplotlib",
    "matplotlib.pyplot",
    "numba",
    "numpy",
    "pandas",
    "pooch",
    "pymc",
    "pytensor",
    "SALib",
    "scipy.interpolate",
    "scipy.ndimage",
    "scipy.optimize",
    "scipy.stats",
    "xarray",
}
TABLES = {"numpy", "pandas"}
MAY_IMPORT = {
    "--help": set(),
    "fit --help": set(),
    "data check CASES": TABLES,
    "summary FIT": TABLES | {"h5py", "xarray"},
    "forecast FIT --out forecast.csv": TABLES | {"h5py", "holidays", "matplotlib", "numba"},
    # A quiet week is taken in by reweighting, which needs no sampler.
    "update FIT CASES --years 2018-2022 --until 2022-01-10 --out new.nc": TABLES
    | {"h5py", "holidays", "numba", "xarray"},
}
RUN_AND_LIST_MODULES = """
import sys
from vivax_bayes.cli import main
status = main()
print(*sys.modules)
sys.exit(status)
"""


def run(words, folder, **environment):
    """Run a command in a folder. Its last line of output lists the modules that it imported."""
    done = subprocess.run(
        [sys.executable, "-c", RUN_AND_LIST_MODULES, *map(str, words)],
        cwd=folder,
        env=os.environ | {"PYTHONPATH": str(ROOT)} | environment,
        capture_output=True,
        text=True,
        errors="replace",
    )
    assert done.returncode == 0, done.stderr
    return done


@pytest.mark.parametrize("command", MAY_IMPORT)
def test_a_quick_command_imports_only_what_it_needs(command, fitted, tmp_path):
    files = {"CASES": CASES, "FIT": fitted() if "FIT" in command else None}
    done = run([files.get(word, word) for word in command.split()], tmp_path)
    imported = set(done.stdout.splitlines()[-1].split())
    assert "vivax_bayes.cli" in imported
    assert imported & HEAVY <= MAY_IMPORT[command]


def test_a_fit_whose_modes_are_sought_on_another_core_has_the_same_draws(tmp_path):
    words = ["fit", CASES, "--model", "harmonic-seasons", "--years", "2020-2022", "--particles", "150"]
    for threads in "12":
        run([*words, "--runs", "2", "--out", f"{threads}.nc"], tmp_path, VIVAX_BAYES_THREADS=threads)
    alone, forked = (vb.load_fit(tmp_path / f"{threads}.nc") for threads in "12")
    assert forked.posterior.equals(alone.posterior)
    assert forked.diagnostics.solves == alone.diagnostics.solves


def test_a_run_that_is_shared_among_processes_gives_the_same_results_and_warnings(tmp_path):
    words = ["run", CASES, "--years", "2020-2022", "--particles", "150", "--runs", "2"]
    words += ["--model", "harmonic-seasons", "--model", "renewal", "--model", "harmonic"]
    said = [run([*words, "--out", each], tmp_path, VIVAX_BAYES_THREADS=each).stderr for each in "12"]
    alone, forked = (sorted(line for line in each.splitlines() if "warning" in line) for each in said)
    assert alone
    assert forked == alone
    for name in ("forecast.csv", "projection.csv", "decision/decision.json"):
        assert (tmp_path / "1" / name).read_bytes() == (tmp_path / "2" / name).read_bytes(), name
    for name in ("harmonic-seasons.nc", "renewal.nc", "harmonic.nc"):
        one, two = (vb.load_fit(tmp_path / each / name).datatree for each in "12")
        assert one.identical(two), name


def test_only_the_first_run_says_that_it_compiles_and_it_compiles_only_its_own_model(tmp_path):
    words = ["simulate", "--model", "renewal", "--years", "2018-2020", "--out", "made-up.csv"]
    first = run(words, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr.splitlines()
    second = run(words, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr.splitlines()
    assert [line for line in first if line not in second] == [FIRST_RUN, "Compiling the renewal model..."]
    assert len(list(tmp_path.glob("cache/**/*.nbc"))) == 1

    (index,) = tmp_path.glob("cache/**/*.nbi")
    index.write_bytes(index.read_bytes()[:-20])
    assert run(words, tmp_path, NUMBA_CACHE_DIR=str(tmp_path / "cache")).stderr.splitlines() == first
