import numpy as np
import pytest

from tailcast.models import registry
from tailcast.reports.history import latest_forecasts
from tailcast.series.example import example_table
from tailcast.series.sample import Sample
from tests.tailcast.reports.helpers import GARCH


@pytest.mark.parametrize("spec", [GARCH, {"type": "historical"}, {"type": "copula", "marginal": GARCH}])
def test_the_charts_show_the_fits_own_series(spec):
    sample = Sample.of(example_table().matrix[:300, :2])
    model = registry.estimate(registry.parse_spec(spec), sample)
    series, (volatility, pit) = model.series(sample), latest_forecasts(model, sample)
    assert np.allclose(volatility, series.volatility[model.first_origin :], rtol=1e-12)
    assert np.allclose(pit, series.pit[model.first_origin :], rtol=1e-12)


@pytest.mark.parametrize(("lookback", "dates"), [(10, 10_000), (500_000, 20)])
def test_a_long_sample_is_cut_to_its_last_dates(lookback, dates):
    returns = np.random.default_rng(0).normal(size=1_000_000)
    sample = Sample.of(returns)
    model = registry.estimate(registry.parse_spec({"type": "historical", "lookback": lookback}), sample)
    volatility, _ = latest_forecasts(model, sample)
    assert volatility.size == dates
    assert volatility[-1] == pytest.approx(returns[-lookback - 1 : -1].std())
