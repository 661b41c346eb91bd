"""The parameters that a sensitivity analysis can vary, and the file that gives their ranges."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.economics.settings import shipped_text

Ends = tuple[float, float]


class Factor(NamedTuple):
    """A parameter's name for readers, and the values that it may take."""

    label: str
    lower: float = 0.0
    upper: float = np.inf


FACTORS = {
    "days_saved": Factor("diagnosis time saved, days"),
    "infectious_period": Factor("infectious period, days", 0.1, 100),
    "short_latency": Factor("short latency, days", 1, 1000),
    "long_latency": Factor("long latency, days", 1, 1000),
    "relapse_chance": Factor("chance of a relapse", 0, 1),
    "benefit": Factor("benefit per tested patient", -np.inf),
    "rdt": Factor("RDT price"),
    "microscopy": Factor("microscopy price"),
    "discount_rate": Factor("discount rate", 0, 1),
    "tests_per_case": Factor("tests per confirmed case", 1),
    "share_outside": Factor("share infected from outside", 0, 0.95),
    "coverage": Factor("coverage", 0, 1),
}
BEYOND_PAPER = frozenset({"tests_per_case", "share_outside", "coverage"})  # the paper holds these fixed


class Range(Settings):
    """Two ends, as values or as multiples of the usual value."""

    between: Ends | None = None
    times: Ends | None = None

    @model_validator(mode="after")
    def _check(self) -> Self:
        given = [ends for ends in (self.between, self.times) if ends]
        if len(given) != 1 or given[0][0] >= given[0][1]:
            raise ValueError("give either between = [low, high] or times = [low, high], the lower first")
        return self

    def ends(self, usual: float) -> Ends:
        """The lower and the upper value."""
        low, high = self.between or sorted(usual * factor for factor in self.times or ())
        return low, high


class _RangeFile(Settings):
    ranges: dict[str, Range]


def load_ranges(path: PathLike | None, usual: Mapping[str, float]) -> tuple[dict[str, Ends], list[str]]:
    """The ends for a file's parameters, in the order of `FACTORS`, and the names that cannot vary.

    Those are the ones without a `usual` value, and the multiples of a zero.
    """
    source = "the shipped ranges" if path is None else str(path)
    given = parse(shipped_text("ranges") if path is None else read_source(path), _RangeFile, source).ranges
    for name in given.keys() - FACTORS.keys():
        raise InputError(f"{source}, at ranges.{name}: there is no such parameter. {suggest(name, FACTORS)}")
    ends = {name: given[name].ends(usual[name]) for name in FACTORS if name in given and name in usual}
    for name, (low, high) in ends.items():
        if low < FACTORS[name].lower or high > FACTORS[name].upper:
            raise InputError(
                f"{source}, at ranges.{name}: {low:g} to {high:g} is out of range. "
                f"Keep it within {FACTORS[name].lower:g} to {FACTORS[name].upper:g}."
            )
    ends = {name: (low, high) for name, (low, high) in ends.items() if low < high}
    if not ends:
        raise InputError(
            f"{source}, at ranges: nothing here can vary in this fit. Add days_saved or benefit."
        )
    return ends, [name for name in given if name not in ends]
