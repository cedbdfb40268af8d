"""Bootstrap intervals for VaR and ES."""

import numpy as np
import pytest
from numpy.testing import assert_allclose
from scipy import stats

import tailcast
from benchmarks.intervals import GJR, coverage
from tests.tailcast.forecasting.books import GARCH, MODELS, codes, figures, forecast, prices

ENDS = ("var_interval", "es_interval")
ASKED = {"intervals": {"resamples": 50}}


def test_a_normal_samples_interval_is_the_delta_methods():
    """sd(mean − zσ) = σ √((1 + z²/2)/n)."""
    returns, z = np.random.default_rng(0).standard_normal(2000), stats.norm.isf(0.01)
    model = {"volatility": "constant", "distribution": "normal"}
    (risk,) = tailcast.forecast(
        returns=returns, model=model, levels=[0.99], intervals={"resamples": 300}
    ).result["risk"]
    low, high = risk["var_interval"]
    assert high - low == pytest.approx(2 * stats.norm.isf(0.05) * np.sqrt((1 + z * z / 2) / 2000), rel=0.25)


@pytest.mark.parametrize(
    "name",
    [
        name if name in ("historical", "ensemble") else pytest.param(name, marks=pytest.mark.slow)
        for name in MODELS
    ],
)
def test_every_model_has_intervals_around_its_figures_or_says_that_it_has_none(name):
    if name in ("filtered", "ensemble"):
        with pytest.raises(tailcast.TailcastError, match="not offered"):
            forecast(MODELS[name], {"TECH": 1}, prices=prices(), **ASKED)
        return
    result = forecast(MODELS[name], {"TECH": -2, "GOLD": 1}, prices=prices(), **ASKED)
    assert ("narrow_intervals" in codes(result)) == (name == "auto")
    ends, points = figures(result, ENDS), figures(result)
    assert ((ends[..., 0] <= points) & (points <= ends[..., 1])).all()
    assert ((ends[..., 1] > 1.03 * ends[..., 0]) & (ends[..., 1] < 3 * ends[..., 0])).all()


def test_they_follow_size_and_sign_and_a_stored_fit():
    sent = {"prices": prices(), "horizons": [1], **ASKED}
    plain, turned = (forecast(GARCH, {"TECH": weight}, **sent) for weight in (1, -3))
    assert_allclose(figures(turned, ENDS, flip=True), 3 * figures(plain, ENDS), rtol=1e-4)
    fit = tailcast.fit(prices=prices(), model=GARCH, portfolio={"weights": {"TECH": 1}})
    stored = tailcast.forecast(fit_id=fit, levels=[0.975], sides=["long", "short"], **ASKED).result
    assert_allclose(figures(stored, ENDS), figures(plain, ENDS))


def test_a_high_confidence_needs_enough_resamples():
    with pytest.raises(tailcast.TailcastError, match="at least 400 resamples"):
        forecast(GARCH, None, prices=prices(), intervals={"confidence": 0.99})


@pytest.mark.slow
def test_they_cover_the_truth_about_as_often_as_they_say():
    covered = coverage(GJR, 1000, 40)[0]
    assert (40 * covered >= stats.binom.ppf(0.005, 40, 0.9)).all()


def test_the_report_shows_them():
    job = tailcast.forecast(prices=prices(), model=GARCH, levels=[0.99], **ASKED)
    low, high = job.result["risk"][0]["var_interval"]
    assert f"{low:.2%} to {high:.2%}" in job.report()
