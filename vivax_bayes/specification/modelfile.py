"""What a model file says, which can be read and written without its simulator."""

import json
from graphlib import CycleError, TopologicalSorter
from typing import Any

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._toml import Settings, parse
from vivax_bayes.specification.observation import FAMILIES
from vivax_bayes.specification.priors import Prior


class ModelFile(Settings):
    """The keys of a model file."""

    description: str = ""
    simulator: str
    likelihood: str
    fixed: dict[str, float] = {}
    priors: dict[str, Prior] = {}

    @classmethod
    def of(cls, text: str, source: str) -> "ModelFile":
        """Read TOML text; `source` names it in errors."""
        file = parse(text, cls, source)
        if file.likelihood not in FAMILIES:
            advice = suggest(file.likelihood, FAMILIES)
            raise InputError(f"{source}, at likelihood: '{file.likelihood}' is unknown. {advice}")
        return file

    def used_priors(self, source: str) -> dict[str, Prior]:
        """The priors, less those that only another likelihood needs, each after those that it names."""
        anyones = {name for family in FAMILIES.values() for name in family.parameters}
        unused = anyones - set(FAMILIES[self.likelihood].parameters)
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

    def text(self) -> str:
        """TOML that reads back as this file."""
        head = {key: getattr(self, key) for key in ("description", "simulator", "likelihood")}
        tables = {"# Written by vivax-bayes, for a model that was changed in Python.": head}
        tables["[fixed]"] = self.fixed
        tables |= {f"[priors.{_key(name)}]": dict(prior) for name, prior in self.priors.items()}
        return "\n".join(f"{title}\n{_lines(table)}" for title, table in tables.items())


def _lines(table: dict[str, Any]) -> str:
    return "".join(f"{_key(key)} = {_value(value)}\n" for key, value in table.items() if value is not None)


def _key(name: str) -> str:
    return name if name.isascii() and name.isidentifier() else _value(name)


def _value(value: Any) -> str:
    if isinstance(value, list | tuple):
        return f"[{', '.join(map(_value, value))}]"
    if isinstance(value, str):
        return json.dumps(value, ensure_ascii=False).replace("\x7f", "\\u007f")
    return repr(float(value))
