"""The section on what decides the value of rapid tests: infection from outside, and the other unknowns."""

import numpy as np

from vivax_bayes.economics.appraisal.outside_infection import OutsideInfectionAnalysis
from vivax_bayes.reporting.answers.answer import explain_skipped
from vivax_bayes.reporting.answers.rapid_tests import describe_bayes_factor
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import (
    format_percent,
    format_tests,
)
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section
from vivax_bayes.reporting.sections.priors import add_priors
from vivax_bayes.reporting.sections.sensitivity import add_value_of_information


def write_outside(section: Section, results: ReportResults) -> None:
    """Write the section on what would change the answer on rapid tests.

    It has the analysis of infection from outside, the check of priors and the value of information, each
    if it was done.
    """
    decision = results.decision
    if decision.economics and decision.economics.outside_infection:
        _add_outside_infection(section, decision.economics.outside_infection)
    if decision.priors:
        add_priors(section, decision.priors)
    section.add_text(
        "aside", " ".join(explain_skipped(each, section.words) for each in results.skipped_in("priors"))
    )
    if decision.economics and decision.sensitivity:
        add_value_of_information(section, decision.sensitivity, decision.economics.use)


def _add_outside_infection(section: Section, analysis: OutsideInfectionAnalysis) -> None:
    """Add the analysis of infection from outside to a section.

    It gives what the counts favour, the cases averted against the share infected outside, and the
    numbers of tests at which the matter decides whether they pay.
    """
    words = section.words
    open_totals = analysis.sides.iloc[0].to_dict()
    closed_totals = analysis.sides.iloc[1].to_dict()
    sentences = [words("text.outside"), describe_bayes_factor(analysis.support, words)]
    if analysis.share:
        shares = {
            name: words.interval(analysis.share, name, format_percent) for name in ("posterior", "prior")
        }
        sentences.append(words("text.outside_share", model=open_totals["model"], **shares))
    section.add_text("paragraph", " ".join(sentences))
    with section.side_by_side():
        if len(analysis.by_share):
            section.add_figure(
                "by_share",
                lambda ax: decision_figures.draw_averted_by_outside_share(
                    analysis.by_share, closed_totals, ax, words
                ),
                size=style.LOW_PANEL,
                open=open_totals["model"],
                closed=closed_totals["model"],
            )
        with section.together():
            low = format_tests(analysis.contested_tests[0])
            high = format_tests(analysis.contested_tests[1])
            if np.isfinite(analysis.contested_tests).all():
                section.add_paragraph("contested", low=low, high=high)
            section.add_paragraph("unmeasurable")
