"""The further one-series models through the public calls: size, sign and unit, continuing, backtests and reports."""

import numpy as np
import pytest

import tailcast
from tests.tailcast.models.univariate.test_realized import simulated

RETURNS, MEASURE = simulated(560, seed=2)
MEASURE[[100, 545]] = 0.0
SIZE = np.abs(RETURNS)
RISK = {"levels": [0.99], "horizons": [1, 4], "sides": ["long", "short"], "paths": 500}
MODELS = {
    "IGARCH with NIG": {"volatility": "igarch", "distribution": "nig"},
    "Component GARCH": {"volatility": "cgarch", "distribution": "student"},
    "FIGARCH": {"volatility": "figarch", "tail": "evt"},
    "Realized GARCH": {"volatility": "realized_garch", "mean": "zero"},
    "ARMA(0,1) and GJR-GARCH-in-mean": {"mean": "arma", "ar_order": 0, "in_mean": "variance"},
    "given the last size": {
        "volatility": "garch",
        "mean_regressors": ["size"],
        "variance_regressors": ["size"],
    },
}
every_model = pytest.mark.parametrize("name", MODELS)


def data(rows=slice(None), unit="percent"):
    returns = {
        "share": (RETURNS[rows] / (1 if unit == "percent" else 100)).tolist(),
        "size": SIZE[rows].tolist(),
    }
    measures = {"realized_variance": {"share": MEASURE[rows].tolist()}}
    return {"returns": returns, "unit": unit, "return_type": "simple"} | measures


def held(weight):
    return {"portfolio": {"weights": {"share": weight}}}


def figures(job, side):
    return np.array([(row["var"], row["es"]) for row in job.result["risk"] if row["side"] == side])


@every_model
def test_size_sign_and_unit(name):
    plain = tailcast.forecast(data(), model=MODELS[name], **held(1.0), **RISK)
    other = tailcast.forecast(data(unit="decimal"), model=MODELS[name], **held(-3.0), **RISK)
    for side, opposite in (("long", "short"), ("short", "long")):
        np.testing.assert_allclose(figures(other, opposite), 0.03 * figures(plain, side), rtol=1e-4)
    assert "serious" not in [warning["severity"] for warning in plain.result["warnings"]]
    assert name in str(plain.report())


@pytest.mark.slow
@every_model
def test_a_continued_fit_gives_the_backtests_forecast(name):
    fit = tailcast.fit(data(slice(520)), model=MODELS[name], **held(1.0))
    forecast = tailcast.forecast(fit_id=fit, new_data=data(slice(520, 559)), levels=[0.99])
    backtest = tailcast.backtest(
        data(), model=MODELS[name], window=520, refit_every=40, levels=[0.99], **held(1.0)
    )
    assert backtest.to_frame("series")["var_long_0.99"].iloc[-1] == pytest.approx(
        figures(forecast, "long")[0, 0], rel=1e-9
    )


@pytest.mark.parametrize(
    "marginal",
    [{"volatility": "cgarch", "mean": "arma"}, {"volatility": "figarch"}, {"in_mean": "volatility"}],
)
def test_as_a_marginal_it_gives_a_column_the_same_risk(marginal):
    marginal, sent = (
        marginal | {"distribution": "normal"},
        {"returns": {"share": RETURNS.tolist(), "other": RETURNS[::-1].tolist()}},
    )
    options = {"levels": [0.95], "horizons": [1, 3], "paths": 40_000} | held(1.0)
    joint = tailcast.forecast(
        sent, model={"type": "dcc", "distribution": "normal", "marginal": marginal}, **options
    )
    alone = figures(tailcast.forecast(sent, model=marginal, **options), "long")
    np.testing.assert_allclose(figures(joint, "long")[0], alone[0], rtol=1e-9)
    np.testing.assert_allclose(figures(joint, "long")[1], alone[1], rtol=0.03)
