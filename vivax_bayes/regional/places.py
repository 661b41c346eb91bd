"""The counts of several places on the same periods, and how names are matched to them."""

import re
from collections import defaultdict
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import Periods
from vivax_bayes.surveillance.cells.places import path_of

TOTAL = "total"
_CITY_AND_WARD = re.compile(r"(\w{2,}시)(\w+구)$")


@dataclass(frozen=True, eq=False)
class Places:
    """Each place's `cases` by name, and its province, which is empty where none is known.

    `options` are the keywords that read the `source` this way.
    """

    cases: dict[str, Cases]
    provinces: list[str]
    source: str
    options: Mapping[str, Any] = field(default_factory=dict)

    @cached_property
    def names(self) -> list[str]:
        """In the order of the source."""
        return list(self.cases)

    @property
    def periods(self) -> Periods:
        """Those of every place."""
        return self.cases[self.names[0]].periods

    @cached_property
    def counts(self) -> Floats:
        """Shape (places, periods), NaN where missing."""
        return np.array([each.counts for each in self.cases.values()])

    @cached_property
    def province_numbers(self) -> Ints:
        """Each place's province, numbered from 0."""
        return np.asarray(pd.factorize(np.array(self.provinces))[0], np.int64)

    @property
    def synthetic(self) -> bool:
        """Whether any of the counts are made up."""
        return any(each.synthetic for each in self.cases.values())

    def until(self, size: int) -> "Places":
        """The same places, in the first `size` periods."""
        return replace(self, cases={name: each.resized(size) for name, each in self.cases.items()})

    def only(self, kept: Iterable[bool]) -> "Places":
        """Some of the places."""
        rows = [
            row for row, keep in zip(zip(self.names, self.provinces, strict=True), kept, strict=True) if keep
        ]
        return replace(self, cases={n: self.cases[n] for n, _ in rows}, provinces=[p for _, p in rows])


class NameFinder:
    """Finds a place under another spelling: 경기도 파주시, Paju or 파주시 for ``경기 파주시``."""

    def __init__(self, names: Sequence[str]) -> None:
        self._whole = {_words([name]): name for name in names}
        self._endings: dict[tuple[str, ...], list[str]] = defaultdict(list)
        for words, name in self._whole.items():
            for start in range(1, len(words)):
                self._endings[words[start:]].append(name)

    def find(self, labels: Iterable[str]) -> str | None:
        """The one place that some labels name, widest first. A name that several places have finds none."""
        labels = list(labels)
        words = _words(labels)
        if whole := self._whole.get(words) or self._whole.get(_words([" ".join(labels)])):
            return whole
        if len(found := self._endings.get(words, [])) == 1:
            return found[0]
        return self._whole.get(words[-1:]) if len(words) == 2 else None


def _words(labels: Iterable[str]) -> tuple[str, ...]:
    """A place's path, whether or not a space parts a city from its ward."""
    parted = [_CITY_AND_WARD.sub(r"\1 \2", label) for label in labels]
    path = path_of(word for label in parted for word in ([label] if label.isascii() else label.split()))
    return tuple(part for part in path if part != "수도권") or path
