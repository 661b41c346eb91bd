"""Simulation-based calibration of the default model, on synthetic series drawn from its priors.

The arguments, all optional, are the number of replicates, the years, the particles and the seed.
"""

import sys

from common import timed

import vivax_bayes as vb
from vivax_bayes.inference.samplers.initialisation import needs_preconditioning
from vivax_bayes.inference.simulation import problem_without_counts

MODEL = "dde-open"


def main(replicates: str = "200", years: str = "2014-2018", particles: str = "500", seed: str = "1") -> None:
    problem = problem_without_counts(vb.load_model(MODEL), years, "week", None)
    start = "a Gauss-Newton fit" if needs_preconditioning(problem) else "the prior"
    print(f"{MODEL}, {years}: {problem.space.size} unknowns, {particles} particles, starting from {start}")
    size = {"replicates": int(replicates), "particles": int(particles), "seed": int(seed)}
    seconds, found = timed(lambda: vb.calibrate(MODEL, years=years, **size))
    # Ranks at the very ends betray a missed mode or tail, which a test of the whole range can overlook.
    outermost = found.ranks.isin([0, 99]).mean().to_numpy()
    print(found.tests.assign(outermost=outermost).round(3).to_string(index=False))
    print(f"{replicates} replicates in {seconds:.0f} s. Expected: coverage_90 of 0.9, and 0.02 outermost.")


if __name__ == "__main__":
    main(*sys.argv[1:])
