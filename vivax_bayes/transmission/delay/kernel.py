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
outputs is in `tables`.
"""

import math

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
from vivax_bayes.transmission.delay import diary, tables

_BRANCH_DIRECTIONS = (0, -1, 1)  # on time, early and late
_LONGEST_DELAY = 2000  # days; it bounds the rings' memory, and a longer delay fails its solve

# The fixed delays, by their offsets in `lags` and among the weights. The long latency's has three branches.
_SHORT = slot(0)
_RELAPSE = slot(1)
_ON_TIME = slot(2)
_EARLY = slot(3)
_LATE = slot(4)
_DELAYS = 5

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
# This year's parameters.
_BETA_HV = slot(11)
_INFECTIVITY = slot(12)  # beta_vh × the infectious period
_Q = slot(13)
_INTRODUCED = slot(14)
# The shares of the dawn's stock ("kept") and of the day's inflow ("new") that are left at the day's end.
_ILL_KEPT = slot(15)
_ILL_NEW = slot(16)
_TREATED_KEPT = slot(17)
_TREATED_NEW = slot(18)
# The latencies.
_SHORT_STAYING = slot(19)  # chance of surviving a day in one geometric wait without leaving it
_LONG_STAYING = slot(20)
_LONG_SHARE = slot(21)  # 1 - p, times the scale of the long latency's waits
_LONG_WAIT_DAYS = slot(22)  # mean days in all of those waits
_BRANCH_DAYS = slot(23)  # days by which the early and late branches differ from the mean
# A slot for each fixed delay: the weights of the amounts that entered its lag ago, and a day before that.
_WEIGHT_TODAY = slot(24)
_WEIGHT_YESTERDAY = _WEIGHT_TODAY + slot(_DELAYS)
# A slot for each geometric wait, and then for each spell's factor.
_SHORT_STAGES = _WEIGHT_YESTERDAY + slot(_DELAYS)
_LONG_STAGES = _SHORT_STAGES + slot(tables.SHORT_WAITS)
_WANDER = _LONG_STAGES + slot(tables.LONG_WAITS)
# The diary's present page: a slot for each day's long onsets, and one for its infections. Then work space.
_LONG_ONSETS = _WANDER + slot(tables.SPELLS)
_INFECTIONS = _LONG_ONSETS + slot(diary.PAGE)
_SCRATCH = _INFECTIONS + slot(diary.PAGE)
_STATE_SIZE = int(_SCRATCH) + diary.SCRATCH_SIZE

_compiled = subroutine(**KERNEL_OPTIONS)
_inlined = subroutine(forceinline=True, **KERNEL_OPTIONS)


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
    # Nothing happens until someone is infected, so the days before are skipped.
    idle_days = min(int((daily[:, tables.SEASON] > 0).argmax()), edges[0])
    latest_branch = yearly[:, tables.TAU_L] + constant[tables.TAU_L_SD] * np.sqrt(
        2 * constant[tables.TAU_L_SYMMETRY]
    )
    short_ring = _allocate_ring(constant[tables.TAU_S])
    long_diary = diary.allocate(_longest(latest_branch))
    relapse_ring = _allocate_ring(constant[tables.TAU_R])
    out = np.empty((outputs, edges.size - 1, n + -n % LANES))
    state = allocate_aligned(_STATE_SIZE)
    lags = np.empty(_DELAYS * LANES, np.uint64)
    _solve_blocks(
        daily[idle_days:],
        year[idle_days:],
        edges - idle_days,
        np.ascontiguousarray(constant),
        np.ascontiguousarray(yearly),
        survival,
        state,
        short_ring,
        long_diary,
        relapse_ring,
        lags,
        out,
    )
    return out.transpose(2, 0, 1)[:n]


def _allocate_ring(delays: Floats) -> Floats:
    """Return an uninitialised, flat ring buffer with room for the longest of some `delays`, in days.

    It has a row of `LANES` values for each day. The number of rows is a power of two, so that a bit mask
    wraps an index around it.
    """
    return allocate_aligned(LANES << math.ceil(math.log2(_longest(delays) + 2)))


def _longest(delays: Floats) -> float:
    """Return the longest of some `delays` that can be solved, in days."""
    return float(np.fmin(delays, _LONGEST_DELAY).max(initial=1))


@entry_point("the delay model's solver", **KERNEL_OPTIONS)
def _solve_blocks(
    daily: Floats,
    year: Ints,
    edges: Ints,
    constant: Floats,
    yearly: Floats,
    survival: float,
    state: Floats,
    short_ring: Floats,
    long_diary: Floats,
    relapse_ring: Floats,
    lags: Ints,
    out: Floats,
) -> None:
    """Step the delay model day by day, for `LANES` parameter sets at a time, and write the results to `out`.

    Parameters
    ----------
    daily, year, edges, survival
        As for `solve`: the daily forcing, each day's year, the days that bound the periods, and a day's
        survival.
    constant, yearly
        The parameters, of shapes (7, n) and (years, 9, n).
    state, lags
        Work space for one block: its slots, and the lag of each fixed delay in each lane, which is its
        whole days times `LANES`.
    short_ring, long_diary, relapse_ring
        Work space: the people in each latency.
    out
        Receives each period's cases, and compartments if it has room. Its shape is (outputs, periods, n),
        with n rounded up to whole blocks.
    """
    for first_member in range(0, constant.shape[1], LANES):
        for array in (state, short_ring, long_diary, relapse_ring):
            for offset in range(array.size):
                array[offset] = 0.0
        spread_short, spread_long, branches = _load_constants(state, lags, constant, first_member, survival)
        equal_short_lags = _lags_are_equal(lags, _SHORT)
        equal_relapse_lags = _lags_are_equal(lags, _RELAPSE)
        day = 0
        days_unbitten = 1
        least_lag = 1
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
                        _schedule_long_onsets(state, long_diary, lags, branches, uint64(stretch_start))
                    if day == 0 or year[day] != year[day - 1]:
                        least_lag = _load_year(
                            state, lags, branches, yearly, year[day], first_member, survival
                        )
                    stretch_start = day
                    stretch_end = min(day - day % diary.PAGE + diary.PAGE, day + least_lag, edges[-1])
                    while year[stretch_end - 1] != year[day]:
                        stretch_end -= 1
                    _fetch_long_onsets(state, long_diary, spread_long, today, uint64(stretch_end - day))
                bitten = daily[today, tables.BITING] != 0 or daily[today, tables.SEASON] != 0

                # In winter the short ring empties, and then any one row will do for every lane.
                is_one_row = equal_short_lags or days_unbitten * LANES >= short_ring.size
                short = _read_ring(short_ring, lags, _SHORT, is_one_row, today)
                if spread_short:
                    short = _pass_short_waits(state, short)
                short = _interpolate(state, short, _SHORT)
                relapses = _read_ring(relapse_ring, lags, _RELAPSE, equal_relapse_lags, today)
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


@_compiled
def _lags_are_equal(lags: Ints, offset: int) -> bool:
    """Return whether the `LANES` values of `lags` from `offset` on, one delay's in each lane, are equal."""
    same = True
    for lane in range(WIDTH):
        same &= lags[offset + lane] == lags[offset]
    return same


@_compiled
def _mean_wait(sd: float, waits: int) -> float:
    """Return the mean, in days, of each of `waits` geometric waits whose sum has an SD of `sd` days."""
    return (math.sqrt(1 + 4 * sd * sd / waits) - 1) / 2


@_compiled
def _set_delay(state: Floats, lags: Ints, offset: int, delay: float, share: float, survival: float) -> None:
    """Store one lane's fixed delay as a lag in `lags`, and two interpolation weights in `state`.

    Parameters
    ----------
    state, lags
        A block's flat state and lags, changed in place.
    offset
        The delay's number times `LANES`, plus the lane.
    delay
        Its length in days. One under a day or over `_LONGEST_DELAY` gets NaN weights, failing its lane.
    share
        The share of those entering the ring who take this delay. It is folded into the weights.
    survival
        A day's survival. Deaths during the delay are folded into the weights too.
    """
    if not 1 <= delay <= _LONGEST_DELAY:
        delay = 1.0
        share = math.nan
    whole = math.floor(delay)
    lags[offset] = whole * LANES
    alive = share * math.exp(whole * math.log(survival))
    state[_WEIGHT_TODAY + offset] = alive * (1 + whole - delay)
    state[_WEIGHT_YESTERDAY + offset] = alive * (delay - whole) * survival


@_compiled
def _load_constants(
    state: Floats, lags: Ints, constant: Floats, first_member: int, survival: float
) -> tuple[bool, bool, int]:
    """Set up a block's `state` and `lags`, in place, from the parameters that hold for all years.

    Parameters
    ----------
    state, lags
        The block's flat state, and the lags of its fixed delays.
    constant
        The parameters named in `CONSTANT`. Shape (7, n).
    first_member
        The column of `constant` that goes into the first of the `LANES` lanes.
    survival
        A day's survival.

    Returns
    -------
    tuple
        Whether any lane's short latency has a spread, whether any lane's long latency has, and the number
        of branches (1 or 3) that the long latency needs.
    """
    spread_short = False
    spread_long = False
    branches = 1
    for lane in range(WIDTH):
        # The last member fills any spare lanes.
        member = min(first_member + np.int64(lane), constant.shape[1] - 1)
        p = constant[tables.P, member]
        long_sd = constant[tables.TAU_L_SD, member]
        rho = constant[tables.RHO, member]
        symmetry = constant[tables.TAU_L_SYMMETRY, member]
        short_wait = _mean_wait(constant[tables.TAU_S_SD, member], tables.SHORT_WAITS)
        long_wait = _mean_wait(long_sd * math.sqrt(1 - symmetry), tables.LONG_WAITS)
        spread_short |= short_wait > 0
        spread_long |= long_wait > 0
        if symmetry > 0:
            branches = len(tables.BRANCH_SHARES)
        state[_SHORT_STAYING + lane] = survival * short_wait / (1 + short_wait)
        state[_LONG_STAYING + lane] = survival * long_wait / (1 + long_wait)
        state[_LONG_SHARE + lane] = (1 - p) / (1 + long_wait) ** tables.LONG_WAITS
        state[_LONG_WAIT_DAYS + lane] = tables.LONG_WAITS * long_wait
        state[_BRANCH_DAYS + lane] = long_sd * math.sqrt(2 * symmetry)
        short_delay = constant[tables.TAU_S, member] - tables.SHORT_WAITS * short_wait
        short_share = p / (1 + short_wait) ** tables.SHORT_WAITS
        _set_delay(state, lags, _SHORT + lane, short_delay, short_share, survival)
        _set_delay(state, lags, _RELAPSE + lane, constant[tables.TAU_R, member], 1.0, survival)
        state[_TREATED_KEPT + lane] = math.exp(-rho)
        state[_TREATED_NEW + lane] = -math.expm1(-rho) / rho
    return spread_short, spread_long, branches


@_compiled
def _load_year(
    state: Floats, lags: Ints, branches: int, yearly: Floats, year: int, first_member: int, survival: float
) -> int:
    """Load one year's parameters into a block's `state` and `lags`, and return its least long lag, in days.

    Parameters
    ----------
    state, lags
        The block's flat state, and the lags of its fixed delays.
    branches
        The number of fixed delays (1 or 3) among which the long latency is shared.
    yearly
        For each year, the parameters named in `YEARLY` and then each spell's factor. Shape (years, 9, n).
    year, first_member
        The year's index in `yearly`, and the column that goes into the first of the `LANES` lanes.
    survival
        A day's survival.
    """
    least_lag = _LONGEST_DELAY
    for lane in range(WIDTH):
        member = min(first_member + np.int64(lane), yearly.shape[2] - 1)
        gamma = yearly[year, tables.GAMMA, member]
        for spell in range(tables.SPELLS):
            state[_WANDER + uint64(spell) * WIDTH + lane] = yearly[year, tables.WANDER + spell, member]
        state[_BETA_HV + lane] = yearly[year, tables.BETA_HV, member]
        state[_INFECTIVITY + lane] = yearly[year, tables.BETA_VH, member] / gamma
        state[_Q + lane] = yearly[year, tables.Q, member]
        state[_INTRODUCED + lane] = yearly[year, tables.INTRODUCED, member]
        diagnosed = -math.expm1(-gamma)
        state[_ILL_KEPT + lane] = 1 - diagnosed
        state[_ILL_NEW + lane] = diagnosed / gamma
        for branch in range(branches):
            mean_delay = yearly[year, tables.TAU_L, member] - state[_LONG_WAIT_DAYS + lane]
            delay = mean_delay + _BRANCH_DIRECTIONS[branch] * state[_BRANCH_DAYS + lane]
            share = state[_LONG_SHARE + lane] * (tables.BRANCH_SHARES[branch] if branches > 1 else 1.0)
            offset = _ON_TIME + uint64(branch) * WIDTH + lane
            _set_delay(state, lags, offset, delay, share, survival)
            least_lag = min(least_lag, math.floor(lags[offset] / LANES))
    return least_lag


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
def _schedule_long_onsets(state: Floats, long_diary: Floats, lags: Ints, branches: int, day: int) -> None:
    """Write in the diary when the infections of the stretch that began on `day` end their fixed delay.

    They are shared among so many `branches` of that delay.
    """
    diary.line_up(state, _INFECTIONS, _SCRATCH)
    for lane in range(WIDTH):
        for branch in range(branches):
            delay = _ON_TIME + uint64(branch) * WIDTH + lane
            lag = lags[delay] // WIDTH
            on_lag = state[_WEIGHT_TODAY + delay]
            day_after = state[_WEIGHT_YESTERDAY + delay]
            diary.write(long_diary, day, state, _SCRATCH, lane, lag, on_lag, day_after)


@_compiled
def _fetch_long_onsets(state: Floats, long_diary: Floats, is_spread: bool, day: int, days: int) -> None:
    """Put in `state` the onsets after the long latency, for a stretch of so many `days` from `day` on.

    If the latency `is_spread`, those who leave its fixed delay first pass through the geometric waits. They
    are taken four waits at a time, as so many stocks fit in the processor's registers.
    """
    diary.read_page(long_diary, day, state, _LONG_ONSETS)
    if not is_spread:
        return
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
    """Pass what leaves the short latency's fixed delay through its geometric waits, and return what leaves.

    The waits commute with the fixed delay, and the chance of leaving them is in that delay's weights.
    """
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
