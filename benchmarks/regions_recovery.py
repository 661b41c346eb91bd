"""On synthetic places: how often 90% intervals hold the truth, and how often the flags are wrong.

Give ``districts``, ``flags`` or ``regions`` to run one part alone.
"""

import sys
from collections import defaultdict
from runpy import run_path

import numpy as np
from common import ROOT

import vivax_bayes as vb
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional.districts.chains import sample_districts
from vivax_bayes.regional.districts.model import HYPERPRIORS, Districts
from vivax_bayes.regional.districts.outlook import benjamini_hochberg, excess_p_values, predict_next_year
from vivax_bayes.regional.joint_analysis import build_joint_problem
from vivax_bayes.regional.reader import read_places

MADE_UP = run_path(str(ROOT / "tests" / "regional" / "made_up.py"))


def inside(draws, truth):
    lower, upper = np.quantile(draws, [0.05, 0.95], axis=0)
    return np.ravel((lower <= truth) & (truth <= upper)).tolist()


def say(title, held):
    print(title)
    for name, each in held.items():
        print(f"  {name}: {np.mean(each):.1%} of {len(each)}")


def districts(rng, tables=20):
    held = defaultdict(list)
    for seed in range(tables):
        truth = {name: rng.lognormal(np.log(each.median), each.sigma) for name, each in HYPERPRIORS.items()}
        counts, mean, province = MADE_UP["districts"](rng, 60, 11, 6, truth)
        draws = sample_districts(Districts(counts[:, :-1], province), Driver(seed, 300, 1))
        for name, value in truth.items():
            held[name] += inside(draws.spreads[name], value)
            held["all shared"] += held[name][-1:]
        held["a district's expected cases"] += inside(draws.latest, mean[:, -2])
        held["next year's count"] += inside(predict_next_year(draws, province, 2000, rng), counts[:, -1])
    say("60 districts over 10 years, with spreads drawn from their priors. In the 90% interval:", held)


def false_flags(rng, tables=20):
    still = {"province_step": 0, "district_step": 0, "dispersion": 1e9}
    for title, change in (("Constant shares", still), ("Shares that drift", {})):
        found = defaultdict(list)
        for seed in range(tables):
            counts, mean, province = MADE_UP["districts"](rng, 100, 10, 8, MADE_UP["SPREADS"] | change, False)
            earlier = sample_districts(Districts(counts[:, :-1], province), Driver(seed, 100, 1))
            last = counts[:, -1]
            risen = abs(np.log(mean[:, -1] / 10)).argmin()
            chance = excess_p_values(earlier, province, last, rng)[1]
            found["tables with any flag"].append(benjamini_hochberg(chance)[1].any())
            found["districts with a p-value under 1%"] += (chance < 0.01).tolist()
            last[risen] = rng.poisson(4 * mean[risen, -1])
            flagged = benjamini_hochberg(excess_p_values(earlier, province, last, rng)[1])[1]
            found["a rise from 10 to 40 flagged"].append(flagged[risen])
        say(f"{title}, in 100 districts over 10 years:", found)


def regions(rng, series=6):
    held = defaultdict(list)
    model = vb.load_model()
    for seed in range(series):
        cases, truth = MADE_UP["regions"](rng, model, 4)
        joint = build_joint_problem(read_places(cases, None, {}), {}, model)
        values = fitting.sample(joint, Driver(seed, 400, 1), "smc").values
        for at, own in enumerate(truth.values()):
            drawn = joint.of_region(values, at)
            for name, value in own.items():
                kind = (
                    "regional"
                    if name in joint.local
                    else "by region and year"
                    if name in joint.yearly
                    else "shared"
                )
                held[kind] += inside(drawn[name], value[0]) if kind != "shared" or not at else []
    say("Three regions over four years. In the 90% interval:", held)


if __name__ == "__main__":
    parts = {"districts": districts, "flags": false_flags, "regions": regions}
    for part in sys.argv[1:] or parts:
        parts[part](np.random.default_rng(1))
