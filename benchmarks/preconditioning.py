"""What each of the five maps that precondition SMC buys, by switching it off in real fits of dde-open.

The cost of a fit is given in CPU-seconds for 1,000 effective draws of its worst parameter. The tails
are those that a poor map loses first. Give the names of series, such as ``Gangwon``, to run only those.
"""

import sys
import time
from unittest.mock import patch

import numpy as np
from common import named_series

import vivax_bayes as vb
from vivax_bayes.inference.samplers.preconditioning import construction
from vivax_bayes.inference.samplers.preconditioning.gaussianisation import MarginalGaussianisation

SERIES = ("2013-2023", "Gangwon")
SEEDS = (1, 2)


def normal_marginal(knots, log_density):
    """Stand in for marginal Gaussianisation by the linear map with the same median and 68% range."""
    lower, median, upper = MarginalGaussianisation(knots, log_density).inverse(np.array([-1.0, 0, 1]))[0]
    standard = np.linspace(-5, 5, 65)
    return MarginalGaussianisation(median + standard * (upper - lower) / 2, -(standard**2) / 2 / 0.85)


# The function of `construction` that each variant replaces. Rescaling needs a profile path, and goes with it.
VARIANTS = {
    "all five maps": ("MarginalGaussianisation", MarginalGaussianisation),
    "no Gaussianisation": ("MarginalGaussianisation", normal_marginal),
    "no profile paths": ("_straighten_ridges", lambda *_: []),
    "no rescaling": ("_fit_rescaling", lambda *_: None),
    "no map of shares": ("fit_share_straightenings", lambda *_: []),
    "no quadratic map": ("fit_quadratic_map", lambda *_: None),
}


def measure(cases, weather, seed, model="dde-open"):
    """Fit once, and describe the cost, the diagnostics and the tails in a line."""
    start = time.process_time()
    fit = vb.fit(cases, weather, model=model, seed=seed)
    seconds = time.process_time() - start
    diagnostics = fit.diagnostics
    lower, upper = fit.posterior["outside"].quantile([0.025, 0.975]).values
    return (
        f"{diagnostics.solves:9,} solves {seconds:5.1f} s  ESS {diagnostics.ess:5,.0f}  "
        f"cost {1000 * seconds / diagnostics.ess:5.1f} s  R-hat {diagnostics.r_hat:.3f}  "
        f"evidence {diagnostics.log_evidence:.2f} (SD {diagnostics.evidence_sd:.2f})  "
        f"outside {lower:.1f} to {upper:.0f}  P(tau_s < 25) {float((fit.posterior['tau_s'] < 25).mean()):.3f}"
    )


def main() -> None:
    for name in sys.argv[1:] or SERIES:
        cases, weather = named_series(name)
        vb.fit(cases, weather, particles=300, runs=1)  # so that compiling is not timed
        print(name)
        for variant, replacement in VARIANTS.items():
            with patch.object(construction, *replacement):
                for seed in SEEDS:
                    print(f"  {variant:19}{measure(cases, weather, seed)}", flush=True)


if __name__ == "__main__":
    main()
