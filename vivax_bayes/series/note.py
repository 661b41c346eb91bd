"""What a reader has to say of a series."""

from dataclasses import dataclass


@dataclass(frozen=True)
class Note:
    """Something that a reader assumed, mended or doubts. `kind` is a stable word for it."""

    kind: str
    text: str
    warning: bool = False
