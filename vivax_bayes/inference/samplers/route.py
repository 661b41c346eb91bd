"""Where tempering starts: at the prior, or at a Gauss-Newton fit.

The path from the prior is the surest, and a short one for a few years and few unknowns. But a model
that runs freely compounds its errors from year to year, which over a long series bends that path so
sharply that moves hardly mix. A long or large problem therefore starts from a Student t about each
mode that Gauss-Newton finds. That origin only shows where to look: its density is known, so the
posterior and the evidence stay exact.
"""

from dataclasses import replace

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.samplers import tempering
from vivax_bayes.inference.samplers.guiding.guide import Guide
from vivax_bayes.inference.samplers.guiding.laplace import Climber
from vivax_bayes.inference.samplers.guiding.origin import Mode, Origin
from vivax_bayes.inference.samplers.guiding.ridges import guide_at
from vivax_bayes.inference.samplers.tempering import Density, Run, Target
from vivax_bayes.specification.priors import ANY_YEAR
from vivax_bayes.specification.problem import Measure, Problem

_MOST_YEARS_UNGUIDED, _MOST_UNKNOWNS_UNGUIDED = 6, 18


class Route:
    """The start and `target` of a fit whose log-likelihood is ``problem.measure(measure, values)``."""

    def __init__(
        self,
        problem: Problem,
        measure: Measure,
        particles: int,
        rng: np.random.Generator,
        guided: bool = False,
    ) -> None:
        self._space, self._particles, self._origin, self._solves = problem.space, particles, None, 0
        self.target = target_of(problem, measure, None)
        if needs_guide(problem, guided):
            climber = Climber(problem, rng)
            peaks = climber.peaks()
            if peaks:
                modes = [
                    Mode(guide_at(climber, peak), self._space.size, climber.height, rng) for peak in peaks
                ]
                self._origin = Origin(modes, np.array([peak.log_evidence for peak in peaks]))
                self._solves = climber.solves
                self.target = replace(
                    self.target,
                    log_origin=self._origin.log_density,
                    guide=modes[0].guide,
                    modes=self._origin if len(modes) > 1 else None,
                )

    def begin(self, index: int, rng: np.random.Generator) -> Run:
        """A run at its start. The first is charged with the search for the modes."""
        if self._origin is None:
            position = self._space.position(self._space.draw(self._particles, rng))
        else:
            position = self._origin.draw(self._particles, rng)
        run = tempering.begin(self.target, position)
        return run if index else replace(run, solves=run.solves + self._solves)


def needs_guide(problem: Problem, asked: bool = False) -> bool:
    """Whether a problem is long or large, or a guide is `asked` for. A change year has no slope to climb."""
    if any(prior.distribution == ANY_YEAR for prior in problem.model.priors.values()):
        return False
    years = np.unique(problem.cases.periods.year[problem.scored]).size
    return asked or years > _MOST_YEARS_UNGUIDED or problem.space.size > _MOST_UNKNOWNS_UNGUIDED


def guide_near(problem: Problem, position: Floats, rng: np.random.Generator) -> Guide | None:
    """For a problem that needs one, the guide at the mode nearest to some positions."""
    if not needs_guide(problem):
        return None
    climber = Climber(problem, rng)
    peak = climber.climb(np.median(position, axis=0))
    return None if peak is None else guide_at(climber, peak)


def target_of(problem: Problem, measure: Measure, log_origin: Density | None) -> Target:
    """A problem's posterior under some `measure`, approached from `log_origin` or else from the prior."""
    space = problem.space
    return Target(
        space.log_prior, lambda at: problem.measure(measure, space.values(at)), space.pools, log_origin
    )
