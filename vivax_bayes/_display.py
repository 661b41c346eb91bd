"""How a result shows itself in a notebook: as a small table, and as a figure."""

from collections.abc import Sequence
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    import pandas as pd
    from matplotlib.figure import Figure


def html_table(title: str, table: "pd.DataFrame", notes: Sequence[str] = ()) -> str:
    """The HTML that a result's ``_repr_html_`` returns: a title, a table, and a paragraph for each note.

    Numbers are rounded for reading, and all text is escaped. The table's index is not shown.
    """
    body = table.to_html(index=False, border=0, na_rep="", float_format=_rounded)
    paragraphs = "".join(f"<p>{escape(note)}</p>" for note in notes)
    return f"<div><p><strong>{escape(title)}</strong></p>{body}{paragraphs}</div>"


def draw(plot_function: str, *arguments: Any, **options: Any) -> "Figure":
    """Call the public function named `plot_function`, such as ``"plot_fit"``, and return its figure.

    Results are made in packages that may not import `reporting`. Their ``plot()`` methods therefore find
    the function by name, which also keeps matplotlib unloaded until a figure is asked for.
    """
    return getattr(import_module("vivax_bayes"), plot_function)(*arguments, **options)


def _rounded(number: float) -> str:
    """Three significant digits, but never fewer digits than the whole part has."""
    if abs(number) >= 100:
        return f"{number:,.0f}"
    return f"{number:.3g}"
