"""The answers under other priors, beside a full fit under each of those priors.

Run ``python benchmarks/priors.py [FIT.nc] [--refits]``. Without a file it fits the default model to the open
data set's 2013-2023. ``--refits`` adds a fit of the default size for each variant that a model file can
state, and exits 1 if the check's share of cases averted is over four standard errors from that fit's.
"""

import sys
import time
from dataclasses import replace

import numpy as np
import pandas as pd
from common import series

import vivax_bayes as vb
from vivax_bayes.assessment.priors.variants import stated_variants
from vivax_bayes.economics.appraisal.overall import future_for

MOST_ERRORS = 4
SHOWN = ["variant", "method", "averted_percent", "averted_percent_mcse", "break_even_tests", "elimination"]


def processor_time(work):
    start = time.process_time()
    result = work()
    return time.process_time() - start, result


def answers_of_full_fit(fit, priors):
    model = replace(fit.model, priors=fit.model.priors | priors)
    seconds, refitted = processor_time(lambda: vb.fit(fit.cases, fit.weather, model=model, seed=2))
    future = future_for(refitted)
    projected = vb.project(refitted, future=future).summary.iloc[0]
    chances = vb.eliminate(refitted, future=future, draws=500).summary.set_index("scenario")["probability"]
    return {
        "averted_percent": projected["averted_percent"],
        "break_even_tests": projected["break_even_tests"],
        "elimination": chances["tests, none from outside"],
        "processor_seconds": seconds,
    }


def main():
    paths = [argument for argument in sys.argv[1:] if argument != "--refits"]
    fit = vb.load_fit(paths[0]) if paths else vb.fit(*series(), years="2013-2023")
    # Loading the sampler and the compiled kernels is not part of the check's time.
    vb.eliminate(fit, draws=2)
    vb.fit(vb.simulate("harmonic", years="2021")[["date", "cases"]], model="harmonic", particles=100, runs=1)
    seconds, check = processor_time(lambda: vb.check_priors(fit))
    answers = check.answers.set_index("variant", drop=False)
    print(check, answers[SHOWN].round(2).to_string(index=False), sep="\n")
    print(f"The check took {seconds:.1f} s of processor.")
    if "--refits" not in sys.argv:
        return 0
    variants = [variant for variant in stated_variants(fit) if variant.priors]
    full = pd.DataFrame({variant.label: answers_of_full_fit(fit, variant.priors) for variant in variants}).T
    # A full fit has a Monte Carlo error too, which is at most about the check's.
    error = np.sqrt(2) * answers["averted_percent_mcse"]
    full["errors_apart"] = (answers["averted_percent"] - full["averted_percent"]) / error
    print("Full fits:", full.round(2).to_string(), sep="\n")
    print(f"The check takes {seconds / full['processor_seconds'].sum():.2f} of their time.")
    return int(full["errors_apart"].abs().max() > MOST_ERRORS)


if __name__ == "__main__":
    sys.exit(main())
