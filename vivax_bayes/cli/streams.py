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

from vivax_bayes._errors import VivaxWarning, forget_logged, log
from vivax_bayes._terminal import SPELL_OUT, printable


def print_to_stderr(message: object) -> None:
    """Print a message on standard error, with its control characters written out as escapes."""
    print(printable(message), file=sys.stderr)


@contextmanager
def spell_unencodable_characters() -> Iterator[None]:
    """Within the block, make standard output and error spell in ASCII what their encoding cannot hold."""
    with ExitStack() as stack:
        for stream in (sys.stdout, sys.stderr):
            if isinstance(stream, io.TextIOWrapper):
                stack.callback(stream.reconfigure, errors=stream.errors)
                stream.reconfigure(errors=SPELL_OUT)
        yield


@contextmanager
def escape_control_characters() -> Iterator[None]:
    """Within the block, write out as escapes the control characters in what is printed, logged or warned of.

    The package's log and all warnings go to standard error, and each distinct warning is printed once.
    """
    printed_warnings: set[str] = set()

    def show_warning(message: Warning | str, *_: object, **__: object) -> None:
        """Print a warning's text on standard error, unless the same text has been printed before."""
        if str(message) not in printed_warnings:
            printed_warnings.add(str(message))
            print_to_stderr(f"warning: {message}")

    forget_logged()
    handler = _StderrHandler()
    log.addHandler(handler)
    log.setLevel(logging.INFO)
    log.propagate = False
    try:
        with warnings.catch_warnings(), redirect_stdout(_EscapingStream(sys.stdout)):
            warnings.simplefilter("always", VivaxWarning)
            warnings.showwarning = show_warning
            yield
    finally:
        log.removeHandler(handler)
        log.propagate = True


class _StderrHandler(logging.Handler):
    """A logging handler that prints bare messages on standard error."""

    def emit(self, record: logging.LogRecord) -> None:
        """Print a log record's message on standard error, with control characters escaped."""
        print_to_stderr(record.getMessage())


class _EscapingStream:
    """A wrapper of a text stream that writes control characters out as escapes."""

    def __init__(self, stream: TextIO) -> None:
        """Keep the text stream to which the escaped text will be written."""
        self.stream = stream

    def write(self, text: str) -> int:
        """Write text with its control characters escaped, and return its length before escaping."""
        self.stream.write(printable(text))
        return len(text)

    def __getattr__(self, name: str) -> Any:
        """Return the wrapped stream's attribute of this name, such as ``flush`` or ``encoding``."""
        return getattr(self.stream, name)
