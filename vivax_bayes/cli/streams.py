"""The standard streams while a command runs, so that no command need think about them.

What the code page lacks is spelled out, and control characters are shown as escapes. Standard output
is filtered whole. Standard error also carries the progress bars' own escapes, so it is the log and
the warnings that are filtered there.
"""

import io
import logging
import sys
import warnings
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager, redirect_stdout
from typing import Any, TextIO

from vivax_bayes._errors import VivaxWarning, log
from vivax_bayes._terminal import SPELLED, printable


def say(message: object) -> None:
    """Print a line on standard error."""
    print(printable(message), file=sys.stderr)


@contextmanager
def spelling() -> Iterator[None]:
    """Let both streams take any character."""
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors=SPELLED)
        yield


@contextmanager
def filtered() -> Iterator[None]:
    """Keep control characters out of what is printed, logged or warned of. Each warning is said once."""
    said: set[str] = set()

    def show(message: Warning | str, *_: object, **__: object) -> None:
        if str(message) not in said:
            said.add(str(message))
            say(f"warning: {message}")

    handler = _Saying()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings(), redirect_stdout(_Printable(sys.stdout)):
            warnings.simplefilter("always", VivaxWarning)
            warnings.showwarning = show
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


class _Saying(logging.Handler):
    def emit(self, record: logging.LogRecord) -> None:
        say(record.getMessage())


class _Printable:
    def __init__(self, stream: TextIO) -> None:
        self.stream = stream

    def write(self, text: str) -> int:
        self.stream.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        return getattr(self.stream, name)
