"""The section on how far the models can be trusted: a few lines, and the evidence folded away."""

from typing import Any

import pandas as pd

from vivax_bayes.assessment.comparison import COLUMNS, MIN_ERROR_SHOWN
from vivax_bayes.reporting.answers.answer import explain_skipped
from vivax_bayes.reporting.answers.counts import answer_comparison
from vivax_bayes.reporting.figures import assessment as assessment_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import NO_VALUE, format_chance, format_fixed, format_whole
from vivax_bayes.reporting.report_warnings import describe_check, warnings_for_other_fits
from vivax_bayes.reporting.results import AssessedFit, ReportResults
from vivax_bayes.reporting.sections import fit as fit_folds
from vivax_bayes.reporting.sections.blocks import Section, TableCell
from vivax_bayes.reporting.sections.studies import add_studies


def write_models(section: Section, results: ReportResults) -> None:
    """Write the section on how far the models can be trusted.

    A paragraph says which model leads and how it did. The comparison, checks, estimates, reproduction
    numbers and diagnostics follow, collapsed.
    """
    words = section.words
    lead = results.lead
    passed = sum(grade == "passed" for grade in lead.grades.values())
    if not lead.fit.diagnostics.converged:
        convergence = words("text.unconverged")
    elif lead.is_point or lead.fit.diagnostics.runs == 1:
        convergence = words("text.unchecked")
    else:
        convergence = words("text.converged")
    checks_passed = words("text.lead", model=lead.name, passed=passed, checks=len(lead.grades))
    section.add_text("paragraph", f"{answer_comparison(results, words).text} {checks_passed} {convergence}")
    if results.comparison:
        section.add_text(
            "aside", " ".join(explain_skipped(skipped, words) for skipped in results.skipped_in("comparison"))
        )
    add_studies(section, results)
    with section.folded("comparison"):
        _add_comparison(section, results)
    with section.folded("checks"):
        _add_checks(section, results)
    with section.folded("parameters"):
        fit_folds.add_parameters(section, lead)
    with section.folded("growth"):
        fit_folds.add_growth(section, results)
    with section.folded("diagnostics"):
        fit_folds.add_diagnostics(section, results.fits)
        section.add_text("list", warnings_for_other_fits(results, words))


def _add_checks(section: Section, results: ReportResults) -> None:
    """Add the posterior predictive checks to a section: every fit's grades, then the lead fit's in full."""
    words = section.words
    lead = results.lead
    section.add_paragraph("checks")
    _add_grades(section, results.fits)
    if "autocorrelation" in lead.grades:
        section.add_figure(
            "checks",
            lambda axes: assessment_figures.plot_checks(lead.checks, axes=axes, lang=words.lang),
            shows="; ".join(describe_check(lead, test, words) for test in ("pit", "autocorrelation")),
            panels=2,
            model=lead.name,
        )
    rows = []
    for year, year_checks in lead.checks.seasons.groupby("year"):
        cells: dict[Any, Any] = {"year": year}
        for row in year_checks.to_dict("records"):
            text = words(
                "word.span",
                median=format_whole(row["observed"]),
                lower=format_whole(row["lower"]),
                upper=format_whole(row["upper"]),
            )
            cells[row["quantity"]] = TableCell(text, "mild" if row["outside"] else "")
        rows.append(cells)
    section.add_table("seasons", rows, lead.checks.seasons, model=lead.name)


def _add_grades(section: Section, fits: list[AssessedFit]) -> None:
    """Add a table of each fit's grade in each predictive check, and a list of what the failed ones
    measured.
    """
    words = section.words
    tests = dict.fromkeys(test for assessed in fits for test in assessed.grades)
    rows = []
    failures = []
    for assessed in fits:
        cells: dict[str, Any] = {"model": assessed.name} | dict.fromkeys(tests, NO_VALUE)
        for test, grade in assessed.grades.items():
            cells[test] = TableCell(words(f"grade.{grade}"), grade)
            if grade != "passed":
                failures.append(f"{assessed.name}: {describe_check(assessed, test, words)}.")
        rows.append(cells)
    data = pd.concat(
        assessed.checks.tests.assign(model=assessed.name, grade=list(assessed.grades.values()))
        for assessed in fits
    )
    section.add_table("checks", rows, data)
    section.add_text("list", failures)


def _format_score(row: dict[Any, Any], column: str, is_best: bool) -> str:
    """Write one model's score by one criterion, over its difference from the best ± the standard error.

    Parameters
    ----------
    row
        The model's row of the comparison table.
    column
        The criterion's column in that table.
    is_best
        Whether this is the best model, for which the score stands alone.
    """
    score = format_fixed(row[column], 1)
    difference = format_fixed(row[f"{column}_diff"], 1)
    if is_best or difference == NO_VALUE:
        return score
    standard_error = row.get(f"{column}_diff_se", 0)
    if standard_error > 0:
        difference += f" ± {format_fixed(max(standard_error, MIN_ERROR_SHOWN), 1)}"
    return f"{score}\n({difference})"


def _add_comparison(section: Section, results: ReportResults) -> None:
    """Add the ranking of the models to a section, as a figure and a table with footnotes, if there is one."""
    words = section.words
    ranking = results.comparison
    if ranking is None:
        return
    unit = results.lead.fit.cases.periods.unit
    section.add_paragraph(
        "scored", periods=words.count(len(ranking.dates), unit), day=words.day(ranking.dates[0])
    )
    section.add_figure(
        "comparison",
        lambda ax: assessment_figures.plot_comparison(ranking, ax=ax, lang=words.lang),
        size=(style.WIDE[0], 0.8 + 0.35 * len(ranking.table)),
    )
    footnotes = {flag: position for position, flag in enumerate(ranking.caveats, 1)}
    rows = []
    for position, row in enumerate(ranking.table.to_dict("records")):
        description = TableCell(
            words.translate(results.fit_named(row["model"]).fit.model.description), "prose"
        )
        cells = {"model": row["model"], "description": description, "weight": format_chance(row["weight"])}
        for column in COLUMNS.values():
            if column in row:
                cells[column] = _format_score(row, column, is_best=position == 0)
        if footnotes:
            cells["caveats"] = " ".join(sorted(f"[{footnotes[flag]}]" for flag in row["flags"]))
        rows.append(cells)
    section.add_table("comparison", rows, ranking.table.assign(flags=ranking.table["flags"].str.join(" ")))
    section.add_text(
        "list", [f"[{position}] {words(f'flag.{flag}')}" for flag, position in footnotes.items()]
    )
    section.add_paragraph("other_criteria")
