"""The accounts of Kim et al. 2018: what each military strategy costs, and what an averted case is worth.

Money is in KRW of each year, summed without discounting, as in the paper. Cases have shape
(..., 2, years), soldiers before veterans.
"""

from collections.abc import Sequence
from functools import cache
from typing import Annotated, Self

import numpy as np
from pydantic import Field, NonNegativeFloat, PositiveFloat, model_validator

from vivax_bayes._arrays import Floats
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source

Share = Annotated[float, Field(ge=0, le=1)]


class Strategy(Settings):
    """A military strategy against malaria, and how well it is carried out.

    Attributes
    ----------
    strategy
        ``"u1"`` (chloroquine then primaquine), ``"u2"`` (primaquine alone), ``"u3"`` (early diagnosis) or
        ``"u1+u3"``.
    compliance, early_diagnosis
        The share of soldiers who take the drugs, and the rate of early diagnosis, each 0 to 1. One that the
        strategy does not use is None.
    """

    strategy: str
    compliance: Share | None = None
    early_diagnosis: Share | None = None

    @property
    def course(self) -> str | None:
        """The course of drugs that the strategy gives every soldier: ``"u1"``, ``"u2"``, or None for none."""
        return None if self.strategy == "u3" else self.strategy[:2]

    @property
    def controls(self) -> dict[str, float]:
        """The simulator's parameters ``u1``, ``u2`` and ``u3`` for this strategy: its rates, and else 0."""
        controls = {"u1": 0.0, "u2": 0.0, "u3": self.early_diagnosis or 0.0}
        if self.course in ("u1", "u2"):
            controls[self.course] = self.compliance or 0.0
        return controls


class _ByGroup(Settings):
    """A value for each year, for soldiers and for veterans."""

    soldiers: list[NonNegativeFloat]
    veterans: list[NonNegativeFloat]

    @property
    def array(self) -> Floats:
        """The yearly values as an array of shape (2, years), soldiers before veterans."""
        return np.array([self.soldiers, self.veterans])


class _Regimen(Settings):
    """One soldier's course: the price of its drugs in KRW, and the chance of an adverse event."""

    drugs: PositiveFloat
    adverse_events: Share


class _Regimens(Settings):
    """The two courses: chloroquine then primaquine (u1), and primaquine alone (u2)."""

    u1: _Regimen
    u2: _Regimen


class _Outcome(Strategy):
    """A strategy with the benefit in KRW that the paper gives for it, and its yearly cases if printed."""

    benefit: float
    cases: _ByGroup | None = None


class PaperFigures(Settings):
    """The paper's observed totals, and its results."""

    observed_cases: list[float]
    no_strategy: _ByGroup
    course_costs: dict[str, float]
    kit_costs: dict[str, float]
    outcomes: list[_Outcome]


class MilitaryAccounts(Settings):
    """The prices and head counts by which the military strategies are valued. Money is in KRW.

    Attributes
    ----------
    years
        The calendar years. Every other list has a value for each.
    soldiers
        The soldiers who would be given drugs.
    visit_fee, kit_price
        The price of a visit for an adverse event, and of one rapid test.
    cost_per_case
        The societal cost of a case, in a soldier and in a veteran.
    courses
        The price and the adverse events of each course of drugs.
    kits
        The rapid tests that are needed, under each named forecast of demand.
    published
        The paper's own figures, which only the shipped file needs.
    """

    years: list[int] = Field(min_length=1)
    soldiers: list[PositiveFloat]
    visit_fee: list[NonNegativeFloat]
    kit_price: PositiveFloat
    cost_per_case: _ByGroup
    courses: _Regimens
    kits: dict[str, list[PositiveFloat]] = Field(min_length=1)
    published: PaperFigures | None = None

    @model_validator(mode="after")
    def _check_lengths(self) -> Self:
        """Return the accounts, or raise ValueError if a year repeats or a list has not one value a year."""
        if len(set(self.years)) < len(self.years):
            raise ValueError("years names a year twice. Give each once")
        lists = {"soldiers": self.soldiers, "visit_fee": self.visit_fee}
        lists |= {f"cost_per_case.{group}": values for group, values in self.cost_per_case}
        lists |= {f"kits.{demand}": values for demand, values in self.kits.items()}
        for name, values in lists.items():
            if len(values) != len(self.years):
                raise ValueError(f"{name} has {len(values)} values. Give {len(self.years)}, one a year")
        return self

    def over(self, years: Sequence[int], soldiers: float) -> "MilitaryAccounts":
        """Return a copy of these accounts that covers other calendar `years`.

        A year that is not listed takes the nearest listed year's prices and kits, and has `soldiers` as its
        head count.
        """
        nearest = np.abs(np.subtract.outer(years, self.years)).argmin(axis=1)

        def pick(values: list[float]) -> list[float]:
            """From a value for each listed year, return the nearest one for each wanted year."""
            return [values[position] for position in nearest]

        listed = dict(zip(self.years, self.soldiers, strict=True))
        changes = {
            "years": list(years),
            "soldiers": [listed.get(year, soldiers) for year in years],
            "visit_fee": pick(self.visit_fee),
            "cost_per_case": _ByGroup(**{group: pick(values) for group, values in self.cost_per_case}),
            "kits": {demand: pick(values) for demand, values in self.kits.items()},
        }
        return self.model_copy(update=changes)

    def cost(self, plan: Strategy, demand: str | None = None) -> float:
        """Return a strategy's cost over all the years, in KRW, undiscounted.

        Parameters
        ----------
        plan
            The strategy. Its drugs are bought for everyone, whether or not they are taken.
        demand
            The name of the forecast of demand for test kits. With None, no kits are counted.
        """
        total = 0.0
        if plan.course:
            course = getattr(self.courses, plan.course)
            total += np.dot(self.soldiers, course.drugs + course.adverse_events * np.array(self.visit_fee))
        if demand is not None:
            total += sum(self.kits[demand]) * self.kit_price * plan.controls["u3"]
        return float(total)

    def benefit(self, averted: Floats) -> Floats:
        """Return the societal cost that averted cases would have had, in KRW, over all the years.

        Parameters
        ----------
        averted
            Cases averted, shape (..., 2, years), soldiers before veterans.

        Returns
        -------
        Floats
            Shape (...).
        """
        return (averted * self.cost_per_case.array).sum(axis=(-2, -1))


def load_accounts(path: PathLike) -> MilitaryAccounts:
    """Read the military strategies' prices and head counts from the TOML file at `path`."""
    return parse(read_source(path), MilitaryAccounts, str(path))


@cache
def paper() -> tuple[MilitaryAccounts, PaperFigures]:
    """Return the prices and head counts of Kim et al. 2018, and its published results, as shipped."""
    accounts = load_accounts(shipped("data") / "military.toml")
    assert accounts.published is not None
    return accounts, accounts.published
