"""The downloads that a folder has seen, kept as stacked snapshots to learn the delay from."""

from pathlib import Path

import pandas as pd

from vivax_bayes._errors import InputError
from vivax_bayes.series import Cases
from vivax_bayes.surveillance.late.reports import Reports

DOWNLOADS = "downloads.csv"
_COLUMNS = ["as_of", "date", "cases"]
_WEEKS_KEPT = 30


def with_download(earlier: Path | None, cases: Cases) -> pd.DataFrame | None:
    """The snapshots in the file `earlier`, if there is one, and the last weeks of a new download.

    It replaces any of the same day. Only weekly counts with an `as_of` are a snapshot; with no
    snapshot at all there is no table.
    """
    tables = [_kept(earlier)] if earlier is not None and earlier.is_file() else []
    if cases.as_of is not None and cases.periods.unit == "week":
        day = pd.Timestamp(cases.as_of.astype("M8[D]"))
        new = cases.to_frame().tail(_WEEKS_KEPT).dropna().assign(as_of=day)[_COLUMNS]
        tables = [*(table[table["as_of"] != day] for table in tables), new]
    if not any(len(table) for table in tables):
        return None
    stacked = pd.concat(tables).sort_values(_COLUMNS[:2], ignore_index=True)
    stacked.attrs["name"] = DOWNLOADS
    return stacked


def is_downloads(table: object) -> bool:
    """Whether something is a table from `with_download`, whose dates are known to start their weeks."""
    return isinstance(table, pd.DataFrame) and table.attrs.get("name") == DOWNLOADS


def reports_of(downloads: pd.DataFrame) -> Reports:
    """What each of the downloads changed."""
    rows = downloads.dropna()
    added = rows.groupby("date")["cases"].diff().fillna(rows["cases"]).to_numpy(float)
    week, day = (rows[column].to_numpy("M8[D]") for column in ("date", "as_of"))
    return Reports(week, day, added, True, "the folder's downloads")


def _kept(path: Path) -> pd.DataFrame:
    try:
        return pd.read_csv(path)[_COLUMNS].astype({"as_of": "M8[s]", "date": "M8[s]", "cases": "Int64"})
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise InputError(
            f"{path} is no longer a table of as_of, date and cases. Restore it, or delete it to learn "
            "the delay afresh."
        ) from error
