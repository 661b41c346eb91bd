"""Saving a sampler's runs after each stage, so that an interrupted fit can resume."""

import zipfile
from collections.abc import Sequence
from dataclasses import dataclass, fields
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vivax_bayes._errors import InputError, log
from vivax_bayes._files import atomic

State = TypeVar("State")


@dataclass(frozen=True)
class Checkpoint:
    """A file that holds the state of every run after its last whole stage.

    Attributes
    ----------
    path
        The file, in NumPy's ``.npz`` format.
    digests
        A fingerprint of each input, by name. A file that was made from other inputs is refused.
    """

    path: Path
    digests: dict[str, str]

    def save(self, runs: Sequence[Any]) -> None:
        """Replace the file with these runs' states, which are dataclasses of arrays and numbers."""
        arrays = {f.name: np.array([getattr(run, f.name) for run in runs]) for f in fields(runs[0])}
        digests = {f"from {name}": digest for name, digest in self.digests.items()}
        with atomic(self.path) as scratch, scratch.open("wb") as file:
            np.savez(file, allow_pickle=False, **arrays, **digests)

    def load(self, state_type: type[State]) -> list[State] | None:
        """Read each run's state as an instance of a dataclass, or return None if there is no file.

        Raises `InputError` if the file is damaged, or was made from other inputs.
        """
        if not self.path.exists():
            return None
        remedy = "Delete it to start afresh, or choose another --out."
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                names = [key.removeprefix("from ") for key in stored.files if key.startswith("from ")]
                digests = {name: str(stored[f"from {name}"]) for name in names}
                columns = [stored[key] for key in stored.files if not key.startswith("from ")]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"The checkpoint {self.path} is damaged. {remedy}") from error
        if not digests:
            raise InputError(f"The checkpoint {self.path} is damaged. {remedy}")
        changed = [name for name in self.digests | digests if digests.get(name) != self.digests.get(name)]
        if changed:
            raise InputError(
                f"The checkpoint {self.path} differs from this fit in its {' and '.join(changed)}. {remedy}"
            )
        log.info("Resuming from %s.", self.path)
        runs = []
        for row in zip(*columns, strict=True):
            values = [value if value.ndim else value.item() for value in row]
            runs.append(state_type(*values))
        return runs
