"""Reading delimited text into rows of cells: finding its encoding, its delimiter and its quoting."""

import codecs
import csv
import io
import re
from contextlib import suppress
from typing import NamedTuple

from vivax_bayes.surveillance.cells.numbers import is_number
from vivax_bayes.surveillance.cells.stamps import parse_stamp
from vivax_bayes.surveillance.cells.words import COMMENT, TIME_ROLES, role_of
from vivax_bayes.surveillance.formats.limits import MAX_COLUMNS, check_shape
from vivax_bayes.surveillance.notes import Reading, quoted

_BYTE_ORDER_MARKS = (
    (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_DELIMITERS = ",;\t| "
# Guesses rest on the start of a file only, so that a large one is quick to read.
_SAMPLE_LINES = 200
_SAMPLE_LENGTH = 2000  # bytes of a file, or characters of a line
_SAMPLE_CELLS = 30  # of a line
_COMMENTED_ROWS = 6  # how far above the data a comment may still hold their headings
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


class DelimitedRows(NamedTuple):
    """The `rows` of cells in a text, the numbers of the `lines` on which they start, and its `delimiter`."""

    rows: list[list[str]]
    lines: list[int]
    delimiter: str


def decode(content: bytes, reading: Reading) -> str:
    """Decode a file's bytes to text with Unix line ends, and record the encoding in `reading`.

    Raises an `InputError` if the file is binary, a web page, XML or JSON, or fits no likely encoding.
    """
    for name, signature in _OTHER_FORMATS.items():
        if re.match(signature, content):
            raise reading.error(
                f"it is {name}, whose binary form cannot be read. Save the table as CSV or xlsx."
            )
    encodings = _candidate_encodings(content, reading)
    for encoding in encodings:
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
        except LookupError as error:
            raise reading.error(f"there is no encoding {quoted(encoding)}. Try cp949 or utf-8.") from error
    else:
        if b"\x00" in content[:_SAMPLE_LENGTH] and not reading.encoding and "utf-8" in encodings:
            raise reading.error(_BINARY)
        names = " or ".join(encodings[:2])
        raise reading.error(
            f"some of its bytes are not {names} text. Save it as UTF-8, or give {reading.flag('encoding')}."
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


def _candidate_encodings(content: bytes, reading: Reading) -> list[str]:
    """List the encodings to try on a file's bytes, in order.

    A byte-order mark decides first, then the user's choice, then the zero bytes typical of UTF-16.
    """
    for mark, encoding in _BYTE_ORDER_MARKS:
        if content.startswith(mark):
            return [encoding]
    if reading.encoding:
        return [reading.encoding]
    sample = content[:_SAMPLE_LENGTH]
    even_zeros = sample[::2].count(0)
    odd_zeros = sample[1::2].count(0)
    if max(even_zeros, odd_zeros) > len(sample) / 8 > min(even_zeros, odd_zeros):
        return ["utf-16-be" if even_zeros > odd_zeros else "utf-16-le"]
    return ["utf-8", "cp949", "cp1252"]


def split_rows(text: str, reading: Reading) -> DelimitedRows:
    """Split a file's text into rows of cells, and return them with their line numbers and the delimiter.

    The delimiter is the one declared by a first line ``sep=``, or else the one that yields most numbers
    and dates. Unmatched quotes, or too large a table, raise an `InputError`.
    """
    check_shape(text.count("\n"), 1, reading)
    declaration = re.match(r'"?sep=(.)"?.*', text)
    if declaration:
        delimiter = declaration[1]
        text = text[declaration.end() :]
    else:
        first_lines = text.lstrip().split("\n", _SAMPLE_LINES)[:_SAMPLE_LINES]
        sample = [line[:_SAMPLE_LENGTH] for line in first_lines]
        delimiter = max(_DELIMITERS, key=lambda candidate: _score_delimiter(sample, candidate))
    if delimiter == " ":
        text = text.replace("\t", " ")
    else:
        text = re.sub(rf'" +(?={re.escape(delimiter)}|$)', '"', text, flags=re.MULTILINE)
    lines = (_prepare_line(line, delimiter, reading) for line in io.StringIO(text))
    reader = csv.reader(lines, delimiter=delimiter, skipinitialspace=True, strict=True)
    rows = []
    starts = [1]
    width = 0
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
    rows = _with_spaced_header(_with_commented_header(rows, delimiter))
    return DelimitedRows(rows, starts[:-1], delimiter)


def _with_spaced_header(rows: list[list[str]]) -> list[list[str]]:
    """Return the rows with their header split at its spaces, if it alone lacks the file's delimiter.

    It must stand directly above the data, have a heading for each column, and name time in one of them.
    """
    first_wide = next((index for index, row in enumerate(rows) if len(row) > 1), 0)
    if (
        not first_wide
        or len(rows[first_wide - 1]) != 1
        or not any(map(is_number, map(str.strip, rows[first_wide])))
    ):
        return rows
    line = rows[first_wide - 1][0].strip()
    for headings in (re.split(r"\s{2,}|\t", line), line.split()):
        fits = len(headings) == len(_without_terminator(rows[first_wide]))
        if fits and any(role_of(heading) in TIME_ROLES for heading in headings):
            return [*rows[: first_wide - 1], headings, *rows[first_wide:]]
    return rows


def _with_commented_header(rows: list[list[str]], delimiter: str) -> list[list[str]]:
    """Return the rows with a header made from the comments above the data, if they have no other.

    Such a comment has one word for each column. Where there are several, as in files from the Korea
    Meteorological Administration's API Hub, the first two are joined column by column. The number of rows
    does not change, so line numbers still hold.
    """
    first_data = next((i for i, row in enumerate(rows) if any(row) and not re.match(COMMENT, row[0])), 0)
    if not first_data:
        return rows
    date_columns = [column for column, cell in enumerate(rows[first_data][:5]) if parse_stamp(cell.strip())]
    if not date_columns or any(role_of(cell) in TIME_ROLES for cell in rows[first_data]):
        return rows
    width = len(_without_terminator(rows[first_data]))
    words_by_row: dict[int, list[str]] = {}
    for index in range(max(first_data - _COMMENTED_ROWS, 0), first_data):
        comment = "".join(rows[index]).lstrip("# ")
        delimited = delimiter != " " and delimiter in comment
        words = _without_terminator(comment.split(delimiter) if delimited else comment.split())
        if words_by_row and not delimited and 1 < len(words) < width:
            words = _aligned_words("".join(rows[index]), "".join(rows[min(words_by_row)]))[:width]
        if len(words) != width:
            continue
        if any(role_of(words[column]) in TIME_ROLES for column in date_columns):
            words_by_row = {index: words}
        elif words_by_row:
            words_by_row[index] = words
    if not words_by_row:
        return rows
    headings = [" ".join(words).strip() for words in zip(*list(words_by_row.values())[:2], strict=True)]
    header_row = min(words_by_row)
    blank_rows: list[list[str]] = [[] for _ in range(header_row + 1, first_data)]
    return [*rows[:header_row], headings, *blank_rows, *rows[first_data:]]


def _aligned_words(line: str, above: str) -> list[str]:
    """Return the word of a comment `line` that stands under each word of the one `above`, or ``""`` if none.

    Headings are aligned on the right, so a word belongs to the one above whose end is nearest to its own.
    The result is empty if two words would share a place, as in a line of prose.
    """
    ends = [word.end() for word in re.finditer(r"[^\s#]+", above)]
    words = [""] * len(ends)
    for word in re.finditer(r"[^\s#]+", line):
        distances = [abs(end - word.end()) for end in ends]
        column = distances.index(min(distances))
        if words[column]:
            return []
        words[column] = word[0]
    return words


def _without_terminator(cells: list[str]) -> list[str]:
    """Return a row's cells without the last, if that is blank or the ``=`` with which some files end rows."""
    return cells[:-1] if cells and cells[-1].strip() in ("", "=") else cells


def _prepare_line(line: str, delimiter: str, reading: Reading) -> str:
    """Make a line of text safe for the CSV parser, and return it.

    A comment becomes one quoted cell, so that its commas and quotes mean nothing. A line with too many
    columns raises an `InputError`.
    """
    if re.match(COMMENT, line) and not re.match(r"# ?[,;\t|]", line):
        return '"' + line.rstrip(f"\n{delimiter}").replace('"', '""') + '"\n'
    if len(line) > MAX_COLUMNS:
        check_shape(1, line.count(delimiter), reading)
    return line


def _score_delimiter(lines: list[str], delimiter: str) -> int:
    """Score a candidate delimiter by how many characters of `lines` it puts in numbers or dates.

    A space scores half, since it is the last resort.
    """
    total = 0
    for line in lines:
        with suppress(csv.Error):
            cells = [cell.strip().rstrip(",;") for cell in next(csv.reader([line], delimiter=delimiter), [])]
            if len(cells) == 1 and _DATE_AND_NUMBER.fullmatch(cells[0]):
                continue
            total += sum(
                len(cell) + 1 for cell in cells[:_SAMPLE_CELLS] if is_number(cell) or parse_stamp(cell)
            )
    return total // 2 if delimiter == " " else total
