"""What a file of studies says, which can be read without a model."""

import os
import re
import tomllib
from collections.abc import Iterable, Mapping, Sequence
from typing import Any, Literal, Self

from pydantic import Field, field_validator, model_validator

from vivax_bayes._errors import InputError
from vivax_bayes._files import PathLike
from vivax_bayes._toml import Settings, read_source, validate
from vivax_bayes.series.periods import parse_years

Scale = Literal["logit", "log", "linear"]

_MAX_TRIALS = 10**9  # far above any study, and low enough for the binomial's logarithm to keep its digits
_QUANTITY = re.compile(r"(?P<name>[^\[\]]+)(\[(?P<element>\d+)\])?")
_EXAMPLE = "`vivax-bayes settings studies` prints an example."


class Study(Settings):
    """One study's result: so many `events` out of so many `trials`, or an `estimate` with its interval.

    Attributes
    ----------
    name, source
        What to call it, and where it was published.
    quantity
        The parameter or derived quantity that it measured, as `Fit.summary` names it: ``q`` or ``w[7]``.
    events, trials
        The two counts.
    estimate, lower, upper
        The estimate, and the ends of its 95% interval.
    years
        For a quantity that has years, those whose mean was measured. The default is all the fitted years.
    bias_sd
        The SD of the difference between its subjects' value and ours, on its `scale`.
    scale
        The scale on which its error is normal. The default is the logit for a share, the logarithm for any
        other positive quantity, and otherwise linear.
    """

    name: str = Field(min_length=1)
    quantity: str
    events: int | None = Field(None, ge=0)
    trials: int | None = Field(None, ge=1, le=_MAX_TRIALS)
    estimate: float | None = None
    lower: float | None = None
    upper: float | None = None
    years: str | None = None
    bias_sd: float = Field(0.0, ge=0)
    scale: Scale | None = None
    source: str = ""

    @property
    def variable(self) -> str:
        """The name of its quantity, without any element in brackets."""
        return self.quantity.partition("[")[0]

    @property
    def labels(self) -> range | None:
        """The years, or the one element, of the quantity that it measured; None if it names none."""
        if self.years is not None:
            first, last = parse_years(self.years)
            return range(first, last + 1)
        element = self.quantity.partition("[")[2].removesuffix("]")
        return range(int(element), int(element) + 1) if element else None

    @field_validator("events", "trials", "estimate", "lower", "upper", "bias_sd", mode="before")
    @classmethod
    def _refuse_truth_value(cls, value: Any) -> Any:
        """Give back a value unless it is true or false, which would otherwise pass as 1 or 0."""
        if isinstance(value, bool):
            raise ValueError("this must be a number")
        return value

    @field_validator("name", "quantity", mode="before")
    @classmethod
    def _tidy_spaces(cls, value: Any) -> Any:
        """Put text on one line, with no spaces at its ends."""
        return " ".join(value.split()) if isinstance(value, str) else value

    @field_validator("years", mode="before")
    @classmethod
    def _spell_years(cls, value: Any) -> str | None:
        """Check a year or a range of years, and spell it as ``"2019"`` or ``"2019-2021"``."""
        if value is None:
            return None
        first, last = parse_years(value)
        return str(first) if first == last else f"{first}-{last}"

    @model_validator(mode="after")
    def _check_result(self) -> Self:
        """Raise a ValueError unless the study has one whole result, of either kind, that makes sense."""
        if not _QUANTITY.fullmatch(self.quantity):
            raise ValueError(f"'{self.quantity}' is not a quantity. Write it as `summary` does: q, or w[7]")
        if self.years is not None and self.variable != self.quantity:
            raise ValueError(f"it has both years and {self.quantity}. Write {self.variable} alone")
        keys = ("events", "trials", "estimate", "lower", "upper")
        given = [key for key in keys if getattr(self, key) is not None]
        if given not in (["events", "trials"], ["estimate", "lower", "upper"]):
            raise ValueError(
                f"it has {', '.join(given) or 'no result'}. Give either events and trials, or estimate with "
                "the lower and upper ends of its 95% interval"
            )
        if self.events is not None and self.trials is not None:
            if self.events > self.trials:
                raise ValueError(f"{self.events} events are more than {self.trials} trials. Check the two")
            if self.scale not in (None, "logit"):
                raise ValueError("events out of trials are on the logit scale. Remove scale")
            return self
        assert self.estimate is not None and self.lower is not None and self.upper is not None
        if not self.lower < self.estimate < self.upper:
            raise ValueError(
                f"the estimate {self.estimate:g} is not between lower, {self.lower:g}, and upper, "
                f"{self.upper:g}. Check the three"
            )
        return self


StudiesSource = PathLike | Sequence[Study | Mapping[str, Any]]


class LocatedStudy(Study):
    """A study that remembers the `file` that it was read from, for messages. A fit does not store that."""

    file: str = Field("", exclude=True, repr=False)


def read_studies(source: StudiesSource | None) -> tuple[Study, ...]:
    """Read and check studies: from a TOML file of ``[[study]]`` tables, or from a list of such tables.

    None gives no studies. Any fault raises an `InputError` that names the file, the study and the key.
    """
    if source is None:
        return ()
    if isinstance(source, str | os.PathLike):
        file = os.fspath(source)
        tables = _tables_in_file(file)
    elif isinstance(source, list | tuple):
        file = "The list of studies"
        tables = list(source)
    else:
        raise InputError(f"Give studies as a TOML file, or as a list with a dict for each. {_EXAMPLE}")
    studies: list[Study] = []
    for number, table in enumerate(tables, 1):
        study = table if isinstance(table, Study) else _study_in_table(table, file, number)
        if any(study.name == earlier.name for earlier in studies):
            raise InputError(
                f"{file} has two studies named '{study.name}'. Rename one, or remove it if it is a repeat."
            )
        studies.append(study)
    return tuple(studies)


def place_of(study: Study) -> str:
    """Say which study this is at the start of a message, with its file if that is known."""
    if isinstance(study, LocatedStudy):
        return f"{study.file}, study '{study.name}'"
    return f"The study '{study.name}'"


def results_of(studies: Iterable[Study]) -> list[str]:
    """Give a list that is equal for two sets of studies only if they have the same likelihood.

    Their order, names and sources do not matter.
    """
    return sorted(study.model_dump_json(exclude={"name", "source"}) for study in studies)


def _study_in_table(table: Any, file: str, number: int) -> Study:
    """Check the table of the study that is number `number`, from 1, in a `file`."""
    if not isinstance(table, Mapping):
        raise InputError(f"{file}, study {number}: this is not a table of keys and values. {_EXAMPLE}")
    study = validate(dict(table), Study, f"{file}, study {number}")
    return LocatedStudy(**study.model_dump(), file=file)


def _tables_in_file(file: str) -> list[Any]:
    """Read a TOML file's ``[[study]]`` tables, or raise `InputError` if it holds none, or anything else."""
    try:
        contents = tomllib.loads(read_source(file))
    except tomllib.TOMLDecodeError as error:
        raise InputError(f"{file} is not valid TOML: {error}. Mend that line. {_EXAMPLE}") from error
    for key in contents:
        if key != "study":
            raise InputError(f"{file}, at {key}: begin each study with a line [[study]]. {_EXAMPLE}")
    if "study" not in contents:
        raise InputError(f"{file} holds no study. {_EXAMPLE} To say that there are none, write: study = []")
    tables = contents["study"]
    return tables if isinstance(tables, list) else [tables]
