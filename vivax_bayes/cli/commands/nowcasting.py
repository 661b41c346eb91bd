"""The command that estimates what recent weeks will come to."""

from pathlib import Path
from typing import Literal

import vivax_bayes as vb
from vivax_bayes.cli.options import (
    Json,
    Seed,
)
from vivax_bayes.cli.output import print_json, print_table
from vivax_bayes.cli.reading import (
    DEFAULT_CASE_OPTIONS,
    CaseOptions,
)


def nowcast(
    file: Path,
    /,
    *,
    weeks: int | None = None,
    delay: Path | None = None,
    report_column: str | None = None,
    counts_are: Literal["totals", "added"] | None = None,
    seed: Seed = 1,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
    json: Json = False,
) -> None:
    """Estimate what recent weeks will come to once late reports are in. Reports after --as-of are ignored.

    Parameters
    ----------
    file
        One of four kinds of file: several downloads in the columns as_of,date,cases; a line list with the
        date of each case and of its report; a table of what each report added; or, with --as-of, one
        download.
    weeks
        How many of the last weeks to show. The default is those under 99% complete, and at least six.
    delay
        A TOML file of the reporting delay to assume, if there are too few reports to estimate it.
    report_column
        The column that dates each report or download, by heading or by number from 1.
    counts_are
        Whether a count is its date's total so far, or what its report added.
    """
    table = vb.nowcast(
        file,
        weeks=weeks,
        delay=delay,
        report_column=report_column,
        counts_are=counts_are,
        seed=seed,
        **reading.given(),
    )
    if json:
        print_json(table)
    else:
        print_table(table, "Each week's eventual count: the median, with a 90% interval")
