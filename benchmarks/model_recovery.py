"""How often `compare` picks the model that made the counts, on synthetic series.

Each replicate draws a model's parameters from its own priors, simulates weekly counts of a realistic
size, and ranks every model by its evidence for the years after the first. The arguments, all optional,
are the number of replicates for each model, the years, the fewest cases that a series must have in its
last year, and the models.
"""

import sys
import warnings
from collections import Counter

import numpy as np
import pandas as pd

import vivax_bayes as vb
from vivax_bayes.assessment.calibration import realistic_series
from vivax_bayes.inference.jobs import Arrays, Piece, Workers
from vivax_bayes.inference.simulation import problem_without_counts
from vivax_bayes.specification.problem import Problem

MODELS = ("dde-open", "dde-closed", "dde-seasons", "harmonic-seasons", "renewal")


def replicate(blank: Problem, seed: int, fewest: int, models: tuple[str, ...]) -> Arrays:
    warnings.simplefilter("ignore", vb.VivaxWarning)  # the fits are small on purpose
    rng = np.random.default_rng(seed)
    while True:
        _, made = realistic_series(blank, rng)
        if made.cases.select(int(made.cases.periods.years[-1])).counts.sum() >= fewest:
            break
    history = np.round(getattr(made.simulator, "_history", made.cases.counts))
    fits = [
        vb.fit(vb.Cases(made.cases.periods, history), model=name, particles=200, runs=1) for name in models
    ]
    best = vb.compare(fits).table.iloc[0]
    return {"best": best["model"], "weight": best["weight"]}


def main(replicates: str = "5", years: str = "2014-2018", fewest: str = "100", *named: str) -> None:
    models = named or MODELS
    picked = {}
    verdicts = []
    for name in models:
        blank = problem_without_counts(vb.load_model(name), years, "week", None)
        pieces = [Piece(replicate, blank, (seed, int(fewest), models)) for seed in range(int(replicates))]
        results = Workers().run(pieces)
        picked[name] = Counter(str(result["best"]) for result in results)
        print(name, dict(picked[name]), flush=True)
        verdicts += [(float(result["weight"]), result["best"] == name) for result in results]
    print(pd.DataFrame(picked, index=list(models)).T.fillna(0).astype(int).rename_axis("made by").to_string())
    weight, right = np.array(verdicts).T
    for name, own in (("under 0.9", weight < 0.9), ("0.9 or more", weight >= 0.9)):
        print(
            f"{own.sum()} picks had a weight of {name}: {right[own].sum():.0f} were right, "
            f"where the weights expect {weight[own].sum():.0f}"
        )


if __name__ == "__main__":
    main(*sys.argv[1:])
