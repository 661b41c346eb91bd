"""Fitting yearly counts by district, storing the results as a file's groups, and summarising that file."""

import hashlib
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_r_hat_and_ess
from vivax_bayes.inference.result import flatten_draws
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.regional import jointfile
from vivax_bayes.regional.districts import outlook
from vivax_bayes.regional.districts.boundaries import boundary_warnings, find_defunct, usable_counts
from vivax_bayes.regional.districts.chains import sample_districts
from vivax_bayes.regional.districts.model import HYPERPRIORS, Districts
from vivax_bayes.regional.places import Places
from vivax_bayes.regional.result import (
    INTERVAL_LEVELS,
    JointFit,
    outlook_table,
    quantile_table,
    sort_by_cases,
)

PREDICTIONS = 4000  # simulations of next year; more would steady the intervals, and enlarge the file
_MIN_YEARS = 3  # the fit that leaves out the last year still needs one yearly change
_MIN_DRAWS = 50  # in each chain; fewer say little of convergence
_MAX_STORED_NUMBERS = 200_000_000  # 800 MB of single-precision draws
_DIAGNOSTIC_BATCH = 300  # quantities at a time, as ranking them takes many times their memory


def prepare_districts(places: Places, driver: Driver) -> Places:
    """Return yearly counts without the current year, which is not over, and check that they can be fitted.

    An InputError is raised if fewer than three years have cases, or if `driver` asks for too few draws, too
    many chains, or more draws than memory holds.
    """
    periods = places.periods
    if periods.starts[-1] <= np.datetime64("today") <= periods.ends[-1]:
        warn(f"{places.source}: {periods.years[-1]} is not over, so it is left out and forecast.")
        places = places.until(len(periods) - 1)
    if (np.nansum(places.counts, axis=0) > 0).sum() < _MIN_YEARS:
        raise InputError(
            f"{places.source} has cases in fewer than {_MIN_YEARS} whole years, which cannot show how "
            "shares move. Give more years."
        )
    if driver.particles < _MIN_DRAWS or not 1 <= driver.runs <= 256:
        raise InputError(f"Use at least {_MIN_DRAWS} particles, and 1 to 256 runs; 1000 and 4 are usual.")
    if driver.particles * driver.runs * len(places.names) * (1 + len(periods) / 10) > _MAX_STORED_NUMBERS:
        raise InputError("So many draws of so many districts would not fit in memory. Use fewer particles.")
    return places


def digest(places: Places) -> dict[str, str]:
    """Return ``{"data": SHA-256}`` of the places' counts, periods, names and provinces, for a checkpoint."""
    content = (
        places.counts.tobytes()
        + places.periods.edges.tobytes()
        + repr((places.names, places.provinces)).encode()
    )
    return {"data": hashlib.sha256(content).hexdigest()}


def districts_of(places: Places) -> Districts:
    """Return the model's data: yearly counts and provinces, less the zeros from before a district began."""
    return Districts(usable_counts(places, boundary_warnings(places)), places.province_numbers)


def fit_districts(places: Places, driver: Driver, earlier: Driver) -> dict[str, xr.Dataset]:
    """Fit the districts' model, forecast next year, and test the last year for excess cases.

    Parameters
    ----------
    places
        Yearly counts by district.
    driver
        The seed, size and checkpoint of the fit to all years.
    earlier
        Those of a second fit, without the last year, against which that year is tested.

    Returns
    -------
    dict
        The fit file's groups ``posterior``, ``trajectories``, ``predictions`` and ``last_year``.
    """
    districts = districts_of(places)
    names = places.names
    draws = sample_districts(districts, driver)
    earlier_draws = sample_districts(replace(districts, counts=districts.counts[:, :-1]), earlier)
    has_history = districts.known[:, :-1].any(axis=1)
    tested_counts = np.where(has_history, districts.counts[:, -1], np.nan)
    excess = outlook.excess_p_values(
        earlier_draws, districts.province, tested_counts, stream(driver.seed, Purpose.ASSESSMENT)
    )
    counts = outlook.predict_next_year(
        draws, districts.province, PREDICTIONS, stream(driver.seed, Purpose.FUTURE)
    )
    extant = ~find_defunct(places, boundary_warnings(places))

    variables: dict[str, tuple[Any, ...]] = {name: (values,) for name, values in draws.spreads.items()}
    variables["expected"] = (draws.latest, "region")
    variables["share"] = (draws.latest / draws.latest.sum(axis=1, keepdims=True), "region")
    posterior = jointfile.draws_dataset(variables, driver.runs, region=names)
    for name, prior in HYPERPRIORS.items():
        posterior[name].attrs["long_name"] = prior.meaning
    dates = jointfile.date_coordinate(places.periods.resized(len(places.periods) + 1))
    paths = {"expected": (draws.paths, "region", "date")}
    predicted = {"cases": (counts[:, extant, None], "region", "date")}
    return {
        "posterior": posterior,
        "trajectories": jointfile.draws_dataset(paths, driver.runs, region=names, date=dates[:-1]),
        "predictions": jointfile.draws_dataset(predicted, 1, region=np.array(names)[extant], date=dates[-1:]),
        "last_year": xr.Dataset(
            {"expected": ("region", excess.expected), "p_value": ("region", excess.p_values)},
            {"region": names},
        ),
    }


def district_result(tree: xr.DataTree, places: Places, threshold: int) -> JointFit:
    """Summarise the file of a district fit as a `JointFit`, with next year's outlook and last year's flags.

    `tree` is the file's content and `places` the counts that were fitted. The table gives each district's
    chance of more than `threshold` cases next year.
    """
    posterior = tree["posterior"].to_dataset()
    predicted = tree["predictions"].to_dataset()["cases"]
    details = pd.DataFrame({"province": places.provinces, "cases": places.counts[:, -1]}, places.names)
    details = details.join(tree["last_year"].to_dataset().to_dataframe())
    details["q_value"], details["flagged"] = outlook.benjamini_hochberg(details["p_value"].to_numpy())
    names = predicted["region"].values.tolist()
    year = int(places.periods.years[-1]) + 1
    cases = details.pop("cases")
    table = outlook_table(
        names, year, cases[names].to_numpy(), flatten_draws(predicted.values)[..., 0], threshold
    )
    # Last year's total includes the districts that are no longer forecast.
    table.loc[len(names), "last_year"] = cases.sum()
    table = table.join(details, on="location")
    table = table.assign(province=table["province"].fillna(""), flagged=table["flagged"].eq(True))
    paths = tree["trajectories"].to_dataset()["expected"]
    return JointFit(
        table=sort_by_cases(table),
        quantiles=quantile_table(tree, places),
        parameters=summarise(posterior[list(HYPERPRIORS)]),
        datatree=tree,
        places=places,
        fitted=np.quantile(paths, list(INTERVAL_LEVELS.values()), axis=(0, 1)),
        threshold=threshold,
        diagnostics=_diagnostics(posterior),
        signs=tuple(boundary_warnings(places)),
    )


def _diagnostics(posterior: xr.Dataset) -> Diagnostics:
    """Return the worst R-hat and ESS over a district fit's hyperparameters and last expected counts.

    MCMC gives no evidence, so those figures are NaN.
    """
    columns: Floats = np.column_stack(
        [flatten_draws(posterior[name].values) for name in (*HYPERPRIORS, "expected")]
    )
    runs = posterior.sizes["chain"]
    batches = np.array_split(columns, 1 + columns.shape[1] // _DIAGNOSTIC_BATCH, axis=1)
    worst = [worst_r_hat_and_ess(batch, runs) for batch in batches]
    return Diagnostics(
        r_hat=max(r_hat for r_hat, _ in worst),
        ess=min(ess for _, ess in worst),
        log_evidence=np.nan,
        evidence_sd=np.nan,
        evidence_se=np.nan,
        runs=runs,
        draws=len(columns),
        solves=0,
        failed_solves=0,
        stopped="",
    )
