"""Delimited text to rows of cells: the encoding, the delimiter and the quoting."""

import codecs
import csv
import io
import re
from contextlib import suppress

from vivax_bayes.surveillance.cells.numbers import is_number
from vivax_bayes.surveillance.cells.stamps import stamp
from vivax_bayes.surveillance.cells.words import COMMENT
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


def decode(content: bytes, reading: Reading) -> str:
    """The text of a file, with plain line ends."""
    for encoding in _encodings(content, reading):
        try:
            text = content.decode(encoding)
            break
        except UnicodeError:
            continue
        except LookupError as error:
            raise reading.error(f"there is no encoding {quoted(encoding)}. Try cp949 or utf-8.") from error
    else:
        tried = " or ".join(_encodings(content, reading)[:2])
        raise reading.error(
            f"some of its bytes are not {tried} text. Save it as UTF-8, or give {reading.flag('encoding')}."
        )
    reading.guessed["encoding"] = encoding
    text = text.replace("\ufeff", "").rstrip("\x00\x1a").replace("\r\r\n", "\n")
    if "\x00" in text or text.startswith("%PDF"):
        raise reading.error("it holds binary data, and is not a workbook. Save the table as CSV or xlsx.")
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
    return rows, starts[:-1], delimiter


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
            total += sum(len(cell) + 1 for cell in cells[:30] if is_number(cell) or stamp(cell))
    return total // 2 if delimiter == " " else total
