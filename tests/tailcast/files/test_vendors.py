"""Small files in the shapes of real vendors, each with its right reading."""

import json

import pytest

from tests import reference
from tests.tailcast.files.helpers import read

FOLDER = "../field/files"


@pytest.mark.parametrize("number", range(14))
def test_numbered_files(number):
    name, right = sorted(json.loads(reference.path(f"{FOLDER}/expected.json").read_text()).items())[number]
    options = right["query"] | (
        {"columns": [right["query"]["columns"]]} if "columns" in right["query"] else {}
    )
    table = read(reference.path(f"{FOLDER}/{name}").read_bytes(), **options).table
    assert right.get("names_free") or list(table.columns) == right["columns"]
    assert (len(table.dates), table.dates[0], table.dates[-1]) == (
        right["rows"],
        right["first_date"],
        right["last_date"],
    )
    assert table.matrix[-1].tolist() == right["last_values"]


@pytest.mark.parametrize(
    ("name", "shape", "first", "last"),
    [
        ("long_two_close_times_similar_prices.csv", (755, 2), "2004-01-02", "2006-12-29"),
        ("long_two_timezones.csv", (300, 2), "2024-02-07", "2025-04-17"),
        ("entsoe_intervals.csv", (399, 1), "2023-01-01T00:00:00", "2023-01-17T14:00:00"),
        ("binance_ms_then_us.csv", (7, 1), "2024-12-29", "2025-01-04"),
    ],
)
def test_files_of_times(name, shape, first, last):
    table = read(reference.path(f"{FOLDER}/{name}").read_bytes()).table
    assert (table.matrix.shape, table.dates[0], table.dates[-1]) == (shape, first, last)
