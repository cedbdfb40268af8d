import pytest

from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, columns


@pytest.mark.parametrize(
    "text",
    [
        *(CLEAN.replace(",", separator) for separator in (";", "\t", "|", " ", "    ", ", ", " ; ", ",\t")),
        CLEAN.replace(",", ";").replace(".", ","),
        CLEAN.replace(",", " ").replace(".", ","),
        "sep=~\n" + CLEAN.replace(",", "~"),
        "".join(f'"{line}"\n' for line in CLEAN.splitlines()),
        CLEAN.replace("101.5", '="101.5"'),
        CLEAN.replace("Close", '"Close\n(USD)"'),
        CLEAN.replace("2024-01-12", "# checked, twice\n2024-01-12"),
        "| Date | Close |\n|---|---|\n"
        + "".join(f"| {x.replace(',', ' | ')} |\n" for x in CLEAN.split()[1:]),
    ],
)
def test_separators(text):
    assert_clean(text)


def test_one_column_with_commas_in_its_numbers():
    assert columns("Kurs\n101,5\n102,25\n") == {"Kurs": [101.5, 102.25]}
    assert columns("Close\n999.5\n1,000.25\n1,001.5\n") == {"Close": [999.5, 1000.25, 1001.5]}
    assert columns("Kurs\n1 101,5\n1 102,25\n") == {"Kurs": [1101.5, 1102.25]}


def test_one_number_or_two():
    text = "101,5\n103,25\n"
    assert_refused(text, "ambiguous_number", "row 1", "decimal=,", values="prices")
    assert columns(text, values="prices", decimal=",") == {"series": [101.5, 103.25]}
    assert columns(text, values="prices", decimal=".") == {"column1": [101, 103], "column2": [5, 25]}
    assert_refused("Price, EUR\n" + text, "ambiguous_number", "row 2")
    assert columns("A,B\n100,50\n101,51\n", values="prices", decimal=".") == {"A": [100, 101], "B": [50, 51]}


def test_an_open_quotation_mark_does_not_swallow_rows():
    text = 'Date,Close,Note\n2024-01-11,1.5,"odd\n2024-01-12,2.5,\n2024-01-15,3.5,"x"\n2024-01-16,4.5,\n'
    assert_refused(text, "malformed_row", "row 2")
