"""What an answer is made of, and the sentences that any of them may need."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.report_warnings import is_unreliable
from vivax_bayes.reporting.results import ReportResults, SkippedAnalysis


@dataclass(frozen=True)
class AnswerBranch:
    """The part of an answer that holds under one condition.

    Attributes
    ----------
    condition
        Such as "If some infection comes from outside".
    figure
        A number, as text, to be set in large type.
    text
        The words that follow that number.
    """

    condition: str
    figure: str
    text: str


@dataclass(frozen=True)
class ReportAnswer:
    """The answer to one of the report's questions.

    Attributes
    ----------
    headline
        The answer in a few words.
    sentences
        The explanation under it.
    branches
        The answer under each condition, if it depends on one.
    evidence
        Sentences on what is known of which condition holds.
    opening
        A sentence that stands for the headline where the answer is given as a paragraph.
    """

    headline: str
    sentences: list[str]
    branches: list[AnswerBranch] = field(default_factory=list)
    evidence: list[str] = field(default_factory=list)
    opening: str = ""

    @property
    def text(self) -> str:
        """The whole answer but for its headline, as one paragraph."""
        branches = [f"{branch.condition}: {branch.figure} {branch.text}" for branch in self.branches]
        return " ".join(filter(None, [self.opening, *self.sentences, *branches, *self.evidence]))


def explain_skipped(skipped: SkippedAnalysis, words: Words) -> str:
    """Return the sentence that says why an analysis was left out of the report."""
    return words(f"omitted.{skipped.reason}", model=skipped.model, detail=skipped.detail)


def missing_answer(results: ReportResults, words: Words, section: str) -> ReportAnswer:
    """Return the answer to show when a `section` has no result: a headline that says so, and the reasons."""
    sentences = [explain_skipped(skipped, words) for skipped in results.skipped_in(section)]
    if not sentences:
        sentences = [words("omitted.no_projection")]
    return ReportAnswer(words(f"absent.{section}"), sentences)


def reliability_warnings(results: ReportResults, words: Words, models: Iterable[str]) -> list[str]:
    """Return a list of one warning if any fit named in `models` is unconverged or fits badly, else ``[]``."""
    if any(is_unreliable(results.fit_named(name)) for name in models):
        return [words("finding.unreliable")]
    return []
