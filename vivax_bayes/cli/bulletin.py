"""The command that writes the week's one-page bulletin."""

from pathlib import Path
from typing import Annotated, Literal

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import log
from vivax_bayes.cli.output import Json, print_json
from vivax_bayes.cli.reading import DateOrder

_TRAPS = Parameter(group="Reading traps")


def bulletin(
    folder: Path,
    /,
    *,
    out: Path,
    lang: Literal["en", "ko"] | None = None,
    traps: Path | None = None,
    thresholds: Path | None = None,
    traps_column: Annotated[str | None, _TRAPS] = None,
    sheet: Annotated[str | None, _TRAPS] = None,
    date_column: Annotated[str | None, _TRAPS] = None,
    calendar: Annotated[Literal["kdca", "mmwr", "iso"] | None, _TRAPS] = None,
    date_is: Annotated[Literal["start", "middle", "end"] | None, _TRAPS] = None,
    date_order: Annotated[DateOrder | None, _TRAPS] = None,
    encoding: Annotated[str | None, _TRAPS] = None,
    json: Json = False,
) -> None:
    """Write one page on the newest week, for an A4 sheet or a phone.

    Parameters
    ----------
    folder
        A folder that `run` wrote, and `update` keeps up to date.
    out
        The HTML file to write.
    lang
        English or Korean. The default is the language of the folder's report.
    traps
        A weekly index of mosquitoes caught in traps, for one place or by district.
    thresholds
        A TOML file of the index's thresholds for an advisory and a warning.
    traps_column
        The column of the index, by heading or by number from 1.
    sheet
        The workbook's sheet, by name or by number from 1.
    date_column
        The column of dates, by heading or by number from 1.
    calendar
        How week numbers are counted. KDCA's, unless the file says otherwise.
    date_is
        Which day of its week a date is.
    date_order
        The order of day, month and year in dates such as 01/02/2018.
    encoding
        The text encoding, where it is not UTF-8, UTF-16 or cp949.
    """
    found = vb.bulletin(
        folder,
        out=out,
        lang=lang,
        traps=traps,
        thresholds=thresholds,
        traps_column=traps_column,
        sheet=sheet,
        date_column=date_column,
        calendar=calendar,
        date_is=date_is,
        date_order=date_order,
        encoding=encoding,
    )
    log.info("Wrote %s.", out)
    if json:
        said = {"path": str(found.path), "warnings": found.warnings, "answers": found.answers}
        print_json(said | {"weeks": found.weeks} | found.figures)
    else:
        print(found)
