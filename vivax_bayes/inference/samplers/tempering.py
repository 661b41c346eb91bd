"""One stage of adaptive tempered SMC: PyMC's kernel, moving the whole population in each call.

A run goes from the density ``exp(base)`` to ``exp(base + tilt)`` as the power `beta` of the tilt
rises from 0 to 1. From the prior, these are the prior and the likelihood. From any other origin, such
as an older posterior, they are its density and the ratio of the unnormalised posterior to it.
"""

from collections.abc import Callable
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference._pymc import SMC_KERNEL
from vivax_bayes.inference.samplers import moves
from vivax_bayes.inference.samplers.guiding.guide import Guide

Density = Callable[[Floats], Floats]

_MOST_MOVES, _MOST_MEMORY = 60, 0.75


class Effort(NamedTuple):
    """The share of the effective sample that a stage keeps, and the memory that its moves may leave."""

    kept: float
    memory_on_the_way: float
    memory_at_the_end: float


# A guided run starts near its target, so its particles have less to forget.
_UNGUIDED, _GUIDED = Effort(0.75, 0.3, 0.1), Effort(0.5, 0.6, 0.35)
# Carried particles are nearer still: the counts have changed few of their directions.
_CARRIED = Effort(0.5, 0.6, 0.6)


@dataclass(frozen=True)
class Target:
    """Log densities over positions of shape (n, d). A likelihood gives NaN where its solve fails.

    Moves are made under the `guide` if there is one, and jump between `modes` if there are several.
    For particles from an older posterior, `carried` is the share of them that was distinct there.
    """

    log_prior: Density
    log_likelihood: Density
    pools: moves.Pools | None = None
    log_origin: Density | None = None
    guide: Guide | None = None
    modes: moves.Mixture | None = None
    carried: float = 0.0

    def evaluate(self, position: Floats, beta: float) -> tuple[Floats, Floats, int, int]:
        """Base, tilt, and how many parameter sets were solved and how many failed."""
        base, tilt = self.log_prior(position), np.full(len(position), -np.inf)
        possible = np.isfinite(base)
        if not possible.any():
            return base, tilt, 0, 0
        tilt[possible] = self.log_likelihood(position[possible])
        failed = int(np.isnan(tilt).sum())
        if self.log_origin is not None and beta < 1:
            origin = self.log_origin(position[possible])
            with np.errstate(invalid="ignore"):
                base[possible], tilt[possible] = origin, base[possible] + tilt[possible] - origin
        return base, np.where(np.isfinite(tilt), tilt, -np.inf), int(possible.sum()), failed


@dataclass(frozen=True, eq=False)
class Run:
    """All that one run carries from stage to stage."""

    position: Floats
    base: Floats
    tilt: Floats
    solves: int
    failed_solves: int
    log_evidence: float = 0.0
    beta: float = 0.0
    strides: Floats = field(default_factory=moves.first_strides)
    stages: int = 0
    mixings: int = 0  # stages after `beta` reached 1


def begin(target: Target, position: Floats, log_evidence: float = 0.0) -> Run:
    """Start a run from draws of the base density, whose own log evidence is carried on."""
    run = Run(position, *target.evaluate(position, 0.0), log_evidence)
    if not np.isfinite(run.tilt).any():
        raise InputError(
            "No starting particle can produce these counts. If the model has no background rate, "
            "give it one; otherwise widen its priors."
        )
    return run


def advance(run: Run, target: Target, rng: np.random.Generator) -> Run:
    """Raise `beta` as far as the effective sample allows, resample, and move."""
    kernel = BatchedKernel(run, target, rng)
    with np.errstate(invalid="ignore"):
        kernel.update_beta_and_weights()
        return replace(run, **kernel.step())


class BatchedKernel(SMC_KERNEL):
    """PyMC chooses the temperatures, weights, resamples and sums the evidence; this class moves.

    The parent's constructor is skipped: it only compiles the one-particle densities that the
    batched `Target` replaces.
    """

    def __init__(self, run: Run, target: Target, rng: np.random.Generator) -> None:
        self.target, self.rng = target, rng
        self.draws = len(run.position)
        self.effort = _UNGUIDED if target.guide is None else _CARRIED if target.carried else _GUIDED
        self.threshold = self.effort.kept * np.isfinite(run.tilt).mean()
        self.tempered_posterior, self.prior_logp, self.likelihood_logp = run.position, run.base, run.tilt
        self.beta, self.iteration, self.log_marginal_likelihood = run.beta, run.stages, run.log_evidence
        self.strides, self.solves, self.failed_solves = run.strides, run.solves, run.failed_solves

    def tune(self) -> None:
        target = self.target
        self.propose = moves.Proposer(
            self.tempered_posterior, target.pools, self.strides, target.guide, target.modes
        )

    def mutate(self) -> None:
        """Move until the particles have forgotten where resampling left them, but for sampling noise."""
        start = self._landmarks()
        allowed = self.effort.memory_on_the_way if self.beta < 1 else self.effort.memory_at_the_end
        if self.target.carried and self.target.guide and self.beta == 1:
            # Mend only as much as the new counts have cost: little, after an ordinary week.
            left = self.target.carried / (self.draws * self.weights @ self.weights)
            allowed = max(allowed, _MOST_MEMORY * left**2)
        forgotten = allowed + 2 / np.sqrt(self.draws)
        for _ in range(_MOST_MOVES):
            self._move()
            if moves.memory(start, self._landmarks()) < forgotten:
                break

    def sample_stats(self) -> dict[str, Any]:
        return {
            "position": self.tempered_posterior,
            "base": self.prior_logp,
            "tilt": self.likelihood_logp,
            "solves": self.solves,
            "failed_solves": self.failed_solves,
            "log_evidence": float(self.log_marginal_likelihood),
            "beta": float(self.beta),
            "strides": self.propose.strides,
            "stages": self.iteration,
        }

    def sample_settings(self) -> dict[str, Any]:
        return {"_n_draws": self.draws, "threshold": self.threshold}

    def _landmarks(self) -> Floats:
        return np.column_stack([self.tempered_posterior, self.prior_logp + self.beta * self.likelihood_logp])

    def _move(self) -> None:
        position, correction = self.propose(self.tempered_posterior, self.rng)
        base, tilt, solves, failed = self.target.evaluate(position, self.beta)
        self.solves, self.failed_solves = self.solves + solves, self.failed_solves + failed
        gain = base - self.prior_logp + self.beta * (tilt - self.likelihood_logp) + correction
        moved = -self.rng.standard_exponential(self.draws) < gain
        self.tempered_posterior[moved] = position[moved]
        self.prior_logp[moved], self.likelihood_logp[moved] = base[moved], tilt[moved]
        self.propose.tune(moved.mean(), aim=0.3)
