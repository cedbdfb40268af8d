import json
import tracemalloc
from dataclasses import replace

import numpy as np
import pytest
from scipy import optimize

from tailcast.errors import FitError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.models.filtered import model as module
from tailcast.models.filtered.outlook import drawn_dates
from tailcast.models.filtered.recursion import GAMMA, Filter
from tailcast.models.filtered.tuning import TUNING, Pace
from tailcast.series.sample import Convention, Sample
from tests.tailcast.models.filtered.helpers import SIMPLE, fitted, market, scenarios

RETURNS = market(300, 8)
P = np.array([0.025, 0.01])


class PlainFilter:
    def __init__(self, e, pace, gamma):
        self.alpha, self.beta, self.gamma, self.level = pace.alpha, pace.beta, gamma, np.sqrt(np.mean(e**2))
        self.alpha = min(self.alpha, 0.95 * (1 - self.beta) * self.level / (np.abs(e).mean() + abs(e.mean())))
        self.omega = (1 - self.beta) * self.level - self.alpha * np.mean(np.abs(e) - gamma * e)

    def step(self, sigma, e):
        return self.omega + self.alpha * (abs(e) - self.gamma * e) + self.beta * sigma

    def run(self, e):
        sigma = [self.level]
        for value in e:
            sigma.append(self.step(sigma[-1], value))
        return np.array(sigma)


def plain_layer(series, observations, paces, gammas):
    """The filters, the standardised series and the last volatilities."""
    filters = [
        PlainFilter(e[:observations], *rest) for e, *rest in zip(series.T, paces, gammas, strict=False)
    ]
    sigma = np.array([each.run(e) for each, e in zip(filters, series.T, strict=True)]).T
    return filters, series / sigma[:-1], sigma[-1]


def plain_shrinkage(shocks, observations):
    centre = shocks[:observations].mean()
    below, above = np.clip(centre - 1 - shocks, 0, None), np.clip(shocks - centre - 1, 0, None)
    lower, upper = below[:observations].sum(), above[:observations].sum()
    lean = (lower - upper) / (lower + upper)
    pull = TUNING.skew_shrinkage * lean * (1 - (lean / 0.6) ** 2) ** 2 * (abs(lean) < 0.6)
    return shocks + pull * (below + above - (lower + upper) / observations)


def plain_paths(returns, model, drawn):
    """Each path's returns, (paths, periods, columns), one number at a time. Only γ is the model's."""
    n, count, layers = model.observations, returns.shape[1], model.layers
    columns, z, sigma = plain_layer(returns, n, [TUNING.column] * count, layers.columns.table[GAMMA])
    bound = 6 * np.sqrt(np.mean(z[:n] ** 2, axis=0))
    clipped = np.clip(z[:n], -bound, bound)
    vectors = np.linalg.eigh(clipped.T @ clipped)[1][:, ::-1][:, : TUNING.components]
    vectors *= np.sign(vectors.sum(axis=0))
    parts = np.hstack([z @ vectors, z - z @ vectors @ vectors.T])
    paces = [TUNING.component] + [TUNING.component] * (vectors.shape[1] - 1) + [TUNING.remainder] * count
    filters, shocks, scale = plain_layer(parts, n, paces, [*layers.components.table[GAMMA], *[0.0] * count])
    shocks[:, :-count] = np.apply_along_axis(plain_shrinkage, 0, shocks[:, :-count], n)
    shocks = shocks[-n:] - (model.spec.mean == "zero") * shocks[-n:].mean(axis=0)
    paths = []
    for dates in drawn.T:
        outer, inner, path = sigma, scale, []
        for date in dates:
            part = inner * shocks[date]
            path.append(np.maximum(outer * (vectors @ part[:-count] + part[-count:]), -1.0))
            inner = np.array([each.step(*now) for each, *now in zip(filters, inner, part, strict=True)])
            outer = np.array(
                [each.step(*now) for each, *now in zip(columns, outer, outer * z[-n:][date], strict=True)]
            )
        paths.append(path)
    return np.array(paths)


@pytest.mark.parametrize(("columns", "mean"), [(8, "zero"), (50, "constant")])
def test_scenarios_after_new_rows_are_those_of_a_plain_version(columns, mean):
    returns = market(230, columns)
    model, sample, simulation = (
        fitted(returns[:200], mean=mean)[0],
        Sample.of(returns, SIMPLE),
        Simulation(100, 3),
    )
    day, four = model.scenarios(sample, [1, 4], simulation, differences=[2])
    np.testing.assert_allclose(
        day.returns.T, plain_paths(returns, model, np.arange(200)[None])[:, 0], atol=1e-10
    )
    assert day.rows.tolist() == list(range(30, 230))
    paths = plain_paths(returns, model, drawn_dates(200, 4, simulation))
    expected = np.prod(1 + paths, axis=1) - 1
    expected[:, 2] = paths[:, :, 2].sum(axis=1)
    np.testing.assert_allclose(four.returns.T, expected, atol=1e-10)
    weights = np.append(np.full(5, 0.2), np.zeros(columns - 5))
    law = model.predict(sample.with_weights(weights), np.array([230]), 4, simulation)
    np.testing.assert_allclose(law.ordered[0], np.sort(np.prod(1 + paths @ weights, axis=1) - 1), atol=1e-10)


def test_gamma_is_at_the_least_of_its_loss():
    returns, pace = market(1000, 6) * [1, 1, 1, -1, -1, 1], Pace(0.06, 0.93, 4.0)

    def loss(gamma, e):
        sigma = PlainFilter(e, pace, gamma).run(e)[:-1]
        return np.log(sigma).sum() + e.size * np.log((np.abs(e) / sigma).sum()) + pace.penalty * gamma**2

    best = [optimize.minimize_scalar(loss, bounds=(-1, 1), args=(e,)).x for e in returns.T]
    found = Filter.fit(returns, pace).table[GAMMA]
    np.testing.assert_allclose(found, best, atol=2e-3)
    assert np.sign(found).tolist() == [1, 1, 1, -1, -1, 1]


@pytest.mark.parametrize("horizon", [1, 5])
@pytest.mark.parametrize("columns", [1, 2, 8, 60])
def test_a_columns_sign_size_and_place_change_nothing_else(columns, horizon):
    returns, rng, additive = market(300, columns), np.random.default_rng(1), Convention()
    order, factors = rng.permutation(columns), -(10.0 ** rng.uniform(-6, 6, columns))
    factors[1::3] *= -1
    changed = scenarios((returns * factors)[:, order], horizon, additive) / factors[order, None]
    np.testing.assert_allclose(changed, scenarios(returns, horizon, additive)[order], atol=1e-9)


def test_scenarios_ignore_the_weights_and_the_other_horizons():
    model, sample = fitted(RETURNS)
    one_held = sample.with_weights(np.eye(8)[3])
    alone = registry.estimate(model.spec, one_held).scenarios(one_held, [3], Simulation(300))
    together = model.scenarios(sample, [10, 3, 1], Simulation(300))
    np.testing.assert_array_equal(alone[0].returns, together[1].returns)


@pytest.mark.parametrize("horizon", [1, 10])
def test_constant_stale_and_duplicate_columns(horizon):
    lone_jump, ended = np.where(np.arange(300) == 200, 0.05, 0.0), RETURNS[:, 1] * (np.arange(300) < 100)
    odd = np.column_stack([RETURNS[:, 0], RETURNS[:, 0], np.zeros(300), np.full(300, 1e-4), lone_jump, ended])
    found = scenarios(odd, horizon)
    np.testing.assert_allclose(found[0], found[1], atol=1e-12)
    assert found[0].std() == pytest.approx(scenarios(RETURNS[:, 0], horizon).std(), rel=0.2)
    assert not found[2].any()
    np.testing.assert_allclose(found[3], 1.0001**horizon - 1)
    assert np.abs(found[4:]).max() < 0.3


def test_data_that_never_moves_is_refused():
    with pytest.raises(FitError, match="no variation"):
        fitted(np.full((200, 2), 0.01))


def test_a_column_that_begins_to_move_after_the_fit_has_risk():
    returns = RETURNS * np.where((np.arange(300) < 200)[:, None] & (np.arange(8) == 0), 0.0, 1.0)
    found = fitted(returns[:200])[0].scenarios(Sample.of(returns, SIMPLE), [1], Simulation())[0]
    np.testing.assert_allclose(found.returns[0], returns[100:, 0])


def test_columns_that_are_no_longer_sent_do_not_calm_the_others():
    returns, ratios = market(700, 100), []
    for rows in (520, 560, 600, 650, 700):
        model, partial = fitted(returns[: rows - 60])[0], returns[:rows].copy()
        partial[-60:, 10:] = 0.0
        found = [
            model.scenarios(Sample.of(r, SIMPLE), [1], Simulation())[0] for r in (partial, returns[:rows])
        ]
        ratios.append(found[0].returns[:10].sum(axis=0).std() / found[1].returns[:10].sum(axis=0).std())
    np.testing.assert_allclose(ratios, 1.0, atol=0.12)


@pytest.mark.parametrize("horizon", [1, 10])
def test_a_simple_return_has_a_floor_and_a_rate_has_none(horizon):
    wild = RETURNS.copy()
    wild[-20:, :2] = np.tile([[0.9], [-0.9]], (10, 2))
    found = scenarios(wild, horizon, differences=[1])
    assert found[0].min() == -1.0
    assert found[1].min() < -1.5


@pytest.mark.parametrize("mean", ["constant", "zero"])
@pytest.mark.parametrize("return_type", ["simple", "log", "additive"])
def test_each_dates_law_is_that_of_its_scenarios_and_its_contributions_add_up(return_type, mean):
    returns, convention = RETURNS.copy(), Convention("decimal", return_type)
    returns[255:280, 0] = np.resize([0.9, -0.9], 25)
    weights = np.array([0.05, 0.5, 0.0, -0.2, 0.3, 0.0, 0.25, 0.1])
    model, sample = (
        fitted(returns[:250], convention, mean=mean)[0],
        Sample.of(returns, convention).with_weights(weights),
    )
    origins = np.array([250, 251, 280, 300])
    law = model.predict(sample, origins, 1, Simulation())
    for outcomes, origin in zip(law.ordered, origins, strict=True):
        day = model.scenarios(sample.rows(0, origin), [1], Simulation())[0].returns
        np.testing.assert_allclose(outcomes, np.sort(convention.across_assets(day.T, weights)), atol=1e-12)
    for each in (law, model.predict(sample, origins[:2], 3, Simulation(1000))):
        var, es = each.contributions(P)
        np.testing.assert_allclose(var.sum(axis=2), each.quantile(P))
        np.testing.assert_allclose(es.sum(axis=2), each.tail_mean(P))
        assert not es[..., weights == 0].any()


def test_a_stored_fit_keeps_its_numbers_when_the_constants_change(monkeypatch):
    sample = replace(Sample.of(RETURNS, SIMPLE), starts=np.array([0] * 7 + [200]))
    model = registry.estimate(registry.parse_spec({"type": "filtered"}), sample)
    saved, before = (
        json.dumps(registry.save(model), allow_nan=False),
        model.scenarios(sample, [2], Simulation(200)),
    )
    other = replace(TUNING, components=1, filling=replace(TUNING.filling, factors=1))
    monkeypatch.setattr(module, "TUNING", other)
    after = registry.load(json.loads(saved)).scenarios(sample, [2], Simulation(200))
    np.testing.assert_array_equal(after[0].returns, before[0].returns)


def test_paths_from_a_crash_do_not_explode():
    returns = market(1000, 20)
    returns[-5:] = -0.07
    day, quarter = (scenarios(returns, horizon, Convention(), paths=2000).mean(axis=0) for horizon in (1, 60))
    assert quarter.std() < np.sqrt(60) * day.std()


def test_only_the_lookback_counts():
    model, sample = fitted(RETURNS, lookback=120)
    found = model.scenarios(sample, [1], Simulation())[0]
    np.testing.assert_array_equal(found.returns, scenarios(RETURNS[-120:]))
    assert found.rows[0] == 180


def test_every_date_is_drawn_equally_often():
    counts = np.array([np.bincount(period) for period in drawn_dates(300, 5, Simulation(1000))])
    assert set(counts.ravel()) == {3, 4}


def test_memory_is_linear_in_the_columns():
    returns = market(100, 5000)
    scenarios(RETURNS, 2)
    tracemalloc.start()
    try:
        scenarios(returns, 2, paths=100)
        peak = tracemalloc.get_traced_memory()[1]
    finally:
        tracemalloc.stop()
    assert peak < 10 * returns.nbytes
