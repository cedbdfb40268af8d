"""Samples and fitted models that several test files use."""

import functools
import json

import numpy as np

from tailcast.backtesting import rolling
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.models.multivariate.dependence.covariances import Matrices
from tailcast.models.multivariate.dependence.recursion import Recursion
from tailcast.series.sample import Convention, Sample
from tailcast.specs.backtests import BacktestRequest
from tests import reference
from tests.tailcast.models.multivariate import plain

GARCH = {"volatility": "garch", "distribution": "student"}
P = np.array([0.01, 0.05])
#: The models are estimated on this many rows of `three_assets`; the rest are new data.
FITTED = 800
MODELS = {
    "rbekk": {"type": "rbekk", "mean": "constant"},
    "rbekk-ged": {"type": "rbekk", "distribution": "ged"},
    "rbekk-skew": {"type": "rbekk", "distribution": "skew_student"},
    "dcc": {"type": "dcc", "marginal": GARCH | {"mean": "ar"}},
    "ccc-normal": {"type": "dcc", "marginal": GARCH, "correlation": "constant", "distribution": "normal"},
    "dcc-skew-normal": {"type": "dcc", "marginal": GARCH, "distribution": "azzalini_skew_normal"},
    "cdcc-skew-t": {
        "type": "dcc",
        "marginal": GARCH,
        "correlation": "cdcc",
        "distribution": "azzalini_skew_t",
    },
    "adcc": {"type": "dcc", "marginal": GARCH, "correlation": "adcc"},
    "copula": {"type": "copula"},
    "copula-skew": {"type": "copula", "marginal": GARCH, "copula": "skew_student"},
    "copula-evt": {"type": "copula", "marginal": GARCH | {"tail": "evt"}, "copula": "normal"},
    "copula-empirical": {
        "type": "copula",
        "marginal": GARCH | {"tail": "empirical"},
        "correlation": "constant",
    },
    "factor": {"type": "factor", "factors": ["B", "A"]},
    "factor-filtered": {"type": "factor", "factors": ["A"], "residuals": "filtered"},
    "one-factor": {"type": "factor", "factors": ["A"], "factor_model": {"type": "dcc"}},
}
EXACT = ["rbekk", "rbekk-ged", "dcc", "ccc-normal", "dcc-skew-normal", "cdcc-skew-t", "adcc"]


@functools.cache
def _returns():
    return plain.garch(plain.some_shocks(FITTED + 20).T) * [1.0, 2.0, 0.5] + 0.05


def three_assets(return_type="additive", weights=(0.7, -0.3, 0.6)):
    return Sample(_returns().copy(), ("A", "B", "C"), np.array(weights), Convention("percent", return_type))


def fit(spec, sample):
    return registry.estimate(registry.parse_spec(spec), sample)


@functools.cache
def fitted(name):
    return fit(MODELS[name], three_assets().rows(0, FITTED))


def reloaded(model):
    return registry.load(json.loads(json.dumps(registry.save(model), allow_nan=False, sort_keys=True)))


def next_law(model, sample, horizon=1, paths=4000, seed=0):
    return model.predict(sample, np.array([len(sample)]), horizon, Simulation(paths, seed))


def covariances(matrices):
    return Matrices(Recursion("constant", 0.0, 0.0, matrices[:, :, 0]), matrices)


def backtest(spec, sample, **options):
    request = BacktestRequest.model_validate({"data": {"dataset_id": "given"}, "model": spec, **options})
    return rolling.run(request, sample)


def sample_of(frame, convention=None):
    count = frame.shape[1]
    returns = np.ascontiguousarray(frame.to_numpy())
    return Sample(returns, tuple(frame.columns), np.full(count, 1 / count), convention or Convention())


def dow_stocks():
    return 100 * reference.frame("dji30_log_returns_1987_2009.csv")


def four_factors():
    """Fortin, Simonato and Dionne's sample, as decimal log returns, and their marginal model."""
    simple = reference.frame("ff_weekly_factors_1963_2019.csv").iloc[:, :4] / 100
    marginal = {"mean": "ar", "ar_order": 3, "volatility": "ngarch", "variance_targeting": True}
    return sample_of(np.log1p(simple), Convention("decimal", "log")), marginal | {
        "distribution": "hansen_skew_t"
    }


def assert_recovered(summary, truth):
    """Each estimate is within 3.5 standard errors of the truth, and the three kinds of error agree."""
    for name, value in truth.items():
        estimate = summary.parameters[f"dependence.{name}"]
        assert abs(estimate.value - value) < 3.5 * estimate.std_error, name
        assert 0.6 < estimate.opg_std_error / estimate.std_error < 1.6, name
        assert 0.6 < estimate.robust_std_error / estimate.std_error < 1.6, name
