"""The densities that tempered SMC passes through, and the state of a run on its way.

A run goes from the density ``exp(base)`` to ``exp(base + tilt)`` as the power `beta` of the tilt
rises from 0 to 1. From the prior, these are the log prior and the log-likelihood. From any other initial
distribution, such as an older posterior, they are its log density and the log ratio of the unnormalised
posterior to it. `stage` takes a run one step of that way.
"""

from collections.abc import Callable
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.inference.samplers import moves
from vivax_bayes.inference.samplers.preconditioning.transport import TransportMap
from vivax_bayes.inference.samplers.student import StudentT

# From positions of shape (n, d) to their log densities, of shape (n,).
LogDensity = Callable[[Floats], Floats]


class TemperedDensities(NamedTuple):
    """The `base` and `tilt` of some positions, (n,) each, and how many were solved and how many failed."""

    base: Floats
    tilt: Floats
    solves: int
    failed_solves: int


@dataclass(frozen=True)
class Target:
    """The posterior that tempering ends at, where it starts from, and what helps its moves.

    Attributes
    ----------
    log_prior, log_likelihood
        Functions of positions of shape (n, d). The likelihood gives NaN where its solve fails.
    pools
        The centre and spread of each column's pool, for non-centred moves.
    log_initial
        The log density of the distribution that the particles start from, if that is not the prior.
    transport_map
        If given, moves are made in its standard variables.
    jumps
        A distribution that covers several modes, for moves between them.
    inherited_share
        For particles from an older posterior, the share of them that was distinct there; otherwise 0.
    reference
        A t that is near the posterior in the transport map's standard variables. Unless the particles are
        inherited, it is their initial distribution.
    """

    log_prior: LogDensity
    log_likelihood: LogDensity
    pools: moves.Pools | None = None
    log_initial: LogDensity | None = None
    transport_map: TransportMap | None = None
    jumps: moves.ProposalDistribution | None = None
    inherited_share: float = 0.0
    reference: StudentT | None = None

    def evaluate(
        self, position: Floats, beta: float, known_initial: Floats | None = None
    ) -> TemperedDensities:
        """Return the two terms of the tempered log density, ``base + beta × tilt``, at positions (n, d).

        Positions outside the prior are not solved. They and failed solves have a tilt of -inf. At
        `beta` = 1 the initial density cancels, so it is not computed. Nor is it if the caller has its
        logarithm at the positions already, and gives that as `known_initial`, of shape (n,).
        """
        base = self.log_prior(position)
        tilt = np.full(len(position), -np.inf)
        possible = np.isfinite(base)
        if not possible.any():
            return TemperedDensities(base, tilt, 0, 0)
        tilt[possible] = self.log_likelihood(position[possible])
        failed = int(np.isnan(tilt).sum())
        if self.log_initial is not None and beta < 1:
            if known_initial is None:
                log_initial = self.log_initial(position[possible])
            else:
                log_initial = known_initial[possible]
            with np.errstate(invalid="ignore"):
                tilt[possible] = base[possible] + tilt[possible] - log_initial
            base[possible] = log_initial
        return TemperedDensities(
            base, np.where(np.isfinite(tilt), tilt, -np.inf), int(possible.sum()), failed
        )


@dataclass(frozen=True, eq=False)
class Run:
    """All that one run of SMC carries from stage to stage. The fields' names are a checkpoint's keys.

    Attributes
    ----------
    position
        The equally weighted particles. Shape (n, d).
    base, tilt
        Each one's tempered log density is ``base + beta × tilt``. Shape (n,).
    solves, failed_solves
        How many parameter sets have been run through the simulator, and how many of those failed.
    log_evidence
        The estimated log normalising constant of the tempered density.
    beta
        The inverse temperature, from 0 at the start to 1 at the posterior.
    strides
        The tuned step size of each kind of proposal. Shape (2,).
    stages, mixings
        How many stages it has had, and how many of them came after `beta` reached 1.
    """

    position: Floats
    base: Floats
    tilt: Floats
    solves: int
    failed_solves: int
    log_evidence: float = 0.0
    beta: float = 0.0
    strides: Floats = field(default_factory=moves.initial_step_sizes)
    stages: int = 0
    mixings: int = 0


def begin(target: Target, position: Floats, log_evidence: float = 0.0) -> Run:
    """Start a run at `beta` = 0, from draws of the target's initial distribution, of shape (n, d).

    `log_evidence` is that distribution's log normalising constant, as for an older posterior. Raises
    `InputError` if the likelihood is zero at every draw.
    """
    run = Run(position, *target.evaluate(position, 0.0), log_evidence)
    if not np.isfinite(run.tilt).any():
        raise InputError(
            "No starting particle can produce these counts. If the model has no background rate, "
            "give it one; otherwise widen its priors."
        )
    return run
