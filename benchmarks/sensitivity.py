"""The whole sensitivity analysis on 1,000 posterior draws, beside the fit that it starts from.

Run ``python benchmarks/sensitivity.py [FIT.nc]``. Without a file it fits the default model to five years of
the synthetic example. It exits 1 if the analysis takes over a minute, once the kernel is compiled.
"""

import sys
import time
import warnings

import vivax_bayes as vb
from vivax_bayes._files import shipped
from vivax_bayes._threads import thread_count
from vivax_bayes.economics.appraisal.overall import appraise
from vivax_bayes.economics.projection import DRAWS
from vivax_bayes.workflow.decision.analysis import SENSITIVITY_DRAWS

MOST_SECONDS = 60


def timed(name, work):
    wall = time.perf_counter()
    processor = time.process_time()
    result = work()
    wall = time.perf_counter() - wall
    processor = time.process_time() - processor
    print(f"{name:32}{wall:7.1f} s on the clock{processor:7.1f} s of processor")
    return result, wall


def main():
    warnings.simplefilter("ignore", vb.VivaxWarning)
    print(f"{thread_count()} threads")
    if len(sys.argv) > 1:
        fit = vb.load_fit(sys.argv[1])
        peer = None
    else:
        cases, weather = (shipped("data") / f"synthetic_{kind}.csv" for kind in ("cases", "weather"))
        fit, peer = timed("fit (SYNTHETIC)", lambda: vb.fit(cases, weather, years="2018-2022"))
    vb.sensitivity(fit, draws=2, horizon=1)
    timed("project, 4,000 draws", lambda: vb.project(fit))
    timed("project, held steady", lambda: vb.project(fit, future="steady"))
    timed("a report's appraisal", lambda: appraise({"fit": fit}, seed=1))
    timed("a report's sensitivity", lambda: vb.sensitivity(fit, draws=SENSITIVITY_DRAWS, among=DRAWS))
    _, seconds = timed("sensitivity, 1,000 draws", lambda: vb.sensitivity(fit, draws=1000))
    if peer:
        print(f"The analysis takes {seconds / peer:.1f} times as long as the fit.")
    return int(seconds > MOST_SECONDS)


if __name__ == "__main__":
    sys.exit(main())
