import numpy as np

from tests import reference
from tests.tailcast.files.helpers import as_csv, columns, read, walk, weekdays


def test_a_minus_that_marks_a_midpoint_is_taken_off():
    prices = walk(np.random.default_rng(0), 30, 12.0)
    reading = read(as_csv({"Date": weekdays(30), "Price": prices * np.where(np.arange(30) % 7 == 3, -1, 1)}))
    assert reading.table.matrix[:, 0].tolist() == prices.tolist()
    assert any("midpoint" in note for note in reading.notes)


def test_prices_that_are_really_negative_stay_so():
    oil = [20.11, 19.87, 19.87, 18.27, -37.63, 10.01, 13.78, 16.5]
    yields = reference.frame("us_treasury_yields_2005_2026.csv").dropna()
    for prices in (oil, (yields.iloc[:, -1] - yields.iloc[:, 2]).round(2).tolist(), [-0.5, -0.51, -0.49]):
        assert min(prices) < 0
        assert columns(as_csv({"Price": prices})) == {"Price": prices}
