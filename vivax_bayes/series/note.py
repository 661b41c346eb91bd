"""An assumption or a warning that a reader attaches to the series it has read."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """An assumption that was made in reading a file, or a warning about the file.

    Attributes
    ----------
    kind
        A stable word for the subject, such as ``"calendar"``, by which programs can filter.
    text
        The sentence that the user is shown.
    warning
        True for a warning, and False for an assumption.
    """

    kind: str
    text: str
    warning: bool = False
