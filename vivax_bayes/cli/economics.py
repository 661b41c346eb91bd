"""Commands that value rapid tests."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import Fits, Seed
from vivax_bayes.cli.output import Json, print_file, print_json, print_table

if TYPE_CHECKING:
    import pandas as pd

CostTable = Annotated[str, Parameter(help="nhiih, hira, or a cost file (see `settings`).")]
Draws = Annotated[int, Parameter(help="How many posterior draws to follow.")]
AlreadyTested = Annotated[
    float | None,
    Parameter(
        help="The share of patients who had a rapid test in the fitted years, such as 0.4. The default is "
        "the scenario file's, or none."
    ),
]
YearlyFile = Annotated[
    Path | None, Parameter(help="A CSV file to write, with a row for each model, scenario and year.")
]
Future = Annotated[
    Literal["fitted", "steady"],
    Parameter(help="Follow the model, or hold cases at the last fitted year's, as the paper does."),
]


def project(
    *fits: Fits,
    costs: CostTable = "nhiih",
    horizon: int | None = None,
    scenarios: Path | None = None,
    future: Future = "fitted",
    already_tested: AlreadyTested = None,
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
    choices = {"costs": costs, "horizon": horizon, "scenarios": scenarios, "future": future}
    found = vb.project(fits, **choices, already_tested=already_tested, draws=draws, seed=seed)
    if out is not None:
        found.save(out)
        log.info("Wrote %s.", out)
    if json:
        print_json(_described(found, without="draws"))
    else:
        _print(found, tables.of_projection(found))


def sensitivity(
    fit: Path,
    /,
    *,
    costs: CostTable = "nhiih",
    horizon: int = 10,
    ranges: Path | None = None,
    baseline: Literal["recalibrated", "unrecalibrated"] = "recalibrated",
    future: Future = "fitted",
    already_tested: float = 0.0,
    out: Path | None = None,
    draws: Draws = 1000,
    seed: Seed = 1,
    json: Json = False,
) -> None:
    """Show how far the value of rapid tests rests on each assumption, and what is worth finding out.

    Parameters
    ----------
    fit
        A saved fit.
    horizon
        Years to project.
    ranges
        A file of the ranges to vary (see `settings`).
    baseline
        Whether a draw keeps its fitted growth when the biology changes, or only its level, as in the paper.
    already_tested
        The share of patients who had a rapid test in the fitted years, such as 0.4.
    out
        A folder in which to write the tables as CSV and the figures as PNG.
    """
    from vivax_bayes.economics import tables

    if out is not None:
        check_writable(out / "summary.csv")
    choices = {"costs": costs, "horizon": horizon, "ranges": ranges, "baseline": baseline, "future": future}
    found = vb.sensitivity(
        fit, **choices, already_tested=already_tested, draws=draws, seed=seed, progress=True
    )
    if out is not None:
        from vivax_bayes.reporting.figures import sensitivity as sensitivity_figures

        found.save(out)
        sensitivity_figures.save_all(found, out)
        log.info("Wrote the tables and figures into %s.", out)
    if json:
        print_json(_described(found))
    else:
        _print(found, tables.of_sensitivity(found))


def reproduce(*, json: Json = False) -> None:
    """Show the three papers' figures beside ours, and what cannot be reproduced."""
    from vivax_bayes.economics import tables

    table = vb.reproduce()
    if json:
        print_json(table)
        return
    for source, (rows, notes) in tables.of_reproduction(table).items():
        print_table(rows, source)
        print(*notes, sep="\n")


def settings(
    name: Literal["nhiih", "hira", "scenarios", "elimination", "ranges", "military"],
    /,
    *,
    out: Path | None = None,
) -> None:
    """Print a cost table, example scenarios, the sensitivity ranges or the military prices, to edit.

    Parameters
    ----------
    name
        The file to print.
    out
        Write it to this file instead, such as mine.toml.
    """
    from vivax_bayes.economics.settings import shipped_text

    print_file(shipped_text(name), out)


def _described(found: Any, without: str = "") -> dict[str, Any]:
    import pandas as pd

    from vivax_bayes.economics.accounts import worded

    parts = {name: worded(x) if isinstance(x, pd.DataFrame) else x for name, x in vars(found).items()}
    parts.pop(without, None)
    return (
        {"findings": found.findings, "currency": found.currency} | parts | {"costs": found.costs.model_dump()}
    )


def _print(found: Any, tables: "dict[str, pd.DataFrame]") -> None:
    print(found)
    for title, table in tables.items():
        print_table(table, title)
    print("", *found.notes, sep="\n")
