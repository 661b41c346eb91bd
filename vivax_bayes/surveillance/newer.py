"""Reading a newer download, or a small file of new rows, as an earlier series was read."""

from collections.abc import Mapping, Sequence
from dataclasses import replace
from typing import Any

from vivax_bayes._errors import InputError, warn
from vivax_bayes.series import Cases, Weather
from vivax_bayes.surveillance.cases.choices import Choices
from vivax_bayes.surveillance.cases.reader import read_series
from vivax_bayes.surveillance.cells.words import DATE_ROLES, TIME_ROLES
from vivax_bayes.surveillance.formats.grid import Source, name_of
from vivax_bayes.surveillance.notes import Reading, listed, quoted
from vivax_bayes.surveillance.tables.table import open_table
from vivax_bayes.surveillance.weather.reader import read_weather

_LAYOUT = ("regions", "stations", "sheet", "date_column", "cases_column", "temperature_column", "line_list")


def read_newer_cases(source: Source | Cases, old: Cases, **given: Any) -> Cases:
    """Read cases as `old` was read, unless told otherwise by keywords of `read_cases`.

    The periods of `old` say what a lone date stands for and on which day weeks begin. The result may
    have no count at all, as when a file's only row is blank.
    """
    guessed = {"period": old.periods.unit, **old.options.get("guessed", {})}
    if old.periods.unit == "week":
        guessed["week_begins"] = f"{old.periods.starts[0].item():%A}"
    options = {**old.options, "guessed": guessed}
    if isinstance(source, Cases):
        return read_series(source, Choices(**given))
    applicable = _applicable(source, "cases", options, [guessed], given)
    new = read_series(source, Choices(**applicable | given), sequel=True)
    return replace(new, options=_lasting(options, applicable, new.options))


def read_newer_weather(
    source: Source | Weather | Sequence[Source | Weather], old: Weather | None, **given: Any
) -> Weather:
    """Read weather as `old` was read, unless told otherwise by keywords of `read_weather`."""
    options = applicable = dict(old.options) if old else {}
    sources = list(source) if isinstance(source, list | tuple) else [source]
    if len(sources) == 1 and not isinstance(sources[0], Weather):
        applicable = _applicable(
            sources[0], "weather", options, options.get("guessed", {}).get("tables", []), given
        )
    new = read_weather(source, **applicable | given)
    return replace(new, options=_lasting(options, applicable, new.options))


def _lasting(old: dict[str, Any], applied: dict[str, Any], new: Mapping[str, Any]) -> dict[str, Any]:
    """What to remember. A small file of another layout does not undo what is known of the usual download."""
    lapsed = old.keys() - applied.keys()
    before, after = (each.get("guessed", {}) for each in (old, new))
    if lapsed:
        return {**new, **{name: old[name] for name in lapsed}, "guessed": before}
    same = before.get("headings") == after.get("headings")
    return {**new, "guessed": {**before, **after} if same else after}


def _applicable(
    source: Source,
    kind: str,
    options: dict[str, Any],
    earlier: list[Mapping[str, Any]],
    given: dict[str, Any],
) -> dict[str, Any]:
    """The options, without choices of layout if the source is a plain series with nothing to choose."""
    lapsing = [name for name in _LAYOUT if name in options and name not in given]
    if not lapsing:
        return options
    encoding = given.get("encoding", options.get("encoding"))
    reading = Reading(name_of(source, kind), kind, given.get("sheet"), encoding)
    try:
        table = open_table(source, reading)
    except InputError:
        return options
    roles = [column.role for column in table.columns]
    values = [role for role in roles if role not in TIME_ROLES]
    plain = values in (["cases"], ["mean"], ["temperature"]) and sum(role in DATE_ROLES for role in roles) < 2
    if not plain or any(table.headings == each.get("headings") for each in earlier):
        lapsing = [name for name in lapsing if name == "sheet" and not table.grid.sheet]
    for name in {"regions", "stations"}.intersection(lapsing):
        names = listed(map(quoted, options[name]))
        warn(f"{reading.name}: it names no {name}, and was taken to be of {names}, as before.")
    return {name: value for name, value in options.items() if name not in lapsing}
