"""Reading a newer download, or a small file of new rows, as an earlier series was read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from vivax_bayes._errors import InputError, warn
from vivax_bayes.series import Cases, Weather
from vivax_bayes.surveillance.cases.options import ReaderOptions
from vivax_bayes.surveillance.cases.reader import read_series
from vivax_bayes.surveillance.cells.words import DATE_ROLES, TIME_ROLES
from vivax_bayes.surveillance.formats.grid import Source, name_of_source
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.table import open_table
from vivax_bayes.surveillance.weather.reader import read_weather

_LAYOUT_OPTIONS = (
    "regions",
    "stations",
    "sheet",
    "date_column",
    "cases_column",
    "temperature_column",
    "line_list",
)


def read_newer_cases(source: Source | Cases, old: Cases, **given: Any) -> Cases:
    """Read a newer download of cases with the options that an earlier series was read with.

    Parameters
    ----------
    source
        The download, or a small file of new rows.
    old
        The earlier series. Its periods say what a lone date stands for, and on which day weeks begin.
    **given
        Keywords of `read_cases`, which override the remembered options.

    Returns
    -------
    Cases
        The new counts alone, not merged with the old. There may be none, as when a file's only row is blank.
    """
    guessed = {"period": old.periods.unit, **old.options.get("guessed", {})}
    if old.periods.unit == "week":
        guessed["week_begins"] = f"{old.periods.starts[0].item():%A}"
    options = {**old.options, "guessed": guessed}
    if isinstance(source, Cases):
        return read_series(source, ReaderOptions(**given))
    applicable = _applicable_options(source, "cases", options, [guessed], given)
    new = read_series(source, ReaderOptions(**applicable | given), sequel=True)
    return replace(new, options=_options_to_remember(options, applicable, new.options))


def read_newer_weather(
    source: Source | Weather | Sequence[Source | Weather], old: Weather | None, **given: Any
) -> Weather:
    """Read newer temperatures with the options that `old`, if there is any, was read with.

    `source` is one table or several. Keywords of `read_weather` in `given` override the remembered options.
    The result holds the new temperatures alone, not merged with the old.
    """
    options = dict(old.options) if old else {}
    applicable = options
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if len(sources) == 1 and not isinstance(sources[0], Weather):
        earlier_guesses = options.get("guessed", {}).get("tables", [])
        applicable = _applicable_options(sources[0], "weather", options, earlier_guesses, given)
    new = read_weather(source, **applicable | given)
    return replace(new, options=_options_to_remember(options, applicable, new.options))


def _options_to_remember(
    old: dict[str, Any], applied: dict[str, Any], new: Mapping[str, Any]
) -> dict[str, Any]:
    """Return the reading options to store for the next download.

    `old` are the options stored so far, `applied` those of them that suited the latest file, and `new` those
    that reading it gave. Options that did not suit are kept, with the old guesses, so that a small file of
    another layout does not undo what is known of the usual download.
    """
    unused = old.keys() - applied.keys()
    old_guesses = old.get("guessed", {})
    new_guesses = new.get("guessed", {})
    if unused:
        return {**new, **{name: old[name] for name in unused}, "guessed": old_guesses}
    if old_guesses.get("headings") == new_guesses.get("headings"):
        return {**new, "guessed": {**old_guesses, **new_guesses}}
    return {**new, "guessed": new_guesses}


def _applicable_options(
    source: Source,
    kind: str,
    options: dict[str, Any],
    earlier: list[Mapping[str, Any]],
    given: dict[str, Any],
) -> dict[str, Any]:
    """Return those of the remembered reading options that suit a new file.

    Choices of layout (regions, stations, columns) are dropped if the file is a plain series of dates and
    values with new headings, and the choice of sheet is dropped if it has no sheets.

    Parameters
    ----------
    source, kind
        The new file, and whether it holds ``"cases"`` or ``"weather"``.
    options
        The remembered options.
    earlier
        What was guessed of each earlier table, its headings included.
    given
        The options that the user gives now, none of which is dropped.
    """
    dropped = [name for name in _LAYOUT_OPTIONS if name in options and name not in given]
    if not dropped:
        return options
    encoding = given.get("encoding", options.get("encoding"))
    reading = Reading(name_of_source(source, kind), kind, given.get("sheet"), encoding)
    try:
        table = open_table(source, reading)
    except InputError:
        return options
    roles = [column.role for column in table.columns]
    values = [role for role in roles if role not in TIME_ROLES]
    plain = values in (["cases"], ["mean"], ["temperature"]) and sum(role in DATE_ROLES for role in roles) < 2
    if not plain or any(table.headings == each.get("headings") for each in earlier):
        dropped = [name for name in dropped if name == "sheet" and not table.grid.sheet]
    for name in {"regions", "stations"}.intersection(dropped):
        names = listed(map(quoted, options[name]))
        warn(f"{reading.name}: it names no {name}, and was taken to be of {names}, as before.")
    return {name: value for name, value in options.items() if name not in dropped}
