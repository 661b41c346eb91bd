"""The section on what decides the value of rapid tests: infection from outside, and the other unknowns."""

import numpy as np
import pandas as pd

from vivax_bayes.economics.appraisal.question import MARGIN, Question
from vivax_bayes.reporting.answers.decisions import support_text
from vivax_bayes.reporting.figures import decisions as decision_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import fixed, percent, plain, several, whole
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Section
from vivax_bayes.reporting.sections.sensitivity import information


def outside(out: Section, results: Results) -> None:
    """What the counts say of each side, how the prior moves the answer, and what would settle it."""
    if results.economics and results.economics.question:
        _question(out, results.economics.question)
    if results.sensitivity:
        information(out, results.sensitivity)


def _question(out: Section, question: Question) -> None:
    words = out.words
    opened, closed = question.sides.head(2).to_dict("records")
    sentences = [words("text.outside"), support_text(question.support, words)]
    if question.share:
        shares = {name: words.span(question.share, name, percent) for name in ("posterior", "prior")}
        sentences.append(words("text.outside_share", model=opened["model"], **shares))
    out.add("paragraph", " ".join(sentences))
    with out.side_by_side():
        if len(question.by_share):
            out.figure(
                "by_share",
                lambda ax: decision_figures.draw_by_share(question.by_share, closed, ax, words),
                size=style.LOW_PANEL,
                open=opened["model"],
                closed=closed["model"],
            )
        with out.together():
            _by_prior(out, question.by_prior)
            low, high = map(words.tests, question.contested_tests)
            out.say("settle", cases=question.cases_to_trace, points=whole(100 * MARGIN), low=low, high=high)


def _by_prior(out: Section, table: pd.DataFrame) -> None:
    """Only the priors that the fit's draws can be reweighted to."""
    words = out.words
    rows = [
        {
            "prior_median": plain(several(row["prior_median"]))
            + words("word.as_used") * (row["factor"] == 1),
            "share": percent(row.get("share", np.nan)),
            "averted_percent": words.span(row, "averted_percent", whole),
            "log_bayes_factor": fixed(row["log_bayes_factor"], 1),
        }
        for row in table.to_dict("records")
        if row["reliable"]
    ]
    out.table("by_prior", rows, table)
