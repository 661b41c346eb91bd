"""Models: a simulator, a likelihood, fixed values and priors."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import read_source
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.specification.observation import FAMILIES, Family
from vivax_bayes.specification.priors import Prior
from vivax_bayes.transmission.catalogue import find_simulator, name_for, simulator_names
from vivax_bayes.transmission.simulator import Parameter, Simulator

DEFAULT_MODEL = "dde-open"


@dataclass(frozen=True, eq=False)
class Model:
    """A checked model file. `name` is the file's name without ``.toml``, and `text` its content.

    A model may be changed in Python, by `fixing` or otherwise. It is then checked again, and its `text`
    written anew, when it is used, so a fit stores the model that was sampled.
    """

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
        """The same model with more parameters fixed.

        Parameters
        ----------
        values
            A number for each. Its prior goes, as does any parameter that only that prior named.

        Returns
        -------
        Model
            A new model, whose `text` describes it.

        Examples
        --------
        >>> import vivax_bayes as vb
        >>> vb.load_model("dde-seasons").fixing({"gamma": 0.2}).fixed["gamma"]
        0.2
        """
        pooling = self.pooling
        own = {name: float(value) for name, value in values.items() if name not in pooling}
        self.check_values(own, "Cannot fix ")
        priors = {name: _given(prior, values) for name, prior in self.priors.items() if name not in values}
        while idle := [
            n for n in pooling if n in priors and not any(n in p.parents for p in priors.values())
        ]:
            del priors[idle[0]]
        return _as_it_stands(replace(self, fixed=self.fixed | own, priors=priors))

    def check_values(self, values: Mapping[str, float], place: str) -> None:
        """Refuse unknown names and values out of range.

        Parameters
        ----------
        values
            A number for each of some parameters.
        place
            What precedes the name in the message.
        """
        known = self.simulator.parameters | self.family.parameters
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{place}{name}: there is no such parameter. {suggest(name, known)}")
            lower, upper = known[name].lower, known[name].upper
            if not (lower <= value <= upper and np.isfinite(value)):
                raise InputError(f"{place}{name}: {value:g} is out of range. Use {lower:g} to {upper:g}.")


def list_models() -> dict[str, str]:
    """List the built-in models.

    Returns
    -------
    dict
        Each one's description, by name.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> "renewal" in vb.list_models()
    True
    """
    return {name: ModelFile.of(read_source(path), name).description for name, path in _built_in().items()}


def load_model(model: "PathLike | Model" = DEFAULT_MODEL) -> Model:
    """Read and check a model.

    Parameters
    ----------
    model
        A built-in model's name, a TOML file, or a `Model`, which is checked again as it now stands.

    Returns
    -------
    Model
        One that shares nothing changeable with what was given.

    Examples
    --------
    >>> import vivax_bayes as vb
    >>> vb.load_model("dde-negbin").priors["p"].distribution
    'beta'
    """
    if isinstance(model, Model):
        return _as_it_stands(model)
    path = _built_in().get(str(model), Path(model))
    if not path.suffix and not path.is_file():
        raise InputError(
            f"'{model}' is neither a built-in model nor a file. {suggest(str(model), _built_in())}"
        )
    return parse_model(read_source(path), path.stem, str(model))


def parse_model(text: str, name: str, source: str) -> Model:
    """Check a model file's text; `source` names it in errors."""
    file = ModelFile.of(text, source)
    if (simulator := find_simulator(file.simulator)) is None:
        raise InputError(
            f"{source}, at simulator: '{file.simulator}' is unknown. "
            f"{suggest(file.simulator, simulator_names())} For a simulator from outside vivax-bayes, "
            "install its package or call vivax_bayes.register_simulator."
        )
    family, priors = FAMILIES[file.likelihood], file.used_priors(source)
    model = Model(name, text, file.description, simulator, family, file.fixed, priors)
    model.check_values(model.fixed, f"{source}, at fixed.")
    for key, prior in model.priors.items():
        if fault := _fault(model, key, prior):
            raise InputError(f"{source}, at priors.{key}: {fault}")
    return model


def _built_in() -> dict[str, Path]:
    return dict(sorted((path.stem, path) for path in shipped("models").glob("*.toml")))


def _as_it_stands(model: Model) -> Model:
    """The model that the fields now give. Its text, with its comments, is kept while it is true."""
    source = f"the model {model.name}"
    stated = ModelFile.of(model.text, source) if model.text else None
    likelihood = next((name for name, each in FAMILIES.items() if type(each) is type(model.family)), None)
    if likelihood is None:
        raise InputError(f"{source} has a likelihood that no fit can store. Use {' or '.join(FAMILIES)}.")
    simulator = name_for(model.simulator, stated.simulator if stated else "")
    actual = ModelFile.model_construct(
        description=model.description,
        simulator=simulator,
        likelihood=likelihood,
        fixed=model.fixed,
        priors=model.priors,
    ).text()
    same = stated and stated.model_copy(update={"priors": stated.used_priors(source)}).text() == actual
    return parse_model(model.text if same else actual, model.name, source)


def _given(prior: Prior, values: Mapping[str, float]) -> Prior:
    """A prior with numbers in place of the fixed parameters that it names."""
    numbers = {key: float(values[name]) for key, name in prior.arguments.items() if name in values}
    return prior.model_copy(update=numbers)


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
