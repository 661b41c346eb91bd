"""Running many independent pieces of work, on local cores or on a Dask cluster.

A piece seeds itself and gives named arrays, so its result does not depend on where it ran. With a
`store`, each result is kept on disk under a digest of its inputs until the whole job is done.
"""

import hashlib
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
from vivax_bayes._process import prepare_worker
from vivax_bayes._refusals import discard
from vivax_bayes._threads import one_blas_thread, single_threaded, thread_count
from vivax_bayes.inference.samplers.progress import progress_bar
from vivax_bayes.specification.problem import Problem

Arrays = dict[str, Any]

_CONNECT_SECONDS = 10  # long enough for a busy scheduler, short enough to report a wrong address promptly
_POLL_SECONDS = 0.05  # between looks for a finished piece, which cost no network traffic
_ASK_SECONDS = 2  # between requests for the scheduler's count of workers, which do
_IDLE_SECONDS = 30  # after which a local worker with nothing to do exits and frees its memory
_WORKER_LOST = (
    "A worker was stopped before it finished, most likely by running out of memory. Ask for fewer "
    "--particles, or {remedy}. Then run this again: finished pieces are kept beside --out."
)
_SCHEDULER_LOST = "The Dask scheduler at {address} stopped. Start it, and run this again to resume."
_NO_WORKERS = (
    "The Dask scheduler at {address} has no workers. Waiting for one: start it with `dask worker {address}`, "
    "or press Ctrl-C and leave out --scheduler."
)


_STREAM_SALT = "0.2.0"  # any other text would change the draws of updates


def digest(problem: Problem, *settings: Any) -> str:
    """Hash the package's version, a problem and the `repr` of some settings into a 24-digit hex cache key."""
    return _hash((__version__, problem.digests, settings))


def stream_key(problem: Problem) -> int:
    """A number that names a random stream after a problem, and is the same in every release.

    The release is left out so that a stored fit gives the same draws when a later release updates it.
    """
    return int(_hash((_STREAM_SALT, problem.digests, ())), 16)


def _hash(value: object) -> str:
    """The first 24 hex digits of the SHA-256 of a value's `repr`."""
    return hashlib.sha256(repr(value).encode()).hexdigest()[:24]


@dataclass(frozen=True, eq=False)
class Piece:
    """One independent piece of a job: the call ``work(problem, *settings)``, to be made later or elsewhere.

    Attributes
    ----------
    work
        A function that returns arrays by name.
    problem
        Its first argument.
    settings
        Its other arguments. Their `repr` must tell different settings apart, as it enters the `key`.
    """

    work: Callable[..., Arrays]
    problem: Problem
    settings: tuple[Any, ...]

    @property
    def key(self) -> str:
        """A hash of all that the piece's result depends on, which names the file that caches it."""
        return digest(self.problem, self.work.__qualname__, self.settings)

    def __call__(self) -> Arrays:
        """Do the work on a single thread, since other pieces use the other cores, and return its arrays."""
        with single_threaded(), one_blas_thread():
            return self.work(self.problem, *self.settings)


@dataclass(frozen=True)
class Workers:
    """Where the pieces of a job run, and where finished ones are stored.

    Attributes
    ----------
    scheduler
        A Dask scheduler's address, or None for local cores.
    store
        A folder for finished pieces, from which an interrupted job resumes, or None to keep none.
    label
        The title of the progress bar, or None for no bar.
    """

    scheduler: str | None = None
    store: Path | None = None
    label: str | None = None

    @classmethod
    def for_output(cls, out: PathLike | None, scheduler: str | None, label: str | None) -> "Workers":
        """Make workers that store finished pieces in ``OUT.pieces``, or nowhere if `out` is None."""
        store = None if out is None else Path(f"{Path(out)}.pieces")
        return cls(scheduler, store, label)

    def run(self, pieces: Sequence[Piece]) -> list[Arrays]:
        """Run the pieces whose results are not yet stored, and return every piece's arrays in order."""
        results = {}
        pending = {}
        for index, piece in enumerate(pieces):
            stored = self._load_result(piece)
            if stored:
                results[index] = stored
            else:
                pending[index] = piece
        if results:
            log.info("Resuming: %d of %d pieces were already in %s.", len(results), len(pieces), self.store)

        finished = _run_on_cluster(pending, self.scheduler) if self.scheduler else _run_locally(pending)
        with progress_bar(self.label) as report, closing(finished):
            for index, arrays in finished:
                results[index] = arrays
                self._save_result(pieces[index], arrays)
                report(len(results) / len(pieces), f"{len(results)} of {len(pieces)}")
        return [results[index] for index in range(len(pieces))]

    def discard(self, pieces: Sequence[Piece]) -> None:
        """Delete these pieces' stored results, and the store's folder if that empties it."""
        if self.store:
            for piece in pieces:
                discard(self.store / f"{piece.key}.npz")
            with suppress(OSError):
                self.store.rmdir()

    def _save_result(self, piece: Piece, arrays: Arrays) -> None:
        """Write a finished piece's arrays atomically to the store, if there is a store."""
        if self.store:
            with atomic(self.store / f"{piece.key}.npz") as scratch, scratch.open("wb") as file:
                np.savez(file, allow_pickle=False, **arrays)

    def _load_result(self, piece: Piece) -> Arrays | None:
        """Read a piece's arrays from the store, or return None if they are absent or unreadable."""
        if self.store:
            unusable = suppress(OSError, ValueError, EOFError, zipfile.BadZipFile)
            with unusable, np.load(self.store / f"{piece.key}.npz", allow_pickle=False) as stored:
                return dict(stored)
        return None


def _run_locally(pieces: dict[int, Piece]) -> Generator[tuple[int, Arrays], None, None]:
    """Run pieces, given by index, on this machine, and yield each index and result as it finishes.

    Several pieces on several cores run in a pool of processes; otherwise they run in this one.
    """
    processes = min(thread_count(), len(pieces))
    if processes <= 1:
        for index, piece in pieces.items():
            yield index, piece()
        return
    from loky import ProcessPoolExecutor
    from loky.process_executor import TerminatedWorkerError

    pool = ProcessPoolExecutor(processes, timeout=_IDLE_SECONDS, initializer=prepare_worker)
    try:
        indices = {pool.submit(piece): index for index, piece in pieces.items()}
        for future in as_completed(indices):
            yield indices[future], future.result()
    except TerminatedWorkerError as error:
        remedy = "set VIVAX_BAYES_THREADS=1 to run one at a time"
        raise InputError(_WORKER_LOST.format(remedy=remedy)) from error
    finally:
        pool.shutdown(kill_workers=True)


def _run_on_cluster(pieces: dict[int, Piece], address: str) -> Generator[tuple[int, Arrays], None, None]:
    """Run pieces, given by index, on the Dask scheduler at `address`, and yield each index and result.

    Results come in the order in which they finish. Raises `InputError` if Dask is not installed, if the
    scheduler does not answer or stops, or if a worker is killed.
    """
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
        indices = {}
        for index, piece in pieces.items():
            indices[client.submit(piece.__call__, key=f"{piece.key}-{index}")] = index
        finished = distributed.as_completed(indices, loop=client.loop)
        try:
            for _ in indices:
                _wait_until_ready(finished.has_ready, client, address)
                future = next(finished)
                yield indices[future], future.result()
        except distributed.KilledWorker as error:
            remedy = "give the workers a higher --memory-limit"
            raise InputError(_WORKER_LOST.format(remedy=remedy)) from error
        except CancelledError as error:
            raise InputError(_SCHEDULER_LOST.format(address=address)) from error


def _wait_until_ready(is_ready: Callable[[], bool], client: Any, address: str) -> None:
    """Block until ``is_ready()``, logging one warning if the Dask `client` has no workers meanwhile.

    There is no time limit, since a cluster's queue may take hours to give a worker.
    """
    last_asked = time.monotonic()
    no_workers = False
    while not is_ready():
        time.sleep(_POLL_SECONDS)
        if no_workers or time.monotonic() < last_asked + _ASK_SECONDS:
            continue
        last_asked = time.monotonic()
        with suppress(OSError):  # a lost scheduler cancels the pieces, which ends the wait
            no_workers = client.status == "running" and not client.nthreads()
        if no_workers:
            log.warning(_NO_WORKERS.format(address=address))
