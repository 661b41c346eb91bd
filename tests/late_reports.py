"""Made-up reports whose delay is known, in each of the layouts that say when cases came in."""

import numpy as np
import pandas as pd

FIRST = pd.Timestamp("2022-01-02")
WEEK = pd.Timedelta(weeks=1)


def added(rates, shares, seed=0):
    """What the Sunday after each week, and those after it, added. `shares` are by age, or by week and age."""
    rng = np.random.default_rng(seed)
    steps = np.diff(np.broadcast_to(shares, (len(rates), np.shape(shares)[-1])), prepend=0)
    week, age = np.indices(steps.shape).reshape(2, -1)
    counts = rng.poisson(np.asarray(rates)[:, None] * steps).ravel()
    return pd.DataFrame(
        {"date": FIRST + week * WEEK, "report_date": FIRST + (week + age + 1) * WEEK, "cases": counts}
    )


def snapshots(table, days=None):
    """The downloads of some days, by default every Sunday, stacked."""
    days = table["date"].unique() + WEEK if days is None else days
    known = (table[table["report_date"] <= day].groupby("date")["cases"].sum() for day in days)
    return pd.concat(known, keys=days, names=["as_of"]).reset_index()


def line_list(table):
    cases = table.loc[table.index.repeat(table["cases"]), ["date", "report_date"]]
    return cases.rename(columns={"date": "onset_date"}).reset_index(drop=True)
