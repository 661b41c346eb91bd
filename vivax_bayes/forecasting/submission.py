"""What a forecast hub takes: one file of quantiles for each round, and one that describes the model.

The layout is the hubverse's (hubverse.io). A round is named by its ``reference_date``, the Saturday on or
after the day of submission. Horizon 0 is the week that ends on that day, and horizon -1 the week before.
"""

import json
import re
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from vivax_bayes import __version__
from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import write_csv, write_text
from vivax_bayes.forecasting import hubverse
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import DAY
from vivax_bayes.surveillance.cases.options import Day, parse_day_option

TARGET = "wk inc vivax cases"
_MAX_NAME_LENGTH = 16  # characters that a hub allows in a team's or a model's name
_WEEK = 7 * DAY
_FIRST_HORIZON = -1  # hubs take no earlier week
# Counts that ended longer ago than this are taken for a replay of the past, not for this week's round.
_LONGEST_LAG = 8 * _WEEK


@dataclass(frozen=True)
class HubNames:
    """What a hub calls the team, the model, the place and the target.

    A hyphen parts the team from the model in a file's name, so neither may hold one.
    """

    team: str
    model: str
    location: str
    target: str = TARGET

    def __post_init__(self) -> None:
        """Raise `InputError` for a team, model, location or target name that a hub would refuse."""
        for kind, name in (("team", self.team), ("model", self.model)):
            if not re.fullmatch(rf"[A-Za-z0-9_]{{1,{_MAX_NAME_LENGTH}}}", name):
                raise InputError(
                    f"A hub would refuse the {kind} name '{name}'. Use 1 to {_MAX_NAME_LENGTH} of the "
                    "letters A to Z in either case, digits and underscores."
                )
        for kind, name in (("location", self.location), ("target", self.target)):
            if not name[:1].isalnum() or not name.isprintable() or name != name.strip():
                raise InputError(f"{name!r} is no {kind}. Give it as the hub's tasks.json spells it.")

    @property
    def model_id(self) -> str:
        """The name of the model's folder at the hub, ``TEAM-MODEL``."""
        return f"{self.team}-{self.model}"


def submission_day(given: Day | None, cases: Cases) -> np.datetime64:
    """Give the day on which a forecast from some weekly counts is submitted.

    It is the date that the user has `given`, or for None the day of the counts' download. If that is unknown
    it is today, or, for counts that ended more than eight weeks ago, the day after they end.
    """
    if given is not None:
        return parse_day_option(given, "--submitted")
    if cases.as_of is not None:
        return cases.as_of.astype("M8[D]")
    today = np.datetime64("today")
    last_day = cases.periods.ends[-1]
    if last_day - _WEEK < today <= last_day + _LONGEST_LAG:
        return today
    return last_day + DAY


def write_round(
    quantiles: Floats,
    last_day: np.datetime64,
    folder: Path,
    names: HubNames,
    *,
    submitted: np.datetime64,
    weeks: int,
) -> Path:
    """Write one round's forecast as ``TEAM-MODEL/DATE-TEAM-MODEL.csv``, and return its path.

    Parameters
    ----------
    quantiles
        Of each week's cases, with shape (weeks, 23). The first week is the last one that has a count,
        completed for late reports.
    last_day
        The last day of that week, which must be a Saturday.
    folder
        The hub's folder of model output.
    names
        The hub's names for the team, model, place and target.
    submitted
        The day of submission, which sets the round.
    weeks
        How many weeks to give from the round's own, so the last horizon is one less.
    """
    table = hubverse.table(names.model_id, last_day - _WEEK, quantiles)
    ends = pd.to_datetime(table["target_end_date"])
    weekday = ends.iloc[0].day_name()
    if weekday != "Saturday":
        raise InputError(
            f"The fitted weeks end on {weekday}s, and a hub's run from Sunday to Saturday, so these are not "
            "forecasts of its weeks. Fit counts by Sunday-to-Saturday week, or daily counts. If the dates "
            "were only misread, fit again with --date-is or --calendar."
        )
    reference_date = np.busday_offset(submitted, 0, roll="forward", weekmask="Sat")
    horizon = (ends - reference_date).dt.days // 7
    if not (horizon == 0).any():
        raise InputError(
            f"A submission on {submitted} is for the round of {reference_date}, but this forecast is of the "
            f"weeks that end from {ends.min():%Y-%m-%d} to {ends.max():%Y-%m-%d}. Correct --submitted, or "
            "give a fit to the counts of that time."
        )
    has_no_count = ends > last_day
    first_horizon = np.where(has_no_count, _FIRST_HORIZON, 0)
    rows = pd.DataFrame(
        {
            "reference_date": pd.Timestamp(reference_date),
            "target": names.target,
            "horizon": horizon,
            "location": names.location,
            "target_end_date": ends,
            "output_type": table["output_type"],
            "output_type_id": table["output_type_id"],
            "value": table["value"].round().astype(np.int64),
        }
    )[(horizon >= first_horizon) & (horizon < weeks)]
    path = folder / names.model_id / f"{reference_date}-{names.model_id}.csv"
    write_csv(path, rows, for_hub=True)
    log.info(
        "Submitted on %s, this is the round of %s, with horizons %d to %d. --submitted gives another day.",
        submitted,
        reference_date,
        rows["horizon"].min(),
        rows["horizon"].max(),
    )
    if horizon[has_no_count].min() < _FIRST_HORIZON:
        warn(f"The counts end more than two weeks before the round of {reference_date}. Update them first.")
    return path


def write_metadata(folder: Path, names: HubNames, members: Sequence[str]) -> None:
    """Write ``model-metadata/TEAM-MODEL.yml``, unless it exists, since its owner will have edited it.

    `folder` is the hub's folder of model output. The metadata's folder stands beside it if it has the usual
    name, ``model-output``, and otherwise inside it. `members` are the names of the forecast's models.
    """
    hub = folder.resolve().parent if folder.resolve().name == "model-output" else folder
    stem = hub / "model-metadata" / names.model_id
    path = stem.with_suffix(".yml")
    if path.exists() or stem.with_suffix(".yaml").exists():
        return
    fields = {
        "team_name": names.team,
        "team_abbr": names.team,
        "model_name": names.model,
        "model_abbr": names.model,
        "model_version": __version__,
        "model_contributors": [],
        "license": "CC-BY-4.0",
        "designated_model": True,
        "data_inputs": "Weekly counts of P. vivax malaria; daily mean temperature, if the models use it.",
        "methods": "Bayesian models of seasonal malaria counts, fitted with vivax-bayes.",
        "methods_long": (
            f"Posterior predictive quantiles from these models of vivax-bayes: {', '.join(members)}. They "
            "carry the uncertainty of the parameters, of transmission and weather to come, and of the counts."
        ),
        "ensemble_of_models": len(members) > 1,
        "ensemble_of_hub_models": False,
    }
    lines = [
        "# Before you submit, list your contributors as {name: ..., affiliation: ..., email: ...}, choose",
        "# the licence, and add whatever the hub's model-metadata-schema.json requires.",
    ]
    lines += [f"{key}: {json.dumps(value)}" for key, value in fields.items()]  # JSON values are YAML too
    write_text(path, "\n".join(lines) + "\n")
    log.info("Wrote %s. Add your contributors to it and check its licence before you submit.", path)
