"""Signs that districts were split, merged or renamed.

KDCA's table gives a district 0 for the years in which it did not exist. So a run of zeros at either end
counts as a sign, as a run of blanks does, if the nearest years' share of cases makes it implausible.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal

import numpy as np

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes.regional.places import Places

_IMPLAUSIBLE = 1e-3
_NEAREST_YEARS = 5

Sign = Literal["begins", "begins_after_zeros", "appears", "ends", "ends_in_zeros", "overlaps"]
_ADVICE: dict[Sign, str] = {
    "begins": "no count before {year}",
    "begins_after_zeros": "only zeros before {year}, too many for chance, so they are taken as missing",
    "appears": "only zeros before {year}, too many for chance; they are kept, as it may be an outbreak",
    "ends": "no count after {year}",
    "ends_in_zeros": "only zeros after {year}, too many for chance; they are kept",
    "overlaps": "listed beside its own wards, so cases may have moved between them",
}


@dataclass(frozen=True)
class BoundarySign:
    """A sign at a `location`, the `year` of its first or last case, and places that may explain it."""

    kind: Sign
    location: str
    year: int | None
    related: tuple[str, ...]

    def __str__(self) -> str:
        related = f" (see {', '.join(self.related)})" if self.related else ""
        return f"{self.location}: {_ADVICE[self.kind].format(year=self.year)}{related}."


def boundary_signs(places: Places) -> list[BoundarySign]:
    """Every sign, in the order of the places."""
    years, names = places.periods.years.tolist(), places.names
    cities = defaultdict(list)
    for at, (name, province) in enumerate(zip(names, places.provinces, strict=True)):
        cities[province, name.removeprefix(f"{province} ").split()[0]].append(at)
    family = {at: members for members in cities.values() for at in members}
    first, first_is_zero = _absences(places, places.counts, family)
    last, last_is_zero = _absences(places, places.counts[:, ::-1], family)
    signs = []
    for at, name in enumerate(names):
        kin = [other for other in family[at] if other != at]
        near = places.province_numbers == places.province_numbers[at]
        if first[at]:
            ended = np.flatnonzero(near & (last + first[at] == len(years)))
            kind: Sign = "begins_after_zeros" if first[at] < len(years) - 1 else "appears"
            related = tuple(names[other] for other in dict.fromkeys([*ended, *kin]))
            signs.append(
                BoundarySign(kind if first_is_zero[at] else "begins", name, years[first[at]], related)
            )
        if last[at]:
            begun = np.flatnonzero(near & (first + last[at] == len(years)))
            related = tuple(names[other] for other in dict.fromkeys([*begun, *kin]))
            kind = "ends_in_zeros" if last_is_zero[at] else "ends"
            signs.append(BoundarySign(kind, name, years[-1 - last[at]], related))
        if wards := tuple(names[other] for other in kin if names[other].startswith(f"{name} ")):
            signs.append(BoundarySign("overlaps", name, None, wards))
    return signs


def usable_counts(places: Places, signs: list[BoundarySign]) -> Floats:
    """The counts, without the zeros from before a district began."""
    counts = places.counts.copy()
    for sign in signs:
        if sign.kind == "begins_after_zeros" and sign.year:
            counts[places.names.index(sign.location), places.periods.years < sign.year] = np.nan
    return counts


def lapsed(places: Places, signs: list[BoundarySign]) -> Bools:
    """The districts not to forecast: those without a count for two years, or since another took over."""
    begun = {(sign.location, sign.year) for sign in signs if sign.kind in ("begins", "appears")}
    last = int(places.periods.years[-1])
    replaced = {
        sign.location
        for sign in signs
        if sign.kind == "ends" and any((other, last) in begun for other in sign.related)
    }
    return np.asarray(np.isnan(places.counts[:, -2:]).all(axis=1) | np.isin(places.names, list(replaced)))


def _absences(places: Places, counts: Floats, family: dict[int, list[int]]) -> tuple[np.ndarray, Bools]:
    """For how many of the first columns each district seems not to exist, and whether zeros say so."""
    filled = np.nan_to_num(counts)
    blanks, empty = np.isfinite(counts).argmax(axis=1), (filled > 0).argmax(axis=1)
    provinces = np.zeros((places.province_numbers.max() + 1, counts.shape[1]))
    np.add.at(provinces, places.province_numbers, filled)
    whole, length = provinces.sum(axis=0), blanks.copy()
    for at in np.flatnonzero(empty > blanks).tolist():
        # The wards of a new city are each too small to tell, but not together.
        together = [other for other in family[at] if empty[other] > blanks[other]]
        for members in ([at], together):
            own, run = filled[members].sum(axis=0), empty[members].min()
            others = [whole - own, provinces[places.province_numbers[at]] - own]
            if max(_chance_of_zeros(own, each, blanks[at], run) for each in others) < _IMPLAUSIBLE:
                length[at] = max(run, blanks[at])
    return length, length > blanks


def _chance_of_zeros(own: Floats, others: Floats, start: int, stop: int) -> float:
    """That none of a place's cases fell in `start`:`stop`, had it kept its share of the years that follow."""
    after = slice(stop, stop + _NEAREST_YEARS)
    before, since = others[start:stop].sum(), others[after].sum()
    return float(((since + 1) / (before + since + 1)) ** own[after].sum()) if before + since else 0.0
