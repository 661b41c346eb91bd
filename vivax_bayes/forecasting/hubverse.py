"""Forecasts in the hubverse's terms: 23 quantiles for each week ahead.

`table` is the layout in which a hub's forecasts are read and scored, with many models in one table.
`write_hub` writes what a hub takes as a submission: one model and one round a file.
"""

import re
from pathlib import Path

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike, write_csv
from vivax_bayes.series.periods import DAY

LEVELS = np.array([0.01, 0.025, *np.arange(5, 100, 5) / 100, 0.975, 0.99])
TARGET = "wk inc vivax cases"
_LONGEST_NAME = 16


def quantiles(counts: Floats) -> Floats:
    """The quantiles of paths of shape (n, weeks), as whole numbers. Shape (weeks, 23)."""
    return np.quantile(counts, LEVELS, axis=0, method="inverted_cdf").T


def table(model_id: str, reference_date: np.datetime64, values: Floats) -> pd.DataFrame:
    """Rows for quantiles of shape (weeks, 23). `reference_date` is the last day of the last week seen."""
    horizon = np.repeat(np.arange(1, len(values) + 1), LEVELS.size)
    return pd.DataFrame(
        {
            "model_id": model_id,
            "reference_date": np.full(horizon.size, reference_date),
            "horizon": horizon,
            "target_end_date": reference_date + 7 * DAY * horizon,
            "output_type": "quantile",
            "output_type_id": np.tile(LEVELS, len(values)),
            "value": values.ravel(),
        }
    )


def write_hub(
    forecasts: pd.DataFrame,
    folder: PathLike,
    *,
    team: str,
    location: str,
    model_id: str = "ensemble",
    model: str | None = None,
    target: str = TARGET,
) -> list[Path]:
    """Write one model's rows of a `table` as ``TEAM-MODEL/DATE-TEAM-MODEL.csv``, a file for each round.

    A round's ``reference_date`` is the Saturday that ends its first forecast week, which is horizon 0.
    `model` is the name at the hub; by default, `model_id` with underscores for its hyphens.
    """
    model = re.sub(r"[-. ]", "_", model_id) if model is None else model
    check_hub_names(team, model, location, target)
    own = forecasts[forecasts["model_id"] == model_id]
    if own.empty:
        known = ", ".join(forecasts["model_id"].unique())
        raise InputError(f"The forecast has no model '{model_id}'. Choose from: {known}.")
    ends = pd.to_datetime(own["target_end_date"])
    if (weekday := ends.iloc[0].day_name()) != "Saturday":
        raise InputError(
            f"The fitted weeks end on {weekday}s, and a hub's run from Sunday to Saturday, so these are not "
            "forecasts of its weeks. Fit counts by Sunday-to-Saturday week, or daily counts. If the dates "
            "were only misread, fit again with --date-is or --calendar."
        )
    rows = pd.DataFrame(
        {
            "reference_date": ends - pd.to_timedelta(7 * (own["horizon"] - 1), unit="D"),
            "target": target,
            "horizon": own["horizon"] - 1,
            "location": location,
            "target_end_date": ends,
            **{name: own[name] for name in ("output_type", "output_type_id")},
            "value": own["value"].round().astype(np.int64),
        }
    )
    name, written = f"{team}-{model}", []
    for day, round_ in rows.groupby("reference_date"):
        written.append(Path(folder) / name / f"{day:%Y-%m-%d}-{name}.csv")
        write_csv(written[-1], round_, for_hub=True)
    return written


def check_hub_names(team: str, model: str, location: str, target: str = TARGET) -> None:
    """Refuse names that a hub would: a hyphen parts the team from the model, so neither may hold one."""
    for what, name in (("team", team), ("model", model)):
        if not re.fullmatch(rf"[A-Za-z0-9_]{{1,{_LONGEST_NAME}}}", name):
            raise InputError(
                f"A hub would refuse the {what} name '{name}'. Use 1 to {_LONGEST_NAME} of the letters "
                "A to Z in either case, digits and underscores."
            )
    for what, name in (("location", location), ("target", target)):
        if not name[:1].isalnum() or not name.isprintable() or name != name.strip():
            raise InputError(f"{name!r} is no {what}. Give it as the hub's tasks.json spells it.")
