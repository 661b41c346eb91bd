"""Time and peak memory of a fit to synthetic counts, with ten times the years or the particles.

Memory is traced in a second fit, since tracing slows a small fit more than a large one.
"""

import tracemalloc

from common import timed

import vivax_bayes as vb

STEADY_BETA_HV = {"dde-negbin": 0.0976, "dde-seasons": 0.1281}  # cases neither grow nor fall in 50 years


def cost(model: str, years: str, particles: int) -> tuple[float, float]:
    steady = {"beta_hv": STEADY_BETA_HV[model], "initial_infections": 400, "background": 0.3}
    counts = vb.simulate(model, years=years, parameters=steady)[["date", "cases"]]
    seconds, fit = timed(lambda: vb.fit(counts, model=model, particles=particles))
    tracemalloc.start()
    vb.fit(counts, model=model, particles=particles)
    megabytes = tracemalloc.get_traced_memory()[1] / 1e6
    tracemalloc.stop()
    seen = fit.diagnostics
    print(
        f"{model}, {years}, 4 × {particles:,} particles: {seconds:.1f} s, {megabytes:.0f} MB, "
        f"R-hat {seen.r_hat:.3f}, evidence SD {seen.evidence_sd:.2f}"
    )
    return seconds, megabytes


def main() -> None:
    for model in STEADY_BETA_HV:
        vb.fit(vb.simulate(model, years="2014-2015")[["date", "cases"]], model=model, particles=100)
        seconds, memory = cost(model, "2014-2018", 1000)
        for name, size in (("years", ("1969-2018", 1000)), ("particles", ("2014-2018", 10_000))):
            more_seconds, more_memory = cost(model, *size)
            ratios = f"{more_seconds / seconds:.1f} × time, {more_memory / memory:.1f} × memory"
            print(f"  10 × the {name}: {ratios}", flush=True)


if __name__ == "__main__":
    main()
