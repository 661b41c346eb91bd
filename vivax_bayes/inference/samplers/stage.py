"""One stage of adaptive tempered SMC (Del Moral, Doucet & Jasra 2006), on PyMC's kernel.

Each Metropolis step moves the whole population, so that its solves are batched. Importing this module loads
PyMC, which takes seconds.
"""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.inference._pymc import SMC_KERNEL
from vivax_bayes.inference.samplers import moves
from vivax_bayes.inference.samplers.tempering import Run, Target, TemperedDensities

_MAX_MOVES = 60  # Metropolis steps in a stage; bounds the time that a badly mixing stage can take
_MAX_UPDATE_CORRELATION = 0.75  # what an update may leave, if it has cost the sample nothing
_NECK_SHARE = 0.25  # of the particles, those with a pool's least spread: the neck of its funnel
_NECK_MOVES = 6  # each is about as long as the neck, so a few mix it


class StageEffort(NamedTuple):
    """How carefully a run is tempered.

    Attributes
    ----------
    ess_share
        The share of the effective sample that each rise in `beta` keeps.
    correlation, final_correlation
        How correlated with their resampled positions the moves may leave the particles: in a stage on the
        way, and in the one that reaches the posterior.
    """

    ess_share: float
    correlation: float
    final_correlation: float


_FROM_PRIOR = StageEffort(ess_share=0.75, correlation=0.3, final_correlation=0.1)
# A preconditioned run starts near its target, so its particles have less to forget.
_PRECONDITIONED = StageEffort(ess_share=0.5, correlation=0.4, final_correlation=0.35)
# An update's particles are nearer still: the counts have changed few of their directions.
_PRECONDITIONED_UPDATE = StageEffort(ess_share=0.5, correlation=0.5, final_correlation=0.6)


def advance(run: Run, target: Target, rng: np.random.Generator) -> Run:
    """Take a run through a stage: raise `beta` as far as the effective sample allows, resample, and move."""
    kernel = BatchedKernel(run, target, rng)
    with np.errstate(invalid="ignore"):
        kernel.update_beta_and_weights()
        return replace(run, **kernel.step())


def _effort_for(target: Target) -> StageEffort:
    """Choose how carefully to temper, by whether a target is preconditioned and whether it is an update."""
    if target.transport_map is None:
        return _FROM_PRIOR
    if target.inherited_share:
        return _PRECONDITIONED_UPDATE
    return _PRECONDITIONED


class BatchedKernel(SMC_KERNEL):
    """PyMC chooses the temperatures, weights, resamples and sums the evidence; this class moves."""

    def __init__(self, run: Run, target: Target, rng: np.random.Generator) -> None:
        """Load a run's state into the attributes that PyMC's SMC kernel reads.

        The parent's constructor is skipped: it only compiles the one-particle densities that the
        batched `Target` replaces.
        """
        self.target = target
        self.rng = rng
        self.effort = _effort_for(target)
        self.draws = len(run.position)
        self.threshold = self.effort.ess_share * np.isfinite(run.tilt).mean()
        self.tempered_posterior = run.position
        self.prior_logp = run.base
        self.likelihood_logp = run.tilt
        self.beta = run.beta
        self.iteration = run.stages
        self.log_marginal_likelihood = run.log_evidence
        self.step_sizes = run.strides
        self.solves = run.solves
        self.failed_solves = run.failed_solves

    def tune(self) -> None:
        """Fit this stage's proposals to the resampled particles. PyMC calls this before `mutate`."""
        target = self.target
        self.proposer = moves.Proposer(
            self.tempered_posterior,
            target.pools,
            self.step_sizes,
            target.transport_map,
            target.jumps,
            target.reference,
        )

    def mutate(self) -> None:
        """Make Metropolis steps until the particles are little correlated with where resampling left them.

        Every column must be, except on the way to a preconditioned posterior. That way is short, and the
        last stage's moves mend all of it, so there the median column is enough.
        """
        start = self._monitored()
        on_short_way = self.beta < 1 and self.target.transport_map is not None
        summarise = np.median if on_short_way else np.max
        sampling_noise = 2 / np.sqrt(self.draws)
        limit = self._allowed_correlation() + sampling_noise
        for _ in range(_MAX_MOVES):
            self._metropolis_step()
            if summarise(moves.correlations(start, self._monitored())) < limit:
                break
        if self.beta == 1 and self.effort is _PRECONDITIONED and self.target.pools:
            self._mix_necks(self.target.pools)

    def sample_stats(self) -> dict[str, Any]:
        """Return the state after a stage, by the names of `Run`'s fields. PyMC's `step` passes it on."""
        return {
            "position": self.tempered_posterior,
            "base": self.prior_logp,
            "tilt": self.likelihood_logp,
            "solves": self.solves,
            "failed_solves": self.failed_solves,
            "log_evidence": float(self.log_marginal_likelihood),
            "beta": float(self.beta),
            "strides": self.proposer.step_sizes,
            "stages": self.iteration,
        }

    def sample_settings(self) -> dict[str, Any]:
        """Return the number of particles and the effective sample's threshold, as PyMC's kernels must."""
        return {"_n_draws": self.draws, "threshold": self.threshold}

    def _allowed_correlation(self) -> float:
        """Return how correlated with their resampled positions this stage may leave the particles."""
        if self.beta < 1:
            return self.effort.correlation
        if self.target.inherited_share and self.target.transport_map:
            # Mend only as much as the new counts have cost: little, after an ordinary week.
            share_left = self.target.inherited_share / (self.draws * self.weights @ self.weights)
            return float(max(self.effort.final_correlation, _MAX_UPDATE_CORRELATION * share_left**2))
        return self.effort.final_correlation

    def _monitored(self) -> Floats:
        """Return what mixing is judged by: each particle's position and tempered log density, (n, d + 1)."""
        return np.column_stack([self.tempered_posterior, self.prior_logp + self.beta * self.likelihood_logp])

    def _metropolis_step(self) -> None:
        """Propose a move for every particle, accept or reject each in place, and tune the step size."""
        position, log_correction = self.proposer(self.tempered_posterior, self.rng)
        known_initial = None
        if self.beta < 1 and not self.target.inherited_share:
            known_initial = self.proposer.reference_log_density()
        new = self.target.evaluate(position, self.beta, known_initial)
        self.proposer.tune(self._accept(np.arange(self.draws), position, log_correction, new))

    def _mix_necks(self, pools: moves.Pools) -> None:
        """Move the particles in the neck of each pool's funnel, by rescaling the pool.

        The transport map is built where the pool is wider, so its steps seldom reach the neck's far end. A
        step out of the neck is refused, which leaves the posterior unchanged, and spares the other particles.
        """
        for column in moves.spread_columns(self.tempered_posterior[0], pools):
            spreads = self.tempered_posterior[:, column]
            mouth = np.quantile(spreads, _NECK_SHARE)
            step_sd = spreads.std()
            for _ in range(_NECK_MOVES):
                in_neck = np.flatnonzero(spreads < mouth)
                position, log_correction = moves.rescale_pool(
                    self.tempered_posterior[in_neck], column, step_sd, pools, self.rng
                )
                stays = position[:, column] < mouth
                if stays.any():
                    new = self.target.evaluate(position[stays], self.beta)
                    self._accept(in_neck[stays], position[stays], log_correction[stays], new)

    def _accept(
        self, particles: Ints, position: Floats, log_correction: Floats, new: TemperedDensities
    ) -> float:
        """Accept or reject a proposal for each of k `particles`, in place, and return the share accepted.

        The proposed `position` has shape (k, d). Its log Hastings correction and `new` densities are (k,).
        """
        self.solves += new.solves
        self.failed_solves += new.failed_solves
        log_ratio = (
            new.base
            - self.prior_logp[particles]
            + self.beta * (new.tilt - self.likelihood_logp[particles])
            + log_correction
        )
        accepted = -self.rng.standard_exponential(particles.size) < log_ratio
        moved = particles[accepted]
        self.tempered_posterior[moved] = position[accepted]
        self.prior_logp[moved] = new.base[accepted]
        self.likelihood_logp[moved] = new.tilt[accepted]
        return float(accepted.mean())
