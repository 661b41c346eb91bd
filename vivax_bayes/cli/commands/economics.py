"""Commands that value rapid tests."""

from pathlib import Path
from typing import Any, Literal

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import (
    AlreadyTested,
    AlreadyTestedOverride,
    CostTable,
    Draws,
    EditableFile,
    FitFile,
    FitFiles,
    Future,
    Json,
    Seed,
    TestsPerCase,
    TestsPerYear,
    YearlyFile,
)
from vivax_bayes.cli.output import print_file, print_json, print_table, print_tables


def project(
    *fits: FitFiles,
    costs: CostTable = "nhiih",
    horizon: int | None = None,
    scenarios: Path | None = None,
    future: Future = "fitted",
    already_tested: AlreadyTestedOverride = None,
    tests_per_case: TestsPerCase = None,
    tests_per_year: TestsPerYear = None,
    out: YearlyFile = None,
    draws: Draws = 4000,
    seed: Seed = 1,
    json: Json = False,
) -> None:
    """Project cases, costs and benefits with and without rapid tests, for one fit or several.

    Parameters
    ----------
    horizon
        Years to project. The default is the scenario file's, or 10.
    scenarios
        A file of scenarios to compare (see `settings`). The default is a rapid test for every patient.
    """
    from vivax_bayes.economics import tables

    if out is not None:
        check_writable(out)
    projection = vb.project(
        fits,
        costs=costs,
        horizon=horizon,
        scenarios=scenarios,
        future=future,
        already_tested=already_tested,
        tests_per_case=tests_per_case,
        tests_per_year=tests_per_year,
        draws=draws,
        seed=seed,
    )
    if out is not None:
        projection.save(out)
        log.info("Wrote %s.", out)
    if json:
        print_json(_result_as_json(projection, without="draws"))
    else:
        print(projection)
        print_tables(tables.projection_tables(projection))
        print("", *projection.notes, sep="\n")


def sensitivity(
    fit: FitFile,
    /,
    *,
    costs: CostTable = "nhiih",
    horizon: int = 10,
    ranges: Path | None = None,
    baseline: Literal["recalibrated", "unrecalibrated"] = "recalibrated",
    future: Future = "fitted",
    already_tested: AlreadyTested = 0.0,
    tests_per_case: TestsPerCase = None,
    tests_per_year: TestsPerYear = None,
    out: Path | None = None,
    draws: Draws = 1000,
    seed: Seed = 1,
    json: Json = False,
) -> None:
    """Show how far the value of rapid tests rests on each assumption, and what is worth finding out.

    Parameters
    ----------
    horizon
        Years to project.
    ranges
        A file of the ranges to vary (see `settings`).
    baseline
        When a biological input is varied, recalibrated keeps the fitted level and growth of cases.
        unrecalibrated keeps only the level, as Kim et al. 2021 do.
    out
        A folder in which to write the tables as CSV and the figures as PNG.
    """
    from vivax_bayes.economics import tables

    if out is not None:
        check_writable(out / "summary.csv")
    analysis = vb.sensitivity(
        fit,
        costs=costs,
        horizon=horizon,
        ranges=ranges,
        baseline=baseline,
        future=future,
        already_tested=already_tested,
        tests_per_case=tests_per_case,
        tests_per_year=tests_per_year,
        draws=draws,
        seed=seed,
        progress=True,
    )
    if out is not None:
        from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures

        analysis.save(out)
        sensitivity_figures.save_all(analysis, out)
        log.info("Wrote the tables and figures into %s.", out)
    if json:
        print_json(_result_as_json(analysis))
    else:
        print(analysis)
        print_tables(tables.sensitivity_tables(analysis))
        print("", *analysis.notes, sep="\n")


def reproduce(*, json: Json = False) -> None:
    """Show the figures of Kim et al. 2021 and 2018, and Endo & Nishiura 2015, beside ours."""
    from vivax_bayes.economics import tables

    table = vb.reproduce()
    if json:
        print_json(table)
        return
    for source, (rows, footnotes) in tables.reproduction_tables(table).items():
        print_table(rows, source)
        print(*footnotes, sep="\n")


def settings(
    name: Literal["nhiih", "hira", "scenarios", "elimination", "ranges", "military", "studies"],
    /,
    *,
    out: EditableFile = None,
) -> None:
    """Print prices, example scenarios, the sensitivity ranges or published studies, as a file to edit.

    Parameters
    ----------
    name
        The file to print.
    """
    from vivax_bayes.economics.settings import shipped_text

    print_file(shipped_text(name), out)


def _result_as_json(result: Any, without: str = "") -> dict[str, Any]:
    """Return what ``--json`` prints of a projection or a sensitivity analysis.

    Parameters
    ----------
    result
        What `project` or `sensitivity` returned.
    without
        The name of a field to leave out.

    Returns
    -------
    dict
        Its ``findings`` and ``currency``, then its fields. In tables, a ratio that has no meaning as a
        number is a word, such as ``cost-saving``.
    """
    import pandas as pd

    from vivax_bayes.economics.accounts import label_cost_saving

    contents = {"findings": result.findings, "currency": result.currency}
    for name, value in vars(result).items():
        if name != without:
            contents[name] = label_cost_saving(value) if isinstance(value, pd.DataFrame) else value
    contents["costs"] = result.costs.model_dump()
    return contents
