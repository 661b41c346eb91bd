"""The command that writes the week's bulletin."""


def bulletin() -> None:
    """Not built yet."""
    raise NotImplementedError
