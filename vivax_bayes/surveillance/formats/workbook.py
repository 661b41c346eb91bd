"""Reading Excel workbooks into rows of cells, with their size checked before they are unpacked."""

import io
import re
import zipfile
from typing import Any

from python_calamine import CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from vivax_bayes._errors import InputError, suggest
from vivax_bayes.surveillance.formats.limits import MAX_UNPACKED_BYTES, TOO_LARGE_ADVICE, check_shape
from vivax_bayes.surveillance.notes import Reading, quoted

# The bytes with which each format starts.
_XLSX = b"PK\x03\x04"
_XLS = b"\xd0\xcf\x11\xe0"
_CHUNK_BYTES = 1 << 20  # of XML held in memory at once
_OVERLAP_BYTES = 200  # carried into the next chunk, so that a tag cut in two is still seen
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")


def is_workbook(content: bytes) -> bool:
    """Return whether a file's bytes start as those of xlsx or xls do, whatever the file's name."""
    return content.startswith((_XLSX, _XLS))


def read_sheets(content: bytes, reading: Reading) -> dict[str, list[list[Any]]]:
    """Read a workbook's bytes into rows of cell values, by sheet name.

    The sheet that `reading` names is read, or else every visible one. A workbook that is damaged, too large
    or protected by a password raises an `InputError`.
    """
    try:
        if content.startswith(_XLSX):
            _check_archive(content, reading)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        rows_by_sheet = {}
        cells = 0
        for name in _sheets_to_read(book, reading):
            sheet = book.get_sheet_by_name(name)
            height, width = (index + 1 for index in sheet.end or (0, 0))
            check_shape(height, width, reading)
            cells += height * width
            # The limit on cells holds for all the sheets together.
            check_shape(cells // 100, 100, reading)
            rows_by_sheet[name] = sheet.to_python(skip_empty_area=False) if sheet.end else []
    except PasswordError as error:
        raise reading.error("the workbook has a password. Save a copy without one.") from error
    except InputError:
        raise
    except BaseException as error:
        # Damage can surface as almost any error, and as a panic of the parser, which is no Exception.
        if not isinstance(error, Exception) and type(error).__name__ != "PanicException":
            raise
        raise reading.error(
            "it is damaged, cut short or not a workbook. Download or save it again, as xlsx or CSV."
        ) from error
    return rows_by_sheet


def _sheets_to_read(book: CalamineWorkbook, reading: Reading) -> list[str]:
    """Return the name of the sheet that the user chose by name or number, or else of every visible one."""
    worksheets = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if reading.sheet is None:
        return [sheet.name for sheet in worksheets if sheet.visible == SheetVisibleEnum.Visible]
    names = [sheet.name for sheet in worksheets]
    wanted = str(reading.sheet).strip()
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    name_by_request = by_number | {name.strip().casefold(): name for name in names}
    if wanted.casefold() not in name_by_request:
        raise reading.error(f"there is no sheet {quoted(wanted)}. {suggest(wanted, names)}")
    return [name_by_request[wanted.casefold()]]


def _check_archive(content: bytes, reading: Reading) -> None:
    """Raise an `InputError` if a zip archive's bytes are not an xlsx workbook of a safe size.

    Both the unpacked size and the address of each filled cell are checked, since one far-off cell would make
    its whole sheet enormous in memory.
    """
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 1_000_000
            raise reading.error(f"the workbook unpacks to over the limit of {limit} MB. {TOO_LARGE_ADVICE}")
        if "xl/workbook.xml" not in archive.namelist():
            raise reading.error(
                "it is an archive, not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        for member in archive.infolist():
            height = width = 0
            with archive.open(member) as part:
                tail = b""
                while chunk := part.read(_CHUNK_BYTES):
                    addresses = _FILLED_CELL.findall(tail + chunk)
                    if addresses:
                        height = max(height, *(int(row) for _, row in addresses))
                        width = max(width, *map(_column_number, {letters for letters, _ in addresses}))
                        check_shape(height, width, reading)
                    tail = chunk[-_OVERLAP_BYTES:]


def _column_number(letters: bytes) -> int:
    """Convert a spreadsheet's column letters to a number from 1, so that ``b"AA"`` gives 27."""
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
