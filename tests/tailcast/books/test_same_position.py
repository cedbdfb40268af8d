"""The same position has the same risk however it is written, in every model that serves a run."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose

import tailcast
from tailcast.models import registry
from tests.tailcast.books.helpers import MODELS, every_model, figures, holding, prices, run

VALUES = {"IBM": 6e5, "GE": -2e5, "ES": 3e5}
ALL = ("var", "es", "var_contribution", "es_contribution")
ASKED = {"horizons": [1, 5], "group_by": ["book"], "paths": 500}
BOOK = holding({"IBM": 6e5, "GE": -2e5}, book="a") + holding({"ES": 3e5}, book="b")


def stocks():
    return prices(350)[list(VALUES)]


def test_every_type_that_models_columns_is_among_those_tested():
    serving = {
        name
        for name in registry.MODEL_TYPES
        if registry.model_type(name).scenarios is not registry.Model.scenarios
    }
    assert serving == set(MODELS)


@every_model
def test_size_order_splitting_and_units_change_nothing(model):
    frame, fit = stocks(), tailcast.fit(prices=stocks(), model=model, progress=False)
    expected = figures(run(BOOK, frame, model=model, **ASKED).result, ALL)

    def of(positions):
        return figures(run(positions, fit_id=fit, **ASKED).result, ALL)

    assert_allclose(of(BOOK), expected, rtol=1e-9)
    for scale in (1e-9, 1e6):
        assert_allclose(of([{**p, "value": scale * p["value"]} for p in BOOK]), scale * expected, rtol=1e-9)
    pieces = [{**p, "value": share * p["value"]} for share in (0.7, 0.5, -0.2) for p in BOOK[::-1]]
    assert_allclose(of([*pieces, {"cash": 1e9, "tags": {"book": "a"}}]), expected, rtol=1e-9)
    last = frame.iloc[-1]
    in_units = [{**p, "value": None, "quantity": p["value"] / last[p["instrument"]]} for p in BOOK]
    assert_allclose(of(in_units), expected, rtol=1e-9)


@every_model
def test_one_day_is_the_forecast_of_the_same_weights_on_either_side(model):
    frame, paths = prices(350)[[*VALUES, "XOM"]], 40_000
    asked = {"model": model, "contributions": True, "paths": paths}
    forecast = tailcast.forecast(
        prices=frame, portfolio={"weights": VALUES}, sides=["long", "short"], progress=False, **asked
    )
    # A dated scenario is the forecast's own. Simulated ones agree within four standard errors.
    exact = model["type"] in ("filtered", "historical")
    for side, sign in (("long", 1), ("short", -1)):
        result = run(holding({name: sign * value for name, value in VALUES.items()}), frame, **asked).result
        expected = [risk for risk in forecast.result["risk"] if risk["side"] == side]
        assert result["as_of"] == forecast.result["as_of"]
        assert_allclose(
            figures(result)[0], [[r["var"], r["es"]] for r in expected], rtol=1e-9 if exact else 0.06
        )
        shares = figures({"groups": result["positions"]}, ALL[2:])
        wanted = [[list(risk["contributions"][name].values()) for risk in expected] for name in VALUES]
        assert_allclose(shares, wanted, atol=(1e-9 if exact else 0.06) * expected[-1]["es"])


@every_model
def test_prices_and_their_returns_in_any_unit_agree(model):
    frame = stocks()
    expected = figures(run(BOOK, frame, model=model, **ASKED).result)
    percent = {"returns": 100 * frame.pct_change().iloc[1:], "unit": "percent", "return_type": "simple"}
    # The optimisers stop within a tolerance of their own.
    assert_allclose(figures(run(BOOK, model=model, **percent, **ASKED).result), expected, rtol=2e-3)


@every_model
def test_a_column_that_is_not_held_costs_no_day_and_causes_no_refusal(model):
    frame = stocks()
    expected = run(BOOK, frame, model=model, stressed=True, **ASKED).result
    days = pd.date_range(frame.index[0] - pd.Timedelta(days=9), frame.index[-1] + pd.Timedelta(days=3))
    untidy = frame.reindex(days)
    untidy["EMPTY"], untidy["HUGE"], untidy["NEGATIVE"] = np.nan, 1e200, np.linspace(-1, 1, len(days))
    untidy["NEW"] = np.where(np.arange(len(days)) >= len(days) - 6, np.linspace(9, 10, len(days)), np.nan)
    odd = {"NEW": {"fx": "NOWHERE", "proxy": "NOTHING"}}
    result = run(BOOK, untidy, model=model, stressed=True, instruments=odd, **ASKED).result
    assert result["as_of"] == expected["as_of"]
    assert_allclose(
        figures(result, (*ALL, "stressed_es")), figures(expected, (*ALL, "stressed_es")), rtol=1e-9
    )


@pytest.mark.parametrize("model", [MODELS["dcc"], MODELS["rbekk"]], ids=["dcc", "rbekk"])
def test_nor_does_a_spare_column_that_the_model_refuses(model):
    frame = stocks()
    result = run(BOOK, frame.assign(COPY=frame["IBM"], PEG=1.0), model=model, **ASKED).result
    assert_allclose(figures(result), figures(run(BOOK, frame, model=model, **ASKED).result), rtol=1e-9)
    assert "held_columns_only" in str(result["warnings"])


@every_model
def test_a_long_position_loses_at_most_its_value(model):
    returns = (12 * stocks().pct_change().iloc[1:]).clip(lower=-0.95)
    asked = {"return_type": "simple", "horizons": [30], "levels": [0.99], "paths": 500}
    var, es = figures(run(holding({"IBM": 100.0}), returns=returns, model=model, **asked).result)[0, 0]
    assert 50 < var <= es <= 100
