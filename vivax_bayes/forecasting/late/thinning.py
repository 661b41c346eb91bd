"""Complete counts made late again, to replay forecasts on what would have been known."""

from dataclasses import replace

import numpy as np

from vivax_bayes.series import Cases
from vivax_bayes.specification.incomplete import Incomplete
from vivax_bayes.surveillance.late.delay import ReportingDelay, stated_delay


def as_known_on(
    cases: Cases, day: np.datetime64, rng: np.random.Generator, delay: ReportingDelay | None = None
) -> Cases:
    """The periods that ended before `day`, thinned at random as late reports are.

    Each recent period draws its own share about that of the `delay`, the shipped one by default. The
    result's `reported` holds the expected shares, not the drawn ones; clear it, and `as_of`, for counts
    with no allowance.
    """
    ended = cases.resized(int((cases.periods.ends < day).sum()))
    known = replace(ended, as_of=day, reported=(delay or stated_delay()).reported(ended.periods, day))
    return replace(known, counts=Incomplete.of(known).thinned(known.counts[None], rng)[0])
