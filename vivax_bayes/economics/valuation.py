"""What the results of `project` and `sensitivity` have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pandas as pd

from vivax_bayes._errors import SYNTHETIC
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.economics.accounts import worded
from vivax_bayes.economics.settings import Costs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation(ABC):
    """A result in money.

    Attributes
    ----------
    costs, horizon
        The prices used, with the discount rate, and the years projected.
    already_tested
        The share of patients taken to have had a rapid test in the fitted years, and so in the comparator.
    synthetic
        Whether any of the fitted counts are made up.
    notes
        Sentences on what was assumed, and on what to doubt.
    """

    costs: Costs
    horizon: int
    already_tested: float = 0.0
    synthetic: bool
    notes: tuple[str, ...]

    @property
    def currency(self) -> str:
        """The unit of all money."""
        return self.costs.currency

    @property
    @abstractmethod
    def findings(self) -> list[str]:
        """The main results, in sentences."""

    def _write(self, table: pd.DataFrame, path: PathLike) -> None:
        marks = {"currency": self.currency, "synthetic": "yes" if self.synthetic else "no"}
        write_csv(path, worded(table).assign(**marks))

    def __repr__(self) -> str:
        return "\n".join([SYNTHETIC] * self.synthetic + self.findings)
