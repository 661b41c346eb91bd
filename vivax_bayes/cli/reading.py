"""The options for reading case and weather files, shared by every command that takes them."""

from dataclasses import asdict, dataclass, field
from pathlib import Path
from typing import TYPE_CHECKING, Any, Literal

from cyclopts import Parameter

import vivax_bayes as vb

if TYPE_CHECKING:
    from vivax_bayes.series import Cases, Weather

DateOrder = Literal["dmy", "mdy", "ymd"]


@Parameter(name="*", group="Reading cases")
@dataclass(frozen=True, kw_only=True)
class CaseOptions:
    """How to read a file of cases, where guessing cannot tell.

    Parameters
    ----------
    region
        A region, or any other label of rows or columns, to keep. Repeat it to sum several, or give all.
    sheet
        The workbook's sheet, by name or by number from 1.
    date_column
        The column of dates, by heading or by number from 1.
    cases_column
        The column of counts, by heading or by number from 1.
    line_list
        Read each row as one case, whatever other columns there are.
    calendar
        How week numbers are counted. KDCA's, unless the file says otherwise.
    date_is
        Which day of its week a date is. Unless the heading says, a Wednesday is the middle and any
        other day the start.
    date_order
        The order of day, month and year in dates such as 01/02/2018.
    dash_is
        What a dash means. Missing, unless the table has small counts and never a 0.
    blank_is
        What an empty cell among the counts means. Missing, unless you say otherwise.
    absent_is
        What a period or place without a row means. Missing, unless you say otherwise.
    encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.
    until
        End the series on this date, such as 2023-07-15.
    as_of
        The date on which the file was downloaded, so that late reports are allowed for.
    """

    region: list[str] = field(default_factory=list)
    sheet: str | None = None
    date_column: str | None = None
    cases_column: str | None = None
    line_list: bool = False
    calendar: Literal["kdca", "mmwr", "iso"] | None = None
    date_is: Literal["start", "middle", "end"] | None = None
    date_order: DateOrder | None = None
    dash_is: Literal["zero", "missing"] | None = None
    blank_is: Literal["zero", "missing"] | None = None
    absent_is: Literal["zero", "missing"] | None = None
    encoding: str | None = None
    until: str | None = None
    as_of: str | None = None

    def given(self) -> dict[str, Any]:
        """The keywords of `read_cases` that the user gave."""
        return _given(asdict(self), {"region": "regions"})

    def read(self, path: Path) -> "Cases":
        """The cases in a file."""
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
    weather_sheet
        The workbook's sheet, by name or by number from 1.
    weather_date_column
        The column of dates, by heading or by number from 1.
    temperature_column
        The column of mean temperatures, by heading or by number from 1.
    temperature_unit
        Celsius, Fahrenheit, Kelvin or tenths of °C. The default is told from the heading and the values.
    weather_date_order
        The order of day, month and year in dates such as 01/02/2018.
    weather_encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.
    """

    weather: list[Path] = field(default_factory=list)
    station: list[str] = field(default_factory=list)
    weather_sheet: str | None = None
    weather_date_column: str | None = None
    temperature_column: str | None = None
    temperature_unit: Literal["C", "F", "K", "tenths"] | None = None
    weather_date_order: DateOrder | None = None
    weather_encoding: str | None = None

    def given(self) -> dict[str, Any]:
        """The keywords of `read_weather` that the user gave, without the files."""
        options = {name.removeprefix("weather_"): value for name, value in asdict(self).items()}
        del options["weather"]
        return _given(options, {"station": "stations", "temperature_unit": "unit"})

    def read(self) -> "Weather | None":
        """The weather in the files, if any were given."""
        return self.read_files(self.weather) if self.weather else None

    def read_files(self, paths: list[Path]) -> "Weather":
        """The weather in some files."""
        return vb.read_weather(paths, **self.given())


def _given(options: dict[str, Any], keywords: dict[str, str]) -> dict[str, Any]:
    return {
        keywords.get(name, name): value for name, value in options.items() if value not in (None, False, [])
    }
