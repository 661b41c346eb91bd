"""The ``data`` commands: see how a file is understood, and fetch the open data set."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import App

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import csv_text
from vivax_bayes.cli.output import Json, print_json, print_table
from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

if TYPE_CHECKING:
    from vivax_bayes.series import Cases, Weather

data = App(name="data", help="Check how a file is read, or fetch the open data set.")


@data.command
def check(
    file: Path,
    /,
    *,
    kind: Literal["cases", "weather"] | None = None,
    csv: bool = False,
    json: Json = False,
    cases: CaseOptions | None = None,
    weather: WeatherOptions | None = None,
) -> None:
    """Show what was understood from a file of cases or weather, and what was assumed.

    Parameters
    ----------
    file
        A CSV, TSV, xlsx or xls file.
    kind
        What the file holds. The default is told from its headings.
    csv
        Print the clean series instead, dated by each period's first day.
    """
    from vivax_bayes.surveillance.overview import overview

    if csv and json:
        raise InputError("--csv and --json ask for different output. Give one of them.")
    if not csv:
        log.setLevel(logging.WARNING)
    series = _read(file, kind, cases or CaseOptions(), weather or WeatherOptions())
    if csv:
        if series.synthetic:
            log.info("%s is SYNTHETIC: its numbers are made up.", series.source)
        table = series.to_frame().round({"temperature": 10})
        if table.attrs.get("date_is") == "start":
            # Under the heading "date" alone, a Wednesday would be read back as the middle of its week.
            table["week_start"] = table["date"]
        print(csv_text(table), end="")
    else:
        (print_json if json else _print_overview)(overview(series))


@data.command
def fetch(*, base_url: str | None = None, out: Path | None = None, json: Json = False) -> None:
    """Download the open Korean data set, check its hashes, and print where its files are.

    Parameters
    ----------
    base_url
        The address of a mirror of its folder.
    out
        The folder to keep it in. The default is the user's cache.
    """
    paths = {role: str(path) for role, path in vb.fetch_dataset(base_url=base_url, out=out).items()}
    if json:
        print_json(paths)
    else:
        print("\n".join(f"{role:<12}{path}" for role, path in paths.items()))


def _read(file: Path, kind: str | None, cases: CaseOptions, weather: WeatherOptions) -> "Cases | Weather":
    """Read the file as what it is said to hold, or else as what its headings suggest."""
    from vivax_bayes.surveillance.tables.table import guess_kind

    if kind == "weather" or (kind is None and weather != WeatherOptions()):
        return _read_weather(file, cases, weather)
    if kind == "cases" or cases.cases_column or cases.line_list:
        return cases.read(file)
    if guess_kind(file, cases.sheet, cases.encoding, cases.date_column) == "cases":
        return cases.read(file)
    doubt = "It was taken for weather by its headings. If it holds cases, give --kind cases."
    try:
        series = _read_weather(file, cases, weather)
    except InputError as error:
        raise InputError(f"{error} {doubt}") from error
    if series.interpolated.size > series.temperature.size / 2:
        warn(f"{series.source}: few of its days have a row. {doubt}")
    return series


def _read_weather(file: Path, cases: CaseOptions, weather: WeatherOptions) -> "Weather":
    """With only one file to read, the plain flags serve for weather too."""
    return replace(
        weather,
        station=weather.station or cases.region,
        weather_sheet=weather.weather_sheet or cases.sheet,
        weather_date_column=weather.weather_date_column or cases.date_column,
        weather_date_order=weather.weather_date_order or cases.date_order,
        weather_encoding=weather.weather_encoding or cases.encoding,
    ).read_files([file, *weather.weather])


def _print_overview(found: dict[str, Any]) -> None:
    what = "Cases" if found["kind"] == "cases" else "Mean temperature (°C)"
    print(f"{found['source']}{' (SYNTHETIC: the numbers are made up)' if found['synthetic'] else ''}")
    print(
        f"{what} by {found['period']}, from {found['first_day']} to {found['last_day']}: "
        f"{found['periods']:,} in all, {found['missing']:,} missing.\n"
    )
    print_table(found["years"].rename(columns={"periods": f"{found['period']}s"}))
    if assumed := [note["text"] for note in found["notes"] if not note["warning"]]:
        print("\nAssumed", *assumed, sep="\n- ")
    if found["credit"]:
        print(f"\n{found['credit']}")
