"""The way from the prior to the posterior: one leg of tempering, or several for a long series.

A model that runs freely compounds its errors from year to year. Over a long series that bends the
path from the prior so sharply that moves hardly mix. So a small pilot fits the earliest years, then
twice as many, up to all of them. Each later leg starts afresh from a Student t fitted to the one
before, and the last, of full size, is the fit. The pilot only shows where to look: its evidence,
which adding years would bias for a model that fits badly, is never used.
"""

from dataclasses import replace

import numpy as np

from vivax_bayes.inference.samplers import tempering
from vivax_bayes.inference.samplers.moves import Student
from vivax_bayes.inference.samplers.tempering import Density, Run, Target
from vivax_bayes.specification.problem import Measure, Problem

_MOST_YEARS_UNPILOTED = 6
_MOST_YEARS_AT_FIRST = 4
_PILOT_PARTICLES, _PILOT_PARTICLES_A_PARAMETER = 250, 20


class Route:
    """The legs of a fit whose log-likelihood is ``problem.measure(measure, values)``."""

    def __init__(self, problem: Problem, measure: Measure, particles: int) -> None:
        pilots = _pilots(problem)
        if _pilot_size(problem) >= particles:
            pilots = pilots[:-1]  # over the whole series, the pilot would be the fit itself
        self._legs = [*pilots, problem]
        self._measure, self._particles = measure, particles

    def begin(self, _: int, rng: np.random.Generator) -> Run:
        """A run at the start of the first leg."""
        space = self._legs[0].space
        position = space.position(space.draw(self._size(0), rng))
        return replace(tempering.begin(self._target(0, None), position), legs=len(self._legs))

    def target(self, run: Run) -> Target:
        """The target of the leg that a run is on."""
        return self._target(run.leg, Student(run.origin[0], run.origin[1:]) if run.leg else None)

    def onward(self, run: Run, rng: np.random.Generator) -> Run:
        """A run that has finished its leg, at the start of the next."""
        leg, known = run.leg + 1, self._legs[run.leg].space.values(run.position)
        space = self._legs[leg].space
        origin = Student.around(space.position(space.adapt(known, rng)))
        fresh = tempering.begin(self._target(leg, origin), origin.draw(self._size(leg), rng))
        return replace(
            fresh,
            leg=leg,
            legs=run.legs,
            origin=np.vstack([origin.centre, origin.root]),
            solves=run.solves + fresh.solves,
            failed_solves=run.failed_solves + fresh.failed_solves,
        )

    def _target(self, leg: int, origin: Student | None) -> Target:
        return target_of(self._legs[leg], self._measure, origin.log_density if origin else None)

    def _size(self, leg: int) -> int:
        is_last = leg == len(self._legs) - 1
        return self._particles if is_last else min(self._particles, _pilot_size(self._legs[leg]))


def target_of(problem: Problem, measure: Measure, log_origin: Density | None) -> Target:
    """A problem's posterior under some `measure`, approached from `log_origin` or else from the prior."""
    space = problem.space
    return Target(
        space.log_prior, lambda at: problem.measure(measure, space.values(at)), space.pools, log_origin
    )


def _pilot_size(problem: Problem) -> int:
    return max(_PILOT_PARTICLES, _PILOT_PARTICLES_A_PARAMETER * problem.space.size)


def _pilots(problem: Problem) -> list[Problem]:
    """The problem up to ever later years, and then whole; or none, if it needs no pilot."""
    year = problem.cases.periods.year
    counted, pilots = np.unique(year[problem.scored]), [problem]
    if problem.simulator.feeds_on_counts or counted.size <= _MOST_YEARS_UNPILOTED:
        return []
    while counted.size > _MOST_YEARS_AT_FIRST:
        counted = counted[: (counted.size + 1) // 2]
        pilots.insert(0, problem.until(int((year <= counted[-1]).sum())))
    return pilots
