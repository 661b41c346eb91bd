"""The result of a joint fit, of regions or of districts, and the tables that both kinds have."""

from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import SYNTHETIC
from vivax_bayes.forecasting import hubverse
from vivax_bayes.inference.convergence import Diagnostics
from vivax_bayes.inference.result import Fit
from vivax_bayes.regional.districts.boundaries import BoundaryWarning
from vivax_bayes.regional.places import TOTAL, Places

_RATE_DENOMINATOR = 100_000  # people
_RESIDENCE_ASSUMPTION = "Cases are counted where people live, not where they were infected."
INTERVAL_LEVELS = {"lower": 0.05, "median": 0.5, "upper": 0.95}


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
        For districts, warnings that some may have been split, merged or renamed.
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
    signs: tuple[BoundaryWarning, ...] = ()

    def __str__(self) -> str:
        """Describe in a few lines what was fitted, and whether the sampler converged."""
        places = self.places
        periods = places.periods
        sampler = self.diagnostics
        lines = [
            f"{len(places.names)} places fitted together to the {periods.unit}ly counts of {places.source}, "
            f"{periods.years[0]}-{periods.years[-1]}."
        ]
        if places.synthetic:
            lines.append(SYNTHETIC)
        lines.append(
            f"{sampler.runs} runs, {sampler.draws:,} draws; "
            f"R-hat {sampler.r_hat:.3f}, ESS {sampler.ess:,.0f}."
        )
        if sampler.faults:
            lines.append(f"NOT CONVERGED: {'; '.join(sampler.faults)}.")
        lines.append(_RESIDENCE_ASSUMPTION)
        return "\n".join(lines)

    def __repr__(self) -> str:
        """Return the first line of the fit's description, in angle brackets."""
        return f"<JointFit: {str(self).splitlines()[0]}>"


def with_total(counts: Floats) -> Floats:
    """Append the sum over places as one more place: shape (n, places, ...) becomes (n, places + 1, ...)."""
    return np.concatenate([counts, counts.sum(axis=1, keepdims=True)], axis=1)


def outlook_table(
    names: list[str], year: int, last_year: Floats, totals: Floats, threshold: int
) -> pd.DataFrame:
    """Summarise simulations of a year's cases, in a row for each place and a last row for their total.

    Parameters
    ----------
    names, year
        The places, and the year that is forecast.
    last_year
        Each place's cases in the year before. Shape (places,).
    totals
        Simulated cases in the whole year. Shape (simulations, places).
    threshold
        The number of cases that ``chance_above`` is the probability of exceeding.

    Returns
    -------
    pandas.DataFrame
        Columns ``location``, ``year``, ``last_year``, ``lower`` (5%), ``median``, ``upper`` (95%),
        ``chance_above`` and ``chance_none``.
    """
    totals = with_total(totals)
    quantiles = np.quantile(totals, list(INTERVAL_LEVELS.values()), axis=0, method="inverted_cdf")
    return pd.DataFrame(
        {"location": [*names, TOTAL], "year": year, "last_year": [*last_year, last_year.sum()]}
        | dict(zip(INTERVAL_LEVELS, quantiles.astype(np.int64), strict=True))
        | {"chance_above": (totals > threshold).mean(axis=0), "chance_none": (totals == 0).mean(axis=0)}
    )


def sort_by_cases(table: pd.DataFrame) -> pd.DataFrame:
    """Return an outlook table with the highest median forecast first. Its last row, the total, stays last."""
    places = table[:-1].sort_values(["median", "upper", "chance_none"], ascending=[False, False, True])
    return pd.concat([places, table[-1:]], ignore_index=True).astype({"last_year": "Int64"})


def quantile_table(tree: xr.DataTree, places: Places) -> pd.DataFrame:
    """Return a joint fit's forecast as a hubverse table, with a row for each place, horizon and quantile.

    `tree` is the fit's file, whose ``predictions`` are summarised, and `places` the counts that were fitted.
    The total is one more ``location``. Horizons count the places' own periods: weeks, months or years.
    """
    predicted = tree["predictions"].to_dataset()["cases"]
    counts = with_total(predicted.values.reshape(-1, *predicted.shape[2:]))
    names = [*predicted["region"].values.tolist(), TOTAL]
    last = len(places.periods) - 1
    ends = places.periods.resized(len(places.periods) + counts.shape[2]).ends
    template = hubverse.table("joint", ends[last], hubverse.quantiles(counts[:, 0]))
    template["target_end_date"] = ends[last + template["horizon"].to_numpy()]
    table = template.loc[np.tile(template.index, len(names))].reset_index(drop=True)
    table.insert(3, "location", np.repeat(names, len(template)))
    return table.assign(value=hubverse.quantiles(counts.reshape(len(counts), -1)).ravel())


def with_rates(fit: JointFit, people: Floats) -> JointFit:
    """Return a copy of a joint fit whose table also has populations, and cases per 100,000 people.

    `people` is each place's population, in the order of ``fit.places.names``, NaN where unknown.
    """
    known = pd.Series(people, fit.places.names)[fit.table["location"][:-1]].to_numpy()
    table = fit.table.assign(population=[*known, known.sum()])
    for name in ("last_year", *INTERVAL_LEVELS):
        table[f"rate_{name}"] = (
            _RATE_DENOMINATOR * table[name].to_numpy(float, na_value=np.nan) / table["population"]
        )
    return replace(fit, table=table)
