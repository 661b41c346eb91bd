"""Which model the counts favour.

Models are compared only on the same scored periods, given the same earlier ones.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING, Any, Literal, NamedTuple, cast

import numpy as np
import pandas as pd
from scipy.special import softmax

from vivax_bayes._arrays import Bools, Floats
from vivax_bayes._display import draw, html_table
from vivax_bayes._errors import SYNTHETIC, InputError, log, suggest, warn
from vivax_bayes._files import PathLike
from vivax_bayes.assessment import criteria
from vivax_bayes.inference.result import (
    Fit,
    flatten_draws,
    group_of,
    label_fits,
    load_fits,
    problem_of,
    status_marks,
)
from vivax_bayes.specification.studies.file import results_of

if TYPE_CHECKING:
    from matplotlib.axes import Axes

Criterion = Literal["evidence", "loo", "waic", "lfo", "aic", "bic"]
Strength = Literal["none", "weak", "strong"]


class CriterionDefinition(NamedTuple):
    """How a criterion is tabulated and ranked.

    Attributes
    ----------
    column
        Its column in a comparison's table.
    label
        Its name in a sentence.
    to_log_probability
        The factor that puts it on the scale of a log-probability, on which higher is better.
    """

    column: str
    label: str
    to_log_probability: float


_CRITERIA = {
    "evidence": CriterionDefinition("log_evidence", "log evidence", 1.0),
    "loo": CriterionDefinition("elpd_loo", "leave-one-out elpd", 1.0),
    "waic": CriterionDefinition("elpd_waic", "WAIC elpd", 1.0),
    "lfo": CriterionDefinition("elpd_lfo", "leave-future-out elpd", 1.0),
    "aic": CriterionDefinition("aic", "AIC", -0.5),
    "bic": CriterionDefinition("bic", "BIC", -0.5),
}
SCORING_STUDIES = ("evidence", "aic", "bic")  # the other criteria score predictions of the counts alone
COLUMNS = {criterion: definition.column for criterion, definition in _CRITERIA.items()}
FLAGS = {
    "not-converged": "the fit has not converged, so none of its figures is reliable",
    "feeds-on-counts": "LOO and WAIC are not valid, because this model predicts from earlier counts, "
    "including the one left out; use --lfo",
    "pareto-k": "LOO and WAIC are unreliable, as some counts have a Pareto k above 0.7",
    "pooled": "AIC and BIC count every year's parameter as free, though the model pools them",
    "point-estimate": "a maximum-likelihood fit gives only AIC and BIC",
}
MIN_ERROR_SHOWN = 0.1  # to one decimal, a smaller standard error could read as none
_MAX_PARETO_K = 0.7  # the usual limit, above which importance sampling cannot be trusted
_MAX_LOG_BAYES_FACTOR = 700  # just below where exp overflows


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
        """The meaning, in words, of each flag that appears in the table's ``flags`` column."""
        return {flag: FLAGS[flag] for flags in self.table["flags"] for flag in flags}

    def plot(self, **options: Any) -> "Axes":
        """Draw how far each model is behind the best, by the ranking criterion, and return the axes.

        Parameters
        ----------
        **options
            Keywords of `plot_comparison`, such as `ax` and `lang`.
        """
        return cast("Axes", draw("plot_comparison", self, **options))

    def __repr__(self) -> str:
        """Give the verdict in one line, marked if the counts are synthetic or a fit has not converged."""
        marks = status_marks(self.synthetic, "not-converged" not in self.caveats)
        return f"<Comparison: {self.verdict}{marks}>"

    def _repr_html_(self) -> str:
        """Give the HTML that a notebook shows: the verdict, and each model's criterion, gap and weight."""
        column, label, _ = _CRITERIA[self.criterion]
        headings = {
            "model": "model",
            column: label,
            f"{column}_diff": "difference",
            f"{column}_diff_se": "standard error",
            "weight": "weight",
        }
        table = self.table.filter(items=list(headings)).rename(columns=headings)
        # Criteria matter by their differences, so they keep a decimal however large they are.
        table[label] = table[label].map("{:,.1f}".format)
        table["weight"] = table["weight"].map("{:.2f}".format)
        lines = []
        if self.synthetic:
            lines.append(SYNTHETIC)
        for name, flag in _flags_against_ranking(self.table, self.criterion):
            prefix = "NOT CONVERGED: " if flag == "not-converged" else ""
            lines.append(f"{prefix}{name}: {FLAGS[flag]}.")
        return html_table(self.verdict, table, lines)


def compare(fits: Sequence[Fit | PathLike], *, by: Criterion | None = None, lfo: bool = False) -> Comparison:
    """Compare fits to the same counts, and to the same studies if they have any.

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
    return _compare(load_fits(fits), by, lfo, all_criteria=True)


def rank(fits: Sequence[Fit]) -> Comparison:
    """Compare fits as `compare` does, but by the evidence alone if all are by SMC, which is far quicker."""
    return _compare(list(fits), by=None, lfo=False, all_criteria=any(fit.method != "smc" for fit in fits))


def _compare(fits: list[Fit], by: Criterion | None, lfo: bool, all_criteria: bool) -> Comparison:
    """Score fits on the periods that they all score, rank them, and warn of flags that affect the ranking.

    `by` and `lfo` are as for `compare`. Unless `all_criteria`, only the log evidence is computed.
    """
    names = label_fits(fits)
    common = _common_periods(fits, names)
    criterion = _choose_criterion(fits, by)
    dates = pd.DatetimeIndex(fits[0].cases.periods.starts[common])
    aligned = any((problem_of(fit).scored != common).any() for fit in fits)
    if aligned:
        log.info(
            "The models score different periods. All are compared on the %d from %s, with earlier counts "
            "taken as known.",
            len(dates),
            dates[0].date(),
        )
    lfo_start = _start_of_second_year(fits[0], common) if lfo or criterion == "lfo" else None
    if aligned:
        criteria.precompute_evidence([fit for fit in fits if fit.method == "smc"], common)
    scores = []
    for name, fit in zip(names, fits, strict=True):
        row = (
            _score_by_all_criteria(fit, common, lfo_start)
            if all_criteria
            else _score_by_evidence(fit, common)
        )
        scores.append({"model": name} | row)
    table = _ranking_table(scores, criterion)
    for name, flag in _flags_against_ranking(table, criterion):
        warn(f"{name}: {FLAGS[flag]}.")
    strength, verdict = _verdict(table, criterion)
    if fits[0].studies and criterion in SCORING_STUDIES:
        verdict = verdict.replace("The counts", "The counts and studies", 1)
    return Comparison(table, criterion, strength, verdict, dates, aligned, fits[0].cases.synthetic)


def _choose_criterion(fits: list[Fit], by: Criterion | None) -> Criterion:
    """Give the criterion to rank by: `by`, or else the evidence if every fit is by SMC, and AIC if not.

    Raises `InputError` if `by` is unknown, or if some fit cannot give it.
    """
    all_by_smc = all(fit.method == "smc" for fit in fits)
    if not by:
        return "evidence" if all_by_smc else "aic"
    if by not in _CRITERIA:
        raise InputError(f"'{by}' is not a criterion. {suggest(by, _CRITERIA)}")
    if by not in ("aic", "bic") and not all_by_smc:
        raise InputError(f"A maximum-likelihood fit has no {by}. Rank by aic or bic, or fit by smc.")
    return by


def _flags_against_ranking(table: pd.DataFrame, criterion: Criterion) -> list[tuple[str, str]]:
    """List, as pairs of a model's name and a flag, the table's flags that make `criterion` unreliable."""
    relevant = {"not-converged"}
    if criterion in ("loo", "waic"):
        relevant |= {"feeds-on-counts", "pareto-k"}
    pairs = []
    for name, flags in zip(table["model"], table["flags"], strict=True):
        pairs += [(name, flag) for flag in sorted(relevant.intersection(flags))]
    return pairs


def _common_periods(fits: list[Fit], names: list[str]) -> Bools:
    """Give a mask, over the fits' shared timeline, of the periods that every one of them scores.

    Raises `InputError`, calling the fits by `names`, unless there are two or more, all with a likelihood
    and all fitted to the same counts and studies.
    """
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
                f"{periods.unit}s from {periods.first} to {periods.ends[-1]}"
                for periods in (first.periods, cases.periods)
            ]
            raise InputError(
                f"{names[0]} was fitted to {spans[0]}, and {name} to {spans[1]}. Models can be compared only "
                "on the same periods: fit both to the same file with the same --years."
            )
        differs = ~np.isclose(cases.counts, first.counts, rtol=0, equal_nan=True)
        if differs.any():
            raise InputError(
                f"{names[0]} and {name} were fitted to different counts, first on "
                f"{cases.periods.starts[differs][0]}. Fit both to the same file."
            )
        if results_of(fit.studies) != results_of(fits[0].studies):
            raise InputError(
                f"{names[0]} and {name} were fitted with different studies ({_list_studies(fits[0])}, "
                f"against {_list_studies(fit)}), so their evidence is of different data. Fit both with the "
                "same --studies."
            )
    return np.logical_and.reduce([problem_of(fit).scored for fit in fits])


def _list_studies(fit: Fit) -> str:
    """Write the names of a fit's studies, for a message."""
    return " and ".join(f"'{study.name}'" for study in fit.studies) or "none"


def _start_of_second_year(fit: Fit, common: Bools) -> int:
    """Give the index of the first period in the mask `common` that is after its first year.

    Leave-future-out starts there. Raises `InputError` if the mask covers only one year.
    """
    year = fit.cases.periods.year
    later = np.flatnonzero(common & (year > year[common][0]))
    if not later.size:
        raise InputError(
            "Leave-future-out needs two years that every model scores. Fit more years, or drop --lfo."
        )
    return int(later[0])


def _score_by_evidence(fit: Fit, common: Bools) -> dict[str, Any]:
    """Give a fit's ``log_evidence`` for the periods in the mask `common`, its error and its ``flags``."""
    evidence = criteria.evidence(fit, common)
    return {
        "log_evidence": evidence.value,
        "log_evidence_se": evidence.standard_error,
        "flags": [] if fit.diagnostics.converged else ["not-converged"],
    }


def _score_by_all_criteria(fit: Fit, common: Bools, lfo_start: int | None) -> dict[str, Any]:
    """Compute every criterion that a fit can give for the periods in the mask `common`, by column name.

    A maximum-likelihood fit gives only AIC and BIC. Each elpd is an array with a term for each period.
    Leave-future-out is computed from the period with the index `lfo_start`, unless that is None. ``flags``
    lists the keys of `FLAGS` that apply.
    """
    log_likelihood, parameters = criteria.maximise_likelihood(fit, common)
    row: dict[str, Any] = {
        "aic": 2 * parameters - 2 * log_likelihood,
        "bic": parameters * np.log(common.sum()) - 2 * log_likelihood,
        "max_log_likelihood": log_likelihood,
        "parameters": parameters,
    }
    if fit.method == "smc":
        stored = flatten_draws(group_of(fit, "log_likelihood")["cases"])
        pointwise = stored[:, common[problem_of(fit).scored]]
        evidence = criteria.evidence(fit, common)
        elpd_loo, pareto_k = criteria.psis_loo(pointwise)
        row["log_evidence"] = evidence.value
        row["log_evidence_se"] = evidence.standard_error
        row["elpd_waic"] = criteria.waic(pointwise)
        row["elpd_loo"] = elpd_loo
        row["pareto_k_max"] = pareto_k.max()
        row["pareto_k_high"] = int((pareto_k > _MAX_PARETO_K).sum())
        if lfo_start is not None:
            row["elpd_lfo"] = criteria.leave_future_out(fit, lfo_start)
    applies = {
        "not-converged": not fit.diagnostics.converged,
        "feeds-on-counts": fit.method == "smc" and fit.model.simulator.feeds_on_counts,
        "pareto-k": row.get("pareto_k_high", 0) > 0,
        "pooled": bool(fit.model.pooling),
        "point-estimate": fit.method == "mle",
    }
    row["flags"] = [flag for flag in applies if applies[flag]]
    return row


def _ranking_table(scores: list[dict[str, Any]], criterion: Criterion) -> pd.DataFrame:
    """Sort the models' scores, one dict each, into a table with the best by `criterion` first.

    The table adds each criterion's difference from the best model's, and weights that sum to one.
    """
    column, _, factor = _CRITERIA[criterion]
    ranked = sorted(scores, key=lambda row: -factor * np.sum(row[column]))
    table = pd.DataFrame([_row_against_best(row, ranked[0]) for row in ranked])
    return table.assign(weight=softmax(factor * table[column].to_numpy()))


def _row_against_best(scores: dict[str, Any], best: dict[str, Any]) -> dict[str, Any]:
    """Make a model's row of the comparison table from its `scores` and those of the `best` model.

    Each criterion is summed over periods, and followed by its ``_diff`` from the best and, where there is
    one, that difference's standard error ``_diff_se``. The ``weight`` is left as NaN.
    """
    row = {"model": scores["model"], "weight": np.nan}
    for column in COLUMNS.values():
        if column not in scores:
            continue
        difference = scores[column] - best.get(column, np.nan)
        row[column] = np.sum(scores[column])
        row[f"{column}_diff"] = np.sum(difference)
        if column.startswith("elpd"):
            row[f"{column}_diff_se"] = _standard_error_of_sum(difference)
        elif column == "log_evidence":
            error = np.hypot(scores["log_evidence_se"], best.get("log_evidence_se", np.nan))
            row["log_evidence_diff_se"] = 0.0 if scores is best else error
            row["bayes_factor"] = np.exp(min(-difference, _MAX_LOG_BAYES_FACTOR))
    return row | {key: value for key, value in scores.items() if key not in row}


def _standard_error_of_sum(terms: Floats) -> float:
    """Estimate the standard error of the sum of independent `terms` from their variance."""
    return float(np.sqrt(terms.size * terms.var()))


def _verdict(table: pd.DataFrame, criterion: Criterion) -> tuple[Strength, str]:
    """Judge the lead of a ranked table's first model over its second, and give its strength and a sentence.

    A lead is ``"weak"`` from 1 in log-probability and 2 standard errors, ``"strong"`` from 3 of each, and
    otherwise ``"none"``.
    """
    column, label, factor = _CRITERIA[criterion]
    best = table["model"][0]
    second = table["model"][1]
    difference = abs(table[f"{column}_diff"][1])
    error = table[f"{column}_diff_se"][1] if f"{column}_diff_se" in table else np.nan
    lead = abs(factor) * difference
    plus_or_minus = f" ± {max(error, MIN_ERROR_SHOWN):.1f}" if error > 0 else ""
    margin = f"{difference:.1f}{plus_or_minus} in {label}"
    if lead < 1 or lead < 2 * error:
        return "none", f"The counts cannot choose between {best} and {second}, which differ by {margin}."
    if lead < 3 or lead < 3 * error:
        return "weak", f"The counts lean towards {best}, ahead of {second} by {margin}."
    return "strong", f"The counts strongly favour {best}, ahead of {second} by {margin}."
