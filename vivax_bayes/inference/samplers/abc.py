"""Approximate Bayesian computation by SMC (Del Moral, Doucet & Jasra 2012).

Each generation lowers the tolerance to the median distance, keeps the particles inside it, and
refills the population by Metropolis moves that must simulate a series inside it too. All runs share
each tolerance, so they target one distribution and R-hat means what it should.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._threads import PIECE, in_pieces
from vivax_bayes.inference.samplers import moves
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Driver, sampling
from vivax_bayes.inference.samplers.summaries import SeasonalDistance
from vivax_bayes.specification.priors import Space
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, batch_size, rows

Distance = Callable[[Values, np.random.Generator], Floats]
# Accepted moves for each particle in a generation, and in the last round, which only mixes.
_ON_THE_WAY, _AT_THE_END = 1.5, 5.0
_MOST_SWEEPS = 500


@dataclass(frozen=True, eq=False)
class Generation:
    """All that one run carries from generation to generation."""

    position: Floats
    distance: Floats
    solves: int
    failed_solves: int
    tolerance: float = np.inf
    acceptance: float = 1.0
    strides: Floats = field(default_factory=moves.first_strides)
    stages: int = 0
    last_solves: int = 0


@dataclass(frozen=True)
class Stop:
    """When to stop: at a budget of simulations, at a tolerance, or when moves are rarely accepted."""

    budget: int
    tolerance: float = 0.0
    acceptance: float = 0.02

    def reason(self, runs: Sequence[Generation]) -> str | None:
        """Why these runs should stop, if they should."""
        reached = f"Stopped at tolerance {runs[0].tolerance:.3g}"
        acceptance = np.mean([run.acceptance for run in runs])
        if runs[0].tolerance <= self.tolerance:
            return f"{reached}, the target."
        if acceptance < self.acceptance:
            return f"{reached}: only {acceptance:.1%} of moves were accepted."
        if sum(run.solves + max(5 * run.last_solves, len(run.position)) for run in runs) > self.budget:
            return f"{reached}: another generation would pass the budget of {self.budget:,} simulations."
        if _next_tolerance(runs) >= runs[0].tolerance:
            return f"{reached}: most particles are at exactly that distance."
        return None


def fit(problem: Problem, driver: Driver, stop: Stop) -> Sample:
    """ABC on the seasonal summaries of a problem's counts."""
    measure, start = SeasonalDistance(problem), problem.simulator.first_scored

    def distance(values: Values, rng: np.random.Generator) -> Floats:
        streams = rng.spawn(batch_size(values) // PIECE + 1)

        def piece(members: slice) -> Floats:
            with np.errstate(all="ignore"):
                counts = problem.generate(rows(values, members), streams[members.start // PIECE], start)
                return measure(counts[:, problem.scored[start:]])

        return in_pieces(piece, batch_size(values))

    return sample(problem.space, distance, driver, stop)


def sample(space: Space, distance: Distance, driver: Driver, stop: Stop) -> Sample:
    """ABC for any prior and any simulated distance, which is NaN where a solve fails."""
    if stop.budget < (least := 10 * driver.particles * driver.runs):
        raise InputError(
            f"A budget of {stop.budget:,} is too small. Use at least {least:,}, or fewer particles."
        )

    def begin(_: int, rng: np.random.Generator) -> Generation:
        values = space.draw(driver.particles, rng)
        found = distance(values, rng)
        return Generation(
            space.position(values), np.nan_to_num(found, nan=np.inf), len(found), int(np.isnan(found).sum())
        )

    def advance(index: int, rng: np.random.Generator) -> Generation:
        return _generation(runs[index], space, distance, tolerance, effort, stop.budget // driver.runs, rng)

    with sampling(driver.label) as report:
        runs = driver.start(Generation, begin)
        while not (reason := stop.reason(runs)):
            tolerance, effort = max(_next_tolerance(runs), stop.tolerance), _ON_THE_WAY
            runs = driver.step(runs[0].stages + 1, advance)
            report(sum(run.solves for run in runs) / stop.budget, f"tolerance {tolerance:.3g}")
        tolerance, effort = runs[0].tolerance, _AT_THE_END
        runs = replace(driver, checkpoint=None).step(runs[0].stages + 1, advance)
        report(1, f"tolerance {tolerance:.3g}")
    values = space.values(np.vstack([run.position for run in runs]))
    return Sample.of(values, runs, ("tolerance", "acceptance", "stages", "solves", "failed_solves"), reason)


def _next_tolerance(runs: Sequence[Generation]) -> float:
    """The pooled median; below the last tolerance despite ties, if every run then keeps a tenth."""
    distances, last = np.array([run.distance for run in runs]), runs[0].tolerance
    lower = min(np.quantile(distances, 0.5, method="lower"), distances[distances < last].max(initial=0))
    return float(max(lower, np.quantile(distances, 0.1, axis=1, method="lower").max()))


def _generation(
    run: Generation,
    space: Space,
    distance: Distance,
    tolerance: float,
    effort: float,
    allowance: int,
    rng: np.random.Generator,
) -> Generation:
    n, inside = len(run.position), np.flatnonzero(run.distance <= tolerance)
    copies = inside[((rng.random() + np.arange(n)) * inside.size / n).astype(int)]
    position, found = run.position[copies], run.distance[copies]
    propose, prior = moves.Proposer(position, space.pools, run.strides), space.log_prior(position)
    solves, failed, accepted, sweeps = run.solves, run.failed_solves, 0, 0
    while accepted < effort * n and sweeps < _MOST_SWEEPS and solves + n <= allowance:
        candidate, correction = propose(position, rng)
        candidate_prior = space.log_prior(candidate)
        tried = np.flatnonzero(-rng.standard_exponential(n) < candidate_prior - prior + correction)
        simulated = distance(space.values(candidate[tried]), rng) if tried.size else np.empty(0)
        near = simulated <= tolerance
        moved = tried[near]
        position[moved], prior[moved] = candidate[moved], candidate_prior[moved]
        found[moved] = simulated[near]
        solves, failed = solves + tried.size, failed + int(np.isnan(simulated).sum())
        accepted, sweeps = accepted + moved.size, sweeps + 1
        propose.tune(tried.size / n, aim=0.5)
    acceptance = accepted / (n * sweeps) if sweeps else run.acceptance
    stages, spent = run.stages + 1, solves - run.solves
    return Generation(position, found, solves, failed, tolerance, acceptance, propose.strides, stages, spent)
