"""The compiled solver of the delay model of Kim et al. 2021.

Everything is per person, so people sum to one and the birth rate is the only mortality. A step is
one day and moves *amounts*: each compartment decays exactly under a steady inflow, and a delay is a
ring buffer of past amounts, shared between two days when it is not a whole number of days. The scheme
is of second order, conserves people and cannot go negative. A latency with a spread is a shorter fixed
delay and then some geometric waits (a shifted gamma), with the mean and variance asked for.

The long latency can change with the year. Its ring is therefore indexed by the day of leaving, and each
amount is given its delay as it enters, so that nobody is skipped or counted twice. A share of its
variance, ``tau_l_symmetry``, comes from three branches of the fixed delay in place of the waits, which
takes away most of the gamma's skew.

Parameter sets are solved in blocks of `LANES`, one in each SIMD lane of the innermost loop. A block's
`state` is one flat array of *slots*: ``state[_ILL + lane]`` is the share of people who are ill under
that lane's parameters. The loops vectorise only while those offsets are constant and unsigned, and the
rings are read and written outside them.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, uint64, void
from numba.core import cgutils
from numba.extending import intrinsic

from vivax_bayes._arrays import Floats, Ints

LANES = 32  # parameter sets solved at once: enough to fill the vector units, with a state that stays in cache
LONG_WAITS = 8  # geometric waits in the long latency; more give less skew, and cost more each day
SHORT_WAITS = 4  # the same for the short latency, whose smaller spread needs fewer
BRANCH_SHARES = (0.5, 0.25, 0.25)  # of long latencies that are on time, early and late
SPELLS = 3  # parts of a year, each with its own factor on the force of infection
_BRANCH_DIRECTIONS = (0, -1, 1)  # on time, early and late
_LONGEST_DELAY = 2000  # days; it bounds the rings' memory, and a longer delay fails its solve
_CACHE_LINE_BYTES = 64
_FLOAT_BYTES = 8

# Columns of `daily`, which all parameter sets share. See `daily_table`.
BITING = 0  # bites by one mosquito in the day
ADULTS = 1  # adult mosquitoes per person
SEASON = 2  # the day's share of the year's introduced infections, per person
PEOPLE = 3  # the population
ALIVE_END = 4  # share of the dawn's mosquitoes that are alive at the day's end
ALIVE_MEAN = 5  # the same, averaged over the day
LATENT_END = 6  # share of the dawn's latent mosquitoes that are alive and still latent at the day's end
LATENT_MEAN = 7  # the same, averaged over the day
NEW_INFECTIOUS_MEAN = 8  # share of the mosquitoes infected today that are infectious, averaged over today
SPELL = 9  # which of the year's spells the day is in

# Rows of `constant`, the parameters that hold for all years.
CONSTANT = ("p", "tau_s", "tau_s_sd", "tau_l_sd", "tau_r", "rho", "tau_l_symmetry")
P = CONSTANT.index("p")
TAU_S = CONSTANT.index("tau_s")
TAU_S_SD = CONSTANT.index("tau_s_sd")
TAU_L_SD = CONSTANT.index("tau_l_sd")
TAU_R = CONSTANT.index("tau_r")
RHO = CONSTANT.index("rho")
TAU_L_SYMMETRY = CONSTANT.index("tau_l_symmetry")

# Rows of each year in `yearly`. "introduced" counts infections that no local mosquito causes.
YEARLY = ("beta_hv", "beta_vh", "gamma", "q", "tau_l", "introduced")
BETA_HV = YEARLY.index("beta_hv")
BETA_VH = YEARLY.index("beta_vh")
GAMMA = YEARLY.index("gamma")
Q = YEARLY.index("q")
TAU_L = YEARLY.index("tau_l")
INTRODUCED = YEARLY.index("introduced")
WANDER = len(YEARLY)  # the first of `SPELLS` further rows: each spell's factor on the force of infection

# What the kernel can record at the end of each period, and the number of outputs that asks for it.
PATHWAYS = ("short", "long", "relapse")
COMPARTMENTS = ("S", "E", "I", "T", "E_v", "I_v")
TOTAL_ONLY = 1
BY_PATHWAY = len(PATHWAYS)
WITH_COMPARTMENTS = len(PATHWAYS) + len(COMPARTMENTS)


def _slot(number: int) -> np.uint64:
    """Return the offset in the flat state of the slot with this number. A slot holds `LANES` values."""
    return np.uint64(number * LANES)


_WIDTH = _slot(1)  # `LANES`, unsigned
_DELAYS = 2 + len(BRANCH_SHARES)  # fixed delays: the short latency, a relapse's, and the long one's branches

# Cases so far in the period, as numbers of people.
_CASES = _slot(0)
_SHORT_CASES = _slot(1)
_LONG_CASES = _slot(2)
_RELAPSE_CASES = _slot(3)
# Today's onsets. The first two hold the rings' raw readings until they are interpolated.
_SHORT_ONSETS = _slot(4)
_RELAPSE_ONSETS = _slot(5)
_LONG_ONSETS = _slot(6)
# Yesterday's readings of the short ring and, in the next slot, the relapse ring; and yesterday's infections.
_YESTERDAYS_READING = _slot(7)
_YESTERDAYS_INFECTED = _slot(9)
# Compartments, per person.
_NOT_SUSCEPTIBLE = _slot(10)
_ILL = _slot(11)
_TREATED = _slot(12)
_LATENT_MOSQUITOES = _slot(13)
_INFECTIOUS_MOSQUITOES = _slot(14)
# Today's flows, per person. The first two enter the rings.
_INFECTED = _slot(15)
_RELAPSING = _slot(16)
_DIAGNOSED = _slot(17)
_CURED = _slot(18)
# This year's parameters.
_BETA_HV = _slot(19)
_INFECTIVITY = _slot(20)  # beta_vh × the infectious period
_Q = _slot(21)
_INTRODUCED = _slot(22)
# The shares of the dawn's stock ("kept") and of the day's inflow ("new") that are left at the day's end.
_ILL_KEPT = _slot(23)
_ILL_NEW = _slot(24)
_TREATED_KEPT = _slot(25)
_TREATED_NEW = _slot(26)
# The latencies.
_SHORT_STAYING = _slot(27)  # chance of surviving a day in one geometric wait without leaving it
_LONG_STAYING = _slot(28)
_LONG_SHARE = _slot(29)  # 1 - p, times the scale of the long latency's waits
_LONG_WAIT_DAYS = _slot(30)  # mean days in all of those waits
_BRANCH_DAYS = _slot(31)  # days by which the early and late branches differ from the mean
_SPELL_FACTOR = _slot(32)  # today's factor on the force of infection
# A slot for each fixed delay: the weights of the amounts that entered its lag ago, and a day before that.
_WEIGHT_TODAY = _slot(33)
_WEIGHT_YESTERDAY = _WEIGHT_TODAY + _slot(_DELAYS)
# A slot for each geometric wait, and then for each spell's factor.
_SHORT_STAGES = _WEIGHT_YESTERDAY + _slot(_DELAYS)
_LONG_STAGES = _SHORT_STAGES + _slot(SHORT_WAITS)
_WANDER = _LONG_STAGES + _slot(LONG_WAITS)
_STATE_SIZE = int(_WANDER) + SPELLS * LANES
# Nothing in the kernel allocates, so it can do without reference counting, whose atomics are slow.
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)


class _DailyDecay(NamedTuple):
    """What one day of exponential decay leaves. Each field has shape (days,).

    Attributes
    ----------
    end
        The share of the dawn's stock that is left at the day's end.
    mean
        That share averaged over the day. It is also the share of a steady inflow left at the day's end.
    inflow_mean
        The share of the day's steady inflow that is present, averaged over the day.
    """

    end: Floats
    mean: Floats
    inflow_mean: Floats


def _daily_decay(rate: Floats) -> _DailyDecay:
    """Return the exact shares left by a day of exponential decay at each `rate` (per day, shape (days,))."""
    mean = -np.expm1(-rate) / rate
    return _DailyDecay(np.exp(-rate), mean, (1 - mean) / rate)


def daily_table(
    biting: Floats, adults: Floats, season: Floats, people: Floats, spell: Ints, death: Floats, nu: float
) -> Floats:
    """Build the table of daily forcing that all parameter sets share. Each array has shape (days,).

    Parameters
    ----------
    biting
        Bites by one mosquito, per day.
    adults
        Adult mosquitoes per person.
    season
        The day's share of its year's introduced infections, divided by the population.
    people
        The population.
    spell
        Which part of the year the day is in, from 0 to ``SPELLS - 1``.
    death
        The rate at which adult mosquitoes per person are lost, per day.
    nu
        One over the latency in the mosquito, per day.

    Returns
    -------
    Floats
        Shape (days, 10), with the columns `BITING` to `SPELL`: the inputs, and the exact shares of
        infected mosquitoes that survive the day and that stay latent.
    """
    alive = _daily_decay(death)
    latent = _daily_decay(death + nu)
    new_infectious = alive.inflow_mean - latent.inflow_mean
    return np.column_stack(
        [
            biting,
            adults,
            season,
            people,
            alive.end,
            alive.mean,
            latent.end,
            latent.mean,
            new_infectious,
            spell,
        ]
    )


def solve(
    daily: Floats, year: Ints, edges: Ints, constant: Floats, yearly: Floats, survival: float, outputs: int
) -> Floats:
    """Solve the delay model for a batch of n parameter sets, and return each period's cases.

    Parameters
    ----------
    daily
        The forcing from `daily_table`. Shape (days, 10).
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
    idle_days = min(int((daily[:, SEASON] > 0).argmax()), edges[0])
    # The last parameter set is repeated to fill the last block.
    padded = np.minimum(np.arange(n + -n % LANES), n - 1)
    latest_branch = yearly[:, TAU_L] + constant[TAU_L_SD] * np.sqrt(2 * constant[TAU_L_SYMMETRY])
    short_ring = _allocate_ring(constant[TAU_S])
    long_ring = _allocate_ring(latest_branch)
    relapse_ring = _allocate_ring(constant[TAU_R])
    out = np.empty((outputs, edges.size - 1, padded.size))
    state = _allocate_aligned(_STATE_SIZE)
    lags = np.empty(_DELAYS * LANES, np.uint64)
    _solve_blocks(
        daily[idle_days:],
        year[idle_days:],
        edges - idle_days,
        constant.take(padded, 1),
        yearly.take(padded, 2),
        survival,
        state,
        short_ring,
        long_ring,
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
    longest = np.fmin(delays, _LONGEST_DELAY).max(initial=1)
    return _allocate_aligned(LANES << math.ceil(math.log2(longest + 2)))


def _allocate_aligned(size: int) -> Floats:
    """Return `size` uninitialised floats that start on a cache line, so that no vector straddles two."""
    spare = np.empty(size + _CACHE_LINE_BYTES // _FLOAT_BYTES)
    skipped = -spare.ctypes.data % _CACHE_LINE_BYTES // _FLOAT_BYTES
    return spare[skipped:][:size]


@_compiled
def _solve_blocks(
    daily: Floats,
    year: Ints,
    edges: Ints,
    constant: Floats,
    yearly: Floats,
    survival: float,
    state: Floats,
    short_ring: Floats,
    long_ring: Floats,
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
        The parameters, of shapes (7, n) and (years, 9, n), where n is a multiple of `LANES`.
    state, lags
        Work space for one block: its slots, and the whole days of each fixed delay in each lane.
    short_ring, long_ring, relapse_ring
        Work space: ring buffers of the people in each latency.
    out
        Receives each period's cases, and compartments if it has room. Shape (outputs, periods, n).
    """
    for first_member in range(0, constant.shape[1], LANES):
        for array in (state, short_ring, long_ring, relapse_ring):
            for offset in range(array.size):
                array[offset] = 0.0
        spread_short, spread_long, branches = _load_constants(state, lags, constant, first_member, survival)
        equal_short_lags = _lags_are_equal(lags, 0)
        equal_relapse_lags = _lags_are_equal(lags, LANES)
        day = 0
        bitten_yesterday = False
        for edge in range(edges.size):
            for offset in range(_SHORT_ONSETS):
                state[offset] = 0.0
            while day < edges[edge]:
                today = uint64(day)
                if day == 0 or year[day] != year[day - 1]:
                    if bitten_yesterday:
                        _flush_long_onsets(state, long_ring, lags, branches, today)
                    _load_year(state, lags, branches, yearly, year[day], first_member, survival)
                _read_ring(state, short_ring, lags, uint64(0), equal_short_lags, today)
                _read_ring(state, relapse_ring, lags, _WIDTH, equal_relapse_lags, today)
                _take_long_onsets(state, long_ring, today)
                if spread_short:
                    _pass_geometric_waits(state, _SHORT_ONSETS, _SHORT_STAYING, _SHORT_STAGES, SHORT_WAITS)
                if spread_long:
                    _pass_geometric_waits(state, _LONG_ONSETS, _LONG_STAYING, _LONG_STAGES, LONG_WAITS)
                _step_illness(state, daily[day, PEOPLE], survival)
                if out.shape[0] > TOTAL_ONLY:
                    _add_pathway_cases(state, daily[day, PEOPLE])
                if daily[day, BITING] or daily[day, SEASON]:
                    _step_transmission(state, daily, day, survival)
                    _schedule_long_onsets(state, long_ring, lags, branches, today)
                    bitten_yesterday = True
                else:
                    _step_without_biting(state, daily, day, survival)
                    if bitten_yesterday:
                        _flush_long_onsets(state, long_ring, lags, branches, today)
                    bitten_yesterday = False
                _copy_row(short_ring, _ring_row(short_ring, today), state, _INFECTED)
                _copy_row(relapse_ring, _ring_row(relapse_ring, today), state, _RELAPSING)
                day += 1
            if edge > 0:  # the days before the first edge belong to no period
                _record_period(state, out, uint64(first_member), edge - 1, daily[day - 1, PEOPLE])


@_compiled
def _lags_are_equal(lags: Ints, offset: int) -> bool:
    """Return whether the `LANES` values of `lags` from `offset` on, one delay's in each lane, are equal."""
    same = True
    for lane in range(LANES):
        same &= lags[offset + lane] == lags[offset]
    return same


@_compiled
def _mean_wait(sd: float, waits: int) -> float:
    """Return the mean, in days, of each of `waits` geometric waits whose sum has an SD of `sd` days."""
    return (math.sqrt(1 + 4 * sd * sd / waits) - 1) / 2


@_compiled
def _set_delay(state: Floats, lags: Ints, offset: int, delay: float, share: float, survival: float) -> None:
    """Store one lane's fixed delay as whole days in `lags`, and two interpolation weights in `state`.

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
    lags[offset] = whole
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
        The block's flat state, and the whole days of its fixed delays.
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
    for lane in range(_WIDTH):
        p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant[:, uint64(first_member) + lane]
        short_wait = _mean_wait(short_sd, SHORT_WAITS)
        long_wait = _mean_wait(long_sd * math.sqrt(1 - symmetry), LONG_WAITS)
        spread_short |= short_wait > 0
        spread_long |= long_wait > 0
        if symmetry > 0:
            branches = len(BRANCH_SHARES)
        state[_SHORT_STAYING + lane] = survival * short_wait / (1 + short_wait)
        state[_LONG_STAYING + lane] = survival * long_wait / (1 + long_wait)
        state[_LONG_SHARE + lane] = (1 - p) / (1 + long_wait) ** LONG_WAITS
        state[_LONG_WAIT_DAYS + lane] = LONG_WAITS * long_wait
        state[_BRANCH_DAYS + lane] = long_sd * math.sqrt(2 * symmetry)
        short_delay = tau_s - SHORT_WAITS * short_wait
        short_share = p / (1 + short_wait) ** SHORT_WAITS
        _set_delay(state, lags, lane, short_delay, short_share, survival)
        _set_delay(state, lags, _WIDTH + lane, tau_r, 1.0, survival)
        state[_TREATED_KEPT + lane] = math.exp(-rho)
        state[_TREATED_NEW + lane] = -math.expm1(-rho) / rho
    return spread_short, spread_long, branches


@_compiled
def _load_year(
    state: Floats, lags: Ints, branches: int, yearly: Floats, year: int, first_member: int, survival: float
) -> None:
    """Load one year's parameters into a block's `state`, and its long latency into `lags`, in place.

    Parameters
    ----------
    state, lags
        The block's flat state, and the whole days of its fixed delays.
    branches
        The number of fixed delays (1 or 3) among which the long latency is shared.
    yearly
        For each year, the parameters named in `YEARLY` and then each spell's factor. Shape (years, 9, n).
    year, first_member
        The year's index in `yearly`, and the column that goes into the first of the `LANES` lanes.
    survival
        A day's survival.
    """
    for lane in range(_WIDTH):
        beta_hv, beta_vh, gamma, q, tau_l, introduced = yearly[year, :WANDER, uint64(first_member) + lane]
        for spell in range(SPELLS):
            state[_WANDER + uint64(spell) * _WIDTH + lane] = yearly[
                year, WANDER + spell, uint64(first_member) + lane
            ]
        state[_BETA_HV + lane] = beta_hv
        state[_INFECTIVITY + lane] = beta_vh / gamma
        state[_Q + lane] = q
        state[_INTRODUCED + lane] = introduced
        diagnosed = -math.expm1(-gamma)
        state[_ILL_KEPT + lane] = 1 - diagnosed
        state[_ILL_NEW + lane] = diagnosed / gamma
        for branch in range(branches):
            mean_delay = tau_l - state[_LONG_WAIT_DAYS + lane]
            delay = mean_delay + _BRANCH_DIRECTIONS[branch] * state[_BRANCH_DAYS + lane]
            share = state[_LONG_SHARE + lane] * (BRANCH_SHARES[branch] if branches > 1 else 1.0)
            _set_delay(state, lags, uint64(2 + branch) * _WIDTH + lane, delay, share, survival)


@intrinsic
def _copy_row(typing_context: Any, target: Any, target_start: Any, source: Any, source_start: Any) -> Any:
    """Copy `LANES` floats from ``source[source_start:]`` to ``target[target_start:]``, in compiled code.

    It is a numba intrinsic, because a memcpy becomes vector moves where a loop stays scalar. Callers leave
    out `typing_context`; numba supplies it, and receives the signature and the code generator.
    """

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        """Emit the LLVM memcpy of `LANES` floats for `arguments`: target, its start, source, its start."""

        def address(index: int) -> Any:
            """Return an LLVM pointer into the array ``arguments[index]``, at ``arguments[index + 1]``."""
            array = context.make_array(signature.args[index])(context, builder, arguments[index])
            return builder.gep(array.data, [arguments[index + 1]])

        cgutils.raw_memcpy(
            builder, address(0), address(2), cgutils.intp_t(LANES), _FLOAT_BYTES, align=_FLOAT_BYTES
        )

    return void(target, target_start, source, source_start), emit


@njit(inline="always")
def _ring_row(ring: Floats, day: int) -> int:
    """Return the index in a flat ring buffer at which the row of `LANES` values for `day` starts."""
    return (day * _WIDTH) & uint64(ring.size - 1)


@njit(inline="always")
def _read_ring(state: Floats, ring: Floats, lags: Ints, offset: int, equal_lags: bool, day: int) -> None:
    """Copy into the onset slot of `state` what entered a ring buffer one lag before `day`, in each lane.

    `offset` selects the delay, in both `lags` (whole days) and the onset slots: 0 for the short latency and
    `LANES` for relapses. If the lanes have `equal_lags`, they are read as one row, which is much faster.
    """
    if equal_lags:
        _copy_row(state, _SHORT_ONSETS + offset, ring, _ring_row(ring, day - lags[offset]))
    else:
        for lane in range(_WIDTH):
            state[_SHORT_ONSETS + offset + lane] = ring[_ring_row(ring, day - lags[offset + lane]) + lane]


@njit(inline="always")
def _take_long_onsets(state: Floats, ring: Floats, day: int) -> None:
    """Move the long latencies that end on `day` from their `ring` to the onset slot of `state`, in each lane.

    The ring's row is zeroed, ready for a later day.
    """
    row = _ring_row(ring, day)
    _copy_row(state, _LONG_ONSETS, ring, row)
    for lane in range(_WIDTH):
        ring[row + lane] = 0.0


@njit(inline="always")
def _schedule_long_onsets(state: Floats, ring: Floats, lags: Ints, branches: int, day: int) -> None:
    """Add the long latencies that begin on `day` to `ring`, under the day on which each will end.

    In each lane and each of `branches` delays, of `lags` whole days, a weighted part of today's infections
    goes in with the remainder of yesterday's. Today's infections are then kept in `state` as yesterday's.
    """
    for lane in range(_WIDTH):
        today = state[_INFECTED + lane]
        yesterday = state[_YESTERDAYS_INFECTED + lane]
        for branch in range(branches):
            offset = uint64(2 + branch) * _WIDTH + lane
            ring[_ring_row(ring, day + lags[offset]) + lane] += (
                state[_WEIGHT_TODAY + offset] * today + state[_WEIGHT_YESTERDAY + offset] * yesterday
            )
    _copy_row(state, _YESTERDAYS_INFECTED, state, _INFECTED)


@_compiled
def _flush_long_onsets(state: Floats, ring: Floats, lags: Ints, branches: int, day: int) -> None:
    """Add the remainder of yesterday's long latencies to `ring`, with no new infections on `day`.

    A fractional delay is shared between two days, so a part is outstanding when biting stops or the delay
    changes. `lags` holds the whole days of the `branches` delays. Today's infections in `state` are zeroed.
    """
    for lane in range(_WIDTH):
        state[_INFECTED + lane] = 0.0
    _schedule_long_onsets(state, ring, lags, branches, day)


@njit(inline="always")
def _pass_geometric_waits(
    state: Floats, onset_slot: int, staying_slot: int, first_stage_slot: int, waits: int
) -> None:
    """Pass today's onsets through a series of geometric waits, which spreads a fixed latency, in place.

    The waits commute with the fixed delay, and the chance of leaving them is in that delay's weights.

    Parameters
    ----------
    state
        A block's flat state.
    onset_slot
        The offset of what leaves the fixed delay today. It is replaced by what leaves the last wait.
    staying_slot
        The offset of the daily chance of staying in a wait.
    first_stage_slot, waits
        The offset of the first wait's stock, and the number of waits.
    """
    for lane in range(_WIDTH):
        passing = state[onset_slot + lane]
        staying = state[staying_slot + lane]
        for stage in range(waits):
            waiting = first_stage_slot + uint64(stage) * _WIDTH + lane
            passing = staying * state[waiting] + passing
            state[waiting] = passing
        state[onset_slot + lane] = passing


@njit(inline="always")
def _interpolate_onsets(state: Floats, offset: int) -> float:
    """Return one lane's onsets per person today, a weighted sum of today's and yesterday's ring readings.

    `offset` is the lane for the short latency, or `LANES` plus the lane for relapses. In `state`, the
    onsets replace today's reading, which is kept as yesterday's.
    """
    reading = state[_SHORT_ONSETS + offset]
    onsets = (
        state[_WEIGHT_TODAY + offset] * reading
        + state[_WEIGHT_YESTERDAY + offset] * state[_YESTERDAYS_READING + offset]
    )
    state[_SHORT_ONSETS + offset] = onsets
    state[_YESTERDAYS_READING + offset] = reading
    return onsets


@njit(inline="always")
def _step_illness(state: Floats, people: float, survival: float) -> None:
    """Advance the ill and the treated by one day in each lane of a block's `state`, in place.

    Today's onsets, times the population `people`, are added to the period's cases. The day's flows of the
    diagnosed, the cured and those who will relapse are stored. `survival` is a day's survival.
    """
    for lane in range(_WIDTH):
        onsets = (
            _interpolate_onsets(state, lane)
            + state[_LONG_ONSETS + lane]
            + _interpolate_onsets(state, _WIDTH + lane)
        )
        state[_CASES + lane] += people * onsets

        ill = survival * state[_ILL + lane]
        treated = survival * state[_TREATED + lane]
        state[_ILL + lane] = ill * state[_ILL_KEPT + lane] + onsets * state[_ILL_NEW + lane]
        diagnosed = ill + onsets - state[_ILL + lane]
        state[_DIAGNOSED + lane] = diagnosed
        state[_TREATED + lane] = (
            treated * state[_TREATED_KEPT + lane] + diagnosed * state[_TREATED_NEW + lane]
        )
        finished = treated + diagnosed - state[_TREATED + lane]
        state[_RELAPSING + lane] = state[_Q + lane] * finished
        state[_CURED + lane] = finished - state[_RELAPSING + lane]


@njit(inline="always")
def _add_pathway_cases(state: Floats, people: float) -> None:
    """Add today's short, long and relapse onsets, times the population, to the period's totals in `state`."""
    for lane in range(_WIDTH):
        state[_SHORT_CASES + lane] += people * state[_SHORT_ONSETS + lane]
        state[_LONG_CASES + lane] += people * state[_LONG_ONSETS + lane]
        state[_RELAPSE_CASES + lane] += people * state[_RELAPSE_ONSETS + lane]


@njit(inline="always")
def _step_transmission(state: Floats, daily: Floats, day: int, survival: float) -> None:
    """Advance infection between people and mosquitoes by one day in each lane of `state`, in place.

    Cases infect mosquitoes; infectious mosquitoes and the introduced infections then infect susceptible
    people. The infected mosquitoes, today's infections and the share who are not susceptible are updated.
    Row `day` of `daily`, of shape (days, 10), is the forcing, and `survival` is a day's human survival.
    """
    biting = daily[day, BITING]
    adults = daily[day, ADULTS]
    season = daily[day, SEASON]
    alive_end = daily[day, ALIVE_END]
    alive_mean = daily[day, ALIVE_MEAN]
    latent_end = daily[day, LATENT_END]
    latent_mean = daily[day, LATENT_MEAN]
    new_infectious_mean = daily[day, NEW_INFECTIOUS_MEAN]
    _copy_row(state, _SPELL_FACTOR, state, _WANDER + uint64(daily[day, SPELL]) * _WIDTH)
    for lane in range(_WIDTH):
        latent = state[_LATENT_MOSQUITOES + lane]
        infectious = state[_INFECTIOUS_MOSQUITOES + lane]
        # Both chances of infection are rational forms of 1 - exp(-force), right to second order.
        force_on_mosquitoes = biting * state[_INFECTIVITY + lane] * state[_DIAGNOSED + lane]
        chance = force_on_mosquitoes / (1 + force_on_mosquitoes / 2)
        new_latent = chance * max(adults - alive_mean * (latent + infectious), 0.0)
        state[_LATENT_MOSQUITOES + lane] = latent * latent_end + new_latent * latent_mean
        state[_INFECTIOUS_MOSQUITOES + lane] = (
            infectious * alive_end
            + latent * (alive_end - latent_end)
            + new_latent * (alive_mean - latent_mean)
        )
        mean_infectious = (
            infectious * alive_mean + latent * (alive_mean - latent_mean) + new_latent * new_infectious_mean
        )

        force_on_people = state[_SPELL_FACTOR + lane] * (
            biting * state[_BETA_HV + lane] * mean_infectious + season * state[_INTRODUCED + lane]
        )
        odds = force_on_people * (1 + force_on_people / 2)
        not_susceptible = survival * state[_NOT_SUSCEPTIBLE + lane]
        cured = state[_CURED + lane]
        infected = odds / (1 + odds) * (1 - not_susceptible + cured / 2)
        state[_INFECTED + lane] = infected
        state[_NOT_SUSCEPTIBLE + lane] = not_susceptible + infected - cured


@njit(inline="always")
def _step_without_biting(state: Floats, daily: Floats, day: int, survival: float) -> None:
    """Advance each lane of `state`, in place, through a day on which nobody is infected.

    Infected mosquitoes only mature and die, by row `day` of the forcing `daily`, and the cured become
    susceptible. `survival` is a day's human survival. This is a shortcut for `_step_transmission`, worth
    having since nearly half of days are too cold for biting.
    """
    alive_end = daily[day, ALIVE_END]
    latent_end = daily[day, LATENT_END]
    for lane in range(_WIDTH):
        state[_INFECTIOUS_MOSQUITOES + lane] = state[_INFECTIOUS_MOSQUITOES + lane] * alive_end + state[
            _LATENT_MOSQUITOES + lane
        ] * (alive_end - latent_end)
        state[_LATENT_MOSQUITOES + lane] *= latent_end
        state[_INFECTED + lane] = 0.0
        state[_NOT_SUSCEPTIBLE + lane] = survival * state[_NOT_SUSCEPTIBLE + lane] - state[_CURED + lane]


@njit(inline="always")
def _record_period(state: Floats, out: Floats, first_member: int, period: int, people: float) -> None:
    """Copy a block's results for one period from `state` to `out`, of shape (outputs, periods, n).

    One output is the total of cases, three are the cases by pathway, and any more are the compartments,
    scaled to a population of `people`. The block's `LANES` columns of `out` start at `first_member`.
    """
    if out.shape[0] == TOTAL_ONLY:
        _copy_row(out[0, period], first_member, state, _CASES)
        return
    for pathway in range(BY_PATHWAY):
        _copy_row(out[pathway, period], first_member, state, _SHORT_CASES + uint64(pathway) * _WIDTH)
    for row in range(BY_PATHWAY, out.shape[0]):
        for lane in range(_WIDTH):
            not_susceptible = state[_NOT_SUSCEPTIBLE + lane]
            ill = state[_ILL + lane]
            treated = state[_TREATED + lane]
            stocks = (
                1 - not_susceptible,
                not_susceptible - ill - treated,
                ill,
                treated,
                state[_LATENT_MOSQUITOES + lane],
                state[_INFECTIOUS_MOSQUITOES + lane],
            )
            out[row, period, first_member + lane] = people * stocks[row - BY_PATHWAY]
