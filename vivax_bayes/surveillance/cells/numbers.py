"""Cells to numbers, with the decimal mark settled by all the cells together."""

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
_FORMS = {
    point: re.compile(
        rf"[-+]?(?:(?:\d+|[1-9]\d{{0,2}}(?:[{group} '’]\d{{3}})+)(?:[{point}]\d*)?|[{point}]\d+)"
        r"(?:[eE][-+]?\d{1,2})?",
        re.ASCII,
    )
    for point, group in (".,", ",.")
}


def is_missing(cell: str) -> bool:
    """Whether a cell is blank, or says that there is no value."""
    return cell.lower() in _MISSING


def is_number(cell: str) -> bool:
    """Whether a cell is a number under either decimal mark."""
    return bool(_marks(cell))


def _marks(cell: str) -> str:
    """The decimal marks under which a cell is a number."""
    bare = _UNIT.sub("", cell)
    return "".join(point for point, form in _FORMS.items() if len(bare) < 40 and form.fullmatch(bare))


def to_numbers(
    cells: np.ndarray, delimiter: str, reading: Reading, fault: Callable[[int, str], InputError] | None
) -> Floats:
    """The value of each cell, NaN where it is missing.

    `fault` makes the error for the cell at an index. Without it, what is no number is NaN too.
    """
    codes, distinct = pd.factorize(cells)
    marks = {cell: _marks(cell) for cell in distinct if not is_missing(cell)}
    point = _decimal_mark(marks, delimiter, reading)
    plain = str.maketrans({**dict.fromkeys(".,'’ "), point: "."})
    values = np.full(len(distinct), np.nan)
    for code, cell in enumerate(distinct):
        if cell not in marks or (point not in marks[cell] and not fault):
            continue
        if fault and point not in marks[cell]:
            problem = "has another decimal mark than the other rows" if marks[cell] else "is not a number"
            mend = "Correct it, or leave it blank if it is not known."
            raise fault(int(np.argmax(codes == code)), f"{quoted(cell)} {problem}. {mend}")
        values[code] = float(_UNIT.sub("", cell).translate(plain))
    return values[codes]


def _decimal_mark(marks: dict[str, str], delimiter: str, reading: Reading) -> str:
    """The mark that most cells demand. Where none does, 1,234 is a thousand only if it is a count."""
    points, commas = (list(marks.values()).count(mark) for mark in ".,")
    if points or commas:
        return "." if points >= commas else ","
    either = [cell for cell in marks if marks[cell] and re.search("[.,]", cell)]
    if not either:
        return "."
    used, other = ",." if "," in either[0] else ".,"
    padded = len(either) == len(marks) and all(cell.endswith("000") for cell in either)
    large = len(either) == len(marks) or any(cell.isdecimal() and len(cell) >= 3 for cell in marks)
    if reading.kind == "weather":
        return used
    if used == "," and delimiter != ";":
        return other
    if padded or not large or delimiter not in (";", "\t"):
        return used
    reading.note("numbers", f"the mark in counts such as {either[0]} was read as a thousands separator.")
    return other
