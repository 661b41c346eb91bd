"""The questions that a report answers, in the order in which it does."""

from dataclasses import dataclass

from vivax_bayes.economics.elimination.chances import goal_year
from vivax_bayes.reporting.answers import counts, decisions
from vivax_bayes.reporting.answers.answer import Reply
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.results import Results

_ANSWERS = (counts.season, counts.forecast, decisions.economics, decisions.elimination, counts.comparison)


@dataclass(frozen=True)
class Finding:
    """A `question` and its `answer`. `section` names the subject."""

    section: str
    question: str
    answer: Reply

    @property
    def text(self) -> str:
        """The answer as a paragraph."""
        return self.answer.text


def findings(results: Results, words: Words) -> list[Finding]:
    """This season, the next, rapid tests, elimination, and the best model."""
    year = goal_year(results.lead.fit)
    return [
        Finding(answer.__name__, words(f"question.{answer.__name__}", year=year), answer(results, words))
        for answer in _ANSWERS
    ]
