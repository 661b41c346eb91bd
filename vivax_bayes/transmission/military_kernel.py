"""The compiled solver of the military model: the midpoint rule, in steps of one day.

People are shares of the number of soldiers, and mosquitoes shares of all mosquitoes. Every flow leaves
one compartment and enters another, so the steps conserve people to rounding. Particles run `LANES` at
a time in the innermost loop, which vectorises while the state is one flat array at constant offsets.
"""

import math

import numpy as np
from numba import njit, uint64

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import entry_point

LANES = 32  # parameter sets solved at once: enough to fill the vector units, with a state that stays in cache

# Columns of `calendar`, which all parameter sets share.
YEAR = 0  # counted from the seeded year, which is 0
DAY_OF_YEAR = 1
DRUGS = 2
# Values in the column DRUGS, which index the rows of `exposure`.
NO_DRUG = 0
CHLOROQUINE = 1
PRIMAQUINE = 2
# Rows of `rates`: per day, but for the shares p, u3, relapse and recrudescence.
RATES = (
    "beta_h", "beta_v", "p", "short", "long", "gametocytes", "cure", "recovery", "turnover", "release",
    "relapse", "recrudescence", "u3", "sporogony", "mosquito_death", "clearing",
)  # fmt: skip
# What is recorded at the end of each period: its cases, and then the compartments.
GROUPS = ("soldiers", "veterans")
COMPARTMENTS = (
    "S", "E_short", "E_long", "E_blood", "I", "T",
    "V_short", "V_long", "V_blood", "V_infectious", "V_clear", "E_v", "I_v",
)  # fmt: skip

# The flat state has a slot of `LANES` values for each of these: the variables, the rates, today's
# forcing, and from "midday" on the variables again, half a step later.
_VARIABLES = (*GROUPS, *COMPARTMENTS)
_SLOTS = (*_VARIABLES, *RATES, "season", "outside", "exposure", "midday")


def _slot(name: str) -> np.uint64:
    """Return the offset in the flat state of the `LANES` values of a named variable, rate or forcing."""
    return np.uint64(_SLOTS.index(name) * LANES)


_SOLDIERS = _slot("soldiers")
_VETERANS = _slot("veterans")
_S = _slot("S")
_E_SHORT = _slot("E_short")
_E_LONG = _slot("E_long")
_E_BLOOD = _slot("E_blood")
_I = _slot("I")
_T = _slot("T")
_V_SHORT = _slot("V_short")
_V_LONG = _slot("V_long")
_V_BLOOD = _slot("V_blood")
_V_INFECTIOUS = _slot("V_infectious")
_V_CLEAR = _slot("V_clear")
_E_V = _slot("E_v")
_I_V = _slot("I_v")

_BETA_H = _slot("beta_h")
_BETA_V = _slot("beta_v")
_P = _slot("p")
_SHORT = _slot("short")
_LONG = _slot("long")
_GAMETOCYTES = _slot("gametocytes")
_CURE = _slot("cure")
_RECOVERY = _slot("recovery")
_TURNOVER = _slot("turnover")
_RELEASE = _slot("release")
_RELAPSE = _slot("relapse")
_RECRUDESCENCE = _slot("recrudescence")
_U3 = _slot("u3")
_SPOROGONY = _slot("sporogony")
_MOSQUITO_DEATH = _slot("mosquito_death")
_CLEARING = _slot("clearing")

_SEASON = _slot("season")
_OUTSIDE = _slot("outside")
_EXPOSURE = _slot("exposure")

_DAWN = np.uint64(0)
_MIDDAY = _slot("midday")
_WIDTH = np.uint64(LANES)
_STATE_SIZE = int(_MIDDAY) + len(_VARIABLES) * LANES


@entry_point("the soldiers' season of bites", error_model="numpy")
def biting_season(peak: Floats, length: Floats) -> Floats:
    """Return the relative biting rate at the middle of each day of the year. Shape (366, n).

    It is one cycle of 1 + cos, `length` days long and centred on the day `peak`, and zero outside that. Both
    have shape (n,), and a value outside 1 to 365 gives a column of NaN. Each day's cosine comes from rotating
    the day before's, which is several times faster than `cos`.
    """
    table = np.zeros((366, peak.size))
    for member in range(peak.size):
        if not (1 <= peak[member] <= 365 and 1 <= length[member] <= 365):
            table[:, member] = np.nan
            continue
        first_day = math.ceil(peak[member] - length[member] / 2 - 0.5)
        angle = 2j * np.pi / length[member]
        phase = np.exp(angle * (first_day + 0.5 - peak[member]))
        rotation = np.exp(angle)
        for day in range(first_day, math.ceil(peak[member] + length[member] / 2 - 0.5)):
            table[day % 365, member] = max(1 + phase.real, 0.0)
            phase *= rotation
    table[365] = table[0]
    return table


def solve(
    calendar: Ints,
    edges: Ints,
    rates: Floats,
    season: Floats,
    outside: Floats,
    exposure: Floats,
    outputs: int,
) -> Floats:
    """Solve the military model for a batch of n parameter sets, and return each period's results.

    Parameters
    ----------
    calendar
        Each day's `YEAR`, `DAY_OF_YEAR` and `DRUGS`. Shape (days, 3).
    edges
        The day numbers that bound the periods. Shape (periods + 1,).
    rates
        The daily rates and shares named in `RATES`. Shape (16, n).
    season
        The relative biting rate on each day of the year. Shape (366, n).
    outside
        Each year's force of infection from outside the army, per day. Shape (years, n).
    exposure
        The share of soldiers unprotected, for each value of `DRUGS`. Shape (3, n).
    outputs
        How many to record of `GROUPS` (the period's cases) and then `COMPARTMENTS` (at its end).

    Returns
    -------
    Floats
        Shares of the number of soldiers, or of mosquitoes. Shape (n, outputs, periods). A parameter set
        with a negative or infinite result is all NaN.
    """
    n = rates.shape[1]
    padded = np.minimum(np.arange(n + -n % LANES), n - 1)
    out = np.empty((outputs, edges.size - 1, padded.size))
    tables = (table.take(padded, 1) for table in (rates, season, outside, exposure))
    _solve_blocks(calendar, edges, *tables, np.empty(_STATE_SIZE), out)
    solved = out.transpose(2, 0, 1)[:n]
    is_valid = ((solved >= 0) & (solved < np.inf)).all(axis=(1, 2))
    solved[~is_valid] = np.nan
    return solved


@entry_point("the military model's solver", error_model="numpy", fastmath={"contract"}, _nrt=False)
def _solve_blocks(
    calendar: Ints,
    edges: Ints,
    rates: Floats,
    season: Floats,
    outside: Floats,
    exposure: Floats,
    state: Floats,
    out: Floats,
) -> None:
    """Step the military model by the midpoint rule, `LANES` parameter sets at a time, and fill `out`.

    Parameters
    ----------
    calendar, edges
        Each day's year, day of the year and drug, and the day numbers that bound the periods.
    rates, season, outside, exposure
        As for `solve`, with a column for each of n parameter sets, where n is a multiple of `LANES`.
    state
        Work space for one block.
    out
        Receives each period's cases, and then its final compartments. Shape (outputs, periods, n).
    """
    for block in range(rates.shape[1] // LANES):
        first_member = uint64(block) * _WIDTH
        for offset in range(state.size):
            state[offset] = 0.0
        for lane in range(_WIDTH):
            state[_S + lane] = 1.0
        for row in range(rates.shape[0]):
            _load_row(state, _BETA_H + uint64(row) * _WIDTH, rates, row, first_member)
        day = 0
        for edge in range(edges.size):
            for offset in range(_S):
                state[offset] = 0.0
            while day < edges[edge]:
                year = calendar[day, YEAR]
                drugs = calendar[day, DRUGS]
                _load_row(state, _SEASON, season, calendar[day, DAY_OF_YEAR], first_member)
                if day == 0 or year != calendar[day - 1, YEAR] or drugs != calendar[day - 1, DRUGS]:
                    _load_row(state, _OUTSIDE, outside, year, first_member)
                    _load_row(state, _EXPOSURE, exposure, drugs, first_member)
                local = 1.0 if year > 0 else 0.0
                primaquine = 1.0 if drugs == PRIMAQUINE else 0.0
                _advance(state, _DAWN, _MIDDAY, 0.5, local, primaquine)
                _advance(state, _MIDDAY, _DAWN, 1.0, local, primaquine)
                day += 1
            if edge > 0:  # the days before the first edge belong to no period
                for row in range(out.shape[0]):
                    for lane in range(_WIDTH):
                        out[row, edge - 1, first_member + lane] = state[uint64(row) * _WIDTH + lane]


@njit(inline="always")
def _load_row(state: Floats, slot: int, table: Floats, row: int, first_member: int) -> None:
    """Copy `LANES` values of a row of `table`, from column `first_member`, to `state` at offset `slot`."""
    for lane in range(_WIDTH):
        state[slot + lane] = table[uint64(row), first_member + lane]


@njit(inline="always")
def _advance(state: Floats, source: int, target: int, days: float, local: float, primaquine: float) -> None:
    """Take half or all of a midpoint step of the military model, in each lane of `state`, in place.

    The variables at `target` become those at dawn, plus `days` times their slope at `source`.

    Parameters
    ----------
    state
        A block's flat state: its variables, rates and today's forcing.
    source, target
        The offset of a copy of the variables: `_DAWN` or `_MIDDAY`.
    days
        The length of the step.
    local
        1 if soldiers infect mosquitoes and are diagnosed early, or 0 in the seeded year.
    primaquine
        1 on a day when primaquine clears liver stages, or else 0.
    """
    for lane in range(_WIDTH):
        read = source + lane
        write = target + lane
        susceptible = state[_S + read]
        short = state[_E_SHORT + read]
        long = state[_E_LONG + read]
        blood = state[_E_BLOOD + read]
        infectious = state[_I + read]
        treated = state[_T + read]
        v_short = state[_V_SHORT + read]
        v_long = state[_V_LONG + read]
        v_blood = state[_V_BLOOD + read]
        v_infectious = state[_V_INFECTIOUS + read]
        latent_mosquitoes = state[_E_V + read]
        infectious_mosquitoes = state[_I_V + read]
        short_rate = state[_SHORT + lane]
        long_rate = state[_LONG + lane]
        eta = state[_GAMETOCYTES + lane]
        gamma = state[_CURE + lane]
        nu = state[_RECOVERY + lane]
        mu = state[_TURNOVER + lane]
        p = state[_P + lane]
        clearing = primaquine * state[_CLEARING + lane]

        infected = (
            state[_SEASON + lane]
            * (state[_BETA_H + lane] * infectious_mosquitoes + state[_OUTSIDE + lane])
            * state[_EXPOSURE + lane]
            * susceptible
        )
        released = state[_RELEASE + lane] * treated
        relapsed = state[_RELAPSE + lane] * released
        recrudesced = state[_RECRUDESCENCE + lane] * released
        onsets = short_rate * short + long_rate * long
        v_onsets = short_rate * v_short + long_rate * v_long
        diagnosed_early = local * state[_U3 + lane] * eta * blood
        healed = nu * (short + long + blood + infectious) + clearing * (short + long)
        infected_mosquitoes = (
            local
            * state[_SEASON + lane]
            * state[_BETA_V + lane]
            * infectious
            * (1 - latent_mosquitoes - infectious_mosquitoes)
        )
        matured = state[_SPOROGONY + lane] * latent_mosquitoes
        finished = released - relapsed - recrudesced
        to_liver = infected + relapsed
        liver_loss = nu + mu + clearing
        v_cleared = nu * (v_short + v_long) + (gamma + nu) * (v_blood + v_infectious)

        state[_SOLDIERS + write] = state[_SOLDIERS + lane] + days * (onsets + recrudesced)
        state[_VETERANS + write] = state[_VETERANS + lane] + days * v_onsets
        state[_S + write] = state[_S + lane] + days * (mu - infected + healed + finished - mu * susceptible)
        state[_E_SHORT + write] = state[_E_SHORT + lane] + days * (
            p * to_liver - (short_rate + liver_loss) * short
        )
        state[_E_LONG + write] = state[_E_LONG + lane] + days * (
            (1 - p) * to_liver - (long_rate + liver_loss) * long
        )
        state[_E_BLOOD + write] = state[_E_BLOOD + lane] + days * (onsets - (eta + gamma + nu + mu) * blood)
        state[_I + write] = state[_I + lane] + days * (
            eta * blood - diagnosed_early + recrudesced - (gamma + nu + mu) * infectious
        )
        state[_T + write] = state[_T + lane] + days * (
            diagnosed_early + gamma * (blood + infectious) - released - mu * treated
        )
        state[_V_SHORT + write] = state[_V_SHORT + lane] + days * (mu * short - (short_rate + nu) * v_short)
        state[_V_LONG + write] = state[_V_LONG + lane] + days * (mu * long - (long_rate + nu) * v_long)
        state[_V_BLOOD + write] = state[_V_BLOOD + lane] + days * (
            mu * blood + v_onsets - (eta + gamma + nu) * v_blood
        )
        state[_V_INFECTIOUS + write] = state[_V_INFECTIOUS + lane] + days * (
            mu * infectious + eta * v_blood - (gamma + nu) * v_infectious
        )
        state[_V_CLEAR + write] = state[_V_CLEAR + lane] + days * (mu * (susceptible + treated) + v_cleared)
        state[_E_V + write] = state[_E_V + lane] + days * (
            infected_mosquitoes - matured - state[_MOSQUITO_DEATH + lane] * latent_mosquitoes
        )
        state[_I_V + write] = state[_I_V + lane] + days * (
            matured - state[_MOSQUITO_DEATH + lane] * infectious_mosquitoes
        )
