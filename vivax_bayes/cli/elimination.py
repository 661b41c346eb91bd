"""The command that gives the chance of elimination."""

from pathlib import Path

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.economics import AlreadyTested, Draws, Future, YearlyFile
from vivax_bayes.cli.options import Fits, Seed
from vivax_bayes.cli.output import Json, print_json, print_table


def eliminate(
    *fits: Fits,
    by: int = 2030,
    scenarios: Path | None = None,
    future: Future = "fitted",
    already_tested: AlreadyTested = None,
    out: YearlyFile = None,
    draws: Draws = 1000,
    seed: Seed = 1,
    json: Json = False,
) -> None:
    """Give the chance of no local case by a target year, and the cut in transmission that it needs.

    Parameters
    ----------
    by
        The target year.
    scenarios
        A file of scenarios to compare. The default is what `settings elimination` prints.
    """
    from vivax_bayes.economics.elimination.result import tables

    if out is not None:
        check_writable(out)
    choices = {"by": by, "scenarios": scenarios, "future": future, "already_tested": already_tested}
    found = vb.eliminate(fits, **choices, draws=draws, seed=seed)
    if out is not None:
        found.save(out)
        log.info("Wrote %s.", out)
    if json:
        print_json({"findings": found.findings} | vars(found))
        return
    print(found)
    for title, table in tables(found).items():
        print_table(table, title)
    print("", *found.notes, sep="\n")
