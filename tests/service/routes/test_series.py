import io

import pandas as pd

from tailcast.operations.registry import operation
from tests.service.helpers import EQUITY, SHORT_BACKTEST, path, post, problem


def both_forms(api, job):
    answer = api.get(f"{path(job)}/series", params={"format": "csv"})
    assert answer.headers["content-type"].startswith("text/csv")
    assert job["id"] in answer.headers["content-disposition"]
    return api.get(f"{path(job)}/series").json(), pd.read_csv(io.StringIO(answer.text))


def test_a_backtests_series_agrees_with_its_result_and_its_csv(api):
    job = post(api, "backtest", SHORT_BACKTEST)
    series, frame = both_forms(api, job)
    assert frame["date"].tolist() == series["dates"]
    assert (
        frame["realized"].tolist() == api.get("/v1/datasets/sample/series").json()["columns"]["EQUITY"][2200:]
    )
    assert frame["var_long_0.99"].tolist() == series["risk"][1]["var"]
    assert frame["hit_long_0.975"].sum() == job["result"]["evaluations"][0]["violations"]
    assert frame["refit"].dropna().to_dict() == {0: "ok", 100: "ok", 200: "ok"}
    betas = [refit["parameters"]["volatility.beta"] for refit in series["refits"]]
    assert frame["volatility.beta"].tolist() == [beta for beta in betas for _ in range(100)]


def test_an_evaluations_csv_has_only_what_was_sent(api):
    body = operation("evaluation").examples["var_only"][1]
    series, frame = both_forms(api, post(api, "evaluation", body))
    assert list(frame) == ["realized", "var_long_0.9", "hit_long_0.9"]
    assert series["realized"] == body["realized"]


def test_a_fits_series_covers_the_portfolio_and_each_column(api):
    job = post(
        api,
        "fit",
        {"data": {**EQUITY, "columns": ["GOLD", "BOND"], "end": "2017-12"}, "model": {"type": "dcc"}},
    )
    series, frame = both_forms(api, job)
    assert len(frame) == job["result"]["observations"]
    assert frame["volatility"].tolist() == series["volatility"]
    assert frame["residuals:BOND"].tolist() == series["marginals"]["BOND"]["residuals"]
    problem(api.get(f"{path(job)}/series", params={"format": "xml"}), 422, "invalid_request")
