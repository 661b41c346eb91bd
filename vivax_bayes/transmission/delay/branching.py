"""The compiled branching process behind `chance`: who infects whom, case by case.

Every case has a key, and all its luck, its offspring's keys too, is a hash of that key. So one future
is the same tree in every scenario and in whatever order it is walked, less the branches that are cut.

Every case also has a `need`: it occurs only if more than that share of transmission is left. The least
need among the goal year's cases therefore gives the least cut that clears the year, with no trials.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import njit, uint64
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats, Ints

CASE = np.dtype([("onset", "f8"), ("need", "f8"), ("key", "u8"), ("outside", "i8")])
ROOM = 1 << 18  # cases that can wait at once
QUANTILES = 256
_MOST_VISITS = 1_000_000
_STRIDE = np.uint64(0x9E3779B97F4A7C15)
_MIX = np.uint64(0xBF58476D1CE4E5B9), np.uint64(0x94D049BB133111EB)
# What a key is asked. Its offspring take the numbers from _OFFSPRING on.
(
    _GAP, _DAY, _LAG, _KIND, _WAIT, _ROUNDING, _DEATH,
    _PERIOD, _RELAPSE, _DRUG, _RELAPSED, _NEXT, _SPARED, _KEPT, _TWIN, _OFFSPRING,
) = range(1, 17)  # fmt: skip

_compiled = njit(cache=True, nogil=True, error_model="numpy", _nrt=False)
_inlined = njit(inline="always")


class Calendar(NamedTuple):
    """What all futures share, by day. Running totals start from zero, and so have one more entry."""

    year: Ints
    spell: Ints  # counted through all the years
    spell_starts: Ints
    contacts: Floats  # running total of infections that an infectious day leads to, at unit chances
    lags: NDArray[np.uint8]  # for each day of contact, QUANTILES of the days to those infections
    season: Floats  # running total of the shares of a year's infection from outside
    first_day: int
    death: float  # per day


class Life(NamedTuple):
    """One future's natural history. Arrays run along years, unless they say otherwise."""

    key: np.uint64
    ill: Floats  # running totals, local and from outside, of the onsets of those infected before first_day
    ill_from: int  # the day on which they start
    force: Floats  # by spell: the chance that a bite infects
    strongest: Floats  # by spell: the greatest force that a mosquito infected then can live to meet
    arrivals: Floats  # by spell: infections from outside, for a whole year's share
    contagion: Floats
    period: Floats
    relapse: Floats
    long_delay: Floats
    long_waits: Floats  # a distribution function over days, as is short_waits
    short_waits: Floats
    short_delay: float
    short_share: float
    branching: float  # days by which a quarter of long latencies are early, and a quarter late
    drug_days: float
    relapse_delay: float


@_inlined
def _hashed(key: int, question: int) -> int:
    """SplitMix64 (Steele, Lea & Flood 2014)."""
    z = uint64(key) + uint64(question) * _STRIDE
    z = (z ^ (z >> uint64(30))) * _MIX[0]
    z = (z ^ (z >> uint64(27))) * _MIX[1]
    return z ^ (z >> uint64(31))


@_inlined
def _uniform(key: int, question: int) -> float:
    return (np.int64(_hashed(key, question) >> uint64(12)) + 0.5) * 2.0**-52


@_inlined
def _exponential(key: int, question: int) -> float:
    return -math.log(_uniform(key, question))


@_inlined
def _last_below(totals: Floats, value: float, low: int, high: int) -> int:
    """The last index from `low` and before `high` at which a running total is at most `value`."""
    size = high - low
    while size > 1:
        half = size >> 1
        low = low + half if totals[uint64(low + half)] <= value else low
        size -= half
    return low


@_inlined
def _put(cases: Any, at: int, onset: float, need: float, key: int, outside: int) -> int:
    """Add a case if there is room. The count rises regardless, so that the caller can tell."""
    if at < cases.size:
        case = cases[at]
        case.onset, case.need, case.key, case.outside = onset, need, key, outside
    return at + 1


@_inlined
def _infect(
    days: Calendar, life: Life, day: int, need: float, key: int, outside: int, to: Any, n: int
) -> int:
    kind = _uniform(key, _KIND)
    waits, delay = life.short_waits, life.short_delay
    if kind >= life.short_share:
        waits, delay = life.long_waits, life.long_delay[days.year[day]]
        quarter = 4 * (kind - life.short_share) / (1 - life.short_share)
        delay += life.branching * ((quarter < 1) - 1.0 * (quarter >= 3))
    latency = delay + _last_below(waits, _uniform(key, _WAIT), 0, waits.size)
    onset = day + latency + _uniform(key, _ROUNDING)
    if onset >= days.year.size or _uniform(key, _DEATH) < days.death * latency:
        return n
    return _put(to, n, onset, need, key, outside)


@_compiled
def _seed(life: Life, weight: float, to: Any) -> int:
    """Those infected before the first day: the lately ill, and the not yet ill."""
    n = 0
    for outside in range(2):
        totals, key, day = life.ill[outside], _hashed(life.key, outside + 1), 0
        reached = weight * _exponential(key, _GAP)
        while reached < totals[-1] and n <= to.size:
            while totals[day + 1] <= reached:
                day += 1
            n = _put(to, n, life.ill_from + day + _uniform(key, _DAY), 0.0, key, outside)
            key = _hashed(key, _NEXT)
            reached += weight * _exponential(key, _GAP)
    return n


@_compiled
def _arrive(
    days: Calendar, life: Life, spell: int, weight: float, cut: bool, left: float, to: Any, n: int
) -> int:
    """A spell's infections from outside. If they can be `cut`, only those that need less than is `left`."""
    start, stop = days.spell_starts[spell], days.spell_starts[spell + 1]
    share = days.season[stop] - days.season[start]
    mean, source, reached = life.arrivals[spell] * share / weight, _hashed(life.key, 3 + spell), 0.0
    for number in range(1, to.size + 2):
        key = _hashed(source, number)
        reached += _exponential(key, _GAP)
        if not reached < mean * (left if cut else 1.0):
            break
        day = _last_below(days.season, days.season[start] + share * _uniform(key, _DAY), start, stop)
        n = _infect(days, life, day, reached / mean if cut else 0.0, key, 1, to, n)
    return n


@_inlined
def _spread(days: Calendar, life: Life, case: Any, cut_from: int, left: float, to: Any, n: int) -> int:
    """A case's relapse and infections, but for those from day `cut_from` that need more than is `left`."""
    onset, need, key, outside = case.onset, case.need, case.key, case.outside
    last, day = days.year.size - 1, int(onset)
    year = days.year[day]
    diagnosis = min(onset + life.period[year] * _exponential(key, _PERIOD), last + 0.5)

    treated = diagnosis + life.drug_days * _exponential(key, _DRUG)
    again = treated + life.relapse_delay
    if days.first_day <= again <= last:
        alive = 1 - days.death * (again - onset)
        if _uniform(key, _RELAPSE) < life.relapse[days.year[int(treated)]] * alive:
            n = _put(to, n, again, need, _hashed(key, _RELAPSED), outside)

    totals, end = days.contacts, int(diagnosis)
    before = totals[day] + (onset - day) * (totals[day + 1] - totals[day])
    contacts = totals[end] + (diagnosis - end) * (totals[end + 1] - totals[end]) - before
    # Candidates come in order of the force that they need, so the walk stops at the first beyond reach.
    rate, reached = contacts * life.contagion[year], 0.0
    most = rate * life.strongest[days.spell[day]] * (left if day >= cut_from else 1.0)
    for number in range(_OFFSPRING, _OFFSPRING + to.size + 1):
        child = _hashed(key, number)
        reached += _exponential(child, _GAP)
        if not reached < most:
            break
        fed = _last_below(totals, before + contacts * _uniform(child, _DAY), day, end + 1)
        bite = fed + np.int64(days.lags[fed, _hashed(child, _LAG) % uint64(QUANTILES)])
        share = reached / (rate * life.force[days.spell[bite]])
        if bite >= days.first_day and share < (left if bite >= cut_from else 1.0):
            n = _infect(days, life, bite, max(need, share) if bite >= cut_from else need, child, 0, to, n)
    return n


@_compiled
def _halve(cases: Any, n: int) -> int:
    kept = 0
    for at in range(n):
        case = cases[at]
        if _uniform(case.key, _SPARED) < 0.5:
            kept = _put(cases, kept, case.onset, 0.0, _hashed(case.key, _KEPT), case.outside)
    return kept


@_compiled
def _rebalance(cases: Any, n: int, weight: float, most: int) -> tuple[int, float]:
    """Keep a crowd to at most `most`, each standing for `weight` cases, and undo that as it dwindles."""
    while n > most:
        n, weight = _halve(cases, n), 2 * weight
    while weight > 1 and 4 * n <= most:
        for at in range(n):
            case = cases[at]
            _put(cases, n + at, case.onset, 0.0, _hashed(case.key, _TWIN), case.outside)
            case.key = _hashed(case.key, _KEPT)
        n, weight = 2 * n, weight / 2
    return n, weight


@_compiled
def count(days: Calendar, life: Life, most: Ints, waiting: Any, later: Any, out: Floats) -> bool:
    """Add each year's cases to `out`, local and from outside, following at `most` so many at once.

    It gives False if one generation outgrew the room.
    """
    first, spells, weight = days.year[days.first_day], life.force.size // life.period.size, 1.0
    while life.ill[0, -1] + life.ill[1, -1] > weight * most[first]:
        weight *= 2
    n = _seed(life, weight, waiting)
    for year in range(first, life.period.size):
        while life.arrivals[spells * year] > weight * most[year]:
            n, weight = _halve(waiting, n), 2 * weight
        for spell in range(spells * year, spells * (year + 1)):
            n = _arrive(days, life, spell, weight, False, 1.0, waiting, n)
        new_year, due = days.spell_starts[spells * (year + 1)], True
        while due:
            if n > waiting.size:
                return False
            n, weight = _rebalance(waiting, n, weight, most[year])
            kept, due = 0, False
            for at in range(n):
                case = waiting[at]
                if case.onset >= new_year:
                    kept = _put(later, kept, case.onset, 0.0, case.key, case.outside)
                elif kept <= later.size:
                    out[case.outside, year - first] += weight * (case.onset >= days.first_day)
                    kept, due = _spread(days, life, case, 0, 1.0, later, kept), True
            waiting, later, n = later, waiting, kept
    return True


@_compiled
def least_cut(days: Calendar, life: Life, goal: int, cut_from: int, jointly: bool, stack: Any) -> float:
    """The least cut, from the year `cut_from`, that leaves the year `goal` with no case.

    A depth-first search, which skips every branch that the best cut so far removes. A future with too
    many cases to search, which takes a million before the cut begins, counts as beyond any cut.
    """
    spells = life.force.size // life.period.size
    start, stop = days.spell_starts[spells * goal], days.spell_starts[spells * (goal + 1)]
    cut_day, left, visits = days.spell_starts[spells * cut_from], 1.0, 0
    first = days.spell[days.first_day]
    # The latest arrivals come first, as they settle the matter soonest, and the seeds last.
    for spell in range(spells * (goal + 1) - 1, first - 2, -1):
        if spell < first:
            n = _seed(life, 1.0, stack)
        else:
            n = _arrive(days, life, spell, 1.0, jointly and spell >= spells * cut_from, left, stack, 0)
        while n:
            if n > stack.size or visits > _MOST_VISITS:
                return math.inf
            n -= 1
            case = stack[n]
            if case.need >= left or case.onset >= stop:
                continue
            if case.onset < start:
                n, visits = _spread(days, life, case, cut_day, left, stack, n), visits + 1
            elif case.need == 0:
                return math.inf
            else:
                left = case.need
    return 1 - left
