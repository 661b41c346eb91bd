"""Options that several commands share."""

from dataclasses import dataclass
from pathlib import Path
from typing import Annotated, Any

from cyclopts import Parameter

from vivax_bayes.cli.reading import CaseOptions, WeatherOptions

Years = Annotated[str | None, Parameter(help="The years to use, as 2014-2018. The default is all.")]
Seed = Annotated[int, Parameter(help="The same seed gives the same result.")]
ModelName = Annotated[str, Parameter(help="A built-in model (see `models`), or a model file.")]
Scheduler = Annotated[str | None, Parameter(help="A Dask scheduler's address. The default is local cores.")]
Delay = Annotated[
    Path | None,
    Parameter(
        help="With --as-of: how late reports come, as a TOML file, or as reports that `nowcast` reads.",
        group="Reading cases",
    ),
]
Fits = Annotated[Path, Parameter(name="FIT", help="Saved fits.")]

DEFAULT_MODEL = "dde-open"
AS_GUESSED, NO_WEATHER = CaseOptions(), WeatherOptions()


@Parameter(name="*", group="Sampling")
@dataclass(frozen=True, kw_only=True)
class Sampling:
    """The size of a fit.

    Parameters
    ----------
    seed
        The same seed gives the same draws, on any number of threads.
    particles
        Particles in each run.
    runs
        Independent runs, whose agreement shows convergence.
    """

    seed: int = 1
    particles: int = 1000
    runs: int = 4


USUAL_SIZE = Sampling()


def flags(options: dict[str, Any]) -> list[str]:
    """The words that give these options."""
    words = []
    for name, given in options.items():
        for value in given if isinstance(given, list | tuple) else [given]:
            if value is not None and value is not False:
                words += [f"--{name.replace('_', '-')}", *([] if value is True else [str(value)])]
    return words
