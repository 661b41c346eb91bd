"""Several places fitted together, from the counts to the report."""

import math
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log, suggest, warn
from vivax_bayes._files import PathLike, check_writable, write_csv, write_text
from vivax_bayes._locking import holds_folder
from vivax_bayes._transaction import replace_files
from vivax_bayes.inference import fitting
from vivax_bayes.inference.carrying import carry_or_refit
from vivax_bayes.inference.regions import file_names
from vivax_bayes.inference.samplers.checkpoints import Checkpoint
from vivax_bayes.inference.samplers.driver import Driver
from vivax_bayes.regional import joint_analysis, jointfile
from vivax_bayes.regional.districts import analysis
from vivax_bayes.regional.places import NameFinder, Places
from vivax_bayes.regional.populations import read_populations
from vivax_bayes.regional.reader import read_places, update_places
from vivax_bayes.regional.result import JointFit, with_rates
from vivax_bayes.regional.shapes import read_shapes
from vivax_bayes.reporting.language import Language
from vivax_bayes.reporting.regional.page import render_regional_report
from vivax_bayes.reporting.regional.words import RegionalWords
from vivax_bayes.series import Weather
from vivax_bayes.series.merging import check_past_weather, merge_weather
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model, parse_model
from vivax_bayes.surveillance.notes import listed
from vivax_bayes.surveillance.weather.reader import read_weather

_CHECKPOINT = "joint.checkpoint"
_HOLDOUT_CHECKPOINT = "joint.earlier.checkpoint"
# Districts are also fitted without their last year, to judge that year. That fit gets this many times
# fewer draws, which trades its precision for time.
_HOLDOUT_THINNING = 5


@holds_folder("out", writing=True, create=True)
def fit_jointly(
    cases: Any,
    weather: Any = None,
    *,
    out: PathLike | None = None,
    model: PathLike | Model = DEFAULT_MODEL,
    years: Years | None = None,
    threshold: int = 10,
    populations: Any = None,
    boundaries: Any = None,
    lang: Language = "en",
    update: PathLike | None = None,
    accept_changes: bool = False,
    seed: int = 1,
    particles: int = 1000,
    runs: int = 4,
    progress: bool = False,
    **reading: Any,
) -> JointFit:
    """Fit several places together, and forecast each.

    Weekly or monthly counts of a few regions share one transmission model. Yearly counts of any number
    of districts are fitted as smoothly moving shares of the whole.

    Parameters
    ----------
    cases
        A table of several places, or a mapping from each name to anything that `read_cases` takes.
    weather
        Anything that `read_weather` takes, or a mapping from regions to that, in which None stands for
        the rest. Yearly counts use none.
    out
        A folder for ``report.html``, ``forecast.csv``, ``summary.csv``, ``joint.nc`` and, for regions, a fit
        of each. The same call resumes, and a finished fit there is used again if it is of the same inputs.
    model
        The regions' model: a built-in's name, or a model file.
    years
        The years to use, as ``"2014-2018"``; by default, all.
    threshold
        The table gives the chance of more than this many cases in the year.
    populations
        A table of names and populations, or a mapping, for rates.
    boundaries
        A GeoJSON or TopoJSON file, for a map. Each area has its place's name or code among its properties.
    lang
        The report's language, ``"en"`` or ``"ko"``.
    update
        An earlier ``joint.nc``, or its folder. `cases` and `weather` then revise and extend its own, and
        its model, particles and runs are kept.
    accept_changes
        Whether an update may change much of the past.
    seed, particles, runs
        As for `fit`. For districts, `particles` is the number of draws in each run.
    progress
        Whether to draw a progress bar on standard error.
    **reading
        Keywords of `read_cases`. ``regions`` keeps the places named, or those within them.

    Returns
    -------
    JointFit
        The ranked ``table``, the forecast's ``quantiles``, the ``parameters`` and more.

    Examples
    --------
    >>> import pandas as pd
    >>> import vivax_bayes as vb
    >>> counts = {"North": [40, 52, 47, 45], "East": [9, 12, 8, 11], "South": [1, 0, 2, 0]}
    >>> table = pd.DataFrame({"year": range(2020, 2024), **counts}).melt("year", None, "region", "cases")
    >>> vb.fit_jointly(table).table["location"].tolist()  # doctest: +SKIP
    ['North', 'East', 'South', 'total']
    """
    words = RegionalWords(lang)
    old = None if update is None else jointfile.load(update)
    if not (threshold >= 0 and float(threshold).is_integer()):
        raise InputError(f"{threshold} is not a usable threshold. Give a whole number of cases, 0 or more.")
    if old is None:
        places = read_places(cases, years, reading)
    elif years is not None:
        raise InputError(
            "An update keeps the fit's years. Leave out --years, or end the series with --until."
        )
    else:
        places = update_places(jointfile.places_in(old), cases, reading, accept_changes)
        particles = old["posterior"].sizes["draw"]
        runs = old["posterior"].sizes["chain"]
    population_sizes = None if populations is None else read_populations(populations, places.names)
    shapes = None if boundaries is None else read_shapes(boundaries, places.names)
    folder = None if out is None else Path(out)
    if folder:
        for name in (jointfile.NAME, "forecast.csv", "summary.csv", "report.html"):
            check_writable(folder / name)

    driver = Driver(seed, particles, runs, label="together" if progress else None)
    if places.periods.unit == "year":
        if weather is not None or model != DEFAULT_MODEL:
            warn("Yearly counts are fitted as shares of the whole, which uses no weather and no --model.")
        fit = _fit_districts(analysis.prepare_districts(places, driver), driver, folder, int(threshold))
    else:
        weathers = _weather_by_region(weather, places.names)
        if old is not None and not accept_changes:
            for name, old_weather in jointfile.weathers_in(old).items():
                check_past_weather(old_weather, weathers[name])
        fit = _fit_regions(places, weathers, model, old, driver, folder, int(threshold))
    faults = fit.diagnostics.faults
    if faults:
        warn(f"The joint fit has not converged: {'; '.join(faults)}. Fit again with more particles.")
    if population_sizes is not None:
        fit = with_rates(fit, population_sizes)
    if folder:
        _write_joint_results(fit, render_regional_report(fit, shapes, words), folder)
    return fit


def _fit_districts(places: Places, driver: Driver, folder: Path | None, threshold: int) -> JointFit:
    """Fit the yearly counts of many districts as shares of their total, and forecast each.

    Parameters
    ----------
    places
        The districts' counts, in whole years.
    driver
        The seed, the draws in each run, and the runs.
    folder
        Where checkpoints are kept, and where a finished fit of the same inputs is looked for; or None.
    threshold
        The result gives each district's chance of more than this many cases in the year.
    """
    digests = analysis.digest(places) | _settings_digest(driver)
    tree = _load_reusable_joint_fit(folder, digests)
    if tree is None:
        main_driver = _with_checkpoint(driver, folder, _CHECKPOINT, digests)
        holdout_driver = replace(
            _with_checkpoint(driver, folder, _HOLDOUT_CHECKPOINT, digests),
            particles=math.ceil(driver.particles / _HOLDOUT_THINNING),
            label="without the last year" if driver.label else None,
            job=(1,),
        )
        groups = analysis.fit_districts(places, main_driver, holdout_driver)
        tree = jointfile.build_tree(groups, places, {}, made_from=repr(digests))
    fit = analysis.district_result(tree, places, threshold)
    changed = {warning.location for warning in fit.signs}
    if changed:
        warn(f"{places.source}: {len(changed)} of the districts may have been split, merged or renamed.")
    return fit


def _fit_regions(
    places: Places,
    weathers: dict[str, Weather | None],
    model: PathLike | Model,
    old: xr.DataTree | None,
    driver: Driver,
    folder: Path | None,
    threshold: int,
) -> JointFit:
    """Fit one transmission model jointly to the weekly or monthly counts of some regions, and forecast each.

    Parameters
    ----------
    places
        The regions' counts.
    weathers
        Each region's weather by name, or None where the default climate is to stand in.
    model
        A built-in model's name, a model file or a model. An update ignores it, and keeps its own.
    old
        An earlier joint fit to update, whose particles are carried on if it is of the same regions; or None.
    driver
        The seed, particles and runs.
    folder
        Where the checkpoint is kept, and where a finished fit of the same inputs is looked for; or None.
    threshold
        The result gives each region's chance of more than this many cases in the year.
    """
    if jointfile.NAME in map(str.casefold, file_names(places.names)):
        raise InputError(f"A region's fit would be written over {jointfile.NAME}. Rename that region.")
    if old is not None:
        if model not in (DEFAULT_MODEL, old.attrs["model"]):
            warn(f"An update keeps the fit's model, {old.attrs['model']}. For another, fit afresh.")
        model = parse_model(old.attrs["model_file"], old.attrs["model"], "the joint fit's model")
        old_weathers = jointfile.weathers_in(old)
        weathers = {name: merge_weather(old_weathers.get(name), new) for name, new in weathers.items()}
    joint = joint_analysis.build_joint_problem(places, weathers, load_model(model))
    driver = fitting.with_enough_particles(joint, driver)
    if not any(weathers.values()):
        fitting.log_default_climate(joint.regions[:1])
    else:
        without_weather = [name for name in places.names if weathers[name] is None]
        if without_weather:
            warn(
                f"No weather was given for {listed(without_weather)}, so the default climate stands in. "
                "Add --weather."
            )

    digests = joint.digests | _settings_digest(driver)
    finished = _load_reusable_joint_fit(folder, digests)
    if finished is not None:
        sample = joint_analysis.sample_in(finished)
    elif old is not None and jointfile.places_in(old).names == places.names:
        previous = joint_analysis.build_joint_problem(jointfile.places_in(old), old_weathers, joint.model)
        sample, refit_reason = carry_or_refit(previous, joint_analysis.sample_in(old), joint, driver)
        log.info(
            f"Refitted from the prior, because {refit_reason}."
            if refit_reason
            else "The old fit was updated."
        )
    else:
        sample = fitting.sample(joint, _with_checkpoint(driver, folder, _CHECKPOINT, digests), "smc")
    return joint_analysis.region_result(
        joint, sample, places, driver.seed, threshold, {"made_from": repr(digests)}
    )


def _weather_by_region(weather: Any, names: list[str]) -> dict[str, Weather | None]:
    """Read each region's weather.

    Parameters
    ----------
    weather
        None, anything that `read_weather` takes, or a mapping from regions to that. In a mapping, the key
        None stands for all other regions.
    names
        The regions' names, with which the mapping's keys are matched.

    Returns
    -------
    dict
        The weather under each of `names`, or None for a region that was given none.
    """
    sources: dict[Any, Any] = dict(weather) if isinstance(weather, Mapping) else {None: weather}
    common_source = sources.pop(None, None)
    finder = NameFinder(names)
    common = None if common_source is None else read_weather(common_source)
    weathers: dict[str, Weather | None] = dict.fromkeys(names, common)
    for label, source in sources.items():
        name = finder.find([label])
        if name is None:
            raise InputError(f"There is weather for '{label}', which is no region. {suggest(label, names)}")
        weathers[name] = read_weather(source)
    return weathers


def _settings_digest(driver: Driver) -> dict[str, str]:
    """Return the package's version and a sampler's seed, particles and runs as text, under ``settings``."""
    return {"settings": repr((__version__, driver.seed, driver.particles, driver.runs))}


def _with_checkpoint(driver: Driver, folder: Path | None, name: str, digests: dict[str, str]) -> Driver:
    """Return a copy of a sampler's settings that checkpoints to ``folder / name``, if there is a folder.

    `digests` identify the inputs, so that a checkpoint of other inputs is never resumed.
    """
    checkpoint = Checkpoint(folder / name, digests) if folder else None
    return replace(driver, checkpoint=checkpoint)


def _load_reusable_joint_fit(folder: Path | None, digests: dict[str, str]) -> xr.DataTree | None:
    """Return the joint fit in a folder if it was made from inputs with these digests, or else None."""
    tree = _load_joint_fit(folder) if folder else None
    if tree is None or tree.attrs.get("made_from") != repr(digests):
        return None
    log.info("The fit in %s is of these inputs, so it is used again.", folder)
    return tree


def _load_joint_fit(folder: Path) -> xr.DataTree | None:
    """Return the contents of a folder's ``joint.nc``, or None if that is absent or cannot be read."""
    try:
        return jointfile.load(folder / jointfile.NAME)
    except InputError:
        return None


def _write_joint_results(fit: JointFit, page: str, folder: Path) -> None:
    """Write a joint fit, its regions' fits, its tables and its report's HTML `page` into a folder.

    All are replaced atomically, so that a report never stands beside another fit. The checkpoints, and the
    files of an earlier joint fit's regions, are deleted in the same step.
    """
    outdated = [_CHECKPOINT, _HOLDOUT_CHECKPOINT]
    old = _load_joint_fit(folder)
    if old is not None and "model" in old.attrs:  # districts have no model, and no files of their own
        outdated += file_names(jointfile.places_in(old).names)
    summary = fit.table.assign(synthetic="yes") if fit.places.synthetic else fit.table
    with replace_files(folder, outdated) as staging:
        jointfile.save(fit.datatree, staging / jointfile.NAME)
        for name, region_fit in fit.fits.items():
            region_fit.save(staging / file_names([name])[0])
        write_csv(staging / "forecast.csv", fit.quantiles)
        write_csv(staging / "summary.csv", summary)
        write_text(staging / "report.html", page)
