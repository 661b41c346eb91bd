"""Commands that show a model, and simulate from one."""

from pathlib import Path
from typing import Annotated

from cyclopts import Parameter

import vivax_bayes as vb
from vivax_bayes._errors import InputError, log
from vivax_bayes.cli.options import (
    DEFAULT_MODEL,
    EditableFile,
    Json,
    ModelName,
    PeriodUnit,
    Seed,
)
from vivax_bayes.cli.output import print_file, print_json, print_table
from vivax_bayes.cli.reading import (
    NO_WEATHER,
    WeatherOptions,
)


def simulate(
    *,
    years: Annotated[str, Parameter(help="The years to simulate, as 2014-2018.")],
    out: Path,
    model: ModelName = "dde-seasons",
    assignments: Annotated[tuple[str, ...], Parameter(name="--set", n_tokens=1)] = (),
    period: PeriodUnit = "week",
    seed: Seed = 1,
    weather: WeatherOptions = NO_WEATHER,
    json: Json = False,
) -> None:
    """Write synthetic counts from a model, and show their yearly totals.

    Parameters
    ----------
    out
        The CSV file to write.
    assignments
        NAME=VALUE, such as p=0.3, gamma=1/3.5 or multiplier=1,1.2,0.9. Repeat it to set several.
    """
    parameters = dict(_parse_assignment(text) for text in assignments)
    table = vb.simulate(
        model, years=years, parameters=parameters, weather=weather.read(), period=period, seed=seed, out=out
    )
    log.info("Wrote %s.", out)
    totals = table.drop(columns="date").groupby("year", as_index=False).sum(min_count=1)
    if json:
        print_json(totals.assign(synthetic=True))
    else:
        print_table(totals, "SYNTHETIC cases by year")


def models(name: str | None = None, /, *, out: EditableFile = None, json: Json = False) -> None:
    """List the built-in models, or print one to copy and edit.

    Parameters
    ----------
    name
        The model to print.
    """
    if name is not None:
        model = vb.load_model(name)
        if out is not None or not json:
            print_file(model.text, out)
        if json:
            print_json({"model": model.name, "description": model.description, "text": model.text})
    elif out is not None:
        raise InputError(f"--out writes one model. Name it: vivax-bayes models {DEFAULT_MODEL} --out {out}")
    else:
        import pandas as pd

        catalogue = pd.DataFrame(vb.list_models().items(), columns=["model", "description"])
        if json:
            print_json(catalogue)
        else:
            print_table(catalogue)


def _parse_assignment(text: str) -> tuple[str, list[float]]:
    """Parse the word after ``--set``, such as ``multiplier=1,1.2,1/2``, into a name and a list of numbers."""
    name, _, numbers = text.partition("=")
    try:
        return name.strip(), [_parse_fraction(number) for number in numbers.split(",")]
    except (ValueError, ZeroDivisionError) as error:
        raise InputError(f"--set {text} is not NAME=NUMBER. Write it as --set p=0.3.") from error


def _parse_fraction(text: str) -> float:
    """Return the value of a number, such as ``0.3``, or of a fraction, such as ``1/3.5``."""
    if "/" not in text:
        return float(text)
    numerator, denominator = text.split("/", maxsplit=1)
    return float(numerator) / float(denominator)
