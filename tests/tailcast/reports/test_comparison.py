import numpy as np
import pytest

from tailcast.reports.canvas import PALETTE
from tests.service.helpers import days, post, problem
from tests.tailcast.reports.helpers import GARCH, ODD_NAMES, drawn_line, figure, inline, report, text

RANKINGS = "Rankings and the model confidence set"
_QUICK = {"window": 250, "refit_every": 1000, "resamples": 1000, "levels": [0.95]}


def _historical(name, lookback):
    return {"name": name, "model": {"type": "historical", "lookback": lookback}}


def _assert_lines_end_at_the_total_differences(page, ranking):
    (chart,), (best, *rivals) = page.figures(RANKINGS).values(), ranking["models"]
    keys = {text(key): key.find("svg/path").get("stroke") for key in chart.iter("li")}
    assert list(keys) == [model["name"] for model in ranking["models"]]
    for rival in rivals:
        drawn = drawn_line(chart, keys[rival["name"]])
        total = ranking["forecasts"] * (rival["mean_loss"] - best["mean_loss"])
        assert drawn[-1] == pytest.approx(total, rel=0.01)


def test_the_ranking_its_picture_and_a_failed_model(api):
    models = [_historical(name, 20 + 100 * i) for i, name in enumerate(ODD_NAMES)]
    body = {"data": inline(["A"], 800), "models": [*models, {"name": "garch", "model": GARCH}]}
    result, page = report(api, "comparison", body | _QUICK)
    (ranking,) = (each for each in result["rankings"] if each["loss"] == "fz0")
    assert page.verdict in result["summary"]
    assert "FZ0" in page.verdict
    best = ranking["models"][0]["name"]
    pairs = {frozenset((pair["a"], pair["b"])): pair for pair in ranking["pairs"]}
    for row, model in zip(page.tables(RANKINGS)[0], ranking["models"], strict=True):
        assert (row["Model"], row["Confidence set"]) == (model["name"], "In" if model["in_mcs"] else "Out")
        assert figure(row["Mean loss"]) == pytest.approx(model["mean_loss"], 1e-4)
        if pair := pairs.get(frozenset((best, model["name"]))):
            assert figure(row["DM p"].lstrip("<")) == pytest.approx(
                pair["diebold_mariano"]["p_value"], abs=1e-3
            )
    _assert_lines_end_at_the_total_differences(page, ranking)
    failed = page.tables("The backtests")[0][0]
    assert failed["Model"].startswith(ODD_NAMES[3])
    assert failed["Its own verdict"].startswith("Failed This historical model needs")
    assert len(page.tables("Precedence")[0]) == 6
    # Which is why a report can count on them.
    problem(api.delete(f"/v1/backtests/{ranking['models'][0]['backtest_id']}"), 409, "in_use")


def test_stored_evaluations_are_drawn_on_the_dates_that_all_share(api):
    realized, dates = np.random.default_rng(0).normal(size=300).tolist(), days(300)
    ids = []
    for start, stop, var in ((0, 300, 1.6), (40, 300, 1.0), (0, 240, 2.8)):
        body = {"realized": realized[start:stop], "dates": dates[start:stop], "label": "desk"}
        forecasts = [{"level": 0.95, "var": [var] * (stop - start)}]
        ids.append(post(api, "evaluation", {**body, "forecasts": forecasts})["id"])
    result, page = report(api, "comparison", {"backtest_ids": ids, "resamples": 1000})
    assert "by tick loss" in page.verdict
    assert result["rankings"][0]["forecasts"] == 200
    _assert_lines_end_at_the_total_differences(page, result["rankings"][0])


def test_many_models_on_several_series(api):
    models = [_historical(f"last {lookback}", lookback) for lookback in range(30, 250, 30)]
    body = {"data": inline(ODD_NAMES), "per_column": True, "models": models, "losses": ["tick"]}
    result, page = report(api, "comparison", body | _QUICK)
    tally, ranks = page.tables("Across the series")
    for number, ranking in enumerate(result["rankings"], 1):
        assert f"{number}: {ranking['series']}" in page.text
        shown = {row["Model"]: figure(row[str(number)]) for row in ranks}
        assert shown == {model["name"]: model["rank"] for model in ranking["models"]}
    first = [m for r in result["rankings"] for m in r["models"] if m["name"] == tally[0]["Model"]]
    assert figure(tally[0]["Mean rank"]) == round(np.mean([model["rank"] for model in first]), 1)
    assert f"closest {len(PALETTE)} of 7 rivals" in page.text
    assert "first 3 of 4 series" in page.text
    precedes = sum(pair["a_precedes_b"] != pair["b_precedes_a"] for pair in result["precedence"])
    assert sum(figure(row["Precedes"]) for row in page.tables("Precedence")[0]) == precedes > 0


def test_a_loss_that_no_model_has(api):
    body = {
        "data": inline(["A"], 260),
        "models": [_historical("a", 50), _historical("b", 90)],
        "losses": ["log"],
    }
    _, page = report(api, "comparison", body | _QUICK)
    assert page.verdict == "By log score, no model can be ranked."
    assert "Not ranked: a and b. It has no density." in page.text
