"""Model files: a simulator, a likelihood, fixed values and priors, in TOML."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from graphlib import CycleError, TopologicalSorter
from pathlib import Path

import numpy as np

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import Settings, parse, read_source
from vivax_bayes.specification.observation import FAMILIES, Family
from vivax_bayes.specification.priors import Prior
from vivax_bayes.transmission.catalogue import find_simulator, simulator_names
from vivax_bayes.transmission.simulator import Parameter, Simulator

DEFAULT_MODEL = "dde-seasons"


class _ModelFile(Settings):
    description: str = ""
    simulator: str
    likelihood: str
    fixed: dict[str, float] = {}
    priors: dict[str, Prior] = {}


@dataclass(frozen=True, eq=False)
class Model:
    """A checked model file. `name` is the file's name without ``.toml``, and `text` its content."""

    name: str
    text: str
    description: str
    simulator: type[Simulator]
    family: Family
    fixed: dict[str, float]
    priors: dict[str, Prior]

    @property
    def parameters(self) -> dict[str, Parameter]:
        """Everything that can be fixed or inferred."""
        return self.simulator.parameters | self.family.parameters | self.pooling

    @property
    def pooling(self) -> dict[str, Parameter]:
        """The parameters that appear only in priors, and so not in the likelihood."""
        own = self.simulator.parameters | self.family.parameters
        return {
            parent: Parameter(f"{key} of the prior of {name}", np.nan, -np.inf)
            for name, prior in self.priors.items()
            for key, parent in prior.arguments.items()
            if isinstance(parent, str) and parent not in own
        }

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """The same model with more parameters fixed. Its `text` no longer describes it, so never save it."""
        priors = {name: prior for name, prior in self.priors.items() if name not in values}
        return replace(self, fixed=self.fixed | dict(values), priors=priors)

    def check_values(self, values: Mapping[str, float], place: str) -> None:
        """Refuse unknown names and values out of range; `place` precedes the name in the message."""
        known = self.simulator.parameters | self.family.parameters
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{place}{name}: there is no such parameter. {suggest(name, known)}")
            lower, upper = known[name].lower, known[name].upper
            if not (lower <= value <= upper and np.isfinite(value)):
                raise InputError(f"{place}{name}: {value:g} is out of range. Use {lower:g} to {upper:g}.")


def list_models() -> dict[str, str]:
    """The built-in models' names and descriptions."""
    return {name: load_model(name).description for name in _built_in()}


def load_model(model: "PathLike | Model" = DEFAULT_MODEL) -> Model:
    """A built-in model by name, or the model in a TOML file."""
    if isinstance(model, Model):
        return model
    path = _built_in().get(str(model), Path(model))
    if not path.suffix and not path.is_file():
        raise InputError(
            f"'{model}' is neither a built-in model nor a file. {suggest(str(model), _built_in())}"
        )
    return parse_model(read_source(path), path.stem, str(model))


def parse_model(text: str, name: str, source: str) -> Model:
    """Check a model file's text; `source` names it in errors."""
    file = parse(text, _ModelFile, source)
    if (simulator := find_simulator(file.simulator)) is None:
        advice = suggest(file.simulator, simulator_names())
        raise InputError(f"{source}, at simulator: '{file.simulator}' is unknown. {advice}")
    if file.likelihood not in FAMILIES:
        advice = suggest(file.likelihood, FAMILIES)
        raise InputError(f"{source}, at likelihood: '{file.likelihood}' is unknown. {advice}")
    family = FAMILIES[file.likelihood]
    unused = {key for other in FAMILIES.values() for key in other.parameters} - set(family.parameters)
    priors = _parents_first({key: prior for key, prior in file.priors.items() if key not in unused}, source)
    model = Model(name, text, file.description, simulator, family, file.fixed, priors)
    model.check_values(model.fixed, f"{source}, at fixed.")
    for key, prior in model.priors.items():
        if fault := _fault(model, key, prior):
            raise InputError(f"{source}, at priors.{key}: {fault}")
    return model


def _built_in() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in shipped("models").glob("*.toml")))


def _parents_first(priors: dict[str, Prior], source: str) -> dict[str, Prior]:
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
        raise InputError(f"{source}: priors name each other in a circle ({circle}). Use a number.") from error


def _fault(model: Model, name: str, prior: Prior) -> str | None:
    known = model.parameters
    if name not in known:
        return f"there is no such parameter. {suggest(name, known)}"
    if name in model.fixed:
        return "it is also under [fixed]. Remove one of the two."
    if known[name].shared:
        return "all particles share this setting, so it takes no prior. Move it under [fixed]."
    if any(parent in known and known[parent].along for parent in prior.parents):
        return "an argument names a parameter with many values. Name one with a single value."
    lower, upper = prior.within(known[name].lower, known[name].upper)
    if lower >= upper:
        return f"the prior lies outside {known[name].lower:g} to {known[name].upper:g}. Move it inside."
    return None
