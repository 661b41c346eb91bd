"""A forked copy of this process, which does tasks on request and sends back their results (Linux only).

A copy starts at once with everything that its tasks need. It never writes to the terminal: what it logs, and
its warnings, are sent to the original, which gives them as its own.
"""

import ctypes
import gc
import logging
import os
import pickle
import signal
import socket
import threading
import warnings
from collections.abc import Callable, Sequence
from contextlib import suppress
from typing import Any, Generic, NoReturn, TypeVar

from vivax_bayes._errors import log, log_once
from vivax_bayes._threads import threads_at_most

R = TypeVar("R")
_LENGTH_BYTES = 8  # at the head of each message
_PR_SET_PDEATHSIG = 1  # asks Linux for a signal when the parent dies
_SECONDS_TO_UNWIND = 5  # for a copy that is told to stop, to remove any file that it has half written


class CopyFailed(Exception):
    """A copy gave no result: its task raised an error, the result would not pickle, or the copy died."""


class ProcessCopy(Generic[R]):
    """A copy of the process as it was when this was made. Always `close` it."""

    def __init__(self, tasks: Sequence[Callable[[], R]], threads: int) -> None:
        """Fork a copy that can do any of some `tasks`, on so many `threads`. If that fails, so will they."""
        _release_free_memory()
        self._socket, other_end = socket.socketpair()
        self._process_id: int | None = None
        # Python warns of a fork while threads exist. `_forking.can_fork` says why ours do no harm.
        with suppress(OSError), warnings.catch_warnings(action="ignore", category=DeprecationWarning):
            self._process_id = os.fork()
        if self._process_id == 0:
            _serve(tasks, threads, other_end, self._socket)
        other_end.close()

    def start(self, task: int) -> None:
        """Have the copy begin the `task` with this index."""
        with suppress(OSError):
            _send(self._socket, task)

    def result(self) -> R:
        """Wait for the task that was started, passing on its messages, and return its result.

        Raises `CopyFailed` if there is none.
        """
        while True:
            try:
                speak, content = _receive(self._socket)
            except Exception as error:  # the copy has ended, or what it sent cannot be unpickled
                raise CopyFailed from error
            if speak is None:
                result: R = content
                return result
            speak(*content)

    def stop(self) -> None:
        """Tell the copy to end, whatever it is doing. Any wait for its `result` then ends too."""
        if self._process_id:
            with suppress(ProcessLookupError):
                os.kill(self._process_id, signal.SIGTERM)

    def close(self) -> None:
        """End the copy, and wait until it is gone."""
        self.stop()
        self._socket.close()
        if self._process_id:
            with suppress(ChildProcessError):
                os.waitpid(self._process_id, 0)
        self._process_id = None


def _release_free_memory() -> None:
    """Give the system back the memory that is no longer in use, or else each process would keep a copy."""
    with suppress(AttributeError):  # only the GNU C library has this, and only it holds on to so much
        ctypes.CDLL(None).malloc_trim(0)


def _send(connection: socket.socket, message: object) -> None:
    """Send a pickled `message`, after its length."""
    content = pickle.dumps(message, pickle.HIGHEST_PROTOCOL)
    connection.sendall(len(content).to_bytes(_LENGTH_BYTES))
    connection.sendall(content)


def _receive(connection: socket.socket) -> Any:
    """Wait for the next message from `_send`, and return it. Raises `EOFError` if the sender has ended."""
    length = int.from_bytes(_read_exactly(connection, _LENGTH_BYTES))
    return pickle.loads(_read_exactly(connection, length))


def _read_exactly(connection: socket.socket, size: int) -> bytes:
    """Read so many bytes, in one call if possible, since each must wait for the interpreter's lock."""
    content = b""
    while len(content) < size:
        more = connection.recv(size - len(content), socket.MSG_WAITALL)
        if not more:
            raise EOFError
        content += more
    return content


class _Relay(logging.Handler):
    """In a copy, sends the original each thing to say, as a function and its arguments, and each result."""

    def __init__(self, connection: socket.socket) -> None:
        """Keep the `connection` to the original."""
        super().__init__()
        self._connection = connection
        self._sending = threading.Lock()

    def send(self, speak: Callable[..., None] | None, content: object) -> None:
        """Send a function that speaks and its arguments, or else None and a result."""
        with self._sending:
            _send(self._connection, (speak, content))

    def emit(self, record: logging.LogRecord) -> None:
        """Send what was logged. The original may have said already what is to be said only once."""
        if record.funcName == log_once.__name__:
            self.send(log_once, (record.getMessage(),))
        else:
            self.send(log.log, (record.levelno, record.getMessage()))

    def show_warning(self, message: Any, category: type[Warning], file: str, line: int, *_: Any) -> None:
        """Send a warning, given as for `warnings.showwarning`."""
        self.send(warnings.warn_explicit, (str(message), category, file, line))


def _unwind(*_: object) -> NoReturn:
    """In a copy, answer the signal to stop as if it were Ctrl-C, but allow only so long for that."""
    signal.signal(signal.SIGTERM, signal.SIG_IGN)
    signal.signal(signal.SIGALRM, signal.SIG_DFL)
    signal.alarm(_SECONDS_TO_UNWIND)
    raise KeyboardInterrupt


def _serve(
    tasks: Sequence[Callable[[], object]], threads: int, connection: socket.socket, unused: socket.socket
) -> NoReturn:
    """In a copy, do each task that is asked for, until one fails. Then end, with no clean-up."""
    try:
        signal.signal(signal.SIGINT, signal.SIG_IGN)  # Ctrl-C is for the original to answer
        signal.signal(signal.SIGTERM, _unwind)
        ctypes.CDLL(None).prctl(_PR_SET_PDEATHSIG, signal.SIGKILL)
        unused.close()
        gc.freeze()  # or a search for garbage would write to, and so copy, every page that holds objects
        relay = _Relay(connection)
        log.handlers = [relay]
        log.propagate = False
        warnings.showwarning = relay.show_warning  # type: ignore[assignment]
        with threads_at_most(threads):
            while True:
                relay.send(None, tasks[_receive(connection)]())
    finally:
        os._exit(0)
