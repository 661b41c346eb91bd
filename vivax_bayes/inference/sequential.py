"""One model's posterior, followed through many dates in a row, as a backtest needs it.

`update` must start from a stored fit. Here the draws of the last Metropolis moves are still at hand, so each
date is reached from those, by `KalmanImportanceSampler`. They are moved again by the same rule as in
`update`: once fewer than half of them are distinct.
"""

from dataclasses import replace

from vivax_bayes.inference import fitting
from vivax_bayes.inference.carrying import carry_or_refit
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.kalman_importance import KalmanImportanceSampler
from vivax_bayes.inference.samplers.reweighting import MIN_DISTINCT_SHARE
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.specification.problem import Problem

# The share of distinct draws below which one stage of moves is not trusted to mend them, and the sample is
# tempered from the date before. A stage of tempering leaves as few: half of a sample that is half distinct.
_MIN_SHARE_TO_MOVE = 0.25
# Solves for each draw. A transport map is costly to fit, so it is kept until an update takes more than these.
_STALE_MAP_SOLVES = 40


class SequentialPosterior:
    """A sample of a posterior, which is kept up to date as counts arrive.

    Attributes
    ----------
    sample
        Equally weighted draws, given the latest counts.
    """

    def __init__(self, problem: Problem, driver: Driver) -> None:
        """Fit the first `problem` by SMC. `driver` gives the seed, and the size and number of the runs."""
        self._problem = problem
        self._driver = driver
        self._importance: KalmanImportanceSampler | None = None
        self._is_map_stale = False
        self.sample = fitting.sample(problem, driver, "smc")
        self._start_from(self.sample)

    def update(self, new: Problem) -> None:
        """Make `sample` one of the posterior of `new`: the same model, with longer or revised counts."""
        start_problem = self._problem
        start_sample = replace(self.sample, approximation=None)
        self._problem = new
        resampled = None
        if self._importance is not None:
            resampled = self._importance.resample(new, replace(self._driver, job=(len(new.cases.periods),)))
        if resampled is not None:
            if resampled.distinct_share >= MIN_DISTINCT_SHARE:
                self.sample = resampled.sample
                return
            if resampled.distinct_share >= _MIN_SHARE_TO_MOVE:
                start_problem = new
                start_sample = resampled.sample
            approximation = None if self._is_map_stale else resampled.sample.approximation
            start_sample = replace(start_sample, approximation=approximation)
        moved = carry_or_refit(start_problem, start_sample, new, self._driver).sample
        self._is_map_stale = moved.stats["solves"].mean() > _STALE_MAP_SOLVES * self._driver.particles
        self._start_from(moved)

    def _start_from(self, sample: Sample) -> None:
        """Take a `sample` of the present posterior as the one from which later dates are reached."""
        self.sample = sample
        self._importance = None
        if sample.approximation is not None:
            self._importance = KalmanImportanceSampler(self._problem, sample, sample.approximation)
