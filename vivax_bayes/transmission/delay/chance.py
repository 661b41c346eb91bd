"""The delay model as whole cases, made from the same rows and daily table as `kernel` solves.

Each case has its own latency, infectious period and chance of relapse, and infects a Poisson number of
people given that period. Mosquitoes are a mean force, not individuals. Nobody competes for people to
infect, so the mean is the solver's for as long as a small share of people is infected.

Up to the first day the solver's course stands. Those whom it leaves infected, ill or not yet ill, are
drawn as Poisson numbers.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numba import njit
from numpy.typing import NDArray
from scipy.ndimage import maximum_filter1d

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._threads import in_pieces
from vivax_bayes.transmission.delay import branching, kernel
from vivax_bayes.transmission.delay.kernel import SPELLS
from vivax_bayes.transmission.simulator import Chains, Goal

# Cases followed at once, up to the goal's year and after it. Beyond that each stands for several.
MOST_FOLLOWED = 4000, 400
_MOSQUITO_DAYS = 256
_TAIL = 8  # standard deviations, or means of an exponential, beyond which nobody is left


@dataclass(frozen=True, eq=False)
class World:
    """The kernel's `daily` table, each day's `year` since `year_zero`, and people's yearly `death` rate."""

    daily: Floats
    year: Ints
    year_zero: int
    survival: float
    death: float

    def follow(self, constant: Floats, yearly: Floats, goal: Goal, rng: np.random.Generator) -> Chains:
        """One future for each column of the kernel's rows."""
        first, target, cut_from = (y - self.year_zero for y in (goal.first_year, goal.year, goal.cut_from))
        days, span = self._calendar(first), len(yearly) - first
        most = np.where(np.arange(len(yearly)) <= target, *MOST_FOLLOWED)
        keys = rng.integers(2**64, size=(constant.shape[1],), dtype=np.uint64)

        def piece(members: slice) -> Floats:
            found = np.zeros((members.stop - members.start, 2, span + 1))
            waiting, later = np.empty((2, branching.ROOM), branching.CASE)
            lives = self._lives(constant[:, members], yearly[..., members], keys[members], days.first_day)
            for life, own in zip(lives, found, strict=True):
                if life is None or not branching.count(days, life, most, waiting, later, own):
                    own[:] = np.nan
                    continue
                own[:, -1] = branching.least_cut(days, life, target, cut_from, False, waiting)
                if life.arrivals[SPELLS * cut_from :].any():
                    own[1, -1] = branching.least_cut(days, life, target, cut_from, True, waiting)
            return found

        found = in_pieces(piece, keys.size)
        return Chains(found[..., :-1].sum(axis=1), found[:, 1, :-1], found[:, 0, -1], found[:, 1, -1])

    def _calendar(self, first: int) -> branching.Calendar:
        daily, spell = self.daily, SPELLS * self.year + self.daily[:, kernel.SPELL].astype(np.int64)
        first_day = int(np.searchsorted(self.year, first))
        # The last year's count can run a few days into January, which then belong to its last spell.
        spell = np.maximum.accumulate(spell)
        reach, lags = later_bites(daily)
        return branching.Calendar(
            year=self.year.astype(np.int64),
            spell=spell,
            spell_starts=np.searchsorted(spell, np.arange(SPELLS * (self.year[-1] + 1) + 1)),
            contacts=_running(daily[:, kernel.BITING] * daily[:, kernel.ADULTS] * reach),
            lags=lags,
            season=_running(daily[:, kernel.SEASON] * daily[:, kernel.PEOPLE]),
            first_day=first_day,
            death=self.death / 365.25,
        )

    def _lives(
        self, constant: Floats, yearly: Floats, keys: NDArray[np.uint64], first_day: int
    ) -> Iterator[branching.Life | None]:
        """Each column's natural history, or None where the solver fails."""
        p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant
        by_year = np.ascontiguousarray(yearly.transpose(1, 2, 0))
        beta_hv, beta_vh, gamma, q, tau_l, introduced = by_year[: kernel.WANDER]
        wander = by_year[kernel.WANDER :].transpose(1, 2, 0)
        force, arrivals = ((x[..., None] * wander).reshape(len(keys), -1) for x in (beta_hv, introduced))
        strongest = maximum_filter1d(force, SPELLS + 1, axis=1, mode="nearest", origin=-2)
        short_mean, short_waits = _waits(short_sd, kernel.SHORT_WAITS)
        long_mean, long_waits = _waits(long_sd * np.sqrt(1 - symmetry), kernel.LONG_WAITS)
        before = max(np.nanmax(tau_r + _TAIL / rho), _MOSQUITO_DAYS)
        after = max(np.nanmax(tau_l.max(axis=1) + _TAIL * long_sd), np.nanmax(tau_s + _TAIL * short_sd)) + 2
        edges = np.arange(max(first_day - int(before), 0), min(first_day + int(after), self.year.size) + 1)
        ill = self._already_infected(constant, yearly, edges, first_day)
        sound = np.isfinite(ill[..., -1].sum(axis=1) + by_year.sum(axis=(0, 2)))
        for at, key in enumerate(keys):
            yield (
                branching.Life(
                    key=key,
                    ill=ill[at],
                    ill_from=int(edges[0]),
                    force=force[at],
                    strongest=strongest[at],
                    arrivals=arrivals[at],
                    contagion=beta_vh[at],
                    period=1 / gamma[at],
                    relapse=q[at],
                    long_delay=tau_l[at] - long_mean[at],
                    long_waits=long_waits[at],
                    short_waits=short_waits[at],
                    short_delay=tau_s[at] - short_mean[at],
                    short_share=p[at],
                    branching=long_sd[at] * np.sqrt(2 * symmetry[at]),
                    drug_days=1 / rho[at],
                    relapse_delay=tau_r[at],
                )
                if sound[at]
                else None
            )

    def _already_infected(self, constant: Floats, yearly: Floats, edges: Ints, first_day: int) -> Floats:
        """Running totals of the onsets that infections before `first_day` lead to. Shape (n, 2, edges).

        The rows are local and from outside. Relapses from that day on are left to chance.
        """

        def onsets(rows: Floats) -> Floats:
            parts = kernel.solve(self.daily, self.year, edges, constant, rows, self.survival, 3)
            return parts[:, 0] + parts[:, 1] + parts[:, 2] * (edges[:-1] < first_day)

        stopped = yearly.copy()
        stopped[self.year[first_day] :, [kernel.BETA_HV, kernel.INTRODUCED]] = 0
        everyone = onsets(stopped)
        stopped[:, kernel.BETA_HV] = stopped[0, kernel.INTRODUCED] = 0
        some = stopped[:, kernel.INTRODUCED].any()
        outside = np.minimum(onsets(stopped), everyone) if some else np.zeros_like(everyone)
        return _running(np.stack([everyone - outside, outside], axis=1))


def _running(amounts: Floats) -> Floats:
    """Totals along the last axis, from zero."""
    totals = np.zeros((*amounts.shape[:-1], amounts.shape[-1] + 1))
    np.cumsum(amounts, axis=-1, out=totals[..., 1:])
    return totals


@njit(cache=True, nogil=True)
def later_bites(daily: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """The infectious bites of a mosquito infected on each day, and evenly spaced quantiles of their lag."""
    total, lags = np.zeros(len(daily)), np.zeros((len(daily), branching.QUANTILES), np.uint8)
    running = np.empty(_MOSQUITO_DAYS)
    for day, fed in enumerate(daily):
        alive, exposed, lag = fed[kernel.Z_MEAN], fed[kernel.E_MEAN], 1
        running[0] = fed[kernel.BITING] * fed[kernel.I_FED]
        while lag < min(_MOSQUITO_DAYS, len(daily) - day) and alive > 1e-9:
            now = daily[day + lag]
            infectious = alive * now[kernel.Z_MEAN] - exposed * now[kernel.E_MEAN]
            running[lag] = running[lag - 1] + now[kernel.BITING] * max(infectious, 0.0)
            alive, exposed, lag = alive * now[kernel.Z_END], exposed * now[kernel.E_END], lag + 1
        total[day], lag = running[lag - 1], 0
        for step in range(branching.QUANTILES):
            while running[lag] < total[day] * (step + 0.5) / branching.QUANTILES:
                lag += 1
            lags[day, step] = lag
    return total, lags


def mean_wait(sd: Floats, waits: int) -> Floats:
    """The mean of each of the kernel's geometric `waits`, whose sum has a given `sd`."""
    return (np.sqrt(1 + 4 * sd**2 / waits) - 1) / 2


def _waits(sd: Floats, waits: int) -> tuple[Floats, Floats]:
    """The mean of the kernel's geometric `waits` with a total `sd`, and the chance of under each day."""
    each = mean_wait(sd, waits)
    day = np.arange(1, int(np.nanmax(waits * each + _TAIL * sd)) + 2)
    steps = (each / (1 + each))[:, None] * (day + waits - 1) / day
    chances = np.cumprod(np.column_stack([(1 + each) ** -waits, steps]), axis=1)
    return waits * each, _running(chances.astype(float, copy=False))
