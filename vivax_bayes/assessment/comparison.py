"""Which model the counts favour.

Models are compared only on the same scored periods, given the same earlier ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy.special import softmax

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._errors import InputError, log, suggest, warn
from vivax_bayes._files import PathLike
from vivax_bayes.assessment import criteria
from vivax_bayes.inference.result import Fit, flat, group_of, labels, load_fits, problem_of

Criterion = Literal["evidence", "loo", "waic", "lfo", "aic", "bic"]
Strength = Literal["none", "weak", "strong"]

# Each criterion's column, its name in words, and the factor that makes it a log-probability.
_CRITERIA = {
    "evidence": ("log_evidence", "log evidence", 1.0),
    "loo": ("elpd_loo", "leave-one-out elpd", 1.0),
    "waic": ("elpd_waic", "WAIC elpd", 1.0),
    "lfo": ("elpd_lfo", "leave-future-out elpd", 1.0),
    "aic": ("aic", "AIC", -0.5),
    "bic": ("bic", "BIC", -0.5),
}
COLUMNS = {criterion: column for criterion, (column, _, _) in _CRITERIA.items()}
FLAGS = {
    "not-converged": "the fit has not converged, so none of its figures is reliable",
    "feeds-on-counts": "LOO and WAIC are not valid, as a left-out count still drives later terms; use --lfo",
    "pareto-k": "LOO and WAIC are unreliable, as some counts have a Pareto k above 0.7",
    "pooled": "AIC and BIC count every year's parameter as free, though the model pools them",
    "point-estimate": "a maximum-likelihood fit gives only AIC and BIC",
}
LEAST_ERROR_SHOWN = 0.1  # to one decimal, a smaller standard error could read as none
_HIGH_K = 0.7


@dataclass(frozen=True, eq=False)
class Comparison:
    """What `compare` found.

    Attributes
    ----------
    table
        A row for each ``model``, best first. ``log_evidence``, ``elpd_loo``, ``elpd_waic`` and
        ``elpd_lfo`` are better when higher; ``aic`` and ``bic`` when lower. Each has a ``_diff`` from the
        first row and, where there is one, its standard error ``_diff_se``. ``bayes_factor`` is the first
        row's evidence over this one's, ``weight`` comes from the ranking criterion, and ``flags`` lists
        keys of `caveats`.
    criterion
        What the rows are ranked by.
    strength
        How far the best model is ahead of the next: ``"none"``, ``"weak"`` or ``"strong"``.
    verdict
        The finding in one sentence.
    dates
        The first day of each period that was scored.
    aligned
        Whether some fit's earliest periods were moved from scored to given.
    synthetic
        Whether the counts are made up.
    """

    table: pd.DataFrame
    criterion: Criterion
    strength: Strength
    verdict: str
    dates: pd.DatetimeIndex
    aligned: bool
    synthetic: bool

    @property
    def caveats(self) -> dict[str, str]:
        """What each flag in the table means."""
        return {flag: FLAGS[flag] for flags in self.table["flags"] for flag in flags}


def compare(fits: Sequence[Fit | PathLike], *, by: Criterion | None = None, lfo: bool = False) -> Comparison:
    """Compare fits to the same counts.

    Parameters
    ----------
    fits
        Two or more fits by SMC or maximum likelihood.
    by
        The criterion to rank by. The default is the log evidence, or AIC if some fit has none.
    lfo
        Also compute the leave-future-out elpd, over all but the first scored year. It takes
        about as long as the fits did.

    Returns
    -------
    Comparison
        A ``table`` with the best model first, and the ``verdict`` in one sentence.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> counts = vb.simulate("harmonic", years="2021-2022")[["date", "cases"]]
    >>> fits = [vb.fit(counts, model=name, particles=100, runs=2) for name in ("dde-poisson", "harmonic")]
    >>> vb.compare(fits).table["model"].tolist()
    ['harmonic', 'dde-poisson']
    """
    return _compared(load_fits(fits), by, lfo, thorough=True)


def rank(fits: Sequence[Fit]) -> Comparison:
    """As `compare`, but by the evidence alone where every fit has one, which is many times quicker."""
    return _compared(list(fits), None, False, thorough=any(fit.method != "smc" for fit in fits))


def _compared(loaded: list[Fit], by: Criterion | None, lfo: bool, thorough: bool) -> Comparison:
    names = labels(loaded)
    common = _common_periods(loaded, names)
    criterion = by or ("evidence" if all(fit.method == "smc" for fit in loaded) else "aic")
    if criterion not in _CRITERIA:
        raise InputError(f"'{criterion}' is not a criterion. {suggest(criterion, _CRITERIA)}")
    if criterion not in ("aic", "bic") and any(fit.method != "smc" for fit in loaded):
        raise InputError(f"A maximum-likelihood fit has no {criterion}. Rank by aic or bic, or fit by smc.")
    dates = pd.DatetimeIndex(loaded[0].cases.periods.starts[common])
    aligned = any((problem_of(fit).scored != common).any() for fit in loaded)
    if aligned:
        log.info(
            "The models score different periods. All are compared on the %d from %s, given those before.",
            len(dates),
            dates[0].date(),
        )
    lfo_start = _second_year(loaded[0], common) if lfo or criterion == "lfo" else None
    if aligned:
        criteria.fit_first_periods([fit for fit in loaded if fit.method == "smc"], common)
    found = [_scores(fit, common, lfo_start) if thorough else _evidence(fit, common) for fit in loaded]
    scores = [{"model": name} | row for name, row in zip(names, found, strict=True)]
    table = _ranked(scores, criterion)
    doubts = {"not-converged", *(("feeds-on-counts", "pareto-k") if criterion in ("loo", "waic") else ())}
    for name, flags in zip(table["model"], table["flags"], strict=True):
        for flag in sorted(doubts.intersection(flags)):
            warn(f"{name}: {FLAGS[flag]}.")
    return Comparison(
        table, criterion, *_verdict(table, criterion), dates, aligned, loaded[0].cases.synthetic
    )


def _common_periods(fits: list[Fit], names: list[str]) -> Bools:
    if len(fits) < 2:
        raise InputError("A comparison needs two or more fits. Fit another model to the same counts.")
    first = fits[0].cases
    for fit, name in zip(fits, names, strict=True):
        cases = fit.cases
        if fit.method not in ("smc", "mle"):
            raise InputError(
                f"{name} was fitted without a likelihood, so it has no information criterion. "
                "Fit it again with --method smc or mle."
            )
        if cases.periods != first.periods:
            spans = [
                f"{c.periods.unit}s from {c.periods.first} to {c.periods.ends[-1]}" for c in (first, cases)
            ]
            raise InputError(
                f"{names[0]} was fitted to {spans[0]}, and {name} to {spans[1]}. Models can be compared only "
                "on the same periods: fit both to the same file with the same --years."
            )
        if (differs := ~np.isclose(cases.counts, first.counts, rtol=0, equal_nan=True)).any():
            raise InputError(
                f"{names[0]} and {name} were fitted to different counts, first on "
                f"{cases.periods.starts[differs][0]}. Fit both to the same file."
            )
    return np.logical_and.reduce([problem_of(fit).scored for fit in fits])


def _second_year(fit: Fit, common: Bools) -> int:
    year = fit.cases.periods.year
    later = np.flatnonzero(common & (year > year[common][0]))
    if not later.size:
        raise InputError(
            "Leave-future-out needs two years that every model scores. Fit more years, or drop --lfo."
        )
    return int(later[0])


def _evidence(fit: Fit, common: Bools) -> dict[str, Any]:
    row = dict(zip(("log_evidence", "log_evidence_se"), criteria.evidence(fit, common), strict=True))
    return row | {"flags": [] if fit.diagnostics.converged else ["not-converged"]}


def _scores(fit: Fit, common: Bools, lfo_start: int | None) -> dict[str, Any]:
    """One fit's criteria; an elpd is still an array with a term for each period."""
    height, parameters = criteria.maximum(fit, common)
    row: dict[str, Any] = {
        "aic": 2 * parameters - 2 * height,
        "bic": parameters * np.log(common.sum()) - 2 * height,
        "max_log_likelihood": height,
        "parameters": parameters,
    }
    if fit.method == "smc":
        pointwise = flat(group_of(fit, "log_likelihood")["cases"])[:, common[problem_of(fit).scored]]
        row["log_evidence"], row["log_evidence_se"] = criteria.evidence(fit, common)
        row["elpd_waic"], (row["elpd_loo"], k) = criteria.waic(pointwise), criteria.psis_loo(pointwise)
        row |= {"pareto_k_max": k.max(), "pareto_k_high": int((k > _HIGH_K).sum())}
        if lfo_start is not None:
            row["elpd_lfo"] = criteria.leave_future_out(fit, lfo_start)
    raised = {
        "not-converged": not fit.diagnostics.converged,
        "feeds-on-counts": fit.method == "smc" and fit.model.simulator.feeds_on_counts,
        "pareto-k": row.get("pareto_k_high", 0) > 0,
        "pooled": bool(fit.model.pooling),
        "point-estimate": fit.method == "mle",
    }
    return row | {"flags": [flag for flag, applies in raised.items() if applies]}


def _ranked(scores: list[dict[str, Any]], criterion: Criterion) -> pd.DataFrame:
    ranking, _, factor = _CRITERIA[criterion]
    scores = sorted(scores, key=lambda row: -factor * np.sum(row[ranking]))
    best, table = scores[0], []
    for row in scores:
        shown = {"model": row["model"], "weight": np.nan}
        for column in filter(row.__contains__, COLUMNS.values()):
            difference = row[column] - best.get(column, np.nan)
            shown |= {column: np.sum(row[column]), f"{column}_diff": np.sum(difference)}
            if column.startswith("elpd"):
                shown[f"{column}_diff_se"] = _standard_error(difference)
            elif column == "log_evidence":
                error = np.hypot(row["log_evidence_se"], best.get("log_evidence_se", np.nan))
                shown["log_evidence_diff_se"] = 0.0 if row is best else error
                shown["bayes_factor"] = np.exp(min(-difference, 700))
        table.append(shown | {key: value for key, value in row.items() if key not in shown})
    ranked = pd.DataFrame(table)
    return ranked.assign(weight=softmax(factor * ranked[ranking].to_numpy()))


def _standard_error(terms: Floats) -> float:
    return float(np.sqrt(terms.size * terms.var()))


def _verdict(table: pd.DataFrame, criterion: Criterion) -> tuple[Strength, str]:
    """A lead counts from 1 in log probability and 2 standard errors, and is strong from 3 of each."""
    column, words, factor = _CRITERIA[criterion]
    (best, second), difference = table["model"][:2], abs(table[f"{column}_diff"][1])
    error = table[f"{column}_diff_se"][1] if f"{column}_diff_se" in table else np.nan
    lead = abs(factor) * difference
    margin = f"{difference:.1f}{f' ± {max(error, LEAST_ERROR_SHOWN):.1f}' if error > 0 else ''} in {words}"
    if lead < 1 or lead < 2 * error:
        return "none", f"The counts cannot choose between {best} and {second}, which differ by {margin}."
    if lead < 3 or lead < 3 * error:
        return "weak", f"The counts lean towards {best}, ahead of {second} by {margin}."
    return "strong", f"The counts strongly favour {best}, ahead of {second} by {margin}."
