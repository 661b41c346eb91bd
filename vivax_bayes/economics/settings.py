"""The files that users edit: cost tables and scenarios. Shipped copies are in ``data``."""

from dataclasses import dataclass
from math import inf
from pathlib import Path
from typing import Self

from pydantic import Field, model_validator

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source

COST_TABLES = {"nhiih": "costs-nhiih.toml", "hira": "costs-hira.toml"}
_OTHER_SETTINGS = ("scenarios", "elimination", "ranges", "military", "studies")
SHIPPED = COST_TABLES | {name: f"{name}.toml" for name in _OTHER_SETTINGS}
BASELINE = "microscopy alone"
LONGEST_HORIZON = 50


class Costs(Settings):
    """Prices for one patient or test. ``data/costs-nhiih.toml`` explains each."""

    currency: str = Field(default="USD", min_length=1)
    price_year: int | None = Field(default=None, ge=1900, le=2200)
    perspective: str = ""
    discount_rate: float = Field(default=0.03, ge=0, lt=1)
    microscopy: float = Field(ge=0)
    rdt: float = Field(ge=0)
    benefit: float
    cost_per_patient: float = Field(ge=0)
    cost_per_patient_rdt: float | None = Field(default=None, ge=0)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Raise ValueError if a patient's whole cost is less than their microscopy; else return the table."""
        if self.cost_per_patient < self.microscopy:
            raise ValueError("cost_per_patient is less than microscopy, which is part of it. Raise it")
        return self

    def converted(self, currency: str, rate: float) -> Self:
        """Return a copy of this cost table in another `currency`, with every price multiplied by `rate`.

        The `rate` is the units of the new currency to one of the table's.
        """
        money = self.model_dump(
            exclude={"currency", "price_year", "perspective", "discount_rate"}, exclude_none=True
        )
        return self.model_copy(update={key: rate * x for key, x in money.items()} | {"currency": currency})


@dataclass(frozen=True)
class RapidTestUse:
    """How many rapid tests clinics use, if the user has said. Case counts cannot tell.

    Tests are given to fevers, most of which are not malaria. Raises `InputError` for two numbers, or for one
    that cannot be.

    Attributes
    ----------
    per_case
        Tests for each confirmed case, so that testing falls as cases do.
    per_year
        Tests in a year in which every patient is tested, however many cases there are.
    """

    per_case: float | None = None
    per_year: float | None = None

    def __post_init__(self) -> None:
        """Refuse two numbers, and any that is below 1 or not finite."""
        if self.per_case is not None and self.per_year is not None:
            raise InputError("Both --tests-per-case and --tests-per-year were given. Give one of them.")
        if self.per_case is not None and not 1 <= self.per_case < inf:
            raise InputError(
                f"--tests-per-case is {self.per_case:g}, but each confirmed case takes a test. Give 1 or "
                "more: 20 if one test in 20 is positive."
            )
        if self.per_year is not None and not 1 <= self.per_year < inf:
            raise InputError(
                f"--tests-per-year is {self.per_year:g}. Give all of a year's rapid tests, the negative ones "
                "too, such as 20000."
            )

    @property
    def is_stated(self) -> bool:
        """Whether either number was given."""
        return self.per_case is not None or self.per_year is not None

    @property
    def keywords(self) -> dict[str, float | None]:
        """The two numbers under the names that functions, scenarios and files give them."""
        return {"tests_per_case": self.per_case, "tests_per_year": self.per_year}


UNSTATED = RapidTestUse()


class Scenario(Settings):
    """One policy; the defaults are the paper's. ``data/scenarios.toml`` explains each field."""

    start_year: int | None = None
    coverage: float = Field(default=1, ge=0, le=1)
    days_saved: float = Field(default=0.5, ge=0)
    tests_per_case: float = Field(default=1, ge=1)
    tests_per_year: float | None = Field(default=None, ge=1)
    biting: float = Field(default=1, ge=0, le=10)
    mosquitoes: float = Field(default=1, ge=0, le=10)
    relapses: float = Field(default=1, ge=0, le=1)
    outside: float = Field(default=1, ge=0, le=10)
    yearly_cost: float = Field(default=0, ge=0)
    warming: float = Field(default=0, ge=-10, le=10)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Return the scenario, or raise ValueError if it gives the number of tests in both ways."""
        if self.tests_per_year is not None and "tests_per_case" in self.model_fields_set:
            raise ValueError("give tests_per_case or tests_per_year, not both")
        return self

    @property
    def use(self) -> RapidTestUse:
        """The number of tests that the scenario states. The paper's one a case, by default, is not stated."""
        per_case = self.tests_per_case if "tests_per_case" in self.model_fields_set else None
        return RapidTestUse(per_case, self.tests_per_year)

    def using(self, use: RapidTestUse) -> Self:
        """Return this scenario with `use` for its number of tests, or as it is if `use` states none."""
        if not use.is_stated:
            return self
        others = self.model_dump(exclude_unset=True, exclude=set(use.keywords))
        stated = {name: number for name, number in use.keywords.items() if number is not None}
        return self.model_validate(others | stated)

    @property
    def levers(self) -> set[str]:
        """The names of the settings that this scenario moves from their defaults and a model must support.

        They are among biting, mosquitoes, relapses, outside and warming. The days saved are not listed, as
        every model that can be projected supports them.
        """
        others = ("biting", "mosquitoes", "relapses", "outside", "warming")
        return {name for name in others if getattr(self, name) != Scenario.model_fields[name].default}


class Plan(Settings):
    """A scenario file: the scenarios by name, and the settings that they share.

    Attributes
    ----------
    horizon
        The years to project.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    discount_rate
        A yearly rate that replaces the cost table's, if given.
    currency, exchange_rate
        A currency to report in, and its units to one of the cost table's.
    scenarios
        Each policy, by name.
    """

    horizon: int = Field(default=10, ge=1, le=LONGEST_HORIZON)
    already_tested: float = Field(default=0, ge=0, le=1)
    discount_rate: float | None = Field(default=None, ge=0, lt=1)
    currency: str | None = Field(default=None, min_length=1)
    exchange_rate: float | None = Field(default=None, gt=0)
    scenarios: dict[str, Scenario] = Field(default={"rapid tests": Scenario()}, min_length=1)

    @model_validator(mode="after")
    def _check(self) -> Self:
        """Return the plan, or raise ValueError for a reserved name or an exchange rate with no currency."""
        reserved = self.scenarios.keys() & {BASELINE, comparator(self.already_tested)}
        if reserved:
            raise ValueError(
                f"'{min(reserved)}' is what every scenario is compared with. Choose another name"
            )
        if self.exchange_rate and not self.currency:
            raise ValueError('exchange_rate needs a currency. Add one, as currency = "KRW"')
        return self


def comparator(already_tested: float) -> str:
    """Return the name of what scenarios are compared with, given the share of patients already tested.

    It is ``"microscopy alone"`` for a share of 0, and otherwise like ``"40% tested"``.
    """
    return f"{100 * already_tested:g}% tested" if already_tested else BASELINE


def shipped_text(name: str) -> str:
    """Return the TOML text of the shipped settings file called `name`, such as ``"nhiih"``.

    An InputError is raised if `name` is not in `SHIPPED`.
    """
    if name not in SHIPPED:
        raise InputError(f"'{name}' is not a file of settings. {suggest(name, SHIPPED)}")
    return read_source(shipped("data") / SHIPPED[name])


def load_costs(costs: PathLike) -> Costs:
    """Read a cost table: a shipped one if `costs` is ``"nhiih"`` or ``"hira"``, and else that TOML file."""
    name = str(costs)
    if name.lower() in COST_TABLES:
        return parse(shipped_text(name.lower()), Costs, name)
    if not Path(name).suffix and not Path(name).is_file():
        raise InputError(f"'{name}' is neither a cost table nor a file. {suggest(name, COST_TABLES)}")
    return parse(read_source(name), Costs, name)


def read_plan(
    scenarios: PathLike | None,
    default: str = "",
    horizon: int | None = None,
    already_tested: float | None = None,
    use: RapidTestUse = UNSTATED,
) -> Plan:
    """Read a plan of scenarios, and apply the user's overrides to it.

    Parameters
    ----------
    scenarios
        A scenario file, or None for the default.
    default
        The name of the shipped file to read if there is none. If it is empty, the plan is the one scenario of
        Kim et al. 2021.
    horizon
        Years to project, in place of the plan's, if given.
    already_tested
        The share of patients tested in the fitted years, in place of the plan's, if given.
    use
        The number of tests, in place of every scenario's, if it states one.
    """
    if scenarios is not None:
        plan = parse(read_source(scenarios), Plan, str(scenarios))
    elif default:
        plan = parse(shipped_text(default), Plan, default)
    else:
        plan = Plan()
    if horizon is not None:
        if horizon not in range(1, LONGEST_HORIZON + 1):
            raise InputError(f"The horizon is {horizon}. Give whole years, from 1 to {LONGEST_HORIZON}.")
        plan = plan.model_copy(update={"horizon": int(horizon)})
    if already_tested is not None:
        if not 0 <= already_tested <= 1:
            raise InputError(
                f"The share already tested is {already_tested:g}. Give 0 to 1, such as 0.4 for 40%."
            )
        plan = plan.model_copy(update={"already_tested": already_tested})
    return plan.model_copy(
        update={"scenarios": {name: scenario.using(use) for name, scenario in plan.scenarios.items()}}
    )


def load_plan(
    scenarios: PathLike | None,
    costs: PathLike,
    horizon: int | None,
    already_tested: float | None = None,
    use: RapidTestUse = UNSTATED,
) -> tuple[Plan, Costs]:
    """Read a plan of scenarios, and the cost table to value it by.

    Parameters
    ----------
    scenarios
        A scenario file, or None for the one scenario of Kim et al. 2021.
    costs
        ``"nhiih"``, ``"hira"`` or a cost file.
    horizon, already_tested
        The years to project, and the share of patients tested in the fitted years. Each replaces the plan's
        unless it is None.
    use
        The number of tests, in place of every scenario's, if it states one.

    Returns
    -------
    tuple
        The plan, and the costs in the plan's currency and at its discount rate, where it gives those.
    """
    plan = read_plan(scenarios, horizon=horizon, already_tested=already_tested, use=use)
    prices = load_costs(costs)
    if plan.discount_rate is not None:
        prices = prices.model_copy(update={"discount_rate": plan.discount_rate})
    if plan.currency and plan.currency != prices.currency:
        if plan.exchange_rate is None:
            raise InputError(
                f"{scenarios}, at currency: the costs are in {prices.currency}. "
                f"Add exchange_rate, the {plan.currency} to one {prices.currency}."
            )
        return plan, prices.converted(plan.currency, plan.exchange_rate)
    if plan.exchange_rate not in (None, 1):
        raise InputError(
            f"{scenarios}, at exchange_rate: the costs are in {prices.currency} already. Remove it."
        )
    return plan, prices
