"""Time and peak traced memory of a fit of dde-negbin, with ten times the years or the particles."""

import tracemalloc
from typing import Any

from common import timed

import vivax_bayes as vb


def cost(years: str, particles: int) -> tuple[float, float]:
    steady: dict[str, Any] = {"beta_hv": 0.0973, "initial_infections": 400, "background": 0.3}
    counts = vb.simulate("dde-negbin", years=years, parameters=steady)[["date", "cases"]]
    tracemalloc.start()
    seconds, _ = timed(lambda: vb.fit(counts, model="dde-negbin", particles=particles))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return seconds, peak / 1e6


def main() -> None:
    cost("2014-2015", 100)
    seconds, memory = cost("2014-2018", 1000)
    print(f"5 years, 4 × 1,000 particles: {seconds:.1f} s, {memory:.0f} MB")
    for name, size in (("years", ("1969-2018", 1000)), ("particles", ("2014-2018", 10_000))):
        more_seconds, more_memory = cost(*size)
        print(f"10 × the {name}: {more_seconds / seconds:.1f} × time, {more_memory / memory:.1f} × memory")


if __name__ == "__main__":
    main()
