from tests.tailcast.files.helpers import assert_refused, columns

STACKED = """date,ticker,open,close
2024-01-11,A,1.25,1.5
2024-01-11,B,10.25,10.5
2024-01-12,B,20.25,20.5
2024-01-12,A,2.25,2.5
2024-01-15,A,3.25,3.5
"""


def test_one_series_for_each_symbol():
    assert columns(STACKED) == {"A": [1.5, 2.5, 3.5], "B": [10.5, 20.5, None]}


def test_columns_names_symbols_and_the_field():
    assert columns(STACKED, columns=["B"]) == {"B": [10.5, 20.5]}
    assert columns(STACKED, columns=["open,B"]) == {"B": [10.25, 20.25]}
    assert_refused(STACKED, "unknown_column", "'A', 'B'", columns=["C"])
    assert_refused(STACKED, "ambiguous_columns", columns=["open,close"])


def test_a_row_without_its_symbol():
    assert_refused(STACKED + "2024-01-15,,1.5,1.5\n", "malformed_row", "row 7")
