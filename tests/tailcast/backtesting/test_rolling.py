from dataclasses import replace

import numpy as np
import pytest

from tailcast.backtesting import rolling
from tailcast.backtesting.record import Record
from tailcast.errors import InputError
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.example import example_table
from tailcast.series.sample import Convention, Sample
from tailcast.specs.backtests import BacktestRequest
from tests import reference
from tests.tailcast import plain

RETURNS = plain.simulated(900)
ASSETS = Sample.of(example_table().matrix[:440, :3])
GARCH = {"volatility": "garch", "distribution": "student"}
MODELS = {
    "univariate": {"mean": "ar", "tail": "evt"},
    "historical": {},
    "garchdsk": {},
    "rbekk": {},
    "dcc": {"marginal": GARCH},
    "copula": {"marginal": GARCH},
    "factor": {"factors": ["asset1", "asset3"], "factor_model": {"type": "dcc", "marginal": GARCH}},
    "filtered": {},
    "select": {"candidates": [GARCH, {"distribution": "normal"}]},
    "ensemble": {"members": [GARCH, {"type": "historical"}]},
    "auto": {},
}


def request(**fields):
    return BacktestRequest.model_validate(
        {"data": {"dataset_id": "sample"}, "window": 500, "paths": 2000} | fields
    )


def run(returns, **fields):
    return rolling.run(request(**fields), returns if isinstance(returns, Sample) else Sample.of(returns))


@pytest.mark.parametrize("horizon", [1, 2])
@pytest.mark.parametrize("kind", registry.MODEL_TYPES)
def test_no_forecast_looks_ahead(kind, horizon):
    fields = {"model": {"type": kind} | MODELS[kind], "window": 400, "horizon": horizon}
    before = run(ASSETS, **fields)
    for day in (410, 420):  # Within a refit's forecasts, and the first of the next.
        returns = ASSETS.returns.copy()
        returns[day] = -0.06
        after, unmoved = run(Sample.of(returns), **fields), (day - 400) // horizon + 1
        for old, new in zip(before.tails, after.tails, strict=True):
            np.testing.assert_array_equal(new.var[:unmoved], old.var[:unmoved])
            np.testing.assert_array_equal(new.es[:unmoved], old.es[:unmoved])
            assert new.es[unmoved] != old.es[unmoved]


@pytest.mark.parametrize("window_type", ["rolling", "expanding"])
def test_each_forecast_is_that_of_a_fit_on_its_window(window_type):
    record = run(RETURNS, model=GARCH, window_type=window_type, refit_every=7, sides=["short"])
    assert [refit["position"] for refit in record.refits] == list(range(0, 400, 7))
    for day in (500, 506, 507, 733, 899):
        refit = day - (day - 500) % 7
        first = refit - 500 if window_type == "rolling" else 0
        model = plain.fit(RETURNS[first:refit], **GARCH)
        law = model.predict(Sample.of(RETURNS[first:day]), np.array([day - first]), 1, Simulation())
        tail, at = record.tails[1], day - 500
        assert tail.var[at] == pytest.approx(law.quantile(np.array([0.01]), True)[0, 0], rel=2e-4)
        assert record.pit[at] == pytest.approx(law.cdf(RETURNS[None, day : day + 1])[0, 0], abs=1e-4)
        assert tail.threshold[at] == np.sort(RETURNS[day - 500 : day])[-5]
        assert tail.region_mass[at] == pytest.approx(
            1 - law.cdf(tail.threshold[None, at : at + 1])[0, 0], rel=2e-3
        )


@pytest.mark.parametrize(("overlap", "origins"), [(False, range(500, 891, 10)), (True, range(500, 891))])
def test_several_periods_compound_and_overlap_only_if_asked(overlap, origins):
    sample = Sample.of(RETURNS, Convention("percent", "simple"))
    record = run(sample, model={"type": "historical"}, horizon=10, overlap=overlap, paths=200)
    expected = [100 * (np.prod(1 + RETURNS[t : t + 10] / 100) - 1) for t in origins]
    np.testing.assert_allclose(record.realized, expected, atol=1e-10)
    np.testing.assert_array_equal(record.rows, np.array(origins) + 9)


def test_weights_that_change_by_date_reweigh_the_history_too():
    schedule = [{"start": 425, "weights": {"asset2": -2.0}}]
    record = run(ASSETS, model={"type": "historical"}, window=400, portfolio={"schedule": schedule})
    equal, shorted = (
        run(sample, model={"type": "historical"}, window=400)
        for sample in (ASSETS, ASSETS.with_weights(np.array([0, -2.0, 0])))
    )
    np.testing.assert_array_equal(record.realized, np.append(equal.realized[:25], shorted.realized[25:]))
    np.testing.assert_array_equal(
        record.tails[0].es, np.append(equal.tails[0].es[:25], shorted.tails[0].es[25:])
    )


def test_a_flat_stretch_carries_the_last_good_parameters_on_across_parts(monkeypatch):
    returns = np.concatenate([RETURNS[:400], np.zeros(400), RETURNS[400:]])
    whole = run(returns, model=GARCH, window=300, refit_every=60)
    failed = [refit["error"] is not None for refit in whole.refits]
    assert not failed[0]
    assert not failed[-1]
    assert sum(failed) >= 5
    for earlier, refit in zip(whole.refits, whole.refits[1:], strict=False):
        assert (refit["parameters"] == earlier["parameters"]) == (refit["error"] is not None)
    monkeypatch.setattr(rolling, "_PART_SECONDS", 0.0)
    assert len(rolling.plan(request(model=GARCH, window=300, refit_every=60), Sample.of(returns))) > 10
    cut = run(returns, model=GARCH, window=300, refit_every=60)
    assert cut.refits == whole.refits
    np.testing.assert_allclose(cut.tails[0].var, whole.tails[0].var, rtol=1e-12)


def test_one_bad_window_does_not_trap_the_later_ones():
    returns = plain.simulated(1300)
    spoiled = returns.copy()
    spoiled[250] = 200.0
    clean, trapped = (
        run(series, model={"distribution": "normal"}, refit_every=1) for series in (returns, spoiled)
    )
    np.testing.assert_allclose(trapped.tails[0].var[251:], clean.tails[0].var[251:], rtol=1e-3)


@pytest.mark.parametrize(
    ("returns", "fields", "code"),
    [
        (RETURNS[:500], {}, "too_few_observations"),
        (RETURNS, {"window": 60}, "too_few_observations"),
        (np.append(np.zeros(500), RETURNS), {}, "no_variation"),
        (
            RETURNS,
            {"portfolio": {"schedule": [{"start": 900, "weights": {"asset1": 1}}]}},
            "invalid_schedule",
        ),
    ],
)
def test_refusals(returns, fields, code):
    with pytest.raises(InputError) as refusal:
        run(returns, **fields)
    assert refusal.value.code == code


def test_a_record_survives_storage():
    dates = example_table().dates[:440]
    record = run(replace(ASSETS, dates=dates), model={"type": "select"} | MODELS["select"], window=400)
    stored = Record.from_bytes(record.to_bytes())
    assert (stored.dates, stored.refits) == (dates[400:], record.refits)
    np.testing.assert_array_equal(stored.selected, record.selected, strict=True)
    np.testing.assert_array_equal(stored.tails[1].deep_var, record.tails[1].deep_var)


@pytest.mark.slow
@pytest.mark.parametrize(
    ("distribution", "rates"),
    [("normal", [0.0121, 0.0443, 0.0827, 0.1268]), ("student", [0.0079, 0.0476, 0.0955, 0.1443])],
)
def test_diks_fang_daily_refits(distribution, rates):
    returns = (
        100 * np.log(reference.frame("aa_mcd_mrk_prices_1984_2015.csv")).diff().dropna() @ [0.7, 0.2, 0.1]
    )
    model = {"mean": "zero", "volatility": "garch", "distribution": distribution}
    record = run(returns.to_numpy(), model=model, window=1000, refit_every=1, levels=[0.99, 0.95, 0.9, 0.85])
    assert len(record.refits) == 6845
    assert not any(refit["error"] for refit in record.refits)
    assert [tail.hits(record.realized).mean() for tail in record.tails] == pytest.approx(rates, abs=0.001)
