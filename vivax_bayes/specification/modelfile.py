"""What a model file says, which can be read and written without its simulator."""

import json
from graphlib import CycleError, TopologicalSorter
from typing import Any

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._toml import Settings, parse
from vivax_bayes.series.periods import Period
from vivax_bayes.specification.holiday_weeks import HOLIDAY_DELAY, NO_COUNTRY
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.priors import Prior


class ModelFile(Settings):
    """The contents of a model file.

    Attributes
    ----------
    description
        A line about the model, for lists.
    simulator, likelihood
        The names of the simulator and of the distribution of counts.
    holidays
        The ISO code of the country whose public holidays delay notification, or ``"none"``.
    transmission_chance
        Whether reproduction numbers and projections allow for the chance in who infects whom.
    fixed
        The values of parameters that are not inferred.
    priors
        The priors of those that are.
    """

    description: str = ""
    simulator: str
    likelihood: str
    holidays: str | None = None
    transmission_chance: bool = False
    fixed: dict[str, float] = {}
    priors: dict[str, Prior] = {}

    @classmethod
    def of(cls, text: str, source: str) -> "ModelFile":
        """Parse a model file's TOML text, or raise `InputError`. `source` names the file in the message."""
        file = parse(text, cls, source)
        if file.likelihood not in FAMILIES:
            advice = suggest(file.likelihood, FAMILIES)
            raise InputError(f"{source}, at likelihood: '{file.likelihood}' is unknown. {advice}")
        return file

    def used_priors(self, source: str) -> dict[str, Prior]:
        """Return the priors by name, ordered so that each follows the parameters that its arguments name.

        Those that only another likelihood needs are left out, as is that of the holidays' delay where
        there are none. A named parameter with no prior, or a cycle, raises `InputError`, in which `source`
        names the file.
        """
        likelihood_parameters = {name for family in FAMILIES.values() for name in family.parameters}
        unused = likelihood_parameters - set(FAMILIES[self.likelihood].parameters)
        if self.holidays == NO_COUNTRY:
            unused.add(HOLIDAY_DELAY)
        priors = {name: prior for name, prior in self.priors.items() if name not in unused}
        for name, prior in priors.items():
            for parent in set(prior.parents) - set(priors):
                raise InputError(
                    f"{source}, at priors.{name}: '{parent}' has no prior. Write a number without quotes, "
                    f"or add [priors.{parent}]."
                )
        try:
            order = TopologicalSorter({name: prior.parents for name, prior in priors.items()}).static_order()
            return {name: priors[name] for name in order}
        except CycleError as error:
            circle = " → ".join(error.args[1])
            raise InputError(
                f"{source}: priors name each other in a circle ({circle}). Use a number."
            ) from error

    def used_fixed(self) -> dict[str, float]:
        """Return the fixed values by name, leaving out the holidays' delay where there are none."""
        unused = HOLIDAY_DELAY if self.holidays == NO_COUNTRY else None
        return {name: value for name, value in self.fixed.items() if name != unused}

    def text(self) -> str:
        """Return TOML text that reads back as this model file."""
        top_level = {
            key: getattr(self, key) for key in ("description", "simulator", "likelihood", "holidays")
        }
        if self.transmission_chance:
            top_level["transmission_chance"] = True
        tables = {"# Written by vivax-bayes, for a model that was changed in Python.": top_level}
        tables["[fixed]"] = self.fixed
        for name, prior in self.priors.items():
            tables[f"[priors.{_toml_key(name)}]"] = dict(prior)
        return "\n".join(f"{title}\n{_toml_lines(table)}" for title, table in tables.items())


def informed_priors(priors: dict[str, Prior], holidays: str | None, unit: Period) -> dict[str, Prior]:
    """Return those of a model's `priors` that are sampled for counts by `unit`.

    Holidays move cases only between weeks, so their delay is no unknown for monthly or yearly counts.
    `holidays` is as the model file states it.
    """
    if holidays is None or unit == "week":
        return priors
    return {name: prior for name, prior in priors.items() if name != HOLIDAY_DELAY}


def _toml_lines(table: dict[str, Any]) -> str:
    """Write a table as TOML lines of ``key = value``, leaving out the values that are None."""
    return "".join(
        f"{_toml_key(key)} = {_toml_value(value)}\n" for key, value in table.items() if value is not None
    )


def _toml_key(name: str) -> str:
    """Write a name as a TOML key: bare if it is an ASCII identifier, or else quoted."""
    return name if name.isascii() and name.isidentifier() else _toml_value(name)


def _toml_value(value: Any) -> str:
    """Write a string, a truth value, a number or a list as a TOML value. Numbers are written as floats."""
    if isinstance(value, bool):
        return json.dumps(value)
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_toml_value, value))}]"
    if isinstance(value, str):
        # A JSON string is a TOML string, except that TOML also needs DEL escaped.
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(float(value))
