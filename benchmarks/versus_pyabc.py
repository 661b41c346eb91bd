"""Time to reach one ABC tolerance: ours against pyABC, with the same simulator, priors and distance.

Both keep 1,000 particles of dde-negbin on 2014-2018, halve them by the median distance, and use every core.
"""

import logging
import tempfile

import numpy as np
import pyabc
from common import series, timed

from vivax_bayes._threads import thread_count
from vivax_bayes.inference import fitting
from vivax_bayes.inference.samplers import abc
from vivax_bayes.inference.samplers.abc.summaries import SeasonalDistance
from vivax_bayes.inference.samplers.driver import Driver

TOLERANCE = 4.5
PARTICLES = 1000


def main() -> None:
    logging.getLogger("ABC").setLevel(logging.ERROR)
    problem = fitting.build_problem(*series(), "dde-negbin", "2014-2018")
    measure = SeasonalDistance(problem)
    space = problem.space
    problem.log_likelihood(space.draw(2, np.random.default_rng(0)))

    # pyABC also moves in the logarithms, where the ridge is straight, so its kernel is at no disadvantage.
    logs = {name: prior for name, prior in problem.model.priors.items() if name != "p"}
    priors = {name: pyabc.RV("norm", np.log(prior.median), prior.sigma) for name, prior in logs.items()}

    def simulate(drawn: dict[str, float]) -> dict[str, float]:
        values = {name: np.array([x if name == "p" else np.exp(x)]) for name, x in drawn.items()}
        return {"distance": float(measure(problem.generate(values, np.random.default_rng(), 0))[0])}

    peer = pyabc.ABCSMC(
        simulate,
        pyabc.Distribution(**priors, p=pyabc.RV("beta", 2, 2)),
        lambda simulated, _: simulated["distance"],
        population_size=PARTICLES,
        eps=pyabc.MedianEpsilon(),
        sampler=pyabc.MulticoreEvalParallelSampler(thread_count()),
    )
    with tempfile.TemporaryDirectory() as folder:
        peer.new(f"sqlite:///{folder}/abc.db", {"distance": 0.0})
        theirs, history = timed(lambda: peer.run(minimum_epsilon=TOLERANCE))
        (drawn, weights) = history.get_distribution()
        reached = history.get_all_populations()["epsilon"].iloc[-1]
        count = history.total_nr_simulations
    print(f"pyABC: {theirs:.1f} s, {count:,} simulations to {reached:.2f}; p = {drawn['p'] @ weights:.3f}")
    stop = abc.StoppingRule(10_000_000, reached, acceptance=0)
    ours, sample = timed(lambda: abc.fit(problem, Driver(1, PARTICLES, 1), stop))
    print(
        f"Ours: {ours:.1f} s, {sample.stats['solves'][0]:,} simulations; p = {sample.values['p'].mean():.3f}"
    )
    print(f"Ours reaches that tolerance {theirs / ours:.0f} times sooner")


if __name__ == "__main__":
    main()
