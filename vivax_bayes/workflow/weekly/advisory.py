"""Where a trap index stands against the thresholds of an advisory and a warning."""

from pathlib import Path
from typing import Literal

import numpy as np
import pandas as pd
from pydantic import Field

from vivax_bayes._errors import InputError, warn
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.reporting.bulletin.facts import LateDistrict, TrapStatus
from vivax_bayes.surveillance.traps import Traps

# Trap results are published a week or two late, and stop for the winter. An older index is stale.
_MAX_INDEX_AGE = pd.Timedelta(weeks=3)
_TRAPPING_MONTHS = range(5, 10)  # May to September; only then is a stale index worth a warning
_YEAR = pd.Timedelta(weeks=52)
_TO_MIDWEEK = pd.Timedelta(days=3)


class Thresholds(Settings):
    """The levels of the trap index that call for an advisory and a warning, as in ``data/advisory.toml``.

    Attributes
    ----------
    advisory_index, advisory_districts
        An advisory needs at least this index in at least this many districts.
    warning_index, warning_weeks
        A warning needs at least this index, overall or in one district, for this many weeks running.
    """

    advisory_index: float = Field(gt=0)
    advisory_districts: int = Field(ge=1)
    warning_index: float = Field(gt=0)
    warning_weeks: int = Field(ge=1, le=52)


def load_thresholds(path: PathLike | None) -> Thresholds:
    """Read the trap index's thresholds from a TOML file, or the shipped ones if `path` is None."""
    file = shipped("data") / "advisory.toml" if path is None else Path(path)
    return parse(read_source(file), Thresholds, file.name)


def compare_with_thresholds(traps: Traps, thresholds: Thresholds, week: np.datetime64) -> TrapStatus:
    """Say whether the newest mosquito trap index meets the threshold of an advisory or of a warning.

    Parameters
    ----------
    traps
        The weekly index, overall and by district.
    thresholds
        The levels to compare it with.
    week
        The first day of the bulletin's week. Later weeks' indices are ignored.

    Returns
    -------
    TrapStatus
        The newest index, its year's weeks, and the highest level that it meets, or ``stale`` if it is old.
        A district that is late stands where it last reported, until that index too is stale.
    """
    start = pd.Timestamp(week)
    newest = traps.overall[: start + _TO_MIDWEEK].last_valid_index()
    if newest is None:
        raise InputError(
            f"{traps.source} has no index by the bulletin's week, {week}. Add one, or drop --traps."
        )
    overall = traps.overall[:newest]
    districts = traps.districts[:newest]
    overall_streak = _weeks_running(overall, thresholds.warning_index)
    current = {}  # each district's index up to its last report, if that still stands
    late = []
    for name, index in districts.items():
        last = index.last_valid_index()
        if last is None or (last + _TO_MIDWEEK).year < (newest + _TO_MIDWEEK).year:
            continue
        counted = last == newest or start - last <= _MAX_INDEX_AGE
        if counted:
            current[str(name)] = index[:last]
        if last < newest:
            late.append(LateDistrict(str(name), np.datetime64(last, "D"), float(index[last]), counted))
    at_warning = [
        name
        for name, index in current.items()
        if _weeks_running(index, thresholds.warning_index) >= thresholds.warning_weeks
    ]
    at_advisory = sum(bool(index.iloc[-1] >= thresholds.advisory_index) for index in current.values())
    if not current:
        meets_advisory = overall.iloc[-1] >= thresholds.advisory_index
    else:
        meets_advisory = at_advisory >= thresholds.advisory_districts

    level: Literal["stale", "below", "advisory", "warning"] = "below"
    if start - newest > _MAX_INDEX_AGE:
        level = "stale"
        if start.month in _TRAPPING_MONTHS:
            warn(
                f"The newest index in {traps.source} is of {newest:%Y-%m-%d}, too old to say where it stands."
            )
    elif at_warning or overall_streak >= thresholds.warning_weeks:
        level = "warning"
    elif meets_advisory:
        level = "advisory"
    return TrapStatus(
        source=traps.source,
        date=np.datetime64(newest, "D"),
        index=float(overall.iloc[-1]),
        weeks=_latest_year_table(overall),
        thresholds=thresholds.model_dump(),
        level=level,
        districts=len(current),
        at_advisory=at_advisory,
        at_warning=at_warning,
        running=overall_streak,
        late=sorted(late, key=lambda district: -district.index),
    )


def _weeks_running(index: pd.Series, threshold: float) -> int:
    """Count the consecutive weeks, back from the last, in which an index was at least `threshold`."""
    return int((index[::-1] >= threshold).cumprod().sum())


def _latest_year_table(index: pd.Series) -> pd.DataFrame:
    """Tabulate a weekly index, dated by weeks' first days, over every week of its last week's year.

    The columns are ``date``, ``index`` and ``last_year``, the index 52 weeks before. A gap is NaN.
    """
    newest = index.index[-1]
    dates = pd.date_range(newest - _YEAR, newest + _YEAR, freq="7D")
    dates = dates[(dates + _TO_MIDWEEK).year == (newest + _TO_MIDWEEK).year]
    this_year = index.reindex(dates).to_numpy()
    last_year = index.reindex(dates - _YEAR).to_numpy()
    return pd.DataFrame({"date": dates, "index": this_year, "last_year": last_year})
