"""Delimited text to rows of cells: the encoding, the delimiter and the quoting."""

import codecs
import csv
import io
import re
from contextlib import suppress

from vivax_bayes.surveillance.cells.numbers import is_number
from vivax_bayes.surveillance.cells.stamps import stamp
from vivax_bayes.surveillance.cells.words import COMMENT, TIME_ROLES, role_of
from vivax_bayes.surveillance.formats.limits import MAX_COLUMNS, check_shape
from vivax_bayes.surveillance.notes import Reading, quoted

_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ",;\t| "
_SAMPLE_LINES = 200
_COMMENTED_ROWS = 6
_DATE_AND_NUMBER = re.compile(r"\S{8,10} \d+")
_BINARY = "it holds binary data, and is not a workbook. Save the table as CSV or xlsx."
_OTHER_FORMATS = {
    "a Stata file": rb"<stata_dta>|[\x66-\x73][\x01\x02]\x01\x00",
    "an SPSS file": rb"\$FL[23]",
    "a SAS file": rb"\x00{12}\xc2\xea\x81\x60|HEADER RECORD\*{7}",
    "an R data file": rb"RD[AX][23]\n|X\n\x00\x00\x00",
    "a Parquet or Arrow file": rb"PAR1|ARROW1",
    "a netCDF or HDF5 file": rb"CDF[\x01\x02\x05]|\x89HDF",
    "an SQLite database": rb"SQLite format 3",
    "a PDF document": rb"%PDF",
    "a picture": rb"\x89PNG|\xff\xd8\xff",
    "a compressed or R data file": rb"\x1f\x8b|BZh\d1AY|\xfd7zXZ|7z\xbc\xaf",
}


def decode(content: bytes, reading: Reading) -> str:
    """The text of a file, with plain line ends."""
    for name, mark in _OTHER_FORMATS.items():
        if re.match(mark, content):
            raise reading.error(
                f"it is {name}, whose binary form cannot be read. Save the table as CSV or xlsx."
            )
    for encoding in _encodings(content, reading):
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
        except LookupError as error:
            raise reading.error(f"there is no encoding {quoted(encoding)}. Try cp949 or utf-8.") from error
    else:
        if b"\x00" in content[:2000] and not reading.encoding and "utf-8" in _encodings(content, reading):
            raise reading.error(_BINARY)
        tried = " or ".join(_encodings(content, reading)[:2])
        raise reading.error(
            f"some of its bytes are not {tried} text. Save it as UTF-8, or give {reading.flag('encoding')}."
        )
    reading.guessed["encoding"] = encoding
    text = text.replace("\ufeff", "").rstrip("\x00\x1a").replace("\r\r\n", "\n")
    if "\x00" in text:
        raise reading.error(_BINARY)
    if re.match(r"\s*(<[?!a-zA-Z]|\{\s*\"|\[\s*[\[{])", text):
        raise reading.error(
            "it is a web page, XML or JSON, not a table. Open it in a spreadsheet and save it as CSV or xlsx."
        )
    if encoding == "cp1252" and not reading.encoding:
        reading.note(
            "encoding",
            "the text is neither UTF-8 nor cp949, and was read as Western European. "
            f"If its names look wrong, give {reading.flag('encoding')}.",
        )
    return text.replace("\r\n", "\n").replace("\r", "\n")


def _encodings(content: bytes, reading: Reading) -> list[str]:
    if marked := [encoding for mark, encoding in _MARKS if content.startswith(mark)]:
        return marked[:1]
    if reading.encoding:
        return [reading.encoding]
    even, odd = content[:2000:2].count(0), content[1:2000:2].count(0)
    if max(even, odd) > len(content[:2000]) / 8 > min(even, odd):
        return ["utf-16-be" if even > odd else "utf-16-le"]
    return ["utf-8", "cp949", "cp1252"]


def split(text: str, reading: Reading) -> tuple[list[list[str]], list[int], str]:
    """The rows of cells, the line on which each starts, and the delimiter."""
    check_shape(text.count("\n"), 1, reading)
    if declared := re.match(r'"?sep=(.)"?.*', text):
        delimiter, text = declared[1], text[declared.end() :]
    else:
        sample = [line[:2000] for line in text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]]
        delimiter = max(_DELIMITERS, key=lambda candidate: _understood(sample, candidate))
    if delimiter != " ":
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = (_guarded(line, delimiter, reading) for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows, starts, width = [], [1], 0
    try:
        for row in reader:
            rows.append(row)
            starts.append(reader.line_num + 1)
            width = max(width, len(row))
            if len(row) == width or len(rows) % 1000 == 0:
                check_shape(len(rows), width, reading)
    except csv.Error as error:
        raise reading.error(
            "a quotation mark is unmatched, or a cell is far too long. Mend that row.", starts[-1]
        ) from error
    return _with_commented_header(rows, delimiter), starts[:-1], delimiter


def _with_commented_header(rows: list[list[str]], delimiter: str) -> list[list[str]]:
    """The rows, with headings taken from the comments above the data if there are no others.

    Such a comment has a word for each column. Several, as in KMA's API Hub, are read downwards.
    """
    first = next((i for i, row in enumerate(rows) if any(row) and not re.match(COMMENT, row[0])), 0)
    dated = [column for column, cell in enumerate(rows[first][:5]) if stamp(cell.strip())] if first else []
    if not dated:
        return rows
    width, found = len(_without_ending(rows[first])), {}
    for index in range(max(first - _COMMENTED_ROWS, 0), first):
        comment = "".join(rows[index]).lstrip("# ")
        words = _without_ending(
            comment.split(delimiter) if delimiter != " " and delimiter in comment else comment.split()
        )
        if len(words) == width and any(role_of(words[column]) in TIME_ROLES for column in dated):
            found = {index: words}
        elif len(words) == width and found:
            found[index] = words
    if not found or any(role_of(cell) in TIME_ROLES for cell in rows[first]):
        return rows
    headings = [" ".join(words) for words in zip(*list(found.values())[:2], strict=True)]
    top = min(found)
    return [*rows[:top], headings, *([] for _ in range(top + 1, first)), *rows[first:]]


def _without_ending(cells: list[str]) -> list[str]:
    return cells[:-1] if cells and cells[-1].strip() in ("", "=") else cells


def _guarded(line: str, delimiter: str, reading: Reading) -> str:
    """The line, with a comment made one quoted cell so that its commas and quotes mean nothing."""
    if re.match(COMMENT, line) and not re.match(r"# ?[,;\t|]", line):
        return '"' + line.rstrip(f"\n{delimiter}").replace('"', '""') + '"\n'
    if len(line) > MAX_COLUMNS:
        check_shape(1, line.count(delimiter), reading)
    return line


def _understood(lines: list[str], delimiter: str) -> int:
    """How many characters fall in cells that read as numbers or dates. Spaces are a last resort."""
    total = 0
    for line in lines:
        with suppress(csv.Error):
            cells = [cell.strip().rstrip(",;") for cell in next(csv.reader([line], delimiter=delimiter), [])]
            if len(cells) == 1 and _DATE_AND_NUMBER.fullmatch(cells[0]):
                continue
            total += sum(len(cell) + 1 for cell in cells[:30] if is_number(cell) or stamp(cell))
    return total // 2 if delimiter == " " else total
