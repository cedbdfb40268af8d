import numpy as np
import pytest

from tailcast.series.quality import price_warnings
from tailcast.series.table import Table
from tests import reference

DAYS = np.busday_offset("2020-01-01", np.arange(300)).astype(str)


def walk(volatility=0.01):
    return 100 * np.exp(np.random.default_rng(0).normal(0, volatility, 300).cumsum())


def found(prices, dates=DAYS, values="prices"):
    table = Table(values, ("A",), prices[:, None], None if dates is None else tuple(dates))
    return {warning.code: warning.message for warning in price_warnings(table)}


@pytest.mark.parametrize("factor", [1.5, 2, 3, 4, 7, 20, 1 / 2, 1 / 10])
def test_a_split_is_named_with_its_date(factor):
    prices = walk()
    prices[200:] /= factor
    prices[199] = np.nan
    assert DAYS[200] in found(prices)["likely_split"]
    assert ("reverse" in found(prices)["likely_split"]) == (factor < 1)
    assert "position 200" in found(prices, None)["likely_split"]


def test_crashes_wild_series_and_spreads_are_no_splits():
    crash = walk()
    crash[200:] *= 0.78
    assert found(crash) == found(walk(0.3)) == found(walk() - 100) == {}


def test_stale_prices_are_a_week_without_a_change():
    prices = walk()
    prices[100:105] = prices[100]
    assert found(prices) == {}
    prices[105] = prices[100]
    assert f"6 rows, from {DAYS[100]} to {DAYS[105]}" in found(prices)["stale_prices"]
    assert found(prices, values="returns") == {}


def test_gaps_in_dates_and_in_values():
    kept = np.r_[:100, 120:300]
    holed = walk()
    holed[100:120] = np.nan
    for warnings in (found(walk()[kept], DAYS[kept]), found(holed), found(holed, values="returns")):
        assert f"from {DAYS[99]} to {DAYS[120]}" in warnings["long_gap"]


def test_a_gap_is_long_for_its_frequency():
    months = (np.datetime64("2000-01") + np.arange(300)).astype(str)
    assert found(walk(), months) == {}
    assert set(found(walk()[np.r_[:9, 15:300]], months[np.r_[:9, 15:300]])) == {"long_gap"}


@pytest.mark.parametrize("name", ["sp500", "nikkei225", "dax", "ftse100", "eur_usd_ecb"])
def test_sound_series_get_no_warning(name):
    frame = reference.frame(f"{name}_prices.csv")
    assert found(frame.iloc[:, 0].to_numpy(), frame.index) == {}
