"""The compiled solver of the delay model.

Everything is per person, so people sum to one and the birth rate is the only mortality. A step is
one day and moves *amounts*: each compartment decays exactly under a steady inflow, and a delay is a
ring buffer of past amounts, shared between two days when it is off the grid. The scheme is of second
order, conserves people and cannot go negative. A spread latency is a shorter fixed delay and then some
geometric waits (a shifted gamma), with the mean and variance asked for.

The long latency can change with the year. Its ring is therefore filed by the day of leaving, and each
amount is given its delay as it enters, so that nobody is skipped or counted twice. A share of its
variance, ``tau_l_symmetry``, comes from three branches of the fixed delay in place of the waits, which
takes away most of the gamma's lean to the right.

Particles run `LANES` at a time in the innermost loop. The loops vectorise only while the state is one
flat array at constant, unsigned offsets, and the rings are read and written outside them.
"""

import math
from typing import Any

import numpy as np
from numba import njit, uint64, void
from numba.core import cgutils
from numba.extending import intrinsic

from vivax_bayes._arrays import Floats, Ints

LANES = 32
LONG_WAITS, SHORT_WAITS = 8, 4
BRANCH_SHARES = (0.5, 0.25, 0.25)  # of long latencies on time, early and late
_LONGEST_DELAY = 2000

# Columns of `daily`, which all particles share. See `daily_table`.
BITING, ADULTS, SEASON, PEOPLE, Z_END, Z_MEAN, E_END, E_MEAN, I_FED, SPELL = range(10)
# Rows of `constant` and of `yearly`, each with a column for each particle.
CONSTANT = ("p", "tau_s", "tau_s_sd", "tau_l_sd", "tau_r", "rho", "tau_l_symmetry")
YEARLY = ("beta_hv", "beta_vh", "gamma", "q", "tau_l", "introduced")
# After `YEARLY` come factors on the force of infection, one for each of a year's spells.
BETA_HV, BETA_VH, GAMMA, Q, TAU_L, INTRODUCED, WANDER = range(7)
SPELLS = 3
# What the kernel can record at the end of each period.
PATHWAYS = ("short", "long", "relapse")
COMPARTMENTS = ("S", "E", "I", "T", "E_v", "I_v")

(
    _CASES, _SHORT, _LONG, _RELAPSE,            # so far in the period
    _NOW_S, _NOW_R, _NOW_L,                     # today's onsets, first as read from the rings
    _OLD_S, _OLD_R, _OLD_L,                     # yesterday's readings, or for the long ring its entry
    _U, _I, _T, _EV, _IV,                       # _U is everyone who is not susceptible
    _INFECTED, _RELAPSING,                      # what enters the rings today
    _DIAGNOSED, _CURED,                         # today
    _BETA_HV, _CONTAGION, _Q, _INTRODUCED,      # _CONTAGION is beta_vh × the infectious period
    _I_KEPT, _I_NEW, _T_KEPT, _T_NEW,
    _STAYS_S, _STAYS_L, _SHARE_L, _WAITING, _BRANCHING,
    _FACTOR,                                    # today's spell's
    _W0,
) = (np.uint64(slot * LANES) for slot in range(34))  # fmt: skip
# Each delay (short, relapse, and the long one's branches) has a lag, and a weight for today and yesterday.
_DELAYS = 2 + len(BRANCH_SHARES)
_W1 = _W0 + np.uint64(_DELAYS * LANES)
_CHAIN_S = _W1 + np.uint64(_DELAYS * LANES)
_CHAIN_L = _CHAIN_S + np.uint64(SHORT_WAITS * LANES)
_WANDER = _CHAIN_L + np.uint64(LONG_WAITS * LANES)
_SIZE = int(_WANDER) + SPELLS * LANES
_L = np.uint64(LANES)

# Nothing in the kernel allocates, so it can do without reference counting, whose atomics are slow.
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)


def daily_table(
    biting: Floats, adults: Floats, season: Floats, people: Floats, spell: Ints, death: Floats, nu: float
) -> Floats:
    """The shared forcing, with the exact one-day response of infected mosquitoes. Shape (days, 10).

    Of a stock that decays at rate k, the share ``end`` is left after a day and ``mean`` on average.
    Of a steady inflow, ``mean`` is left after a day and ``fed`` on average.
    """

    def response(k: Floats) -> tuple[Floats, Floats, Floats]:
        mean = -np.expm1(-k) / k
        return np.exp(-k), mean, (1 - mean) / k

    (z_end, z_mean, z_fed), (e_end, e_mean, e_fed) = response(death), response(death + nu)
    return np.column_stack(
        [biting, adults, season, people, z_end, z_mean, e_end, e_mean, z_fed - e_fed, spell]
    )


def solve(
    daily: Floats, year: Ints, edges: Ints, constant: Floats, yearly: Floats, survival: float, outputs: int
) -> Floats:
    """Solve a batch, and give what happens between consecutive `edges`, which are day numbers.

    `year` gives each day's index into `yearly`, of shape (years, 9, n). `survival` is a day's.
    The result has shape (n, outputs, periods): total cases for one output, `PATHWAYS` for three,
    and `COMPARTMENTS` after those for nine.
    """
    n, idle = constant.shape[1], min(int((daily[:, SEASON] > 0).argmax()), edges[0])
    daily, year, edges = daily[idle:], year[idle:], edges - idle  # nothing happens until someone is infected
    padded = np.minimum(np.arange(n + -n % LANES), n - 1)
    rings = (
        _ring(constant[1]),
        _ring(yearly[:, TAU_L] + constant[3] * np.sqrt(2 * constant[6])),
        _ring(constant[4]),
    )
    out = np.empty((outputs, edges.size - 1, padded.size))
    work = _aligned(_SIZE), *rings, np.empty(_DELAYS * LANES, np.uint64)
    _solve(daily, year, edges, constant.take(padded, 1), yearly.take(padded, 2), survival, *work, out)
    return out.transpose(2, 0, 1)[:n]


def _ring(delays: Floats) -> Floats:
    """Room for the longest of some delays, in a number of rows that is a power of two."""
    longest = np.fmin(delays, _LONGEST_DELAY).max(initial=1)
    return _aligned(LANES << math.ceil(math.log2(longest + 2)))


def _aligned(size: int) -> Floats:
    """An array that starts on a cache line, so that no vector straddles two."""
    spare = np.empty(size + 8)
    return spare[-spare.ctypes.data % 64 // 8 :][:size]


@_compiled
def _solve(
    daily: Floats,
    year: Ints,
    edges: Ints,
    constant: Floats,
    yearly: Floats,
    survival: float,
    state: Floats,
    infected: Floats,
    dormant: Floats,
    relapsing: Floats,
    lags: Ints,
    out: Floats,
) -> None:
    for first in range(0, constant.shape[1], LANES):
        for array in (state, infected, dormant, relapsing):
            for at in range(array.size):
                array[at] = 0.0
        spread_short, spread_long, branches = _begin(state, lags, constant, first, survival)
        alike_short, alike_relapse = _alike(lags, 0), _alike(lags, LANES)
        day, bitten = 0, False
        for edge in range(edges.size):
            for at in range(_NOW_S):
                state[at] = 0.0
            while day < edges[edge]:
                today = uint64(day)
                if day == 0 or year[day] != year[day - 1]:
                    if bitten:
                        _settle(state, dormant, lags, branches, today)
                    _begin_year(state, lags, branches, yearly, year[day], first, survival)
                _read(state, infected, lags, uint64(0), alike_short, today)
                _read(state, relapsing, lags, _L, alike_relapse, today)
                _wake(state, dormant, today)
                if spread_short:
                    _wait(state, _NOW_S, _STAYS_S, _CHAIN_S, SHORT_WAITS)
                if spread_long:
                    _wait(state, _NOW_L, _STAYS_L, _CHAIN_L, LONG_WAITS)
                _fall_ill(state, daily[day, PEOPLE], survival)
                if out.shape[0] > 1:
                    _tally(state, daily[day, PEOPLE])
                if daily[day, BITING] or daily[day, SEASON]:
                    _bite(state, daily, day, survival)
                    _post(state, dormant, lags, branches, today)
                    bitten = True
                else:
                    _winter(state, daily, day, survival)
                    if bitten:
                        _settle(state, dormant, lags, branches, today)
                    bitten = False
                _copy_row(infected, _row(infected, today), state, _INFECTED)
                _copy_row(relapsing, _row(relapsing, today), state, _RELAPSING)
                day += 1
            if edge:
                _record(state, out, uint64(first), edge - 1, daily[day - 1, PEOPLE])


@_compiled
def _alike(lags: Ints, at: int) -> bool:
    same = True
    for lane in range(LANES):
        same &= lags[at + lane] == lags[at]
    return same


@_compiled
def _mean_wait(sd: float, waits: int) -> float:
    """The mean of each of some geometric waits whose sum has a given SD."""
    return (math.sqrt(1 + 4 * sd * sd / waits) - 1) / 2


@_compiled
def _set_delay(state: Floats, lags: Ints, at: int, delay: float, share: float, survival: float) -> None:
    """Share a delay between two days. One that is impossible makes its lane NaN."""
    if not 1 <= delay <= _LONGEST_DELAY:
        delay, share = 1.0, math.nan
    whole = math.floor(delay)
    lags[at] = whole
    alive = share * math.exp(whole * math.log(survival))
    state[_W0 + at] = alive * (1 + whole - delay)
    state[_W1 + at] = alive * (delay - whole) * survival


@_compiled
def _begin(
    state: Floats, lags: Ints, constant: Floats, first: int, survival: float
) -> tuple[bool, bool, int]:
    """Load a block's constants. Say whether any short, and any long, latency waits, and how many branches."""
    spread_short = spread_long = False
    branches = 1
    for lane in range(_L):
        p, tau_s, short_sd, long_sd, tau_r, rho, symmetry = constant[:, uint64(first) + lane]
        short = _mean_wait(short_sd, SHORT_WAITS)
        long = _mean_wait(long_sd * math.sqrt(1 - symmetry), LONG_WAITS)
        spread_short |= short > 0
        spread_long |= long > 0
        if symmetry > 0:
            branches = len(BRANCH_SHARES)
        state[_STAYS_S + lane] = survival * short / (1 + short)
        state[_STAYS_L + lane] = survival * long / (1 + long)
        state[_SHARE_L + lane] = (1 - p) / (1 + long) ** LONG_WAITS
        state[_WAITING + lane] = LONG_WAITS * long
        state[_BRANCHING + lane] = long_sd * math.sqrt(2 * symmetry)
        _set_delay(state, lags, lane, tau_s - SHORT_WAITS * short, p / (1 + short) ** SHORT_WAITS, survival)
        _set_delay(state, lags, _L + lane, tau_r, 1.0, survival)
        state[_T_KEPT + lane], state[_T_NEW + lane] = math.exp(-rho), -math.expm1(-rho) / rho
    return spread_short, spread_long, branches


@_compiled
def _begin_year(
    state: Floats, lags: Ints, branches: int, yearly: Floats, year: int, first: int, survival: float
) -> None:
    for lane in range(_L):
        beta_hv, beta_vh, gamma, q, tau_l, introduced = yearly[year, :WANDER, uint64(first) + lane]
        for spell in range(SPELLS):
            state[_WANDER + uint64(spell) * _L + lane] = yearly[year, WANDER + spell, uint64(first) + lane]
        state[_BETA_HV + lane], state[_CONTAGION + lane] = beta_hv, beta_vh / gamma
        state[_Q + lane], state[_INTRODUCED + lane] = q, introduced
        diagnosed = -math.expm1(-gamma)
        state[_I_KEPT + lane], state[_I_NEW + lane] = 1 - diagnosed, diagnosed / gamma
        for branch in range(branches):
            delay = tau_l - state[_WAITING + lane] + (0, -1, 1)[branch] * state[_BRANCHING + lane]
            share = state[_SHARE_L + lane] * (BRANCH_SHARES[branch] if branches > 1 else 1.0)
            _set_delay(state, lags, uint64(2 + branch) * _L + lane, delay, share, survival)


@intrinsic
def _copy_row(typing: Any, target: Any, to: Any, source: Any, at: Any) -> Any:
    """``target[to:to + LANES] = source[at:at + LANES]`` as vector moves; a loop stays scalar."""

    def emit(context: Any, builder: Any, signature: Any, arguments: Any) -> None:
        def address(index: int) -> Any:
            array = context.make_array(signature.args[index])(context, builder, arguments[index])
            return builder.gep(array.data, [arguments[index + 1]])

        cgutils.raw_memcpy(builder, address(0), address(2), cgutils.intp_t(LANES), 8, align=8)

    return void(target, to, source, at), emit


@njit(inline="always")
def _row(ring: Floats, day: int) -> int:
    return (day * _L) & uint64(ring.size - 1)


@njit(inline="always")
def _read(state: Floats, ring: Floats, lags: Ints, at: int, alike: bool, day: int) -> None:
    """What leaves a fixed delay today. Lanes with `alike` lags are read as a row, which is much faster."""
    if alike:
        _copy_row(state, _NOW_S + at, ring, _row(ring, day - lags[at]))
    else:
        for lane in range(_L):
            state[_NOW_S + at + lane] = ring[_row(ring, day - lags[at + lane]) + lane]


@njit(inline="always")
def _wake(state: Floats, ring: Floats, day: int) -> None:
    """Take today's row out of the long latency's ring."""
    row = _row(ring, day)
    _copy_row(state, _NOW_L, ring, row)
    for lane in range(_L):
        ring[row + lane] = 0.0


@njit(inline="always")
def _post(s: Floats, ring: Floats, lags: Ints, branches: int, day: int) -> None:
    """File today's long latencies, and the later part of yesterday's, under their days of leaving."""
    for lane in range(_L):
        today, yesterday = s[_INFECTED + lane], s[_OLD_L + lane]
        for branch in range(branches):
            at = uint64(2 + branch) * _L + lane
            ring[_row(ring, day + lags[at]) + lane] += s[_W0 + at] * today + s[_W1 + at] * yesterday
    _copy_row(s, _OLD_L, s, _INFECTED)


@_compiled
def _settle(s: Floats, ring: Floats, lags: Ints, branches: int, day: int) -> None:
    """File the later part of yesterday's long latencies, before winter or a change of delay."""
    for lane in range(_L):
        s[_INFECTED + lane] = 0.0
    _post(s, ring, lags, branches, day)


@njit(inline="always")
def _wait(state: Floats, now: int, stays: int, chain: int, waits: int) -> None:
    """The geometric waits. They commute with the fixed delay, and their scale is in its weights."""
    for lane in range(_L):
        passing, staying = state[now + lane], state[stays + lane]
        for stage in range(waits):
            waiting = chain + uint64(stage) * _L + lane
            passing = state[waiting] = staying * state[waiting] + passing
        state[now + lane] = passing


@njit(inline="always")
def _between(s: Floats, at: int) -> float:
    """Today's onsets from a fixed delay in one lane, between two readings of its ring."""
    reading = s[_NOW_S + at]
    onsets = s[_NOW_S + at] = s[_W0 + at] * reading + s[_W1 + at] * s[_OLD_S + at]
    s[_OLD_S + at] = reading
    return onsets


@njit(inline="always")
def _fall_ill(s: Floats, people: float, survival: float) -> None:
    for lane in range(_L):
        onsets = _between(s, lane) + s[_NOW_L + lane] + _between(s, _L + lane)
        s[_CASES + lane] += people * onsets

        ill, treated = survival * s[_I + lane], survival * s[_T + lane]
        s[_I + lane] = ill * s[_I_KEPT + lane] + onsets * s[_I_NEW + lane]
        diagnosed = s[_DIAGNOSED + lane] = ill + onsets - s[_I + lane]
        s[_T + lane] = treated * s[_T_KEPT + lane] + diagnosed * s[_T_NEW + lane]
        finished = treated + diagnosed - s[_T + lane]
        s[_RELAPSING + lane] = s[_Q + lane] * finished
        s[_CURED + lane] = finished - s[_RELAPSING + lane]


@njit(inline="always")
def _tally(s: Floats, people: float) -> None:
    for lane in range(_L):
        s[_SHORT + lane] += people * s[_NOW_S + lane]
        s[_LONG + lane] += people * s[_NOW_L + lane]
        s[_RELAPSE + lane] += people * s[_NOW_R + lane]


@njit(inline="always")
def _bite(s: Floats, daily: Floats, day: int, survival: float) -> None:
    biting, adults, season = daily[day, BITING], daily[day, ADULTS], daily[day, SEASON]
    z_end, z_mean = daily[day, Z_END], daily[day, Z_MEAN]
    e_end, e_mean, i_fed = daily[day, E_END], daily[day, E_MEAN], daily[day, I_FED]
    _copy_row(s, _FACTOR, s, _WANDER + uint64(daily[day, SPELL]) * _L)
    for lane in range(_L):
        exposed, infectious = s[_EV + lane], s[_IV + lane]
        force = biting * s[_CONTAGION + lane] * s[_DIAGNOSED + lane]
        fed = force / (1 + force / 2) * max(adults - z_mean * (exposed + infectious), 0.0)
        s[_EV + lane] = exposed * e_end + fed * e_mean
        s[_IV + lane] = infectious * z_end + exposed * (z_end - e_end) + fed * (z_mean - e_mean)
        biters = infectious * z_mean + exposed * (z_mean - e_mean) + fed * i_fed

        force = s[_FACTOR + lane] * (biting * s[_BETA_HV + lane] * biters + season * s[_INTRODUCED + lane])
        odds, not_susceptible, cured = force * (1 + force / 2), survival * s[_U + lane], s[_CURED + lane]
        infected = s[_INFECTED + lane] = odds / (1 + odds) * (1 - not_susceptible + cured / 2)
        s[_U + lane] = not_susceptible + infected - cured


@njit(inline="always")
def _winter(s: Floats, daily: Floats, day: int, survival: float) -> None:
    """`_bite` on a day when nobody is bitten, as on nearly half of them."""
    z_end, e_end = daily[day, Z_END], daily[day, E_END]
    for lane in range(_L):
        s[_IV + lane] = s[_IV + lane] * z_end + s[_EV + lane] * (z_end - e_end)
        s[_EV + lane] *= e_end
        s[_INFECTED + lane] = 0.0
        s[_U + lane] = survival * s[_U + lane] - s[_CURED + lane]


@njit(inline="always")
def _record(s: Floats, out: Floats, first: int, period: int, people: float) -> None:
    if out.shape[0] == 1:
        _copy_row(out[0, period], first, s, _CASES)
        return
    for pathway in range(3):
        _copy_row(out[pathway, period], first, s, _SHORT + uint64(pathway) * _L)
    for row in range(3, out.shape[0]):
        for lane in range(_L):
            u, ill, treated = s[_U + lane], s[_I + lane], s[_T + lane]
            stocks = (1 - u, u - ill - treated, ill, treated, s[_EV + lane], s[_IV + lane])
            out[row, period, first + lane] = people * stocks[row - 3]
