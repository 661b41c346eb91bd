"""Where a trap index stands against the thresholds of an advisory and a warning."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.reporting.bulletin.facts import TrapStanding
from vivax_bayes.surveillance.traps import Traps

# Trap results are published a week or two late, and stop for the winter.
_CURRENT = pd.Timedelta(weeks=3)
_YEAR = pd.Timedelta(weeks=52)


class Thresholds(Settings):
    """The keys of ``data/advisory.toml``."""

    advisory_index: float = Field(gt=0)
    advisory_districts: int = Field(ge=1)
    warning_index: float = Field(gt=0)
    warning_weeks: int = Field(ge=1, le=52)


def load_thresholds(path: PathLike | None) -> Thresholds:
    """The thresholds in a file; by default, those that ship."""
    file = shipped("data") / "advisory.toml" if path is None else Path(path)
    return parse(read_source(file), Thresholds, file.name)


def standing(traps: Traps, limits: Thresholds, week: np.datetime64) -> TrapStanding:
    """The newest index up to the `week` that starts on a day. Later ones are not looked at."""
    start = pd.Timestamp(week)
    newest = traps.overall[: start + pd.Timedelta(days=3)].last_valid_index()
    if newest is None:
        raise InputError(
            f"{traps.source} has no index by the bulletin's week, {week}. Add one, or drop --traps."
        )
    overall, districts = traps.overall[:newest], traps.districts[:newest]
    running = int((overall[::-1] >= limits.warning_index).cumprod().sum())
    streaks = (districts[::-1] >= limits.warning_index).cumprod().sum()
    at_warning = [str(name) for name in streaks.index[streaks >= limits.warning_weeks]]
    now = districts.iloc[-1].dropna()
    at_advisory = int((now >= limits.advisory_index).sum())

    level: Literal["stale", "below", "advisory", "warning"] = "below"
    if start - newest > _CURRENT:
        level = "stale"
        if 5 <= start.month <= 9:
            warn(
                f"The newest index in {traps.source} is of {newest:%Y-%m-%d}, too old to say where it stands."
            )
    elif at_warning or running >= limits.warning_weeks:
        level = "warning"
    elif at_advisory >= limits.advisory_districts or (
        now.empty and overall.iloc[-1] >= limits.advisory_index
    ):
        level = "advisory"
    return TrapStanding(
        source=traps.source,
        date=np.datetime64(newest, "D"),
        index=float(overall.iloc[-1]),
        weeks=_year_of(overall),
        thresholds=limits.model_dump(),
        level=level,
        districts=len(now),
        at_advisory=at_advisory,
        at_warning=at_warning,
        running=running,
    )


def _year_of(index: pd.Series) -> pd.DataFrame:
    """Every week of the last one's year, with its index and that of 52 weeks before."""
    newest = index.index[-1]
    dates = pd.date_range(newest - _YEAR, newest + _YEAR, freq="7D")
    dates = dates[(dates + pd.Timedelta(days=3)).year == (newest + pd.Timedelta(days=3)).year]
    this, last = (index.reindex(days).to_numpy() for days in (dates, dates - _YEAR))
    return pd.DataFrame({"date": dates, "index": this, "last_year": last})
