"""The delay model as a compiled branching process: who infects whom, case by case.

Random numbers are counter-based. Every case has a 64-bit key, and each of its random numbers, its
offspring's keys too, is a hash of that key and a counter. So one future is the same tree in every
scenario and in whatever order it is walked, less the branches that an intervention removes.

Every case also has a `threshold`: it occurs only if more than that share of transmission remains. The
least threshold among the goal year's cases therefore gives the least cut that clears the year, with no
trials.
"""

import math
from typing import Any, NamedTuple

import numpy as np
from numba import uint64
from numpy.typing import NDArray

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes._compiling import choose, entry_point, subroutine

# A case's day of onset, threshold, random key, and whether (1) or not (0) it was infected from outside.
CASE = np.dtype([("onset", "f8"), ("threshold", "f8"), ("key", "u8"), ("outside", "i8")])
BUFFER_SIZE = 1 << 18  # cases that can wait at once (8 MB); a larger generation fails its future
QUANTILES = 256  # of the days from a mosquito's infection to its bites; each is a byte in a daily table
_MAX_VISITS = 1_000_000  # cases that one search for the least cut may expand, which bounds its time

# The constants of SplitMix64.
_GOLDEN_GAMMA = np.uint64(0x9E3779B97F4A7C15)
_FIRST_MULTIPLIER = np.uint64(0xBF58476D1CE4E5B9)
_SECOND_MULTIPLIER = np.uint64(0x94D049BB133111EB)

# The counter of each random number that is drawn from a case's key.
_GAP = 1  # the gap before it in a Poisson process
_DAY = 2  # its day
_LAG = 3  # the days from the mosquito's infection to its bite
_LATENCY_KIND = 4  # short, or which branch of long
_WAIT = 5  # the days in geometric waits
_ROUNDING = 6  # the time of day of its onset
_DEATH = 7  # death during the latency
_PERIOD = 8  # the infectious period
_RELAPSE = 9  # whether it relapses
_DRUG = 10  # the duration of drug action
_RELAPSE_KEY = 11
_NEXT_KEY = 12  # of the next initial case
_THINNING = 13  # whether it is kept when the cases are halved
_RESAMPLED_KEY = 14  # its new key after halving or doubling
_COPY_KEY = 15  # its copy's key after doubling
_FIRST_OFFSPRING_KEY = 16  # its offspring take the counters from here on
# From a future's key, counters 1 and 2 give the initial cases, and those from here on each spell's arrivals.
_FIRST_SPELL_KEY = 3
_OPTIONS = {"error_model": "numpy", "_nrt": False}
_compiled = subroutine(**_OPTIONS)
_inlined = subroutine(forceinline=True, **_OPTIONS)


class Calendar(NamedTuple):
    """What all futures share, by day. A cumulative array starts from zero, and so has one more entry.

    Attributes
    ----------
    year, spell
        Each day's year and spell (part of a year), both counted from the start. Shape (days,).
    spell_starts
        The first day of each spell, and then the number of days.
    contacts
        The cumulative infections that a person infectious on each day causes, if beta_hv = beta_vh = 1.
    lags
        For a mosquito infected on each day, quantiles of the days to its bites. Shape (days, QUANTILES).
    season
        The cumulative daily shares of a year's infections from outside.
    first_day
        The day on which the branching process takes over from the deterministic solution.
    death
        The human death rate, per day.
    """

    year: Ints
    spell: Ints
    spell_starts: Ints
    contacts: Floats
    lags: NDArray[np.uint8]
    season: Floats
    first_day: int
    death: float


class NaturalHistory(NamedTuple):
    """The parameters of infection in one random future. Times are in days.

    Attributes
    ----------
    key
        The key from which all the future's random numbers come.
    initial_onsets
        The cumulative expected onsets, by day, of those infected before the calendar's `first_day`. The
        two rows are those infected locally and from outside.
    initial_onsets_start
        The day on which `initial_onsets` starts.
    beta_hv
        For each spell, the chance that an infectious bite infects.
    max_beta_hv
        For each spell, the greatest `beta_hv` that a mosquito infected then can live to meet.
    arrivals
        For each spell, the rate of infection from outside, as infections in a whole year.
    beta_vh, infectious_period, relapse_chance, long_delay
        For each year, the chance that biting a case infects a mosquito, the mean infectious period, the
        chance of a relapse, and the fixed part of the long latency.
    max_relapse_chance
        The greatest of those chances, which settles most cases' at once.
    long_wait_cdf, short_wait_cdf
        The distribution functions, over whole days, of the random part of each latency.
    short_delay
        The fixed part of the short latency.
    short_share
        The share of infections with the short latency.
    branch_days
        The days by which a quarter of long latencies are early, and a quarter late.
    drug_days, relapse_delay
        The mean duration of drug action, and the time from its end to a relapse.
    """

    key: np.uint64
    initial_onsets: Floats
    initial_onsets_start: int
    beta_hv: Floats
    max_beta_hv: Floats
    arrivals: Floats
    beta_vh: Floats
    infectious_period: Floats
    relapse_chance: Floats
    long_delay: Floats
    max_relapse_chance: float
    long_wait_cdf: Floats
    short_wait_cdf: Floats
    short_delay: float
    short_share: float
    branch_days: float
    drug_days: float
    relapse_delay: float


@_inlined
def _splitmix64(key: int, counter: int) -> int:
    """Return the 64 random bits numbered `counter` in the stream `key`: SplitMix64 (Steele et al. 2014)."""
    z = uint64(key) + uint64(counter) * _GOLDEN_GAMMA
    z = (z ^ (z >> uint64(30))) * _FIRST_MULTIPLIER
    z = (z ^ (z >> uint64(27))) * _SECOND_MULTIPLIER
    return z ^ (z >> uint64(31))


@_inlined
def _uniform(key: int, counter: int) -> float:
    """Return a uniform random number strictly between 0 and 1, determined by `key` and `counter`."""
    return (np.int64(_splitmix64(key, counter) >> uint64(12)) + 0.5) * 2.0**-52


@_inlined
def _exponential(key: int, counter: int) -> float:
    """Return an exponential random number with mean 1, determined by `key` and `counter`."""
    return -math.log(_uniform(key, counter))


@_inlined
def _search_cumulative(totals: Floats, value: float, low: int, high: int) -> int:
    """Return the last index in ``range(low, high)`` at which the rising `totals` are at most `value`.

    It is a binary search, and returns `low` if there is no such index.
    """
    size = high - low
    while size > 1:
        half = size >> 1
        low = choose(totals[uint64(low + half)] <= value, low + half, low)
        size -= half
    return low


@_inlined
def _append_case(cases: Any, n: int, onset: float, threshold: float, key: int, outside: int) -> int:
    """Store a case after the `n` already in the `CASE` array `cases`, if there is room, and return n + 1.

    The count rises even without room, so that the caller can detect an overflow. The other arguments are
    the case's fields: its day of onset, the share of transmission above which it occurs, its random key,
    and 1 if it was infected from outside.
    """
    if n < cases.size:
        case = cases[n]
        case.onset = onset
        case.threshold = threshold
        case.key = key
        case.outside = outside
    return n + 1


@_inlined
def _append_onset(
    calendar: Calendar,
    history: NaturalHistory,
    day: int,
    threshold: float,
    key: int,
    outside: int,
    cases: Any,
    n: int,
) -> int:
    """Draw the latency of a person infected on `day`, and append their case to the `n` in `cases`.

    Nothing is appended if they die first, or would fall ill after the calendar ends. `threshold` (the share
    of transmission above which the case occurs), `key` (its random key) and `outside` (1 if infected from
    outside) are stored with it. Return the new number of cases.
    """
    kind = _uniform(key, _LATENCY_KIND)
    wait_cdf = history.short_wait_cdf
    delay = history.short_delay
    if kind >= history.short_share:
        wait_cdf = history.long_wait_cdf
        delay = history.long_delay[calendar.year[day]]
        quarter = 4 * (kind - history.short_share) / (1 - history.short_share)
        is_late = quarter < 1
        is_early = quarter >= 3
        direction = is_late - 1.0 * is_early  # 1, -1, or 0 for on time
        delay += history.branch_days * direction
    latency = delay + _search_cumulative(wait_cdf, _uniform(key, _WAIT), 0, wait_cdf.size)
    onset = day + latency + _uniform(key, _ROUNDING)
    if onset >= calendar.year.size or _uniform(key, _DEATH) < calendar.death * latency:
        return n
    return _append_case(cases, n, onset, threshold, key, outside)


@_compiled
def _draw_initial_cases(history: NaturalHistory, weight: float, cases: Any) -> int:
    """Fill `cases` with the onsets of people infected before the branching process starts.

    They are those lately ill and those not yet ill, drawn as a Poisson process about
    ``history.initial_onsets``. Each stands for `weight` real cases. Return their number, which exceeds
    ``cases.size`` if they overflow.
    """
    n = 0
    for outside in range(2):
        totals = history.initial_onsets[outside]
        key = _splitmix64(history.key, outside + 1)
        day = 0
        position = weight * _exponential(key, _GAP)
        while position < totals[-1] and n <= cases.size:
            while totals[day + 1] <= position:
                day += 1
            n = _append_case(
                cases, n, history.initial_onsets_start + day + _uniform(key, _DAY), 0.0, key, outside
            )
            key = _splitmix64(key, _NEXT_KEY)
            position += weight * _exponential(key, _GAP)
    return n


@_compiled
def _draw_outside_infections(
    calendar: Calendar,
    history: NaturalHistory,
    spell: int,
    weight: float,
    is_cut: bool,
    remaining: float,
    cases: Any,
    n: int,
) -> int:
    """Draw one spell's infections from outside, as a Poisson process, and append their cases to `cases`.

    Parameters
    ----------
    calendar, history
        The daily tables, and this future's parameters.
    spell
        The part of a year, counted from the calendar's start.
    weight
        The number of real cases that each stands for.
    is_cut, remaining
        Whether the cut in transmission applies to these infections. If so, each gets a uniform threshold,
        and only those under the share `remaining` are drawn.
    cases, n
        The buffer, and the number of cases already in it.

    Returns
    -------
    int
        The new number of cases.
    """
    start = calendar.spell_starts[spell]
    stop = calendar.spell_starts[spell + 1]
    share = calendar.season[stop] - calendar.season[start]
    mean = history.arrivals[spell] * share / weight
    source = _splitmix64(history.key, _FIRST_SPELL_KEY + spell)
    position = 0.0
    for number in range(1, cases.size + 2):
        key = _splitmix64(source, number)
        position += _exponential(key, _GAP)
        if not position < mean * (remaining if is_cut else 1.0):
            break
        day = _search_cumulative(
            calendar.season, calendar.season[start] + share * _uniform(key, _DAY), start, stop
        )
        threshold = position / mean if is_cut else 0.0
        n = _append_onset(calendar, history, day, threshold, key, 1, cases, n)
    return n


@_inlined
def _draw_offspring(
    calendar: Calendar, history: NaturalHistory, case: Any, cut_day: int, remaining: float, cases: Any, n: int
) -> int:
    """Draw one case's relapse and the people whom it infects, and append their cases to `cases`.

    Parameters
    ----------
    calendar, history
        The daily tables, and this future's parameters.
    case
        The parent, a `CASE` record.
    cut_day, remaining
        From `cut_day` on, only the share `remaining` of transmission is left, and an infection whose
        threshold is higher does not happen.
    cases, n
        The buffer, and the number of cases already in it.

    Returns
    -------
    int
        The new number of cases.
    """
    onset = case.onset
    threshold = case.threshold
    key = case.key
    outside = case.outside
    last_day = calendar.year.size - 1
    day = int(onset)
    year = calendar.year[day]
    diagnosis = min(onset + history.infectious_period[year] * _exponential(key, _PERIOD), last_day + 0.5)

    relapse_level = _uniform(key, _RELAPSE)
    if relapse_level < history.max_relapse_chance:
        drug_end = diagnosis + history.drug_days * _exponential(key, _DRUG)
        relapse_day = drug_end + history.relapse_delay
        if calendar.first_day <= relapse_day <= last_day:
            alive = 1 - calendar.death * (relapse_day - onset)
            if relapse_level < history.relapse_chance[calendar.year[int(drug_end)]] * alive:
                n = _append_case(cases, n, relapse_day, threshold, _splitmix64(key, _RELAPSE_KEY), outside)

    totals = calendar.contacts
    diagnosis_day = int(diagnosis)
    contacts_before = totals[day] + (onset - day) * (totals[day + 1] - totals[day])
    contacts = (
        totals[diagnosis_day]
        + (diagnosis - diagnosis_day) * (totals[diagnosis_day + 1] - totals[diagnosis_day])
        - contacts_before
    )
    # Poisson thinning. Candidates come in order of the beta_hv that they need, so the loop stops at the
    # first that needs more than any spell offers.
    rate = contacts * history.beta_vh[year]
    position = 0.0
    limit = rate * history.max_beta_hv[calendar.spell[day]] * (remaining if day >= cut_day else 1.0)
    for number in range(_FIRST_OFFSPRING_KEY, _FIRST_OFFSPRING_KEY + cases.size + 1):
        child = _splitmix64(key, number)
        level = _uniform(child, _GAP)
        if not position + (1 - level) < limit:  # the gap is at least this, which often spares its logarithm
            break
        position -= math.log(level)
        if not position < limit:
            break
        feeding_day = _search_cumulative(
            totals, contacts_before + contacts * _uniform(child, _DAY), day, diagnosis_day + 1
        )
        bite_day = feeding_day + np.int64(
            calendar.lags[feeding_day, _splitmix64(child, _LAG) % uint64(QUANTILES)]
        )
        share = position / (rate * history.beta_hv[calendar.spell[bite_day]])
        if bite_day >= calendar.first_day and share < (remaining if bite_day >= cut_day else 1.0):
            child_threshold = max(threshold, share) if bite_day >= cut_day else threshold
            n = _append_onset(calendar, history, bite_day, child_threshold, child, 0, cases, n)
    return n


@_compiled
def _thin_by_half(cases: Any, n: int) -> int:
    """Keep each of the first `n` of `cases` with chance 1/2, and return the number kept.

    Those kept move to the front of the array, with new random keys and a threshold of zero.
    """
    kept = 0
    for index in range(n):
        case = cases[index]
        if _uniform(case.key, _THINNING) < 0.5:
            kept = _append_case(
                cases, kept, case.onset, 0.0, _splitmix64(case.key, _RESAMPLED_KEY), case.outside
            )
    return kept


@_compiled
def _resample(cases: Any, n: int, weight: float, max_cases: int) -> tuple[int, float]:
    """Halve or double the first `n` of `cases` in place, so that at most `max_cases` are followed.

    Each stands for `weight` real cases. Too many are thinned at random, and their weight doubles. Once a
    quarter of `max_cases` or fewer are left, each is copied and the weight halves, until it is 1 again.
    Return the new number of cases and the new weight.
    """
    while n > max_cases:
        n = _thin_by_half(cases, n)
        weight = 2 * weight
    while weight > 1 and 4 * n <= max_cases:
        for index in range(n):
            case = cases[index]
            _append_case(cases, n + index, case.onset, 0.0, _splitmix64(case.key, _COPY_KEY), case.outside)
            case.key = _splitmix64(case.key, _RESAMPLED_KEY)
        n = 2 * n
        weight = weight / 2
    return n, weight


@entry_point("the simulation of single cases", **_OPTIONS)
def count_cases(
    calendar: Calendar, history: NaturalHistory, max_cases: Ints, waiting: Any, later: Any, out: Floats
) -> bool:
    """Simulate one future, generation by generation, and add each year's cases to `out`.

    Parameters
    ----------
    calendar, history
        The daily tables, and this future's parameters.
    max_cases
        For each year, the most cases to follow at once. Beyond that each stands for several.
    waiting, later
        Two `CASE` arrays of work space, for one generation and the next.
    out
        Its two rows receive the cases infected locally and from outside, with a column for each year from
        that of ``calendar.first_day``.

    Returns
    -------
    bool
        False if a generation overflowed the work space, which leaves `out` incomplete.
    """
    first_year = calendar.year[calendar.first_day]
    spells_a_year = history.beta_hv.size // history.infectious_period.size
    weight = 1.0
    while history.initial_onsets[0, -1] + history.initial_onsets[1, -1] > weight * max_cases[first_year]:
        weight *= 2
    n = _draw_initial_cases(history, weight, waiting)
    for year in range(first_year, history.infectious_period.size):
        while history.arrivals[spells_a_year * year] > weight * max_cases[year]:
            n = _thin_by_half(waiting, n)
            weight = 2 * weight
        for spell in range(spells_a_year * year, spells_a_year * (year + 1)):
            n = _draw_outside_infections(calendar, history, spell, weight, False, 1.0, waiting, n)
        new_year = calendar.spell_starts[spells_a_year * (year + 1)]
        any_due = True
        while any_due:
            if n > waiting.size:
                return False
            n, weight = _resample(waiting, n, weight, max_cases[year])
            kept = 0
            any_due = False
            for index in range(n):
                case = waiting[index]
                if case.onset >= new_year:
                    kept = _append_case(later, kept, case.onset, 0.0, case.key, case.outside)
                elif kept <= later.size:
                    if case.onset >= calendar.first_day:
                        out[case.outside, year - first_year] += weight
                    kept = _draw_offspring(calendar, history, case, 0, 1.0, later, kept)
                    any_due = True
            emptied = waiting
            waiting = later
            later = emptied
            n = kept
    return True


@entry_point("the search for what would end transmission", **_OPTIONS)
def least_cut(
    calendar: Calendar, history: NaturalHistory, goal: int, cut_from: int, jointly: bool, stack: Any
) -> float:
    """Return the least share by which transmission must fall for one future to have no case in a year.

    It is a depth-first search of the tree of cases, which skips every branch that the largest cut needed so
    far removes.

    Parameters
    ----------
    calendar, history
        The daily tables, and this future's parameters.
    goal, cut_from
        The year that is to have no case, and the year in which the cut begins, as indices in the calendar.
    jointly
        Whether infection from outside is cut by the same share as local transmission.
    stack
        A `CASE` array of work space.

    Returns
    -------
    float
        A share from 0 to 1, or infinity if no cut would do. A future with too many cases to search, which
        takes a million before the cut begins, also gives infinity.
    """
    spells_a_year = history.beta_hv.size // history.infectious_period.size
    goal_start = calendar.spell_starts[spells_a_year * goal]
    goal_stop = calendar.spell_starts[spells_a_year * (goal + 1)]
    cut_day = calendar.spell_starts[spells_a_year * cut_from]
    remaining = 1.0
    visits = 0
    first_spell = calendar.spell[calendar.first_day]
    # The latest arrivals come first, as they settle the matter soonest, and the initial cases last.
    for spell in range(spells_a_year * (goal + 1) - 1, first_spell - 2, -1):
        if spell < first_spell:
            n = _draw_initial_cases(history, 1.0, stack)
        else:
            is_cut = jointly and spell >= spells_a_year * cut_from
            n = _draw_outside_infections(calendar, history, spell, 1.0, is_cut, remaining, stack, 0)
        while n:
            if n > stack.size or visits > _MAX_VISITS:
                return math.inf
            n -= 1
            case = stack[n]
            if case.threshold >= remaining or case.onset >= goal_stop:
                continue
            if case.onset < goal_start:
                n = _draw_offspring(calendar, history, case, cut_day, remaining, stack, n)
                visits = visits + 1
            elif case.threshold == 0:
                return math.inf
            else:
                remaining = case.threshold
    return 1 - remaining
