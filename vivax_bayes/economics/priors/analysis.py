"""The check of how far a fit's estimates and answers rest on its priors."""

import numpy as np
import pandas as pd

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike
from vivax_bayes.assessment.priors.posteriors import VariantPosterior, posteriors_under
from vivax_bayes.assessment.priors.power_scaling import power_scale
from vivax_bayes.assessment.priors.variants import AS_FITTED, check_has_priors, stated_variants
from vivax_bayes.economics import wording
from vivax_bayes.economics.ahead.futures import MAX_DRAWS
from vivax_bayes.economics.appraisal.overall import future_for
from vivax_bayes.economics.elimination.chances import goal_year
from vivax_bayes.economics.priors.answers import describe_variant, tabulate_answers
from vivax_bayes.economics.priors.result import PriorCheck
from vivax_bayes.economics.projection import DRAWS
from vivax_bayes.economics.settings import load_plan
from vivax_bayes.inference.result import Fit, load_fit, problem_of, sample_of

_MIN_DRAWS = 200  # with fewer, no reweighting leaves enough of them to say anything


def check_priors(
    fit: "PathLike | Fit",
    *,
    costs: PathLike = "nhiih",
    already_tested: float = 0.0,
    refit: bool = True,
    draws: int = DRAWS,
    seed: int = 1,
) -> PriorCheck:
    """Say whether the counts or the prior decide each estimate, and give the answers under other priors.

    The estimates are judged by power-scaling (Kallioinen et al. 2023). The answers are those of rapid tests
    for every patient over ten years. Each other prior's are found by reweighting the fit's draws where that
    is sound, and otherwise by fitting again.

    Parameters
    ----------
    fit
        A fit by SMC or ABC, or its file.
    costs
        ``"nhiih"``, ``"hira"`` or a cost file, for the break-even tests.
    already_tested
        The share of patients who had a rapid test in the fitted years.
    refit
        Whether to fit again where reweighting will not do. For an ABC fit, each such prior takes as long
        as the fit did. If not, those priors are listed with no answer.
    draws, seed
        How many of the fit's draws to project, and the seed of the futures and of any new sampling.

    Returns
    -------
    PriorCheck
        The tables ``parameters`` and ``answers``, with ``findings`` and ``notes`` in sentences.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> fit = vb.fit(counts, model="harmonic", particles=400, runs=2)
    >>> vb.check_priors(fit).parameters.set_index("parameter")["diagnosis"]["level"]
    'counts decide'
    """
    fit = load_fit(fit)
    check_has_priors(fit)
    if not _MIN_DRAWS <= draws <= MAX_DRAWS:
        raise InputError(f"Cannot use {draws} draws. Ask for {_MIN_DRAWS} to {MAX_DRAWS:,}.")
    plan, prices = load_plan(None, costs, None, already_tested)
    name = fit.model.name
    simulator = fit.model.simulator
    notes = _notes_on_fit(fit)
    by = None
    if "days_saved" in simulator.levers:
        by = goal_year(fit) if simulator.follows_chains else None
        variant_draws = posteriors_under(fit, stated_variants(fit), draws, seed, refit)
        answers = tabulate_answers(fit, variant_draws, plan, prices, by, seed)
        if future_for(fit) == "steady":
            notes.append(wording.STEADY.format(name))
        if by is None:
            notes.append(f"{name} does not simulate individual cases, so it gives no chance of elimination.")
    else:
        answers = [describe_variant(VariantPosterior(AS_FITTED, "fit", np.empty(0)))]
        notes.append(
            f"{name} cannot say what rapid tests would do for civilians, so it has no answers to vary."
        )
    for row in answers:
        if row["reason"]:
            outcome = "has no answer" if row["method"] == "failed" else "is unsure"
            warn(f"The variant '{row['variant']}' {outcome}: {row['reason'].rstrip('.')}.")

    first_year = int(fit.cases.periods.years[-1]) + 1
    values = sample_of(fit).values
    return PriorCheck(
        parameters=power_scale(fit),
        answers=pd.DataFrame(answers),
        model=name,
        first_year=first_year,
        last_year=first_year + plan.horizon - 1,
        by=by,
        fitted_p=float(np.median(values["p"])) if "p" in values else None,
        synthetic=fit.cases.synthetic,
        notes=tuple(notes),
    )


def _notes_on_fit(fit: Fit) -> list[str]:
    """Return what a reader of the check must know about the fit itself, and warn if it has not converged."""
    notes = []
    if fit.diagnostics.faults:
        faults = "; ".join(fit.diagnostics.faults)
        notes.append(f"{fit.model.name} has not converged ({faults}), so this check is rough too.")
        warn(notes[-1])
    if fit.method == "abc":
        notes.append(
            "ABC uses no likelihood, so none is scaled. The counts are taken to inform a quantity if they "
            "halve the width of its prior's interval."
        )
    if problem_of(fit).studies:
        notes.append("The fit has studies. They count with the counts here, and every variant keeps them.")
    return notes
