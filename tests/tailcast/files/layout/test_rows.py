import pytest

from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, columns, read

HEADER, FIRST, SECOND, THIRD = CLEAN.splitlines(keepends=True)


@pytest.mark.parametrize(
    "title",
    [
        "Price history\n",
        "Returns, prices and more\n\n\n",
        "Symbol,ACME\nCurrency,USD\nRows,3\n",
        "2024-01-31\n",
        "2024-01-31,3\n\n",
        "From,2024-01-11,To,2024-01-15\n",
        "```csv\n",
    ],
)
def test_titles(title):
    assert assert_clean(title + CLEAN).table.columns == ("Close",)


@pytest.mark.parametrize(
    "footer",
    [
        "\nSource: a vendor, 2024\n",
        "Average,101.5\n",
        "3 rows\n",
        "2024-01-31 09:00\n",
        "\nDividends\nDate,Amount\n2024-01-11,0.5\n2024-01-12,0.5\n",
        "\nAnother index\n" + CLEAN.replace("10", "20"),
    ],
)
def test_footers_and_further_tables_are_left_out_with_a_note(footer):
    assert any(note.startswith("Left out a") for note in assert_clean(CLEAN + footer).notes)


@pytest.mark.parametrize("between", ["\n,\n  \n", HEADER, "Page 2\n" + HEADER, "Next week\n"])
def test_rows_within_the_table(between):
    assert_clean(HEADER + FIRST + SECOND + between + THIRD)
    assert_clean(HEADER + FIRST + between + SECOND + THIRD)


def test_another_header_above_later_dates_is_not_merged():
    text = "Date,AAA\n" + FIRST + SECOND + "Date,BBB\n" + THIRD
    assert_refused(text, "several_tables", "row 4", values="prices")


@pytest.mark.parametrize("position", range(3))
@pytest.mark.parametrize("header", ["return", "ACME"])
def test_without_dates_a_bad_value_is_no_title_or_footer(position, header):
    cells = ["0.01", "-0.02", "0.03"]
    cells[position] = "0.0l5"
    assert_refused("\n".join([header, *cells]), "invalid_number", f"row {position + 2}", values="returns")


def test_without_dates():
    assert columns("My study\nreturn\n0.01\nNA\n-0.02\n\nEnd of file") == {"return": [0.01, -0.02]}
    assert columns("0.01\n-0.02", values="returns") == {"series": [0.01, -0.02]}
    assert columns("Desk,PnL\na,1.5\nb,2.5\nTotal,4\n") == {"PnL": [1.5, 2.5]}
    assert_refused("return\n0.01\nabc\n0.02\n0.03\n", "invalid_number", "row 3")
    assert_refused("A,B\n0.1,abc\n0.2,0.3\n0.4,0.5\n", "invalid_number", "row 2", values="returns")


def test_dates_along_the_header():
    text = "Ticker,2024-01-11,2024-01-12,2024-01-15\nA,1.5,2.5,3.5\nB,4.5,5.5,6.5\n"
    assert columns(text, values="prices") == {"A": [1.5, 2.5, 3.5], "B": [4.5, 5.5, 6.5]}
    assert read(text, values="prices").table.dates[2] == "2024-01-15"


@pytest.mark.parametrize("position", range(3))
def test_a_number_with_a_word_or_another_separator_is_no_remark(position):
    cells, lines = ["0.01", "-0.02", "0.03"], [FIRST, SECOND, THIRD]
    cells[position], lines[position] = "about 0.02", lines[position].replace(",", ";")
    assert_refused("\n".join(["return", *cells]), "invalid_number", f"row {position + 2}")
    assert_refused(HEADER + "".join(lines), "malformed_row", f"row {position + 2}")


def test_a_large_second_table_is_warned_of():
    second = "".join(f"2024-01-{day},20{day}.5\n" for day in range(11, 20))
    assert [each.code for each in assert_clean(f"{CLEAN}Another\n{HEADER}{second}").warnings] == [
        "table_left_out"
    ]
