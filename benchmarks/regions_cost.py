"""Time and memory of the whole `regions --joint` command, and how they grow with the districts.

Give ``provinces``, ``districts`` or ``tenfold`` to run one part alone.
"""

import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import numpy as np
import pandas as pd
from common import files

import vivax_bayes as vb


def cost(title, cases, out, *more):
    """Print and return the processor seconds, which a busy machine changes least."""
    start = time.perf_counter()
    words = [sys.executable, "-m", "vivax_bayes", "regions", cases, "--joint", "--out", out, *more]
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
    return seconds


def provinces(folder):
    cost("3 provinces, 6 years", files()[0].with_name("provinces_2007_2012.csv"), folder / "provinces")


def districts(folder):
    cost("253 districts, 18 years", files()[0].with_name("districts_2001_2018.csv"), folder / "districts")


def tenfold(folder):
    real = files()[0].with_name("districts_2001_2018.csv")
    table = pd.read_csv(real, encoding="cp949").iloc[:, :-1]
    table.columns = ["province", "district", *table.columns[2:]]
    table = table[table["province"] != table["district"]]  # Sejong is listed twice
    copies = [table.assign(province=table["province"] + "abcdefghij"[at]) for at in range(10)]
    years = table.columns[2:]
    table = pd.concat(copies)
    table[years] = np.random.default_rng(1).poisson(table[years])  # exact copies are refused as duplicates
    table.to_csv(folder / "tenfold.csv", index=False)
    once = cost("253 districts, one run", real, folder / "once", "--runs", "1")
    ten = cost("Ten copies of them", folder / "tenfold.csv", folder / "ten", "--runs", "1", "--region", "all")
    print(f"Ratio: {ten / once:.1f}")


if __name__ == "__main__":
    print(f"vivax-bayes {vb.__version__}, {os.cpu_count()} cores")
    parts = {"provinces": provinces, "districts": districts, "tenfold": tenfold}
    with tempfile.TemporaryDirectory() as scratch:
        for part in sys.argv[1:] or parts:
            parts[part](Path(scratch))
