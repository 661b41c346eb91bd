"""Time and memory of the whole `regions --joint` command, and how its sampler scales with the districts.

Give ``provinces``, ``districts`` or ``tenfold`` to run one part alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
from common import files

import vivax_bayes as vb
from vivax_bayes.inference.convergence import worst_r_hat_and_ess
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional.districts.analysis import districts_of
from vivax_bayes.regional.districts.chains import sample_districts
from vivax_bayes.regional.districts.model import Districts
from vivax_bayes.regional.reader import read_places


def cost(title, cases, out):
    """Print the processor seconds, which a busy machine changes least."""
    start = time.perf_counter()
    words = [sys.executable, "-m", "vivax_bayes", "regions", cases, "--joint", "--out", out]
    with out.with_suffix(".txt").open("w+") as said:
        _, status, used = os.wait4(subprocess.Popen(words, stdout=said, stderr=subprocess.DEVNULL).pid, 0)
        said.seek(0)
        agreement = next((line.strip() for line in said if "R-hat" in line), "")
    assert status == 0, words
    seconds = used.ru_utime + used.ru_stime
    print(
        f"{title}: {time.perf_counter() - start:.0f} s, {seconds:.0f} s of processor, "
        f"{used.ru_maxrss / 1e6:.2f} GB. {agreement}"
    )


def provinces(folder):
    cost("3 provinces, 6 years", files()[0].with_name("provinces_2007_2012.csv"), folder / "provinces")


def districts(folder):
    cost("253 districts, 18 years", files()[0].with_name("districts_2001_2018.csv"), folder / "districts")


def sample_copies(real, copies):
    """Sample noisy copies of the real districts with the default settings, and print how well that went.

    Returns the processor seconds, and the least effective sample size.
    """
    counts = np.tile(real.counts, (copies, 1))
    noisy = np.where(np.isnan(counts), np.nan, np.random.default_rng(1).poisson(np.nan_to_num(counts)))
    province = np.concatenate([real.province + copy * (real.province.max() + 1) for copy in range(copies)])
    driver = Driver(seed=1)
    start = time.process_time()
    draws = sample_districts(Districts(noisy, province), driver)
    seconds = time.process_time() - start
    columns = np.column_stack([*draws.spreads.values(), draws.latest])
    batches = np.array_split(columns, copies, axis=1)
    worst = np.array([worst_r_hat_and_ess(batch, driver.runs) for batch in batches])
    alone = [round(worst_r_hat_and_ess(run, 1)[1]) for run in np.split(columns, driver.runs)]
    least_ess = worst[:, 1].min()
    print(
        f"{len(noisy)} districts: {seconds:.0f} s of processor; R-hat {worst[:, 0].max():.3f}, "
        f"ESS {least_ess:.0f}. The least ESS of each run alone: {alone}",
        flush=True,
    )
    return seconds, least_ess


def tenfold(folder):
    """One copy and ten get the same Poisson noise, so that they differ in size and in nothing else."""
    real = districts_of(read_places(files()[0].with_name("districts_2001_2018.csv"), None, {}))
    sample_districts(real, Driver(seed=1, particles=1, runs=1))  # compiles
    one_seconds, one_ess = sample_copies(real, 1)
    ten_seconds, ten_ess = sample_copies(real, 10)
    ratio = ten_seconds / one_seconds
    print(f"Ratio: {ratio:.1f} in time, and {ratio * one_ess / ten_ess:.1f} in time for each effective draw")


if __name__ == "__main__":
    print(f"vivax-bayes {vb.__version__}, {os.cpu_count()} cores")
    parts = {"provinces": provinces, "districts": districts, "tenfold": tenfold}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
