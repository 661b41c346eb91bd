"""Whether a fit has infection from outside, and how much, asked of what its simulator does."""

import numpy as np

from vivax_bayes._arrays import Floats
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, flatten_draws, problem_of, sample_of
from vivax_bayes.transmission.simulator import Change


def is_open(fit: Fit) -> bool:
    """Return whether a fit has infection from outside: whether stopping it would change the fitted cases.

    A few posterior draws are simulated with and without it. A fit that has none is called closed.
    """
    simulator = problem_of(fit).simulator
    if "outside" not in simulator.levers:
        return False
    values = evenly_spaced_draws(sample_of(fit).values, 4)
    stopped = simulator.expected(values, Change(outside=0.0))
    return not np.allclose(stopped, simulator.expected(values), rtol=1e-9, atol=0, equal_nan=True)


def outside_share(fit: Fit, draws: int) -> Floats | None:
    """Return the share of the fitted years' infections that came from outside, in each of `draws` draws.

    Returns
    -------
    Floats or None
        Shape (draws,), for the same posterior draws that `Futures` takes. It is zero for a fit with no
        infection from outside, and None for one that has some but does not report ``share_outside``.
    """
    if "share_outside" not in fit.posterior:
        return None if is_open(fit) else np.zeros(draws)
    shares = flatten_draws(fit.posterior["share_outside"])
    return evenly_spaced_draws({"share": shares.reshape(len(shares), -1).mean(axis=1)}, draws)["share"]
