"""From yearly counts by district to the fit's file, and from that to what it says."""

import hashlib
from dataclasses import replace

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError, warn
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_agreement
from vivax_bayes.inference.result import flat
from vivax_bayes.inference.samplers.stages import Driver, Purpose, stream
from vivax_bayes.regional import jointfile
from vivax_bayes.regional.districts import outlook
from vivax_bayes.regional.districts.boundaries import boundary_signs, lapsed, usable_counts
from vivax_bayes.regional.districts.chains import draw_districts
from vivax_bayes.regional.districts.model import SPREADS, Districts
from vivax_bayes.regional.places import Places
from vivax_bayes.regional.result import RANGE, JointFit, outlook_table, quantile_table, ranked

PREDICTIONS = 4000
_FEWEST_YEARS, _FEWEST_DRAWS, _MOST_STORED_NUMBERS = 3, 50, 200_000_000


def whole_years(places: Places, driver: Driver) -> Places:
    """The places without a year that is still running; refused if they cannot be fitted at this size."""
    periods = places.periods
    if periods.starts[-1] <= np.datetime64("today") <= periods.ends[-1]:
        warn(f"{places.source}: {periods.years[-1]} is not over, so it is left out and forecast.")
        places = places.until(len(periods) - 1)
    if (np.nansum(places.counts, axis=0) > 0).sum() < _FEWEST_YEARS:
        raise InputError(
            f"{places.source} has cases in fewer than {_FEWEST_YEARS} whole years, which cannot show how "
            "shares move. Give more years."
        )
    if driver.particles < _FEWEST_DRAWS or not 1 <= driver.runs <= 256:
        raise InputError(f"Use at least {_FEWEST_DRAWS} particles, and 1 to 256 runs; 1000 and 4 are usual.")
    if driver.particles * driver.runs * len(places.names) * (1 + len(periods) / 10) > _MOST_STORED_NUMBERS:
        raise InputError("So many draws of so many districts would not fit in memory. Use fewer particles.")
    return places


def digest(places: Places) -> dict[str, str]:
    """A fingerprint of what the draws depend on."""
    content = (
        places.counts.tobytes()
        + places.periods.edges.tobytes()
        + repr((places.names, places.provinces)).encode()
    )
    return {"data": hashlib.sha256(content).hexdigest()}


def districts_of(places: Places) -> Districts:
    """What the model is fitted to."""
    return Districts(usable_counts(places, boundary_signs(places)), places.province_numbers)


def district_groups(places: Places, driver: Driver, earlier: Driver) -> dict[str, xr.Dataset]:
    """Fit and forecast. The last year is tested against a second fit, by the `earlier` driver, without it."""
    districts, names, runs = districts_of(places), places.names, driver.runs
    draws = draw_districts(districts, driver)
    before = draw_districts(replace(districts, counts=districts.counts[:, :-1]), earlier)
    tested = np.where(districts.known[:, :-1].any(axis=1), districts.counts[:, -1], np.nan)
    expected, chance = outlook.surprises(
        before, districts.province, tested, stream(driver.seed, Purpose.ASSESSMENT)
    )
    counts = outlook.next_year(draws, districts.province, PREDICTIONS, stream(driver.seed, Purpose.FUTURE))
    living = ~lapsed(places, boundary_signs(places))

    last = {"expected": draws.latest, "share": draws.latest / draws.latest.sum(axis=1, keepdims=True)}
    drawn = {name: (x,) for name, x in draws.spreads.items()} | {
        name: (x, "region") for name, x in last.items()
    }
    posterior = jointfile.by_run(drawn, runs, region=names)
    for name, spread in SPREADS.items():
        posterior[name].attrs["long_name"] = spread.meaning
    dates = jointfile.dates(places.periods.resized(len(places.periods) + 1))
    predicted = {"cases": (counts[:, living, None], "region", "date")}
    return {
        "posterior": posterior,
        "trajectories": jointfile.by_run(
            {"expected": (draws.paths, "region", "date")}, runs, region=names, date=dates[:-1]
        ),
        "predictions": jointfile.by_run(predicted, 1, region=np.array(names)[living], date=dates[-1:]),
        "last_year": xr.Dataset(
            {"expected": ("region", expected), "p_value": ("region", chance)}, {"region": names}
        ),
    }


def district_result(tree: xr.DataTree, places: Places, threshold: int) -> JointFit:
    """What the file says."""
    posterior, predicted = tree["posterior"].to_dataset(), tree["predictions"].to_dataset()["cases"]
    about = pd.DataFrame({"province": places.provinces, "cases": places.counts[:, -1]}, places.names)
    about = about.join(tree["last_year"].to_dataset().to_dataframe())
    about["q_value"], about["flagged"] = outlook.flags(about["p_value"].to_numpy())
    names, year = predicted["region"].values.tolist(), int(places.periods.years[-1]) + 1
    cases = about.pop("cases")
    table = outlook_table(names, year, cases[names].to_numpy(), flat(predicted.values)[..., 0], threshold)
    table.loc[len(names), "last_year"] = cases.sum()
    table = table.join(about, on="location")
    table = table.assign(province=table["province"].fillna(""), flagged=table["flagged"].eq(True))
    fitted = np.quantile(tree["trajectories"].to_dataset()["expected"], list(RANGE.values()), axis=(0, 1))
    return JointFit(
        table=ranked(table),
        quantiles=quantile_table(tree, places),
        parameters=summarise(posterior[list(SPREADS)]),
        datatree=tree,
        places=places,
        fitted=fitted,
        threshold=threshold,
        diagnostics=_diagnostics(posterior),
        signs=tuple(boundary_signs(places)),
    )


def _diagnostics(posterior: xr.Dataset) -> Diagnostics:
    columns: Floats = np.column_stack([flat(posterior[name].values) for name in (*SPREADS, "expected")])
    runs = posterior.sizes["chain"]
    # A few hundred columns at a time, as ranking them takes many times their memory.
    r_hat, ess = zip(
        *(worst_agreement(part, runs) for part in np.array_split(columns, 1 + columns.shape[1] // 300, 1)),
        strict=True,
    )
    return Diagnostics(max(r_hat), min(ess), np.nan, np.nan, np.nan, runs, len(columns), 0, 0, "")
