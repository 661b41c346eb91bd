"""Where tempering starts: at the prior, or at an approximation about the posterior's modes.

The path from the prior is the surest, and a short one for a few years and few unknowns. But a model
that runs freely compounds its errors from year to year, which over a long series bends that path so
sharply that moves hardly mix. A long or large problem therefore starts from a Student t about each
mode that Gauss-Newton finds. That initial distribution only shows where to look: its density is known,
so the posterior and the evidence stay exact.
"""

from dataclasses import replace
from typing import NamedTuple

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers import tempering
from vivax_bayes.inference.samplers.preconditioning.construction import build_transport_map
from vivax_bayes.inference.samplers.preconditioning.gauss_newton import ModeFinder, PosteriorMode
from vivax_bayes.inference.samplers.preconditioning.initial import ModeApproximation, ModeMixture
from vivax_bayes.inference.samplers.tempering import LogDensity, Run, Target
from vivax_bayes.specification.priors import ANY_YEAR
from vivax_bayes.specification.problem import Measure, Problem

_MAX_YEARS_FROM_PRIOR = 6  # years with counts; over more, the path from the prior bends too sharply
_MAX_UNKNOWNS_FROM_PRIOR = 18  # columns; with more, the search for modes costs less than it saves


class ModeSearch(NamedTuple):
    """The `initial` distribution about a posterior's modes (None for the prior), and the `solves` taken."""

    initial: ModeMixture | None
    solves: int


def search_modes(problem: Problem, rng: np.random.Generator, always_precondition: bool = False) -> ModeSearch:
    """Find a posterior's modes and approximate it about each, unless the problem is short and small.

    With `always_precondition`, even such a problem's modes are sought.
    """
    if not needs_preconditioning(problem, always_precondition):
        return ModeSearch(None, 0)
    finder = ModeFinder(problem, rng)
    modes = finder.find_modes()
    if not modes:
        return ModeSearch(None, 0)
    components = [_approximate(finder, mode) for mode in modes]
    return ModeSearch(ModeMixture(components, np.array([mode.log_evidence for mode in modes])), finder.solves)


class TemperingPath:
    """The two ends of a fit's tempering: the distribution that its runs start from, and their `target`."""

    def __init__(self, problem: Problem, measure: Measure, particles: int, search: ModeSearch) -> None:
        """Join the initial distribution to the posterior.

        Parameters
        ----------
        problem, measure
            The log-likelihood is that `measure` of the problem's counts, plus its studies'.
        particles
            The size of each run.
        search
            What `search_modes` found for the problem.
        """
        self.target = posterior_target(problem, measure, None)
        self._space = problem.space
        self._particles = particles
        self._initial = search.initial
        self._search_solves = search.solves
        if self._initial is None:
            return
        single = self.approximation
        self.target = replace(
            self.target,
            log_initial=self._initial.log_density,
            transport_map=self._initial.components[0].transport_map,
            jumps=self._initial if single is None else None,
            reference=None if single is None else single.student,
        )

    @property
    def approximation(self) -> ModeApproximation | None:
        """The initial distribution, if it is about a single mode."""
        if self._initial is None or len(self._initial.components) > 1:
            return None
        return self._initial.components[0]

    def begin(self, index: int, rng: np.random.Generator) -> Run:
        """Start run number `index` from the initial distribution. Run 0 counts the search's solves too."""
        if self._initial is None:
            position = self._space.position(self._space.draw(self._particles, rng))
        else:
            position = self._initial.draw(self._particles, rng)
        run = tempering.begin(self.target, position)
        if index == 0:
            return replace(run, solves=run.solves + self._search_solves)
        return run


def needs_preconditioning(problem: Problem, requested: bool = False) -> bool:
    """Say whether SMC should be preconditioned: if that is `requested`, or the problem is long or large.

    A model with an unknown change year never is, since its likelihood has no gradient in that year.
    """
    if any(prior.distribution == ANY_YEAR for prior in problem.model.priors.values()):
        return False
    years = np.unique(problem.cases.periods.year[problem.scored]).size
    return requested or years > _MAX_YEARS_FROM_PRIOR or problem.space.size > _MAX_UNKNOWNS_FROM_PRIOR


def approximation_near(
    problem: Problem, position: Floats, rng: np.random.Generator
) -> ModeApproximation | None:
    """Approximate the posterior about the mode uphill from the median of some positions, of shape (n, d).

    The result is None if the problem needs no preconditioning, or the search for the mode fails.
    """
    if not needs_preconditioning(problem):
        return None
    finder = ModeFinder(problem, rng)
    mode = finder.maximise(np.median(position, axis=0))
    return None if mode is None else _approximate(finder, mode)


def _approximate(finder: ModeFinder, mode: PosteriorMode) -> ModeApproximation:
    """Build the transport map about a mode, and the t that approximates the posterior in its variables."""
    return ModeApproximation.adapted(build_transport_map(finder, mode), finder.log_posterior, finder.rng)


def posterior_target(problem: Problem, measure: Measure, log_initial: LogDensity | None) -> Target:
    """Make the tempering target whose log-likelihood is a `measure` of the counts, plus any studies'.

    It is approached from the density `log_initial`, or from the prior if that is None.
    """
    space = problem.space

    def log_likelihood(position: Floats) -> Floats:
        """Return the log-likelihood, shape (n,), of positions of shape (n, d); NaN where a solve fails."""
        return problem.measure_with_studies(measure, space.values(position))

    return Target(space.log_prior, log_likelihood, space.pools, log_initial)
