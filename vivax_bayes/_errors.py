"""How the package speaks to users: errors for bad input, warnings, and a log of what was assumed."""

import difflib
import logging
import threading
import warnings
from collections.abc import Iterable

log = logging.getLogger("vivax_bayes")
SYNTHETIC = "SYNTHETIC data: these results describe no real place."
_logged: set[str] = set()
_logged_lock = threading.Lock()


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the mend."""


class VivaxWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `VivaxWarning` with this message, attributed to the caller of the function that warns."""
    warnings.warn(message, VivaxWarning, stacklevel=3)


def log_once(message: str) -> None:
    """Log a message, unless it has been logged already: by this command, or else in this Python process."""
    with _logged_lock:
        is_new = message not in _logged
        _logged.add(message)
    if is_new:
        log.info(message)


def forget_logged() -> None:
    """Let `log_once` give its messages again, as at the start of a command."""
    _logged.clear()


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence for an error message: the `known` word nearest to a mistyped `word`, or else all of them."""
    choices = list(known)
    nearest = difflib.get_close_matches(word, choices, n=1)
    if nearest:
        return f"Did you mean '{nearest[0]}'?"
    return f"Choose from: {', '.join(choices)}."
