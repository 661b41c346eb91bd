"""The warnings on a report's first screen: the reasons to doubt its data or its fits."""

from collections.abc import Iterator
from dataclasses import dataclass

from vivax_bayes.inference.convergence import failed_limits
from vivax_bayes.inference.result import Fit
from vivax_bayes.reporting.language import Words, format_fixed, format_whole, format_years, load_catalogue
from vivax_bayes.reporting.results import AssessedFit, Grade, ReportResults
from vivax_bayes.reporting.studies import study_warnings
from vivax_bayes.series import Note

# The kinds of reader's warning that can make every answer wrong. All other kinds are mild.
_SERIOUS_NOTE_KINDS = {"repeated", "cumulative", "all-zero", "single-season", "unit"}


@dataclass(frozen=True)
class ReportWarning:
    """One reason to doubt a report.

    Attributes
    ----------
    grade
        ``"serious"`` or ``"mild"``.
    text
        The warning, as a sentence in the report's language.
    section
        The name of the report's section that gives the details.
    """

    grade: Grade
    text: str
    section: str


def collect_warnings(results: ReportResults, words: Words) -> list[ReportWarning]:
    """Collect every warning about the data and about the fits that the report's answers rest on.

    The serious warnings come before the mild, and within a grade those about the lead fit come first.
    """
    relied_on = results.relied_on
    warnings_by_fit = [
        [*_sampling_warnings(assessed, words), *_misfit_warnings(assessed, results, words)]
        for assessed in relied_on
    ]
    warnings = list(warnings_by_fit[0])
    if results.synthetic:
        warnings.append(ReportWarning("serious", words("alert.synthetic"), "methods"))
    warnings += [ReportWarning(grade, text, "models") for grade, text in study_warnings(results, words)]
    for note in reader_notes(results):
        if note.warning:
            grade: Grade = "serious" if note.kind in _SERIOUS_NOTE_KINDS else "mild"
            warnings.append(ReportWarning(grade, note_text(note, words), "methods"))
    for fit_warnings in warnings_by_fit[1:]:
        warnings += fit_warnings
    warnings += _warnings_of_finished_seasons(results, words)
    if any(uses_default_climate(assessed.fit) for assessed in relied_on):
        warnings.append(ReportWarning("mild", words("alert.default_climate"), "methods"))
    mild_misfits = [assessed for assessed in relied_on if _has_only_mild_misfit(assessed)]
    if mild_misfits:
        names = words.join_names(assessed.name for assessed in mild_misfits)
        tests = dict.fromkeys(test for assessed in mild_misfits for test in assessed.tests_graded("mild"))
        failures = words.join_names(words(f"slight.{test}") for test in tests)
        warnings.append(ReportWarning("mild", words("alert.slight", models=names, how=failures), "models"))
    if lead_is_outranked(results) and results.comparison and results.comparison.strength == "strong":
        warnings.append(ReportWarning("mild", words("alert.outranked"), "models"))
    return sorted(warnings, key=lambda warning: warning.grade != "serious")


def warnings_for_other_fits(results: ReportResults, words: Words) -> list[str]:
    """Return the texts of the sampling warnings about the fits that no answer rests on.

    These fits are only there for comparison, so their warnings stay off the first screen.
    """
    other_fits = [assessed for assessed in results.fits if assessed not in results.relied_on]
    return [warning.text for assessed in other_fits for warning in _sampling_warnings(assessed, words)]


def uses_default_climate(fit: Fit) -> bool:
    """Return whether a fit's model needs weather and was given none, so that it used the default climate."""
    return fit.weather is None and "warming" in fit.model.simulator.levers


def lead_is_outranked(results: ReportResults) -> bool:
    """Return whether the best-ranked model cannot value rapid tests, while the report's lead fit can."""
    best = results.comparison.table["model"].iloc[0] if results.comparison else None
    return bool(results.decision.economics) and any(
        skipped.model == best for skipped in results.skipped_in("economics")
    )


def reader_notes(results: ReportResults) -> list[Note]:
    """Return the assumptions and warnings from reading every fit's case and weather files, each once."""
    notes: list[Note] = []
    for assessed in results.fits:
        for series in (assessed.fit.cases, assessed.fit.weather):
            if series:
                notes += series.notes
    return list(dict.fromkeys(notes))


def note_text(note: Note, words: Words) -> str:
    """Return the text of an assumption or warning from a file reader, for a page in either language.

    Readers write English. In Korean, a gloss of the note's kind comes first, with the English in brackets.
    """
    key = f"note.{note.kind}"
    gloss = words(key) if key in load_catalogue() else ""
    return f"{gloss} ({note.text})" if gloss else note.text


def is_unreliable(assessed: AssessedFit) -> bool:
    """Return whether a fit has not converged, or has seriously failed a posterior predictive check."""
    return not assessed.fit.diagnostics.converged or bool(assessed.tests_graded("serious"))


def describe_check(assessed: AssessedFit, test: str, words: Words) -> str:
    """Describe what one posterior predictive check measured, as a clause for use in a sentence.

    Parameters
    ----------
    assessed
        The fit, with its checks.
    test
        The check's name, such as ``"coverage"``, ``"pit"`` or ``"autocorrelation"``.
    words
        The text and number formats of the page's language.
    """
    checks = assessed.checks
    unit = assessed.fit.cases.periods.unit
    value = checks.tests.set_index("check").loc[test, "value"]
    return words(
        f"measured.{test}",
        share=f"{value:.0%}",
        chance="< 0.001" if value < 0.001 else f"= {value:.2g}",
        correlation=format_fixed(value, 2),
        limit=format_fixed(checks.autocorrelation["limit"].iloc[0], 2),
        missed=format_whole(value),
        years=words.count(checks.seasons["year"].nunique(), "year"),
        unit=words(f"unit.{unit}"),
    )


def _has_only_mild_misfit(assessed: AssessedFit) -> bool:
    """Return whether a fit mildly failed some predictive check, and seriously failed none."""
    return bool(assessed.tests_graded("mild")) and not assessed.tests_graded("serious")


def _sampling_warnings(assessed: AssessedFit, words: Words) -> Iterator[ReportWarning]:
    """Yield the warnings on how one fit was sampled.

    Failure to converge is serious. A point estimate, a single run, and approximate Bayesian computation
    are each mild.
    """
    diagnostics = assessed.fit.diagnostics
    if not diagnostics.converged:
        faults = [
            words(f"fault.{key}", value=value, limit=limit)
            for key, value, limit in failed_limits(diagnostics)
        ]
        yield ReportWarning(
            "serious", words("alert.not_converged", model=assessed.name, faults="; ".join(faults)), "models"
        )
    if assessed.is_point:
        yield ReportWarning("mild", words("alert.point", model=assessed.name), "models")
    elif diagnostics.runs == 1:
        yield ReportWarning("mild", words("alert.one_run", model=assessed.name), "models")
    if assessed.fit.method == "abc":
        yield ReportWarning("mild", words("alert.abc", model=assessed.name), "models")


def _warnings_of_finished_seasons(results: ReportResults, words: Words) -> Iterator[ReportWarning]:
    """Yield a serious warning for each unreliable fit behind the decision that no other warning covers."""
    decision = results.decision
    for name in decision.unreliable:
        if name not in results.deciding or not is_unreliable(results.fit_named(name)):
            years = format_years(min(decision.seasons), max(decision.seasons))
            yield ReportWarning("serious", words("alert.finished", model=name, years=years), "economics")


def _misfit_warnings(assessed: AssessedFit, results: ReportResults, words: Words) -> Iterator[ReportWarning]:
    """Yield one serious warning if a fit seriously failed any predictive check, and otherwise none.

    The wording differs for a fit that is only one member of the forecast ensemble.
    """
    failed_tests = assessed.tests_graded("serious")
    if failed_tests:
        failures = "; ".join(describe_check(assessed, test, words) for test in failed_tests)
        informs_decisions = assessed is results.lead or assessed.name in results.deciding
        key = "misfit" if informs_decisions else "misfit_member"
        text = words(f"alert.{key}", model=assessed.name, how=failures, models=len(results.forecasters))
        yield ReportWarning("serious", text, "models")
