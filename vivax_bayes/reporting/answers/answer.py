"""What an answer is made of, and the sentences that any of them may need."""

from collections.abc import Iterable
from dataclasses import dataclass, field

from vivax_bayes.reporting.alerts import unreliable
from vivax_bayes.reporting.language import Words
from vivax_bayes.reporting.results import Omission, Results


@dataclass(frozen=True)
class Branch:
    """The answer under one `condition`: a `figure` to set large, and the words that follow it."""

    condition: str
    figure: str
    text: str


@dataclass(frozen=True)
class Reply:
    """A `headline` and its `sentences`; then any `branches`, and what is known of `which` one holds.

    The `opening` stands for the headline where the answer is given as a paragraph.
    """

    headline: str
    sentences: list[str]
    branches: list[Branch] = field(default_factory=list)
    which: list[str] = field(default_factory=list)
    opening: str = ""

    @property
    def text(self) -> str:
        """All but the headline, as a paragraph."""
        branches = [f"{each.condition}: {each.figure} {each.text}" for each in self.branches]
        return " ".join(filter(None, [self.opening, *self.sentences, *branches, *self.which]))


def omission_text(omission: Omission, words: Words) -> str:
    """Why something is left out."""
    return words(f"omitted.{omission.reason}", model=omission.model, detail=omission.detail)


def absent(results: Results, words: Words, section: str) -> Reply:
    """No answer, and why."""
    reasons = results.omitted(section)
    sentences = [omission_text(each, words) for each in reasons] or [words("omitted.no_projection")]
    return Reply(words(f"absent.{section}"), sentences)


def doubted(results: Results, words: Words, models: Iterable[str]) -> list[str]:
    """A warning, if any of the fits behind an answer is unreliable."""
    return [words("finding.unreliable")] * any(unreliable(results.named(name)) for name in models)
