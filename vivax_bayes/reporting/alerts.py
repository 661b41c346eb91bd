"""The reasons to doubt a report, for its first screen: the serious ones, then the mild."""

from collections.abc import Iterator
from dataclasses import dataclass

from vivax_bayes.inference.convergence import breaches
from vivax_bayes.reporting.language import Words, fixed, whole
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
    """Every doubt about the data and the fits."""
    found = [Alert("serious", words("alert.synthetic"), "methods")] * results.synthetic
    found += [
        Alert("serious" if note.kind in _GRAVE_NOTES else "mild", note_text(note, words), "methods")
        for note in data_notes(results)
        if note.warning
    ]
    for each in results.fits:
        found += [*_of_sampling(each, words), *_of_misfit(each, results, words)]
    if slight := [each for each in results.fits if _relied_on(each, results) and _slightly_off(each)]:
        names = words.listed(each.name for each in slight)
        tests = dict.fromkeys(test for each in slight for test in each.failed("mild"))
        how = words.listed(words(f"slight.{test}") for test in tests)
        found.append(Alert("mild", words("alert.slight", models=names, how=how), "checks"))
    if results.economics and results.lead.name in results.economics.runaway:
        found.append(Alert("mild", words("alert.runaway"), "economics"))
    return sorted(found, key=lambda alert: alert.grade != "serious")


def data_notes(results: Results) -> list[Note]:
    """What the readers assumed or doubted, each once."""
    series = [each for one in results.fits for each in (one.fit.cases, one.fit.weather) if each]
    return list(dict.fromkeys(note for each in series for note in each.notes))


def note_text(note: Note, words: Words) -> str:
    """A reader's note, which is in English, after a lead in any other language."""
    return note.text if words.lang == "en" else f"{words(f'note.{note.kind}')} ({note.text})"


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


def _relied_on(each: Assessed, results: Results) -> bool:
    return each is results.lead or each.name in results.forecasters


def _slightly_off(each: Assessed) -> bool:
    return bool(each.failed("mild")) and not each.failed("serious")


def _of_sampling(each: Assessed, words: Words) -> Iterator[Alert]:
    seen = each.fit.diagnostics
    if not seen.converged:
        faults = [words(f"fault.{key}", value=value, limit=limit) for key, value, limit in breaches(seen)]
        yield Alert("serious", words("alert.not_converged", model=each.name, faults="; ".join(faults)), "fit")
    if each.is_point:
        yield Alert("mild", words("alert.point", model=each.name), "fit")
    elif seen.runs == 1:
        yield Alert("mild", words("alert.one_run", model=each.name), "fit")
    if each.fit.method == "abc":
        yield Alert("mild", words("alert.abc", model=each.name), "fit")


def _of_misfit(each: Assessed, results: Results, words: Words) -> Iterator[Alert]:
    """A bad fit is serious where the findings rest on it; a beaten rival's is only news."""
    if failed := each.failed("serious"):
        how = "; ".join(measured(each, test, words) for test in failed)
        if each is results.lead:
            yield Alert("serious", words("alert.misfit", model=each.name, how=how), "checks")
        elif each.name in results.forecasters:
            text = words("alert.misfit_member", model=each.name, how=how, models=len(results.forecasters))
            yield Alert("serious", text, "checks")
        else:
            yield Alert("mild", words("alert.misfit_rival", model=each.name), "checks")
