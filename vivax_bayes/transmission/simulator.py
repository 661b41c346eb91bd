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
Noise = Callable[[Floats], Floats]  # draws random counts about expected ones, of the same shape

DAYS_A_YEAR = 365.25


def batch_size(values: Values) -> int:
    """Return the number of parameter sets in a batch. An empty mapping is one set of defaults."""
    return max((len(value) for value in values.values()), default=1)


def rows(values: Values, index: slice | Ints) -> dict[str, Floats]:
    """Return the parameter sets of a batch that `index` selects, along the first axis of every array."""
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
    """The periods, counts and weather on which a simulator runs.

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
    """A goal of elimination, in calendar years.

    Attributes
    ----------
    year
        The year that is to have no case.
    first_year
        The year at whose start random cases take over from the deterministic solution.
    cut_from
        The year at whose start any further cut in transmission begins.
    needs_cuts
        Whether those cuts are wanted. If not, a simulator may give zeros for them.
    """

    year: int
    first_year: int
    cut_from: int
    needs_cuts: bool = True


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


@dataclass(frozen=True, eq=False)
class Composition:
    """A parameter whose values come in groups of k factors, which only divide a total among k parts.

    A part's share is in proportion to its weight, its factor and any standing factor.

    Attributes
    ----------
    parameter
        The name of the factors.
    weights
        Each part's share when all factors are 1. Shape (k,).
    standing_factors
        Scalar parameters that multiply one part in every group, each with that part's index.
    """

    parameter: str
    weights: Floats
    standing_factors: Mapping[str, int] = field(default_factory=dict)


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
    estimates_chance
        Whether it has `derive_with_chance` and `project_with_chance`, so that a model file can set
        ``transmission_chance``. One that feeds on its counts needs neither: its likelihood has that chance.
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
    estimates_chance: ClassVar[bool] = False

    def __init__(self, timeline: Timeline, fixed: Mapping[str, float] | None = None) -> None:
        """Keep the timeline, and the value of each parameter: its default, unless `fixed` gives another."""
        self.timeline = timeline
        self.periods = timeline.periods
        self.fixed = {name: each.default for name, each in self.parameters.items()} | dict(fixed or {})

    @abstractmethod
    def expected(self, values: Values, change: Change | None = None) -> Floats:
        """Return the expected cases in each period, given the counts before it.

        Parameters
        ----------
        values
            A batch of n parameter sets: arrays of shape (n,) or (n, k), by name.
        change
            An intervention, if any.

        Returns
        -------
        numpy.ndarray
            Shape (n, periods), with a row of NaN where a solve fails.
        """

    def generate(self, values: Values, noise: Noise, start: int) -> Floats:
        """Draw random counts from period `start` on, given the counts before it.

        Parameters
        ----------
        values
            A batch of n parameter sets.
        noise
            A function that draws counts about expected ones, of the same shape.
        start
            The index of the first period to draw.

        Returns
        -------
        numpy.ndarray
            Shape (n, periods - start).
        """
        return noise(self.expected(values)[:, start:])

    def chains(self, values: Values, change: Change, goal: Goal, rng: np.random.Generator) -> Chains:
        """Simulate whole cases infecting one another by chance, in one future for each parameter set.

        Only a simulator that sets `follows_chains` implements this. The mean of the cases is `expected`
        under the intervention `change`, less the background. The result holds each future's yearly cases, and
        the least further cuts in transmission that would meet `goal`.
        """
        raise NotImplementedError

    def components(self, values: Values) -> dict[str, Floats]:
        """Return named parts of the expected cases, each of shape (n, periods). By default there are none."""
        return {}

    def origins(self, values: Values) -> dict[str, Floats]:
        """Return the expected cases, without the background, by when and where they were infected.

        The keys are ``this_year`` and ``last_year`` for local infections, and ``outside``, as far as
        the model tells them apart. Each has shape (n, periods).
        """
        return {}

    def derive(self, values: Values) -> dict[str, Floats]:
        """Return each of `quantities` for a batch, of shape (n,) or (n, k). By default there are none."""
        return {}

    def derive_one(self, values: Values, name: str, elements: Ints | None = None) -> Floats | None:
        """Return the quantity `name` of `derive`, or only its `elements`; None if `derive` does not give it.

        A fit with a study of that quantity asks for it at every step. So a simulator whose `derive` is
        slow overrides this, to do only the work that is needed.
        """
        quantity = self.derive(values).get(name)
        return quantity if quantity is None or elements is None else quantity[:, elements]

    def derive_with_chance(self, values: Values, rng: np.random.Generator) -> dict[str, Floats]:
        """Return `derive` for posterior draws, with the error that chance leaves in reproduction numbers.

        A deterministic fit estimates the transmission that happened, which with few cases differs by chance
        from what the conditions would give on average. Only a simulator that sets `estimates_chance`
        implements this.
        """
        raise NotImplementedError

    def derive_again(
        self, values: Values, earlier: "Simulator", derived: Values, rng: np.random.Generator | None
    ) -> dict[str, Floats]:
        """Return `derive`, or `derive_with_chance` if there is an `rng`, for a batch that is not new.

        `derived` holds what the same batch gave in `earlier`, which is this model before the latest counts
        and weather came in. A simulator whose `derive` is slow overrides this, to keep what has not changed.
        """
        return self.derive(values) if rng is None else self.derive_with_chance(values, rng)

    def project_with_chance(
        self, values: Values, fitted_years: int, rng: np.random.Generator
    ) -> dict[str, Floats]:
        """Return posterior draws whose later years carry the error that chance left in the fitted ones.

        The timeline's first `fitted_years` years were fitted, and their values do not change. Only a
        simulator that sets `estimates_chance` implements this.
        """
        raise NotImplementedError

    def infectious_period(self, values: Values) -> Floats:
        """Return the mean days for which a case transmits, or infinity if the model does not say.

        The result has one value for each parameter set: shape (n,).
        """
        if "gamma" not in self.parameters:
            return np.full(batch_size(values), np.inf)
        return 1 / self.get(values, "gamma")

    def redundancy(self, free: Collection[str]) -> int:
        """Count the directions among the `free` (inferred) parameters that leave expected cases unchanged."""
        return 0

    @property
    def composition(self) -> Composition | None:
        """Factors that act only through their shares of a total, if any. Knowing them speeds the sampler."""
        return None

    @property
    def draws_own_counts(self) -> bool:
        """Whether it has a `generate` of its own, whose counts are more than noise about `expected`."""
        return type(self).generate is not Simulator.generate

    @property
    def first_scored(self) -> int:
        """The index of the first period that the model predicts. Those before it are only its history."""
        return 0

    @property
    def coords(self) -> dict[str, Ints]:
        """The labels of each dimension that a parameter or quantity runs along."""
        return {"year": self.periods.years}

    def get(self, values: Values, name: str) -> Floats:
        """Return a parameter for the whole batch: from `values` if it is there, or else its fixed value.

        The shape is (n,), or (n, k) for a parameter that runs along a dimension such as years.
        """
        if name in values:
            return values[name]
        along = self.parameters[name].along
        member_shape = self.coords[along].shape if along else ()
        return np.full((batch_size(values), *member_shape), self.fixed[name])

    def background(self, values: Values) -> Floats:
        """Return each period's expected cases from the weekly "background". Broadcasts to (n, periods)."""
        weeks = 1.0 if self.periods.unit == "week" else np.diff(self.periods.edges).astype(float) / 7
        # Simulators keep each period's cases together, and a sum is far quicker if this is stored alike.
        return np.outer(weeks, self.get(values, "background")).T
