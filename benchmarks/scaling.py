"""Time and peak memory of a fit to synthetic counts, with ten times the years or the particles.

Arguments name the models. With ``--memory``, that is traced in a second fit, since tracing slows a small
fit more than a large one.
"""

import sys
import tracemalloc

from common import timed

import vivax_bayes as vb

STEADY = {  # cases neither grow nor fall in 50 years
    "dde-negbin": {"beta_hv": 0.0976},
    "dde-seasons": {"beta_hv": 0.1281},
    "dde-open": {"beta_hv": 0.09, "outside": 150},
}


def cost(model: str, years: str, particles: int) -> tuple[float, float]:
    steady = STEADY[model] | {"initial_infections": 400, "background": 0.3}
    counts = vb.simulate(model, years=years, parameters=steady)[["date", "cases"]]
    seconds, fit = timed(lambda: vb.fit(counts, model=model, particles=particles))
    megabytes = float("nan")
    seen = fit.diagnostics
    if "--memory" in sys.argv:
        tracemalloc.start()
        vb.fit(counts, model=model, particles=particles)
        megabytes = tracemalloc.get_traced_memory()[1] / 1e6
        tracemalloc.stop()
    print(
        f"{model}, {years}, 4 × {particles:,} particles: {seconds:.1f} s, {megabytes:.0f} MB, "
        f"R-hat {seen.r_hat:.3f}, evidence SD {seen.evidence_sd:.2f}, {seen.solves:,} solves"
    )
    return seconds, megabytes


def main() -> None:
    for model in [name for name in sys.argv[1:] if name != "--memory"] or STEADY:
        vb.fit(vb.simulate(model, years="2014-2015")[["date", "cases"]], model=model, particles=100)
        seconds, memory = cost(model, "2014-2018", 1000)
        for name, size in (("years", ("1969-2018", 1000)), ("particles", ("2014-2018", 10_000))):
            more_seconds, more_memory = cost(model, *size)
            ratios = f"{more_seconds / seconds:.1f} × time, {more_memory / memory:.1f} × memory"
            print(f"  10 × the {name}: {ratios}", flush=True)


if __name__ == "__main__":
    main()
