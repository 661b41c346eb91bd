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
_MAX_NAME_LENGTH = 16  # characters that a hub allows in a team's or a model's name


def quantiles(counts: Floats) -> Floats:
    """Reduce simulated counts of shape (paths, weeks) to a hub's 23 quantiles, of shape (weeks, 23).

    Each quantile is one of the simulated counts, and so a whole number.
    """
    return np.quantile(counts, LEVELS, axis=0, method="inverted_cdf").T


def table(model_id: str, reference_date: np.datetime64, values: Floats) -> pd.DataFrame:
    """Lay one model's forecast out in a hub's columns, with a row for each week ahead and quantile level.

    Parameters
    ----------
    model_id
        The model's name.
    reference_date
        The last day of the last week seen. The week after it has horizon 1.
    values
        The quantiles of the cases, of shape (weeks, 23).
    """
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

    Parameters
    ----------
    forecasts
        Rows as `table` gives them, of weeks that end on Saturdays.
    folder
        The hub's folder of model output.
    team, location, target
        Their names at the hub.
    model_id
        Whose rows to write.
    model
        That model's name at the hub; by default, `model_id` with underscores for its hyphens.

    Returns
    -------
    list of pathlib.Path
        The files that were written.
    """
    if model is None:
        model = re.sub(r"[-. ]", "_", model_id)
    check_hub_names(team, model, location, target)
    selected = forecasts[forecasts["model_id"] == model_id]
    if selected.empty:
        known = ", ".join(forecasts["model_id"].unique())
        raise InputError(f"The forecast has no model '{model_id}'. Choose from: {known}.")
    ends = pd.to_datetime(selected["target_end_date"])
    weekday = ends.iloc[0].day_name()
    if weekday != "Saturday":
        raise InputError(
            f"The fitted weeks end on {weekday}s, and a hub's run from Sunday to Saturday, so these are not "
            "forecasts of its weeks. Fit counts by Sunday-to-Saturday week, or daily counts. If the dates "
            "were only misread, fit again with --date-is or --calendar."
        )
    rows = pd.DataFrame(
        {
            "reference_date": ends - pd.to_timedelta(7 * (selected["horizon"] - 1), unit="D"),
            "target": target,
            "horizon": selected["horizon"] - 1,
            "location": location,
            "target_end_date": ends,
            "output_type": selected["output_type"],
            "output_type_id": selected["output_type_id"],
            "value": selected["value"].round().astype(np.int64),
        }
    )
    name = f"{team}-{model}"
    written = []
    for day, round_rows in rows.groupby("reference_date"):
        path = Path(folder) / name / f"{day:%Y-%m-%d}-{name}.csv"
        write_csv(path, round_rows, for_hub=True)
        written.append(path)
    return written


def check_hub_names(team: str, model: str, location: str, target: str = TARGET) -> None:
    """Raise `InputError` for a team, model, location or target name that a forecast hub would refuse.

    A hyphen parts the team from the model in a file's name, so neither may hold one.
    """
    for kind, name in (("team", team), ("model", model)):
        if not re.fullmatch(rf"[A-Za-z0-9_]{{1,{_MAX_NAME_LENGTH}}}", name):
            raise InputError(
                f"A hub would refuse the {kind} name '{name}'. Use 1 to {_MAX_NAME_LENGTH} of the letters "
                "A to Z in either case, digits and underscores."
            )
    for kind, name in (("location", location), ("target", target)):
        if not name[:1].isalnum() or not name.isprintable() or name != name.strip():
            raise InputError(f"{name!r} is no {kind}. Give it as the hub's tasks.json spells it.")
