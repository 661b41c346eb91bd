"""Converting cells to numbers, with the decimal mark inferred from all the cells together."""

import re
from collections.abc import Callable

import numpy as np
import pandas as pd

from vivax_bayes._arrays import Floats
from vivax_bayes._errors import InputError
from vivax_bayes.surveillance.notes import Reading, quoted

DASHES = ("-", "--")
_BLANKS = {"", ".", "..", "...", "?", "na", "n/a", "n.a.", "#n/a", "<na>", "nan", "nat", "null", "none"}
_MISSING = {*_BLANKS, *DASHES, "missing", "unknown", "결측", "미상", "미집계", "자료없음"}
_UNIT = re.compile(r"(?<=\d) ?(명|건|cases?|°C?)$")
_MAX_NUMBER_LENGTH = 40  # characters; longer cells are text, and are not worth matching
# By decimal mark. The other mark, a space or an apostrophe may separate the thousands.
_NUMBER_PATTERNS = {
    point: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][-+]?\d{1,2})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    """Return whether a cell is blank, or holds a marker of a missing value such as ``NA`` or a dash."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Return whether a cell's text is a number, with either a point or a comma as its decimal mark."""
    return bool(_possible_decimal_marks(cell))


def _possible_decimal_marks(cell: str) -> str:
    """Return the decimal marks under which a cell is a number: ``"."``, ``","``, ``".,"`` or ``""``."""
    without_unit = _UNIT.sub("", cell)
    if len(without_unit) >= _MAX_NUMBER_LENGTH:
        return ""
    return "".join(mark for mark, pattern in _NUMBER_PATTERNS.items() if pattern.fullmatch(without_unit))


def to_numbers(
    cells: np.ndarray, delimiter: str, reading: Reading, fault: Callable[[int, str], InputError] | None
) -> Floats:
    """Convert cells of text to numbers, using one decimal mark for all of them.

    Parameters
    ----------
    cells
        The text of each cell. Shape (cells,).
    delimiter
        The file's delimiter, which hints at its decimal mark; empty for a workbook or DataFrame.
    reading
        The record of this reading, in which an assumption about the mark is noted.
    fault
        Makes the error to raise for a cell that is not a number, from its index and a message. If None,
        such a cell becomes NaN instead.

    Returns
    -------
    Floats
        The value of each cell, NaN where it is missing. Shape (cells,).
    """
    codes, distinct = pd.factorize(cells)
    marks = {cell: _possible_decimal_marks(cell) for cell in distinct if not is_missing(cell)}
    decimal_mark = _infer_decimal_mark(marks, delimiter, reading)
    to_plain_digits = str.maketrans({**dict.fromkeys(".,'’ "), decimal_mark: "."})
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        if cell not in marks:
            continue
        if decimal_mark in marks[cell]:
            values[code] = float(_UNIT.sub("", cell).translate(to_plain_digits))
        elif fault:
            problem = "has another decimal mark than the other rows" if marks[cell] else "is not a number"
            advice = "Correct it, or leave it blank if it is not known."
            raise fault(int(np.argmax(codes == code)), f"{quoted(cell)} {problem}. {advice}")
    return values[codes]


def _infer_decimal_mark(marks: dict[str, str], delimiter: str, reading: Reading) -> str:
    """Return the decimal mark of a table, ``"."`` or ``","``.

    `marks` maps each distinct cell to the marks under which it is a number. The mark that most cells need
    wins. If every cell allows both, as 1,234 does, the mark is decimal in weather; in counts the file's
    `delimiter` and the sizes of the numbers decide whether it separates thousands.
    """
    needing_point = list(marks.values()).count(".")
    needing_comma = list(marks.values()).count(",")
    if needing_point or needing_comma:
        return "." if needing_point >= needing_comma else ","
    ambiguous = [cell for cell in marks if marks[cell] and re.search("[.,]", cell)]
    if not ambiguous:
        return "."
    written_mark = "," if "," in ambiguous[0] else "."
    other_mark = "." if written_mark == "," else ","
    if reading.kind == "weather":
        return written_mark
    if written_mark == "," and delimiter != ";":
        return other_mark
    all_ambiguous = len(ambiguous) == len(marks)
    zero_padded = all_ambiguous and all(cell.endswith("000") for cell in ambiguous)
    large = all_ambiguous or any(cell.isdecimal() and len(cell) >= 3 for cell in marks)
    if zero_padded or not large or delimiter not in (";", "\t"):
        return written_mark
    reading.note("numbers", f"the mark in counts such as {ambiguous[0]} was read as a thousands separator.")
    return other_mark
