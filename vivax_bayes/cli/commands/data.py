"""The ``data`` commands: see how a file is understood, and fetch the open data set."""

import logging
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import App

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log, warn
from vivax_bayes._files import csv_text
from vivax_bayes.cli.options import (
    Json,
)
from vivax_bayes.cli.output import print_json, print_table
from vivax_bayes.cli.reading import (
    CaseOptions,
    WeatherOptions,
)

if TYPE_CHECKING:
    from vivax_bayes.series import Cases, Weather

data_app = App(name="data", help="Check how a file is read, or fetch the open data set.")


@data_app.command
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
        What the file holds. By default, its headings decide.
    csv
        Print the clean series instead, dated by each period's first day.
    """
    from vivax_bayes.surveillance.overview import overview

    if csv and json:
        raise InputError("--csv and --json ask for different output. Give one of them.")
    if not csv:
        log.setLevel(logging.WARNING)
    series = _read_series(file, kind, cases or CaseOptions(), weather or WeatherOptions())
    if csv:
        _print_csv(series)
    elif json:
        print_json(overview(series))
    else:
        _print_overview(overview(series))


@data_app.command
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


def _read_series(
    file: Path, kind: str | None, cases: CaseOptions, weather: WeatherOptions
) -> "Cases | Weather":
    """Read a file as case counts or as daily temperatures.

    Parameters
    ----------
    file
        The file to read.
    kind
        ``"cases"`` or ``"weather"``. If None, the options that were given decide, or else the headings.
    cases, weather
        The command's options for reading each kind of file.
    """
    from vivax_bayes.surveillance.tables.table import guess_kind

    if kind == "weather" or (kind is None and weather != WeatherOptions()):
        try:
            return _read_weather(file, cases, weather)
        except InputError as error:
            if kind is not None or not weather.weather:
                raise
            advice = "With --weather, all the files are taken for weather. Check a file of cases by itself."
            raise InputError(f"{error} {advice}") from error
    if kind == "cases" or cases.cases_column or cases.line_list:
        return cases.read(file)
    if guess_kind(file, cases.sheet, cases.encoding, cases.date_column) == "cases":
        return cases.read(file)
    advice = "It was taken for weather by its headings. If it holds cases, give --kind cases."
    try:
        series = _read_weather(file, cases, weather)
    except InputError as error:
        raise InputError(f"{error} {advice}") from error
    if series.interpolated.size > series.temperature.size / 2:
        warn(f"{series.source}: few of its days have a row. {advice}")
    return series


def _read_weather(file: Path, cases: CaseOptions, weather: WeatherOptions) -> "Weather":
    """Read daily temperatures from `file` and any ``--weather`` files.

    As there is no file of cases to read, an option for `cases`, such as ``--sheet``, stands in for the
    matching `weather` option where that was not given.
    """
    return replace(
        weather,
        station=weather.station or cases.region,
        weather_sheet=weather.weather_sheet or cases.sheet,
        weather_date_column=weather.weather_date_column or cases.date_column,
        weather_date_order=weather.weather_date_order or cases.date_order,
        weather_encoding=weather.weather_encoding or cases.encoding,
    ).read_files([file, *weather.weather])


def _print_csv(series: "Cases | Weather") -> None:
    """Print a series of cases or temperatures as CSV, in a form that reads back as the same series."""
    if series.synthetic:
        log.info("%s is SYNTHETIC: its numbers are made up.", series.source)
    table = series.to_frame().round({"temperature": 10})
    if table.attrs.get("date_is") == "start":
        # Under the heading "date" alone, a Wednesday would be read back as the middle of its week.
        table["week_start"] = table["date"]
    print(csv_text(table), end="")


def _print_overview(overview: dict[str, Any]) -> None:
    """Print the overview of a data file for people: its span, a table by year, assumptions and credit."""
    quantity = "Cases" if overview["kind"] == "cases" else "Mean temperature (°C)"
    synthetic_label = " (SYNTHETIC: the numbers are made up)" if overview["synthetic"] else ""
    print(f"{overview['source']}{synthetic_label}")
    print(
        f"{quantity} by {overview['period']}, from {overview['first_day']} to {overview['last_day']}: "
        f"{overview['periods']:,} {overview['period']}s, {overview['missing']:,} of them missing.\n"
    )
    print_table(overview["years"].rename(columns={"periods": f"{overview['period']}s"}))
    assumptions = [entry["text"] for entry in overview["notes"] if not entry["warning"]]
    if assumptions:
        print("\nAssumed", *assumptions, sep="\n- ")
    if overview["credit"]:
        print(f"\n{overview['credit']}")
