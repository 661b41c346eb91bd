"""The command that fits several regions."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.fit_summary import diagnostics_as_json, fit_as_json
from vivax_bayes.cli.options import (
    DEFAULT_MODEL,
    DEFAULT_SAMPLING,
    Json,
    ModelName,
    ReportLanguage,
    Sampling,
    Scheduler,
    Years,
    flag_name,
)
from vivax_bayes.cli.output import print_json, print_table
from vivax_bayes.cli.reading import (
    DEFAULT_CASE_OPTIONS,
    NO_WEATHER,
    CaseOptions,
    WeatherOptions,
)

if TYPE_CHECKING:
    from vivax_bayes.regional.result import JointFit

_PLACES_SHOWN = 20  # rows of the ranked table, about a screenful; summary.csv has them all
_PLACE_COLUMNS = (
    "location",
    "last_year",
    "so_far",
    "lower",
    "median",
    "upper",
    "rate_median",
    "chance_above",
    "chance_none",
)


@Parameter(name="*", group="With --joint")
@dataclass(frozen=True, kw_only=True)
class JointOptions:
    """What only a joint fit takes.

    Parameters
    ----------
    threshold
        Give each place's chance of more than this many cases in the year.
    populations
        A table of places and their populations, for rates.
    boundaries
        A GeoJSON or TopoJSON file of the places, for a map.
    region_weather
        One region's own weather, as NAME=FILE. Repeat it for others; the rest take --weather.
    update
        An earlier joint fit, or its folder, to revise and extend with these counts.
    accept_changes
        Go on with an update even if it would change many of the earlier counts.
    """

    threshold: int = 10
    populations: Path | None = None
    boundaries: Path | None = None
    lang: ReportLanguage = "en"
    region_weather: list[str] = field(default_factory=list)
    update: Path | None = None
    accept_changes: bool = False


_DEFAULT_JOINT_OPTIONS = JointOptions()


def regions(
    cases: Path,
    /,
    *,
    out: Path,
    joint: bool = False,
    model: ModelName = DEFAULT_MODEL,
    years: Years = None,
    scheduler: Scheduler = None,
    joint_options: JointOptions = _DEFAULT_JOINT_OPTIONS,
    sampling: Sampling = DEFAULT_SAMPLING,
    reading: CaseOptions = DEFAULT_CASE_OPTIONS,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Fit several regions, each on its own or, with --joint, together. The default is every region.

    Parameters
    ----------
    cases
        A file with counts for several regions.
    out
        The folder that gets REGION.nc for each and, with --joint, report.html, forecast.csv and
        joint.nc. If interrupted, the same command resumes.
    joint
        Fit them together, and forecast each: a few regions by week or month, or many districts by year.
    """
    keywords: dict[str, Any] = {"model": model, "years": years, "out": out, "progress": True}
    keywords |= asdict(sampling)
    if joint:
        if scheduler:
            raise InputError(
                "A joint fit runs on one machine, and cannot use a cluster. Leave out --scheduler."
            )
        keywords |= asdict(joint_options)
        temperatures = _read_regional_weather(keywords.pop("region_weather"), weather)
        joint_fit = vb.fit_jointly(cases, temperatures, **keywords, **reading.given())
        log.info("Wrote report.html, forecast.csv and the fit to %s.", out)
        if json:
            print_json(_joint_fit_as_json(joint_fit))
        else:
            _print_joint_fit(joint_fit)
        return

    _refuse_joint_options(joint_options)
    names = [name for name in reading.region if name != "all"]
    if names:
        cases_by_region = {name: replace(reading, region=[name]).read(cases) for name in names}
        fits = vb.fit_regions(cases_by_region, weather.read(), scheduler=scheduler, **keywords)
    else:
        fits = vb.fit_regions(cases, weather.read(), scheduler=scheduler, **keywords, **reading.given())
    log.info("Wrote %d fits to %s.", len(fits), out)
    if json:
        print_json([{"region": name} | fit_as_json(fit) for name, fit in fits.items()])
    else:
        print(*fits.values(), sep="\n\n")


def _refuse_joint_options(options: JointOptions) -> None:
    """Raise an `InputError` that names the first option for a joint fit that is not at its default."""
    for name, value in asdict(options).items():
        if value != getattr(_DEFAULT_JOINT_OPTIONS, name):
            raise InputError(f"{flag_name(name)} is for a joint fit. Add --joint, or leave it out.")


def _read_regional_weather(assignments: list[str], options: WeatherOptions) -> Any:
    """Read the weather for a joint fit, in the form that `fit_jointly` takes.

    Parameters
    ----------
    assignments
        The words given to ``--region-weather``, each ``NAME=FILE``.
    options
        The ``--weather`` files for all other regions, and how to read any weather file.

    Returns
    -------
    dict, Weather or None
        Weather by region's name, with that of the other regions under None. With no `assignments`, just
        the common weather, or None if there is none.
    """
    files_by_region: dict[str, list[Path]] = {}
    for assignment in assignments:
        name, _, file = assignment.partition("=")
        if not (name and file):
            raise InputError(
                f"--region-weather '{assignment}' is not NAME=FILE. Write it as Gangwon=cheorwon.csv."
            )
        files_by_region.setdefault(name, []).append(Path(file))
    if not files_by_region:
        return options.read()
    weather_by_region = {name: options.read_files(paths) for name, paths in files_by_region.items()}
    return {None: options.read(), **weather_by_region}


def _joint_fit_as_json(fit: "JointFit") -> dict[str, Any]:
    """Return what ``--json`` prints of a joint fit: the ranked places, the estimates and the diagnostics."""
    return {
        "summary": fit.table,
        "parameters": fit.parameters,
        "reproduction": fit.reproduction,
        "boundaries": [asdict(warning) for warning in fit.signs],
        "threshold": fit.threshold,
        "synthetic": fit.places.synthetic,
        "diagnostics": diagnostics_as_json(fit.diagnostics),
    }


def _print_joint_fit(fit: "JointFit") -> None:
    """Print a joint fit for people: the top places' forecasts, excess cases, reproduction and warnings."""
    from vivax_bayes.reporting.language import format_chance

    print(fit)
    table = fit.table
    is_total = table.index == table.index[-1]
    shown = table[(table.index < _PLACES_SHOWN) | is_total]
    shown = shown.assign(
        chance_above=shown["chance_above"].map(format_chance),
        chance_none=shown["chance_none"].map(format_chance),
    )
    columns = [name for name in _PLACE_COLUMNS if name in table]
    title = (
        f"Cases in {table['year'].iloc[0]}, with 90% ranges. chance_above is the chance of more than "
        f"{fit.threshold}"
    )
    print_table(shown[columns].round(2), title)
    if len(shown) < len(table):
        print(f"The other {len(table) - len(shown)} places are in summary.csv.")
    if "flagged" in table and table["flagged"].any():
        flagged = table.loc[table["flagged"], ["location", "last_year", "expected", "q_value"]]
        print_table(flagged, "More cases last year than chance explains")
    if len(fit.reproduction):
        print_table(fit.reproduction.round(2), "Reproduction numbers, with 90% intervals")
    if fit.signs:
        print("\nPossibly split, merged or renamed:", *fit.signs, sep="\n")
