"""The model that a fit holds as text. Its simulator may be a user's own, and no longer to be had."""

from collections.abc import Mapping
from functools import cached_property
from typing import Any

from vivax_bayes._errors import InputError
from vivax_bayes.specification.model import Model, parse_model
from vivax_bayes.specification.modelfile import ModelFile
from vivax_bayes.transmission.catalogue import find_simulator


class StoredModel:
    """The model of the fit called `source`, from the attributes of its root.

    A new fit gives the `model` itself, and so keeps its simulator even if another later takes that name.
    """

    def __init__(self, about: Mapping[str, Any], source: str, model: Model | None = None) -> None:
        self._about, self._source, self._model = about, source, model
        self._place = f"the model in {source}"

    @property
    def model(self) -> Model:
        """The model, or an error that says what to install."""
        if self._model is None:
            if absent := self.absent:
                raise InputError(absent)
            self._model = parse_model(self._about["model_file"], self._about["model"], self._place)
        return self._model

    @property
    def inferred(self) -> list[str]:
        """The parameters that have priors. This needs no simulator."""
        return list(self._file.used_priors(self._place))

    @property
    def absent(self) -> str:
        """What to install, if the simulator is not to be had."""
        try:
            if self._model or find_simulator(self._file.simulator):
                return ""
        except InputError as error:
            return str(error)
        mend = "Install the package that supplies it, or call vivax_bayes.register_simulator first."
        if package := self._about.get("simulator_package"):
            mend = f"Install the package {package}."
        name = self._file.simulator
        return f"{self._source} needs the simulator '{name}' for anything beyond its summary. {mend}"

    @cached_property
    def _file(self) -> ModelFile:
        return ModelFile.of(self._about["model_file"], self._place)
