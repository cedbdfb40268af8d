import numpy as np
import pytest
from scipy import integrate

from tailcast.backtesting.battery.tail_law import KNOTS, implied_degrees, tail_law
from tests.tailcast.backtesting.records import Forecaster, unit_law


def excess(law, depth):
    return law.slopes[0] @ np.clip(depth - KNOTS[:-1], 0, np.diff(KNOTS))


@pytest.mark.parametrize("nu", [None, 4, 8])
@pytest.mark.parametrize("known", [True, False])
def test_law_has_the_forecast_es_and_quantiles(nu, known):
    tail = Forecaster(nu).record(np.zeros(1)).tails[0]
    law = tail_law(0.025, tail.var, tail.es, tail.deep_var if known else None)
    mean = integrate.quad(lambda x: excess(law, x) * np.exp(-x), 0, 40, points=KNOTS[1:-1])[0]
    assert tail.var[0] + mean == pytest.approx(tail.es[0])
    for depth in (0.3, 1.0, 3.5, 6.0):
        assert tail.var[0] + excess(law, depth) == pytest.approx(
            unit_law(nu).isf(0.025 / np.exp(depth)), rel=0.03
        )
    assert (law.assumption is None) == known


@pytest.mark.parametrize("nu", [3.5, 6, 15])
def test_es_over_var_gives_the_degrees_of_freedom(nu):
    tail = Forecaster(nu).record(np.zeros(3), 0.01).tails[1]
    assert implied_degrees(0.01, tail.var, tail.es) == pytest.approx(nu, rel=0.002)


def test_flat_quantiles_still_give_the_es():
    law = tail_law(0.01, np.ones(2), np.array([1.5, 1.0]), np.ones((2, 6)))
    np.testing.assert_allclose(law.slopes, [[0.5] * 6, [0.0] * 6])
