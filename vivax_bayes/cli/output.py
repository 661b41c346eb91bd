"""Results on standard output, as a table for people or as JSON for programs."""

import json
import math
import shutil
import sys
from collections.abc import Mapping
from pathlib import Path
from typing import TYPE_CHECKING, Any

from vivax_bayes._errors import SYNTHETIC, log
from vivax_bayes._files import write_text
from vivax_bayes._terminal import printable
from vivax_bayes.cli.tables import TextColumn, lay_out, wrap

if TYPE_CHECKING:
    import pandas as pd

    from vivax_bayes.series import Cases

_MIN_WIDTH = 40  # terminal columns; a table squeezed further would be harder to read than one that overflows


def print_json(result: Any) -> None:
    """Print strict JSON, in ASCII: tables become lists of rows, and what is not finite becomes null."""
    print(json.dumps(_to_json_types(result), indent=2, allow_nan=False))


def log_if_synthetic(cases: "Cases") -> None:
    """Say on standard error that results come from made-up counts, if these counts are made up."""
    if cases.synthetic:
        log.info(SYNTHETIC)


def print_file(text: str, out: Path | None = None) -> None:
    """Give the user the text of a file to edit: write it to `out`, or print it if that is None.

    Output that is redirected is UTF-8 whatever the code page, so that the file can be read back.
    """
    if out is not None:
        write_text(out, text)
        log.info("Wrote %s.", out)
    elif sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(text, end="")
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(printable(text).encode())


def print_table(table: "pd.DataFrame", title: str = "") -> None:
    """Print a table without its index, within the terminal's width, after a blank line and any title."""
    width = terminal_width()
    if title:
        print("", *wrap_line(title, width), sep="\n")
    print(format_table(table, width))


def print_tables(tables: "Mapping[str, pd.DataFrame]") -> None:
    """Print several tables in turn, each under its key as a title."""
    for title, table in tables.items():
        print_table(table, title)


def terminal_width() -> int:
    """Return the number of columns to print within: the terminal's, or 80 if there is none."""
    return max(shutil.get_terminal_size().columns, _MIN_WIDTH)


def format_table(table: "pd.DataFrame", width: int) -> str:
    """Return a table as text of at most `width` terminal columns, without its index. No cell is cut."""
    columns = []
    for heading, values in table.items():
        cells = [_as_displayed(_format_cell(value)) for value in _to_json_types(list(values))]
        columns.append(TextColumn(_as_displayed(heading), cells, numeric=values.dtype.kind in "iuf"))
    return lay_out(columns, width)


def wrap_line(text: str, width: int) -> list[str]:
    """Break text into lines that will take at most `width` terminal columns on standard output."""
    return wrap(_as_displayed(text), width)


def _as_displayed(text: object) -> str:
    """Return text on one line, spelled as it will reach the terminal, so that its width is known."""
    return " ".join(printable(text, sys.stdout.encoding).split())


def _format_cell(value: Any) -> str:
    """Return a table cell's text: a dash for None, and a float to four or five significant digits.

    Floats as large as sums of money keep every digit before the point, with commas between thousands.
    """
    if value is None:
        return "-"
    if not isinstance(value, float):
        return str(value)
    if 1e4 <= abs(value) < 1e13:
        return f"{value:,.0f}"
    if 1000 <= abs(value) < 1e4:
        return f"{value:.5g}"
    return f"{value:.4g}"


def _to_json_types(value: Any) -> Any:
    """Convert a value, and all that it holds, to the built-in types that strict JSON can take.

    A DataFrame becomes a list of rows, an array a list, a date ``YYYY-MM-DD``, and anything missing or
    not finite None.
    """
    import numpy as np
    import pandas as pd

    if isinstance(value, pd.DataFrame):
        return _to_json_types(value.to_dict("records"))
    if isinstance(value, dict):
        return {str(key): _to_json_types(item) for key, item in value.items()}
    if isinstance(value, list | tuple | np.ndarray):
        return [_to_json_types(item) for item in value]
    if value is pd.NA or value is pd.NaT:
        return None
    if isinstance(value, pd.Timestamp | np.datetime64):
        return str(value)[: len("YYYY-MM-DD")]
    if isinstance(value, np.generic):
        value = value.item()
    if isinstance(value, float) and not math.isfinite(value):
        return None
    return value
