"""The model that a fit holds as text. Its simulator may be a user's own, and no longer installed."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from vivax_bayes._errors import InputError
from vivax_bayes.series.periods import Period
from vivax_bayes.specification.model import Model, parse_model
from vivax_bayes.specification.modelfile import ModelFile, informed_priors
from vivax_bayes.transmission.registry import simulator_exists


class StoredModel:
    """The model in a fit file, which is parsed only when it is needed."""

    def __init__(self, attributes: Mapping[str, Any], source: str, model: Model | None = None) -> None:
        """Keep the fit file's root `attributes`, which hold the model's text, and its name, `source`.

        A new fit gives the `model` itself, and so keeps its simulator even if another later takes that name.
        """
        self._attributes = attributes
        self._source = source
        self._model = model
        self._place = f"the model in {source}"

    @property
    def model(self) -> Model:
        """The parsed model. If its simulator is missing, this raises an `InputError` that says what to do."""
        if self._model is None:
            message = self.missing_simulator
            if message:
                raise InputError(message)
            self._model = parse_model(self._attributes["model_file"], self._attributes["model"], self._place)
        return self._model

    def inferred_names(self, unit: Period) -> list[str]:
        """Name the parameters that are sampled for counts by `unit`. This needs no simulator."""
        file = self._model_file
        return list(informed_priors(file.used_priors(self._place), file.holidays, unit))

    @property
    def missing_simulator(self) -> str:
        """A message that says what to install if the model's simulator cannot be found, and "" if it can."""
        try:
            if self._model or simulator_exists(self._model_file.simulator):
                return ""
        except InputError as error:
            return str(error)
        package = self._attributes.get("simulator_package")
        if package:
            remedy = f"Install the package {package}."
        else:
            remedy = "Install the package that supplies it, or call vivax_bayes.register_simulator first."
        name = self._model_file.simulator
        return f"{self._source} needs the simulator '{name}' for anything beyond its summary. {remedy}"

    @cached_property
    def _model_file(self) -> ModelFile:
        """The stored model file, parsed as far as is possible without its simulator."""
        return ModelFile.of(self._attributes["model_file"], self._place)
