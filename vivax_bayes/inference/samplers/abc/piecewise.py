"""Piecewise ABC by importance sampling, for models that have unknowns in every year.

A simulated series almost never comes near the counts in all its years at once. But if periods are
independent given the parameters, each block of the series can be matched on its own (White, Kypraios &
Preston 2015). The simulations needed then grow only in proportion to the number of blocks.

Each run draws parameter sets from an auxiliary model, simulates many series for each, weights it by their
nearness to the counts, and resamples. The model's likelihood is never evaluated.
"""

from dataclasses import replace
from math import ceil
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import log
from vivax_bayes._threads import CHUNK_SIZE, map_chunks
from vivax_bayes.inference.samplers.abc.auxiliary import AuxiliaryProblem
from vivax_bayes.inference.samplers.abc.kernel import BlockKernel
from vivax_bayes.inference.samplers.abc.sequential import StoppingRule
from vivax_bayes.inference.samplers.driver import Driver, sampling
from vivax_bayes.inference.samplers.reweighting import systematic_resample
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values, batch_size, rows

_TARGET_TOLERANCE = 0.6  # SDs of a summary; widens an interval by at most 17%, and 0.5 takes a third longer
_TOLERANCE_GROWTH = (1.5, 3.0)  # the least and greatest factor by which a tolerance that fails is raised
_MAX_ATTEMPTS = 4  # tolerances tried; each needs its own proposals
_PROPOSALS_PER_PARTICLE = 1.5  # makes up for some of the effective draws that the weights cost
_MAX_LOG_WEIGHT_VARIANCE = 1.4  # leaves about exp(-1.4), or a quarter, of the proposals effective
_PILOT_SIZE = 200  # proposals on which that variance is measured, to about 10%
_MAX_PILOT_SHARE = 0.25  # of the proposals, so that a pilot cannot use up a small budget
_FIRST_REPLICATES = 32  # series for each proposal; enough for a few years
_MIN_REPLICATE_GROWTH = 1.2  # factor from one pilot to the next, so that few are needed


class _Pilot(NamedTuple):
    """The series to simulate for each proposal, the log weights' variance then, and the series spent."""

    replicates: int
    variance: float
    simulations: int


def fit(problem: Problem, driver: Driver, stop: StoppingRule) -> Sample:
    """Sample a problem's approximate posterior by piecewise ABC.

    The tolerance is 0.6 SDs, or the stopping rule's if that is greater. It is raised if the budget cannot
    make the weights even enough, as happens when the model fits the counts badly.
    """
    from vivax_bayes.inference.samplers import smc  # and so PyMC, which takes seconds

    stop.check_budget(driver)
    proposing = replace(driver, particles=ceil(_PROPOSALS_PER_PARTICLE * driver.particles))
    rng = stream(driver.seed, Purpose.SAMPLING, driver.runs, 0, *driver.job)  # no run has this number
    tolerance = max(stop.tolerance, _TARGET_TOLERANCE)
    solves = np.zeros(driver.runs, int)
    simulations = 0
    for attempt in range(1, _MAX_ATTEMPTS + 1):
        auxiliary = AuxiliaryProblem(problem, BlockKernel(problem, tolerance))
        proposals = smc.fit(auxiliary, proposing)
        solves += proposals.stats["solves"].astype(int)
        with sampling(None):
            pilot = _choose_replicates(auxiliary, proposals.values, stop.budget - simulations, rng)
        simulations += pilot.simulations
        if pilot.variance <= _MAX_LOG_WEIGHT_VARIANCE or attempt == _MAX_ATTEMPTS:
            break
        log.info("Too few simulated counts come within tolerance %.2g, so ABC tries a wider one.", tolerance)
        tolerance *= np.clip(np.sqrt(pilot.variance / _MAX_LOG_WEIGHT_VARIANCE), *_TOLERANCE_GROWTH)
        proposing = replace(proposing, checkpoint=None)  # it holds the first tolerance's proposals

    chosen = []
    effective_shares = []
    with sampling(driver.label) as report:
        for run in range(driver.runs):
            report(run / driver.runs, f"simulating counts, tolerance {tolerance:.2g}")
            members = np.arange(run * proposing.particles, (run + 1) * proposing.particles)
            log_weights = _log_weights(auxiliary, rows(proposals.values, members), pilot.replicates, rng)
            weights = np.exp(log_weights - log_weights.max())
            chosen.append(members[systematic_resample(weights, rng, driver.particles)])
            effective_shares.append(weights.mean() ** 2 / (weights**2).mean())
    simulations += pilot.replicates * batch_size(proposals.values)
    stats = {
        "tolerance": np.full(driver.runs, tolerance),
        "acceptance": np.array(effective_shares),
        "stages": proposals.stats["stages"] + 1,
        "solves": solves + proposing.particles,
        "failed_solves": proposals.stats["failed_solves"],
    }
    reason = _reason(tolerance, attempt == 1, simulations, stop.budget)
    return Sample(rows(proposals.values, np.concatenate(chosen)), stats, reason)


def _reason(tolerance: float, is_target: bool, simulations: int, budget: int) -> str:
    """Say in words what tolerance was reached and with how many simulations, and why if not the target."""
    reached = f"Stopped at tolerance {tolerance:.3g}"
    if is_target:
        return f"{reached}, the target, after simulating {simulations:,} series of counts."
    return (
        f"{reached}: the target would pass the budget of {budget:,} simulations. Raise the budget, or "
        "check that the model fits the counts."
    )


def _choose_replicates(
    auxiliary: AuxiliaryProblem, proposals: Values, budget: int, rng: np.random.Generator
) -> _Pilot:
    """Find how many series each of the `proposals` needs for even weights, by trials on a few of them.

    The trials, and that many series for every proposal, together keep within the `budget`.
    """
    n = batch_size(proposals)
    pilot_size = min(_PILOT_SIZE, ceil(_MAX_PILOT_SHARE * n))
    pilot = rows(proposals, np.linspace(0, n - 1, pilot_size).astype(int))
    replicates = min(_FIRST_REPLICATES, budget // (n + pilot_size))
    simulations = 0
    while True:
        variance = float(_log_weights(auxiliary, pilot, replicates, rng).var())
        simulations += replicates * pilot_size
        affordable = (budget - simulations) // (n + pilot_size)
        if variance <= _MAX_LOG_WEIGHT_VARIANCE or affordable <= replicates:
            return _Pilot(replicates, variance, simulations)
        growth = max(variance / _MAX_LOG_WEIGHT_VARIANCE, _MIN_REPLICATE_GROWTH)
        replicates = min(ceil(growth * replicates), affordable)


def _log_weights(
    auxiliary: AuxiliaryProblem, proposals: Values, replicates: int, rng: np.random.Generator
) -> Floats:
    """Simulate `replicates` series for each of n proposals, and return their log importance weights, (n,).

    A weight is the kernel's, divided by the auxiliary model's guess at it. The priors and studies cancel.
    """
    problem = auxiliary.original
    streams = rng.spawn(batch_size(proposals) // CHUNK_SIZE + 1)

    def log_weights_of_piece(members: slice) -> Floats:
        """Return the log weights for one slice of the proposals, with that slice's own stream."""
        piece_rng = streams[members.start // CHUNK_SIZE]
        values = rows(proposals, members)
        expected = problem.expected(values)
        noise = problem.noise_values(values)
        mean, variance = (moment[:, problem.scored] for moment in problem.as_reported(expected, noise))
        variance_ratios = auxiliary.kernel.moments(mean, variance)[1]
        log_kernels = np.empty(len(expected))
        for index, variance_ratio in enumerate(variance_ratios):
            copies = np.full(replicates, index)
            complete = problem.model.family.draw(expected[copies], rows(noise, copies), piece_rng)
            counts = problem.incomplete.thinned(complete, piece_rng)[:, problem.scored]
            log_kernels[index] = auxiliary.kernel.log_weight(counts, variance_ratio)
        return log_kernels - auxiliary.log_guess(mean, variance)

    return map_chunks(log_weights_of_piece, batch_size(proposals))
