import pytest

from tests.tailcast.files.helpers import assert_refused, columns, read


def table(*cells, separator=";", header="PnL"):
    rows = (f'2024-01-{day:02}{separator}"{cell}"\n' for day, cell in enumerate(cells, 1))
    return f"Date{separator}{header}\n" + "".join(rows)


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        *[
            (cell, 1234.5)
            for cell in ("1,234.5", "1.234,5", "1 234,5", "1\u202f234,50", "1'234.5", "+1234.5")
        ],
        *[(cell, 1234.5) for cell in ("$1,234.50", "1.234,50 €", "USD 1234.5", "R$ 1.234,5", "1234,5 zł")],
        *[(cell, -12.5) for cell in ("-12.5", "−12,5", "(12.5)", "12.5-", "-$12.50", "$-12.5", "($12.50)")],
        *[
            ("1.25E-3", 0.00125),
            ("-7.029E-02", -0.07029),
            ("１２．５", 12.5),
            ("1,25e3", 1250),
            (".5", 0.5),
            ("5.", 5),
            ("'1.5", 1.5),
            ("0,125", 0.125),
        ],
        *[("12,34,567.5", 1234567.5), ("1,234,567", 1234567), ("1.234.567", 1234567), ("1234,567", 1234.567)],
    ],
)
def test_spellings(cell, value):
    assert columns(table(cell, cell)) == {"PnL": [value, value]}


@pytest.mark.parametrize(
    "cell",
    ["", "NA", "n/a", "N.A.", "NaN", "null", "None", ".", "-", "—", "#N/A N/A", "#DIV/0!", "#NV", "ND"],
)
def test_missing_values(cell):
    assert columns(table("1.5", cell, "2.5")) == {"PnL": [1.5, 2.5]}


@pytest.mark.parametrize(
    "cell",
    ["abc", "1.2.3", "1,23,4", "1O1", "--5", "inf", "1e999", "1.5M", "1_000", "1 2", "(5", "2,5", "5$$"],
)
def test_what_is_no_number_is_named(cell):
    assert_refused(table("1.5", cell, "2.5"), "invalid_number", "row 3", repr(cell))


def test_a_mark_before_three_digits_needs_evidence():
    commas = table("1,234", "1,250")
    error = assert_refused(commas, "ambiguous_number", "'1,234' in row 2", "decimal=.", "decimal=,")
    assert error.loc == ("query", "decimal")
    assert columns(commas, decimal=".") == {"PnL": [1234, 1250]}
    assert columns(commas, decimal=",") == {"PnL": [1.234, 1.25]}
    assert columns(table("1,234", "1,25")) == {"PnL": [1.234, 1.25]}
    assert columns(table("1,234", "999.5")) == {"PnL": [1234, 999.5]}
    assert columns("Close;Volume\n1.234;1.000.000\n1.250;2.000.000\n") == {"Close": [1234, 1250]}


def test_three_decimals_are_plain_unless_the_file_looks_continental():
    assert columns(table("1.234", "1.250", separator=",")) == {"PnL": [1.234, 1.25]}
    assert columns(table("1.234", "1.250", separator="\t")) == {"PnL": [1.234, 1.25]}
    assert_refused(table("1.234", "1.250"), "ambiguous_number")
    assert_refused(table("998", "1.002", separator=","), "ambiguous_number", "row 3")


def test_contradictions():
    assert_refused(table("1.5", "2.5"), "invalid_number", "decimal=", decimal=",")
    assert_refused(table("0,125", "0,250"), "invalid_number", "row 2", decimal=".")
    assert_refused(table("1.25", "1,250", "1.26"), "ambiguous_number", "row 3")
    assert_refused(table("$1.5", "€2.5"), "invalid_number", "row 3", "one currency")


def test_percent_signs():
    signed = table("1.1%", "-0.5 %", "0")
    assert (read(signed).table.unit, columns(signed)) == ("percent", {"PnL": [1.1, -0.5, 0]})
    assert columns(signed, unit="decimal") == {"PnL": [0.011, -0.005, 0]}
    assert read(table("1.1", "0.5", header="Return (%)")).table.unit == "percent"
    mixed = table("1.1%", "0.02")
    assert_refused(mixed, "ambiguous_unit", "row 3", "unit=percent")
    assert columns(mixed, unit="decimal") == {"PnL": [0.011, 0.02]}


def test_codes_for_a_missing_value_are_real_losses_in_money():
    assert columns(table("1.5", "-99.99", "-30.5"), unit="percent") == {"PnL": [1.5, -30.5]}
    assert columns(table("101.5", "-999", "102", header="Close")) == {"Close": [101.5, 102]}
    assert columns(table("1500.5", "-999", "-20.5")) == {"PnL": [1500.5, -999, -20.5]}


@pytest.mark.parametrize(
    "cells", [("107.5", "007.5"), ("-0.30000000000000004441", "-9.00719925474099300001")]
)
def test_plain_numbers_are_read_as_python_reads_them(cells):
    assert read(table(*cells), values="returns").table.matrix[:, 0].tolist() == list(map(float, cells))
