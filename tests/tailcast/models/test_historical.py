import numpy as np
import pytest

from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tests.tailcast import plain

RETURNS = plain.simulated(900)
MODEL = plain.fit(RETURNS[:600], type="historical", lookback=500)


def test_the_window_moves_with_new_data():
    law = MODEL.predict(Sample.of(RETURNS), np.array([600, 900]), 1, Simulation())
    expected = [[np.sort(RETURNS[end - 500 : end])[4]] for end in (600, 900)]
    np.testing.assert_array_equal(law.quantile(np.array([1 - 0.99])), expected)


def test_several_periods_draw_from_the_window():
    law, window = MODEL.predict(Sample.of(RETURNS), np.array([900]), 10, Simulation()), RETURNS[400:]
    assert law.method == "simulation"
    assert law.volatility[0] == pytest.approx(10**0.5 * window.std(), rel=0.01)


def test_its_series_has_nulls_and_a_reason_before_the_first_window():
    series = MODEL.series(Sample.of(RETURNS[:600]))
    assert [value is None for value in series.pit] == [True] * 500 + [False] * 100
    assert "first 500 rows" in series.reason
