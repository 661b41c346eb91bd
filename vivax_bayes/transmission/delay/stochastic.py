"""The stochastic form of the delay model: whole cases, from the same inputs as `kernel` solves.

Each case has its own latency, infectious period and chance of relapse, and infects a Poisson number of
people given that period. Mosquitoes are a mean force, not individuals. Nobody competes for people to
infect, so the mean is the solver's for as long as a small share of people is infected.

Up to the first day the deterministic solution stands. Those whom it leaves infected, ill or not yet ill,
are drawn as Poisson numbers. This module prepares the inputs, and `branching` follows the cases.
"""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point
from vivax_bayes._threads import map_chunks
from vivax_bayes.transmission.delay import branching, kernel, tables
from vivax_bayes.transmission.delay.tables import SPELLS
from vivax_bayes.transmission.simulator import DAYS_A_YEAR, Chains, Goal

# The most cases followed at once, up to the goal's year and after it. Beyond that each stands for several,
# which saves time and adds noise. Later years decide nothing about the goal, so they can bear more noise.
MOST_FOLLOWED = (4000, 400)
_MOSQUITO_DAYS = 256  # days for which an infected mosquito is followed: as many as a lag of one byte holds
_NEGLIGIBLE_SURVIVAL = 1e-9  # share of mosquitoes still alive at which to stop following them sooner
_TAIL = 8  # standard deviations, or means of an exponential, beyond which nobody is left


@dataclass(frozen=True, eq=False)
class BranchingModel:
    """The delay model's forcing, from which random futures of whole cases are simulated.

    Attributes
    ----------
    daily
        The table from `tables.daily_table`. Shape (days, 10).
    year
        Each day's year, counted from `year_zero`. Shape (days,).
    year_zero
        The calendar year of the first day.
    survival
        The factor by which a day of births and deaths shrinks a per-person amount.
    death
        The human death rate, per year.
    """

    daily: Floats
    year: Ints
    year_zero: int
    survival: float
    death: float

    def simulate(self, constant: Floats, yearly: Floats, goal: Goal, rng: np.random.Generator) -> Chains:
        """Simulate one random future for each of n parameter sets.

        Parameters
        ----------
        constant, yearly
            The parameters, as for `kernel.solve`. Shapes (7, n) and (years, 9, n).
        goal
            The year that is to have no case, and the years in which chance and any cut begin.
        rng
            Gives each future its random key.

        Returns
        -------
        Chains
            Each future's yearly cases, and the least cuts in transmission that would meet the goal.
        """
        first_year = goal.first_year - self.year_zero
        goal_year = goal.year - self.year_zero
        cut_from = goal.cut_from - self.year_zero
        calendar = self._calendar(first_year)
        n_years = len(yearly) - first_year
        max_cases = np.where(np.arange(len(yearly)) <= goal_year, *MOST_FOLLOWED)
        keys = rng.integers(2**64, size=(constant.shape[1],), dtype=np.uint64)

        def simulate_piece(members: slice) -> Floats:
            """Simulate the futures in a slice of the batch, and return shape (members, 2, years + 1).

            The two rows hold each year's cases, local and from outside. The last column holds the least
            cut, of local transmission and of both. A future that fails is all NaN.
            """
            results = np.zeros((members.stop - members.start, 2, n_years + 1))
            waiting = np.empty(branching.BUFFER_SIZE, branching.CASE)
            later = np.empty(branching.BUFFER_SIZE, branching.CASE)
            histories = self._natural_histories(
                constant[:, members], yearly[..., members], keys[members], calendar.first_day
            )
            for history, result in zip(histories, results, strict=True):
                if history is None or not branching.count_cases(
                    calendar, history, max_cases, waiting, later, result
                ):
                    result[:] = np.nan
                    continue
                if not goal.needs_cuts:
                    continue
                result[:, -1] = branching.least_cut(calendar, history, goal_year, cut_from, False, waiting)
                if history.arrivals[SPELLS * cut_from :].any():
                    result[1, -1] = branching.least_cut(calendar, history, goal_year, cut_from, True, waiting)
            return results

        results = map_chunks(simulate_piece, keys.size)
        return Chains(
            cases=results[..., :-1].sum(axis=1),
            outside=results[:, 1, :-1],
            cut=results[:, 0, -1],
            joint_cut=results[:, 1, -1],
        )

    def _calendar(self, first_year: int) -> branching.Calendar:
        """Build the daily tables that all futures share, for chance to begin in the year of this index."""
        daily = self.daily
        spell = SPELLS * self.year + self.daily[:, tables.SPELL].astype(np.int64)
        first_day = int(np.searchsorted(self.year, first_year))
        # The last year's count can run a few days into January, which then belong to its last spell.
        spell = np.maximum.accumulate(spell)
        bites, lags = infectious_bites(daily)
        return branching.Calendar(
            year=self.year.astype(np.int64),
            spell=spell,
            spell_starts=np.searchsorted(spell, np.arange(SPELLS * (self.year[-1] + 1) + 1)),
            contacts=_cumulative(daily[:, tables.BITING] * daily[:, tables.ADULTS] * bites),
            lags=lags,
            season=_cumulative(daily[:, tables.SEASON] * daily[:, tables.PEOPLE]),
            first_day=first_day,
            death=self.death / DAYS_A_YEAR,
        )

    def _natural_histories(
        self, constant: Floats, yearly: Floats, keys: NDArray[np.uint64], first_day: int
    ) -> Iterator[branching.NaturalHistory | None]:
        """Yield each parameter set as the branching process takes it, or None where its solve fails.

        Parameters
        ----------
        constant, yearly
            The parameters, as for `kernel.solve`. Shapes (7, n) and (years, 9, n).
        keys
            Each future's random key. Shape (n,).
        first_day
            The day on which chance takes over from the deterministic solution.
        """
        p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant
        by_year = np.ascontiguousarray(yearly.transpose(1, 2, 0))
        tau_l = by_year[tables.TAU_L]
        wander = by_year[tables.WANDER :].transpose(1, 2, 0)
        beta_hv = (by_year[tables.BETA_HV, ..., None] * wander).reshape(len(keys), -1)
        arrivals = (by_year[tables.INTRODUCED, ..., None] * wander).reshape(len(keys), -1)
        # The greatest of each spell and those in the year after it.
        padded_beta_hv = np.pad(beta_hv, ((0, 0), (0, SPELLS)), mode="edge")
        max_beta_hv = np.ascontiguousarray(
            sliding_window_view(padded_beta_hv, SPELLS + 1, axis=1).max(axis=2)
        )
        max_relapse_chance = by_year[tables.Q].max(axis=1)
        short_mean, short_wait_cdf = _wait_distribution(short_sd, tables.SHORT_WAITS)
        long_mean, long_wait_cdf = _wait_distribution(long_sd * np.sqrt(1 - symmetry), tables.LONG_WAITS)

        # An earlier onset can still lead to a relapse or a bite, and an earlier infection to a later onset.
        days_before = max(np.nanmax(tau_r + _TAIL / rho), _MOSQUITO_DAYS)
        longest_long = np.nanmax(tau_l.max(axis=1) + _TAIL * long_sd)
        longest_short = np.nanmax(tau_s + _TAIL * short_sd)
        days_after = max(longest_long, longest_short) + 2
        start = max(first_day - int(days_before), 0)
        stop = min(first_day + int(days_after), self.year.size)
        initial_onsets = self._initial_onsets(constant, yearly, np.arange(start, stop + 1), first_day)
        is_solved = np.isfinite(initial_onsets[..., -1].sum(axis=1) + by_year.sum(axis=(0, 2)))

        for member, key in enumerate(keys):
            if not is_solved[member]:
                yield None
                continue
            yield branching.NaturalHistory(
                key=key,
                initial_onsets=initial_onsets[member],
                initial_onsets_start=start,
                beta_hv=beta_hv[member],
                max_beta_hv=max_beta_hv[member],
                arrivals=arrivals[member],
                beta_vh=by_year[tables.BETA_VH, member],
                infectious_period=1 / by_year[tables.GAMMA, member],
                relapse_chance=by_year[tables.Q, member],
                long_delay=tau_l[member] - long_mean[member],
                max_relapse_chance=max_relapse_chance[member],
                long_wait_cdf=long_wait_cdf[member],
                short_wait_cdf=short_wait_cdf[member],
                short_delay=tau_s[member] - short_mean[member],
                short_share=p[member],
                branch_days=long_sd[member] * np.sqrt(2 * symmetry[member]),
                drug_days=1 / rho[member],
                relapse_delay=tau_r[member],
            )

    def _initial_onsets(self, constant: Floats, yearly: Floats, edges: Ints, first_day: int) -> Floats:
        """Return the cumulative expected onsets that infections before `first_day` lead to.

        Relapses from that day on are left out, since the branching process draws them.

        Parameters
        ----------
        constant, yearly
            The parameters, as for `kernel.solve`. Shapes (7, n) and (years, 9, n).
        edges
            The consecutive day numbers at which the totals are wanted.
        first_day
            The New Year's Day on which chance takes over from the deterministic solution.

        Returns
        -------
        Floats
            Shape (n, 2, edges), starting from zero: those infected locally, and from outside.
        """

        def daily_onsets(by_year: Floats) -> Floats:
            """Solve with these yearly parameters, and return each day's onsets. Shape (n, edges - 1).

            Relapses count only before `first_day`.
            """
            parts = kernel.solve(
                self.daily, self.year, edges, constant, by_year, self.survival, tables.BY_PATHWAY
            )
            is_before = edges[:-1] < first_day
            return parts[:, 0] + parts[:, 1] + parts[:, 2] * is_before

        stopped = yearly.copy()
        stopped[self.year[first_day] :, [tables.BETA_HV, tables.INTRODUCED]] = 0
        everyone = daily_onsets(stopped)
        # With no local transmission and no seeded year, only infection from outside is left.
        stopped[:, tables.BETA_HV] = 0
        stopped[0, tables.INTRODUCED] = 0
        if stopped[:, tables.INTRODUCED].any():
            outside = np.minimum(daily_onsets(stopped), everyone)
        else:
            outside = np.zeros_like(everyone)
        return _cumulative(np.stack([everyone - outside, outside], axis=1))


def _cumulative(amounts: Floats) -> Floats:
    """Return the cumulative sums along the last axis, with a zero first, so that axis grows by one."""
    totals = np.zeros((*amounts.shape[:-1], amounts.shape[-1] + 1))
    np.cumsum(amounts, axis=-1, out=totals[..., 1:])
    return totals


def infectious_bites(daily: Floats) -> tuple[Floats, NDArray[np.uint8]]:
    """Return how many infectious bites a mosquito infected on each day goes on to give, and when.

    Parameters
    ----------
    daily
        The table from `tables.daily_table`. Shape (days, 10).

    Returns
    -------
    total
        The expected number of infectious bites. Shape (days,).
    lags
        Evenly spaced quantiles of the days from infection to those bites. Shape (days, QUANTILES).
    """
    total = np.zeros(len(daily))
    lags = np.zeros((len(daily), branching.QUANTILES), np.uint8)
    _follow_mosquitoes(daily, total, lags, np.empty(_MOSQUITO_DAYS))
    return total, lags


@entry_point("the count of a mosquito's infectious bites")
def _follow_mosquitoes(daily: Floats, total: Floats, lags: NDArray[np.uint8], bites_so_far: Floats) -> None:
    """Fill in the `total` and `lags` of `infectious_bites`. `bites_so_far` is work space, a number a day."""
    for day in range(len(daily)):
        feeding_day = daily[day]
        alive = feeding_day[tables.ALIVE_MEAN]
        latent = feeding_day[tables.LATENT_MEAN]
        lag = 1
        bites_so_far[0] = feeding_day[tables.BITING] * feeding_day[tables.NEW_INFECTIOUS_MEAN]
        while lag < min(_MOSQUITO_DAYS, len(daily) - day) and alive > _NEGLIGIBLE_SURVIVAL:
            biting_day = daily[day + lag]
            infectious = alive * biting_day[tables.ALIVE_MEAN] - latent * biting_day[tables.LATENT_MEAN]
            bites_so_far[lag] = bites_so_far[lag - 1] + biting_day[tables.BITING] * max(infectious, 0.0)
            alive = alive * biting_day[tables.ALIVE_END]
            latent = latent * biting_day[tables.LATENT_END]
            lag = lag + 1
        total[day] = bites_so_far[lag - 1]
        lag = 0
        for quantile in range(branching.QUANTILES):
            while bites_so_far[lag] < total[day] * (quantile + 0.5) / branching.QUANTILES:
                lag += 1
            lags[day, quantile] = lag


def mean_wait(sd: Floats, waits: int) -> Floats:
    """Return the mean, in days, of each of `waits` geometric waits whose sum has an SD of `sd` days."""
    return (np.sqrt(1 + 4 * sd**2 / waits) - 1) / 2


def _wait_distribution(sd: Floats, waits: int) -> tuple[Floats, Floats]:
    """Return the mean and distribution function of a sum of geometric waits, which is negative binomial.

    Parameters
    ----------
    sd
        The SD of the sum, in days. Shape (n,).
    waits
        The number of waits.

    Returns
    -------
    mean
        The mean of the sum, in days. Shape (n,).
    cdf
        The chance that the sum is under 0, 1, 2, ... days. Shape (n, days).
    """
    wait = mean_wait(sd, waits)
    day = np.arange(1, int(np.nanmax(waits * wait + _TAIL * sd)) + 2)
    ratios = (wait / (1 + wait))[:, None] * (day + waits - 1) / day
    chances = np.cumprod(np.column_stack([(1 + wait) ** -waits, ratios]), axis=1)
    return waits * wait, _cumulative(chances.astype(float, copy=False))
