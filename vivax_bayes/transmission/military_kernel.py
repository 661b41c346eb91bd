"""The compiled solver of the military model: the midpoint rule, in steps of one day.

People are shares of the number of soldiers, and mosquitoes shares of all mosquitoes. Every flow leaves
one compartment and enters another, so the steps conserve people to rounding. Particles run `LANES` at
a time in the innermost loop, which vectorises while the state is one flat array at constant offsets.
"""

import math

import numpy as np
from numba import njit, uint64

from vivax_bayes._arrays import Floats, Ints

LANES = 32

# Columns of `calendar`, which all particles share. YEAR is 0 in the seeded year.
YEAR, DAY_OF_YEAR, DRUGS = range(3)
# Values in the column DRUGS, which index the rows of `exposure`.
NO_DRUG, CHLOROQUINE, PRIMAQUINE = range(3)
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

_STATES = len(GROUPS) + len(COMPARTMENTS)
(
    _SOLDIERS, _VETERANS, _S, _ES, _EL, _EB, _I, _T, _VS, _VL, _VB, _VI, _VC, _EV, _IV,
    _BETA_H, _BETA_V, _P, _SHORT, _LONG, _GAMETOCYTES, _CURE, _RECOVERY, _TURNOVER, _RELEASE,
    _RELAPSE, _RECRUDESCENCE, _U3, _SPOROGONY, _DEATH, _CLEARING,
    _SEASON, _OUTSIDE, _EXPOSURE,   # today's forcing
    _MIDDAY,                        # the states again, half a step on
) = (np.uint64(slot * LANES) for slot in range(_STATES + len(RATES) + 4))  # fmt: skip
_L, _DAWN = np.uint64(LANES), np.uint64(0)
_SIZE = int(_MIDDAY) + _STATES * LANES


@njit(cache=True, nogil=True, error_model="numpy")
def arch(peak: Floats, length: Floats) -> Floats:
    """One arch of 1 + cos, and zero outside it, at the middle of each day of the year. Shape (366, n).

    Each day's cosine comes from turning the day before's, which is several times faster than `cos`.
    """
    table = np.zeros((366, peak.size))
    for member in range(peak.size):
        if not (1 <= peak[member] <= 365 and 1 <= length[member] <= 365):
            table[:, member] = np.nan
            continue
        first = math.ceil(peak[member] - length[member] / 2 - 0.5)
        angle = 2j * np.pi / length[member]
        phase, turn = np.exp(angle * (first + 0.5 - peak[member])), np.exp(angle)
        for day in range(first, math.ceil(peak[member] + length[member] / 2 - 0.5)):
            table[day % 365, member] = max(1 + phase.real, 0.0)
            phase *= turn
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
    """Solve a batch, and give what happens between consecutive `edges`, which are day numbers.

    The four tables have a column for each particle. `season` has a row for each day of the year,
    `outside` (the force of infection from elsewhere) for each year, and `exposure` (the share of
    soldiers unprotected) for each value of DRUGS. The result has shape (n, outputs, periods): the first
    of `GROUPS` and `COMPARTMENTS`. A particle with a negative or infinite result is NaN.
    """
    n = rates.shape[1]
    padded = np.minimum(np.arange(n + -n % LANES), n - 1)
    out = np.empty((outputs, edges.size - 1, padded.size))
    tables = (table.take(padded, 1) for table in (rates, season, outside, exposure))
    _solve(calendar, edges, *tables, np.empty(_SIZE), out)
    solved = out.transpose(2, 0, 1)[:n]
    solved[~((solved >= 0) & (solved < np.inf)).all(axis=(1, 2))] = np.nan
    return solved


@njit(cache=True, nogil=True, error_model="numpy", fastmath={"contract"}, _nrt=False)
def _solve(
    calendar: Ints,
    edges: Ints,
    rates: Floats,
    season: Floats,
    outside: Floats,
    exposure: Floats,
    s: Floats,
    out: Floats,
) -> None:
    for block in range(rates.shape[1] // LANES):
        first = uint64(block) * _L
        for at in range(s.size):
            s[at] = 0.0
        for lane in range(_L):
            s[_S + lane] = 1.0
        for row in range(rates.shape[0]):
            _load(s, _BETA_H + uint64(row) * _L, rates, row, first)
        day = 0
        for edge in range(edges.size):
            for at in range(_S):
                s[at] = 0.0
            while day < edges[edge]:
                year, drugs = calendar[day, YEAR], calendar[day, DRUGS]
                _load(s, _SEASON, season, calendar[day, DAY_OF_YEAR], first)
                if day == 0 or year != calendar[day - 1, YEAR] or drugs != calendar[day - 1, DRUGS]:
                    _load(s, _OUTSIDE, outside, year, first)
                    _load(s, _EXPOSURE, exposure, drugs, first)
                local, primaquine = 1.0 * (year > 0), 1.0 * (drugs == PRIMAQUINE)
                _step(s, _DAWN, _MIDDAY, 0.5, local, primaquine)
                _step(s, _MIDDAY, _DAWN, 1.0, local, primaquine)
                day += 1
            if edge:
                for row in range(out.shape[0]):
                    for lane in range(_L):
                        out[row, edge - 1, first + lane] = s[uint64(row) * _L + lane]


@njit(inline="always")
def _load(s: Floats, to: int, table: Floats, row: int, first: int) -> None:
    for lane in range(_L):
        s[to + lane] = table[uint64(row), first + lane]


@njit(inline="always")
def _step(s: Floats, source: int, target: int, h: float, local: float, primaquine: float) -> None:
    """Set the states at `target` to those at dawn, plus `h` days of the slope at `source`."""
    for k in range(_L):
        at, to = source + k, target + k
        well, short, long = s[_S + at], s[_ES + at], s[_EL + at]
        blood, infectious, treated = s[_EB + at], s[_I + at], s[_T + at]
        v_short, v_long, v_blood, v_infectious = s[_VS + at], s[_VL + at], s[_VB + at], s[_VI + at]
        incubating, biting = s[_EV + at], s[_IV + at]
        k_s, k_l, eta, gamma = s[_SHORT + k], s[_LONG + k], s[_GAMETOCYTES + k], s[_CURE + k]
        nu, mu, p, clearing = s[_RECOVERY + k], s[_TURNOVER + k], s[_P + k], primaquine * s[_CLEARING + k]

        infected = s[_SEASON + k] * (s[_BETA_H + k] * biting + s[_OUTSIDE + k]) * s[_EXPOSURE + k] * well
        released = s[_RELEASE + k] * treated
        relapsed, recrudesced = s[_RELAPSE + k] * released, s[_RECRUDESCENCE + k] * released
        onsets, v_onsets = k_s * short + k_l * long, k_s * v_short + k_l * v_long
        caught = local * s[_U3 + k] * eta * blood
        healed = nu * (short + long + blood + infectious) + clearing * (short + long)
        fed = local * s[_SEASON + k] * s[_BETA_V + k] * infectious * (1 - incubating - biting)
        matured = s[_SPOROGONY + k] * incubating
        finished = released - relapsed - recrudesced
        to_liver, liver_loss = infected + relapsed, nu + mu + clearing
        v_cleared = nu * (v_short + v_long) + (gamma + nu) * (v_blood + v_infectious)

        s[_SOLDIERS + to] = s[_SOLDIERS + k] + h * (onsets + recrudesced)
        s[_VETERANS + to] = s[_VETERANS + k] + h * v_onsets
        s[_S + to] = s[_S + k] + h * (mu - infected + healed + finished - mu * well)
        s[_ES + to] = s[_ES + k] + h * (p * to_liver - (k_s + liver_loss) * short)
        s[_EL + to] = s[_EL + k] + h * ((1 - p) * to_liver - (k_l + liver_loss) * long)
        s[_EB + to] = s[_EB + k] + h * (onsets - (eta + gamma + nu + mu) * blood)
        s[_I + to] = s[_I + k] + h * (eta * blood - caught + recrudesced - (gamma + nu + mu) * infectious)
        s[_T + to] = s[_T + k] + h * (caught + gamma * (blood + infectious) - released - mu * treated)
        s[_VS + to] = s[_VS + k] + h * (mu * short - (k_s + nu) * v_short)
        s[_VL + to] = s[_VL + k] + h * (mu * long - (k_l + nu) * v_long)
        s[_VB + to] = s[_VB + k] + h * (mu * blood + v_onsets - (eta + gamma + nu) * v_blood)
        s[_VI + to] = s[_VI + k] + h * (mu * infectious + eta * v_blood - (gamma + nu) * v_infectious)
        s[_VC + to] = s[_VC + k] + h * (mu * (well + treated) + v_cleared)
        s[_EV + to] = s[_EV + k] + h * (fed - matured - s[_DEATH + k] * incubating)
        s[_IV + to] = s[_IV + k] + h * (matured - s[_DEATH + k] * biting)
