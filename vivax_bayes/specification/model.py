"""Models: a simulator, a likelihood, fixed values and priors."""

from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from vivax_bayes._errors import InputError, log_once, suggest
from vivax_bayes._files import PathLike, shipped
from vivax_bayes._toml import read_source
from vivax_bayes.specification.holiday_weeks import (
    HOLIDAY_DELAY,
    HOLIDAY_PARAMETERS,
    NO_COUNTRY,
    country_codes,
)
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.specification.observation import FAMILIES, Family
from vivax_bayes.specification.priors import Prior
from vivax_bayes.transmission.registry import ensure_registered, find_simulator, simulator_names
from vivax_bayes.transmission.simulator import Parameter, Simulator

DEFAULT_MODEL = "dde-open"
# The simulators of the built-in models that have holidays. A file of theirs that is silent on them is older.
_SIMULATORS_WITH_HOLIDAYS = ("delay-extended", "harmonic-seasons")
_OLDER_MODEL = (
    "An older model is being used as it was saved. Today's dde-open, dde-closed and harmonic-seasons allow "
    "for public holidays, and the first two for a standing September factor and for chance among few cases. "
    "To get these, fit again with --model and one of those names, or repeat `vivax-bayes run`. For a model "
    'file of your own, copy the new lines from `vivax-bayes models dde-open`, or add holidays = "none".'
)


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
    holidays
        The ISO code of the country whose public holidays delay notification. It is ``"none"`` or None
        for a model without them.
    transmission_chance
        Whether reproduction numbers and projections allow for the chance in who infects whom.
    """

    name: str
    text: str
    description: str
    simulator: type[Simulator]
    family: Family
    fixed: dict[str, float]
    priors: dict[str, Prior]
    holidays: str | None = None
    transmission_chance: bool = False

    @property
    def country(self) -> str | None:
        """The ISO code of the country whose holidays delay notification, or None if none do."""
        return None if self.holidays == NO_COUNTRY else self.holidays

    @property
    def parameters(self) -> dict[str, Parameter]:
        """All that can be fixed or inferred: the simulator's and likelihood's, and any hyperparameters."""
        return self._in_likelihood | self.pooling

    @property
    def pooling(self) -> dict[str, Parameter]:
        """The hyperparameters: those that appear only as arguments of priors, and not in the likelihood."""
        in_likelihood = self._in_likelihood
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
        known = self._in_likelihood
        for name, value in values.items():
            if name not in known:
                raise InputError(f"{place}{name}: {_no_such_parameter(name, known)}")
            lower = known[name].lower
            upper = known[name].upper
            if not (lower <= value <= upper and np.isfinite(value)):
                raise InputError(f"{place}{name}: {value:g} is out of range. Use {lower:g} to {upper:g}.")

    @property
    def _in_likelihood(self) -> dict[str, Parameter]:
        """The parameters of the simulator, of the distribution of counts, and of any holidays."""
        of_holidays = HOLIDAY_PARAMETERS if self.country else {}
        return self.simulator.parameters | self.family.parameters | of_holidays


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
    model = Model(
        name,
        text,
        file.description,
        simulator,
        family,
        file.used_fixed(),
        priors,
        file.holidays,
        file.transmission_chance,
    )
    model.check_values(model.fixed, f"{source}, at fixed.")
    for key, prior in model.priors.items():
        message = _prior_error(model, key, prior)
        if message:
            raise InputError(f"{source}, at priors.{key}: {message}")
    message = _holidays_error(model)
    if message:
        raise InputError(f"{source}, at holidays: {message}")
    if model.transmission_chance and not simulator.estimates_chance:
        raise InputError(
            f"{source}, at transmission_chance: the simulator '{file.simulator}' cannot add it. "
            "Remove the line."
        )
    if file.holidays is None and file.simulator in _SIMULATORS_WITH_HOLIDAYS:
        log_once(_OLDER_MODEL)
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
        holidays=model.holidays,
        transmission_chance=model.transmission_chance,
        fixed=model.fixed,
        priors=model.priors,
    ).text()
    if stated is not None:
        used = {"fixed": stated.used_fixed(), "priors": stated.used_priors(source)}
        restated = stated.model_copy(update=used).text()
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


def _no_such_parameter(name: str, known: Collection[str]) -> str:
    """Return a message saying that `name` is not among a model's `known` parameters, and what to do."""
    if name == HOLIDAY_DELAY:
        return 'the model has no holidays. Name their country above [fixed] in its file, as holidays = "KR".'
    return f"there is no such parameter. {suggest(name, known)}"


def _holidays_error(model: Model) -> str | None:
    """Return a message saying why a model cannot have the holidays that it names, or else None."""
    if model.country is None:
        return None
    if model.country not in country_codes():
        return (
            f"'{model.country}' is not a country whose holidays are known. Give its ISO code in capitals, "
            f'as "KR" for South Korea, or "{NO_COUNTRY}".'
        )
    if HOLIDAY_DELAY in model.simulator.parameters:
        return f"the simulator has a {HOLIDAY_DELAY} of its own. Remove this line, or rename that parameter."
    if HOLIDAY_DELAY not in model.priors | model.fixed:
        return (
            f"they do nothing without {HOLIDAY_DELAY}. Give it a prior or a value under [fixed], or write "
            f'holidays = "{NO_COUNTRY}".'
        )
    for name, prior in model.priors.items():
        if HOLIDAY_DELAY in prior.parents or (name == HOLIDAY_DELAY and prior.parents):
            return f"{HOLIDAY_DELAY} cannot be pooled with other parameters. Use numbers in priors.{name}."
    return None


def _prior_error(model: Model, name: str, prior: Prior) -> str | None:
    """Return a message saying why the model cannot give the parameter `name` this prior, or else None."""
    known = model.parameters
    if name not in known:
        return _no_such_parameter(name, known)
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
