"""Excel workbooks to rows of cells, with their size checked before they are unpacked."""

import io
import re
import zipfile
import zlib
from typing import Any

from python_calamine import CalamineError, CalamineWorkbook, PasswordError, SheetTypeEnum, SheetVisibleEnum

from vivax_bayes._errors import suggest
from vivax_bayes.surveillance.formats.limits import MAX_UNPACKED_BYTES, MEND, check_shape
from vivax_bayes.surveillance.notes import Reading, quoted

_XLSX, _XLS = b"PK\x03\x04", b"\xd0\xcf\x11\xe0"
_FILLED_CELL = re.compile(rb"""<(?:\w+:)?c\s[^<>]*?\br=["']([A-Z]{1,3})(\d{1,9})["'][^<>]*(?<!/)>""")


def is_workbook(content: bytes) -> bool:
    """Whether a file starts as xlsx or xls does, whatever its name."""
    return content.startswith((_XLSX, _XLS))


def sheets(content: bytes, reading: Reading) -> dict[str, list[list[Any]]]:
    """The rows of the chosen sheet, or else of every visible one, by name."""
    try:
        if content.startswith(_XLSX):
            _check_archive(content, reading)
        book = CalamineWorkbook.from_filelike(io.BytesIO(content))
        found, cells = {}, 0
        for name in _chosen(book, reading):
            sheet = book.get_sheet_by_name(name)
            height, width = (index + 1 for index in sheet.end or (0, 0))
            check_shape(height, width, reading)
            cells += height * width
            check_shape(cells // 100, 100, reading)
            found[name] = sheet.to_python(skip_empty_area=False) if sheet.end else []
    except PasswordError as error:
        raise reading.error("the workbook has a password. Save a copy without one.") from error
    except (CalamineError, zipfile.BadZipFile, zlib.error, EOFError, OSError, RuntimeError) as error:
        raise reading.error(
            "it is damaged, cut short or not a workbook. Download or save it again, as xlsx or CSV."
        ) from error
    return found


def _chosen(book: CalamineWorkbook, reading: Reading) -> list[str]:
    tables = [sheet for sheet in book.sheets_metadata if sheet.typ == SheetTypeEnum.WorkSheet]
    if reading.sheet is None:
        return [sheet.name for sheet in tables if sheet.visible == SheetVisibleEnum.Visible]
    names, wanted = [sheet.name for sheet in tables], str(reading.sheet).strip()
    by_number = {str(number): name for number, name in enumerate(names, 1)}
    known = by_number | {name.strip().casefold(): name for name in names}
    if wanted.casefold() not in known:
        raise reading.error(f"there is no sheet {quoted(wanted)}. {suggest(wanted, names)}")
    return [known[wanted.casefold()]]


def _check_archive(content: bytes, reading: Reading) -> None:
    """Refuse what unpacks enormously, or has a far-off cell that would make its sheet enormous."""
    with zipfile.ZipFile(io.BytesIO(content)) as archive:
        if sum(member.file_size for member in archive.infolist()) > MAX_UNPACKED_BYTES:
            limit = MAX_UNPACKED_BYTES // 1_000_000
            raise reading.error(f"the workbook unpacks to over the limit of {limit} MB. {MEND}")
        if "xl/workbook.xml" not in archive.namelist():
            raise reading.error(
                "it is an archive, not an xlsx workbook. Unpack it, or save it as xlsx or CSV."
            )
        for member in archive.infolist():
            height = width = 0
            with archive.open(member) as part:
                tail = b""
                while chunk := part.read(1 << 20):
                    if places := _FILLED_CELL.findall(tail + chunk):
                        height = max(height, *(int(row) for _, row in places))
                        width = max(width, *map(_column_number, {letters for letters, _ in places}))
                        check_shape(height, width, reading)
                    tail = chunk[-200:]


def _column_number(letters: bytes) -> int:
    return sum((letter - ord("A") + 1) * 26**place for place, letter in enumerate(reversed(letters)))
