"""How the package speaks to users: errors stop, warnings doubt, and the log says what was assumed."""

import difflib
import logging
import warnings
from collections.abc import Iterable

log = logging.getLogger("vivax_bayes")
SYNTHETIC = "SYNTHETIC data: these results describe no real place."


class InputError(ValueError):
    """Input that cannot be used. The message names the file, the place and the mend."""


class VivaxWarning(UserWarning):
    """A result was produced, but there is a reason to doubt it."""


def warn(message: str) -> None:
    """Issue a `VivaxWarning`."""
    warnings.warn(message, VivaxWarning, stacklevel=3)


def suggest(word: str, known: Iterable[str]) -> str:
    """A sentence that offers the known word nearest to a wrong one, or else lists them."""
    choices = list(known)
    if close := difflib.get_close_matches(word, choices, n=1):
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(choices)}."
