"""The reproduction number of the delay model, were one year's conditions to last.

It is the dominant eigenvalue of the operator that takes one generation's infections, by day of the year,
to the next's (Bacaër & Guernaoui 2006), and so the factor by which transmission would have to be divided
for growth to be 1. The operator is cut to a few yearly harmonics. In those, the time from infection to
being bitten is a product of known transforms, and the mosquitoes' part is one matrix for all the draws.
"""

import numpy as np
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats
from vivax_bayes.transmission.delay import stochastic, tables
from vivax_bayes.transmission.simulator import DAYS_A_YEAR

Complex = NDArray[np.complex128]
YEAR = 365  # days in the year that is repeated
_HARMONICS = 14  # yearly harmonics kept; more resolve a sharper season, at a cost that grows as their square
_FREQUENCIES = 2 * np.pi * np.arange(_HARMONICS + 1) / YEAR  # radians a day
_TOLERANCE = 1e-4  # relative change between generations at which to stop: far below posterior uncertainty
_MAX_GENERATIONS = 200  # ends the power iteration for a draw that does not converge


def infectiousness_transform(constant: Floats, typical: Floats, death: float) -> Complex:
    """Return the Laplace transform of the chance that a person is infectious, by days since infection.

    Both latencies, relapses and death are allowed for.

    Parameters
    ----------
    constant
        The parameters named in `tables.CONSTANT`. Shape (7, n).
    typical
        The parameters named in `tables.YEARLY`, for a typical year. Shape (6, n).
    death
        The human death rate, per year.

    Returns
    -------
    Complex
        The transform at each yearly harmonic, in days. Shape (n, harmonics + 1). The first column is the
        mean number of days for which an infected person is infectious.
    """
    p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant[..., None]
    gamma, q, tau_l = typical[[tables.GAMMA, tables.Q, tables.TAU_L], :, None]
    s: Complex = death / DAYS_A_YEAR + 1j * _FREQUENCIES

    def latency_transform(mean: Floats, sd: Floats, waits: int) -> Complex:
        """Return the Laplace transform, at each of `s`, of a fixed delay and then `waits` geometric waits.

        `mean` and `sd` are those of the whole latency, in days, of shape (n, 1). The result has shape
        (n, harmonics + 1).
        """
        wait = stochastic.mean_wait(sd, waits)
        delayed: Complex = np.exp(-s * (mean - waits * wait))
        return delayed / (1 - wait * np.expm1(-s)) ** waits

    branches = (1 + np.cosh(s * long_sd * np.sqrt(2 * symmetry))) / 2
    long = branches * latency_transform(tau_l, long_sd * np.sqrt(1 - symmetry), tables.LONG_WAITS)
    relapse = q * gamma / (gamma + s) * rho / (rho + s) * np.exp(-s * tau_r)
    first_onset = p * latency_transform(tau_s, short_sd, tables.SHORT_WAITS) + (1 - p) * long
    return first_onset / (gamma + s) / (1 - relapse)


def reproduction_number(daily: Floats, infectious: Complex, force: Floats) -> Floats:
    """Return the dominant eigenvalue of each draw's next-generation operator, found by power iteration.

    Parameters
    ----------
    daily
        The kernel's daily forcing for the same year three times over. Shape (3 × 365, 10).
    infectious
        Each draw's `infectiousness_transform`. Shape (n, harmonics + 1).
    force
        beta_hv × beta_vh in each spell (part) of the year. Shape (n, spells).

    Returns
    -------
    Floats
        The reproduction number: local infections caused by one infection. Shape (n,).
    """
    operator = _mosquito_operator(daily)
    eigenvalues = np.zeros(len(force))
    active = np.arange(len(force))
    infections = np.zeros_like(infectious)
    infections[:, 0] = 1
    for _ in range(_MAX_GENERATIONS):
        by_spell = ((infections * infectious).view(float) @ operator).reshape(active.size, tables.SPELLS, -1)
        infections = np.einsum("ns,nsh->nh", force, by_spell).view(complex)
        total = infections[:, 0].real
        unconverged = (np.abs(total - eigenvalues[active]) > _TOLERANCE * total) & (total > 0)
        eigenvalues[active] = total
        if not unconverged.any():
            break
        infections = infections[unconverged] / total[unconverged, None]
        active = active[unconverged]
        infectious = infectious[unconverged]
        force = force[unconverged]
    return np.maximum(eigenvalues, 0)


def _mosquito_operator(daily: Floats) -> Floats:
    """Return the matrix from the harmonics of infectious people to those of the infections they cause.

    Parameters
    ----------
    daily
        The kernel's daily forcing for the same year three times over. Shape (3 × 365, 10).

    Returns
    -------
    Floats
        Shape (2 (harmonics + 1), spells × 2 (harmonics + 1)), for beta_hv = beta_vh = 1. A complex
        harmonic is a pair of reals, and each spell (part of the year) has a block of columns.
    """
    middle_year = daily[YEAR : 2 * YEAR]
    bites, lags = stochastic.infectious_bites(daily[YEAR:])
    day = np.arange(YEAR)
    contacts = middle_year[:, tables.BITING] * middle_year[:, tables.ADULTS] * bites[:YEAR]
    # For mosquitoes infected on each day of the year, the share of their infectious bites on each day.
    cells = YEAR * day[:, None] + (day[:, None] + lags[:YEAR]) % YEAR
    bite_days = np.bincount(cells.ravel(), minlength=YEAR**2).reshape(YEAR, YEAR) / lags.shape[1]
    waves = np.exp(-1j * day[:, None] * _FREQUENCIES).view(float)
    # Every harmonic but the constant stands for its conjugate too.
    multiplicity = np.repeat(np.where(_FREQUENCIES, 2, 1), 2)
    by_day = (waves * multiplicity).T * contacts / YEAR @ bite_days
    spell = middle_year[:, tables.SPELL]
    return np.hstack([by_day * (spell == number) @ waves for number in range(tables.SPELLS)])
