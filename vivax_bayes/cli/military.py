"""The command that values the military strategies."""

from dataclasses import asdict
from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes.cli.options import USUAL_SIZE, Sampling
from vivax_bayes.cli.output import Json, print_json, print_table

Rates = Annotated[tuple[float, ...], Parameter(n_tokens=1)]


def strategies(
    fit: Path | None = None,
    /,
    *,
    compliance: Rates = (0.5, 0.7),
    early_diagnosis: Rates = (0.5, 0.7),
    liver_clearance: float | None = None,
    costs: Path | None = None,
    sampling: Sampling = USUAL_SIZE,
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
    rates = {"compliance": compliance, "early_diagnosis": early_diagnosis, "liver_clearance": liver_clearance}
    found = vb.strategies(fit, **rates, costs=costs, **asdict(sampling), progress=True)
    if json:
        print_json(vars(found))
        return
    from vivax_bayes.economics.military.tables import LEGEND, of_strategies

    print(f"{found}\n{LEGEND}")
    for title, table in of_strategies(found).items():
        print_table(table, title)
