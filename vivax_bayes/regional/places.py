"""The counts of several places on the same periods, and how names are matched to them."""

import re
from collections import Counter, defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cells.places import is_province, place_path

TOTAL = "total"
_CITY_AND_WARD = re.compile(r"(\w{2,}시)(\w+구)$")
_BRACKETED_CODE = re.compile(r"\s*\((\d+)\)")


@dataclass(frozen=True, eq=False)
class Places:
    """The case counts of several places, on the same periods.

    Attributes
    ----------
    cases
        Each place's series, by name.
    provinces
        Each place's province, in the same order; empty where none is known.
    source
        The name of the file that they came from.
    options
        The keywords that read a newer download of that file in the same way.
    """

    cases: dict[str, Cases]
    provinces: list[str]
    source: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        """The names of the places, in the order of the source."""
        return list(self.cases)

    @property
    def periods(self) -> Periods:
        """The weeks, months or years that all the places' counts are for."""
        return self.cases[self.names[0]].periods

    @cached_property
    def counts(self) -> Floats:
        """All the case counts, NaN where missing. Shape (places, periods)."""
        return np.array([each.counts for each in self.cases.values()])

    @cached_property
    def province_numbers(self) -> Ints:
        """Each place's province, numbered from 0 in order of appearance. Shape (places,)."""
        return np.asarray(pd.factorize(np.array(self.provinces))[0], np.int64)

    @property
    def synthetic(self) -> bool:
        """Whether any of the counts are made up."""
        return any(each.synthetic for each in self.cases.values())

    def until(self, size: int) -> "Places":
        """Return a copy with every place's series cut to its first `size` periods."""
        return replace(self, cases={name: each.resized(size) for name, each in self.cases.items()})

    def only(self, kept: Iterable[bool]) -> "Places":
        """Return a copy with only the places for which `kept`, one flag for each place, is true."""
        cases = {}
        provinces = []
        for name, province, keep in zip(self.names, self.provinces, kept, strict=True):
            if keep:
                cases[name] = self.cases[name]
                provinces.append(province)
        return replace(self, cases=cases, provinces=provinces)


class NameFinder:
    """Finds a place under another spelling: 경기도 파주시, Paju or 파주시 for ``경기 파주시``."""

    def __init__(self, names: Sequence[str]) -> None:
        """Index place `names` by their normalised paths, by shorter forms of those, and by any code."""
        self._by_path = {_name_path([name]): name for name in names}
        uncoded = [_name_path([split_code(name)[0]]) for name in names]
        repeats = Counter(uncoded)
        self._by_path |= {path: name for path, name in zip(uncoded, names, strict=True) if repeats[path] == 1}
        self._by_suffix: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for path, name in self._by_path.items():
            for start in range(1, len(path)):
                self._by_suffix[path[start:]].append(name)
            if len(path) > 2:
                self._by_suffix[path[0], path[-1]].append(name)  # a ward, without its city
        for name in names:
            for code in _BRACKETED_CODE.findall(name):
                self._by_suffix[code,].append(name)
        self._wider_areas = {_name_path(name.split()[:1]) for name in names if " " in name}

    def is_wider_area(self, label: str) -> bool:
        """Return whether a label is a Korean province, or the first of several words in a known name."""
        path = _name_path([label])
        return is_province(path) or path in self._wider_areas

    def is_ambiguous(self, label: str) -> bool:
        """Return whether a label is the last part of the names of several places, as 중구 may be."""
        return len(set(self._by_suffix.get(_name_path([label]), []))) > 1

    def find(self, labels: Iterable[str]) -> str | None:
        """Return the known name of the place that some labels stand for, or None if there is no single one.

        The labels go from the widest area to the narrowest, such as a province and then a district.
        """
        labels = list(labels)
        path = _name_path(labels)
        exact = self._by_path.get(path) or self._by_path.get(_name_path([" ".join(labels)]))
        if exact:
            return exact
        candidates = self._by_suffix.get(path, [])
        if len(set(candidates)) == 1:
            return candidates[0]
        # The labels may give a province that the known name lacks.
        return self._by_path.get(path[1:]) if len(path) == 2 or is_province(path[:1]) else None


def province_of(name: str) -> str:
    """Return the short Korean name of the province that a place's name shows it to be in, or ``""``."""
    widest = _name_path([name])[:1]
    return widest[0] if is_province(widest) else ""


def split_code(label: str) -> tuple[str, str]:
    """Split a label such as ``파주시 (4148000000)`` into its name and its code, which may be empty."""
    match = _BRACKETED_CODE.search(label)
    return _BRACKETED_CODE.sub("", label), match[1] if match else ""


def describe_unmatched(absent: Sequence[str], names: Sequence[str]) -> str:
    """Say how many of the places `names` are `absent` from a file, and list every one of them."""
    return f"{len(absent):,} of the {len(names):,} places ({', '.join(absent)})"


def _name_path(labels: Iterable[str]) -> tuple[str, ...]:
    """Normalise a place's labels to a tuple of its areas, widest first, by which spellings can be compared.

    A city is parted from its ward even without a space, and 수도권 (the capital area) is dropped unless it
    is all that there is.
    """
    words = []
    for label in labels:
        spaced = _CITY_AND_WARD.sub(r"\1 \2", label)
        words.extend([spaced] if spaced.isascii() else spaced.split())
    path = place_path(words)
    return tuple(part for part in path if part != "수도권") or path
