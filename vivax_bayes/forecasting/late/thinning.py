"""Complete counts made late again, to replay forecasts on what would have been known."""

from dataclasses import replace

import numpy as np

from vivax_bayes.series import Cases
from vivax_bayes.specification.incomplete import Incomplete
from vivax_bayes.surveillance.late.delay import ReportingDelay, stated_delay


def as_known_on(
    cases: Cases, day: np.datetime64, rng: np.random.Generator, delay: ReportingDelay | None = None
) -> Cases:
    """Give complete `cases` as they might have been known on `day`, with recent ones thinned at random.

    Only the periods that ended before `day` are kept. Each recent one draws its own reported share about
    that of the `delay`, the shipped one by default. The result's `reported` holds the expected shares, not
    the drawn ones; clear it, and `as_of`, for counts with no allowance.
    """
    if delay is None:
        delay = stated_delay()
    ended = cases.resized(int((cases.periods.ends < day).sum()))
    known = replace(ended, as_of=day, reported=delay.reported(ended.periods, day))
    return replace(known, counts=Incomplete.of(known).thinned(known.counts[None], rng)[0])
