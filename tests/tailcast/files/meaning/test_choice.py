import numpy as np
import pytest

from tests.tailcast.files.helpers import CLEAN, assert_clean, assert_refused, columns, read


def table(labels):
    """Each column holds its position and a half."""
    cells = ",".join(f"{position}.5" for position in range(labels.count(",") + 1))
    return f"Date,{labels}\n2024-01-11,{cells}\n2024-01-12,{cells}\n"


@pytest.mark.parametrize(
    ("labels", "taken"),
    [
        ("Open,High,Low,Close,Adj Close,Volume", ["Adj Close"]),
        ("open,high,low,CLOSE,volume,SMA20", ["CLOSE"]),
        ("close,adjOpen,adjHigh,adjClose,adjVolume,splitFactor", ["adjClose"]),
        ("X.Open,X.High,X.Low,X.Close,X.Volume,X.Adjusted", ["X.Adjusted"]),
        ("Prev Close,Open Price,High Price,Last Price,Close Price,Average Price", ["Close Price"]),
        ("PX_OPEN,PX_LAST,PX_VOLUME", ["PX_LAST"]),
        ("Último,Apertura,Máximo,Mínimo,Vol.,% var.", ["Último"]),
        ("Otwarcie,Najwyzszy,Najnizszy,Zamkniecie", ["Zamkniecie"]),
        ("A Close,A Volume,B Close,B Volume", ["A Close", "B Close"]),
        ("Close,Return", ["Close"]),
    ],
)
def test_the_best_price_is_taken(labels, taken):
    assert columns(table(labels)) == {name: [labels.split(",").index(name) + 0.5] * 2 for name in taken}
    assert read(table(labels)).table.values == "prices"


@pytest.mark.parametrize("label", ["Return", "log_ret", "Rendite", "P&L", "Index return"])
def test_headers_that_say_returns(label):
    assert read(table(label)).table.values == "returns"


@pytest.mark.parametrize("labels", ["Value", "AAPL,LOW,MSFT", "Gold price,SPX", "Price return", "log close"])
def test_other_headers_need_values(labels):
    assert_refused(table(labels), "values_required", "values=prices", "values=returns")
    assert list(columns(table(labels), values="prices")) == labels.split(",")


def test_values_chooses_between_prices_and_returns():
    assert list(columns(table("Price,Open,High,Change %"), values="returns")) == ["Change %"]
    assert list(columns(table("ACME,Return"), values="prices")) == ["ACME"]


def test_an_empty_adjusted_close_is_passed_over_but_a_faulty_one_is_not():
    assert columns("Close,Adj Close\n1.5,\n2.5,\n") == {"Close": [1.5, 2.5]}
    assert_refused(
        "Date,Close,Volume\n2024-01-11,1.5 pts,7\n2024-01-12,2.5 pts,8\n", "invalid_number", "row 2"
    )


def test_quotes_never_become_a_portfolio():
    for labels in ("Open,High,Low,Ende", "Bid,Ask", "Open,High,Low,Close (USD),Close (EUR)"):
        assert_refused(table(labels), "ambiguous_columns", "columns=", values="prices")
    opens, closes = 100 + np.random.default_rng(0).normal(size=(2, 30))
    quotes = np.column_stack([opens, np.maximum(opens, closes) + 1, np.minimum(opens, closes) - 1, closes])
    text = "\n".join(",".join(map(str, row)) for row in quotes)
    assert_refused(text, "ambiguous_columns", values="prices")
    assert columns(text, values="prices", columns=["column4"]) == {"column4": closes.tolist()}


def test_columns_by_name():
    text = table("A,B,C").replace("B", '"B, spot"')
    assert list(columns(text, values="prices", columns=["c, a"])) == ["C", "A"]
    assert list(columns(text, values="prices", columns=["B, spot", "A"])) == ["B, spot", "A"]
    assert list(columns(table("Open,Close,Adj Close"), columns=["Open"])) == ["Open"]
    assert_refused(text, "unknown_column", "'D'", "'A', 'B, spot', 'C'", columns=["D"])


@pytest.mark.parametrize(
    ("label", "start", "step"), [("", 0, 1), ("", 5, 3), ("Unnamed: 0", 0, 2), ("#", 1, 1)]
)
def test_row_numbers_are_no_series(label, start, step):
    labels = [label, *(start + step * row for row in range(3))]
    text = "".join(
        f"{n},{line}\n" for n, line in zip(labels, CLEAN.replace("Close", "X").split(), strict=True)
    )
    assert_clean(text, values="prices")


def test_whole_prices_are_no_row_numbers():
    text = "Index,B\n100,5.5\n102,6.5\n101,7.5\n"
    assert list(columns(text, values="prices")) == ["Index", "B"]
    assert columns(",A,B\n0,100,5\n1,101,6\n", values="prices") == {"A": [100, 101], "B": [5, 6]}


@pytest.mark.parametrize("text", ["A,B,C\n1.5,2.5,\n", "A,B,\n1.5,2.5,3.5\n", "A,B,C\n1,2,x\n1,2,y\n1,2,3\n"])
def test_an_asset_that_is_passed_over_is_warned_of(text):
    reading = read(text, values="prices")
    assert (reading.table.columns, reading.warnings[0].code) == (("A", "B"), "column_left_out")
