"""A call to a public function as text, which a report gives as the way to make it again."""

import os
from typing import Any


def format_call(function: str, arguments: dict[str, Any]) -> str:
    """Return text such as ``vivax_bayes.run(years=2020)`` from a function's name and its keyword arguments.

    Arguments that are None are left out.
    """
    keywords = [f"{name}={_format_argument(value)}" for name, value in arguments.items() if value is not None]
    return f"vivax_bayes.{function}({', '.join(keywords)})"


def _format_argument(value: Any) -> str:
    """Return an argument as Python source, or, for data held in memory, its origin as ``<cases.csv>``."""
    if isinstance(value, list | tuple):
        items = ", ".join(map(_format_argument, value))
        return f"({items},)" if isinstance(value, tuple) else f"[{items}]"
    if isinstance(value, os.PathLike):
        return repr(os.fspath(value))
    if isinstance(value, str | int | float):
        return repr(value)
    return f"<{getattr(value, 'source', type(value).__name__)}>"
