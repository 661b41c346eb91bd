"""The reasons to doubt a report, for its first screen: the serious ones, then the mild."""

from collections.abc import Iterator
from dataclasses import dataclass

from vivax_bayes.inference.convergence import breaches
from vivax_bayes.inference.result import Fit
from vivax_bayes.reporting.language import Words, catalogue, fixed, whole
from vivax_bayes.reporting.results import Assessed, Grade, Results
from vivax_bayes.series import Note

_GRAVE_NOTES = {"repeated", "cumulative", "all-zero", "single-season", "unit"}


@dataclass(frozen=True)
class Alert:
    """One doubt, and the `section` that says more."""

    grade: Grade
    text: str
    section: str


def alerts(results: Results, words: Words) -> list[Alert]:
    """Every doubt about the data, and about the fits that the answers rest on. The lead fit's come first."""
    relied = results.relied_on
    own = [[*_of_sampling(each, words), *_of_misfit(each, results, words)] for each in relied]
    found = [*own[0], *[Alert("serious", words("alert.synthetic"), "methods")] * results.synthetic]
    found += [
        Alert("serious" if note.kind in _GRAVE_NOTES else "mild", note_text(note, words), "methods")
        for note in data_notes(results)
        if note.warning
    ]
    found += [alert for others in own[1:] for alert in others]
    if any(default_climate(each.fit) for each in relied):
        found.append(Alert("mild", words("alert.default_climate"), "methods"))
    if slight := [each for each in relied if _slightly_off(each)]:
        names = words.listed(each.name for each in slight)
        tests = dict.fromkeys(test for each in slight for test in each.failed("mild"))
        how = words.listed(words(f"slight.{test}") for test in tests)
        found.append(Alert("mild", words("alert.slight", models=names, how=how), "models"))
    if outranked(results) and results.comparison and results.comparison.strength == "strong":
        found.append(Alert("mild", words("alert.outranked"), "models"))
    return sorted(found, key=lambda alert: alert.grade != "serious")


def rivals_alerts(results: Results, words: Words) -> list[str]:
    """How the other fits were sampled. No answer rests on them, so these stay off the first screen."""
    rivals = [each for each in results.fits if each not in results.relied_on]
    return [alert.text for each in rivals for alert in _of_sampling(each, words)]


def default_climate(fit: Fit) -> bool:
    """Whether a fit needed weather and was given none."""
    return fit.weather is None and "warming" in fit.model.simulator.levers


def outranked(results: Results) -> bool:
    """Whether the best model is one that cannot value rapid tests, while the lead can."""
    best = results.comparison.table["model"].iloc[0] if results.comparison else None
    return bool(results.economics) and any(each.model == best for each in results.omitted("economics"))


def data_notes(results: Results) -> list[Note]:
    """What the readers assumed or doubted, each once."""
    series = [each for one in results.fits for each in (one.fit.cases, one.fit.weather) if each]
    return list(dict.fromkeys(note for each in series for note in each.notes))


def note_text(note: Note, words: Words) -> str:
    """A reader's note, which is in English, after a lead in any other language that has one for its kind."""
    lead = words(key) if (key := f"note.{note.kind}") in catalogue() else ""
    return f"{lead} ({note.text})" if lead else note.text


def unreliable(each: Assessed) -> bool:
    """Whether a fit has not converged, or fits badly."""
    return not each.fit.diagnostics.converged or bool(each.failed("serious"))


def measured(each: Assessed, test: str, words: Words) -> str:
    """What one predictive check measured, as a clause."""
    checks, unit = each.checks, each.fit.cases.periods.unit
    value = checks.tests.set_index("check").loc[test, "value"]
    return words(
        f"measured.{test}",
        share=f"{value:.0%}",
        chance="< 0.001" if value < 0.001 else f"= {value:.2g}",
        correlation=fixed(value, 2),
        limit=fixed(checks.autocorrelation["limit"].iloc[0], 2),
        missed=whole(value),
        years=words.count(checks.seasons["year"].nunique(), "year"),
        unit=words(f"unit.{unit}"),
    )


def _slightly_off(each: Assessed) -> bool:
    return bool(each.failed("mild")) and not each.failed("serious")


def _of_sampling(each: Assessed, words: Words) -> Iterator[Alert]:
    seen = each.fit.diagnostics
    if not seen.converged:
        faults = [words(f"fault.{key}", value=value, limit=limit) for key, value, limit in breaches(seen)]
        yield Alert(
            "serious", words("alert.not_converged", model=each.name, faults="; ".join(faults)), "models"
        )
    if each.is_point:
        yield Alert("mild", words("alert.point", model=each.name), "models")
    elif seen.runs == 1:
        yield Alert("mild", words("alert.one_run", model=each.name), "models")
    if each.fit.method == "abc":
        yield Alert("mild", words("alert.abc", model=each.name), "models")


def _of_misfit(each: Assessed, results: Results, words: Words) -> Iterator[Alert]:
    if failed := each.failed("serious"):
        how = "; ".join(measured(each, test, words) for test in failed)
        key = "misfit" if each is results.lead or each.name in results.sides else "misfit_member"
        text = words(f"alert.{key}", model=each.name, how=how, models=len(results.forecasters))
        yield Alert("serious", text, "models")
