"""The parameters that a sensitivity analysis can vary, and the file that gives their ranges."""

from collections.abc import Mapping
from typing import NamedTuple, Self

import numpy as np
from pydantic import model_validator

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.economics.settings import shipped_text

Bounds = tuple[float, float]


class LogBounds(NamedTuple):
    """The ends of a range over which a parameter's logarithm is uniform, as it spans orders of magnitude."""

    low: float
    high: float


def values_along(ends: Bounds, fractions: Floats) -> Floats:
    """Return the values that lie these `fractions` (0 to 1) of the way along a range, in the same shape."""
    low, high = ends
    if isinstance(ends, LogBounds):
        return low * (high / low) ** fractions
    return low + (high - low) * fractions


class Factor(NamedTuple):
    """A parameter's name for readers, the values that it may take, and the `study` that could measure it.

    No study is named for what is chosen, nor for the share infected from outside. People bitten by a mosquito
    from across the border are bitten in the same places as the rest, and carry the same parasites.
    """

    label: str
    lower: float = 0.0
    upper: float = np.inf
    study: str = ""


FACTORS = {
    "days_saved": Factor("diagnosis time saved, days", study="clinics with and without tests"),
    "infectious_period": Factor("infectious period, days", 0.1, 100, "days from onset to treatment"),
    "short_latency": Factor("short latency, days", 1, 1000, "dated exposures"),
    "long_latency": Factor("long latency, days", 1, 1000, "dated exposures"),
    "relapse_chance": Factor("chance of a relapse", 0, 1, "follow-up of patients"),
    "benefit": Factor("benefit per tested patient", -np.inf, study="patients' claims"),
    "rdt": Factor("RDT price", study="the fee schedule"),
    "microscopy": Factor("microscopy price", study="the fee schedule"),
    "discount_rate": Factor("discount rate", 0, 1),
    "tests_per_case": Factor("tests per confirmed case", 1, study="insurers' claims"),
    "share_outside": Factor("share infected from outside", 0, 0.95),
    "coverage": Factor("coverage", 0, 1),
}
BEYOND_PAPER = frozenset({"tests_per_case", "share_outside", "coverage"})  # the paper holds these fixed


class Range(Settings):
    """A parameter's range in a file: two values (`between`), or multiples of its usual one (`times`).

    With `log`, each doubling within it is as likely as any other.
    """

    between: Bounds | None = None
    times: Bounds | None = None
    log: bool = False

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Return the range, or raise ValueError unless it has just one pair of ends, the lower first."""
        given = [ends for ends in (self.between, self.times) if ends]
        if len(given) != 1 or given[0][0] >= given[0][1]:
            raise ValueError("give either between = [low, high] or times = [low, high], the lower first")
        if self.log and not (self.between and self.between[0] > 0):
            raise ValueError("log = true needs between = [low, high], with a low end above 0")
        return self

    def ends(self, usual: float) -> Bounds:
        """Return the low and the high value of this range, for a parameter whose usual value is `usual`."""
        if self.between:
            return LogBounds(*self.between) if self.log else self.between
        assert self.times is not None
        low, high = sorted(usual * factor for factor in self.times)
        return low, high


class _RangeFile(Settings):
    """A file of ranges, by the name of the parameter."""

    ranges: dict[str, Range]


def load_ranges(path: PathLike | None, usual: Mapping[str, float]) -> tuple[dict[str, Bounds], list[str]]:
    """Read and check the ranges over which a sensitivity analysis varies its parameters.

    Parameters
    ----------
    path
        A TOML file of ranges, or None for the shipped one.
    usual
        The usual value of each parameter that the model can vary.

    Returns
    -------
    bounds
        The low and high value of each parameter that can vary, in the order of `FACTORS`.
    left_out
        The file's other names: those without a usual value, and the multiples of a zero.
    """
    source = "the shipped ranges" if path is None else str(path)
    text = shipped_text("ranges") if path is None else read_source(path)
    given = parse(text, _RangeFile, source).ranges
    unknown = [name for name in given if name not in FACTORS]
    if unknown:
        name = unknown[0]
        raise InputError(f"{source}, at ranges.{name}: there is no such parameter. {suggest(name, FACTORS)}")
    ends = {name: given[name].ends(usual[name]) for name in FACTORS if name in given and name in usual}
    for name, (low, high) in ends.items():
        if low < FACTORS[name].lower or high > FACTORS[name].upper:
            raise InputError(
                f"{source}, at ranges.{name}: {low:g} to {high:g} is out of range. "
                f"Keep it within {FACTORS[name].lower:g} to {FACTORS[name].upper:g}."
            )
    ends = {name: pair for name, pair in ends.items() if pair[0] < pair[1]}
    if not ends:
        raise InputError(
            f"{source}, at ranges: nothing here can vary in this fit. Add days_saved or benefit."
        )
    return ends, [name for name in given if name not in ends]
