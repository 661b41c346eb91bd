"""From weekly or monthly counts by region to the fit's file, and to what it says."""

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.forecasting.paths import PATHS, FutureWeather, paths
from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_agreement
from vivax_bayes.inference.fitfile.assembling import assemble
from vivax_bayes.inference.future import spread_draws
from vivax_bayes.inference.result import Fit, fit_of, flat
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.stages import Purpose, stream
from vivax_bayes.regional import jointfile
from vivax_bayes.regional.joint import JointProblem, check_model, departure_name, with_timing
from vivax_bayes.regional.places import Places
from vivax_bayes.regional.result import RANGE, JointFit, outlook_table, quantile_table, ranked, with_total
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

MOST_UNKNOWNS = 200
_BAND_DRAWS = 400
_LAST_MONTH_OF_SEASON = 10


def pose_jointly(places: Places, weathers: jointfile.Weathers, model: Model) -> JointProblem:
    """Join the regions to the model, refusing what cannot be fitted."""
    check_model(model)
    model, regions = with_timing(model), []
    for name, cases in places.cases.items():
        weather = weathers.get(name) if "warming" in model.simulator.levers else None
        regions.append(Problem(model, cases, weather and fitting.weather_for(cases, weather)))
    joint = JointProblem(regions, places.source)
    if joint.space.size > MOST_UNKNOWNS:
        raise InputError(
            f"{len(regions)} regions over {places.periods.years.size} years have {joint.space.size} "
            f"unknowns, and {MOST_UNKNOWNS} is the most. Choose fewer with --region or --years, or give "
            "yearly counts."
        )
    return joint


def joint_paths(joint: JointProblem, posterior: Values, ahead: int, rng: np.random.Generator) -> Floats:
    """Random counts, of shape (`PATHS`, regions, ahead). One path's regions share a draw and a new year."""
    future = joint.continued(len(joint.regions[0].cases.periods) + ahead)
    values = future.space.adapt(spread_draws(posterior, PATHS), rng)
    each = [
        paths(region, future.of_region(values, at), ahead, FutureWeather(), rng)
        for at, region in enumerate(joint.regions)
    ]
    return np.stack(each, axis=1)


def sample_in(tree: xr.DataTree) -> Sample:
    """The particles that a file holds."""
    values = {str(name): flat(x.values) for name, x in tree["sampled"].data_vars.items()}
    return Sample(values, {str(name): x.values for name, x in tree["sample_stats"].data_vars.items()})


def region_result(
    joint: JointProblem, sample: Sample, places: Places, seed: int, threshold: int, about: dict[str, str]
) -> JointFit:
    """What a joint posterior says, with its file."""
    periods, rng = places.periods, stream(seed, Purpose.FUTURE)
    following = periods.resized(len(periods) + 1)
    through = periods.through(int(following.year[-1] + (following.month[-1] > _LAST_MONTH_OF_SEASON)))
    future = joint_paths(joint, sample.values, len(through) - len(periods), rng)
    drawn = spread_draws(sample.values, PATHS)
    past = [region.eventual(joint.of_region(drawn, at), rng) for at, region in enumerate(joint.regions)]
    table = season_table(places, np.concatenate([np.stack(past, axis=1), future], axis=2), threshold)

    fits = {name: _region_fit(joint, sample, at, seed) for at, name in enumerate(places.names)}
    posterior = _posterior(joint, sample, fits)
    ahead = jointfile.dates(through)[len(periods) :]
    predicted = {"cases": (future.astype(np.int64), "region", "date")}
    groups = _sampler_groups(sample) | {
        "posterior": posterior,
        "predictions": jointfile.by_run(predicted, 1, region=places.names, date=ahead),
    }
    weathers = {name: region.weather for name, region in zip(places.names, joint.regions, strict=True)}
    tree = jointfile.tree_of(
        groups, places, weathers, model=joint.model.name, model_file=joint.model.text, **about
    )
    bands = joint.simulator.expected(spread_draws(sample.values, _BAND_DRAWS)).reshape(
        -1, *places.counts.shape
    )
    lasting = [name for name, x in posterior.data_vars.items() if set(x.dims) <= {"chain", "draw", "region"}]
    return JointFit(
        table=ranked(table),
        quantiles=quantile_table(tree, places),
        parameters=summarise(posterior[lasting]),
        datatree=tree,
        places=places,
        fitted=np.quantile(bands, list(RANGE.values()), axis=0),
        threshold=threshold,
        diagnostics=_diagnostics(joint, sample),
        reproduction=_reproduction(fits),
        fits=fits,
    )


def season_table(places: Places, counts: Floats, threshold: int) -> pd.DataFrame:
    """The outlook for the last year of some `counts`, of shape (n, regions, periods past and to come)."""
    periods = places.periods
    years = periods.resized(counts.shape[2]).year
    year = int(years[-1])
    this, last = (counts[..., years == each].sum(axis=2) for each in (year, year - 1))
    so_far, before = (places.counts[:, periods.year == each] for each in (year, year - 1))
    comparable = (years == year - 1).sum() >= (52 if periods.unit == "week" else 12)
    reported = np.where(comparable & np.isfinite(before).any(axis=1), np.nansum(before, axis=1), np.nan)
    table = outlook_table(places.names, year, reported, this, threshold)
    table["so_far"] = with_total(np.nansum(so_far, axis=1)[None])[0].astype(int)
    table["chance_above_last"] = (with_total(this) > with_total(last)).mean(axis=0) if comparable else np.nan
    return table


def _region_fit(joint: JointProblem, sample: Sample, region: int, seed: int) -> Fit:
    """Its draws were weighed by the other regions' counts too, so it has no evidence of its own."""
    stats = {name: x for name, x in sample.stats.items() if name != "log_evidence"}
    own = Sample(joint.of_region(sample.values, region), stats)
    return fit_of(assemble(joint.regions[region], own, "joint", seed), joint.model)


def _posterior(joint: JointProblem, sample: Sample, fits: dict[str, Fit]) -> xr.Dataset:
    """What regions share as it is, and the rest along ``region``."""
    each = [fit.datatree["posterior"].to_dataset() for fit in fits.values()]
    shared = [name for name in joint.model.priors if name not in (*joint.own, *joint.yearly)]
    regions = xr.concat([own.drop_vars(shared) for own in each], "region").assign_coords(region=list(fits))
    posterior = each[0][shared].merge(regions.transpose("chain", "draw", "region", ...))
    for name, spread in joint.yearly.items():
        for stored, sampled, like, meaning in (
            (f"common_{name}", name, name, f"the part of {name} that regions share"),
            (spread, spread, spread, f"SD between years of the part of {name} that regions share"),
            (departure_name(spread), departure_name(spread), spread, f"SD of a region's departure in {name}"),
        ):
            draws = sample.values[sampled].reshape(each[0][like].shape)
            posterior[stored] = each[0][like].dims, draws, {"long_name": meaning}
    return posterior


def _sampler_groups(sample: Sample) -> dict[str, xr.Dataset]:
    sampled = {name: (x, *[f"{name}_index"] * (x.ndim - 1)) for name, x in sample.values.items()}
    stats = xr.Dataset(
        {name: ("chain", x) for name, x in sample.stats.items()}, {"chain": np.arange(sample.runs)}
    )
    return {"sampled": jointfile.by_run(sampled, sample.runs), "sample_stats": stats}


def _reproduction(fits: dict[str, Fit]) -> pd.DataFrame:
    rows = []
    for name, fit in fits.items():
        if "reproduction" in fit.posterior:
            draws = fit.posterior["reproduction"]
            spread = dict(zip(RANGE, np.quantile(draws, list(RANGE.values()), axis=(0, 1)), strict=True))
            above = {"chance_above_one": (draws.values > 1).mean(axis=(0, 1))}
            rows.append(pd.DataFrame({"location": name, "year": draws["year"].values} | spread | above))
    return pd.concat(rows, ignore_index=True) if rows else pd.DataFrame()


def _diagnostics(joint: JointProblem, sample: Sample) -> Diagnostics:
    position, (log_evidence, sd), runs = joint.space.position(sample.values), sample.evidence, sample.runs
    solves, failed = (int(sample.stats[name].sum()) for name in ("solves", "failed_solves"))
    r_hat, ess = worst_agreement(position, runs)
    return Diagnostics(r_hat, ess, log_evidence, sd, sd / runs**0.5, runs, len(position), solves, failed, "")
