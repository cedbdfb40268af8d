import tracemalloc

import numpy as np
import pytest

from tailcast.errors import InputError
from tailcast.models.base import Simulation
from tailcast.models.multivariate.dependence.covariances import Covariances, LowRank
from tailcast.models.multivariate.scenarios import draws
from tailcast.series.sample import Sample
from tests.tailcast.models.multivariate import plain
from tests.tailcast.models.multivariate.helpers import FITTED, P, fit, fitted, next_law, three_assets


@pytest.mark.parametrize("return_type", ["additive", "simple", "log"])
@pytest.mark.parametrize("name", ["dcc", "cdcc-skew-t", "adcc", "rbekk-ged", "rbekk-skew"])
def test_each_path_is_the_model_filtered_through_its_own_returns(name, return_type, monkeypatch):
    """Drawing one period at a time, after appending the path so far to the sample, gives the same outcome."""
    # Only through Cholesky's factor do the same draws give the same normal. Its law is tested apart.
    monkeypatch.setattr(LowRank, "gaussian", Covariances.gaussian)
    model, sample, total = fitted(name), three_assets(return_type), 0.0
    returns = sample.returns
    for period in range(4):
        step = model.outlook(returns, np.array([len(returns)])).paths(0, 1, 100)
        returns = np.vstack([returns, step(draws.Draws(5, 0, period, 100))[:, 17]])
        total = sample.convention.chain(total, sample.convention.across_assets(returns[-1], sample.weights))
    assert next_law(model, sample, 4, 100, seed=5)._outcomes[0, 17] == pytest.approx(total, rel=1e-9)


def test_monte_carlo_errors_match_the_spread_over_seeds():
    laws = [next_law(fitted("copula"), three_assets(), paths=10_000, seed=seed) for seed in range(60)]
    spread = np.std([[law.quantile(P), law.tail_mean(P)] for law in laws], axis=0)
    np.testing.assert_allclose(np.mean([law.standard_errors(P) for law in laws], axis=0), spread, rtol=0.3)


def test_dates_and_refits_share_their_draws():
    draws.CACHE.clear()
    sample, simulation = three_assets(), Simulation(20_000)
    fitted("copula").predict(sample, FITTED + np.arange(10), 1, simulation)
    made = dict(draws.CACHE.arrays)
    assert draws.CACHE.bytes == 8 * 20_000 * (3 + 1)
    fitted("copula-empirical").predict(sample, FITTED + np.arange(10, 20), 1, simulation)
    assert all(draws.CACHE.arrays[key] is array for key, array in made.items())
    assert draws.CACHE.bytes == 8 * 20_000 * (3 + 2), "only the chi-squares depend on the parameters"


def test_memory_does_not_grow_with_paths_times_assets_times_horizon(monkeypatch):
    monkeypatch.setattr(draws, "CACHE_BYTES", 1 << 20)
    sample = Sample.of(plain.garch(np.random.default_rng(0).standard_normal((300, 20))))
    model = fit({"type": "rbekk"}, sample)
    peaks = []
    for horizon, paths in [(3, 6_000), (6, 18_000)]:
        tracemalloc.start()
        next_law(model, sample, horizon, paths).contributions(P)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[1] - peaks[0] < 8 * 12_000 * 20, "less than one period's returns on the further paths"


def test_ruin_in_log_returns_is_finite_and_warned_of():
    for weights, is_ruined in [((0.5, 0.3, 0.2), False), ((20.0, -19.0, 0.0), True)]:
        law = next_law(fitted("dcc"), three_assets("log", weights), paths=10_000)
        assert ("simulated_ruin" in [notice.code for notice in law.warnings(0.01)]) == is_ruined
        assert law.contributions(P)[1].sum(axis=2) == pytest.approx(law.tail_mean(P))


def test_overflow_is_an_error():
    sample = three_assets("log", (0.5, 0.3, 0.2))
    sample.returns[-1] = 1e7
    with pytest.raises(InputError, match="overflow"):
        next_law(fitted("dcc"), sample)
