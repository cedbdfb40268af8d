import io
import zipfile

import numpy as np
import openpyxl
import pytest

from tailcast.errors import InputError
from tailcast.files import read_table
from tailcast.specs.files import FileOptions

LIMITS = {"max_unpacked_bytes": 20_000_000, "max_rows": 100_000, "max_columns": 100}
DAYS = ("2024-01-11", "2024-01-12", "2024-01-15")
CLOSES = [101.5, 102.25, 100.75]
CLEAN = "Date,Close\n2024-01-11,101.5\n2024-01-12,102.25\n2024-01-15,100.75\n"


def read(content, limits=None, **options):
    content = content.encode() if isinstance(content, str) else content
    return read_table(content, FileOptions(**options), **LIMITS | (limits or {}))


def columns(content, **options):
    """{name: values}, with None for what is missing."""
    table = read(content, **options).table
    cells = np.where(np.isnan(table.matrix), None, table.matrix)
    return dict(zip(table.columns, cells.T.tolist(), strict=True))


def assert_clean(content, **options):
    """The file gives what CLEAN gives."""
    reading = read(content, **options)
    assert (reading.table.values, reading.table.dates) == ("prices", DAYS)
    assert reading.table.matrix.T.tolist() == [CLOSES]
    return reading


def assert_refused(content, code, *mentions, **options):
    with pytest.raises(InputError) as raised:
        read(content, **options)
    assert raised.value.code == code, raised.value.message
    for mention in mentions:
        assert mention in raised.value.message
    return raised.value


def workbook(**sheets):
    book = openpyxl.Workbook()
    book.remove(book.active)
    for name, rows in sheets.items():
        sheet = book.create_sheet(name)
        for row in rows:
            sheet.append(row)
    saved = io.BytesIO()
    book.save(saved)
    return saved.getvalue()


def zipped(members, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()
