"""Setting up a joint fit of weekly or monthly counts by region, and forecasting and summarising from it."""

import numpy as np
import pandas as pd
import xarray as xr

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.forecasting.paths import PATHS, FutureWeather, simulate_paths
from vivax_bayes.inference import fitting
from vivax_bayes.inference.convergence import Diagnostics, summarise, worst_r_hat_and_ess
from vivax_bayes.inference.fitfile.assembling import assemble
from vivax_bayes.inference.future import evenly_spaced_draws
from vivax_bayes.inference.result import Fit, fit_of, flatten_draws
from vivax_bayes.inference.samplers.sample import Sample
from vivax_bayes.inference.samplers.streams import Purpose, stream
from vivax_bayes.regional import jointfile
from vivax_bayes.regional.joint import JointProblem, check_model, departure_name, with_yearly_shift
from vivax_bayes.regional.places import Places
from vivax_bayes.regional.result import (
    INTERVAL_LEVELS,
    JointFit,
    outlook_table,
    quantile_table,
    sort_by_cases,
    with_total,
)
from vivax_bayes.series.periods import Periods
from vivax_bayes.specification.model import Model
from vivax_bayes.specification.problem import Problem
from vivax_bayes.transmission.simulator import Values

_MAX_UNKNOWNS = 200  # the sampler's time grows, and its mixing worsens, with the number of unknowns
_BAND_DRAWS = 400  # behind the bands of expected cases; each costs a simulation of every region
_LAST_MONTH_OF_SEASON = 10  # once October is counted, the outlook is for next year


def build_joint_problem(places: Places, weathers: jointfile.Weathers, model: Model) -> JointProblem:
    """Build the inference problem of one model for several regions.

    `weathers` holds the regions' temperatures by name; a region may have none. An InputError is raised if the
    model cannot be fitted jointly, or there would be too many unknowns.
    """
    check_model(model)
    model = with_yearly_shift(model)
    regions = []
    for name, cases in places.cases.items():
        weather = weathers.get(name) if "warming" in model.simulator.levers else None
        if weather is not None:
            weather = fitting.weather_for(cases, weather)
        regions.append(Problem(model, cases, weather))
    joint = JointProblem(regions, places.source)
    if joint.space.size > _MAX_UNKNOWNS:
        raise InputError(
            f"{len(regions)} regions over {places.periods.years.size} years have {joint.space.size} "
            f"unknowns, and {_MAX_UNKNOWNS} is the most. Choose fewer with --region or --years, or give "
            "yearly counts."
        )
    return joint


def joint_paths(joint: JointProblem, posterior: Values, ahead: int, rng: np.random.Generator) -> Floats:
    """Simulate every region's counts in the `ahead` periods after the data, from the joint `posterior`.

    The result has shape (`PATHS`, regions, ahead). In one path, the regions share a posterior draw and the
    common part of any new year's parameters.
    """
    future = joint.continued(len(joint.regions[0].cases.periods) + ahead)
    values = future.space.adapt(evenly_spaced_draws(posterior, PATHS), rng)
    by_region = [
        simulate_paths(region, future.of_region(values, index), ahead, FutureWeather(), rng)
        for index, region in enumerate(joint.regions)
    ]
    return np.stack(by_region, axis=1)


def sample_in(tree: xr.DataTree) -> Sample:
    """Rebuild the sampler's output, its draws and each run's statistics, from a joint fit's file."""
    values = {str(name): flatten_draws(x.values) for name, x in tree["sampled"].data_vars.items()}
    return Sample(values, {str(name): x.values for name, x in tree["sample_stats"].data_vars.items()})


def region_result(
    joint: JointProblem, sample: Sample, places: Places, seed: int, threshold: int, about: dict[str, str]
) -> JointFit:
    """Forecast the regions to the end of the season's year, and assemble the `JointFit` with its file.

    Parameters
    ----------
    joint, sample
        The joint problem, and draws from its posterior.
    places
        The counts that were fitted.
    seed
        The seed of the forecast's random numbers.
    threshold
        The table gives each region's chance of more than this many cases in the year.
    about
        Further attributes for the root of the file.
    """
    periods = places.periods
    rng = stream(seed, Purpose.FUTURE)
    extended = periods.through(_outlook_year(periods))
    future = joint_paths(joint, sample.values, len(extended) - len(periods), rng)
    draws = evenly_spaced_draws(sample.values, PATHS)
    past = [region.eventual(joint.of_region(draws, index), rng) for index, region in enumerate(joint.regions)]
    table = season_table(places, np.concatenate([np.stack(past, axis=1), future], axis=2), threshold)

    fits = {name: _region_fit(joint, sample, index, seed) for index, name in enumerate(places.names)}
    posterior = _posterior_group(joint, sample, fits)
    future_dates = jointfile.date_coordinate(extended)[len(periods) :]
    predicted = {"cases": (future.astype(np.int64), "region", "date")}
    groups = _sampler_groups(sample) | {
        "posterior": posterior,
        "predictions": jointfile.draws_dataset(predicted, 1, region=places.names, date=future_dates),
    }
    weathers = {name: region.weather for name, region in zip(places.names, joint.regions, strict=True)}
    tree = jointfile.build_tree(
        groups, places, weathers, model=joint.model.name, model_file=joint.model.text, **about
    )
    expected = joint.expected(evenly_spaced_draws(sample.values, _BAND_DRAWS))
    expected = expected.reshape(-1, *places.counts.shape)
    constant_in_time = [
        name for name, array in posterior.data_vars.items() if set(array.dims) <= {"chain", "draw", "region"}
    ]
    return JointFit(
        table=sort_by_cases(table),
        quantiles=quantile_table(tree, places),
        parameters=summarise(posterior[constant_in_time]),
        datatree=tree,
        places=places,
        fitted=np.quantile(expected, list(INTERVAL_LEVELS.values()), axis=0),
        threshold=threshold,
        diagnostics=_diagnostics(joint, sample),
        reproduction=_reproduction_table(fits),
        fits=fits,
    )


def season_table(places: Places, counts: Floats, threshold: int) -> pd.DataFrame:
    """Tabulate the outlook for the last year of some simulations, for each region and for their total.

    Parameters
    ----------
    places
        The observed counts.
    counts
        Simulated counts of the observed periods and those to come. Shape (simulations, regions, periods).
    threshold
        The number of cases that ``chance_above`` is the probability of exceeding.

    Returns
    -------
    pandas.DataFrame
        The columns of `outlook_table`, the cases ``so_far``, and the ``chance_above_last`` year's total,
        which is NaN unless the data span the whole of last year.
    """
    periods = places.periods
    years = periods.resized(counts.shape[2]).year
    year = int(years[-1])
    this_year = counts[..., years == year].sum(axis=2)
    last_year = counts[..., years == year - 1].sum(axis=2)
    observed_this_year = places.counts[:, periods.year == year]
    observed_last_year = places.counts[:, periods.year == year - 1]
    last_year_is_whole = (years == year - 1).sum() >= (52 if periods.unit == "week" else 12)
    comparable = last_year_is_whole & np.isfinite(observed_last_year).any(axis=1)
    reported = np.where(comparable, np.nansum(observed_last_year, axis=1), np.nan)
    table = outlook_table(places.names, year, reported, this_year, threshold)
    table["so_far"] = with_total(np.nansum(observed_this_year, axis=1)[None])[0].astype(int)
    chance_above_last = (with_total(this_year) > with_total(last_year)).mean(axis=0)
    table["chance_above_last"] = chance_above_last if last_year_is_whole else np.nan
    return table


def _outlook_year(periods: Periods) -> int:
    """Return the year to forecast: that of the period after `periods`, or the next if its season is over."""
    one_more = periods.resized(len(periods) + 1)
    year = int(one_more.year[-1])
    return year + 1 if one_more.month[-1] > _LAST_MONTH_OF_SEASON else year


def _region_fit(joint: JointProblem, sample: Sample, region: int, seed: int) -> Fit:
    """Return the part of a joint posterior that concerns region number `region`, as an ordinary `Fit`.

    The draws were weighted by the other regions' counts too, so the fit has no evidence of its own.
    """
    stats = {name: values for name, values in sample.stats.items() if name != "log_evidence"}
    region_sample = Sample(joint.of_region(sample.values, region), stats)
    return fit_of(assemble(joint.regions[region], region_sample, "joint", seed), joint.model)


def _posterior_group(joint: JointProblem, sample: Sample, fits: dict[str, Fit]) -> xr.Dataset:
    """Combine the regions' `fits` into the ``posterior`` group of the joint file.

    A shared parameter appears once, and all else has a ``region`` dimension. For each yearly parameter, its
    common part, the SD of that and the SD of the regions' departures are added from `sample`.
    """
    posteriors = [fit.datatree["posterior"].to_dataset() for fit in fits.values()]
    first = posteriors[0]
    shared = [name for name in joint.regions[0].space.columns if name not in (*joint.local, *joint.yearly)]
    by_region = xr.concat([each.drop_vars(shared) for each in posteriors], "region")
    by_region = by_region.assign_coords(region=list(fits))
    posterior = first[shared].merge(by_region.transpose("chain", "draw", "region", ...))
    for name, sd_name in joint.yearly.items():
        departure_sd = departure_name(sd_name)
        for stored_as, sampled_as, shaped_like, meaning in (
            (f"common_{name}", name, name, f"the part of {name} that regions share"),
            (sd_name, sd_name, sd_name, f"SD between years of the part of {name} that regions share"),
            (departure_sd, departure_sd, sd_name, f"SD of a region's departure in {name}"),
        ):
            draws = sample.values[sampled_as].reshape(first[shaped_like].shape)
            posterior[stored_as] = (first[shaped_like].dims, draws, {"long_name": meaning})
    return posterior


def _sampler_groups(sample: Sample) -> dict[str, xr.Dataset]:
    """Return the file's groups ``sampled`` (the raw draws) and ``sample_stats``, which an update needs."""
    sampled = {}
    for name, draws in sample.values.items():
        dimensions = [f"{name}_index"] if draws.ndim > 1 else []
        sampled[name] = (draws, *dimensions)
    stats = xr.Dataset(
        {name: ("chain", values) for name, values in sample.stats.items()}, {"chain": np.arange(sample.runs)}
    )
    return {"sampled": jointfile.draws_dataset(sampled, sample.runs), "sample_stats": stats}


def _reproduction_table(fits: dict[str, Fit]) -> pd.DataFrame:
    """Tabulate the reproduction number by region and year: its median, 90% interval and chance above 1.

    `fits` holds each region's fit by name. The table is empty if the model has no reproduction number.
    """
    tables = []
    for name, fit in fits.items():
        if "reproduction" in fit.posterior:
            draws = fit.posterior["reproduction"]
            quantiles = np.quantile(draws, list(INTERVAL_LEVELS.values()), axis=(0, 1))
            columns = {"location": name, "year": draws["year"].values}
            columns |= dict(zip(INTERVAL_LEVELS, quantiles, strict=True))
            columns["chance_above_one"] = (draws.values > 1).mean(axis=(0, 1))
            tables.append(pd.DataFrame(columns))
    return pd.concat(tables, ignore_index=True) if tables else pd.DataFrame()


def _diagnostics(joint: JointProblem, sample: Sample) -> Diagnostics:
    """Return a joint sample's worst R-hat and ESS, its log evidence, and its counts of draws and solves."""
    position = joint.space.position(sample.values)
    log_evidence, evidence_sd = sample.evidence
    r_hat, ess = worst_r_hat_and_ess(position, sample.runs)
    return Diagnostics(
        r_hat=r_hat,
        ess=ess,
        log_evidence=log_evidence,
        evidence_sd=evidence_sd,
        evidence_se=evidence_sd / sample.runs**0.5,
        runs=sample.runs,
        draws=len(position),
        solves=int(sample.stats["solves"].sum()),
        failed_solves=int(sample.stats["failed_solves"].sum()),
        stopped="",
    )
