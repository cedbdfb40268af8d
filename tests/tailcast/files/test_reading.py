"""Vendors' files, and tables written in random dialects."""

import csv
import gzip
import io
import random
from datetime import date, timedelta

import numpy as np
import pytest

from tailcast.errors import InputError
from tests import reference
from tests.tailcast.files.helpers import CLEAN, assert_refused, columns, read, workbook, zipped

PRICES, PERCENT = {"values": "prices"}, {"values": "returns", "unit": "percent"}
# fmt: off
DOWNLOADS = [
    ("yahoo_GDAXI.csv", {}, "Adj Close", 5077, "2002-11-18", 3218.360107, "2022-11-17", 14266.379883),
    ("yfinance_smi.csv", {}, "Close", 5309, "2005-01-03", 5768.7002, "2026-02-27", 14014.2998),
    ("investing_sp500.csv", {}, "Price", 2517, "2014-12-31", 2058.90, "2024-12-31", 5881.63),
    ("nasdaq_com_AAPL.csv", {}, "Close/Last", 2518, "2010-03-01", 29.8557, "2020-02-28", 273.36),
    ("stooq_spx_d.csv", {}, "Close", 3866, "2009-01-02", 931.8, "2024-05-13", 5221.42),
    ("fred_old_DCOILBRENTEU.csv", PRICES, "DCOILBRENTEU", 8474, "1987-05-20", 18.63, "2020-10-05", 39.78),
    ("ariva_german_wkn_846900_historic.csv", {}, "Schlusskurs", 756,
     "2018-01-02", 12871.39, "2020-12-30", 13718.78),
    ("ecb_eurofxref-hist.zip", PRICES, "USD", 4565, "1999-01-04", 1.1789, "2016-10-27", 1.0927),
    ("french_F-F_Research_Data_Factors_weekly.CSV", PERCENT, "Mkt-RF", 4939,
     "1926-07-02", 1.60, "2021-02-26", -3.13),
    ("french_F-F_Research_Data_Factors.CSV", PERCENT, "Mkt-RF", 1097, "1926-07", 2.96, "2017-11", 3.12),
    ("bloomberg_spi_spx.xlsx", {}, "SPI Index", 5419, "2005-01-03", 4289.16, "2025-10-09", 17419.07),
]
# fmt: on


def downloaded(name):
    return reference.path(f"as-downloaded/{name}").read_bytes()


@pytest.mark.parametrize("case", DOWNLOADS, ids=lambda case: case[0])
def test_files_as_downloaded(case):
    name, options, column, rows, first_date, first, last_date, last = case
    table = read(downloaded(name), **options).table
    assert (table.columns[0], table.values) == (column, options.get("values", "prices"))
    assert (len(table.dates), table.dates[0], table.dates[-1]) == (rows, first_date, last_date)
    assert table.matrix[[0, -1], 0] == pytest.approx([first, last], rel=1e-8)


def test_notes_say_how_downloads_were_read():
    yahoo = read(downloaded("yahoo_GDAXI.csv"))
    assert "Took the adjusted close: 'Adj Close'." in yahoo.notes
    assert "25 rows" in yahoo.warnings[0].message
    assert "Annual Factors" in read(downloaded("french_F-F_Research_Data_Factors.CSV"), **PERCENT).notes[0]
    assert read(downloaded("bloomberg_spi_spx.xlsx")).table.columns == ("SPI Index", "SPX Index")
    assert_refused(downloaded("fred_old_DCOILBRENTEU.csv"), "values_required", "values=prices")


def test_one_series_drops_its_gaps_and_several_keep_them():
    text = "Date,A,B\n2024-01-11,1,5\n2024-01-12,,6\n2024-01-15,3,7\n"
    assert columns(text, **PRICES) == {"A": [1, None, 3], "B": [5, 6, 7]}
    alone = read(text, columns=["A"], **PRICES)
    assert alone.table.dates == ("2024-01-11", "2024-01-15")
    assert [warning.code for warning in alone.warnings] == ["rows_dropped"]


def test_limits_on_rows_and_columns():
    assert len(read(CLEAN, {"max_rows": 3}).table.dates) == 3
    assert_refused(CLEAN, "too_many_rows", limits={"max_rows": 2})
    assert_refused("return\n" + "0.1\n" * 5000, "too_many_rows", limits={"max_rows": 10})
    wide = "A,B,C\n1.5,2.5,3.5\n"
    assert_refused(wide, "too_many_columns", "columns=", limits={"max_columns": 2}, **PRICES)
    assert columns(wide, limits={"max_columns": 2}, columns=["C"], **PRICES) == {"C": [3.5]}
    assert_refused("1;2\n" * 5000 + ";" * 5000 + "1", "file_too_large", "cells")


@pytest.mark.parametrize("content", ["", "\n \n", "Date,Close\n", "Some words\nand more", "[]", '{"a": "b"}'])
def test_files_without_data(content):
    assert_refused(content, "no_data")


DATE_FORMS = [
    *(
        "%Y-%m-%d",
        "%d/%m/%Y",
        "%m/%d/%Y",
        "%d.%m.%Y",
        "%Y/%m/%d",
        "%Y%m%d",
        "%d-%b-%Y",
        "%d-%b-%y",
        "%m/%d/%y",
    ),
    *("%d.%m.%y", "%b %d, %Y", "%A, %d %B %Y", "%Y-%m-%d 00:00:00-05:00", "%Y-%m-%dT16:30:00Z"),
    "%m/%d/%Y 4:00 PM",
]


def random_table(rng):
    start = date(rng.randint(1975, 2022), rng.randint(1, 12), rng.randint(1, 28))
    days = [day for day in (start + timedelta(n) for n in range(rng.randint(65, 90))) if day.weekday() < 5]
    names = rng.sample(["Nestlé", "Gold, spot", "S&P 500", "BRK.B", "LOW", "^GSPC", "Öl"], rng.randint(1, 3))
    scale, is_returns = 10 ** rng.randint(0, 5), rng.random() < 0.3
    cells = [[round(scale * rng.uniform(-1 if is_returns else 0.5, 2), 2) for _ in names] for _ in days]
    for row in rng.sample(cells[1:-1], 3):
        row[rng.randrange(len(names))] = None
    return days, names, cells, "returns" if is_returns else "prices"


def random_dialect(rng, days, names, cells):
    point, group = rng.choice([(".", ""), (".", ","), (".", "'"), (",", ""), (",", "."), (",", "\xa0")])
    money, brackets = rng.choice(["{}", "{}", "${}", "{} €", "CHF {}"]), rng.random() < 0.2
    missing = rng.choice(["", "NA", "null", "#N/A", ".", "-", "NaN", "n/a", "#N/A N/A"])
    form, is_sheet = rng.choice(DATE_FORMS), rng.random() < 0.15

    def number(value):
        if value is None or is_sheet:
            return missing if value is None else value
        text = money.format(f"{abs(value):,.2f}".translate({44: group, 46: point}))
        return text if value >= 0 else f"({text})" if brackets else f"-{text}"

    body = [[day.strftime(form), *map(number, row)] for day, row in zip(days, cells, strict=True)]
    rows = [[rng.choice(["Date", "DATUM", " date ", "Fecha", ""]), *names], *body[:: rng.choice([1, -1])]]
    if rng.random() < 0.3:
        rows = [[str(index - 1) if index else "", *row] for index, row in enumerate(rows)]
    if rng.random() < 0.2:
        rows = [[*row, ""] for row in rows]
    for _ in range(rng.randint(0, 2)):
        rows.insert(rng.randint(2, len(rows)), rng.choice([[], [""] * len(rows[0])]))
    titles = [
        [],
        [],
        [["Export of 3 series"]],
        [["History"], []],
        [["Made", "2024-01-31"], ["Rows", "57"], []],
    ]
    rows = rng.choice(titles) + rows + rng.choice([[], [[], ["Source: a vendor", "2024 edition"]], [["End"]]])
    if is_sheet:
        return workbook(Data=rows)
    text = io.StringIO()
    quoting, ending = rng.choice([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]), rng.choice(["\n", "\r\n", "\r"])
    csv.writer(text, delimiter=rng.choice(",;\t|"), quoting=quoting, lineterminator=ending).writerows(rows)
    content = text.getvalue().encode(rng.choice(["utf-8", "utf-8-sig", "utf-16", "utf-16-be", "cp1252"]))
    return rng.choice([bytes, bytes, gzip.compress, lambda inner: zipped({"a.csv": inner})])(content)


@pytest.mark.parametrize("seed", range(0, 400, 50))
def test_a_table_in_a_random_dialect_reads_back(seed):
    for rng in map(random.Random, range(seed, seed + 50)):
        days, names, cells, values = random_table(rng)
        content = random_dialect(rng, days, names, cells)
        table = read(content, values=values).table
        kept = [(day, row) for day, row in zip(days, cells, strict=True) if row != [None]]
        assert table.columns == tuple(names), content[:300]
        assert table.dates == tuple(day.isoformat() for day, _ in kept), content[:300]
        np.testing.assert_array_equal(table.matrix, np.array([row for _, row in kept], dtype=float))


@pytest.mark.parametrize("seed", range(0, 400, 100))
def test_a_damaged_file_gives_a_sound_table_or_a_refusal(seed):
    refusals = 0
    for rng in map(random.Random, range(seed, seed + 100)):
        days, names, cells, values = random_table(rng)
        content = bytearray(random_dialect(rng, days, names, cells))
        del content[rng.choice([len(content), len(content), 40, 100, 300]) :]
        for _ in range(rng.randint(1, 4)):
            at = rng.randrange(len(content))
            content[at : at + rng.randint(0, 9)] = bytes(rng.choices(b'0129,;."\n -/:e%\x00\xff', k=2))
        try:
            table = read(bytes(content), values=values).table
        except InputError:
            refusals += 1
            continue
        assert not np.isinf(table.matrix).any()
        assert all(name and name.isprintable() for name in table.columns)
        assert table.dates is None or list(table.dates) == sorted(set(table.dates))
    assert refusals > 30


def test_any_jumble_of_cells_gives_a_table_or_a_refusal():
    cells = [
        "",
        "0",
        "1.5",
        "1,5",
        "1,234",
        "20240111",
        "45302",
        "2024-01-11",
        "1/2/24",
        "9:30",
        "5%",
        '"',
        "²",
    ]
    cells += ["Date", "Close", "High", "Time", "Year", "Month", "ticker", "A", "return", "NA", "Total"]
    rng, outcomes = random.Random(0), set()
    for _ in range(1000):
        usual = [rng.sample(cells, 2) for _ in range(rng.randint(1, 4))]
        rows = [[rng.choice(cells if rng.random() < 0.3 else pair) for pair in usual] for _ in range(5)]
        date_format = rng.choice([None, None, None, "dmy", "excel", "none", "%Y%m%d", "%d%d"])
        try:
            table = read("\n".join(map(";".join, rows)), values="prices", date_format=date_format).table
        except InputError as error:
            outcomes.add(error.code)
        else:
            assert table.matrix.shape == (len(table.dates or table.matrix), len(set(table.columns)))
            outcomes.add("table")
    assert {"table", "no_data", "invalid_date", "invalid_number"} < outcomes
