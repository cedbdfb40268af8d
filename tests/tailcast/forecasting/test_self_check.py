import numpy as np
import pytest

from tailcast.forecasting.risk import forecast
from tailcast.forecasting.self_check import recent_hits, self_check
from tailcast.models.base import Simulation
from tailcast.models.registry import MODEL_TYPES
from tailcast.series.sample import Convention, Sample
from tailcast.specs.forecasts import ForecastOptions
from tests.tailcast import plain
from tests.tailcast.models.multivariate.helpers import FITTED, GARCH, dow_stocks, fit, sample_of, three_assets

LEVELS, BOTH = [0.975, 0.99], ["long", "short"]
OPTIONS = {
    "factor": {"factors": ["A"]},
    "select": {"candidates": [GARCH, {}]},
    "ensemble": {"members": [GARCH, {"type": "copula"}]},
}
STANDARD = {
    "volatility": "constant",
    "distribution": "normal",
    "fixed": {"mean.mu": 0.0, "volatility.omega": 1.0},
}


def with_losses(days, size=600):
    """Only these days pass the standard normal's 97.5% and 99% VaR."""
    returns = np.resize([0.5, -0.5], size)
    returns[days] = -3.0
    return Sample.of(returns)


def test_it_counts_each_side_in_the_last_year_and_the_last_two():
    sample = with_losses([50, 99, 100, 349, 350, 599])
    counts = recent_hits(fit(STANDARD, sample), sample, [0.999], BOTH)
    expected = {("long", 500): 4, ("long", 250): 2, ("short", 500): 0, ("short", 250): 0}
    assert {(c.level, c.side, c.rows): c.hits for c in counts} == {
        (level, *key): hits for key, hits in expected.items() for level in LEVELS
    }


@pytest.mark.parametrize(("hits", "fires"), [(8, False), (9, True)])
def test_it_warns_only_of_a_clear_excess_on_a_side_that_is_asked_for(hits, fires):
    """At 99% in 250, P(8 or more) is 0.0040 and P(9 or more) 0.0011; the bar is 0.005 over 4 counts."""
    sample = with_losses(list(range(400, 400 + hits)))
    model = fit(STANDARD, sample)
    result = forecast(model, sample, ForecastOptions(), value=None, fit_id="fit", fit=model.summary(sample))
    serious = [warning for warning in result.warnings if warning.severity == "serious"]
    assert serious == result.warnings[:fires]
    assert all(f"99% long VaR was exceeded by {hits} of the last 250" in each.message for each in serious)
    assert self_check(model, sample, LEVELS, ["short"]) == []


@pytest.mark.parametrize("return_type", ["simple", "log"])
@pytest.mark.parametrize("name", MODEL_TYPES)
def test_every_types_hindcast_is_close_to_its_forecasts(name, return_type):
    sample = three_assets(return_type)
    model = fit({"type": name, **OPTIONS.get(name, {})}, sample.rows(0, FITTED))
    origins, p = np.arange(len(sample) - 500, len(sample)), np.array([0.01, 0.025])
    quick = model.hindcast(sample, origins)
    exact = model.predict(sample, origins[::125], 1, Simulation(50_000))
    for upper in (False, True):
        np.testing.assert_allclose(quick.quantile(p, upper)[::125], exact.quantile(p, upper), rtol=0.1)
    assert self_check(model, sample, LEVELS, BOTH) == []


@pytest.mark.parametrize(
    ("name", "fires"), [("dcc", True), ("rbekk", True), ("copula", True), ("auto", False)]
)
def test_the_joint_models_understate_an_equal_weight_dow_book_in_2009(name, fires):
    sample = sample_of(np.expm1(dow_stocks().iloc[-1000:] / 100), Convention("decimal", "simple"))
    assert bool(self_check(fit({"type": name}, sample), sample, LEVELS, ["long"])) == fires


def test_a_right_model_is_seldom_warned_of():
    model = plain.fit(np.random.default_rng(0).normal(size=100), **STANDARD)
    samples = map(Sample.of, np.random.default_rng(1).normal(size=(2000, 600)))
    assert 0 < np.mean([bool(self_check(model, sample, LEVELS, BOTH)) for sample in samples]) < 0.005
