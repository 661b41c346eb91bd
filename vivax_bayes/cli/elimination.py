"""The command that gives the chance of elimination."""


def eliminate() -> None:
    """Not built yet."""
    raise NotImplementedError
