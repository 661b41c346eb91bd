"""The command that values the military strategies."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

import vivax_bayes as vb
from vivax_bayes.cli.options import (
    DEFAULT_SAMPLING,
    REPEATABLE,
    Json,
    Sampling,
)
from vivax_bayes.cli.output import print_json, print_tables

Shares = Annotated[tuple[float, ...], REPEATABLE]


def strategies(
    fit: Path | None = None,
    /,
    *,
    compliance: Shares = (0.5, 0.7),
    early_diagnosis: Shares = (0.5, 0.7),
    liver_clearance: float | None = None,
    costs: Path | None = None,
    sampling: Sampling = DEFAULT_SAMPLING,
    json: Json = False,
) -> None:
    """Weigh the societal benefits and costs of chemoprophylaxis and early diagnosis for soldiers.

    Parameters
    ----------
    fit
        A fit of the military model. Without one, it is calibrated to the paper's three yearly totals.
    compliance
        A share of prophylaxis taken, such as 0.7. Repeat it to try several.
    early_diagnosis
        A share of cases caught before they are infectious. Repeat it to try several.
    liver_clearance
        The share of liver stages that a course of primaquine clears, if no fit is given. The default is 0.
    costs
        A TOML file of prices and head counts. The default is the paper's.
    """
    result = vb.strategies(
        fit,
        compliance=compliance,
        early_diagnosis=early_diagnosis,
        liver_clearance=liver_clearance,
        costs=costs,
        progress=True,
        **asdict(sampling),
    )
    if json:
        print_json(vars(result))
        return
    from vivax_bayes.economics.military.tables import LEGEND, strategy_tables

    print(f"{result}\n{LEGEND}")
    print_tables(strategy_tables(result))
