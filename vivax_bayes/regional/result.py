"""What a joint fit found, whichever the model."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import SYNTHETIC
from vivax_bayes.forecasting import hubverse
from vivax_bayes.inference.convergence import Diagnostics
from vivax_bayes.inference.result import Fit
from vivax_bayes.regional.districts.boundaries import BoundarySign
from vivax_bayes.regional.places import TOTAL, Places

PER_PEOPLE = 100_000
RESIDENCE = "Cases are counted where people live, not where they were infected."
RANGE = {"lower": 0.05, "median": 0.5, "upper": 0.95}


@dataclass(frozen=True, eq=False)
class JointFit:
    """What `fit_jointly` found. Every range of cases holds 90%.

    Attributes
    ----------
    table
        A row for each ``location``, most cases first and the ``total`` last: the ``year`` forecast, the
        cases of ``last_year``, the ``lower``, ``median`` and ``upper`` of the year's cases, and the
        ``chance_above`` the threshold and ``chance_none``. Districts add their ``province``, the cases
        ``expected`` last year, the ``p_value`` and ``q_value`` of so many, and whether that is ``flagged``.
        Regions add the cases ``so_far`` and the ``chance_above_last`` year's. Populations add
        ``population`` and, per 100,000, ``rate_last_year``, ``rate_lower``, ``rate_median``, ``rate_upper``.
    quantiles
        The forecast file's table, with a ``location``.
    parameters
        The posterior of what the places share, and of each region's own, as `Fit.summary` gives it.
    reproduction
        For regions, each ``location`` and ``year``'s reproduction number, with its 90% range.
    fits
        For regions, each one's part of the posterior as a fit that can be projected.
    signs
        For districts, what suggests that some were split, merged or renamed.
    datatree
        Everything in the fit's file. ``predictions`` holds the forecast's draws.
    places, fitted
        The counts, and the lower, median and upper of their expectation. Shape (3, places, periods).
    threshold, diagnostics
        The cases that ``chance_above`` speaks of, and how the sampler did.
    """

    table: pd.DataFrame
    quantiles: pd.DataFrame
    parameters: pd.DataFrame
    datatree: xr.DataTree
    places: Places
    fitted: Floats
    threshold: int
    diagnostics: Diagnostics
    reproduction: pd.DataFrame = field(default_factory=pd.DataFrame)
    fits: dict[str, Fit] = field(default_factory=dict)
    signs: tuple[BoundarySign, ...] = ()

    def __str__(self) -> str:
        places, seen = self.places, self.diagnostics
        years, unit = places.periods.years, places.periods.unit
        lines = [
            f"{len(places.names)} places fitted together to the {unit}ly counts of {places.source}, "
            f"{years[0]}-{years[-1]}.",
            SYNTHETIC if places.synthetic else "",
            f"{seen.runs} runs, {seen.draws:,} draws; R-hat {seen.r_hat:.3f}, ESS {seen.ess:,.0f}.",
            f"NOT CONVERGED: {'; '.join(seen.faults)}." if seen.faults else "",
            RESIDENCE,
        ]
        return "\n".join(filter(None, lines))

    def __repr__(self) -> str:
        return f"<JointFit: {str(self).splitlines()[0]}>"


def with_total(counts: Floats) -> Floats:
    """Draws of shape (n, places, ...), with their sum as one more place."""
    return np.concatenate([counts, counts.sum(axis=1, keepdims=True)], axis=1)


def outlook_table(
    names: list[str], year: int, last_year: Floats, totals: Floats, threshold: int
) -> pd.DataFrame:
    """The columns that every table has, from draws of the year's `totals`, of shape (n, places)."""
    totals = with_total(totals)
    spread = np.quantile(totals, list(RANGE.values()), axis=0, method="inverted_cdf").astype(np.int64)
    return pd.DataFrame(
        {"location": [*names, TOTAL], "year": year, "last_year": [*last_year, last_year.sum()]}
        | dict(zip(RANGE, spread, strict=True))
        | {"chance_above": (totals > threshold).mean(axis=0), "chance_none": (totals == 0).mean(axis=0)}
    )


def ranked(table: pd.DataFrame) -> pd.DataFrame:
    """Most cases first, but for the total, which stays last."""
    places = table[:-1].sort_values(["median", "upper", "chance_none"], ascending=[False, False, True])
    return pd.concat([places, table[-1:]], ignore_index=True).astype({"last_year": "Int64"})


def quantile_table(tree: xr.DataTree, places: Places) -> pd.DataFrame:
    """The forecast file's rows for each place and the total; a horizon counts the places' own periods."""
    predicted = tree["predictions"].to_dataset()["cases"]
    counts = with_total(predicted.values.reshape(-1, *predicted.shape[2:]))
    seen, names = len(places.periods), [*predicted["region"].values.tolist(), TOTAL]
    ends = places.periods.resized(seen + counts.shape[2]).ends
    one = hubverse.table("joint", ends[seen - 1], hubverse.quantiles(counts[:, 0]))
    one["target_end_date"] = ends[seen - 1 + one["horizon"].to_numpy()]
    table = one.loc[np.tile(one.index, len(names))].reset_index(drop=True)
    table.insert(3, "location", np.repeat(names, len(one)))
    return table.assign(value=hubverse.quantiles(counts.reshape(len(counts), -1)).ravel())


def with_rates(fit: JointFit, people: Floats) -> JointFit:
    """The same, with rates in its table, from each place's population."""
    known = pd.Series(people, fit.places.names)[fit.table["location"][:-1]].to_numpy()
    table = fit.table.assign(population=[*known, known.sum()])
    for name in ("last_year", *RANGE):
        table[f"rate_{name}"] = (
            PER_PEOPLE * table[name].to_numpy(float, na_value=np.nan) / table["population"]
        )
    return replace(fit, table=table)
