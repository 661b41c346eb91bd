"""ABC on the default model: against SMC on the real counts, and against the truth on simulated ones.

``abc_accuracy.py real [YEARS...]`` fits by both methods, with every default.
``abc_accuracy.py simulated [SERIES] [YEARS] [PARTICLES] [SEED]`` draws parameters from the priors, simulates
counts from them, and reports how often ABC's 50% and 90% intervals hold the truth.
"""

import sys
import time

import numpy as np
import pandas as pd
from common import series

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.simulation import problem_without_counts

MODEL = "dde-open"
QUANTITIES = ("beta_product", "p", "share_outside")
LEVELS = [0.05, 0.5, 0.95]


def real(*spans: str) -> None:
    """Print each method's CPU time, diagnostics, and 5%, 50% and 95% points."""
    cases, weather = series()
    vb.fit(cases, weather, years="2014", particles=100, runs=1)  # so that neither method pays for imports
    for years in spans or ("2014-2018", "2013-2023"):
        for method in ("smc", "abc"):
            start = time.process_time()
            fit = vb.fit(cases, weather, model=MODEL, years=years, method=method)
            print(f"{years}, {method}: {time.process_time() - start:.0f} CPU-s.", *fit.diagnostics.in_words())
            for name in QUANTITIES:
                print(f"  {name}: {fit.posterior[name].quantile(LEVELS).values.round(4)}", flush=True)
        print(f"  The prior of p: {fit.prior['p'].quantile(LEVELS).values.round(2)}")


def simulated(count: str = "40", years: str = "2014-2018", particles: str = "300", seed: str = "1") -> None:
    """Print the coverage of each parameter and of the main derived quantities, over `count` series."""
    blank = problem_without_counts(vb.load_model(MODEL), years, "week", None)
    rng = np.random.default_rng(int(seed))
    ranks = []
    for index in range(int(count)):
        truth = blank.space.draw(1, rng)
        problem = blank.with_counts(blank.generate(truth, rng, 0)[0])
        sample = fitting.sample(problem, Driver(int(seed), int(particles), 1, job=(index,)), "abc")
        draws = sample.values | problem.simulator.derive(sample.values)
        truth |= problem.simulator.derive(truth)
        for name in dict.fromkeys([*QUANTITIES, *sample.values]):
            ranks += [(name, rank) for rank in np.ravel((draws[name] < truth[name]).mean(axis=0))]
        effective = sample.stats["acceptance"][0]
        print(f"{problem.observed.sum():,.0f} cases; {effective:.0%} effective. {sample.stopped}", flush=True)
    table = pd.DataFrame(ranks, columns=["quantity", "rank"])
    table["coverage_50"] = table["rank"].between(0.25, 0.75)
    table["coverage_90"] = table["rank"].between(0.05, 0.95)
    print(table.groupby("quantity", sort=False).mean().round(2).to_string())
    print(f"All {len(table):,} intervals:", table[["coverage_50", "coverage_90"]].mean().round(3).to_dict())


if __name__ == "__main__":
    {"real": real, "simulated": simulated}[sys.argv[1] if sys.argv[1:] else "real"](*sys.argv[2:])
