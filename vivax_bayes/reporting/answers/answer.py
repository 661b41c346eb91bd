"""What an answer is made of, and the sentences that any of them may need."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from vivax_bayes.reporting.language import Words, format_years
from vivax_bayes.reporting.report_warnings import is_unreliable
from vivax_bayes.reporting.results import ReportResults, SkippedAnalysis


@dataclass(frozen=True)
class KeyFigure:
    """A number to be set in large type.

    Attributes
    ----------
    number, unit
        Such as "3,120" and "tests a year".
    spread
        Its interval in brackets, or nothing.
    """

    number: str
    unit: str
    spread: str


@dataclass(frozen=True)
class ReportAnswer:
    """The answer to one of the report's questions.

    Attributes
    ----------
    headline
        The answer in a few words.
    sentences
        The explanation under it.
    figures_title, figures
        The numbers that matter most, and what they are.
    grounds
        What the answer rests on, as lists of points by their headings.
    opening
        Sentences that stand for the headline and the figures where the answer is given as plain text.
    """

    headline: str
    sentences: list[str]
    figures_title: str = ""
    figures: list[KeyFigure] = field(default_factory=list)
    grounds: dict[str, list[str]] = field(default_factory=dict)
    opening: str = ""

    @property
    def text(self) -> str:
        """The whole answer but for its headline, as one paragraph."""
        grounds = [f"{heading}: {' '.join(points)}" for heading, points in self.grounds.items()]
        return " ".join(filter(None, [self.opening, *self.sentences, *grounds]))

    @property
    def lines(self) -> list[str]:
        """The same for a terminal: a paragraph, and then each heading of the grounds with a line a point."""
        lines = [" ".join(filter(None, [self.opening, *self.sentences]))]
        for heading, points in self.grounds.items():
            lines += [f"{heading}:", *(f"- {point}" for point in points)]
        return lines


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


def decision_warnings(results: ReportResults, words: Words, models: Iterable[str]) -> list[str]:
    """Do as `reliability_warnings`, for the fits to finished seasons on which the decision rests."""
    names = set(models)
    if names & set(results.decision.unreliable):
        return [words("finding.unreliable")]
    return reliability_warnings(results, words, names & set(results.deciding))


def describe_seasons_used(results: ReportResults, words: Words) -> str:
    """Say which seasons the decision rests on, and which is left out because it is unfinished."""
    seasons = results.decision.seasons
    years = format_years(min(seasons), max(seasons))
    if results.has_unfinished_season:
        return words("shown.finished", years=years, year=max(seasons) + 1)
    return words("shown.all", years=years)
