import numpy as np
import pytest

from tailcast.files import read_table
from tailcast.specs.files import FileOptions
from tests import reference
from tests.tailcast.bars import quotes
from tests.tailcast.files.helpers import LIMITS

SENT = quotes("high", "low", rows=slice(40))
DAYS = list(zip(SENT["dates"], SENT["prices"], SENT["high"], SENT["low"], strict=True))
ENDS = np.array([SENT["high"], SENT["low"]])


def read(header, rows, **options):
    lines = [header, *(",".join(map(str, row)) for row in rows)]
    return read_table("\n".join(lines).encode(), FileOptions(**options), **LIMITS).table


def ends(table, column=0):
    return np.array([table.measures[end][:, column] for end in ("high", "low")])


def test_they_are_adjusted_as_the_close_is_and_put_in_order():
    table = read(
        "Date,High,Low,Close,Adj Close", [(d, 2 * h, 2 * lo, 2 * c, c) for d, c, h, lo in DAYS[::-1]]
    )
    assert table.columns == ("Adj Close",)
    np.testing.assert_allclose(ends(table), ENDS)


def test_adjusted_ones_are_taken_as_they_are():
    rows = [(d, 2 * h + 1, 2 * lo, 2 * c, h, lo, c) for d, c, h, lo in DAYS]
    np.testing.assert_allclose(ends(read("date,high,low,close,adjHigh,adjLow,adjClose", rows)), ENDS)


def test_each_ticker_has_its_own():
    rows = [(d, 3 * h, h, lo, 3 * lo, c, 3 * c) for d, c, h, lo in DAYS]
    table = read(
        "Date,B1.High,B2.High,B2.Low,B1.Low,B2.Close,B1.Close", rows, columns=["B2.Close", "B1.Close"]
    )
    np.testing.assert_allclose([ends(table, 0), ends(table, 1)], [ENDS, 3 * ENDS])


def test_a_panel_has_them_for_each_symbol():
    rows = [
        (d, name, k * h, k * lo, k * c)
        for name, k, first in (("A", 1, 0), ("B", 3, 5))
        for d, c, h, lo in DAYS[first:]
    ]
    table = read("Date,Ticker,High,Low,Close", rows)
    np.testing.assert_allclose(
        [ends(table, 0), ends(table, 1)], [ENDS, np.where(np.arange(40) < 5, np.nan, 3 * ENDS)]
    )


def test_a_dropped_or_repeated_row_takes_its_bar_with_it():
    rows = [(d, h, lo, "" if at == 3 else c) for at, (d, c, h, lo) in enumerate(DAYS)]
    table = read("Date,High,Low,Close", [(rows[9][0], 999, 1, 500), *rows], duplicates="last")
    np.testing.assert_allclose(ends(table), np.delete(ENDS, 3, axis=1))


def test_unreadable_ones_cost_only_themselves():
    rows = [(d, "1.2.3" if at == 3 else h, lo, c) for at, (d, c, h, lo) in enumerate(DAYS)]
    assert read("Date,High,Low,Close", rows).matrix[:, 0].tolist() == SENT["prices"]


@pytest.mark.parametrize(
    "name",
    [
        "yahoo_GDAXI.csv",
        "yfinance_smi.csv",
        "investing_sp500.csv",
        "nasdaq_com_AAPL.csv",
        "stooq_spx_d.csv",
        "ariva_german_wkn_846900_historic.csv",
        "yahoo_EURUSD_misaligned.csv",
    ],
)
def test_vendors_files_keep_theirs(name):
    reading = read_table(reference.path(f"as-downloaded/{name}").read_bytes(), FileOptions(), **LIMITS)
    (high, low), close = ends(reading.table), reading.table.matrix[:, 0]
    assert np.mean((low <= close) & (close <= high) & (low < high)) > 0.95
    assert ("bars_misaligned" in [warning.code for warning in reading.warnings]) == ("misaligned" in name)
