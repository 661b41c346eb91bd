"""Options that several commands share, each with its type and its help in one place.

Those that say how to read a file are in `vivax_bayes.cli.reading`.
"""

from collections.abc import Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any, Literal

from cyclopts import Parameter

# An option that is repeated to give several values, and takes one word each time.
REPEATABLE = Parameter(n_tokens=1)

# Inputs
FitFile = Annotated[Path, Parameter(help="A saved fit.")]
FitFiles = Annotated[Path, Parameter(name="FIT", help="Saved fits.")]
ModelName = Annotated[str, Parameter(help="A built-in model (see `models`), or a model file.")]
ModelNames = Annotated[tuple[str, ...], REPEATABLE]
Years = Annotated[str | None, Parameter(help="The years to use, as 2014-2018. The default is all.")]
PeriodUnit = Annotated[Literal["week", "month", "year"], Parameter(help="The period that each count covers.")]
Delay = Annotated[
    Path | None,
    Parameter(
        help="With --as-of: the reporting delay, as a TOML file or as any file that `nowcast` reads.",
        group="Reading cases",
    ),
]
Studies = Annotated[
    Path | None,
    Parameter(help="A TOML file of other studies' results, to fit with the counts (see `settings studies`)."),
]

# Computation
Seed = Annotated[int, Parameter(help="The same seed gives the same result.")]
Scheduler = Annotated[str | None, Parameter(help="A Dask scheduler's address. The default is local cores.")]
Draws = Annotated[int, Parameter(help="How many posterior draws to simulate. More take longer.")]

# Projections
CostTable = Annotated[
    str,
    Parameter(help="The prices: nhiih (one hospital), hira (national claims) or a file (see `settings`)."),
]
Future = Annotated[
    Literal["fitted", "steady"],
    Parameter(help="fitted follows the model's trend; steady holds cases at the last fitted year's level."),
]
_ALREADY_TESTED_HELP = "The share of patients who had a rapid test in the fitted years, such as 0.4."
AlreadyTested = Annotated[float, Parameter(help=_ALREADY_TESTED_HELP)]
AlreadyTestedOverride = Annotated[
    float | None, Parameter(help=f"{_ALREADY_TESTED_HELP} The default is the scenario file's, or none.")
]
TestsPerCase = Annotated[
    float | None,
    Parameter(
        help="Rapid tests used for each confirmed case, negative ones included. Without this or "
        "--tests-per-year you get the break-even number of tests, and no verdict."
    ),
]
TestsPerYear = Annotated[
    float | None,
    Parameter(help="Rapid tests used in a year in which every patient is tested, negative ones included."),
]

# Outputs
Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]
LanguageCode = Literal["en", "ko"]
ReportLanguage = Annotated[LanguageCode, Parameter(help="The report's language: English or Korean.")]
EditableFile = Annotated[Path | None, Parameter(help="Write it to this file instead, such as mine.toml.")]
YearlyFile = Annotated[
    Path | None, Parameter(help="A CSV file to write, with a row for each model, scenario and year.")
]


@Parameter(name="*", group="Sampling")
@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The size of a fit.

    Parameters
    ----------
    seed
        The same seed gives the same draws, on any number of threads.
    particles
        Sets of parameter values in each run. More are slower, and converge better.
    runs
        How many independent runs to make. The fit has converged if they agree.
    """

    seed: int = 1
    particles: int = 1000
    runs: int = 4


DEFAULT_SAMPLING = Sampling()
DEFAULT_MODEL = "dde-open"


def flag_name(option: str) -> str:
    """Return the command-line flag of an option's Python name: ``as_of`` gives ``--as-of``."""
    return f"--{option.replace('_', '-')}"


def to_flags(options: Mapping[str, Any]) -> list[str]:
    """Turn options back into the words that would give them on the command line.

    Parameters
    ----------
    options
        Values by Python name. None and False give nothing, True gives a bare flag, and a list or tuple
        repeats the flag.

    Returns
    -------
    list of str
        For ``{"as_of": "2023-07-18", "line_list": True}``, ``["--as-of", "2023-07-18", "--line-list"]``.
    """
    words = []
    for name, setting in options.items():
        values = setting if isinstance(setting, list | tuple) else [setting]
        for value in values:
            if value is None or value is False:
                continue
            words.append(flag_name(name))
            if value is not True:
                words.append(str(value))
    return words
