"""The compiled solver of the delay model.

Everything is per person, so people sum to one and the birth rate is the only mortality. A step is
one day and moves *amounts*: each compartment decays exactly under a steady inflow, and a delay is a
ring buffer of past amounts, shared between two days when it is off the grid. The scheme is of second
order, conserves people and cannot go negative. A spread long latency is a shorter fixed delay and
then `STAGES` geometric waits (a shifted gamma), with the mean and variance asked for.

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
STAGES = 8
_LONGEST_DELAY = 2000

# Columns of `daily`, which all particles share. See `daily_table`.
BITING, ADULTS, SEED, PEOPLE, Z_END, Z_MEAN, E_END, E_MEAN, I_FED = range(9)
# Rows of `constant` and of `yearly`, each with a column for each particle.
CONSTANT = ("p", "tau_s", "tau_l", "tau_l_sd", "tau_r", "rho", "initial_infections")
YEARLY = ("beta_hv", "beta_vh", "gamma", "q")
# What the kernel can record at the end of each period.
PATHWAYS = ("short", "long", "relapse")
COMPARTMENTS = ("S", "E", "I", "T", "E_v", "I_v")

_SLOTS = 34 + STAGES
(
    _CASES, _SHORT, _LONG, _RELAPSE,            # so far in the period
    _NOW_S, _NOW_L, _NOW_R,                     # today's readings of the rings
    _OLD_S, _OLD_L, _OLD_R,                     # yesterday's
    _W0_S, _W0_L, _W0_R, _W1_S, _W1_L, _W1_R,   # weights of those two readings
    _U, _I, _T, _EV, _IV,                       # _U is everyone who is not susceptible
    _INFECTED, _RELAPSING,                      # what enters the rings today
    _DIAGNOSED, _CURED,                         # today
    _BETA_HV, _CONTAGION, _Q, _INITIAL,         # _CONTAGION is beta_vh × the infectious period
    _I_KEPT, _I_NEW, _T_KEPT, _T_NEW,
    _STAYS, _CHAIN,
) = (np.uint64(slot * LANES) for slot in range(35))  # fmt: skip
_L = np.uint64(LANES)

# Nothing in the kernel allocates, so it can do without reference counting, whose atomics are slow.
_compiled = njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)


def daily_table(
    biting: Floats, adults: Floats, seed: Floats, people: Floats, death: Floats, nu: float
) -> Floats:
    """The shared forcing, with the exact one-day response of infected mosquitoes. Shape (days, 9).

    Of a stock that decays at rate k, the share ``end`` is left after a day and ``mean`` on average.
    Of a steady inflow, ``mean`` is left after a day and ``fed`` on average.
    """

    def response(k: Floats) -> tuple[Floats, Floats, Floats]:
        mean = -np.expm1(-k) / k
        return np.exp(-k), mean, (1 - mean) / k

    (z_end, z_mean, z_fed), (e_end, e_mean, e_fed) = response(death), response(death + nu)
    return np.column_stack([biting, adults, seed, people, z_end, z_mean, e_end, e_mean, z_fed - e_fed])


def solve(
    daily: Floats, year: Ints, edges: Ints, constant: Floats, yearly: Floats, survival: float, outputs: int
) -> Floats:
    """Solve a batch, and give what happens between consecutive `edges`, which are day numbers.

    `year` gives each day's index into `yearly`, of shape (years, 4, n). `survival` is a day's.
    The result has shape (n, outputs, periods): total cases for one output, `PATHWAYS` for three,
    and `COMPARTMENTS` after those for nine.
    """
    n = constant.shape[1]
    padded = np.minimum(np.arange(n + -n % LANES), n - 1)
    longest = np.fmin(constant[[1, 2, 4]], _LONGEST_DELAY).max(initial=1)
    ring = LANES << math.ceil(math.log2(longest + 2))
    out = np.empty((outputs, edges.size - 1, padded.size))
    work = _aligned(_SLOTS * LANES), _aligned(ring), _aligned(ring), np.empty(3 * LANES, np.uint64)
    _solve(daily, year, edges, constant.take(padded, 1), yearly.take(padded, 2), survival, *work, out)
    return out.transpose(2, 0, 1)[:n]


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
    relapsing: Floats,
    lags: Ints,
    out: Floats,
) -> None:
    rows = infected.size // LANES
    mask = uint64(rows - 1)
    for first in range(0, constant.shape[1], LANES):
        for array in (state, infected, relapsing):
            for at in range(array.size):
                array[at] = 0.0
        spread = _begin(state, lags, constant, first, survival, rows)
        alike = _alike(lags, 0), _alike(lags, LANES), _alike(lags, 2 * LANES)
        day = 0
        for edge in range(edges.size):
            for at in range(_NOW_S):
                state[at] = 0.0
            while day < edges[edge]:
                if day == 0 or year[day] != year[day - 1]:
                    _begin_year(state, yearly, year[day], first)
                _read(state, infected, lags, uint64(0), alike[0], uint64(day), mask)
                _read(state, infected, lags, _L, alike[1], uint64(day), mask)
                _read(state, relapsing, lags, _L + _L, alike[2], uint64(day), mask)
                if spread:
                    _wait(state)
                if out.shape[0] > 1:
                    for at in range(_L + _L + _L):
                        state[_SHORT + at] += daily[day, PEOPLE] * _leaving(state, at)
                _fall_ill(state, daily[day, PEOPLE], survival)
                if daily[day, BITING] or daily[day, SEED]:
                    _bite(state, daily, day, survival)
                else:
                    _winter(state, daily, day, survival)
                _copy_row(infected, (uint64(day) & mask) * _L, state, _INFECTED)
                _copy_row(relapsing, (uint64(day) & mask) * _L, state, _RELAPSING)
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
def _begin(state: Floats, lags: Ints, constant: Floats, first: int, survival: float, rows: int) -> bool:
    """Load a block's constants, and say whether any of its long latencies is spread."""
    spread = False
    for lane in range(_L):
        p, tau_s, tau_l, sd, tau_r, rho, initial = constant[:, uint64(first) + lane]
        wait = (math.sqrt(1 + 4 * sd * sd / STAGES) - 1) / 2
        spread |= wait > 0
        state[_STAYS + lane] = survival * wait / (1 + wait)
        delays, shares = (tau_s, tau_l - STAGES * wait, tau_r), (p, (1 - p) / (1 + wait) ** STAGES, 1.0)
        for pathway in range(3):
            at, delay, share = uint64(pathway) * _L + lane, delays[pathway], shares[pathway]
            if not 1 <= delay <= min(rows - 2, _LONGEST_DELAY):
                delay, share = 1.0, math.nan
            whole = math.floor(delay)
            lags[at] = whole
            state[_W0_S + at] = share * (1 + whole - delay) * survival ** float(whole)
            state[_W1_S + at] = share * (delay - whole) * survival ** float(whole + 1)
        state[_T_KEPT + lane], state[_T_NEW + lane] = math.exp(-rho), -math.expm1(-rho) / rho
        state[_INITIAL + lane] = initial
    return spread


@_compiled
def _begin_year(state: Floats, yearly: Floats, year: int, first: int) -> None:
    for lane in range(_L):
        beta_hv, beta_vh, gamma, q = yearly[year, :, uint64(first) + lane]
        state[_BETA_HV + lane], state[_CONTAGION + lane], state[_Q + lane] = beta_hv, beta_vh / gamma, q
        state[_I_KEPT + lane], state[_I_NEW + lane] = math.exp(-gamma), -math.expm1(-gamma) / gamma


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
def _read(state: Floats, ring: Floats, lags: Ints, at: int, alike: bool, day: int, mask: int) -> None:
    """What leaves one delay today. Lanes with `alike` lags are read as a row, which is much faster."""
    if alike:
        _copy_row(state, _NOW_S + at, ring, ((day - lags[at]) & mask) * _L)
    else:
        for lane in range(_L):
            state[_NOW_S + at + lane] = ring[((day - lags[at + lane]) & mask) * _L + lane]


@njit(inline="always")
def _wait(state: Floats) -> None:
    """The geometric waits. They commute with the fixed delay, and their scale is in its weights."""
    for lane in range(_L):
        passing, stays = state[_NOW_L + lane], state[_STAYS + lane]
        for stage in range(STAGES):
            waiting = _CHAIN + uint64(stage) * _L + lane
            passing = state[waiting] = stays * state[waiting] + passing
        state[_NOW_L + lane] = passing


@njit(inline="always")
def _leaving(s: Floats, at: int) -> float:
    """Today's onsets by one pathway in one lane, between two readings of its ring."""
    return s[_W0_S + at] * s[_NOW_S + at] + s[_W1_S + at] * s[_OLD_S + at]


@njit(inline="always")
def _fall_ill(s: Floats, people: float, survival: float) -> None:
    for lane in range(_L):
        onsets = _leaving(s, lane) + _leaving(s, _L + lane) + _leaving(s, _L + _L + lane)
        s[_OLD_S + lane], s[_OLD_L + lane] = s[_NOW_S + lane], s[_NOW_L + lane]
        s[_OLD_R + lane] = s[_NOW_R + lane]
        s[_CASES + lane] += people * onsets

        ill, treated = survival * s[_I + lane], survival * s[_T + lane]
        s[_I + lane] = ill * s[_I_KEPT + lane] + onsets * s[_I_NEW + lane]
        diagnosed = s[_DIAGNOSED + lane] = ill + onsets - s[_I + lane]
        s[_T + lane] = treated * s[_T_KEPT + lane] + diagnosed * s[_T_NEW + lane]
        finished = treated + diagnosed - s[_T + lane]
        s[_RELAPSING + lane] = s[_Q + lane] * finished
        s[_CURED + lane] = finished - s[_RELAPSING + lane]


@njit(inline="always")
def _bite(s: Floats, daily: Floats, day: int, survival: float) -> None:
    biting, adults, seed = daily[day, BITING], daily[day, ADULTS], daily[day, SEED]
    z_end, z_mean = daily[day, Z_END], daily[day, Z_MEAN]
    e_end, e_mean, i_fed = daily[day, E_END], daily[day, E_MEAN], daily[day, I_FED]
    for lane in range(_L):
        exposed, infectious = s[_EV + lane], s[_IV + lane]
        force = biting * s[_CONTAGION + lane] * s[_DIAGNOSED + lane]
        fed = force / (1 + force / 2) * max(adults - z_mean * (exposed + infectious), 0.0)
        s[_EV + lane] = exposed * e_end + fed * e_mean
        s[_IV + lane] = infectious * z_end + exposed * (z_end - e_end) + fed * (z_mean - e_mean)
        biters = infectious * z_mean + exposed * (z_mean - e_mean) + fed * i_fed

        force = biting * s[_BETA_HV + lane] * biters + seed * s[_INITIAL + lane]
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
