"""Driving a sampler's independent runs through their stages, side by side on threads.

Each stage of each run has its own random stream, made from the seed and those two numbers. So draws
do not depend on threads, and a resumed fit equals an unbroken one.
"""

from collections.abc import Callable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np

from vivax_bayes._threads import one_blas_thread, parallel_map
from vivax_bayes.inference.samplers.checkpoints import Checkpoint, State
from vivax_bayes.inference.samplers.progress import ReportProgress, progress_bar
from vivax_bayes.inference.samplers.streams import Purpose, stream

if TYPE_CHECKING:
    from vivax_bayes.inference.samplers.initialisation import ModeSearch


@dataclass(frozen=True)
class Driver:
    """A sampler's settings, and the means to take all its runs through a stage.

    Attributes
    ----------
    seed
        The user's seed, from which every random stream is made.
    particles, runs
        The size of each independent run, and their number.
    checkpoint
        Where to save the runs after each stage, if anywhere.
    label
        The progress bar's label. Without one there is no bar.
    job
        Numbers that set this job's random streams apart from those of others with the same seed.
    always_precondition
        Whether to precondition SMC even for a problem that is small enough to start from its prior.
    search
        What SMC's search for modes finds with these settings, if that is known already. It changes no draw.
    """

    seed: int
    particles: int = 1000
    runs: int = 4
    checkpoint: Checkpoint | None = None
    label: str | None = None
    job: tuple[int, ...] = ()
    always_precondition: bool = False
    search: "ModeSearch | None" = field(default=None, repr=False, compare=False)

    def start(
        self, state_type: type[State], begin: Callable[[int, np.random.Generator], State]
    ) -> list[State]:
        """Return each run's first state: the checkpoint's if there is one, or else ``begin(run, rng)``."""
        stored = self.checkpoint.load(state_type) if self.checkpoint else None
        return stored or self._for_each_run(begin, 0)

    def step(self, stage: int, advance: Callable[[int, np.random.Generator], State]) -> list[State]:
        """Call ``advance(run, rng)`` for every run with this stage's streams; save and return the states."""
        runs = self._for_each_run(advance, stage)
        if self.checkpoint:
            self.checkpoint.save(runs)
        return runs

    def _for_each_run(self, work: Callable[[int, np.random.Generator], State], stage: int) -> list[State]:
        """Call ``work(run, rng)`` for every run on threads, each with its own stream for this stage."""
        streams = [stream(self.seed, Purpose.SAMPLING, run, stage, *self.job) for run in range(self.runs)]
        return parallel_map(lambda run: work(run, streams[run]), range(self.runs))


@contextmanager
def sampling(label: str | None) -> Iterator[ReportProgress]:
    """Hold BLAS to one thread while a sampler runs, and yield a function that updates its progress bar.

    Our own threads use the cores, and with one BLAS thread sums keep their order. With no label there is
    no bar.
    """
    with one_blas_thread(), progress_bar(label) as report:
        yield report
