"""The options for reading files of cases, weather and traps, shared by every command that takes them."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb

if TYPE_CHECKING:
    from vivax_bayes.series import Cases, Weather

Sheet = Annotated[str | None, Parameter(help="The workbook's sheet, by name or by number from 1.")]
DateColumn = Annotated[str | None, Parameter(help="The column of dates, by heading or by number from 1.")]
DateOrder = Annotated[
    Literal["dmy", "mdy", "ymd"] | None,
    Parameter(help="The order of day, month and year in dates such as 01/02/2018."),
]
WeekCalendar = Annotated[
    Literal["kdca", "mmwr", "iso"] | None,
    Parameter(help="How weeks are numbered. The default is KDCA's way, unless the file says otherwise."),
]
Encoding = Annotated[str | None, Parameter(help="The text encoding, where it is not UTF-8, UTF-16 or cp949.")]
DayOfPeriod = Literal["start", "middle", "end"]
ZeroOrMissing = Literal["zero", "missing"]


@Parameter(name="*", group="Reading cases")
@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    """How to read a file of cases, where guessing cannot tell.

    Parameters
    ----------
    region
        A region, or any other label of rows or columns, to keep. Repeat it to sum several, or give all.
    cases_column
        The column of counts, by heading or by number from 1.
    line_list
        Read each row as one case, whatever other columns there are.
    date_is
        Which day of its week a date is. Unless the heading says, a Wednesday is the middle and any
        other day the start.
    dash_is
        What a dash means. The default is missing, or zero if the table has small counts and never a 0.
    blank_is
        What an empty cell among the counts means. The default is missing.
    absent_is
        What a period or place without a row means. The default is missing.
    until
        End the series on this date, such as 2023-07-15.
    as_of
        The date on which the file was downloaded, so that late reports are allowed for.
    """

    region: list[str] = field(default_factory=list)
    sheet: Sheet = None
    date_column: DateColumn = None
    cases_column: str | None = None
    line_list: bool = False
    calendar: WeekCalendar = None
    date_is: DayOfPeriod | None = None
    date_order: DateOrder = None
    dash_is: ZeroOrMissing | None = None
    blank_is: ZeroOrMissing | None = None
    absent_is: ZeroOrMissing | None = None
    encoding: Encoding = None
    until: str | None = None
    as_of: str | None = None

    def given(self) -> dict[str, Any]:
        """Return the options that the user gave, as keyword arguments for `read_cases`."""
        return _given_keywords(asdict(self), {"region": "regions"})

    def read(self, path: Path) -> "Cases":
        """Read the case counts in a file, using these options."""
        return vb.read_cases(path, **self.given())


@Parameter(name="*", group="Reading weather")
@dataclass(frozen=True, kw_only=True)
class WeatherOptions:
    """The weather files, and how to read them where guessing cannot tell.

    Parameters
    ----------
    weather
        A file of daily mean temperatures. Repeat it to join years or to average stations.
    station
        A station to keep, by name or number. Repeat it to average several. The default is all.
    temperature_column
        The column of mean temperatures, by heading or by number from 1.
    temperature_unit
        Celsius, Fahrenheit, Kelvin or tenths of °C. By default, the heading and the values decide.
    """

    weather: list[Path] = field(default_factory=list)
    station: list[str] = field(default_factory=list)
    weather_sheet: Sheet = None
    weather_date_column: DateColumn = None
    temperature_column: str | None = None
    temperature_unit: Literal["C", "F", "K", "tenths"] | None = None
    weather_date_order: DateOrder = None
    weather_encoding: Encoding = None

    def given(self) -> dict[str, Any]:
        """Return the options that the user gave, less the files, as keyword arguments for `read_weather`."""
        options = {name.removeprefix("weather_"): value for name, value in asdict(self).items()}
        del options["weather"]
        return _given_keywords(options, {"station": "stations", "temperature_unit": "unit"})

    def read(self) -> "Weather | None":
        """Read the daily temperatures in the ``--weather`` files, or return None if none was given."""
        return self.read_files(self.weather) if self.weather else None

    def read_files(self, paths: list[Path]) -> "Weather":
        """Read some files of daily temperatures as one series, using these options."""
        return vb.read_weather(paths, **self.given())


@Parameter(name="*", group="Reading traps")
@dataclass(frozen=True, kw_only=True)
class TrapOptions:
    """How to read a file of a mosquito trap index, where guessing cannot tell.

    Parameters
    ----------
    traps_column
        The column of the index, by heading or by number from 1.
    date_is
        Which day of its week a date is.
    """

    traps_column: str | None = None
    sheet: Sheet = None
    date_column: DateColumn = None
    calendar: WeekCalendar = None
    date_is: DayOfPeriod | None = None
    date_order: DateOrder = None
    encoding: Encoding = None


DEFAULT_CASE_OPTIONS = CaseOptions()
DEFAULT_TRAP_OPTIONS = TrapOptions()
NO_WEATHER = WeatherOptions()


def _given_keywords(options: dict[str, Any], renamed: dict[str, str]) -> dict[str, Any]:
    """Return the options that are not None, False or empty, with keys changed as `renamed` maps them."""
    return {
        renamed.get(name, name): value for name, value in options.items() if value not in (None, False, [])
    }
