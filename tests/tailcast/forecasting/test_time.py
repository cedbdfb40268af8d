"""Intraday bars, and returns that revert or trend."""

import json

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal, stats

import tailcast
from tailcast.forecasting.reversion import clear_ratio, variance_ratio
from tailcast.series.time_of_day import TimeOfDay, slots_of
from tests import reference
from tests.tailcast.forecasting.books import GARCH, codes, figures

#: Five-minute bars: the night's, then a U.
SHAPE = np.append(6.0, 1.0 + 2.5 * (np.linspace(-0.6, 0.4, 78)) ** 2) * 1e-3


def bars(days, seed=0, shape=SHAPE):
    """In New York, across the change to summer time."""
    opens = pd.bdate_range("2024-02-01 09:30", periods=days, normalize=False, tz="America/New_York")
    times = opens.repeat(shape.size) + pd.to_timedelta(np.tile(5 * np.arange(shape.size), days), "min")
    shocks = np.random.default_rng(seed).standard_normal(times.size)
    return pd.Series(np.tile(shape, days) * shocks, times)


def texts(series):
    return tuple(series.index.tz_convert("UTC").strftime("%Y-%m-%dT%H:%M:%S"))


def test_slots_count_from_the_open_whatever_the_clocks_do():
    series = bars(40)[7:].drop(bars(40).index[[100, 101, 500]])
    local = series.index.hour * 60 + series.index.minute
    assert_array_equal(slots_of(texts(series)), (local - 570) // 5)


def test_a_market_that_never_closes_counts_from_midnight_and_days_have_no_slots():
    hours = pd.date_range("2024-01-01 05:00", periods=200, freq="h", tz="UTC").to_series()
    assert_array_equal(slots_of(texts(hours)), hours.index.hour)
    assert (
        slots_of(texts(pd.bdate_range("2024-01-01 16:00", periods=50, normalize=False, tz="UTC").to_series()))
        is None
    )


def test_the_factors_are_found_and_no_pattern_is_seen_in_none():
    series = bars(120)
    slots = slots_of(texts(series))
    found = TimeOfDay.estimate(series.to_numpy(), slots).factors
    assert_allclose(found, SHAPE / np.sqrt(np.mean(SHAPE**2)), rtol=0.15)
    rng = np.random.default_rng(1)
    assert not any(TimeOfDay.estimate(rng.standard_t(3, 1580), slots[:1580]) for _ in range(200))


@pytest.mark.parametrize(("left_out", "next_slot"), [(0, 0), (40, 39)])
def test_auto_forecasts_the_bars_that_come_next(left_out, next_slot):
    """One sample's error is about a tenth, so four are averaged."""
    found, sent = [], {"model": "auto", "levels": [0.99], "horizons": [1, 6], "paths": 20_000}
    for seed in range(4):
        result = tailcast.forecast(returns=bars(120, seed)[: 120 * 79 - left_out], **sent).result
        found.append(figures(result)[:, 0])
    truth = [stats.norm.isf(0.01) * np.linalg.norm(SHAPE[next_slot : next_slot + h]) for h in (1, 6)]
    assert_allclose(np.mean(found, axis=0), truth, rtol=0.2)
    assert "time_of_day_used" in codes(result, "info")
    assert not codes(result, "serious")


def test_other_models_warn():
    assert "time_of_day_ignored" in codes(tailcast.forecast(returns=bars(20), model=GARCH).result, "serious")
    assert "time_of_day_ignored" not in codes(
        tailcast.forecast(returns=bars(20, shape=0 * SHAPE + 1e-3), model=GARCH).result
    )


def test_a_stored_fit_keeps_the_time_of_day_with_or_without_new_dates():
    series = bars(31)
    fit = tailcast.fit(returns=series[:-30], model="auto")
    dated, undated = (
        tailcast.forecast(fit_id=fit, returns=new).result for new in (series[-30:], series[-30:].tolist())
    )
    assert_allclose(figures(dated), figures(undated))
    assert (figures(dated) > 3 * figures(tailcast.forecast(fit_id=fit).result)).all()


def test_a_backtest_covers_the_opening_bar():
    series = bars(260, 2, SHAPE[::6])
    series.index += pd.to_timedelta(np.tile(25 * np.arange(14), 260), "min")
    job = tailcast.backtest(returns=series, model="auto", window=14 * 60, refit_every=700, levels=[0.95])
    frame = job.to_frame("series")
    hits = (frame["realized"] < -frame.filter(like="var").iloc[:, 0]).to_numpy()
    assert stats.binomtest(int(hits[::14].sum()), 200, 0.05).pvalue > 0.01
    assert stats.binomtest(int(hits.sum()), hits.size, 0.05).pvalue > 0.01


def test_the_variance_ratio_is_archs():
    from arch.unitroot import VarianceRatio

    returns = signal.lfilter([1], [1, -0.2], np.random.default_rng(3).standard_t(5, 20_000))
    peer = VarianceRatio(np.append(0, np.cumsum(returns)), 10)
    ratio, error = variance_ratio(returns, 10)
    assert (ratio, (ratio - 1) / error) == pytest.approx((peer.vr, peer.stat), rel=5e-3)


@pytest.mark.parametrize(("ar", "ma", "code"), [(0.5, 0.0, "returns_trend"), (0.0, -0.8, "returns_revert")])
def test_returns_that_revert_or_trend_warn_unless_the_model_follows_them(ar, ma, code):
    returns = signal.lfilter([1, ma], [1, -ar], 0.01 * np.random.default_rng(4).standard_normal(1200))

    def warned(model, horizon=10):
        return code in codes(
            tailcast.forecast(returns=returns, model=model, horizons=[horizon], paths=1000).result
        )

    assert warned(GARCH)
    assert warned("historical")
    assert not warned(GARCH, 1)
    assert not warned(GARCH | {"mean": "arma"})
    assert not warned({"type": "historical", "horizon_method": "overlapping"})


def test_a_stablecoin_warns():
    body = json.loads(reference.path("../field/usdc_30day.json").read_text())
    assert "returns_revert" in codes(
        tailcast.forecast(body.pop("data"), **body | {"paths": 1000}).result, "serious"
    )


def test_ordinary_markets_rarely_warn():
    windows = [part for series in reference.panel().values() for part in series.reshape(4, 1000)]
    found = [clear_ratio(window, horizon) for window in windows for horizon in (10, 60)]
    assert sum(map(bool, found)) <= 0.02 * len(found)
