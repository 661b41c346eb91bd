"""The section on what decides the value of rapid tests: infection from outside, and the other unknowns."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.appraisal.outside_infection import SHARE_MARGIN, OutsideInfectionAnalysis
from vivax_bayes.reporting.answers.decisions import describe_bayes_factor
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import (
    format_fixed,
    format_percent,
    format_plain,
    format_whole,
    round_to_two_figures,
)
from vivax_bayes.reporting.results import ReportResults
from vivax_bayes.reporting.sections.blocks import Section
from vivax_bayes.reporting.sections.sensitivity import add_value_of_information


def write_outside(section: Section, results: ReportResults) -> None:
    """Write the section on what would change the answer on rapid tests.

    It has the analysis of infection from outside and the value of information, each if it was done.
    """
    if results.economics and results.economics.outside_infection:
        _add_outside_infection(section, results.economics.outside_infection)
    if results.sensitivity:
        add_value_of_information(section, results.sensitivity)


def _add_outside_infection(section: Section, analysis: OutsideInfectionAnalysis) -> None:
    """Add the analysis of infection from outside to a section.

    It gives what the counts favour, the cases averted against the share infected outside, the effect of
    the prior, and how many cases would have to be traced to settle the matter.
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
            _add_prior_sensitivity(section, analysis.by_prior)
            low = words.tests_per_case(analysis.contested_tests[0])
            high = words.tests_per_case(analysis.contested_tests[1])
            section.add_paragraph(
                "settle",
                cases=analysis.cases_to_trace,
                points=format_whole(100 * SHARE_MARGIN),
                low=low,
                high=high,
            )


def _add_prior_sensitivity(section: Section, by_prior: pd.DataFrame) -> None:
    """Add a table of how the answer on rapid tests moves with the prior for infection from outside.

    `by_prior` has a row for each prior. Only those that the draws could reliably be reweighted to are shown.
    """
    words = section.words
    rows = []
    for row in by_prior.to_dict("records"):
        if not row["reliable"]:
            continue
        prior_median = format_plain(round_to_two_figures(row["prior_median"]))
        if row["factor"] == 1:
            prior_median += words("word.as_used")
        rows.append(
            {
                "prior_median": prior_median,
                "share": format_percent(row.get("share", np.nan)),
                "averted_percent": words.interval(row, "averted_percent", format_whole),
                "log_bayes_factor": format_fixed(row["log_bayes_factor"], 1),
            }
        )
    section.add_table("by_prior", rows, by_prior)
