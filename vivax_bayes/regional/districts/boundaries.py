"""Warnings that districts may have been split, merged or renamed.

KDCA's table gives a district 0 for the years in which it did not exist. So a run of zeros at either end
earns a warning, as a run of blanks does, if the nearest years' share of cases makes it implausible.
"""

from collections import defaultdict
from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from vivax_bayes._arrays import Bools, Floats, Ints
from vivax_bayes.regional.places import Places

_IMPLAUSIBLE_PROBABILITY = 1e-3  # of a run of zeros; small, because hundreds of districts are tested
_NEAREST_YEARS = 5  # that give a district's share; more would be less noisy, but shares drift

WarningKind = Literal["begins", "begins_after_zeros", "appears", "ends", "ends_in_zeros", "overlaps"]
_MESSAGES: dict[WarningKind, str] = {
    "begins": "no count before {year}",
    "begins_after_zeros": "only zeros before {year}, too many for chance, so they are taken as missing",
    "appears": "only zeros before {year}, too many for chance; they are kept, as it may be an outbreak",
    "ends": "no count after {year}",
    "ends_in_zeros": "only zeros after {year}, too many for chance; they are kept",
    "overlaps": "listed beside its own wards, so cases may have moved between them",
}


@dataclass(frozen=True)
class BoundaryWarning:
    """A warning that a district's boundaries or name may have changed.

    Attributes
    ----------
    kind
        What was seen in its counts.
    location
        The district.
    year
        The first or last year in which it seems to exist; None for ``"overlaps"``.
    related
        Other places that may explain the change.
    """

    kind: WarningKind
    location: str
    year: int | None
    related: tuple[str, ...]

    def __str__(self) -> str:
        """Return the warning as one sentence, which starts with the district's name."""
        related = f" (see {', '.join(self.related)})" if self.related else ""
        return f"{self.location}: {_MESSAGES[self.kind].format(year=self.year)}{related}."


class _Absences(NamedTuple):
    """For each district, the `years` at one end in which it seems not to exist, and whether zeros say so."""

    years: Ints
    from_zeros: Bools


def boundary_warnings(places: Places) -> list[BoundaryWarning]:
    """Find districts whose yearly counts start late or stop early, or that are listed beside their wards.

    The warnings are returned in the order of the places.
    """
    years = places.periods.years.tolist()
    names = places.names
    same_city = _same_city(places)
    at_start = _leading_absences(places, places.counts, same_city)
    at_end = _leading_absences(places, places.counts[:, ::-1], same_city)
    warnings = []
    kind: WarningKind
    for index, name in enumerate(names):
        siblings = [other for other in same_city[index] if other != index]
        same_province = places.province_numbers == places.province_numbers[index]
        years_before = at_start.years[index]
        if years_before:
            predecessors = np.flatnonzero(same_province & (at_end.years + years_before == len(years)))
            related = tuple(names[other] for other in dict.fromkeys([*predecessors, *siblings]))
            if not at_start.from_zeros[index]:
                kind = "begins"
            elif years_before < len(years) - 1:
                kind = "begins_after_zeros"
            else:
                kind = "appears"
            warnings.append(BoundaryWarning(kind, name, years[years_before], related))
        years_after = at_end.years[index]
        if years_after:
            successors = np.flatnonzero(same_province & (at_start.years + years_after == len(years)))
            related = tuple(names[other] for other in dict.fromkeys([*successors, *siblings]))
            kind = "ends_in_zeros" if at_end.from_zeros[index] else "ends"
            warnings.append(BoundaryWarning(kind, name, years[-1 - years_after], related))
        wards = tuple(names[other] for other in siblings if names[other].startswith(f"{name} "))
        if wards:
            warnings.append(BoundaryWarning("overlaps", name, None, wards))
    return warnings


def usable_counts(places: Places, warnings: list[BoundaryWarning]) -> Floats:
    """Return a copy of the yearly counts, with NaN for the zeros from before a district began.

    Those districts are the ones with a ``"begins_after_zeros"`` warning. Shape (districts, years).
    """
    counts = places.counts.copy()
    for warning in warnings:
        if warning.kind == "begins_after_zeros" and warning.year:
            counts[places.names.index(warning.location), places.periods.years < warning.year] = np.nan
    return counts


def find_defunct(places: Places, warnings: list[BoundaryWarning]) -> Bools:
    """Mark the districts that seem no longer to exist, and so are not forecast. Shape (districts,).

    They have no count in the last two years, or their counts end as a related district's begin, in the last.
    """
    begun = {
        (warning.location, warning.year) for warning in warnings if warning.kind in ("begins", "appears")
    }
    last = int(places.periods.years[-1])
    replaced = {
        warning.location
        for warning in warnings
        if warning.kind == "ends" and any((other, last) in begun for other in warning.related)
    }
    return np.asarray(np.isnan(places.counts[:, -2:]).all(axis=1) | np.isin(places.names, list(replaced)))


def _same_city(places: Places) -> dict[int, list[int]]:
    """Map each district's index to the indices of all districts of its city, itself included.

    The city is the first word of the name after the province, so a city and its wards go together.
    """
    cities = defaultdict(list)
    for index, (name, province) in enumerate(zip(places.names, places.provinces, strict=True)):
        city = name.removeprefix(f"{province} ").split()[0]
        cities[province, city].append(index)
    return {index: members for members in cities.values() for index in members}


def _leading_absences(places: Places, counts: Floats, same_city: dict[int, list[int]]) -> _Absences:
    """Count the first years in which each district seems not to exist: blanks, or implausibly many zeros.

    Parameters
    ----------
    places
        Gives each district's province.
    counts
        Yearly cases, NaN where blank. Reverse the years to examine the other end. Shape (districts, years).
    same_city
        For each district's index, the indices of its city's districts.

    Returns
    -------
    _Absences
        The number of years, and whether they include zeros. Each has shape (districts,).
    """
    cases = np.nan_to_num(counts)
    first_count = np.isfinite(counts).argmax(axis=1)
    first_case = (cases > 0).argmax(axis=1)
    province_totals = np.zeros((places.province_numbers.max() + 1, counts.shape[1]))
    np.add.at(province_totals, places.province_numbers, cases)
    totals = province_totals.sum(axis=0)
    absent_years = first_count.copy()
    for index in np.flatnonzero(first_case > first_count).tolist():
        # The wards of a new city are each too small to tell, but not together.
        wards = [other for other in same_city[index] if first_case[other] > first_count[other]]
        for group in ([index], wards):
            group_cases = cases[group].sum(axis=0)
            stop = first_case[group].min()
            probability = max(
                _probability_of_zeros(group_cases, whole - group_cases, first_count[index], stop)
                for whole in (totals, province_totals[places.province_numbers[index]])
            )
            if probability < _IMPLAUSIBLE_PROBABILITY:
                absent_years[index] = max(stop, first_count[index])
    return _Absences(absent_years, absent_years > first_count)


def _probability_of_zeros(cases: Floats, others: Floats, start: int, stop: int) -> float:
    """Return the probability that a place has no case in some years, if its share of cases is constant.

    Parameters
    ----------
    cases, others
        The yearly cases of the place, and of the places that it is compared with. Shape (years,).
    start, stop
        The years without a case, as a slice. The result is the chance that all the place's cases in these
        and the next five years fall in the five. It is 0 if the others have no case in any of them.
    """
    next_years = slice(stop, stop + _NEAREST_YEARS)
    during = others[start:stop].sum()
    after = others[next_years].sum()
    if during + after == 0:
        return 0.0
    return float(((after + 1) / (during + after + 1)) ** cases[next_years].sum())
