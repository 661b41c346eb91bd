"""The sensitivity analysis of Kim et al. 2021 on posterior draws, and the value of information."""

from typing import get_args

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, suggest, warn
from vivax_bayes._files import PathLike
from vivax_bayes.economics import wording
from vivax_bayes.economics.ahead.futures import Future, check_projectable
from vivax_bayes.economics.ahead.warnings import growth_warnings, plan_warnings, unfinished_season_warnings
from vivax_bayes.economics.sensitivity import deterministic
from vivax_bayes.economics.sensitivity.probabilistic import ProbabilisticAnalysis
from vivax_bayes.economics.sensitivity.ranges import BEYOND_PAPER, FACTORS, Bounds, load_ranges
from vivax_bayes.economics.sensitivity.result import HEAVY_TAIL_SHARE, Sensitivity
from vivax_bayes.economics.sensitivity.varied_accounts import BIOLOGY, Baseline, VariedAccounts
from vivax_bayes.economics.settings import RapidTestUse, load_plan
from vivax_bayes.inference.result import Fit, label_fits, load_fit
from vivax_bayes.inference.samplers.progress import progress_bar

PAPER_ORDER = ("days_saved", "infectious_period", "short_latency")  # the paper's three most influential
PAPER_SHARE = 0.955  # of the paper's joint draws, in which rapid tests were beneficial
_TOTALS = (
    "net_benefit",
    "ibcr",
    "net_saving",
    "break_even_benefit",
    "break_even_rdt",
    "break_even_tests",
    "break_even_tests_paper",
    "break_even_tests_per_year",
)
_BRIEF_POINTS = 3  # values of each parameter in a brief analysis: the ends and the middle
_BASELINES = {
    "recalibrated": "The baseline was recalibrated. When the infectious period, a latency or the "
    "chance of relapse is varied, transmission is rescaled so that cases keep their fitted level and growth.",
    "unrecalibrated": "The baseline was not recalibrated, as in Kim et al. 2021. When the infectious "
    "period, a latency or the chance of relapse is varied, cases start from their fitted level, and then "
    "grow at a rate that the counts do not support.",
}
_ORDER = (
    "Kim et al. 2021 did not recalibrate. In their analysis, a longer infectious period or a shorter "
    "latency therefore means a growing epidemic, with more cases to avert. After recalibration, a longer "
    "infectious period only makes the time saved a smaller part of it. The ranks also depend on the "
    "ranges, and the paper's text gives only two of their limits."
)
_OUTSIDE = (
    "When the outside share is varied, the cases without tests stay the same. That share of them is "
    "assumed to be infected from outside, which tests here cannot prevent."
)
_SHARE = (
    "In the comparison with the paper, net benefit can be negative only if a test costs more than the care "
    "that it spares. That is so in {:.0%} of those draws. The share of draws with a net benefit therefore "
    "depends on the ranges of the prices, which are ours and not the paper's."
)


def sensitivity(
    fit: "PathLike | Fit",
    *,
    costs: PathLike = "nhiih",
    horizon: int | None = None,
    ranges: PathLike | None = None,
    baseline: Baseline = "recalibrated",
    future: Future = "fitted",
    already_tested: float = 0.0,
    tests_per_case: float | None = None,
    tests_per_year: float | None = None,
    draws: int = 1000,
    among: int | None = None,
    brief: bool = False,
    seed: int = 1,
    progress: bool = False,
) -> Sensitivity:
    """Find how far the value of rapid tests rests on each assumption, and what is worth finding out.

    Parameters
    ----------
    fit, costs, horizon, future, already_tested, draws, seed
        As for `project`, with one fit.
    tests_per_case, tests_per_year
        How many rapid tests clinics use, as for `project`. If either is given, it is not varied.
    ranges
        A file of the ranges to vary. The default is the shipped one.
    baseline
        Whether each draw keeps its fitted growth when the biology changes, or only its last level.
    among
        If given, the draws are taken from this many, evenly through their savings. A few then have
        nearly the median that `project` gives for them all.
    brief
        Whether to give only what a report shows, in a small part of the time. Latencies and relapses are
        not varied, curves have three points, and ``heat_maps``, ``variance`` and ``paper`` are empty.
    progress
        Whether to draw a progress bar on standard error.

    Returns
    -------
    Sensitivity
        Tables of one input at a time, two, and all at once, and of the value of information.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> made_up = vb.simulate("dde-poisson", years="2018-2019", out="made-up.csv")
    >>> fit = vb.fit("made-up.csv", model="dde-poisson", particles=200, runs=2)
    >>> found = vb.sensitivity(fit, future="steady", draws=16)
    >>> "tests_per_case" in set(found.ranking["parameter"])
    True
    """
    if baseline not in get_args(Baseline):
        raise InputError(f"'{baseline}' is not a baseline. {suggest(baseline, get_args(Baseline))}")
    use = RapidTestUse(tests_per_case, tests_per_year)
    plan, prices = load_plan(None, costs, horizon, already_tested)
    fit = load_fit(fit)
    label = label_fits([fit])[0]
    notes = check_projectable(fit, label)
    if future == "steady":
        notes.append(wording.STEADY.format(label))
    notes.append(_BASELINES[baseline])
    study = VariedAccounts(
        fit, prices, plan.horizon, draws, seed, baseline, future, already_tested, among, not brief, use
    )
    warnings = plan_warnings(plan) + unfinished_season_warnings(fit, label)
    for warning in warnings + growth_warnings(study.futures, fit, label):
        notes.append(warning)
        warn(warning)
    bounds, left_out = load_ranges(ranges, study.usual)
    if use.is_stated and "tests_per_case" in left_out:
        left_out.remove("tests_per_case")
    if left_out and not brief:
        notes.append(f"With {label} and these costs, {' and '.join(left_out)} cannot vary, and are left out.")
        warn(notes[-1])
    with progress_bar("sensitivity" if progress else None) as report:
        report(0, "one at a time")
        curves = deterministic.one_at_a_time(study, bounds, _BRIEF_POINTS if brief else deterministic.POINTS)
        report(0.15, "two at a time")
        heat_maps = deterministic.heat_maps(study, {} if brief else bounds)
        report(0.25, "variance shares")
        joint = ProbabilisticAnalysis(study, bounds, seed)
        variance = pd.DataFrame() if brief else joint.variance()
        report(0.45, "value of information")
        information = joint.value_of_information()
        report(0.85, "beside the paper")
        paper = pd.DataFrame()
        remarks: list[str] = []
        if not brief:
            paper, remarks = _compare_with_paper(study, bounds, curves, seed)
        report(1, "")
    usual = study.accounts({})
    tails = joint.tails()
    notes += _warn_of_heavy_tails(tails)
    if "share_outside" in bounds:
        notes.append(_OUTSIDE)
    notes += remarks
    notes.append(f"Wherever the number of tests is not varied, it is {wording.describe_use(use)}.")
    notes += wording.standing_assumptions(prices, already_tested)
    both = (("fixed", usual), ("varied", joint.accounts))
    return Sensitivity(
        model=label,
        baseline=baseline,
        summary=pd.DataFrame(
            {"ranges": name} | deterministic.outcome(accounts, _TOTALS) for name, accounts in both
        ),
        ranking=deterministic.ranking(curves, study.usual),
        curves=curves,
        heat_maps=heat_maps,
        plane=joint.plane(),
        acceptability=joint.acceptability(usual),
        variance=variance,
        information=information,
        paper=paper,
        tails=tails,
        future=future,
        costs=prices,
        already_tested=already_tested,
        horizon=plan.horizon,
        synthetic=fit.cases.synthetic,
        notes=tuple(notes),
    )


def _compare_with_paper(
    study: VariedAccounts, bounds: dict[str, Bounds], curves: pd.DataFrame, seed: int
) -> tuple[pd.DataFrame, list[str]]:
    """Set our ranks of parameters and share of beneficial draws beside those of Kim et al. 2021.

    Only the kinds of input that the paper varies are varied, and ours are found under both baselines.

    Parameters
    ----------
    study
        The accounts, as a function of the parameters.
    bounds
        The low and high value of each parameter.
    curves
        The one-at-a-time results under the study's own baseline, which are reused where they hold.
    seed
        The seed of the joint draws.

    Returns
    -------
    tuple
        The table of published values and ours, and sentences that explain why they differ.
    """
    names = [f"rank by IBCR: {FACTORS[name].label}" for name in PAPER_ORDER]
    table = pd.DataFrame(
        {"quantity": [*names, "beneficial joint draws, %"], "published": [1, 2, 3, 100 * PAPER_SHARE]}
    )
    bounds = {name: each for name, each in bounds.items() if name not in BEYOND_PAPER}
    if not bounds:
        return table.assign(**dict.fromkeys(get_args(Baseline), np.nan)), []
    for kind in get_args(Baseline):
        study_of_kind = study.under(kind)
        to_repeat = {
            name: each for name, each in bounds.items() if name in BIOLOGY and kind != study.baseline
        }
        kept = curves[curves["parameter"].isin(bounds.keys() - to_repeat.keys())]
        ranking = deterministic.ranking(
            pd.concat([kept, deterministic.one_at_a_time(study_of_kind, to_repeat)]), study.usual
        )
        ranks = ranking.set_index("parameter")["rank_by_ibcr"].reindex(PAPER_ORDER)
        accounts = ProbabilisticAnalysis(study_of_kind, bounds, seed).accounts
        table[kind] = [*ranks, 100 * accounts.chances()["p_beneficial"][-1]]
    return table, [_ORDER, _SHARE.format(np.mean(accounts.terms.rdt > accounts.terms.benefit))]


def _warn_of_heavy_tails(tails: dict[str, float]) -> list[str]:
    """Warn if 1% of the joint draws make up a large share of the value of perfect information.

    `tails` has that share as ``saving_evpi``. The warning is also returned, in a list that is otherwise
    empty.
    """
    if tails["saving_evpi"] < HEAVY_TAIL_SHARE:
        return []
    warning = (
        "The values of information are rough. They are means, and the most extreme 1% of joint draws make "
        f"up {tails['saving_evpi']:.0%} of the value of knowing everything. The medians, probabilities and "
        "shares of variance do not depend on those few draws."
    )
    warn(warning)
    return [warning]
