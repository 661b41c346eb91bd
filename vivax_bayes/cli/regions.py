"""The command that fits several regions."""

from dataclasses import asdict, dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.inference import described
from vivax_bayes.cli.options import (
    AS_GUESSED,
    DEFAULT_MODEL,
    NO_WEATHER,
    USUAL_SIZE,
    ModelName,
    Sampling,
    Scheduler,
    Years,
)
from vivax_bayes.cli.output import Json, print_json, print_table
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

if TYPE_CHECKING:
    from vivax_bayes.regional.result import JointFit

_SHOWN = 20
_COLUMNS = (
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
        A GeoJSON file of the places, for a map.
    lang
        The report's language.
    region_weather
        One region's own weather, as NAME=FILE. Repeat it for others; the rest take --weather.
    update
        An earlier joint fit, or its folder, to revise and extend with these counts.
    accept_changes
        Let an update change much of the past.
    """

    threshold: int = 10
    populations: Path | None = None
    boundaries: Path | None = None
    lang: Literal["en", "ko"] = "en"
    region_weather: list[str] = field(default_factory=list)
    update: Path | None = None
    accept_changes: bool = False


_USUAL_JOINT = JointOptions()


def regions(
    cases: Path,
    /,
    *,
    out: Path,
    joint: bool = False,
    model: ModelName = DEFAULT_MODEL,
    years: Years = None,
    scheduler: Scheduler = None,
    together: JointOptions = _USUAL_JOINT,
    sampling: Sampling = USUAL_SIZE,
    reading: CaseOptions = AS_GUESSED,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Fit each --region, or all of a file's: on its own, or with --joint together.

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
    settings: dict[str, Any] = {"model": model, "years": years, "out": out, "progress": True} | asdict(
        sampling
    )
    if joint:
        if scheduler:
            raise InputError("A joint fit is one piece of work, for one machine. Leave out --scheduler.")
        options = asdict(together)
        weathers = _weathers(options.pop("region_weather"), weather)
        fit = vb.fit_jointly(cases, weathers, **settings, **options, **reading.given())
        log.info("Wrote report.html, forecast.csv and the fit to %s.", out)
        return _print_joint(fit, json)
    if given := [name for name, value in asdict(together).items() if value != getattr(_USUAL_JOINT, name)]:
        raise InputError(f"--{given[0].replace('_', '-')} is for a joint fit. Add --joint, or leave it out.")
    each = {name: replace(reading, region=[name]).read(cases) for name in reading.region if name != "all"}
    settings |= {} if each else reading.given()
    fits = vb.fit_regions(each or cases, weather.read(), scheduler=scheduler, **settings)
    log.info("Wrote %d fits to %s.", len(fits), out)
    if json:
        return print_json([{"region": name} | described(fitted) for name, fitted in fits.items()])
    return print("\n\n".join(map(str, fits.values())))


def _weathers(pairs: list[str], options: WeatherOptions) -> Any:
    files: dict[str, list[Path]] = {}
    for pair in pairs:
        name, _, file = pair.partition("=")
        if not (name and file):
            raise InputError(f"--region-weather '{pair}' is not NAME=FILE. Write it as Gangwon=cheorwon.csv.")
        files.setdefault(name, []).append(Path(file))
    own = {name: options.read_files(paths) for name, paths in files.items()}
    return {None: options.read(), **own} if own else options.read()


def _print_joint(fit: "JointFit", json: bool) -> None:
    table, seen = fit.table, fit.diagnostics
    if json:
        return print_json(
            {
                "summary": table,
                "parameters": fit.parameters,
                "reproduction": fit.reproduction,
                "boundaries": [asdict(sign) for sign in fit.signs],
                "threshold": fit.threshold,
                "synthetic": fit.places.synthetic,
                "diagnostics": asdict(seen) | {"converged": seen.converged},
            }
        )
    from vivax_bayes.reporting.language import chance

    print(fit)
    shown = table[(table.index < _SHOWN) | (table.index == table.index[-1])]
    title = f"Cases in {table['year'].iloc[0]}, with 90% ranges; chance_above is of more than {fit.threshold}"
    shown = shown.assign(**{name: shown[name].map(chance) for name in ("chance_above", "chance_none")})
    print_table(shown[[name for name in _COLUMNS if name in table]].round(2), title)
    if len(shown) < len(table):
        print(f"The other {len(table) - len(shown)} places are in summary.csv.")
    if "flagged" in table and table["flagged"].any():
        flagged = table.loc[table["flagged"], ["location", "last_year", "expected", "q_value"]]
        print_table(flagged, "More cases last year than chance explains")
    if len(fit.reproduction):
        print_table(fit.reproduction.round(2), "Reproduction numbers, with 90% intervals")
    if fit.signs:
        print("\nPossibly split, merged or renamed:", *fit.signs, sep="\n")
    return None
