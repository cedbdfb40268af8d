import numpy as np
import pytest
from scipy import stats

import tailcast
from tailcast.errors import InputError
from tailcast.forecasting.risk import forecast
from tailcast.series.example import example_table
from tailcast.series.sample import Convention, Sample
from tailcast.specs.forecasts import ForecastOptions
from tests.tailcast import plain

RETURNS = 5 * plain.simulated(600)
FIXED = {"mean.mu": 1.0, "volatility.omega": 25.0}
MODEL = plain.fit(RETURNS, volatility="constant", distribution="normal", fixed=FIXED)
LAW = stats.norm(1.0, 5.0)


def run(return_type="simple", **options):
    sample = Sample.of(RETURNS, Convention("percent", return_type))
    options = ForecastOptions(**{"levels": [0.99], "sides": ["long", "short"]} | options)
    return forecast(MODEL, sample, options, value=1e6, fit_id="fit", fit=MODEL.summary(sample))


def test_both_sides_are_losses_in_the_unit_of_the_returns_and_in_money():
    long, short = run().risk
    assert (long.var, short.var) == pytest.approx((-LAW.ppf(0.01), LAW.ppf(0.99)))
    assert long.es == pytest.approx(-LAW.expect(ub=-long.var, conditional=True))
    assert short.es == pytest.approx(LAW.expect(lb=short.var, conditional=True))
    assert (long.var_amount, short.es_amount) == pytest.approx((1e4 * long.var, 1e4 * short.es))
    assert (long.method, long.var_std_error) == ("analytic", None)


def test_log_returns_are_converted_to_money():
    result = run("log")
    long, short = result.risk
    assert long.var_amount == pytest.approx(-1e6 * np.expm1(-long.var / 100))
    assert short.var_amount == pytest.approx(1e6 * np.expm1(short.var / 100))
    exact = -1e6 * LAW.expect(lambda r: np.expm1(r / 100), ub=-long.var, conditional=True)
    assert long.es_amount == pytest.approx(exact, rel=1e-7)
    assert "approximate_amount" in plain.codes(result)


def test_the_seed_alone_decides_a_simulation():
    first, again, other = (run(horizons=[5], paths=2000, seed=seed) for seed in (1, 1, 2))
    assert first.risk == again.risk != other.risk
    assert run(horizons=[2, 5], paths=2000, seed=1).risk[2:] == first.risk
    assert "few_paths" in plain.codes(first)


def test_a_one_series_model_refuses_contributions():
    with pytest.raises(InputError, match="multivariate model such as dcc"):
        run(contributions=True)


def test_a_column_that_a_joint_model_leaves_out_still_has_its_contribution_of_0():
    returns = example_table().matrix[:600]
    columns = {"A": returns[:, 0], "B": returns[:, 2], "C": [None] * 600}
    weights = {"A": 0.5, "B": 0.5}
    job = tailcast.forecast(returns=columns, model="dcc", portfolio={"weights": weights}, contributions=True)
    assert job.result["risk"][0]["contributions"]["C"] == {"var": 0.0, "es": 0.0}
