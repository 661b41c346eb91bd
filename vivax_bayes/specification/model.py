"""Models: a simulator, a likelihood, fixed values and priors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vivax_bayes._errors import InputError, suggest
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import read_source
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.specification.observation import FAMILIES, Family
from vivax_bayes.specification.priors import Prior
from vivax_bayes.transmission.registry import ensure_registered, find_simulator, simulator_names
from vivax_bayes.transmission.simulator import Parameter, Simulator

DEFAULT_MODEL = "dde-open"


@dataclass(frozen=True, eq=False)
class Model:
    """A checked model: a simulator, a likelihood, fixed values and priors.

    A model may be changed in Python, by `fixing` or otherwise. It is then checked again, and its `text`
    written anew, when it is used, so a fit stores the model that was sampled.

    Attributes
    ----------
    name
        The model file's name, without ``.toml``.
    text
        The file's content.
    description
        A line about the model.
    simulator
        The class that gives expected cases.
    family
        The distribution of counts about them.
    fixed
        The values of parameters that are not inferred, in place of their defaults.
    priors
        The priors of the inferred parameters, each after those that its arguments name.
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
        """All that can be fixed or inferred: the simulator's and likelihood's, and any hyperparameters."""
        return self.simulator.parameters | self.family.parameters | self.pooling

    @property
    def pooling(self) -> dict[str, Parameter]:
        """The hyperparameters: those that appear only as arguments of priors, and not in the likelihood."""
        in_likelihood = self.simulator.parameters | self.family.parameters
        hyperparameters = {}
        for name, prior in self.priors.items():
            for key, parent in prior.arguments.items():
                if isinstance(parent, str) and parent not in in_likelihood:
                    hyperparameters[parent] = Parameter(f"{key} of the prior of {name}", np.nan, -np.inf)
        return hyperparameters

    def fixing(self, values: Mapping[str, float]) -> "Model":
        """Return the same model with more parameters fixed.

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
        hyperparameters = self.pooling
        newly_fixed = {name: float(value) for name, value in values.items() if name not in hyperparameters}
        self.check_values(newly_fixed, "Cannot fix ")
        priors = {
            name: _substitute_fixed(prior, values)
            for name, prior in self.priors.items()
            if name not in values
        }
        priors = _drop_unused_hyperpriors(priors, hyperparameters)
        return _revalidate(replace(self, fixed=self.fixed | newly_fixed, priors=priors))

    def check_values(self, values: Mapping[str, float], place: str) -> None:
        """Raise `InputError` if a name is not one of the model's parameters, or its value is out of range.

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
            lower = known[name].lower
            upper = known[name].upper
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
    return {
        name: ModelFile.of(read_source(path), name).description for name, path in _built_in_paths().items()
    }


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
        return _revalidate(model)
    path = _built_in_paths().get(str(model), Path(model))
    if not path.suffix and not path.is_file():
        raise InputError(
            f"'{model}' is neither a built-in model nor a file. {suggest(str(model), _built_in_paths())}"
        )
    return parse_model(read_source(path), path.stem, str(model))


def parse_model(text: str, name: str, source: str) -> Model:
    """Build a model called `name` from a model file's TOML text, or raise `InputError` if it is wrong.

    `source` names the file in the message.
    """
    file = ModelFile.of(text, source)
    simulator = find_simulator(file.simulator)
    if simulator is None:
        raise InputError(
            f"{source}, at simulator: '{file.simulator}' is unknown. "
            f"{suggest(file.simulator, simulator_names())} For a simulator from outside vivax-bayes, "
            "install its package or call vivax_bayes.register_simulator."
        )
    family = FAMILIES[file.likelihood]
    priors = file.used_priors(source)
    model = Model(name, text, file.description, simulator, family, file.fixed, priors)
    model.check_values(model.fixed, f"{source}, at fixed.")
    for key, prior in model.priors.items():
        message = _prior_error(model, key, prior)
        if message:
            raise InputError(f"{source}, at priors.{key}: {message}")
    return model


def _built_in_paths() -> dict[str, Path]:
    """Return the path of each built-in model's file, by the model's name, in alphabetical order."""
    return dict(sorted((path.stem, path) for path in shipped("models").glob("*.toml")))


def _revalidate(model: Model) -> Model:
    """Check a model that may have been changed in Python, and return a fresh copy whose text matches it.

    The original text, with its comments, is kept if it still describes the model's fields.
    """
    source = f"the model {model.name}"
    stated = ModelFile.of(model.text, source) if model.text else None
    likelihood = next((name for name, each in FAMILIES.items() if type(each) is type(model.family)), None)
    if likelihood is None:
        raise InputError(f"{source} has a likelihood that no fit can store. Use {' or '.join(FAMILIES)}.")
    simulator = ensure_registered(model.simulator, stated.simulator if stated else "")
    rewritten = ModelFile.model_construct(
        description=model.description,
        simulator=simulator,
        likelihood=likelihood,
        fixed=model.fixed,
        priors=model.priors,
    ).text()
    if stated is not None:
        restated = stated.model_copy(update={"priors": stated.used_priors(source)}).text()
        if restated == rewritten:
            return parse_model(model.text, model.name, source)
    return parse_model(rewritten, model.name, source)


def _drop_unused_hyperpriors(priors: dict[str, Prior], hyperparameters: Collection[str]) -> dict[str, Prior]:
    """Return `priors` without those of `hyperparameters` that no remaining prior names as an argument."""
    while True:
        named = {parent for prior in priors.values() for parent in prior.parents}
        unused = {name for name in hyperparameters if name in priors and name not in named}
        if not unused:
            return priors
        priors = {name: prior for name, prior in priors.items() if name not in unused}


def _substitute_fixed(prior: Prior, values: Mapping[str, float]) -> Prior:
    """Return a copy of a prior in which each argument that names a parameter in `values` is that number."""
    numbers = {key: float(values[name]) for key, name in prior.arguments.items() if name in values}
    return prior.model_copy(update=numbers)


def _prior_error(model: Model, name: str, prior: Prior) -> str | None:
    """Return a message saying why the model cannot give the parameter `name` this prior, or else None."""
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
