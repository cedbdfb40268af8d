"""The same position has the same risk however it is written, under every model type in the registry."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import integrate, stats

import tailcast
from tailcast.models import registry
from tailcast.models.base import Simulation
from tailcast.series.sample import Convention, Sample
from tests.tailcast.forecasting.books import (
    GARCH,
    MODELS,
    RISK,
    codes,
    every_model,
    figures,
    forecast,
    is_multivariate,
    prices,
    returns_from,
)

AMOUNTS = ("var_amount", "es_amount")
#: Two searches on data that differ by rounding stop about this far apart.
SEARCH = 1e-4
slow = pytest.mark.slow
CONVENTIONS = [
    ("simple", "percent"),
    ("log", "decimal"),
    pytest.param("simple", "decimal", marks=slow),
    pytest.param("log", "percent", marks=slow),
    pytest.param("additive", "decimal", marks=slow),
]


def data(return_type, unit):
    returns = returns_from(prices(), return_type, unit)
    return {"returns": returns, "return_type": return_type, "unit": unit, "missing": "drop"}


def drawn(seed, shape):
    a, b = np.random.default_rng(seed).uniform(0.3, 1.0, 2).tolist()
    return {
        "long": {"TECH": a, "GOLD": b},
        "hedged": {"TECH": a + b, "GOLD": -b},
        "neutral": {"TECH": a, "GOLD": -a},
    }[shape]


def times(factor, weights):
    return {name: factor * weight for name, weight in weights.items()}


def assert_shares_add_up(result):
    for row in result["risk"]:
        for name in ("var", "es"):
            assert sum(share[name] for share in row["contributions"].values()) == pytest.approx(row[name])


@every_model
@pytest.mark.parametrize(("return_type", "unit"), CONVENTIONS)
@pytest.mark.parametrize(
    "shape", ["neutral", pytest.param("long", marks=slow), pytest.param("hedged", marks=slow)]
)
def test_size_and_sign(model, return_type, unit, shape):
    weights, split = drawn(1, shape), is_multivariate(model)
    sent = data(return_type, unit) | {"portfolio": {"value": 1000.0}, "contributions": split}
    plain, opposite = (forecast(model, times(sign, weights), **sent) for sign in (1, -1))
    assert_allclose(figures(opposite, AMOUNTS, flip=True), figures(plain, AMOUNTS), rtol=1e-12)
    assert (np.diff(figures(opposite, AMOUNTS)) >= 0).all()
    results = [plain, opposite]
    if return_type != "log":
        assert_allclose(figures(opposite, flip=True), figures(plain), rtol=1e-12)
        results.append(forecast(model, times(20_000, weights), **sent))
        assert_allclose(figures(results[-1]), 20_000 * figures(plain), rtol=SEARCH)
    for result in results if split else ():
        assert_shares_add_up(result)


@every_model
def test_what_is_not_held_decides_nothing(model):
    held, weights = prices()[["EQUITY", "TECH"]], {"EQUITY": 0.5, "TECH": 0.5}
    rows, gold = np.arange(len(held)), prices(holidays=False)["GOLD"]
    spare = {
        "delisted": gold.where(rows < 400),
        "holidays": gold.where(rows % 50 != 9),
        "negative": gold - gold.median(),
        "flat": 1.0,
        "empty": np.nan,
    }
    alone = forecast(model, weights, prices=held)
    beside = forecast(model, weights | {"delisted": 0}, prices=held.assign(**spare))
    assert (beside["as_of"], beside["fit"]["observations"]) == (alone["as_of"], alone["fit"]["observations"])
    if model["type"] == "filtered":
        # Its factors rest on every column, held or not, so the fit of another book gives the same figures.
        other = {"weights": {"TECH": -1.0, "flat": 2.0}}
        fit = tailcast.fit(prices=held.assign(**spare), model=model, portfolio=other)
        alone = tailcast.forecast(fit_id=fit, portfolio={"weights": weights}, **RISK).result
    assert_allclose(figures(beside), figures(alone), rtol=1e-12)
    assert not codes(beside, "serious")


@every_model
def test_one_held_column_beside_a_copy_or_gaps_is_not_refused(model):
    frame = prices()
    returns = returns_from(frame.assign(GOLD=frame["EQUITY"])[["EQUITY", "TECH"]])
    if model["type"] == "factor":
        model = model | {"factors": ["TECH"]}
        returns = returns.fillna(0.0).assign(GOLD=returns["TECH"])
    result = forecast(model, {"EQUITY": 1}, returns=returns, horizons=[1])
    assert result["fit"]["observations"] == len(returns)
    if model["type"] != "factor":
        frame = frame.assign(GOLD=2 * frame["EQUITY"])
        assert forecast(model, {"EQUITY": 0.5, "TECH": 0.5}, prices=frame, horizons=[1])["risk"]


@every_model
@pytest.mark.parametrize("missing", ["drop", pytest.param("carry", marks=slow)])
@pytest.mark.parametrize(
    ("return_type", "unit"),
    [CONVENTIONS[0], *(pytest.param(*c, marks=slow) for c in [("log", "percent"), ("additive", "decimal")])],
)
def test_prices_and_their_returns_agree_across_gaps(model, missing, return_type, unit):
    weights, sent = drawn(2, "hedged"), data(return_type, unit) | {"missing": missing}
    of_returns = forecast(model, weights, **sent)
    del sent["returns"]
    of_prices = forecast(model, weights, prices=prices(), **sent)
    assert of_returns["fit"]["observations"] == (559 if missing == "carry" else 553)
    assert_allclose(figures(of_returns), figures(of_prices), rtol=SEARCH)


def test_carry_is_filling_prices_forward():
    weights = drawn(3, "long")
    carried = forecast(GARCH, weights, prices=prices(), missing="carry")
    assert_allclose(figures(carried), figures(forecast(GARCH, weights, prices=prices().ffill())), rtol=1e-12)
    assert "values_carried" in codes(carried, "info")
    assert not codes(carried, "serious")


def test_carrying_over_the_weekends_of_a_coin_that_is_not_held_is_serious():
    frame = prices(holidays=False).asfreq("D")
    frame["COIN"] = frame["GOLD"].interpolate()
    sent = {"prices": frame, "missing": "carry"}
    assert "idle_rows_carried" in codes(forecast(GARCH, {"EQUITY": 1, "TECH": 1}, **sent), "serious")
    assert "idle_rows_carried" not in codes(forecast(GARCH, {"EQUITY": 1, "COIN": 1}, **sent))


@every_model
def test_the_order_of_the_columns_does_not_turn_a_neutral_book(model):
    """Only a joint model's draws follow the order, so its simulations differ within their error."""
    weights, frame = drawn(4, "neutral"), prices()
    one, other = (forecast(model, weights, prices=each) for each in (frame, frame.iloc[:, ::-1]))
    errors = np.nan_to_num(figures(one, ("var_std_error", "es_std_error")).astype(float))
    slack = SEARCH * figures(one) + 5 * errors * is_multivariate(model)
    assert (np.abs(figures(one) - figures(other)) <= slack).all()


@every_model
@pytest.mark.parametrize("kind", ["prices", pytest.param("returns", marks=slow)])
def test_a_fit_continued_across_a_gap_is_the_fit_on_the_filled_rows(model, kind):
    """The fit's data ends on TECH's holiday. Its other columns' moves must run on into the new rows."""
    frame, weights = prices(), times(-3, drawn(5, "hedged"))
    values, cut = (frame, -7) if kind == "prices" else (returns_from(frame), -7)
    sent = {"return_type": "simple", "missing": "drop", "progress": False}
    fit = tailcast.fit(**{kind: values[:cut]}, model=model, portfolio={"weights": weights}, **sent)
    assert "column_ends_early" in codes(fit.result, "caution")
    joined = returns_from(frame.dropna())[-7:]
    expected = tailcast.forecast(fit_id=fit, returns=returns_from(frame)[-8:], **sent | RISK).result
    for new in ({kind: values[cut:]}, {kind: values[cut - 1 :]}):
        found = tailcast.forecast(fit_id=fit, **new | sent | RISK).result
        assert_allclose(figures(found), figures(expected), rtol=1e-9)
        assert found["as_of"] == str(frame.index[-1].date())
        assert "column_ends_early" not in codes(found)
    tidy = {kind: frame.dropna()[:-7] if kind == "prices" else returns_from(frame.dropna())[:-7]}
    fit = tailcast.fit(**tidy, model=model, portfolio={"weights": weights}, **sent)
    found = tailcast.forecast(fit_id=fit, returns=joined, **sent | RISK).result
    assert_allclose(figures(found), figures(expected), rtol=SEARCH)


@pytest.mark.parametrize("missing", ["drop", "carry"])
@pytest.mark.parametrize("kind", ["prices", "returns"])
@pytest.mark.parametrize("seed", range(4))
def test_a_continued_fit_is_a_fresh_forecast_wherever_the_gaps_and_the_cut_lie(missing, kind, seed):
    rng, frame = np.random.default_rng(seed), prices(300, holidays=False)
    frame.iloc[-12:] = frame.iloc[-12:].mask(rng.random((12, 3)) < 0.3)
    values, model = frame if kind == "prices" else returns_from(frame), MODELS["historical"]
    weights, sent = {"EQUITY": -2.0, "TECH": 1.0}, {"return_type": "simple", "missing": missing}
    fresh = forecast(model, weights, **{kind: values}, **sent)
    for cut in range(-13, 0, 2):
        fit = tailcast.fit(**{kind: values[:cut]}, model=model, portfolio={"weights": weights}, **sent)
        found = tailcast.forecast(
            fit_id=fit, **{kind: values[cut:][["EQUITY", "TECH"]]}, **sent | RISK
        ).result
        assert found["as_of"] == fresh["as_of"]
        assert_allclose(
            figures(found, ("var", "mean", "volatility")), figures(fresh, ("var", "mean", "volatility"))
        )


@pytest.mark.parametrize("model", [m for m in MODELS.values() if is_multivariate(m)], ids=lambda m: m["type"])
def test_new_weights_on_a_fit_are_a_fresh_forecast_or_a_refusal(model):
    frame = prices(holidays=False).assign(GAPS=prices()["GOLD"] ** 2)
    fit = tailcast.fit(prices=frame, model=model, portfolio={"weights": {"TECH": 1}})
    weights = {"TECH": 4.0, "GOLD": -7.0}
    found = tailcast.forecast(fit_id=fit, portfolio={"weights": weights}, **RISK).result
    assert_allclose(figures(found), figures(forecast(model, weights, prices=frame)), rtol=1e-9)
    with pytest.raises(tailcast.TailcastError, match="did not hold 'GAPS'") as refusal:
        tailcast.forecast(fit_id=fit, portfolio={"weights": {"GAPS": 1}})
    assert refusal.value.code == "weights_need_refit"


def test_selling_a_delisted_column_brings_a_fit_up_to_date():
    frame, model = prices(holidays=False), MODELS["historical"]
    frame.iloc[-30:, 2] = np.nan
    fit = tailcast.fit(prices=frame, model=model)
    old = tailcast.forecast(fit_id=fit).result
    (notice,) = (notice for notice in old["warnings"] if notice["severity"] == "serious")
    assert notice["code"] == "column_ends_early"
    assert "30 row(s), or 42 day(s), old" in notice["message"]
    sold = tailcast.forecast(fit_id=fit, portfolio={"weights": {"TECH": 1}}, **RISK).result
    assert_allclose(figures(sold), figures(forecast(model, {"TECH": 1}, prices=frame)))
    assert "column_ends_early" not in codes(sold)


@every_model
@pytest.mark.parametrize(("return_type", "horizon"), [("simple", 3), pytest.param("log", 1, marks=slow)])
def test_a_backtest_after_a_change_of_weights_forecasts_the_new_portfolio(model, return_type, horizon):
    frame, window = prices(holidays=False), 520
    after, change = times(-0.2, drawn(6, "hedged")), window + 4 * horizon
    portfolio = {"weights": {"TECH": 1}, "schedule": [{"start": change, "weights": after}]}
    sent = {"return_type": return_type, "levels": [0.975], "paths": 1000}
    # A joint model's parameters do not rest on the weights, so it is made to refit there as others must.
    refit = 4 * horizon if is_multivariate(model) else 1000
    frame = frame[: change + horizon + 1]
    job = tailcast.backtest(
        prices=frame,
        model=model,
        portfolio=portfolio,
        window=window,
        refit_every=refit,
        horizon=horizon,
        **sent,
    )
    last = job.to_frame("series").iloc[-1]
    fresh = forecast(
        model, after, prices=frame[change - window : change + 1], horizons=[horizon], sides=["long"], **sent
    )
    (var,) = (last[name] for name in last.index if name.startswith("var"))
    assert var == pytest.approx(fresh["risk"][0]["var"], rel=1e-3)
    gross, moves = sum(map(abs, after.values())), returns_from(frame)[-horizon:][list(after)]
    gain = -gross * (np.prod(1 - moves @ pd.Series(after) / gross) - 1)
    assert last["realized"] == pytest.approx(np.log1p(gain) if return_type == "log" else gain)


@pytest.mark.parametrize("return_type", ["simple", "log"])
def test_a_short_books_backtest_mirrors_the_long_ones(return_type):
    def run(sign, side):
        portfolio = {"weights": times(sign, drawn(7, "hedged"))}
        sent = {
            "window": 400,
            "refit_every": 80,
            "levels": [0.95],
            "sides": [side],
            "return_type": return_type,
        }
        job = tailcast.backtest(prices=prices(), model=GARCH, portfolio=portfolio, **sent)
        return job.result["evaluations"][0]["violation_rate"], job.to_frame("series")

    (rate, long), (short_rate, short) = run(1, "short"), run(-1, "long")
    assert rate == short_rate > 0
    assert_allclose(short["pit"], 1 - long["pit"], atol=1e-9)


def test_a_column_that_is_sold_before_it_ends_does_not_end_a_backtest():
    frame = prices(holidays=False)
    frame.iloc[500:, 2] = np.nan
    schedule = [{"start": str(frame.index[490].date()), "weights": {"TECH": 1, "GOLD": 0}}]
    portfolio = {"weights": {"TECH": 0.5, "GOLD": 0.5}, "schedule": schedule}
    job = tailcast.backtest(prices=frame, model=GARCH, portfolio=portfolio, window=400, refit_every=100)
    assert_allclose(job.to_frame("series")["realized"][-70:], frame["TECH"].pct_change()[-70:])


def test_a_comparison_gives_each_model_the_held_rows():
    frame = prices().assign(OLD=lambda f: f["EQUITY"][:100])
    models = {name: MODELS[name] for name in ("historical", "rbekk")} | {"garch": GARCH}
    sent = {"window": 400, "refit_every": 200, "levels": [0.95], "resamples": 1000}
    job = tailcast.compare(
        prices=frame, models=models, portfolio={"weights": {"EQUITY": 1, "TECH": -2}}, **sent
    )
    assert len(job.result["rankings"][0]["models"]) == 3


@pytest.mark.parametrize("horizon", [1, 3])
@pytest.mark.parametrize("form", ["prices", "returns", "undated"])
def test_a_factors_gaps_drop_the_same_rows_for_all_compared_models(form, horizon):
    frame = prices(holidays=False)[["EQUITY", "GOLD"]]
    holidays = frame.index[[40, 41, 520, 535]]
    gappy = frame.assign(GOLD=frame["GOLD"].drop(holidays))
    returns = gappy.ffill().pct_change().where(gappy.notna())[1:]
    sent = {
        "prices": {"prices": gappy},
        "returns": {"returns": returns, "return_type": "simple"},
        "undated": {"prices": gappy.reset_index(drop=True)},
    }[form]
    models = {"factor": MODELS["factor"] | {"factors": ["GOLD"]}, "garch": GARCH, "filtered": "filtered"}
    options = {"portfolio": {"weights": {"EQUITY": 1}}, "window": 500, "horizon": horizon, "paths": 2000}
    options |= {"models": models, "losses": ["tick"], "resamples": 1000}
    found = tailcast.compare(**sent, missing="drop", **options).result
    expected = tailcast.compare(prices=frame.drop(holidays), **options).result
    assert "rows_dropped" in codes(found)
    for ours, theirs in zip(found["rankings"], expected["rankings"], strict=True):
        assert ours["forecasts"] == theirs["forecasts"]
        losses = [{model["name"]: model["mean_loss"] for model in each["models"]} for each in (ours, theirs)]
        assert losses[0] == pytest.approx(losses[1], rel=SEARCH)


def test_a_backtest_is_not_aligned_with_an_unknown_column():
    with pytest.raises(tailcast.TailcastError, match="aligned_with names 'SILVER'"):
        tailcast.backtest(prices=prices(), aligned_with=["SILVER"], window=500)


@pytest.mark.parametrize("return_type", ["simple", "log"])
@pytest.mark.parametrize("weight", [3.0, 0.4, -2.0])
def test_compounding_is_on_the_gross_exposure_or_at_constant_leverage(return_type, weight):
    frame = prices(holidays=False)[["TECH"]]
    model, moves = {"type": "historical", "horizon_method": "overlapping"}, returns_from(frame)["TECH"][-250:]
    gains = {
        False: weight * ((1 + moves).rolling(5).apply(np.prod).dropna() - 1),
        True: (1 + weight * moves).rolling(5).apply(np.prod).dropna() - 1,
    }
    for constant, gain in gains.items():
        portfolio = {"value": 1.0, "constant_leverage": constant}
        sent = {"prices": frame, "return_type": return_type, "horizons": [5], "sides": ["long"]}
        (risk,) = forecast(model | {"lookback": 250}, {"TECH": weight}, portfolio, **sent)["risk"]
        assert risk["var_amount"] == pytest.approx(-np.sort(gain)[int(np.ceil(0.025 * len(gain))) - 1])


def test_a_short_positions_log_figures_match_quadrature():
    model = {"volatility": "constant", "distribution": "normal"}
    sent = {
        "prices": prices(holidays=False)[["TECH"]] ** 3,
        "return_type": "log",
        "horizons": [1],
        "sides": ["long"],
    }
    (long,), (short,) = (forecast(model, {"TECH": weight}, **sent)["risk"] for weight in (1, -1))
    law = stats.norm(long["mean"], long["volatility"])

    def mean_above(p, power=1):
        part = integrate.quad(lambda x: np.log(2 - np.exp(x)) ** power * law.pdf(x), law.isf(p), 0.6)[0]
        return part / p

    assert short["var"] == pytest.approx(-np.log(2 - np.exp(law.isf(0.025))))
    assert short["es"] == pytest.approx(-mean_above(0.025), rel=1e-5)
    everything = 1 - 1e-14
    assert short["mean"] == pytest.approx(mean_above(everything), abs=1e-6)
    assert short["volatility"] ** 2 + short["mean"] ** 2 == pytest.approx(mean_above(everything, 2), rel=1e-3)


@every_model
@pytest.mark.parametrize("return_type", ["simple", "log"])
def test_a_long_position_loses_at_most_its_value(model, return_type):
    logs = 4 * returns_from(prices(holidays=False), "log")
    logs.iloc[-3:] = [[0.7, 0.6, 0.5], [-0.9, -0.7, -0.8], [0.9, 1.0, 0.8]]
    sent = {"returns": logs if return_type == "log" else np.expm1(logs), "return_type": return_type}
    sent |= {"levels": [0.975, 0.999], "sides": ["long"], "contributions": is_multivariate(model)}
    result = forecast(model, {"TECH": 0.5, "GOLD": 0.5}, {"value": 1000.0}, **sent)
    for row in result["risk"]:
        assert row["var_amount"] <= row["es_amount"] <= 1000.0
    if return_type == "simple" and any(row["es"] == 1.0 for row in result["risk"]):
        assert "loss_capped" in codes(result, "serious")
    if is_multivariate(model):
        assert_shares_add_up(result)


@pytest.mark.parametrize(
    ("sent", "weights", "value", "expected"),
    [
        ({"return_type": "additive"}, {"TECH": 1}, 1e6, {"money_times_money"}),
        ({}, {"TECH": 6e5, "GOLD": 4e5}, 1e6, {"money_times_money"}),
        ({}, {"TECH": 60, "GOLD": 40}, 1e6, {"money_times_money"}),
        (
            {"returns": 1e4 * returns_from(prices()), "prices": None},
            {"EQUITY": 1},
            1e6,
            {"money_times_money"},
        ),
        ({"return_type": "additive"}, {"TECH": 100}, None, set()),
        ({}, {"TECH": 6e5, "GOLD": 4e5}, None, set()),
        ({}, {"TECH": 10, "GOLD": -9}, 1e6, set()),
        ({"returns": returns_from(prices()), "prices": None}, {"EQUITY": 1}, 1e6, set()),
    ],
)
def test_money_times_money_is_a_serious_warning(sent, weights, value, expected):
    result = forecast(GARCH, weights, {"value": value}, **{"prices": prices()} | sent)
    assert codes(result, "serious") == expected


def test_additive_returns_that_lose_more_than_the_value_are_a_serious_warning():
    returns = 0.25 * np.random.default_rng(8).standard_normal(300)
    result = forecast(GARCH, None, {"value": 1e6}, returns=returns, horizons=[10], sides=["long"])
    assert "loss_above_value" in codes(result, "serious")


@pytest.mark.parametrize("tail", ["parametric", "empirical", "evt"])
def test_a_zero_mean_has_no_drift(tail):
    returns = returns_from(prices(holidays=False), "log") - 0.004
    model = GARCH | {"mean": "zero", "tail": tail}
    sent = {"returns": returns, "return_type": "log", "horizons": [1, 20], "sides": ["long"], "paths": 20_000}
    day, month = forecast(model, {"TECH": 1}, **sent)["risk"]
    assert abs(day["mean"]) < 1e-15
    assert abs(month["mean"]) < 4 * month["volatility"] / 20_000**0.5


@pytest.mark.parametrize("model", [m for m in MODELS.values() if is_multivariate(m)], ids=lambda m: m["type"])
def test_the_columns_scenarios_do_not_rest_on_the_weights(model):
    returns = returns_from(prices(holidays=False))
    sample = Sample(returns.to_numpy(), tuple(returns), np.full(3, 1 / 3), Convention("decimal", "simple"))
    fitted, levered = (
        registry.estimate(registry.parse_spec(model), sample),
        sample.holding(np.array([5.0, -9.0, 1.0])),
    )
    if type(fitted).scenarios is registry.Model.scenarios:
        pytest.skip("this type gives no scenarios")
    one, other = (fitted.scenarios(each, [5], Simulation(1000))[0].returns for each in (sample, levered))
    assert_allclose(one, other, rtol=1e-12)
