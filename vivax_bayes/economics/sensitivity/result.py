"""What a sensitivity analysis gives."""

from dataclasses import dataclass
from pathlib import Path

import pandas as pd

from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.ahead.futures import Future
from vivax_bayes.economics.sensitivity.varied_accounts import Baseline
from vivax_bayes.economics.valuation import Valuation

# A share of the value of perfect information. If 1% of the joint draws give this much, it is called rough.
HEAVY_TAIL_SHARE = 0.25


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Valuation):
    """How far the value of rapid tests rests on each assumption, as `sensitivity` returns it.

    Columns, intervals, money and the IBCR are as in `Projection`.

    Attributes
    ----------
    summary
        Chances, totals and break-even values in two rows: ``ranges`` is ``"fixed"``, then ``"varied"``.
    ranking
        The tornado: each ``parameter`` with its ``label``, ``low``, ``usual`` and ``high`` values, and the
        median ``net_saving``, ``net_benefit``, ``ibcr`` and ``break_even_tests_per_year`` ``_at_low`` and
        ``_at_high``. For a box plot,
        their ``_min``, ``_q25``, ``_median``, ``_q75`` and ``_max`` over the range. Rows are in the order of
        ``rank``, by the ``swing`` in net benefit; ``rank_by_ibcr`` is the paper's kind, and
        ``rank_by_saving`` is by the full net saving.
    curves
        Behind it, the chances and those four at each ``value`` of each ``parameter``.
    heat_maps
        The same on two grids, of ``days_saved`` and the ``value`` of what it is ``against``:
        ``"infectious_period"`` or ``"benefit"``.
    plane
        Each joint draw's parameters, ``incremental_cost``, ``incremental_benefit`` and other totals.
    acceptability
        The chance of being beneficial, with the ranges (``p_joint``) and without (``p_usual``), if an
        averted case is also worth ``case_value``. That is zero, and then suits a logarithmic axis.
    variance
        Each input's share ``alone``, and its ``total`` with interactions, of the variance in the ranks of
        net benefit. ``raw_`` columns are for net benefit itself, and ``saving_`` for the ranks of the
        full net saving; ``_error`` is half a 95% interval.
    information
        The expected value of knowing everything (the first row) or one input, when the choice is made by
        ``net_benefit`` or by ``net_saving``; ``_se`` is its Monte Carlo error. A row ``informs`` if its
        value for the full saving is over twice its error, and over 1% of the first row's.
    paper
        The ``published`` ranks and share of beneficial draws, beside ours under both baselines. What
        the paper holds fixed (tests per case, the outside share, coverage) is not varied for it.
    tails
        The shares of the raw ``variance`` and ``evpi`` of net benefit, and of the ``saving_evpi``, that
        come from 1% of the joint draws.
    """

    model: str
    baseline: Baseline
    summary: pd.DataFrame
    ranking: pd.DataFrame
    curves: pd.DataFrame
    heat_maps: pd.DataFrame
    plane: pd.DataFrame
    acceptability: pd.DataFrame
    variance: pd.DataFrame
    information: pd.DataFrame
    paper: pd.DataFrame
    tails: dict[str, float]
    future: Future = "fitted"

    @property
    def findings(self) -> list[str]:
        """The main results in words: the saving over all ranges, its drivers, and break-even values."""
        fixed, varied = self.summary.to_dict("records")
        drivers = self.ranking.sort_values("rank_by_saving")["label"].head(3)
        saving = wording.format_interval(varied, "net_saving")
        p_saving = wording.format_probability(varied["p_net_saving"])
        p_beneficial = wording.format_probability(varied["p_beneficial"])
        tests = wording.format_interval(fixed, "break_even_tests", wording.format_tests)
        tests_by_paper = wording.format_interval(fixed, "break_even_tests_paper", wording.format_tests)
        benefit = wording.format_interval(fixed, "break_even_benefit")
        price = wording.format_interval(fixed, "break_even_rdt")
        varies_tests = "tests_per_case" in set(self.ranking["parameter"])
        at_one_test = "; or, with one test per case, at" if varies_tests else ","
        return [
            "With all inputs varied over their ranges, the full net saving of rapid tests in "
            f"{self.horizon} years is {saving} {self.currency}, by {self.model} ({self.future} future, "
            f"{self.baseline} baseline). It is positive in {p_saving} of draws, and the net benefit of Kim "
            f"et al. 2021 is positive in {p_beneficial}. Both shares depend on the ranges that were chosen.",
            f"These inputs change the saving most: {'; '.join(drivers)}.",
            f"With the other inputs at their usual values, the saving is zero at {tests} tests per case. "
            f"Net benefit is zero at {tests_by_paper} tests{at_one_test} a benefit per patient of {benefit} "
            f"or a test price of {price} {self.currency}.",
        ]

    def save(self, folder: PathLike) -> None:
        """Write each table into a folder, as a CSV file of its name.

        Parameters
        ----------
        folder
            Where to write; it is made if need be.
        """
        for name, table in vars(self).items():
            if isinstance(table, pd.DataFrame):
                self._write(table, Path(folder) / f"{name}.csv")
