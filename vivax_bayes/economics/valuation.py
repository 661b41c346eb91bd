"""What the results of `project` and `sensitivity` have in common."""

from abc import ABC, abstractmethod
from dataclasses import dataclass

import pandas as pd

from vivax_bayes._errors import SYNTHETIC
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.economics.accounts import label_cost_saving
from vivax_bayes.economics.settings import Costs


@dataclass(frozen=True, eq=False, repr=False, kw_only=True)
class Valuation(ABC):
    """The base of results that are in money, which holds their prices, horizon and assumptions.

    Attributes
    ----------
    costs, horizon
        The prices used, with the discount rate, and the years projected.
    already_tested
        The share of patients taken to have had a rapid test in the fitted years, and so in the comparator.
    synthetic
        Whether any of the fitted counts are made up.
    notes
        The assumptions and warnings, in sentences.
    """

    costs: Costs
    horizon: int
    already_tested: float = 0.0
    synthetic: bool
    notes: tuple[str, ...]

    @property
    def currency(self) -> str:
        """The currency of all money in this result, such as ``"USD"``."""
        return self.costs.currency

    @property
    @abstractmethod
    def findings(self) -> list[str]:
        """The main results, in sentences."""

    def _write(self, table: pd.DataFrame, path: PathLike) -> None:
        """Write `table` to `path` as CSV, with added columns for the currency and for synthetic data.

        An infinite benefit:cost ratio is written as ``cost-saving``.
        """
        marks = {"currency": self.currency, "synthetic": "yes" if self.synthetic else "no"}
        write_csv(path, label_cost_saving(table).assign(**marks))

    def __repr__(self) -> str:
        """Return the same text as ``str``: the main results in sentences."""
        return str(self)

    def __str__(self) -> str:
        """Return the main results in sentences, one a line, after a notice if the data are made up."""
        if self.synthetic:
            return "\n".join([SYNTHETIC, *self.findings])
        return "\n".join(self.findings)
