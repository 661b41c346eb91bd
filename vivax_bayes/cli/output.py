"""Results on standard output, as a table for people or as JSON for programs."""

import json
import math
import shutil
import sys
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, Any

from cyclopts import Parameter

from vivax_bayes._errors import SYNTHETIC, log
from vivax_bayes._files import write_text
from vivax_bayes._terminal import printable
from vivax_bayes.cli.tables import TextColumn, lay_out, wrap

if TYPE_CHECKING:
    import pandas as pd

    from vivax_bayes.series import Cases

Json = Annotated[bool, Parameter(name="--json", help="Print JSON instead of a table.")]


def print_json(result: Any) -> None:
    """Print strict JSON, in ASCII: tables become lists of rows, and what is not finite becomes null."""
    print(json.dumps(_plain(result), indent=2, allow_nan=False))


def say_if_synthetic(cases: "Cases") -> None:
    """Say on standard error that results come from made-up counts, if they do."""
    if cases.synthetic:
        log.info(SYNTHETIC)


def print_file(text: str, out: Path | None = None) -> None:
    """Give the user a file to edit, at `out` or else printed: as UTF-8, whatever the code page."""
    if out is not None:
        write_text(out, text)
        log.info("Wrote %s.", out)
    elif sys.stdout.isatty() or not hasattr(sys.stdout, "buffer"):
        print(text, end="")
    else:
        sys.stdout.flush()
        sys.stdout.buffer.write(printable(text).encode())


def print_table(table: "pd.DataFrame", title: str = "") -> None:
    """Print a table without its index, within the terminal's width or else 80 columns. No cell is cut."""
    columns = [
        TextColumn(
            _shown(name), [_shown(_cell(value)) for value in _plain(list(values))], values.dtype.kind in "iuf"
        )
        for name, values in table.items()
    ]
    width = max(shutil.get_terminal_size().columns, 40)
    if title:
        print("", *wrap(_shown(title), width), sep="\n")
    print(lay_out(columns, width))


def _shown(text: object) -> str:
    """Text on one line, as it will reach the terminal, so that its width is known."""
    return " ".join(printable(text, sys.stdout.encoding).split())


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
