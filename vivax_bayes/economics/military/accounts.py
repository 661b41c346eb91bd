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
    """A strategy and how well it is carried out. A rate that the strategy does not use is None."""

    strategy: str
    compliance: Share | None = None
    early_diagnosis: Share | None = None

    @property
    def course(self) -> str | None:
        """The drugs that it gives every soldier, if any: ``"u1"`` or ``"u2"``."""
        return None if self.strategy == "u3" else self.strategy[:2]

    @property
    def controls(self) -> dict[str, float]:
        """The simulator's parameters for it."""
        drugs = {name: self.compliance if name == self.course else None for name in ("u1", "u2")}
        return {name: rate or 0.0 for name, rate in (drugs | {"u3": self.early_diagnosis}).items()}


class _ByGroup(Settings):
    soldiers: list[NonNegativeFloat]
    veterans: list[NonNegativeFloat]

    @property
    def array(self) -> Floats:
        return np.array([self.soldiers, self.veterans])


class _Regimen(Settings):
    drugs: PositiveFloat
    adverse_events: Share


class _Regimens(Settings):
    u1: _Regimen
    u2: _Regimen


class _Outcome(Strategy):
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
    """Prices and head counts by year. `kits` holds each named forecast of demand."""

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
        """The accounts of other years. An unlisted one has the nearest year's prices, and `soldiers`."""
        nearest = np.abs(np.subtract.outer(years, self.years)).argmin(axis=1)

        def pick(values: list[float]) -> list[float]:
            return [values[at] for at in nearest]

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
        """All years' cost. Drugs are bought for everyone, whether or not they are taken."""
        total = 0.0
        if plan.course:
            course = getattr(self.courses, plan.course)
            total += np.dot(self.soldiers, course.drugs + course.adverse_events * np.array(self.visit_fee))
        if demand is not None:
            total += sum(self.kits[demand]) * self.kit_price * plan.controls["u3"]
        return float(total)

    def benefit(self, averted: Floats) -> Floats:
        """The societal cost that averted cases would have had."""
        return (averted * self.cost_per_case.array).sum(axis=(-2, -1))


def load_accounts(path: PathLike) -> MilitaryAccounts:
    """The accounts in a TOML file."""
    return parse(read_source(path), MilitaryAccounts, str(path))


@cache
def paper() -> tuple[MilitaryAccounts, PaperFigures]:
    """The paper's accounts and results."""
    accounts = load_accounts(shipped("data") / "military.toml")
    assert accounts.published is not None
    return accounts, accounts.published
