import numpy as np
import pytest

from tailcast.models.registry import MODEL_TYPES
from tests.service.helpers import EQUITY, post
from tests.tailcast.reports.helpers import GARCH, ODD_NAMES, figure, inline, report, text

_OPTIONS = {
    "factor": {"factors": ODD_NAMES[:2]},
    "select": {"candidates": [GARCH, {}]},
    "ensemble": {"members": [GARCH, {"type": "historical"}]},
}


@pytest.mark.parametrize("name", MODEL_TYPES)
def test_every_model_type_shows_its_risk_and_what_it_is_made_of(api, name):
    data, model = inline(ODD_NAMES, return_type="simple"), {"type": name, **_OPTIONS.get(name, {})}
    result, page = report(api, "forecast", {"data": data, "model": model, "levels": [0.99], "paths": 2000})
    (row,), (risk,), fit = page.tables("VaR and ES")[0], result["risk"], result["fit"]
    assert [figure(row["VaR"]), figure(row["ES"])] == pytest.approx(
        [100 * risk["var"], 100 * risk["es"]], 5e-3
    )
    assert f"1% chance of losing more than {row['VaR'].split()[0]} " in page.verdict
    assert ("±" in row["ES"]) == (risk["method"] == "simulation")
    assert {"Volatility", "QQ plot"} <= set(page.figures("The model against its data"))
    assert ("Correlation" in page.sections) == (result["correlation"] is not None)
    assert ("Parameters" in page.sections) == (name != "historical")
    if name != "historical":
        firsts = {next(iter(row.values())) for table in page.tables("Parameters") for row in table}
        members = [] if fit["marginals"] else range(len(fit["members"] or ()))
        assert {*fit["parameters"], *(fit["marginals"] or ()), *map(str, members)} <= firsts
    assert all(" ".join(warning["message"].split()) in page.text for warning in result["warnings"])


@pytest.mark.parametrize(
    ("factor", "convention", "shown"),
    [
        (1, {"return_type": "simple"}, "4.00%"),
        (100, {"unit": "percent", "return_type": "simple"}, "4.00%"),
        (1, {"return_type": "log"}, "4.00% in log return"),
        (1e6, {}, "40,000"),
    ],
)
def test_the_verdict_is_in_the_right_unit(api, factor, convention, shown):
    returns = (factor * np.array([-0.05, -0.04, *[0.01, -0.01] * 9])).tolist()
    body = {"model": {"type": "historical", "lookback": 20}, "levels": [0.9]}
    _, page = report(api, "forecast", {**body, "data": {"returns": returns, **convention}})
    assert f"has a 10% chance of losing more than {shown} over the next period" in page.verdict


def test_money_errors_horizons_and_contributions(api):
    weights = dict(zip(ODD_NAMES, [0.5, -0.1, 0.4, 0.2], strict=True))
    body = {
        "data": inline(ODD_NAMES, factor=100, unit="percent", return_type="simple"),
        "model": {"type": "dcc", "marginal": GARCH},
        "portfolio": {"weights": weights, "value": 5e6, "currency": "CHF"},
    }
    options = {"horizons": [5, 1], "sides": ["short", "long"], "contributions": True, "paths": 2000}
    result, page = report(api, "forecast", body | options)
    rows = {(row["Horizon"].split()[0], row["Level and side"]): row for row in page.tables("VaR and ES")[0]}
    risks = {(str(r["horizon"]), f"{100 * r['level']:g}% {r['side']}"): r for r in result["risk"]}
    assert rows.keys() == risks.keys()
    for key, risk in risks.items():
        for name in ("VaR", "ES"):
            assert figure(rows[key][f"{name} amount"]) == round(risk[f"{name.lower()}_amount"])
            error = rows[key][name].partition("±")[2] or "0"
            assert figure(error) == pytest.approx(risk[f"{name.lower()}_std_error"] or 0, 0.05)
    *positions, total = page.tables("Contributions by position")[0]
    shares = risks["1", "99% long"]["contributions"]
    assert {row["Position"]: figure(row["Weight"]) for row in positions} == weights
    assert {row["Position"]: figure(row["ES"]) for row in positions} == pytest.approx(
        {name: share["es"] for name, share in shares.items()}, abs=0.005
    )
    assert total["ES amount"] == rows["1", "99% long"]["ES amount"]
    assert {row["Position"]: figure(row["ES amount"]) for row in positions} == pytest.approx(
        {name: 5e4 * share["es"] for name, share in shares.items()}, abs=0.5
    )
    assert total["VaR amount"].endswith(" CHF")
    assert total["Share of ES"] == "100.0%"
    assert figure(page.tables("Correlation")[0][0]["3"]) == round(result["correlation"]["values"][0][2], 2)


def test_a_forecast_from_a_fit_has_its_value_and_the_new_data(api):
    fit = post(
        api, "fit", {"data": inline(["A"]), "model": GARCH, "portfolio": {"value": 1e6, "currency": "€"}}
    )
    new = {"returns": [0.01, -0.02], "dates": ["2024-01-02", "2024-01-03"]}
    result, page = report(api, "forecast", {"fit_id": fit["id"], "new_data": new})
    assert f"({result['risk'][1]['var_amount']:,.0f} €)" in page.verdict
    assert "as of 2024-01-03" in page.text
    assert "402 returns" in text(page.sections["What was run"])


def test_five_hundred_positions_fit_a_small_page_and_still_add_up(api):
    rng = np.random.default_rng(0)
    market = rng.normal(0, 0.01, 150)
    stocks = {f"S{i}": (market + rng.normal(0, 0.01, 150)).round(5).tolist() for i in range(499)}
    data = {"returns": {"M": market.tolist(), **stocks}, "return_type": "simple"}
    body = {"data": data, "model": {"type": "factor", "factors": ["M"]}, "contributions": True, "paths": 1000}
    _, page = report(api, "forecast", body)
    *positions, total = page.tables("Contributions by position")[0]
    assert positions[-1]["Position"] == "480 others"
    assert sum(figure(row["ES"]) for row in positions) == pytest.approx(figure(total["ES"]), 1e-3)
    assert "first 40 of 499 columns" in page.text
    assert len(page.html) < 200_000


def test_dated_returns_give_days_and_an_annualised_volatility(api):
    result, page = report(
        api, "forecast", {"data": EQUITY, "model": GARCH, "horizons": [1, 10], "paths": 5000}
    )
    assert "over the next day" in page.verdict
    assert "over the next 10 days" in page.text
    assert "period" not in page.text
    assert f"Volatility, annualised {100 * 252**0.5 * result['risk'][0]['volatility']:.1f}%" in page.text


def test_a_serious_warning_comes_first_and_says_so(api):
    returns = (np.random.default_rng(0).normal(size=400) * np.repeat([1, 4], [340, 60])).tolist()
    body = {"data": {"returns": returns}, "model": {"volatility": "constant", "distribution": "normal"}}
    _, page = report(api, "forecast", body)
    first, *others = map(text, page.sections["Before you rely on this"].iter("li"))
    assert first.startswith("Serious: The model has understated")
    assert others
