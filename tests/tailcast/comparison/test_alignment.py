from dataclasses import replace

import numpy as np
import pytest

from tailcast.comparison.alignment import align
from tailcast.errors import InputError
from tests.tailcast.backtesting.records import days
from tests.tailcast.comparison.entries import RETURNS, VOLATILITY, forecasts


def undated(rows, numbered=False):
    record = forecasts(rows=rows, dates=None)
    return replace(record, rows=np.arange(600)[rows]) if numbered else record


@pytest.mark.parametrize(
    ("a", "b", "common"),
    [
        (forecasts(rows=slice(400)), forecasts(rows=slice(100, 600, 2)), slice(100, 400, 2)),
        (undated(slice(400), numbered=True), undated(slice(100, 600), numbered=True), slice(100, 400)),
        (undated(slice(600)), forecasts(rows=slice(100, 600)), slice(100, 600)),
        (undated(slice(600), numbered=True), undated(slice(250)), slice(250)),
    ],
    ids=["by date", "by row", "from the last", "from the first"],
)
def test_common_dates(a, b, common):
    for record in align({"a": a, "b": b}).values():
        np.testing.assert_array_equal(record.realized, RETURNS[common])
        np.testing.assert_array_equal(record.volatility, VOLATILITY[common])
        np.testing.assert_array_equal(record.tails[0].var, forecasts().tails[0].var[common])
        assert record.dates == (days(600)[common] if b.dates else None)


def test_common_levels_come_in_one_order():
    aligned = align({"a": forecasts(levels=(0.9, 0.95, 0.99)), "b": forecasts(levels=(0.99, 0.975, 0.9))})
    assert [[tail.level for tail in record.tails] for record in aligned.values()] == [[0.9, 0.99]] * 2


def test_rounded_returns_are_the_same_data():
    aligned = align({"a": forecasts(), "b": replace(forecasts(), realized=RETURNS.round(4))})
    np.testing.assert_array_equal(aligned["b"].realized, RETURNS)


@pytest.mark.parametrize(
    ("other", "code", "words"),
    [
        (forecasts(dates=days(600, "1990-01-01")), "no_common_dates", "'b' has 1990-01-01 to 1991-08-23"),
        (replace(forecasts(), realized=100 * RETURNS), "different_data", "one unit"),
        (replace(forecasts(), realized=np.r_[RETURNS[:-1], 9.0]), "different_data", "1 of 600.*2021-08-22"),
        (undated(slice(100, 500)), "different_data", "send dates"),
        (forecasts(horizon=10), "different_horizons", "'b' has 10"),
        (forecasts(levels=(0.99,)), "no_common_level", "'b' has only 99% long"),
    ],
)
def test_refusals(other, code, words):
    with pytest.raises(InputError, match=words) as caught:
        align({"a": forecasts(), "b": other})
    assert caught.value.code == code
