"""The section on how far the models can be trusted: a few lines, and the evidence folded away."""

import pandas as pd

from vivax_bayes.assessment.comparison import COLUMNS, LEAST_ERROR_SHOWN
from vivax_bayes.reporting.alerts import measured, rivals_alerts
from vivax_bayes.reporting.answers.answer import omission_text
from vivax_bayes.reporting.answers.counts import comparison
from vivax_bayes.reporting.figures import assessment as assessment_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import NOTHING, chance, fixed, whole
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections import fit as fit_folds
from vivax_bayes.reporting.sections.blocks import Marked, Section


def models(out: Section, results: Results) -> None:
    """Which model leads and how it did."""
    words, lead = out.words, results.lead
    passed = sum(grade == "passed" for grade in lead.grades.values())
    settled = "unchecked" if lead.is_point or lead.fit.diagnostics.runs == 1 else "converged"
    state = words(f"text.{settled if lead.fit.diagnostics.converged else 'unconverged'}")
    standing = words("text.lead", model=lead.name, passed=passed, checks=len(lead.grades))
    out.add("paragraph", f"{comparison(results, words).text} {standing} {state}")
    if results.comparison:
        out.add("aside", " ".join(omission_text(each, words) for each in results.omitted("comparison")))
    with out.folded("comparison"):
        _comparison(out, results)
    with out.folded("checks"):
        _checks(out, results)
    with out.folded("parameters"):
        fit_folds.parameters(out, lead)
    with out.folded("growth"):
        fit_folds.growth(out, results)
    with out.folded("diagnostics"):
        fit_folds.diagnostics(out, results.fits)
        out.add("list", rivals_alerts(results, words))


def _checks(out: Section, results: Results) -> None:
    """Every fit's grades, then the lead fit's checks in full."""
    words, lead = out.words, results.lead
    out.say("checks")
    tests = dict.fromkeys(test for each in results.fits for test in each.grades)
    grid = [
        {"model": each.name}
        | {
            t: Marked(words(f"grade.{each.grades[t]}"), each.grades[t]) if t in each.grades else NOTHING
            for t in tests
        }
        for each in results.fits
    ]
    data = pd.concat(
        each.checks.tests.assign(model=each.name, grade=list(each.grades.values())) for each in results.fits
    )
    out.table("checks", grid, data)
    out.add(
        "list",
        [
            f"{each.name}: {measured(each, test, words)}."
            for each in results.fits
            for test, grade in each.grades.items()
            if grade != "passed"
        ],
    )
    if "autocorrelation" in lead.grades:
        out.figure(
            "checks",
            lambda axes: assessment_figures.plot_checks(lead.checks, axes=axes, lang=words.lang),
            shows="; ".join(measured(lead, test, words) for test in ("pit", "autocorrelation")),
            panels=2,
            model=lead.name,
        )
    rows = [
        {"year": year}
        | {
            row.quantity: Marked(
                words(
                    "word.span", median=whole(row.observed), lower=whole(row.lower), upper=whole(row.upper)
                ),
                "mild" * row.outside,
            )
            for row in own.itertuples()
        }
        for year, own in lead.checks.seasons.groupby("year")
    ]
    out.table("seasons", rows, lead.checks.seasons, model=lead.name)


def _comparison(out: Section, results: Results) -> None:
    """The ranking with its caveats."""
    words, found = out.words, results.comparison
    if found is None:
        return
    unit = results.lead.fit.cases.periods.unit
    out.say("scored", periods=words.count(len(found.dates), unit), day=words.day(found.dates[0]))
    out.figure(
        "comparison",
        lambda ax: assessment_figures.plot_comparison(found, ax=ax, lang=words.lang),
        size=(style.WIDE[0], 0.8 + 0.35 * len(found.table)),
    )
    numbers = {flag: at for at, flag in enumerate(found.caveats, 1)}
    rows = []
    for at, row in enumerate(found.table.to_dict("records")):
        about = Marked(words.known(results.named(row["model"]).fit.model.description), "prose")
        cells = {"model": row["model"], "description": about, "weight": chance(row["weight"])}
        for column in filter(row.__contains__, COLUMNS.values()):
            gap, error = fixed(row[f"{column}_diff"], 1), row.get(f"{column}_diff_se", 0)
            margin = f"\n({gap}{f' ± {fixed(max(error, LEAST_ERROR_SHOWN), 1)}' * (error > 0)})"
            cells[column] = fixed(row[column], 1) + margin * (at > 0 and gap != NOTHING)
        flags = " ".join(sorted(f"[{numbers[flag]}]" for flag in row["flags"]))
        rows.append(cells | ({"caveats": flags} if numbers else {}))
    out.table("comparison", rows, found.table.assign(flags=found.table["flags"].str.join(" ")))
    out.add("list", [f"[{at}] {words(f'flag.{flag}')}" for flag, at in numbers.items()])
    out.say("other_criteria")
