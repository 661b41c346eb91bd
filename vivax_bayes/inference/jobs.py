"""Many independent pieces of work, on local cores or on a Dask cluster.

A piece seeds itself and gives named arrays, so its result does not depend on where it ran. With a
`store`, each is kept on disk under a digest of its inputs until the whole job is done.
"""

import hashlib
import signal
import time
import zipfile
from collections.abc import Callable, Generator, Sequence
from concurrent.futures import CancelledError, as_completed
from contextlib import closing, suppress
from dataclasses import dataclass
from pathlib import Path
from typing import Any

import numpy as np

from vivax_bayes import __version__
from vivax_bayes._errors import InputError, log
from vivax_bayes._files import PathLike, atomic
from vivax_bayes._threads import one_blas_thread, single_threaded, thread_count
from vivax_bayes.inference.samplers.stages import progress
from vivax_bayes.specification.problem import Problem

Arrays = dict[str, Any]
_CONNECT_SECONDS = 10
_POLL_SECONDS = 0.05
_ASK_SECONDS = 2
_WORKER_LOST = (
    "A worker was stopped before it finished, most likely by running out of memory. Ask for fewer "
    "--particles, or {mend}. Then run this again: finished pieces are kept beside --out."
)
_SCHEDULER_LOST = "The Dask scheduler at {address} stopped. Start it, and run this again to resume."
_NO_WORKERS = (
    "The Dask scheduler at {address} has no workers. Waiting for one: start it with `dask worker {address}`, "
    "or press Ctrl-C and leave out --scheduler."
)


def digest(problem: Problem, *settings: Any) -> str:
    """A name under which to keep what this version makes of a problem and some settings."""
    return hashlib.sha256(repr((__version__, problem.digests, settings)).encode()).hexdigest()[:24]


@dataclass(frozen=True, eq=False)
class Piece:
    """``work(problem, *settings)``, where the settings' `repr` tells them apart."""

    work: Callable[..., Arrays]
    problem: Problem
    settings: tuple[Any, ...]

    @property
    def key(self) -> str:
        """A digest of all that the result depends on."""
        return digest(self.problem, self.work.__qualname__, self.settings)

    def __call__(self) -> Arrays:
        with single_threaded(), one_blas_thread():
            return self.work(self.problem, *self.settings)


@dataclass(frozen=True)
class Workers:
    """Where pieces run (a Dask `scheduler`, or else here) and where finished ones are stored."""

    scheduler: str | None = None
    store: Path | None = None
    label: str | None = None

    @classmethod
    def for_output(cls, out: PathLike | None, scheduler: str | None, label: str | None) -> "Workers":
        """Workers whose finished pieces wait beside the file that they are for."""
        return cls(scheduler, None if out is None else Path(f"{Path(out)}.pieces"), label)

    def run(self, pieces: Sequence[Piece]) -> list[Arrays]:
        """Every piece's result, in order."""
        done = {index: found for index, piece in enumerate(pieces) if (found := self._stored(piece))}
        if done:
            log.info("Resuming: %d of %d pieces were already in %s.", len(done), len(pieces), self.store)
        left = {index: piece for index, piece in enumerate(pieces) if index not in done}
        finishing = _on_cluster(left, self.scheduler) if self.scheduler else _here(left)
        with progress(self.label) as report, closing(finishing):
            for index, arrays in finishing:
                done[index] = arrays
                if self.store:
                    with (
                        atomic(self.store / f"{pieces[index].key}.npz") as scratch,
                        scratch.open("wb") as file,
                    ):
                        np.savez(file, allow_pickle=False, **arrays)
                report(len(done) / len(pieces), f"{len(done)} of {len(pieces)}")
        return [done[index] for index in range(len(pieces))]

    def discard(self, pieces: Sequence[Piece]) -> None:
        """Remove these pieces from the store, once what they were for is saved."""
        if self.store:
            for piece in pieces:
                (self.store / f"{piece.key}.npz").unlink(missing_ok=True)
            with suppress(OSError):
                self.store.rmdir()

    def _stored(self, piece: Piece) -> Arrays | None:
        if self.store:
            unusable = suppress(OSError, ValueError, EOFError, zipfile.BadZipFile)
            with unusable, np.load(self.store / f"{piece.key}.npz", allow_pickle=False) as stored:
                return dict(stored)
        return None


def _here(pieces: dict[int, Piece]) -> Generator[tuple[int, Arrays], None, None]:
    processes = min(thread_count(), len(pieces))
    if processes <= 1:
        yield from ((index, piece()) for index, piece in pieces.items())
        return
    from loky import ProcessPoolExecutor
    from loky.process_executor import TerminatedWorkerError

    # Ctrl-C reaches every process of the terminal, and is for this one alone to answer.
    deaf = {"initializer": signal.signal, "initargs": (signal.SIGINT, signal.SIG_IGN)}
    pool = ProcessPoolExecutor(processes, timeout=30, **deaf)
    try:
        futures = {pool.submit(piece): index for index, piece in pieces.items()}
        yield from ((futures[future], future.result()) for future in as_completed(futures))
    except TerminatedWorkerError as error:
        raise InputError(
            _WORKER_LOST.format(mend="set VIVAX_BAYES_THREADS=1 to run one at a time")
        ) from error
    finally:
        pool.shutdown(kill_workers=True)


def _on_cluster(pieces: dict[int, Piece], address: str) -> Generator[tuple[int, Arrays], None, None]:
    try:
        import distributed
    except ImportError as error:
        raise InputError('--scheduler needs Dask. Install it with: pip install "distributed".') from error
    try:
        client = distributed.Client(address, timeout=_CONNECT_SECONDS, set_as_default=False)
    except (OSError, ValueError) as error:
        raise InputError(
            f"No Dask scheduler answers at {address}. Start one, or leave out --scheduler."
        ) from error
    with client:
        futures = {client.submit(piece.__call__, key=f"{piece.key}-{at}"): at for at, piece in pieces.items()}
        finished = distributed.as_completed(futures, loop=client.loop)
        try:
            for _ in futures:
                _wait(finished.has_ready, client, address)
                future = next(finished)
                yield futures[future], future.result()
        except distributed.KilledWorker as error:
            raise InputError(_WORKER_LOST.format(mend="give the workers a higher --memory-limit")) from error
        except CancelledError as error:
            raise InputError(_SCHEDULER_LOST.format(address=address)) from error


def _wait(ready: Callable[[], bool], client: Any, address: str) -> None:
    """Wait for a piece, saying so if there is no worker. A cluster's queue may take hours to give one."""
    asked, said = time.monotonic(), False
    while not ready():
        time.sleep(_POLL_SECONDS)
        if said or time.monotonic() < asked + _ASK_SECONDS:
            continue
        asked = time.monotonic()
        with suppress(OSError):  # a lost scheduler cancels the pieces, which ends the wait
            said = client.status == "running" and not client.nthreads()
        if said:
            log.warning(_NO_WORKERS.format(address=address))
