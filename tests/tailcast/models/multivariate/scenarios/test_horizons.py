import numpy as np
import pytest

from tailcast.forecasting import risk
from tailcast.models.base import Simulation, Tails
from tailcast.models.multivariate.scenarios import horizons, simulated
from tailcast.specs.forecasts import ForecastOptions
from tests.tailcast.models.multivariate.helpers import FITTED, P, fitted, next_law, three_assets

HORIZONS = [3, 1, 17]


@pytest.fixture
def runs(monkeypatch):
    """The horizon of each block that is simulated."""
    found, run = [], simulated.Scenarios._run

    def counted(self, *arguments):
        found.append(self.horizon)
        return run(self, *arguments)

    monkeypatch.setattr(simulated.Scenarios, "_run", counted)
    return found


def assert_same(laws, model, sample, paths, p=P):
    for horizon, law in zip(HORIZONS, laws, strict=True):
        alone = next_law(model, sample, horizon, paths)
        assert law.method == alone.method
        for upper in (False, True):
            np.testing.assert_allclose(law.tail_mean(p, upper), alone.tail_mean(p, upper), rtol=1e-11)
            np.testing.assert_allclose(law.contributions(p, upper), alone.contributions(p, upper), atol=1e-9)


@pytest.mark.parametrize(
    ("name", "return_type"),
    [
        ("dcc", "simple"),
        ("adcc", "log"),
        ("rbekk-skew", "additive"),
        ("copula", "simple"),
        ("factor", "log"),
        ("factor-filtered", "simple"),
    ],
)
def test_horizons_found_together_are_those_found_alone(name, return_type, monkeypatch):
    monkeypatch.setattr(
        simulated, "path_blocks", lambda paths, k: (slice(n, n + 100) for n in range(0, paths, 100))
    )
    model, sample = fitted(name), three_assets(return_type)
    assert_same(
        model.predict_horizons(sample, HORIZONS, Simulation(600), Tails(0.05, (False, True))),
        model,
        sample,
        600,
    )


def test_paths_that_tie_when_wiped_out_are_split_alike():
    model, sample = fitted("dcc"), three_assets("simple", (45.0, 0.0, 15.0))
    laws = list(model.predict_horizons(sample, HORIZONS, Simulation(9000), Tails(0.05, (False, True))))
    assert laws[2].quantile(P)[0].tolist() == [-100.0, -100.0]
    assert_same(laws, model, sample, 9000)


@pytest.mark.parametrize("name", ["copula", "factor"])
@pytest.mark.parametrize("sign", [1.0, -1.0])
def test_a_forecast_with_contributions_runs_each_path_once(name, sign, runs, monkeypatch):
    monkeypatch.setattr(risk, "self_check", lambda *arguments: [])
    model, sample = fitted(name), three_assets("simple")
    options = ForecastOptions(horizons=HORIZONS, levels=[0.99, 0.95], paths=2000, contributions=True)
    summary = model.summary(sample.rows(0, FITTED))
    risk.forecast(model, sample.holding(sign * sample.weights), options, value=None, fit_id="", fit=summary)
    assert runs == [17]
    assert risk.simulation_seconds(model.spec, sample, options) == type(model).forecast_seconds(
        model.spec, sample, 17, 2000
    )


def test_tails_that_were_not_kept_are_found_again():
    model, sample = fitted("copula"), three_assets()
    assert_same(
        model.predict_horizons(sample, HORIZONS, Simulation(500), Tails(0.01, (True,))), model, sample, 500
    )


def test_too_many_values_are_not_held_at_once(runs, monkeypatch):
    monkeypatch.setattr(horizons, "MOST_VALUES", 1000)
    model, sample = fitted("copula"), three_assets()
    laws = list(model.predict_horizons(sample, HORIZONS, Simulation(500), Tails(0.05, (False,))))
    assert runs == [3, 17]
    assert not any(law._found.worst for law in laws)
    assert_same(laws, model, sample, 500)
