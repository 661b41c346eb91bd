"""Forecasts one to four weeks ahead in three provinces, for 2010-2012, fitted together and apart.

There is a forecast every four weeks, so each week is forecast once, from the counts before it. Both ways
use the default model, as `regions` fits it, and the default climate, and carry their particles on.
"""

import numpy as np
import pandas as pd
from common import files

import vivax_bayes as vb
from vivax_bayes.forecasting.hubverse import quantiles
from vivax_bayes.forecasting.paths import FutureWeather, simulate_paths
from vivax_bayes.forecasting.scores import score
from vivax_bayes.inference import fitting
from vivax_bayes.inference.carrying import carry_or_refit
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional.joint_analysis import build_joint_problem, joint_paths
from vivax_bayes.regional.reader import read_places
from vivax_bayes.regional.result import with_total

FIRST = 2010
WEEKS = 4
DRIVER = Driver(1, 400, 1)


def carried(problem, origins):
    """The problem as known at each origin, with its posterior."""
    old = sample = None
    for origin in origins:
        new = problem.until(origin)
        sample = carry_or_refit(old, sample, new, DRIVER)[0] if old else fitting.sample(new, DRIVER, "smc")
        old = new
        yield new, sample.values


def main():
    places = read_places(files()[0].with_name("provinces_2007_2012.csv"), None, {})
    joint = build_joint_problem(places, {}, vb.load_model())
    rng = np.random.default_rng(1)
    rows = []
    origins = range(int((places.periods.year < FIRST).sum()), len(places.periods) - WEEKS + 1, WEEKS)
    observed = with_total(places.counts[None])[0]
    alone = [fitting.build_problem(cases, None, vb.load_model()) for cases in places.cases.values()]
    replays = (carried(problem, origins) for problem in (joint, *alone))
    for origin, together, *apart in zip(origins, *replays, strict=True):
        forecasts = {
            "joint": joint_paths(*together, WEEKS, rng),
            "separate": np.stack(
                [simulate_paths(*each, WEEKS, FutureWeather(), rng) for each in apart], axis=1
            ),
        }
        for way, counts in forecasts.items():
            for name, seen, own in zip(
                [*places.names, "their sum"], observed, with_total(counts).swapaxes(0, 1), strict=True
            ):
                scores = score(seen[origin : origin + WEEKS], quantiles(own), own)
                rows.append(
                    scores.assign(way=way, region=name, origin=origin, year=places.periods.year[origin])
                )
    scores = pd.concat(rows)
    scores = pd.concat([scores, scores[scores["region"] != "their sum"].assign(region="all three")])
    table = scores.pivot_table(["wis", "coverage_90"], "region", "way")
    by_origin = scores.pivot_table("wis", "origin", ["way", "region"])
    picks = rng.integers(len(by_origin), size=(2000, len(by_origin)))
    ratios = by_origin["joint"].to_numpy()[picks].sum(axis=1) / by_origin["separate"].to_numpy()[picks].sum(
        axis=1
    )
    table["ratio"] = table["wis", "joint"] / table["wis", "separate"]
    table["5%"], table["95%"] = np.quantile(ratios, [0.05, 0.95], axis=0)
    print(f"{len(origins)} origins. The ratio's range is from resampling them.")
    print(table.round(3).to_string())
    print(scores.pivot_table("wis", "region", ["year", "way"]).round(3).to_string())


if __name__ == "__main__":
    main()
