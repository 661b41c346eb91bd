"""Finding, draw by draw, the change in transmission that brings cases to a given level."""

from collections.abc import Callable

import numpy as np

from vivax_bayes._arrays import Bools, Floats, Ints

TINY = 1e-200
_TOLERANCE = 0.005  # of transmission; callers then scale the cases to their exact target
_MOST_STEPS = 30
_LONGEST_STEP = 0.5


def level(cases: Floats, years: Bools) -> Floats:
    """The mean logarithm of some years' cases, which is nearly linear in that of transmission."""
    return np.log(cases[:, years] + TINY).mean(axis=1)


def match(
    solve: Callable[[Floats, Ints], Floats], years: Bools, target: Floats, guess: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """The factors on transmission at which the `level` of `years` is `target`, and the cases then.

    ``solve(factors, index)`` gives the yearly cases of the draws at `index`. The secant method starts
    from `guess`, and from the `slope` of the level in the factor's logarithm. Where it finds nothing,
    the cases are NaN.
    """
    left, shift, slope = np.arange(len(target)), np.log(guess), slope.copy()
    cases = solve(guess, left)
    miss = target - level(cases, years)
    for _ in range(_MOST_STEPS):
        left = left[np.abs(miss[left]) > _TOLERANCE * slope[left]]
        if not left.size:
            return np.exp(shift), cases
        step = np.clip(miss[left] / slope[left], -_LONGEST_STEP, _LONGEST_STEP)
        shift[left] += step
        cases[left] = solve(np.exp(shift[left]), left)
        now = target[left] - level(cases[left], years)
        secant = (miss[left] - now) / step
        slope[left] = np.where(secant > 0, secant, slope[left])
        miss[left] = now
    cases[left] = np.nan
    return np.exp(shift), cases
