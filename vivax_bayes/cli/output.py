"""Results on standard output, as a table for people or as JSON for programs."""

import json
import math
import sys
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from vivax_bayes._errors import SYNTHETIC, log

if TYPE_CHECKING:
    import pandas as pd

    from vivax_bayes.series import Cases

Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]


def print_json(result: Any) -> None:
    """Print strict JSON: tables become lists of rows, and what is not finite becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def say_if_synthetic(cases: "Cases") -> None:
    """Say on standard error that results come from made-up counts, if they do."""
    if cases.synthetic:
        log.info(SYNTHETIC)


def print_file(text: str) -> None:
    """Print a file for the user to redirect and edit: as UTF-8, whatever the console's code page."""
    sys.stdout.flush()
    sys.stdout.buffer.write(text.encode())


def print_table(table: "pd.DataFrame", title: str = "") -> None:
    """Print a table without its index. No cell is cut short or read as markup."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    shown = Table(box=box.SIMPLE_HEAD, pad_edge=False, show_edge=False)
    for name in table:
        numeric = table[name].dtype.kind in "iuf"
        shown.add_column(Text(str(name)), justify="right" if numeric else "left", overflow="fold")
    for row in _plain(table):
        shown.add_row(*(Text(_cell(value)) for value in row.values()))
    if title:
        print(f"\n{title}")
    Console(width=None if sys.stdout.isatty() else 250).print(shown)


def _cell(value: Any) -> str:
    if value is None:
        return "-"
    if not isinstance(value, float):
        return str(value)
    if 1e4 <= abs(value) < 1e13:
        return f"{value:,.0f}"
    return f"{value:.{5 if 1000 <= abs(value) < 1e4 else 4}g}"


def _plain(value: Any) -> Any:
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return _plain(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): _plain(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_plain(item) for item in value]
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp | np.datetime64):
        return str(value)[:10]
    if isinstance(value, np.generic):
        value = value.item()
    return None if isinstance(value, float) and not math.isfinite(value) else value
