"""The questions that a report answers, in the order in which it does."""

from dataclasses import dataclass

from vivax_bayes.economics.elimination.chances import goal_year
from vivax_bayes.reporting.answers import counts, elimination, rapid_tests
from vivax_bayes.reporting.answers.answer import ReportAnswer
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.results import ReportResults

_ANSWERERS = {
    "season": counts.answer_season,
    "forecast": counts.answer_forecast,
    "economics": rapid_tests.answer_economics,
    "elimination": elimination.answer_elimination,
    "comparison": counts.answer_comparison,
}


@dataclass(frozen=True)
class AnsweredQuestion:
    """One of the report's questions, with its answer.

    Attributes
    ----------
    section
        The subject: ``season``, ``forecast``, ``economics``, ``elimination`` or ``comparison``.
    question, answer
        Both in the report's language.
    """

    section: str
    question: str
    answer: ReportAnswer

    @property
    def text(self) -> str:
        """The answer as a paragraph."""
        return self.answer.text


def answer_questions(results: ReportResults, words: Words) -> list[AnsweredQuestion]:
    """Answer the report's five questions: on this season, the next, rapid tests, elimination and models."""
    year = goal_year(results.lead.fit)
    return [
        AnsweredQuestion(subject, words(f"question.{subject}", year=year), answer(results, words))
        for subject, answer in _ANSWERERS.items()
    ]
