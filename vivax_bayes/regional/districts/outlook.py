"""Next year's count in each district, and whether last year's was more than chance explains."""

import numpy as np
from scipy.special import bdtrc
from scipy.stats import false_discovery_control

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes.regional.districts.chains import DistrictDraws
from vivax_bayes.regional.districts.model import FREEDOM

FALSE_DISCOVERY_RATE = 0.05
_TRIALS, _AT_ONCE = 20_000, 500
_MOST_CASES = 1e9


def next_year(draws: DistrictDraws, province: Ints, n: int, rng: np.random.Generator) -> Ints:
    """Random counts of shape (n, districts). Those of one row share the whole's and the provinces' steps."""
    counts = np.empty((n, province.size), np.int64)
    for rows in np.array_split(np.arange(n), -(-n // _AT_ONCE)):
        chosen = rows * len(draws.latest) // n
        steps = rng.standard_t(FREEDOM, (rows.size, province.size))
        whole = np.exp(draws.spreads["whole_step"][chosen, None] * rng.standard_normal((rows.size, 1)))
        counts[rows] = rng.poisson(
            np.minimum(whole * _rates(draws, chosen, province, steps, rng), _MOST_CASES)
        )
    return counts


def surprises(
    earlier: DistrictDraws, province: Ints, counts: Floats, rng: np.random.Generator
) -> tuple[Floats, Floats]:
    """Each district's expected part of a year's cases, and the chance of at least its count.

    `earlier` has not seen that year's `counts`, which are NaN for districts that are not tested. The
    chance is given the year's total, so a rise everywhere surprises nowhere. It allows for usual drift:
    a normal step with the variance of the model's own, whose long tails are the very jumps looked for.
    """
    tested = np.isfinite(counts)
    seen, total = counts[tested].astype(int), int(np.nansum(counts))
    shares, tails = np.zeros(seen.size), np.zeros(seen.size)
    for rows in np.array_split(np.arange(_TRIALS), _TRIALS // _AT_ONCE):
        steps = rng.normal(0, np.sqrt(FREEDOM / (FREEDOM - 2)), (rows.size, province.size))
        rates = _rates(earlier, rows % len(earlier.latest), province, steps, rng)[:, tested]
        share = rates / rates.sum(axis=1, keepdims=True)
        shares += share.sum(axis=0)
        tails[seen > 0] += bdtrc(seen[seen > 0] - 1, total, share[:, seen > 0]).sum(axis=0)
    expected, chance = np.full((2, counts.size), np.nan)
    expected[tested], chance[tested] = total * shares / _TRIALS, np.where(seen > 0, tails / _TRIALS, 1)
    return expected, chance


def flags(chance: Floats) -> tuple[Floats, Bools]:
    """Chances adjusted for the number tested (Benjamini & Hochberg 1995), and which stand out."""
    adjusted, tested = np.full(chance.size, np.nan), np.isfinite(chance)
    adjusted[tested] = false_discovery_control(np.minimum(chance[tested], 1))
    return adjusted, adjusted <= FALSE_DISCOVERY_RATE


def _rates(
    draws: DistrictDraws, chosen: Ints, province: Ints, steps: Floats, rng: np.random.Generator
) -> Floats:
    """Poisson means a year on, but for the whole's step, from the districts' `steps` of unit scale."""
    spreads = {name: value[chosen, None] for name, value in draws.spreads.items()}
    provinces = spreads["province_step"] * rng.standard_normal((chosen.size, province.max() + 1))
    scatter = rng.standard_gamma(spreads["dispersion"], steps.shape) / spreads["dispersion"]
    moved = np.exp(provinces[:, province] + spreads["district_step"] * steps)
    return np.asarray(draws.latest[chosen] * moved * scatter)
