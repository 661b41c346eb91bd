"""The studies that a report's fits include, each beside the rest of the evidence."""

from dataclasses import dataclass

import numpy as np

from vivax_bayes.inference.conflict import CONFLICT_LEVEL, LEAST_P_SHOWN, Conflict
from vivax_bayes.inference.result import conflicts_of
from vivax_bayes.reporting.language import NO_VALUE, Words, format_estimate, format_whole
from vivax_bayes.reporting.results import AssessedFit, Grade, ReportResults
from vivax_bayes.specification.studies.file import Study


@dataclass(frozen=True, eq=False)
class ReportedStudy:
    """A study, how far it conflicts with the rest, and the fit in which that was `assessed`."""

    study: Study
    conflict: Conflict
    assessed: AssessedFit

    @property
    def grade(self) -> Grade | None:
        """The severity of the conflict; None for a point estimate, which cannot test for one."""
        conflict_p = self.conflict.conflict_p
        if np.isnan(conflict_p):
            return None
        if conflict_p < LEAST_P_SHOWN:
            return "serious"
        return "mild" if conflict_p < CONFLICT_LEVEL else "passed"

    def describe_result(self, words: Words) -> str:
        """Write what the study found: a share with its two counts, or an estimate with its interval."""
        study = self.study
        if study.events is None or study.trials is None:
            return words.interval({"x": study.estimate, "x_lower": study.lower, "x_upper": study.upper}, "x")
        return words(
            "study.counted",
            share=format_estimate(study.events / study.trials),
            events=format_whole(study.events),
            trials=format_whole(study.trials),
        )

    def describe_rest(self, words: Words) -> str:
        """Write the median and 95% interval of the study's quantity without that study, or a dash."""
        return words.interval(self.conflict._asdict(), "without") if self.grade else NO_VALUE


def reported_studies(fits: list[AssessedFit]) -> list[ReportedStudy]:
    """List each study that any of some fits includes, once, as the first fit that has it tested it."""
    reported: dict[Study, ReportedStudy] = {}
    for assessed in fits:
        for study, conflict in conflicts_of(assessed.fit).items():
            reported.setdefault(study, ReportedStudy(study, conflict, assessed))
    return list(reported.values())


def study_warnings(results: ReportResults, words: Words) -> list[tuple[Grade, str]]:
    """Give the grade and text of each first-screen warning on the studies that the answers rest on.

    There is one for each study in conflict, and one that names them all.
    """
    warnings: list[tuple[Grade, str]] = []
    studies = reported_studies(results.relied_on)
    for reported in studies:
        grade = reported.grade
        if grade is None or grade == "passed":
            continue
        text = words(
            "alert.study_conflict",
            study=reported.study.name,
            found=reported.describe_result(words),
            without=reported.describe_rest(words),
            model=reported.assessed.name,
        )
        warnings.append((grade, text))
    if studies:
        names = words.join_names(f"‘{reported.study.name}’" for reported in studies)
        warnings.append(("mild", words("alert.studies", studies=names)))
    return warnings
