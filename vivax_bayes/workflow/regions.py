"""Several places fitted together, from the counts to the report."""

from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import xarray as xr

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log, suggest, warn
from vivax_bayes._files import PathLike, check_writable, write_csv, write_text
from vivax_bayes.inference import fitting
from vivax_bayes.inference.regions import file_names
from vivax_bayes.inference.samplers.stages import Checkpoint, Driver
from vivax_bayes.inference.updating import carry_or_refit
from vivax_bayes.regional import jointfile, seasons
from vivax_bayes.regional.districts import analysis
from vivax_bayes.regional.gathering import gather, with_newer
from vivax_bayes.regional.places import NameFinder, Places
from vivax_bayes.regional.populations import read_populations
from vivax_bayes.regional.result import JointFit, with_rates
from vivax_bayes.regional.shapes import read_shapes
from vivax_bayes.reporting.language import Language
from vivax_bayes.reporting.regional.page import render
from vivax_bayes.reporting.regional.words import RegionalWords
from vivax_bayes.series import Weather
from vivax_bayes.series.joining import check_past_weather, joined_weather
from vivax_bayes.series.periods import Years
from vivax_bayes.specification.model import DEFAULT_MODEL, Model, load_model, parse_model
from vivax_bayes.surveillance.notes import listed
from vivax_bayes.surveillance.weather.reader import read_weather
from vivax_bayes.workflow.swapping import together

_CHECKPOINTS = "joint.checkpoint", "joint.earlier.checkpoint"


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
        A GeoJSON file, for a map. Each feature has its place's name among its properties.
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
    words, old = RegionalWords(lang), None if update is None else jointfile.load(update)
    if not (threshold >= 0 and float(threshold).is_integer()):
        raise InputError(f"{threshold} is not a usable threshold. Give a whole number of cases, 0 or more.")
    if old is None:
        places = gather(cases, years, reading)
    elif years is not None:
        raise InputError(
            "An update keeps the fit's years. Leave out --years, or end the series with --until."
        )
    else:
        places = with_newer(jointfile.places_in(old), cases, reading, accept_changes)
        particles, runs = old["posterior"].sizes["draw"], old["posterior"].sizes["chain"]
    people = None if populations is None else read_populations(populations, places.names)
    shapes = None if boundaries is None else read_shapes(boundaries, places.names)
    folder = None if out is None else Path(out)
    if folder:
        check_writable(folder / jointfile.NAME)

    driver = Driver(seed, particles, runs, label="together" if progress else None)
    if places.periods.unit == "year":
        if weather is not None or model != DEFAULT_MODEL:
            warn("Yearly counts are fitted as shares of the whole, which uses no weather and no --model.")
        fit = _districts(analysis.whole_years(places, driver), driver, folder, int(threshold))
    else:
        weathers = _weathers(weather, places.names)
        if old is not None and not accept_changes:
            for name, before in jointfile.weathers_in(old).items():
                check_past_weather(before, weathers[name])
        fit = _regions(places, weathers, model, old, driver, folder, int(threshold))
    if faults := fit.diagnostics.faults:
        warn(f"The joint fit has not converged: {'; '.join(faults)}. Fit again with more particles.")
    fit = fit if people is None else with_rates(fit, people)
    if folder:
        _write(fit, render(fit, shapes, words), folder)
    return fit


def _districts(places: Places, driver: Driver, folder: Path | None, threshold: int) -> JointFit:
    made_from = analysis.digest(places) | _settings(driver)
    if (tree := _finished(folder, made_from)) is None:
        main, earlier = (_resumable(driver, folder, name, made_from) for name in _CHECKPOINTS)
        label = driver.label and "without the last year"
        earlier = replace(earlier, particles=-(-driver.particles // 5), label=label, job=(1,))
        groups = analysis.district_groups(places, main, earlier)
        tree = jointfile.tree_of(groups, places, {}, made_from=repr(made_from))
    fit = analysis.district_result(tree, places, threshold)
    if changed := len({sign.location for sign in fit.signs}):
        warn(f"{places.source}: {changed} of the districts may have been split, merged or renamed.")
    return fit


def _regions(
    places: Places,
    weathers: dict[str, Weather | None],
    model: PathLike | Model,
    old: xr.DataTree | None,
    driver: Driver,
    folder: Path | None,
    threshold: int,
) -> JointFit:
    if jointfile.NAME in map(str.casefold, file_names(places.names)):
        raise InputError(f"A region's fit would be written over {jointfile.NAME}. Rename that region.")
    if old is not None:
        if model not in (DEFAULT_MODEL, old.attrs["model"]):
            warn(f"An update keeps the fit's model, {old.attrs['model']}. For another, fit afresh.")
        model = parse_model(old.attrs["model_file"], old.attrs["model"], "the joint fit's model")
        before = jointfile.weathers_in(old)
        weathers = {name: joined_weather(before.get(name), new) for name, new in weathers.items()}
    joint = seasons.pose_jointly(places, weathers, load_model(model))
    driver = fitting.ample(joint, driver)
    if not any(weathers.values()):
        fitting.say_if_default_climate(joint.regions[:1])
    elif without := [name for name in places.names if weathers[name] is None]:
        warn(f"No weather was given for {listed(without)}, so the default climate stands in. Add --weather.")
    made_from = joint.digests | _settings(driver)
    if (tree := _finished(folder, made_from)) is not None:
        sample = seasons.sample_in(tree)
    elif old is not None and (known := jointfile.places_in(old)).names == places.names:
        previous = seasons.pose_jointly(known, before, joint.model)
        sample, why = carry_or_refit(previous, seasons.sample_in(old), joint, driver)
        log.info(f"Refitted from the prior, because {why}." if why else "Particles carried on.")
    else:
        sample = fitting.sample(joint, _resumable(driver, folder, _CHECKPOINTS[0], made_from), "smc")
    return seasons.region_result(
        joint, sample, places, driver.seed, threshold, {"made_from": repr(made_from)}
    )


def _weathers(weather: Any, names: list[str]) -> dict[str, Weather | None]:
    given: dict[Any, Any] = dict(weather) if isinstance(weather, Mapping) else {None: weather}
    rest, finder = given.pop(None, None), NameFinder(names)
    common = None if rest is None else read_weather(rest)
    weathers: dict[str, Weather | None] = dict.fromkeys(names, common)
    for label, source in given.items():
        if (name := finder.find([label])) is None:
            raise InputError(f"There is weather for '{label}', which is no region. {suggest(label, names)}")
        weathers[name] = read_weather(source)
    return weathers


def _settings(driver: Driver) -> dict[str, str]:
    return {"settings": repr((__version__, driver.seed, driver.particles, driver.runs))}


def _resumable(driver: Driver, folder: Path | None, name: str, made_from: dict[str, str]) -> Driver:
    return replace(driver, checkpoint=Checkpoint(folder / name, made_from) if folder else None)


def _finished(folder: Path | None, made_from: dict[str, str]) -> xr.DataTree | None:
    """The fit in a folder, if it is the very one that is asked for."""
    tree = _fit_in(folder) if folder else None
    if tree is None or tree.attrs.get("made_from") != repr(made_from):
        return None
    log.info("The fit in %s is of these inputs, so it is used again.", folder)
    return tree


def _fit_in(folder: Path) -> xr.DataTree | None:
    try:
        return jointfile.load(folder / jointfile.NAME)
    except InputError:
        return None


def _write(fit: JointFit, page: str, folder: Path) -> None:
    """All the files at one stroke, so that a report never stands beside another fit."""
    old = _fit_in(folder)
    regions = jointfile.places_in(old).names if old is not None and "model" in old.attrs else []
    with together(folder, [*_CHECKPOINTS, *(file_names(regions) if regions else [])]) as new:
        jointfile.save(fit.datatree, new / jointfile.NAME)
        for name, own in fit.fits.items():
            own.save(new / file_names([name])[0])
        write_csv(new / "forecast.csv", fit.quantiles)
        write_csv(
            new / "summary.csv", fit.table.assign(synthetic="yes") if fit.places.synthetic else fit.table
        )
        write_text(new / "report.html", page)
