"""The reproduction number of the delay model, were one year's conditions to last.

It is the dominant eigenvalue of the operator that takes one generation's infections, by day of the year,
to the next's (Bacaër & Guernaoui 2006), and so the factor by which transmission would have to be divided
for growth to be 1. The operator is cut to a few yearly harmonics. In those, the time from infection to
being bitten is a product of known transforms, and the mosquitoes' part is one matrix for all the draws.
"""

import numpy as np
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats
from vivax_bayes.transmission.delay import chance, kernel

Complex = NDArray[np.complex128]
YEAR = 365
_HARMONICS = 14
_ANGLES = 2 * np.pi * np.arange(_HARMONICS + 1) / YEAR
_TOLERANCE, _MOST_GENERATIONS = 1e-4, 200


def infectious_days(constant: Floats, typical: Floats, death: float) -> Complex:
    """The transform of the days, since infection, that a person is infectious. Shape (n, harmonics + 1).

    `constant` and `typical` are the kernel's rows, the second for one year. `death` is a yearly rate.
    """
    p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant[..., None]
    gamma, q, tau_l = typical[[kernel.GAMMA, kernel.Q, kernel.TAU_L], :, None]
    s: Complex = death / 365.25 + 1j * _ANGLES

    def latency(mean: Floats, sd: Floats, waits: int) -> Complex:
        each = chance.mean_wait(sd, waits)
        delayed: Complex = np.exp(-s * (mean - waits * each))
        return delayed / (1 - each * np.expm1(-s)) ** waits

    branches = (1 + np.cosh(s * long_sd * np.sqrt(2 * symmetry))) / 2
    long = branches * latency(tau_l, long_sd * np.sqrt(1 - symmetry), kernel.LONG_WAITS)
    relapse = q * gamma / (gamma + s) * rho / (rho + s) * np.exp(-s * tau_r)
    return (p * latency(tau_s, short_sd, kernel.SHORT_WAITS) + (1 - p) * long) / (gamma + s) / (1 - relapse)


def reproduction(daily: Floats, infectious: Complex, force: Floats) -> Floats:
    """The eigenvalue for each draw, by power iteration. Shape (n,).

    `daily` is the kernel's table for three like years, and `force` is beta_hv × beta_vh in each spell.
    """
    onward, found = _through_mosquitoes(daily), np.zeros(len(force))
    left, infections = np.arange(len(force)), np.zeros_like(infectious)
    infections[:, 0] = 1
    for _ in range(_MOST_GENERATIONS):
        spells = ((infections * infectious).view(float) @ onward).reshape(left.size, kernel.SPELLS, -1)
        infections = np.einsum("ns,nsh->nh", force, spells).view(complex)
        total = infections[:, 0].real
        going = (np.abs(total - found[left]) > _TOLERANCE * total) & (total > 0)
        found[left] = total
        if not going.any():
            break
        infections = infections[going] / total[going, None]
        left, infectious, force = left[going], infectious[going], force[going]
    return np.maximum(found, 0)


def _through_mosquitoes(daily: Floats) -> Floats:
    """From the harmonics of infectious people to those of each spell's infections, as pairs of reals."""
    middle = slice(YEAR, 2 * YEAR)
    bites, lags = (each[:YEAR] for each in chance.later_bites(daily[YEAR:]))
    day, contacts = np.arange(YEAR), daily[middle, kernel.BITING] * daily[middle, kernel.ADULTS] * bites
    cells = YEAR * day[:, None] + (day[:, None] + lags) % YEAR
    later = np.bincount(cells.ravel(), minlength=YEAR**2).reshape(YEAR, YEAR) / lags.shape[1]
    waves = np.exp(-1j * day[:, None] * _ANGLES).view(float)
    by_day = (waves * np.repeat(np.where(_ANGLES, 2, 1), 2)).T * contacts / YEAR @ later
    return np.hstack([by_day * (daily[middle, kernel.SPELL] == k) @ waves for k in range(kernel.SPELLS)])
