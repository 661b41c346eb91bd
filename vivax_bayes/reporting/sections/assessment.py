"""The sections on the predictive checks, the comparison and the forecast."""

import pandas as pd

from vivax_bayes.assessment.comparison import COLUMNS, LEAST_ERROR_SHOWN
from vivax_bayes.reporting.alerts import measured
from vivax_bayes.reporting.figures import assessment as assessment_figures
from vivax_bayes.reporting.figures import counts as count_figures
from vivax_bayes.reporting.figures import style
from vivax_bayes.reporting.language import NOTHING, chance, fixed, whole
from vivax_bayes.reporting.results import Results
from vivax_bayes.reporting.sections.blocks import Marked, Section


def checks(out: Section, results: Results, _: str) -> None:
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


def comparison(out: Section, results: Results, finding: str) -> None:
    """The ranking, and every criterion with its caveats."""
    words, found = out.words, results.comparison
    if found is None:
        return
    out.add("paragraph", finding)
    unit = results.lead.fit.cases.periods.unit
    out.say("scored", periods=words.count(len(found.dates), unit), day=words.day(found.dates[0]))
    out.figure(
        "comparison",
        lambda ax: assessment_figures.plot_comparison(found, ax=ax, lang=words.lang),
        shows=finding,
        size=(style.WIDE[0], 0.8 + 0.35 * len(found.table)),
    )
    numbers = {flag: at for at, flag in enumerate(found.caveats, 1)}
    rows = []
    for at, row in enumerate(found.table.to_dict("records")):
        cells = {"model": row["model"], "weight": chance(row["weight"])}
        for column in filter(row.__contains__, COLUMNS.values()):
            gap, error = fixed(row[f"{column}_diff"], 1), row.get(f"{column}_diff_se", 0)
            margin = f"\n({gap}{f' ± {fixed(max(error, LEAST_ERROR_SHOWN), 1)}' * (error > 0)})"
            cells[column] = fixed(row[column], 1) + margin * (at > 0 and gap != NOTHING)
        rows.append(cells | {"caveats": " ".join(sorted(f"[{numbers[flag]}]" for flag in row["flags"]))})
    out.table("comparison", rows, found.table.assign(flags=found.table["flags"].str.join(" ")))
    out.add("list", [f"[{at}] {words(f'flag.{flag}')}" for flag, at in numbers.items()])


def forecast(out: Section, results: Results, finding: str) -> None:
    """The fan chart, and the season by each member of the ensemble."""
    words, found = out.words, results.forecast
    if found is None:
        return
    members = results.forecasters
    out.add("paragraph", finding)
    out.figure(
        "forecast",
        lambda ax: count_figures.plot_forecast(found, ax=ax, lang=words.lang),
        shows=finding,
        size=style.WIDE,
        day=words.day(found.cases.periods.ends[-1]),
        source=words("text.ensemble" if members[1:] else "text.one_model", models=words.listed(members)),
    )
    names = [words("word.ensemble"), *members] if members[1:] else members
    rows = [
        {
            "model": name,
            "season_total": words.span(row, "total", whole),
            "peak_week": words.span(row, "peak_week", lambda day: words.day(day, year=False)),
            "above_last": chance(row["chance_above_last"]),
        }
        for name, row in zip(names, found.season.to_dict("records"), strict=True)
    ]
    out.table("outlook", rows, found.season, year=found.season["year"].iloc[0])
    out.download("forecast", found.bands())
