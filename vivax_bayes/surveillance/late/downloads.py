"""The downloads that a folder has seen, kept as stacked snapshots to learn the delay from."""

import io
from pathlib import Path

import pandas as pd

from vivax_bayes._errors import InputError
from vivax_bayes._files import read_bytes
from vivax_bayes.series import Cases
from vivax_bayes.series.periods import is_in_the_future
from vivax_bayes.surveillance.late.reports import Reports

DOWNLOADS = "downloads.csv"
_COLUMNS = ["as_of", "date", "cases"]
_WEEKS_KEPT = 30  # of each download; a little more than the 27 weeks over which a delay is followed


def with_download(earlier: Path | None, cases: Cases) -> pd.DataFrame | None:
    """Add the last weeks of a new download to the table of snapshots that earlier downloads made.

    Parameters
    ----------
    earlier
        The CSV file of earlier snapshots, which need not exist. It is only read.
    cases
        The new download. It is added only if it is weekly and has an `as_of`, and it replaces any snapshot
        of the same day. Snapshots dated in the future, which an earlier release allowed, are dropped.

    Returns
    -------
    pandas.DataFrame or None
        Columns ``as_of``, ``date`` and ``cases``; or None if there is no snapshot at all.
    """
    tables = [_read_downloads(earlier)] if earlier is not None and earlier.is_file() else []
    if cases.as_of is not None and cases.periods.unit == "week":
        day = pd.Timestamp(cases.as_of.astype("M8[D]"))
        new = cases.to_frame().tail(_WEEKS_KEPT).dropna().assign(as_of=day)[_COLUMNS]
        tables = [*(table[table["as_of"] != day] for table in tables), new]
    tables = [table[~is_in_the_future(table["as_of"].to_numpy())] for table in tables]
    if not any(len(table) for table in tables):
        return None
    stacked = pd.concat(tables).sort_values(_COLUMNS[:2], ignore_index=True)
    stacked.attrs["name"] = DOWNLOADS
    return stacked


def is_downloads(table: object) -> bool:
    """Return whether an object is a table from `with_download`, whose dates are known to start weeks."""
    return isinstance(table, pd.DataFrame) and table.attrs.get("name") == DOWNLOADS


def reports_of(downloads: pd.DataFrame) -> Reports:
    """Convert stacked snapshots (``as_of``, ``date``, ``cases``) to the change each made to each week."""
    rows = downloads.dropna()
    added = rows.groupby("date")["cases"].diff().fillna(rows["cases"]).to_numpy(float)
    week = rows["date"].to_numpy("M8[D]")
    day = rows["as_of"].to_numpy("M8[D]")
    return Reports(week, day, added, snapshots=True, source="the folder's downloads")


def _read_downloads(path: Path) -> pd.DataFrame:
    """Read a CSV file of snapshots (``as_of``, ``date``, ``cases``), or raise an InputError if damaged."""
    content = io.BytesIO(read_bytes(path))
    try:
        return pd.read_csv(content)[_COLUMNS].astype({"as_of": "M8[s]", "date": "M8[s]", "cases": "Int64"})
    except (ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is no longer a table of as_of, date and cases. Restore it, or delete it to learn "
            "the delay afresh."
        ) from error
