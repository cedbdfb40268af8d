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


def walk(rng, rows, start=100.0, size=0.012, decimals=2):
    return np.round(start * np.exp(rng.normal(0, size, rows).cumsum()), decimals)


def weekdays(rows, first="2023-01-02"):
    return np.busday_offset(first, np.arange(rows)).astype(str).tolist()


def as_csv(table, header=True):
    """From {label: cells}."""
    rows = [list(table)] * header + list(zip(*table.values(), strict=True))
    return "".join(",".join(map(str, row)) + "\n" for row in rows)


def zipped(members, method=zipfile.ZIP_DEFLATED):
    saved = io.BytesIO()
    with zipfile.ZipFile(saved, "w", method) as archive:
        for name, content in members.items():
            archive.writestr(name, content)
    return saved.getvalue()
