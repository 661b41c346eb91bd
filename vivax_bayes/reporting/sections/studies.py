"""The report's table of the studies that were fitted together with the counts."""

from typing import Any

import numpy as np
import pandas as pd

from vivax_bayes.assessment.comparison import SCORING_STUDIES
from vivax_bayes.inference.conflict import CONFLICT_LEVEL, format_p
from vivax_bayes.inference.result import problem_of
from vivax_bayes.reporting.language import NO_VALUE, Words, format_plain
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section, TableCell
from vivax_bayes.reporting.studies import ReportedStudy, reported_studies
from vivax_bayes.specification.studies.terms import StudyTerm

_QUANTILES = {"with": 0.5, "with_lower": 0.025, "with_upper": 0.975}


def add_studies(section: Section, results: ReportResults) -> None:
    """Add a table of the fits' studies to a section, each with its conflict. With none, it adds nothing."""
    studies = reported_studies(results.fits)
    if not studies:
        return
    words = section.words
    section.add_heading("studies")
    section.add_paragraph("studies", level=CONFLICT_LEVEL)
    rows = []
    records = []
    for reported in studies:
        term = _term_of(reported)
        posterior = _posterior_quantiles(reported, term)
        rows.append(_row(reported, term, posterior, words))
        record = reported.study.model_dump() | {"model": reported.assessed.name}
        records.append(record | reported.conflict._asdict() | posterior)
    section.add_table("studies", rows, pd.DataFrame(records))
    ranking = results.comparison
    if ranking and ranking.criterion in SCORING_STUDIES:
        section.add_text("aside", words("text.studies_ranked"))


def _term_of(reported: ReportedStudy) -> StudyTerm:
    """Find a study's term in the likelihood of the fit that tested it."""
    terms = problem_of(reported.assessed.fit).study_terms.terms
    return next(term for term in terms if term.study == reported.study)


def _posterior_quantiles(reported: ReportedStudy, term: StudyTerm) -> dict[str, float]:
    """Give the posterior median and 95% interval of what a study measured, under the keys of `_QUANTILES`."""
    draws = reported.assessed.fit.posterior[reported.study.variable].values
    if term.columns is not None:
        draws = draws[..., term.columns].mean(axis=-1)
    return {key: float(np.nanquantile(draws, level)) for key, level in _QUANTILES.items()}


def _row(
    reported: ReportedStudy, term: StudyTerm, posterior: dict[str, float], words: Words
) -> dict[str, Any]:
    """Write a study's row of the table, given its `term` and the `posterior` quantiles of its quantity."""
    study = reported.study
    found = _on_two_lines(reported.describe_result(words))
    if study.bias_sd:
        found += f"\n{words('study.bias', sd=format_plain(study.bias_sd))}"
    quantity = f"{study.quantity}, {study.years.replace('-', '–')}" if study.years else study.quantity
    conflict = TableCell(NO_VALUE)
    if reported.grade:
        verdict = words(f"study.{reported.grade}")
        conflict = TableCell(f"{format_p(reported.conflict.conflict_p)}\n{verdict}", reported.grade)
    return {
        "study_name": TableCell(f"{study.name} ({study.source})" if study.source else study.name, "prose"),
        "study_quantity": TableCell(f"{words.translate(term.meaning)} ({quantity})", "prose"),
        "model": reported.assessed.name,
        "study_found": found,
        "study_without": _on_two_lines(reported.describe_rest(words)),
        "study_with": _on_two_lines(words.interval(posterior, "with")),
        "conflict_p": conflict,
    }


def _on_two_lines(estimate: str) -> str:
    """Put the bracket after an estimate on a line of its own, so that the table fits the page."""
    return estimate.replace(" (", "(").replace("(", "\n(", 1)
