"""Which province each district is in, where one column lists both.

A province's row stands either above its districts, as a heading, or below them, as a subtotal.
"""

import numpy as np
import pandas as pd

from vivax_bayes.surveillance.cells.places import is_district, names_province
from vivax_bayes.surveillance.tables.records import Records


def provinces_of_rows(labels: np.ndarray, records: Records) -> np.ndarray:
    """Return the label of each district's province, and "" for other rows. Shape (rows,), as `labels` has.

    Provinces are taken to stand above their districts, unless the other order leaves fewer districts without
    a province, or leaves as few and makes more provinces equal the sum of their districts.
    """
    column = pd.Series(labels)
    of_district = column.map(is_district).to_numpy(bool)
    own_row = pd.Series(np.arange(column.size)).where(column.map(names_province))
    totals = _row_totals(records, column.size)

    def misfit(province_rows: pd.Series) -> tuple[bool, int]:
        """Say whether an order leaves a district without a province, and count the provinces that miss."""
        of_districts = province_rows[of_district]
        sums = totals[of_district].groupby(of_districts).sum()
        agreeing = np.isclose(sums, totals[sums.index.astype(int)]) & (sums > 0)
        return bool(of_districts.isna().any()), int(own_row.count() - agreeing.sum())

    province_rows = min(own_row.ffill(), own_row.bfill(), key=misfit)
    has_province = of_district & province_rows.notna().to_numpy()
    return np.where(has_province, labels[province_rows.fillna(0).to_numpy(int)], "")


def _row_totals(records: Records, rows: int) -> pd.Series:
    """Sum the whole numbers in each of a table's `rows`. A cell that is anything else counts as zero."""
    digits = pd.Series(records.cells).astype(str).str.replace(r"[,\s]", "", regex=True)
    numbers = pd.to_numeric(digits, errors="coerce").fillna(0)
    return pd.Series(np.bincount(records.row, numbers, minlength=rows))
