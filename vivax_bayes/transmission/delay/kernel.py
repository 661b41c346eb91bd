"""The compiled solver of the delay model of Kim et al. 2021.

Everything is per person, so people sum to one and the birth rate is the only mortality. A step is
one day and moves *amounts*: each compartment decays exactly under a steady inflow, and a delay is a
ring buffer of past amounts, shared between two days when it is not a whole number of days. The scheme
is of second order, conserves people and cannot go negative. A latency with a spread is a shorter fixed
delay and then some geometric waits (a shifted gamma), with the mean and variance asked for.

The long latency can change with the year. Its `diary` is therefore indexed by the day of leaving, and each
amount is given its delay as it enters, so that nobody is skipped or counted twice. A share of its
variance, ``tau_l_symmetry``, comes from three branches of the fixed delay in place of the waits, which
takes away most of the gamma's skew.

Parameter sets are solved in blocks of `LANES`, one in each lane of a SIMD vector. A block's `state` is one
flat array of *slots*, each of which holds a vector: ``load(state, _ILL)`` is the share of people who are ill
under each lane's parameters. A ring has a row of `LANES` values for each day. The layout of the inputs and
outputs is in `tables`, and `coefficients` turns the parameters into those of the daily step.
"""

import math
from typing import NamedTuple

import numpy as np
from numba import uint64

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point, subroutine
from vivax_bayes._simd import (
    KERNEL_OPTIONS,
    LANES,
    WIDTH,
    Vector,
    allocate_aligned,
    load,
    load_lagged,
    maximum,
    slot,
    store,
)
from vivax_bayes.transmission.delay import coefficients, diary, tables
from vivax_bayes.transmission.delay.coefficients import FixedDelays

# The two delays that are kept in rings, by their offsets among the `lags`, the readings and the weights.
_SHORT = slot(0)
_RELAPSE = slot(1)

# Cases so far in the period, as numbers of people.
_CASES = slot(0)
_SHORT_CASES = slot(1)
_LONG_CASES = slot(2)
_RELAPSE_CASES = slot(3)
# Yesterday's readings of the short ring and, in the next slot, the relapse ring.
_YESTERDAYS_READING = slot(4)
# Compartments, per person.
_NOT_SUSCEPTIBLE = slot(6)
_ILL = slot(7)
_TREATED = slot(8)
_LATENT_MOSQUITOES = slot(9)
_INFECTIOUS_MOSQUITOES = slot(10)
# A slot for each geometric wait.
_SHORT_STAGES = slot(11)
_LONG_STAGES = _SHORT_STAGES + slot(tables.SHORT_WAITS)
# A slot for each row of the `coefficients`: those for all years, and then this year's.
_CONSTANT = _LONG_STAGES + slot(tables.LONG_WAITS)
_SHORT_STAYING = _CONSTANT + slot(coefficients.SHORT_STAYING)
_LONG_STAYING = _CONSTANT + slot(coefficients.LONG_STAYING)
_TREATED_KEPT = _CONSTANT + slot(coefficients.TREATED_KEPT)
_TREATED_NEW = _CONSTANT + slot(coefficients.TREATED_NEW)
_WEIGHT_TODAY = _CONSTANT + slot(coefficients.ON_LAG)
_WEIGHT_YESTERDAY = _CONSTANT + slot(coefficients.DAY_AFTER)
_YEARLY = _CONSTANT + slot(coefficients.CONSTANT_ROWS)
_BETA_HV = _YEARLY + slot(coefficients.BETA_HV)
_INFECTIVITY = _YEARLY + slot(coefficients.INFECTIVITY)
_Q = _YEARLY + slot(coefficients.Q)
_INTRODUCED = _YEARLY + slot(coefficients.INTRODUCED)
_ILL_KEPT = _YEARLY + slot(coefficients.ILL_KEPT)
_ILL_NEW = _YEARLY + slot(coefficients.ILL_NEW)
_WANDER = _YEARLY + slot(coefficients.WANDER)
# The diary's present page: a slot for each day's long onsets, and one for its infections. Then work space.
_LONG_ONSETS = _YEARLY + slot(coefficients.YEARLY_ROWS)
_INFECTIONS = _LONG_ONSETS + slot(diary.PAGE)
_SCRATCH = _INFECTIONS + slot(diary.PAGE)
_STATE_SIZE = int(_SCRATCH) + diary.SCRATCH_SIZE

_compiled = subroutine(**KERNEL_OPTIONS)
_inlined = subroutine(forceinline=True, **KERNEL_OPTIONS)


class _Shortcuts(NamedTuple):
    """What a batch's parameters let the solver leave out.

    Attributes
    ----------
    has_short_waits, has_long_waits
        Whether any parameter set's short latency, or long latency, has a spread.
    equal_short_lags, equal_relapse_lags
        Whether all have the same lag, so that one row of that ring serves every lane.
    least_long_lags
        The long latency's least lag in each block, in days. Shape (years, blocks).
    """

    has_short_waits: bool
    has_long_waits: bool
    equal_short_lags: bool
    equal_relapse_lags: bool
    least_long_lags: Ints


def solve(
    daily: Floats, year: Ints, edges: Ints, constant: Floats, yearly: Floats, survival: float, outputs: int
) -> Floats:
    """Solve the delay model for a batch of n parameter sets, and return each period's cases.

    Parameters
    ----------
    daily
        The forcing from `tables.daily_table`. Shape (days, 10).
    year
        Each day's index into `yearly`. Shape (days,).
    edges
        The day numbers that bound the periods. Shape (periods + 1,).
    constant
        The parameters named in `CONSTANT`. Shape (7, n).
    yearly
        For each year, the parameters named in `YEARLY` and then each spell's factor. Shape (years, 9, n).
    survival
        The factor by which a day of births and deaths shrinks a per-person amount.
    outputs
        `TOTAL_ONLY` for all cases, `BY_PATHWAY` for the cases of each of `PATHWAYS`, or
        `WITH_COMPARTMENTS` for those and then the numbers in `COMPARTMENTS` at the period's end.

    Returns
    -------
    Floats
        Shape (n, outputs, periods). A parameter set with an impossible delay gives NaN.
    """
    n = constant.shape[1]
    if n % LANES:
        last_fills_block = np.minimum(np.arange(n + -n % LANES), n - 1)
        constant = constant.take(last_fills_block, axis=-1)
        yearly = yearly.take(last_fills_block, axis=-1)
    for_all_years, by_year, lags, long = coefficients.work_out(constant, yearly, survival)
    least_lags = lags.min(axis=1, initial=coefficients.LONGEST_DELAY).tolist()
    longest_lags = lags.max(axis=1, initial=1).tolist()
    shortcuts = _Shortcuts(
        has_short_waits=bool(for_all_years[coefficients.SHORT_STAYING].any()),
        has_long_waits=bool(for_all_years[coefficients.LONG_STAYING].any()),
        equal_short_lags=least_lags[0] == longest_lags[0],
        equal_relapse_lags=least_lags[1] == longest_lags[1],
        least_long_lags=long.lags.min(axis=1).reshape(len(yearly), -1, LANES).min(axis=2),
    )
    # Nothing happens until someone is infected, so the days before are skipped.
    idle_days = min(int((daily[:, tables.SEASON] > 0).argmax()), edges[0])
    out = np.empty((outputs, edges.size - 1, constant.shape[1]))
    _solve_blocks(
        daily[idle_days:],
        year[idle_days:],
        edges - idle_days,
        survival,
        for_all_years,
        by_year,
        (LANES * lags.reshape(2, -1, LANES).swapaxes(0, 1)).astype(np.uint64).reshape(-1, 2 * LANES),
        long,
        shortcuts,
        allocate_aligned(_STATE_SIZE),
        _allocate_ring(longest_lags[0]),
        diary.allocate(long.lags.max(initial=1)),
        _allocate_ring(longest_lags[1]),
        out,
    )
    return out.transpose(2, 0, 1)[:n]


def _allocate_ring(longest: int) -> Floats:
    """Return an uninitialised, flat ring buffer with room for lags up to the `longest`, in days.

    It has a row of `LANES` values for each day. The number of rows is a power of two, so that a bit mask
    wraps an index around it.
    """
    return allocate_aligned(LANES << math.ceil(math.log2(longest + 1)))


@entry_point("the delay model's solver", **KERNEL_OPTIONS)
def _solve_blocks(
    daily: Floats,
    year: Ints,
    edges: Ints,
    survival: float,
    constant: Floats,
    yearly: Floats,
    ring_lags: Ints,
    long_delays: FixedDelays,
    shortcuts: _Shortcuts,
    state: Floats,
    short_ring: Floats,
    long_diary: Floats,
    relapse_ring: Floats,
    out: Floats,
) -> None:
    """Step the delay model day by day, for `LANES` parameter sets at a time, and write the results to `out`.

    Parameters
    ----------
    daily, year, edges, survival
        As for `solve`: the daily forcing, each day's year, the days that bound the periods, and a day's
        survival.
    constant, yearly, long_delays
        The `coefficients` of n parameter sets, where n is a multiple of `LANES`.
    ring_lags
        For each block, each lane's lag in the short ring and then in the relapse ring, as whole days times
        `LANES`. Shape (blocks, 2 × `LANES`).
    shortcuts
        What can be left out.
    state, short_ring, long_diary, relapse_ring
        Work space for one block: its slots, and the people in each latency.
    out
        Receives each period's cases, and compartments if it has room. Shape (outputs, periods, n).
    """
    for block in range(len(ring_lags)):
        first_member = block * LANES
        lags = ring_lags[block]
        for array in (state, short_ring, long_diary, relapse_ring):
            for offset in range(array.size):
                array[offset] = 0.0
        _load_table(state, _CONSTANT, constant, first_member)
        day = 0
        days_unbitten = 1
        # A stretch of days ends with its page of the diary, with its year, or before the first long latency
        # that begins in it can end.
        stretch_start = 0
        stretch_end = 0
        for edge in range(edges.size):
            for cases_slot in (_CASES, _SHORT_CASES, _LONG_CASES, _RELAPSE_CASES):
                store(state, cases_slot, 0.0)
            while day < edges[edge]:
                today = uint64(day)
                if day == stretch_end:
                    if days_unbitten < day - stretch_start:
                        _schedule_long_onsets(
                            state, long_diary, long_delays, year[stretch_start], first_member, stretch_start
                        )
                    this_year = year[today]
                    _load_table(state, _YEARLY, yearly[this_year], first_member)
                    stretch_start = day
                    page_end = day - day % diary.PAGE + diary.PAGE
                    stretch_end = min(page_end, day + shortcuts.least_long_lags[this_year, block], edges[-1])
                    while year[stretch_end - 1] != this_year:
                        stretch_end -= 1
                    diary.read_page(long_diary, today, state, _LONG_ONSETS)
                    if shortcuts.has_long_waits:
                        _pass_long_waits(state, today, uint64(stretch_end - day))
                bitten = daily[today, tables.BITING] != 0 or daily[today, tables.SEASON] != 0

                # In winter the short ring empties, and then any one row will do for every lane.
                is_one_row = shortcuts.equal_short_lags or days_unbitten * LANES >= short_ring.size
                short = _read_ring(short_ring, lags, _SHORT, is_one_row, today)
                if shortcuts.has_short_waits:
                    short = _pass_short_waits(state, short)
                short = _interpolate(state, short, _SHORT)
                relapses = _read_ring(relapse_ring, lags, _RELAPSE, shortcuts.equal_relapse_lags, today)
                relapses = _interpolate(state, relapses, _RELAPSE)
                long = load(state, _LONG_ONSETS + diary.slot_on_page(today))
                onsets = short + long + relapses

                people = daily[today, tables.PEOPLE]
                if out.shape[0] == tables.TOTAL_ONLY:
                    _add(state, _CASES, people * onsets)
                else:
                    _add(state, _SHORT_CASES, people * short)
                    _add(state, _LONG_CASES, people * long)
                    _add(state, _RELAPSE_CASES, people * relapses)

                diagnosed = _pass_compartment(state, onsets, _ILL, _ILL_KEPT, _ILL_NEW, survival)
                finished = _pass_compartment(
                    state, diagnosed, _TREATED, _TREATED_KEPT, _TREATED_NEW, survival
                )
                relapsing = load(state, _Q) * finished
                cured = finished - relapsing
                store(relapse_ring, _ring_row(relapse_ring, today), relapsing)
                if bitten:
                    infectious = _step_mosquitoes(state, diagnosed, daily, today)
                    infected = _infect_people(state, infectious, cured, daily, today, survival)
                    store(short_ring, _ring_row(short_ring, today), infected)
                    store(state, _INFECTIONS + diary.slot_on_page(today), infected)
                else:
                    _step_without_biting(state, cured, daily, today, survival)
                    store(short_ring, _ring_row(short_ring, today), 0.0)
                days_unbitten = 0 if bitten else days_unbitten + 1
                day += 1
            if edge > 0:  # the days before the first edge belong to no period
                _record_period(state, out, uint64(first_member), edge - 1, daily[day - 1, tables.PEOPLE])


@_inlined
def _load_table(state: Floats, first_slot: int, table: Floats, first_member: int) -> None:
    """Copy a block's columns of a `table` of coefficients to slots of its `state`, a row to each."""
    for row in range(len(table)):
        store(state, first_slot + uint64(row * LANES), load(table, row * table.shape[1] + first_member))


@_inlined
def _add(state: Floats, to_slot: int, amount: Vector) -> None:
    """Add an `amount` to a slot of a block's `state`."""
    store(state, to_slot, load(state, to_slot) + amount)


@_inlined
def _wrap(ring: Floats, index: int) -> int:
    """Return an index into a flat ring buffer, wrapped around its end."""
    return index & uint64(ring.size - 1)


@_inlined
def _ring_row(ring: Floats, day: int) -> int:
    """Return the index in a flat ring buffer at which the row of `LANES` values for `day` starts."""
    return _wrap(ring, day * WIDTH)


@_inlined
def _read_ring(ring: Floats, lags: Ints, delay: int, equal_lags: bool, day: int) -> Vector:
    """Return what entered a ring buffer one lag before `day`, in each lane.

    `delay` is the offset of its `lags`. If the lanes have `equal_lags`, one row holds them all.
    """
    if equal_lags:
        return load(ring, _wrap(ring, day * WIDTH - lags[delay]))
    return load_lagged(ring, day * WIDTH, lags, delay)


@_inlined
def _interpolate(state: Floats, reading: Vector, delay: int) -> Vector:
    """Return the onsets after a fixed `delay`, from today's `reading` of its ring and yesterday's.

    Today's reading is then kept in `state` as yesterday's.
    """
    yesterday = load(state, _YESTERDAYS_READING + delay)
    store(state, _YESTERDAYS_READING + delay, reading)
    return load(state, _WEIGHT_TODAY + delay) * reading + load(state, _WEIGHT_YESTERDAY + delay) * yesterday


@_compiled
def _schedule_long_onsets(
    state: Floats, long_diary: Floats, delays: FixedDelays, year: int, first_member: int, day: int
) -> None:
    """Write in the diary when the infections of the stretch that began on `day` end their fixed `delays`.

    Those have shape (years, branches, n), and are read for one `year`, from the block's `first_member` on.
    """
    diary.line_up(state, _INFECTIONS, _SCRATCH)
    for branch in range(delays.lags.shape[1]):
        for lane in range(WIDTH):
            cell = (uint64(year), uint64(branch), uint64(first_member) + lane)
            lag = uint64(delays.lags[cell])
            diary.write(
                long_diary,
                uint64(day),
                state,
                _SCRATCH,
                lane,
                lag,
                delays.on_lag[cell],
                delays.day_after[cell],
            )


@_compiled
def _pass_long_waits(state: Floats, day: int, days: int) -> None:
    """Pass those on the diary's page through the long latency's waits, for so many `days` from `day` on.

    The geometric waits are taken four at a time, as so many stocks fit in the processor's registers.
    """
    staying = load(state, _LONG_STAYING)
    page = _LONG_ONSETS + diary.slot_on_page(day)
    for group in range(tables.LONG_WAITS // 4):
        stocks = _LONG_STAGES + uint64(4 * group * LANES)
        first = load(state, stocks)
        second = load(state, stocks + WIDTH)
        third = load(state, stocks + uint64(2 * LANES))
        fourth = load(state, stocks + uint64(3 * LANES))
        for passed in range(days):
            first = staying * first + load(state, page + passed * WIDTH)
            second = staying * second + first
            third = staying * third + second
            fourth = staying * fourth + third
            store(state, page + passed * WIDTH, fourth)
        store(state, stocks, first)
        store(state, stocks + WIDTH, second)
        store(state, stocks + uint64(2 * LANES), third)
        store(state, stocks + uint64(3 * LANES), fourth)


@_inlined
def _pass_short_waits(state: Floats, passing: Vector) -> Vector:
    """Pass what leaves the short latency's fixed delay through its geometric waits, and return what exits."""
    staying = load(state, _SHORT_STAYING)
    for stage in range(tables.SHORT_WAITS):
        stock_slot = _SHORT_STAGES + uint64(stage) * WIDTH
        passing = staying * load(state, stock_slot) + passing
        store(state, stock_slot, passing)
    return passing


@_inlined
def _pass_compartment(
    state: Floats, inflow: Vector, stock_slot: int, kept_slot: int, new_slot: int, survival: float
) -> Vector:
    """Advance the ill or the treated by a day with this `inflow`, and return those who leave alive.

    The slots of `state` hold the compartment, and the shares of its stock and of its inflow that are left
    at the day's end. `survival` is a day's survival.
    """
    at_dawn = survival * load(state, stock_slot)
    at_end = at_dawn * load(state, kept_slot) + inflow * load(state, new_slot)
    store(state, stock_slot, at_end)
    return at_dawn + inflow - at_end


@_inlined
def _step_mosquitoes(state: Floats, diagnosed: Vector, daily: Floats, day: int) -> Vector:
    """Advance the infected mosquitoes by a day, and return the day's mean of the infectious, per person.

    They are infected by the ill, who are in proportion to the day's `diagnosed`. Row `day` of `daily`, of
    shape (days, 10), is the forcing.
    """
    alive_end = daily[day, tables.ALIVE_END]
    alive_mean = daily[day, tables.ALIVE_MEAN]
    latent_end = daily[day, tables.LATENT_END]
    latent_mean = daily[day, tables.LATENT_MEAN]
    latent = load(state, _LATENT_MOSQUITOES)
    infectious = load(state, _INFECTIOUS_MOSQUITOES)
    force = daily[day, tables.BITING] * load(state, _INFECTIVITY) * diagnosed
    chance = force / (1 + force / 2)  # a rational form of 1 - exp(-force), right to second order
    new_latent = chance * maximum(daily[day, tables.ADULTS] - alive_mean * (latent + infectious), 0.0)
    matured = latent * (alive_end - latent_end) + new_latent * (alive_mean - latent_mean)
    store(state, _LATENT_MOSQUITOES, latent * latent_end + new_latent * latent_mean)
    store(state, _INFECTIOUS_MOSQUITOES, infectious * alive_end + matured)
    of_dawns_mosquitoes = infectious * alive_mean + latent * (alive_mean - latent_mean)
    return of_dawns_mosquitoes + new_latent * daily[day, tables.NEW_INFECTIOUS_MEAN]


@_inlined
def _infect_people(
    state: Floats, infectious: Vector, cured: Vector, daily: Floats, day: int, survival: float
) -> Vector:
    """Return a day's infections per person, by `infectious` mosquitoes and introduced.

    The share who are not susceptible gains them, and loses the day's `cured`. Row `day` of `daily` is the
    forcing, and `survival` is a day's human survival.
    """
    spell_factor = load(state, _WANDER + uint64(daily[day, tables.SPELL]) * WIDTH)
    local = daily[day, tables.BITING] * load(state, _BETA_HV) * infectious
    force = spell_factor * (local + daily[day, tables.SEASON] * load(state, _INTRODUCED))
    odds = force * (1 + force / 2)  # exp(force) - 1, to second order
    not_susceptible = survival * load(state, _NOT_SUSCEPTIBLE)
    infected = odds / (1 + odds) * (1 - not_susceptible + cured / 2)
    store(state, _NOT_SUSCEPTIBLE, not_susceptible + infected - cured)
    return infected


@_inlined
def _step_without_biting(state: Floats, cured: Vector, daily: Floats, day: int, survival: float) -> None:
    """Advance a block's `state` through a day on which nobody is infected, as nearly half are too cold.

    Infected mosquitoes only mature and die, by row `day` of the forcing `daily`, and the `cured` become
    susceptible. `survival` is a day's human survival.
    """
    alive_end = daily[day, tables.ALIVE_END]
    latent_end = daily[day, tables.LATENT_END]
    latent = load(state, _LATENT_MOSQUITOES)
    infectious = load(state, _INFECTIOUS_MOSQUITOES)
    store(state, _LATENT_MOSQUITOES, latent * latent_end)
    store(state, _INFECTIOUS_MOSQUITOES, infectious * alive_end + latent * (alive_end - latent_end))
    store(state, _NOT_SUSCEPTIBLE, survival * load(state, _NOT_SUSCEPTIBLE) - cured)


@_inlined
def _record_period(state: Floats, out: Floats, first_member: int, period: int, people: float) -> None:
    """Copy a block's results for one period from `state` to `out`, of shape (outputs, periods, n).

    One output is the total of cases, three are the cases by pathway, and any more are the compartments,
    scaled to a population of `people`. The block's `LANES` columns of `out` start at `first_member`.
    """
    if out.shape[0] == tables.TOTAL_ONLY:
        store(out[0, period], first_member, load(state, _CASES))
        return
    for pathway in range(tables.BY_PATHWAY):
        store(out[pathway, period], first_member, load(state, _SHORT_CASES + uint64(pathway) * WIDTH))
    if out.shape[0] == tables.BY_PATHWAY:
        return
    not_susceptible = load(state, _NOT_SUSCEPTIBLE)
    ill = load(state, _ILL)
    treated = load(state, _TREATED)
    stocks = (
        1 - not_susceptible,
        not_susceptible - ill - treated,
        ill,
        treated,
        load(state, _LATENT_MOSQUITOES),
        load(state, _INFECTIOUS_MOSQUITOES),
    )
    for compartment in range(len(stocks)):
        store(out[tables.BY_PATHWAY + compartment, period], first_member, people * stocks[compartment])
