"""The secant method, to find for each draw the factor on transmission that brings cases to a level."""

from collections.abc import Callable

import numpy as np

from vivax_bayes._arrays import Bools, Floats, Ints

TINY = 1e-200  # cases; keeps logarithms and ratios finite where there are none
_TOLERANCE = 0.005  # of transmission; callers then scale the cases to their exact target
_MAX_STEPS = 30  # each costs a solve; a draw that needs more is taken to have no solution
_LONGEST_STEP = 0.5  # in log transmission; stops a poor slope from throwing a draw far off


def log_level(cases: Floats, years: Bools) -> Floats:
    """Return each draw's mean log cases over some years, which is nearly linear in log transmission.

    Parameters
    ----------
    cases
        Yearly cases, shape (draws, years).
    years
        Which years to average, shape (years,).

    Returns
    -------
    Floats
        Shape (draws,).
    """
    return np.log(cases[:, years] + TINY).mean(axis=1)


def match_level(
    solve: Callable[[Floats, Ints], Floats], years: Bools, target: Floats, guess: Floats, slope: Floats
) -> tuple[Floats, Floats]:
    """Find, by the secant method, the factor on each draw's transmission that gives a level of cases.

    Parameters
    ----------
    solve
        ``solve(factors, index)`` gives the yearly cases of the draws at `index`, shape (len(index), years),
        with their transmission multiplied by `factors`.
    years
        Which years the level is taken over, shape (years,).
    target
        The wanted mean of log cases over those years, shape (draws,).
    guess, slope
        The factors to start from, and a first estimate of the level's slope in the log factor. Each has shape
        (draws,).

    Returns
    -------
    factors
        Shape (draws,).
    cases
        The yearly cases at those factors, shape (draws, years). They are NaN for a draw that did not
        converge.
    """
    unmatched = np.arange(len(target))
    log_factors = np.log(guess)
    slope = slope.copy()
    cases = solve(guess, unmatched)
    residual = target - log_level(cases, years)
    for _ in range(_MAX_STEPS):
        unmatched = unmatched[np.abs(residual[unmatched]) > _TOLERANCE * slope[unmatched]]
        if not unmatched.size:
            return np.exp(log_factors), cases
        step = np.clip(residual[unmatched] / slope[unmatched], -_LONGEST_STEP, _LONGEST_STEP)
        log_factors[unmatched] += step
        cases[unmatched] = solve(np.exp(log_factors[unmatched]), unmatched)
        new_residual = target[unmatched] - log_level(cases[unmatched], years)
        secant = (residual[unmatched] - new_residual) / step
        slope[unmatched] = np.where(secant > 0, secant, slope[unmatched])
        residual[unmatched] = new_residual
    cases[unmatched] = np.nan
    return np.exp(log_factors), cases
