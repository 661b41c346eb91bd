"""Approximate Bayesian computation (ABC) by sequential Monte Carlo (Del Moral, Doucet & Jasra 2012).

Each generation lowers the tolerance to the median distance, keeps the particles inside it, and
refills the population by Metropolis moves that must simulate a series inside it too. All runs share
each tolerance, so they target one distribution and R-hat means what it should.
"""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._threads import CHUNK_SIZE, map_chunks
from vivax_bayes.inference.samplers import moves
from vivax_bayes.inference.samplers.abc.summaries import SeasonalDistance
from vivax_bayes.inference.samplers.driver import Driver, sampling
from vivax_bayes.inference.samplers.informed_prior import prior_given_studies
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.specification.priors import Space
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, batch_size, rows

# Simulates a series for each of n parameter sets, and gives its distance from the counts. Shape (n,).
Distance = Callable[[Values, np.random.Generator], Floats]

_MOVES_PER_GENERATION = 1.5  # accepted moves a particle; enough to part most copies
_FINAL_MOVES = 5.0  # accepted moves a particle in the last round, which only mixes
_MAX_SWEEPS = 500  # proposals a particle in a generation; bounds the time when few are accepted
_TARGET_PRIOR_ACCEPTANCE = 0.5  # share of proposals that pass the prior's test, and so are simulated
_BUDGET_RESERVE = 5  # last generations' worth of simulations, kept for a dearer next one and the last round
_MIN_BUDGET = 10  # simulations a particle; less would leave the draws near the prior
_MIN_SURVIVING_SHARE = 0.1  # of each run's particles, at a new tolerance


@dataclass(frozen=True, eq=False)
class Generation:
    """All that one run carries from generation to generation. The fields' names are a checkpoint's keys.

    Attributes
    ----------
    position, distance
        The particles, shape (n, d), and the distance of each one's simulated series, shape (n,).
    solves, failed_solves
        How many series the run has simulated, and how many of those failed.
    tolerance
        The distance that no particle exceeds.
    acceptance
        The share of this generation's proposals that was accepted.
    strides
        The tuned step size of each kind of proposal. Shape (2,).
    stages, last_solves
        How many generations the run has had, and how many series this one simulated.
    """

    position: Floats
    distance: Floats
    solves: int
    failed_solves: int
    tolerance: float = np.inf
    acceptance: float = 1.0
    strides: Floats = field(default_factory=moves.initial_step_sizes)
    stages: int = 0
    last_solves: int = 0


@dataclass(frozen=True)
class StoppingRule:
    """When ABC stops lowering its tolerance.

    Attributes
    ----------
    budget
        The most series that all runs together may simulate.
    tolerance
        A tolerance that is low enough.
    acceptance
        The share of accepted moves below which another generation is not worth its cost.
    """

    budget: int
    tolerance: float = 0.0
    acceptance: float = 0.02

    def check_budget(self, driver: Driver) -> None:
        """Raise `InputError` if the budget is too small for the driver's particles and runs."""
        least = _MIN_BUDGET * driver.particles * driver.runs
        if self.budget < least:
            raise InputError(
                f"A budget of {self.budget:,} is too small. Use at least {least:,}, or fewer particles."
            )

    def reason(self, runs: Sequence[Generation]) -> str | None:
        """Return a sentence on why these runs should stop, or None if they should go on."""
        reached = f"Stopped at tolerance {runs[0].tolerance:.3g}"
        acceptance = np.mean([run.acceptance for run in runs])
        needed = sum(run.solves + max(_BUDGET_RESERVE * run.last_solves, len(run.position)) for run in runs)
        if runs[0].tolerance <= self.tolerance:
            return f"{reached}, the target."
        if acceptance < self.acceptance:
            return f"{reached}: only {acceptance:.1%} of moves were accepted."
        if needed > self.budget:
            return f"{reached}: another generation would pass the budget of {self.budget:,} simulations."
        if _next_tolerance(runs) >= runs[0].tolerance:
            return f"{reached}: most particles are at exactly that distance."
        return None


def fit(problem: Problem, driver: Driver, stop: StoppingRule) -> Sample:
    """Sample a problem's approximate posterior by ABC-SMC, comparing seasonal summaries of its counts."""
    seasonal_distance = SeasonalDistance(problem)
    start = problem.simulator.first_scored

    def distance(values: Values, rng: np.random.Generator) -> Floats:
        """Simulate a series for each parameter set, on threads, and return its distance. Shape (n,)."""
        streams = rng.spawn(batch_size(values) // CHUNK_SIZE + 1)

        def distance_of_piece(members: slice) -> Floats:
            """Return the simulated distances for one slice of the batch, with that slice's own stream."""
            with np.errstate(all="ignore"):
                counts = problem.generate(rows(values, members), streams[members.start // CHUNK_SIZE], start)
                return seasonal_distance(counts[:, problem.scored[start:]])

        return map_chunks(distance_of_piece, batch_size(values))

    return sample(prior_given_studies(problem), distance, driver, stop)


def sample(space: Space, distance: Distance, driver: Driver, stop: StoppingRule) -> Sample:
    """Run ABC-SMC for any prior `space` and any simulated `distance`, which is NaN where a solve fails.

    Raises `InputError` if the stopping rule's budget is too small for the driver's particles and runs.
    """
    stop.check_budget(driver)

    def begin(_: int, rng: np.random.Generator) -> Generation:
        """Start a run from draws of the prior, each with the distance of one simulated series."""
        values = space.draw(driver.particles, rng)
        distances = distance(values, rng)
        failed = int(np.isnan(distances).sum())
        return Generation(
            space.position(values), np.nan_to_num(distances, nan=np.inf), len(distances), failed
        )

    def advance(index: int, rng: np.random.Generator) -> Generation:
        """Take run number `index` through a generation at the present tolerance."""
        run_budget = stop.budget // driver.runs
        return _next_generation(runs[index], space, distance, tolerance, moves_each, run_budget, rng)

    with sampling(driver.label) as report:
        runs = driver.start(Generation, begin)
        moves_each = _MOVES_PER_GENERATION
        while not (reason := stop.reason(runs)):
            tolerance = max(_next_tolerance(runs), stop.tolerance)
            runs = driver.step(runs[0].stages + 1, advance)
            report(sum(run.solves for run in runs) / stop.budget, f"tolerance {tolerance:.3g}")
        tolerance = runs[0].tolerance
        moves_each = _FINAL_MOVES
        runs = replace(driver, checkpoint=None).step(runs[0].stages + 1, advance)
        report(1, f"tolerance {tolerance:.3g}")
    values = space.values(np.vstack([run.position for run in runs]))
    stat_names = ("tolerance", "acceptance", "stages", "solves", "failed_solves")
    return Sample.from_runs(values, runs, stat_names, reason)


def _next_tolerance(runs: Sequence[Generation]) -> float:
    """Return the next generation's tolerance: the median distance over all runs.

    If ties hold the median at the last tolerance, it is the next distance below. It is never so low that
    a run would keep less than a tenth of its particles.
    """
    distances = np.array([run.distance for run in runs])
    median = np.quantile(distances, 0.5, method="lower")
    next_below = distances[distances < runs[0].tolerance].max(initial=0)
    floor = np.quantile(distances, _MIN_SURVIVING_SHARE, axis=1, method="lower").max()
    return float(max(min(median, next_below), floor))


def _next_generation(
    run: Generation,
    space: Space,
    distance: Distance,
    tolerance: float,
    moves_each: float,
    run_budget: int,
    rng: np.random.Generator,
) -> Generation:
    """Resample a run's particles that are within a tolerance, and part the copies by ABC-MCMC moves.

    Parameters
    ----------
    run
        The run's last generation.
    space, distance
        The prior, and the function that simulates series and measures their distance from the counts.
    tolerance
        The greatest distance that a particle may have.
    moves_each
        How many moves should be accepted for each particle, on average.
    run_budget
        The most series that this run may simulate, counting its earlier generations.
    rng
        This generation's random numbers.
    """
    n = len(run.position)
    survivors = np.flatnonzero(run.distance <= tolerance)
    copies = survivors[((rng.random() + np.arange(n)) * survivors.size / n).astype(int)]
    position = run.position[copies]
    distances = run.distance[copies]
    proposer = moves.Proposer(position, space.pools, run.strides)
    log_prior = space.log_prior(position)
    solves = run.solves
    failed_solves = run.failed_solves
    accepted = 0
    sweeps = 0
    while accepted < moves_each * n and sweeps < _MAX_SWEEPS and solves + n <= run_budget:
        proposed, log_correction = proposer(position, rng)
        proposed_log_prior = space.log_prior(proposed)
        # The prior's test comes first, since a proposal that fails it need not be simulated.
        log_ratio = proposed_log_prior - log_prior + log_correction
        passed = np.flatnonzero(-rng.standard_exponential(n) < log_ratio)
        simulated = distance(space.values(proposed[passed]), rng) if passed.size else np.empty(0)
        within = simulated <= tolerance
        moved = passed[within]
        position[moved] = proposed[moved]
        log_prior[moved] = proposed_log_prior[moved]
        distances[moved] = simulated[within]
        solves += passed.size
        failed_solves += int(np.isnan(simulated).sum())
        accepted += moved.size
        sweeps += 1
        proposer.tune(passed.size / n, aim=_TARGET_PRIOR_ACCEPTANCE)
    return Generation(
        position,
        distances,
        solves,
        failed_solves,
        tolerance,
        acceptance=accepted / (n * sweeps) if sweeps else run.acceptance,
        strides=proposer.step_sizes,
        stages=run.stages + 1,
        last_solves=solves - run.solves,
    )
