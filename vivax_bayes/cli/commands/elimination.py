"""The command that gives the chance of elimination."""

from pathlib import Path

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes._files import check_writable
from vivax_bayes.cli.options import (
    AlreadyTestedOverride,
    Draws,
    FitFiles,
    Future,
    Json,
    Seed,
    YearlyFile,
)
from vivax_bayes.cli.output import print_json, print_tables


def eliminate(
    *fits: FitFiles,
    by: int = 2030,
    scenarios: Path | None = None,
    future: Future = "fitted",
    already_tested: AlreadyTestedOverride = None,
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
    from vivax_bayes.economics.elimination.result import elimination_tables

    if out is not None:
        check_writable(out)
    elimination = vb.eliminate(
        fits, by=by, scenarios=scenarios, future=future, already_tested=already_tested, draws=draws, seed=seed
    )
    if out is not None:
        elimination.save(out)
        log.info("Wrote %s.", out)
    if json:
        print_json({"findings": elimination.findings} | vars(elimination))
        return
    print(elimination)
    print_tables(elimination_tables(elimination))
    print("", *elimination.notes, sep="\n")
