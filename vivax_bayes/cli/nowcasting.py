"""The command that estimates what recent weeks will come to."""


def nowcast() -> None:
    """Not built yet."""
    raise NotImplementedError
