import io
import zipfile
from datetime import date, datetime

import pytest

from tests.tailcast.files.helpers import (
    CLEAN,
    CLOSES,
    DAYS,
    assert_clean,
    assert_refused,
    columns,
    read,
    workbook,
    zipped,
)

ROWS = [["Date", "Close"], *zip(map(date.fromisoformat, DAYS), CLOSES, strict=True)]
SHEET = "xl/worksheets/sheet1.xml"


def parts(book):
    with zipfile.ZipFile(io.BytesIO(book)) as archive:
        return {name: archive.read(name) for name in archive.namelist()}


def with_row(row, **others):
    members = parts(workbook(Data=ROWS))
    members[SHEET] = members[SHEET].replace(b"</sheetData>", row + b"</sheetData>")
    return zipped(members | others)


def test_the_one_sheet_with_a_table_is_found():
    book = workbook(Cover=[["Report"], ["Year", 2024]], Data=[[], *([None, *row] for row in ROWS)], Empty=[])
    assert "Read the sheet 'Data'." in assert_clean(book).notes
    assert_clean(zipped({"book.xlsx": book}), sheet="Data")


def test_several_tables_need_sheet():
    book = workbook(One=[["Close"], [1], [2], [3]], Two=ROWS)
    assert_refused(book, "ambiguous_sheet", "'One', 'Two'", "sheet=")
    assert_refused(book, "unknown_sheet", sheet="3")
    assert_clean(book, sheet="two")
    assert_clean(book, sheet="2")


def test_stored_numbers_are_never_ambiguous():
    book = workbook(Data=[["Close"], [998], [1.002], ["1,5"], [1e-7], ["#N/A"]])
    assert columns(book, decimal=",") == {"Close": [998, 1.002, 1.5, 1e-7]}


def test_times_and_patterns():
    rows = [["Time", "Close"], *([datetime(2024, 1, 11, 9, minute), 1.5] for minute in (1, 2, 3))]
    assert read(workbook(Data=rows)).table.dates[1] == "2024-01-11T09:02:00"
    assert_clean(workbook(Data=ROWS), date_format="%d/%m/%Y")


def test_rows_have_the_sheets_numbers():
    assert_refused(workbook(Data=[[], [], *ROWS, [date(2024, 1, 16), "oops"]]), "invalid_number", "row 7")


def test_csv_lines_in_one_column():
    assert_clean(workbook(Data=[[line] for line in CLEAN.splitlines()]))


@pytest.mark.parametrize(
    "row",
    [
        b'<row r="900000"><c r="XFD900000"><v>1</v></c></row>',
        b"<row><c t='n' r='xfd900000'><v>1</v></c></row>",
        b'<row r="900000">' + b"<c/>" * 5000 + b"<c><v>1</v></c></row>",
    ],
    ids=["usual", "other quotes", "no references"],
)
def test_a_far_cell_is_refused_before_the_rectangle_is_filled(row):
    assert_refused(with_row(row), "file_too_large", "cells")


def test_a_far_cell_that_is_only_formatted_costs_nothing():
    assert_clean(with_row(b'<row r="900000"><c r="XFD900000" s="1"/></row>'))


def test_shared_strings_count_once_for_each_use():
    strings = b'<sst uniqueCount="99999999999"><si><t>%s</t></si></sst>'
    cells = b'<row><c t="s"><v>0</v></c></row>'
    assert_clean(with_row(cells, **{"xl/sharedStrings.xml": strings % b"End"}))
    assert_refused(
        with_row(cells * 5000, **{"xl/sharedStrings.xml": strings % (b"x" * 100_000)}), "file_too_large"
    )


@pytest.mark.parametrize("row", [b'<row><c r="1A"><v>1</v></c></row>', b"<row><c><v>1</c>"])
def test_a_damaged_sheet(row):
    assert_refused(with_row(row), "corrupt_file")
