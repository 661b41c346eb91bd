"""Encodings, workbooks, damaged files and the limits of size."""

import io
import zipfile

import openpyxl
import pytest

import vivax_bayes as vb
from vivax_bayes.surveillance.formats import limits

CASES = [["날짜", "환자수"], ["2018-07-01", 4], ["2018-07-08", 7]]
WEATHER = [["date", "temp"], ["2018-07-01", 24.5], ["2018-07-02", 25]]


def workbook(far_cell=None, **sheets):
    book = openpyxl.Workbook()
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    if far_cell:
        sheet[far_cell] = 1
    book.save(content := io.BytesIO())
    return content.getvalue()


def test_the_sheet_is_chosen_by_what_it_holds(saved):
    path = saved(workbook(about=[["Made up"], ["Updated", "2024-01-05"]], w=WEATHER, c=CASES), "book.csv")
    assert vb.read_cases(path).counts.tolist() == [4, 7]
    assert vb.read_weather(path).temperature.tolist() == [24.5, 25]


def test_two_sheets_of_cases_need_a_choice(saved):
    path = saved(workbook(first=CASES, second=[*CASES, ["2018-07-15", 9]]), "book.xlsx")
    with pytest.raises(vb.InputError, match=r"'first', 'second'.*--sheet"):
        vb.read_cases(path)
    with pytest.raises(vb.InputError, match="Did you mean 'second'"):
        vb.read_cases(path, sheet="secnod")
    assert vb.read_cases(path, sheet="Second").counts.size == vb.read_cases(path, sheet=3).counts.size == 3


def test_another_encoding_is_noted_or_named(saved):
    path = saved("date,region,cases / 2018-07-01,Bézé,4 / 2018-07-08,Bézé,7", encoding="cp1252")
    assert "encoding" in {note.kind for note in vb.read_cases(path).notes}
    path = saved("date,region,cases / 2018-07-01,Омск,4 / 2018-07-08,Омск,7", encoding="cp1251")
    assert vb.read_cases(path, encoding="cp1251", regions="Омск").counts.tolist() == [4, 7]


@pytest.mark.parametrize(
    ("content", "message"),
    [
        (b"", "empty"),
        (b"\x89PNG\r\n\x1a\n\x00\x00\x00\rIHDR" + b"abc" * 99, "binary"),
        (b"<html><table><tr><td>1</td></tr></table></html>", "web page"),
        (workbook(c=CASES)[:900], "damaged"),
        (b"\xd0\xcf\x11\xe0" + b"\x01" * 600, "damaged"),
        (workbook("XFD1048576", c=CASES), "over the limit"),
        (b"1,2\n" * (limits.MAX_ROWS + 1), "1,000,000 rows"),
        (b"1," * (limits.MAX_COLUMNS + 1), "20,000 columns"),
        (b"1," * 9999 + b"\n1,2" * 9999, "10,000,000 cells"),
    ],
    ids=lambda value: value if isinstance(value, str) else "",
)
def test_what_is_not_a_usable_table_is_refused(saved, content, message):
    with pytest.raises(vb.InputError, match=f"^table.csv: .*{message}"):
        vb.read_cases(saved(content))


def test_a_missing_file_a_folder_and_a_huge_file(tmp_path):
    for path in (tmp_path / "absent.csv", tmp_path):
        with pytest.raises(vb.InputError, match="Check the path"):
            vb.read_cases(path)
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(limits.MAX_BYTES + 1)
    with pytest.raises(vb.InputError, match="50 MB"):
        vb.read_weather(tmp_path / "huge.csv")


def test_a_workbook_that_unpacks_enormously(saved):
    path = saved(workbook(c=CASES), "book.xlsx")
    with (
        zipfile.ZipFile(path, "a", zipfile.ZIP_DEFLATED, compresslevel=1) as archive,
        archive.open("xl/sharedStrings2.xml", "w") as part,
    ):
        for _ in range(limits.MAX_UNPACKED_BYTES // 1_000_000 + 1):
            part.write(b" " * 1_000_000)
    with pytest.raises(vb.InputError, match="unpacks to over the limit"):
        vb.read_cases(path)


def test_a_workbook_whose_directory_is_damaged_is_refused(saved):
    content = io.BytesIO()
    openpyxl.Workbook().save(content)
    damaged = bytearray(content.getvalue())
    # A directory said to start far later puts every member before the file's start, a ValueError in zipfile.
    damaged[-3] = 0x7F
    with pytest.raises(vb.InputError, match="damaged"):
        vb.read_cases(saved(bytes(damaged), "cases.xlsx"))
