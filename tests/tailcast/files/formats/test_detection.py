import gzip

import numpy as np
import pytest
from arro3.core import Array, DataType

from tests.tailcast.files.formats.binary_files import ods, parquet, xls, xlsb, xml
from tests.tailcast.files.helpers import assert_clean, assert_refused, columns, read, zipped

SMALL = {"max_unpacked_bytes": 2_000_000}


@pytest.mark.parametrize("write", [xls, xlsb, ods, xml, parquet])
def test_every_format_gives_the_same_table_and_names_its_damage(write):
    content = write()
    assert_clean(content)
    assert_clean(gzip.compress(content))
    assert_refused(content[: len(content) // 3], "corrupt_file")


def test_a_sheet_is_chosen_inside_a_zip():
    assert_clean(zipped({"readme.txt": "Hello", "prices.xls": xls()}), sheet="Data")


def test_parquet_types():
    moments = Array([1704949200_000, 1704949200_000, 1705035600_000, 1705035600_000], DataType.int64())
    content = parquet(
        {
            "when": moments.cast(DataType.timestamp("ms", tz="America/New_York")),
            "who": Array(list("ABAB"), DataType.string()).cast(
                DataType.dictionary(DataType.int8(), DataType.string())
            ),
            "close": Array([101.26, 7.1, None, 7.3], DataType.float32()),
        }
    )
    assert columns(content) == {"A": [101.26, None], "B": [7.1, 7.3]}
    assert read(content).table.dates == ("2024-01-11", "2024-01-12")


REPEATED = (
    '<table:table-row table:number-rows-repeated="90000"><table:table-cell table:number-columns-repeated="1000" '
    'office:value-type="float" office:value="1"/></table:table-row>'
)


@pytest.mark.parametrize(
    "write",
    [
        lambda: xls(far_corner=True),
        lambda: ods(REPEATED),
        lambda: xml('<Row ss:Index="900000000"/>'),
        lambda: xml('<Row><Cell ss:Index="900000000"><Data>1</Data></Cell></Row>'),
        lambda: parquet({"a": Array.from_numpy(np.zeros(3_000_000))}),
        lambda: parquet({"a": Array(["x" * 50_000] * 200, DataType.string())}),
    ],
    ids=["xls", "ods", "xml rows", "xml columns", "parquet rows", "parquet text"],
)
def test_a_small_file_that_unpacks_to_too_much_is_refused(write):
    content = write()
    assert len(content) < 200_000
    assert_refused(content, "file_too_large", limits=SMALL)
