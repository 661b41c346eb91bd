"""Commands that value rapid tests."""

from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import Fits, Seed, at_least_one
from vivax_bayes.cli.output import Json, print_file, print_json, print_table

if TYPE_CHECKING:
    from vivax_bayes.economics.projection import Projection

CostTable = Annotated[str, Parameter(help="nhiih, hira, or a cost file (see `settings`).")]
Draws = Annotated[int, Parameter(help="How many posterior draws to follow.")]


def project(
    *fits: Fits,
    costs: CostTable = "nhiih",
    horizon: int | None = None,
    scenarios: Path | None = None,
    out: Path | None = None,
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
    out
        A CSV file to write, with a row for each model, scenario and year.
    """
    if out is not None:
        check_writable(out)
    found = vb.project(
        at_least_one(fits), costs=costs, horizon=horizon, scenarios=scenarios, draws=draws, seed=seed
    )
    if out is not None:
        found.save(out)
        log.info("Wrote %s.", out)
    if json:
        print_json(_described(found, "summary", "yearly"))
    else:
        _print_projection(found)


def settings(name: Literal["nhiih", "hira", "scenarios", "ranges"], /) -> None:
    """Print a cost table, example scenarios or the sensitivity ranges, to copy and edit.

    Parameters
    ----------
    name
        The file to print.
    """
    from vivax_bayes.economics.settings import shipped_text

    print_file(shipped_text(name))


def _described(found: Any, *tables: str) -> dict[str, Any]:
    from vivax_bayes.economics.accounts import worded

    head = {name: getattr(found, name) for name in ("synthetic", "currency", "horizon", "notes")}
    return (
        head | {"costs": found.costs.model_dump()} | {name: worded(getattr(found, name)) for name in tables}
    )


def _print_projection(found: "Projection") -> None:
    from vivax_bayes.economics import layout

    print(found)
    for title, table in layout.of_projection(found).items():
        print_table(table, title)
    print("", *found.notes, sep="\n")
