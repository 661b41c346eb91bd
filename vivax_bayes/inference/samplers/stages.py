"""Driving independent runs through their stages: seeds, threads, checkpoints and progress.

Each stage of each run has its own random stream, made from the seed and those two numbers. So draws
do not depend on threads, and a resumed fit equals an unbroken one.
"""

import zipfile
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass, fields
from enum import IntEnum
from pathlib import Path
from typing import Any, TypeVar

import numpy as np

from vivax_bayes._errors import InputError, log
from vivax_bayes._files import atomic
from vivax_bayes._terminal import printable
from vivax_bayes._threads import one_blas_thread, side_by_side

R = TypeVar("R")


class Purpose(IntEnum):
    """What a random stream is for."""

    SAMPLING = 0
    PREDICTION = 1
    FUTURE = 2
    ASSESSMENT = 3
    DECISION = 4
    SEARCH = 5


def stream(seed: int, purpose: Purpose, *key: int) -> np.random.Generator:
    """A random stream, independent of those with any other purpose or `key`."""
    if not 0 <= seed < 2**63:
        raise InputError(f"{seed} is not a usable seed. Use a whole number from 0 to 2^63 - 1.")
    return np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(purpose, *key)))


@dataclass(frozen=True)
class Checkpoint:
    """The runs after their last whole stage, with digests of what they were `made_from`."""

    path: Path
    made_from: dict[str, str]

    def save(self, runs: Sequence[Any]) -> None:
        """Store dataclass records of arrays and numbers."""
        arrays = {f.name: np.array([getattr(run, f.name) for run in runs]) for f in fields(runs[0])}
        with atomic(self.path) as scratch, scratch.open("wb") as file:
            np.savez(
                file, allow_pickle=False, **arrays, **{f"from {k}": v for k, v in self.made_from.items()}
            )

    def load(self, record: type[R]) -> list[R] | None:
        """The stored runs, if there are any."""
        if not self.path.exists():
            return None
        mend = "Delete it to start afresh, or choose another --out."
        try:
            with np.load(self.path, allow_pickle=False) as stored:
                other = [part for part, digest in self.made_from.items() if stored[f"from {part}"] != digest]
                columns = [stored[key] for key in stored.files if not key.startswith("from ")]
        except (OSError, ValueError, KeyError, EOFError, zipfile.BadZipFile) as error:
            raise InputError(f"The checkpoint {self.path} is damaged. {mend}") from error
        if other:
            raise InputError(
                f"The checkpoint {self.path} differs from this fit in its {' and '.join(other)}. {mend}"
            )
        log.info("Resuming from %s.", self.path)
        return [record(*(x if x.ndim else x.item() for x in row)) for row in zip(*columns, strict=True)]


@dataclass(frozen=True)
class Driver:
    """How a sampler is run. A `label` turns on the progress bar; each `job` has its own random streams.

    If it is `guided`, even a small problem starts from a Gauss-Newton fit.
    """

    seed: int
    particles: int = 1000
    runs: int = 4
    checkpoint: Checkpoint | None = None
    label: str | None = None
    job: tuple[int, ...] = ()
    guided: bool = False

    def start(self, record: type[R], begin: Callable[[int, np.random.Generator], R]) -> list[R]:
        """The checkpoint's runs, or new ones."""
        if self.checkpoint and (stored := self.checkpoint.load(record)):
            return stored
        return self._each(begin, 0)

    def step(self, stage: int, advance: Callable[[int, np.random.Generator], R]) -> list[R]:
        """Take every run through a stage, and store the result."""
        runs = self._each(advance, stage)
        if self.checkpoint:
            self.checkpoint.save(runs)
        return runs

    def _each(self, work: Callable[[int, np.random.Generator], R], stage: int) -> list[R]:
        streams = [stream(self.seed, Purpose.SAMPLING, run, stage, *self.job) for run in range(self.runs)]
        return side_by_side(lambda run: work(run, streams[run]), range(self.runs))


@contextmanager
def sampling(label: str | None) -> Iterator[Callable[[float, str], None]]:
    """`progress`, with BLAS held to one thread: ours use the cores, and sums keep their order."""
    with one_blas_thread(), progress(label) as report:
        yield report


@contextmanager
def progress(label: str | None) -> Iterator[Callable[[float, str], None]]:
    """Yield ``report(share done, status)``, which draws a bar on standard error if there is a label."""
    if label is None:
        yield lambda done, status: None
        return
    from rich.console import Console
    from rich.progress import BarColumn, Progress, TextColumn, TimeElapsedColumn

    name, status = (
        TextColumn(text, markup=False) for text in ("{task.description}", "{task.fields[status]}")
    )
    columns = name, BarColumn(24), status, TimeElapsedColumn()
    with Progress(*columns, console=Console(stderr=True), redirect_stdout=False) as bar:
        task = bar.add_task(printable(label), total=1, status="")
        yield lambda done, status: bar.update(task, completed=done, status=status)
