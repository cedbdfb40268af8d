import json
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError
from scipy import optimize, stats

from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Sample
from tests.tailcast.bars import TWO_SPEED, quotes, sample_of

P = np.array([0.01, 0.025])
#: The measures sent, and c, w, b_f, b_s, θ, g_f and g_s.
CASES = {
    "closes": ((), (0.25, 0.5, 0.8, 0.975, 0.0, 0.6, 0.0)),
    "range": (("high", "low"), (0.2, 0.7, 0.65, 0.97, 1.0, 0.2, 0.15)),
    "realized_variance": (("high", "low", "realized_variance"), (0.1, 0.8, 0.6, 0.97, 0.9, 0.15, 0.4)),
    "implied_volatility": (("high", "low", "implied_volatility"), (0.1, 0.7, 0.65, 0.97, 1.0, 0.2, 0.15)),
}


def fit(sample, **spec):
    return registry.estimate(registry.parse_spec(TWO_SPEED | spec), sample)


def ahead(model, sample, horizon=1, paths=20_000):
    return model.predict(sample, np.array([len(sample)]), horizon, Simulation(paths))


def plain_levels(sample, case, g):
    c, w, fast, slow, theta, g_fast, g_slow = CASES[case][1]
    r, measures = sample.portfolio, sample.measures
    x = np.sqrt(measures[case]) if case == "realized_variance" else measures.get("range", np.abs(r))
    size = np.abs(r).mean()
    u, d = (1 - theta) * np.abs(r) / size + theta * x / x.mean(), (r.mean() - r) / size

    def run(g):
        f, s, found = 1.0, 1.0, [1.0]
        for move, fall in zip(u, d, strict=True):
            f = fast * f + (1 - fast) * (move + g * g_fast * fall)
            s = slow * s + (1 - slow) * (move + g * g_slow * fall)
            found.append(c + (1 - c) * (w * f + (1 - w) * s))
        return np.array(found)

    levels = np.maximum(run(g), 0.3 * run(0.0))
    if case == "implied_volatility":
        levels[1:] = 0.7 * levels[1:] + 0.3 * measures[case] / measures[case].mean()
    return levels


@pytest.mark.parametrize("case", CASES)
def test_it_is_the_plain_recursion_at_the_best_gamma(case):
    sample = sample_of(quotes(*CASES[case][0]))
    r, model = sample.portfolio, fit(sample, mean="zero", distribution="normal")

    def criterion(g):
        levels = plain_levels(sample, case, g)[:-1]
        return np.log(levels).sum() + r.size * np.log((np.abs(r) / levels).sum()) + 2 * (g - 0.5) ** 2

    gamma = model.parameters()["volatility.gamma"]
    assert gamma == pytest.approx(optimize.minimize_scalar(criterion, bounds=(-1, 1.5)).x, abs=1e-3)
    levels = plain_levels(sample, case, gamma)
    sigma = levels * np.sqrt(np.mean((r / levels[:-1]) ** 2))
    law = model.predict(sample, np.arange(r.size + 1), 1, Simulation())
    np.testing.assert_allclose(law.volatility, sigma, rtol=1e-5)
    summary = model.summary(sample)
    assert summary.log_likelihood == pytest.approx(stats.norm.logpdf(r, 0, sigma[:-1]).sum())
    used = {warning.code for warning in summary.warnings if warning.code.startswith("uses_")}
    assert used == {"closes": set(), "implied_volatility": {"uses_range", f"uses_{case}"}}.get(
        case, {f"uses_{case}"}
    )


def test_better_measures_fit_better():
    samples = [sample_of(quotes(*CASES[case][0])) for case in ("closes", "range", "realized_variance")]
    closes, *measured = (fit(sample).summary(sample).log_likelihood for sample in samples)
    assert min(measured) > closes + 3


@pytest.mark.parametrize("tail", ["parametric", "empirical", "evt"])
def test_a_stored_fit_reads_nothing_ahead_and_gives_the_same_numbers(tail):
    sample = sample_of(quotes("high", "low", "implied_volatility"))
    model = fit(sample.rows(0, 700), tail=tail)
    stored = registry.load(json.loads(json.dumps(registry.save(model), allow_nan=False, sort_keys=True)))
    for horizon in (1, 3):
        among = stored.predict(sample, np.array([750, 800]), horizon, Simulation(2000))
        np.testing.assert_allclose(
            among.quantile(P)[0], ahead(model, sample.rows(0, 750), horizon, 2000).quantile(P)[0], rtol=1e-12
        )


@pytest.mark.parametrize(("rows", "exceedances"), [(300, 30), (700, 50), (3000, 150)])
def test_a_pareto_tail_has_fifty_residuals_but_from_5_to_10_percent(rows, exceedances):
    returns = np.random.default_rng(0).standard_t(5, rows)
    sample = Sample.of(returns)
    z = returns / fit(sample, mean="zero").predict(sample, np.arange(rows), 1, Simulation()).volatility
    tail = fit(sample, tail="evt", mean="zero").summary(sample).parameters
    assert tail["tail.lower_threshold"].value == pytest.approx(np.sort(z)[exceedances])
    shape = tail["tail.lower_shape"]
    assert shape.std_error == pytest.approx((1 + shape.value) / np.sqrt(exceedances))


def test_a_row_without_its_measure_counts_by_its_return():
    sample = sample_of(quotes("high", "low"))
    model, ranges = fit(sample.rows(0, 700), mean="zero"), sample.measures["range"]
    stand_in = np.abs(sample.portfolio) * ranges[:700].mean() / np.abs(sample.portfolio[:700]).mean()
    missing, filled = (
        ahead(model, replace(sample, measures={"range": np.append(ranges[:700], rest[700:])})).volatility
        for rest in (np.full(800, np.nan), stand_in)
    )
    assert missing == pytest.approx(filled)
    assert missing != pytest.approx(ahead(model, sample).volatility, rel=0.01)


def test_ten_days_agree_with_replaying_past_days_one_by_one():
    sample = sample_of(quotes("high", "low") | {"return_type": "log"})
    model, r, x = fit(sample, tail="empirical", mean="zero"), sample.portfolio, sample.measures["range"]
    c, w, fast, slow, _, g_fast, g_slow = CASES["range"][1]
    g, size = model.parameters()["volatility.gamma"], np.abs(r).mean()
    levels = plain_levels(sample, "range", g)
    z, f, s = r / levels[:-1], 1.0, 1.0
    for u, d in zip(x / x.mean(), (r.mean() - r) / size, strict=True):
        f, s = fast * f + (1 - fast) * (u + g * g_fast * d), slow * s + (1 - slow) * (u + g * g_slow * d)
    total = 0.0
    for rows in np.random.default_rng(0).integers(r.size, size=(10, 100_000)):
        sigma = c + (1 - c) * (w * f + (1 - w) * s)
        e, u = sigma * (z[rows] - z.mean()), sigma * (x / x.mean() / levels[:-1])[rows]
        d = (r.mean() - e) / size
        f, s = fast * f + (1 - fast) * (u + g * g_fast * d), slow * s + (1 - slow) * (u + g * g_slow * d)
        total += e
    law = ahead(model, sample, 10, 100_000)
    np.testing.assert_allclose(law.quantile(P)[0], np.quantile(total, P), rtol=0.03)
    np.testing.assert_allclose(law.quantile(P, True)[0], np.quantile(total, 1 - P), rtol=0.03)


@pytest.mark.parametrize("horizon", [1, 5])
def test_risk_follows_the_size_and_ignores_the_measures_unit(horizon):
    sent = quotes("realized_variance")
    larger = sent | {"realized_variance": [1e4 * value for value in sent["realized_variance"]]}
    one, many = sample_of(sent), sample_of(larger, weights={"series": 1e6})
    np.testing.assert_allclose(
        ahead(fit(many), many, horizon).tail_mean(P),
        1e6 * ahead(fit(one), one, horizon).tail_mean(P),
        rtol=1e-5,
    )


@pytest.mark.parametrize(
    ("measures", "weight"), [((), 0.5), (("high", "low"), 0.85), (("implied_volatility",), 0.85)]
)
def test_auto_leans_on_it_more_when_it_has_a_measure_and_says_which(measures, weight):
    sample = sample_of(quotes(*measures), {"type": "auto"})
    summary = registry.estimate(registry.parse_spec({"type": "auto"}), sample).summary(sample)
    assert summary.members[-1].model.volatility == "two_speed"
    assert summary.member_weights == pytest.approx([(1 - weight) / 5] * 5 + [weight])
    assert any(warning.code.startswith("uses_") for warning in summary.warnings) == bool(measures)


def test_fixed_parameters_hold_or_are_refused():
    sample, fixed = sample_of(quotes()), {"mean.mu": 0.001, "volatility.gamma": 1.0, "distribution.nu": 5.0}
    assert fixed.items() <= fit(sample, fixed=fixed).parameters().items()
    for wrong in ({"volatility.gamma": 2.0}, {"volatility.beta": 0.9}):
        with pytest.raises(InputError) as caught:
            fit(sample, fixed=wrong)
        assert caught.value.loc[:2] == ("model", "fixed")


@pytest.mark.parametrize(
    "spec",
    [
        TWO_SPEED | {"mean": "ar"},
        TWO_SPEED | {"variance_targeting": True},
        {"type": "dcc", "marginal": TWO_SPEED},
    ],
)
def test_what_it_cannot_do_is_refused(spec):
    with pytest.raises(ValidationError, match="two_speed"):
        registry.parse_spec(spec)
