"""The one interface of every simulator: a batch of parameter sets in, expected cases by period out.

`Values` maps a parameter's name to an array with one row for each member of the batch: shape (n,),
or (n, k) for a parameter that runs along years or months. A name that is left out takes the
simulator's fixed value, or else its default. A failed solve is a row of NaN.
"""

from abc import ABC, abstractmethod
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field
from typing import ClassVar, Literal

import numpy as np

from vivax_bayes._arrays import Floats, Ints
from vivax_bayes.series import Weather
from vivax_bayes.series.periods import Period, Periods

Values = Mapping[str, Floats]
Noise = Callable[[Floats], Floats]


def batch_size(values: Values) -> int:
    """The number of parameter sets; an empty mapping is one set of defaults."""
    return max((len(value) for value in values.values()), default=1)


def rows(values: Values, index: slice | Ints) -> dict[str, Floats]:
    """Some members of a batch."""
    return {name: value[index] for name, value in values.items()}


@dataclass(frozen=True)
class Quantity:
    """Something that a model reports.

    Parameters
    ----------
    meaning
        A few words for summaries, with the unit.
    along
        Its extra dimension, if it has one: a key of the simulator's `coords`, such as ``"year"``.
    """

    meaning: str
    along: str | None = field(default=None, kw_only=True)


@dataclass(frozen=True)
class Parameter(Quantity):
    """An input of a simulator.

    Parameters
    ----------
    meaning, along
        As for `Quantity`.
    default
        Its value when a model file neither fixes it nor gives it a prior.
    lower, upper
        Its allowed range, to which any prior is cut.
    shared
        Whether it has one value for a whole batch. It then takes no prior.
    """

    default: float
    lower: float = 0.0
    upper: float = np.inf
    shared: bool = False


BACKGROUND = Parameter("cases a week from outside the model's transmission", 0.0)


@dataclass(frozen=True, eq=False)
class Timeline:
    """What a simulator is told of the world.

    Parameters
    ----------
    periods
        The weeks, months or years to simulate.
    counts
        Each period's cases, or NaN if they are unknown or still to come.
    weather
        Daily temperature, if any was given.
    """

    periods: Periods
    counts: Floats
    weather: Weather | None = None


@dataclass(frozen=True, eq=False)
class Change:
    """An intervention. Each field is a number, or broadcasts to (n, years of the timeline).

    Parameters
    ----------
    days_saved
        Days taken off the mean infectious period.
    biting, mosquitoes, relapses, outside
        Factors on the biting rate, the number of local mosquitoes, the chance of a relapse, and
        infection from outside.
    """

    days_saved: Floats | float = 0.0
    biting: Floats | float = 1.0
    mosquitoes: Floats | float = 1.0
    relapses: Floats | float = 1.0
    outside: Floats | float = 1.0


@dataclass(frozen=True)
class Goal:
    """No case in `year`. Chance takes over as `first_year` begins, and any further cut as `cut_from` does."""

    year: int
    first_year: int
    cut_from: int


@dataclass(frozen=True, eq=False)
class Chains:
    """One random future for each parameter set. One that could not be followed has NaN `cases`.

    Attributes
    ----------
    cases, outside
        Whole cases, without the background, and those of them infected from outside. Shape (n, years),
        from the goal's first year to the timeline's last.
    cut, joint_cut
        The least share by which local transmission, or both it and infection from outside, would have to
        fall for that future to meet the goal; infinite if none would do. Shape (n,).
    """

    cases: Floats
    outside: Floats
    cut: Floats
    joint_cut: Floats


class Simulator(ABC):
    """A transmission model on one timeline, with some parameters `fixed`.

    A subclass needs only `parameters` and `expected`.

    Parameters
    ----------
    timeline
        The periods to simulate, with their counts and weather.
    fixed
        Values in place of the defaults, for parameters that are not inferred.

    Attributes
    ----------
    parameters, quantities
        Its inputs, and what `derive` reports.
    units
        The kinds of period that it can be fitted to.
    levers
        The fields of `Change`, and ``"warming"``, that it responds to. With ``"days_saved"`` it can
        be projected.
    tuners
        The parameters that scale all its transmission and its first cases, if it has such a pair. A
        sensitivity analysis then varies the biology, and rescales transmission to keep the fitted cases.
    competing
        Pairs of causes whose cases add, each given as the parameters that multiply to it. The sampler
        follows the curve along which a pair trades off.
    people
        Whose cases it models.
    feeds_on_counts
        Whether earlier counts drive later expectations.
    follows_chains
        Whether it has `chains`, and so can give the chance of elimination.
    """

    parameters: ClassVar[dict[str, Parameter]]
    quantities: ClassVar[dict[str, Quantity]] = {}
    units: ClassVar[tuple[Period, ...]] = ("week", "month")
    levers: ClassVar[frozenset[str]] = frozenset()
    tuners: ClassVar[tuple[str, str] | None] = None
    competing: ClassVar[tuple[tuple[tuple[str, ...], tuple[str, ...]], ...]] = ()
    people: ClassVar[Literal["civilians", "soldiers"]] = "civilians"
    feeds_on_counts: ClassVar[bool] = False
    follows_chains: ClassVar[bool] = False

    def __init__(self, timeline: Timeline, fixed: Mapping[str, float] | None = None) -> None:
        self.timeline = timeline
        self.periods = timeline.periods
        self.fixed = {name: each.default for name, each in self.parameters.items()} | dict(fixed or {})

    @abstractmethod
    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Expected cases in each period, given the counts before it. Shape (n, periods)."""

    def generate(self, values: Values, noise: Noise, start: int) -> Floats:
        """Random counts from period `start` on, given the counts before it. Shape (n, periods - start)."""
        return noise(self.expected(values)[:, start:])

    def chains(self, values: Values, change: Change, goal: Goal, rng: np.random.Generator) -> Chains:
        """Whole cases infecting one another by chance. Their mean is `expected`, less the background."""
        raise NotImplementedError

    def components(self, values: Values) -> dict[str, Floats]:
        """Named parts of the expected cases, each of shape (n, periods)."""
        return {}

    def origins(self, values: Values) -> dict[str, Floats]:
        """Expected cases, without the background, by when and where they were infected.

        The keys are ``this_year`` and ``last_year`` for local infections, and ``outside``, as far as
        the model tells them apart. Each has shape (n, periods).
        """
        return {}

    def derive(self, values: Values) -> dict[str, Floats]:
        """The `quantities` for each parameter set."""
        return {}

    def infectious_period(self, values: Values) -> Floats:
        """The mean days for which a case transmits, or infinity if the model does not say. Shape (n,)."""
        if "gamma" not in self.parameters:
            return np.full(batch_size(values), np.inf)
        return 1 / self.get(values, "gamma")

    def redundancy(self, free: Collection[str]) -> int:
        """How many directions among the `free` parameters leave the expected cases unchanged."""
        return 0

    @property
    def first_scored(self) -> int:
        """The first period that the model predicts; those before it are only its history."""
        return 0

    @property
    def coords(self) -> dict[str, Ints]:
        """The labels of each dimension that a parameter or quantity runs along."""
        return {"year": self.periods.years}

    def get(self, values: Values, name: str) -> Floats:
        """A parameter for the whole batch, whether it varies or is fixed. Shape (n,) or (n, k)."""
        if name in values:
            return values[name]
        along = self.parameters[name].along
        return np.full((batch_size(values), *(self.coords[along].shape if along else ())), self.fixed[name])

    def background(self, values: Values) -> Floats:
        """Expected cases from outside the model. Broadcasts to (n, periods)."""
        weeks = 1.0 if self.periods.unit == "week" else np.diff(self.periods.edges).astype(float) / 7
        return self.get(values, "background")[:, None] * weeks
