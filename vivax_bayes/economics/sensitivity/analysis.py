"""The sensitivity analysis of Kim et al. 2021 on posterior draws, and the value of information."""

from dataclasses import dataclass
from pathlib import Path
from typing import get_args

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, suggest, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.futures import vet
from vivax_bayes.economics.sensitivity import sweeps
from vivax_bayes.economics.sensitivity.joint import Joint
from vivax_bayes.economics.sensitivity.ranges import FACTORS, load_ranges
from vivax_bayes.economics.sensitivity.varied import Baseline, VariedAccounts
from vivax_bayes.economics.settings import load_plan
from vivax_bayes.economics.valuation import Valuation
from vivax_bayes.inference.result import Fit, labels, load_fit
from vivax_bayes.inference.samplers import stages

PAPER_ORDER = ("days_saved", "infectious_period", "short_latency")
PAPER_SHARE = 0.955
_TOTALS = ("net_benefit", "ibcr", "net_saving", "break_even_benefit", "break_even_rdt")
_HEAVY_TAIL = 0.5
_BASELINES = {
    "recalibrated": "The baseline was recalibrated: where the infectious period, a latency or relapses "
    "change, each draw's transmission is rescaled to keep its fitted level and growth of cases.",
    "unrecalibrated": "The baseline was not recalibrated: where the infectious period, a latency or relapses "
    "change, each draw starts from its fitted level of cases and then grows at a rate that the counts do not "
    "support, as in the paper.",
}
_ORDER = (
    "The paper did not recalibrate, so there a longer infectious period or a shorter latency means a growing "
    "epidemic and more to avert. Recalibration removes that: a longer period then only makes the time saved "
    "a smaller part of it. Ranks also follow the ranges, of which the paper's text gives just two ends."
)
_ZERO_VALUE = "Information has no value where knowing that input alone would never change the choice."
_SHARE = (
    "Tests can lose only where a patient's tests cost more than their benefit, as in {:.0%} of these joint "
    "draws. So the beneficial share follows the price ranges, which are not the paper's; and the paper holds "
    "cases steady, where a fit's may fall and leave less to avert."
)


@dataclass(frozen=True, eq=False, repr=False)
class Sensitivity(Valuation):
    """What `sensitivity` found. Columns, intervals, money and the IBCR are as in `Projection`.

    Attributes
    ----------
    summary
        Chances, totals and break-even values in two rows: ``ranges`` is ``"fixed"``, then ``"varied"``.
    ranking
        The tornado: each ``parameter`` with its ``label``, ``low``, ``usual`` and ``high`` values, and the
        median ``net_benefit`` and ``ibcr`` ``_at_low`` and ``_at_high``. For a box plot, those medians'
        ``_min``, ``_q25``, ``_median``, ``_q75`` and ``_max`` over the range. Rows are in the order of
        ``rank``, by the ``swing`` in net benefit; ``rank_by_ibcr`` is the paper's kind.
    curves
        Behind it, the chances, net benefit and IBCR at each ``value`` of each ``parameter``.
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
        net benefit. ``raw_`` columns are for net benefit itself; ``_error`` is half a 95% interval.
    information
        The expected value of knowing everything (the first row, with ``_se``) or one input, when the
        choice is made by ``net_benefit`` or by ``net_saving``.
    paper
        The ``published`` ranks and share of beneficial draws, beside ours under both baselines.
    tails
        The shares of the raw ``variance`` and of the ``evpi`` that come from 1% of the joint draws.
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

    @property
    def findings(self) -> list[str]:
        """The main results, in sentences."""
        fixed, varied = self.summary.to_dict("records")
        return [
            f"Over all ranges, by {self.model} with the {self.baseline} baseline, the net benefit of rapid "
            f"tests in {self.horizon} years is {wording.span(varied, 'net_benefit')} {self.currency}. "
            "It is positive in "
            f"{wording.chance(varied['p_beneficial'])} of draws (the paper: {PAPER_SHARE:.1%}), and "
            f"{wording.chance(varied['p_cost_saving'])} save cost. The full net saving is positive in "
            f"{wording.chance(varied['p_net_saving'])}.",
            f"Net benefit moves most with: {'; '.join(self.ranking['label'].head(3))}.",
            f"With nothing else varied, tests break even at a benefit of "
            f"{wording.span(fixed, 'break_even_benefit')} or a price of "
            f"{wording.span(fixed, 'break_even_rdt')} {self.currency}.",
        ]

    def save(self, folder: PathLike) -> None:
        """Write each table into a folder, as a CSV file of its name."""
        for name, table in vars(self).items():
            if isinstance(table, pd.DataFrame):
                self._write(table, Path(folder) / f"{name}.csv")


def sensitivity(
    fit: "PathLike | Fit",
    *,
    costs: PathLike = "nhiih",
    horizon: int | None = None,
    ranges: PathLike | None = None,
    baseline: Baseline = "recalibrated",
    draws: int = 1000,
    seed: int = 1,
    progress: bool = False,
) -> Sensitivity:
    """Find how far the value of rapid tests rests on each assumption, and what is worth finding out.

    Parameters
    ----------
    fit, costs, horizon, draws, seed
        As for `project`, with one fit.
    ranges
        A file of the ranges to vary. The default is the shipped one.
    baseline
        Whether each draw keeps its fitted growth when the biology changes, or only its last level.
    progress
        Whether to draw a progress bar on standard error.
    """
    if baseline not in get_args(Baseline):
        raise InputError(f"'{baseline}' is not a baseline. {suggest(baseline, get_args(Baseline))}")
    (plan, prices), fit = load_plan(None, costs, horizon), load_fit(fit)
    label = labels([fit])[0]
    notes = [*vet(fit, label), _BASELINES[baseline]]
    studies = {
        kind: VariedAccounts(fit, prices, plan.horizon, draws, seed, kind) for kind in get_args(Baseline)
    }
    study = studies[baseline]
    ends, left_out = load_ranges(ranges, study.usual)
    if left_out:
        notes.append(f"With {label} and these costs, {' and '.join(left_out)} cannot vary, and are left out.")
        warn(notes[-1])
    with stages.progress("sensitivity" if progress else None) as report:
        report(0, "one at a time")
        curves = {kind: sweeps.one_at_a_time(each, ends) for kind, each in studies.items()}
        rankings = {kind: sweeps.ranking(each, study.usual) for kind, each in curves.items()}
        report(0.15, "two at a time")
        heat_maps = sweeps.heat_maps(study, ends)
        report(0.25, "variance shares")
        joints = {kind: Joint(each, ends, seed) for kind, each in studies.items()}
        joint, paper = joints[baseline], _beside_paper(rankings, joints)
        variance = joint.variance()
        report(0.45, "value of information")
        information = joint.value_of_information()
        report(1, "")
    usual, tails = study.accounts({}), joint.tails()
    terms = joint.accounts.terms
    share = _SHARE.format(np.mean(terms.rdt * terms.tests_per_case > terms.benefit))
    both = (("fixed", usual), ("varied", joint.accounts))
    return Sensitivity(
        model=label,
        baseline=baseline,
        summary=pd.DataFrame({"ranges": name} | sweeps.outcome(accounts, _TOTALS) for name, accounts in both),
        ranking=rankings[baseline],
        curves=curves[baseline],
        heat_maps=heat_maps,
        plane=joint.plane(),
        acceptability=joint.acceptability(usual),
        variance=variance,
        information=information,
        paper=paper,
        tails=tails,
        costs=prices,
        horizon=plan.horizon,
        synthetic=fit.cases.synthetic,
        notes=(
            *notes,
            *_tail_doubts(tails),
            _ORDER,
            share,
            _ZERO_VALUE,
            wording.TWO_MEASURES,
            wording.BACKGROUND,
        ),
    )


def _beside_paper(rankings: dict[str, pd.DataFrame], joints: dict[str, Joint]) -> pd.DataFrame:
    names = [f"rank by IBCR: {FACTORS[name].label}" for name in PAPER_ORDER]
    table = pd.DataFrame(
        {"quantity": [*names, "beneficial joint draws, %"], "published": [1, 2, 3, 100 * PAPER_SHARE]}
    )
    for kind, ranking in rankings.items():
        ranks = ranking.set_index("parameter")["rank_by_ibcr"].reindex(PAPER_ORDER)
        table[kind] = [*ranks, 100 * joints[kind].accounts.chances()["p_beneficial"][-1]]
    return table


def _tail_doubts(tails: dict[str, float]) -> list[str]:
    if max(tails.values()) < _HEAVY_TAIL:
        return []
    doubt = (
        f"The most extreme 1% of joint draws make up {tails['variance']:.0%} of the variance of net benefit "
        f"and {tails['evpi']:.0%} of its EVPI. Means and raw variance shares rest on those few; medians, "
        "probabilities and the shares of ranks do not."
    )
    warn(doubt)
    return [doubt]
