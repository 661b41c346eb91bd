"""The sizes past which a source is refused before it can exhaust time or memory."""

from vivax_bayes.surveillance.notes import Reading

MAX_BYTES = 50_000_000
MAX_UNPACKED_BYTES = 250_000_000
MAX_ROWS = 1_000_000
MAX_COLUMNS = 20_000
MAX_CELLS = 10_000_000
TOO_LARGE_ADVICE = "Keep only the rows and columns that you need, and save it again."


def check_shape(rows: int, columns: int, reading: Reading) -> None:
    """Raise an `InputError`, naming the source in `reading`, if there are too many rows, columns or cells."""
    sizes = (
        (rows, MAX_ROWS, "rows"),
        (columns, MAX_COLUMNS, "columns"),
        (rows * columns, MAX_CELLS, "cells"),
    )
    for size, limit, what in sizes:
        if size > limit:
            raise reading.error(f"the table is over the limit of {limit:,} {what}. {TOO_LARGE_ADVICE}")
