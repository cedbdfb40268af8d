import numpy as np
import pytest

from tailcast.backtesting.battery.registry import JOINT_TESTS, TESTS
from tailcast.reports.canvas import BLUE, PURPLE, RED
from tailcast.reports.hits import zone_starts
from tests.service.helpers import EQUITY, path, post
from tests.tailcast.reports.helpers import GARCH, Page, drawn_dots, drawn_line, figure, inline, report, text

RETURNS = "Returns against VaR and ES"


@pytest.fixture(scope="module")
def backtest(api):
    body = {"data": EQUITY, "model": GARCH, "window": 2000, "refit_every": 250, "sides": ["long", "short"]}
    job = post(api, "backtest", {**body, "levels": [0.975]}, wait=120)
    return job["result"], api.get(f"{path(job)}/series").json(), Page(api.get(f"{path(job)}/report").text)


def test_the_picture_read_against_its_own_axis_gives_the_series(backtest):
    _, series, page = backtest
    realized = 100 * np.array(series["realized"])
    for risk in series["risk"]:
        chart, sign = page.figures(RETURNS)[f"97.5% {risk['side']}"], -1 if risk["side"] == "long" else 1
        assert "Return, %" in text(chart)
        assert drawn_dots(chart, RED) == pytest.approx(realized[risk["hit"]], abs=0.01)
        for name, colour in (("var", BLUE), ("es", PURPLE)):
            drawn, true = drawn_line(chart, colour), sign * 100 * np.array(risk[name])
            assert (drawn[0], min(drawn), max(drawn)) == pytest.approx(
                (true[0], min(true), max(true)), abs=0.02
            )


def test_every_test_is_asked_and_answered_as_in_the_result(backtest):
    result, _, page = backtest
    assert result["verdict"] in text(page.root.find(".//section[@id='verdict']"))
    rows = {
        next(iter(row.values())).removesuffix(" ★"): row
        for table in page.tables("The tests")[1:]
        for row in table
    }
    columns = [(f"97.5% {each['side']}", each["tests"]) for each in result["evaluations"]]
    decisions = set()
    for column, tests in [*columns, ("Together", result["joint_tests"])]:
        for name, test in tests.items():
            cell = rows[f"{(TESTS | JOINT_TESTS)[name].question} {name}"][column]
            assert cell.startswith("Passes") == (not test["reject"])
            assert float(cell.split()[-1].lstrip("<")) == pytest.approx(test["exact_p_value"], abs=1e-3)
            decisions.add(test["reject"])
    assert decisions == {True, False}


def test_the_traffic_light_and_the_largest_hit(backtest):
    result, series, page = backtest
    zones, largest = page.tables("Hits over the whole span")
    assert [(row["Zone"].lower(), figure(row["Hits"])) for row in zones] == [
        (each["traffic_light"]["zone"], each["violations"]) for each in result["evaluations"]
    ]
    worst = np.argmax(-np.array(series["realized"]) - series["risk"][0]["var"])
    assert largest[0]["Date"] == series["dates"][worst]
    assert figure(largest[0]["Loss"]) == pytest.approx(-100 * series["realized"][worst], abs=0.005)


def test_the_zones_are_basels():
    assert zone_starts(250, 0.01) == (5, 10)


def test_parameters_are_drawn_at_their_values(backtest):
    _, series, page = backtest
    charts = page.figures("Parameters over time")
    assert list(charts) == list(series["refits"][0]["parameters"])
    drawn = drawn_line(charts["volatility.beta"], BLUE)
    true = [refit["parameters"]["volatility.beta"] for refit in series["refits"]]
    assert [drawn[0], drawn[-1]] == pytest.approx(true, abs=1e-4)


def test_overlapping_historical_simulation_has_no_zone_and_no_parameters(api):
    body = {"model": {"type": "historical"}, "window": 300, "horizon": 5, "overlap": True, "paths": 500}
    _, page = report(api, "backtest", {**body, "data": inline(["A"]), "levels": [0.95]})
    assert page.tables("Hits over the whole span")[0][0]["Zone"] == "None"
    assert "Parameters over time" not in page.sections
    assert "Passes" not in page.text
    assert "95% band" not in page.text
    assert "overlapping_horizons" in text(page.sections["Notes"])
    assert page.verdict.startswith("Test again without overlap")


def test_a_select_model_shows_its_choices(api):
    candidates = [
        {"volatility": "ewma", "distribution": name, "mean": "zero"} for name in ("normal", "student")
    ]
    body = {
        "data": inline(["A"], 600),
        "model": {"type": "select", "candidates": candidates},
        "levels": [0.95],
    }
    _, page = report(api, "backtest", {**body, "window": 400, "refit_every": 100})
    assert sum(figure(row["Forecasts"]) for row in page.tables("Parameters over time")[0]) == pytest.approx(
        100
    )


def test_failed_refits_are_marked(api):
    returns = inline(["A"], 600)["returns"]["A"]
    returns[300:450] = [0.0] * 150
    body = {"data": {"returns": returns}, "model": {"volatility": "constant", "distribution": "normal"}}
    result, page = report(api, "backtest", {**body, "window": 120, "refit_every": 20, "levels": [0.95]})
    chart = page.figures("Parameters over time")["mean.mu"]
    assert len(drawn_dots(chart, RED)) == result["failed_refits"] > 0


def test_an_evaluation_of_var_alone_stays_in_its_own_unit(api):
    realized = [4000, -23000, 7000, -12000] * 10
    _, page = report(
        api, "evaluation", {"realized": realized, "forecasts": [{"level": 0.9, "var": [2e4] * 40}]}
    )
    chart = page.figures(RETURNS)["90% long"]
    assert "Return or P&L, data's unit" in text(chart)
    assert "ES" not in text(chart)
    assert drawn_dots(chart, RED) == pytest.approx([-23000] * 10, abs=10)
    assert "The whole forecast distribution" not in page.sections
    assert "It needs `es`" in text(page.sections["The tests"])


@pytest.mark.parametrize(
    ("realized", "var", "dates"),
    [
        ([0.0, 0.0], [1.0, 1.0], ["0001-01-01", "9999-12-31"]),
        ([-1e30, 1e-300], [1e-300, 1e30], None),
        ([1e-320, -1e-320], [1e-321, 1e-321], ["2024-01", "2024-02"]),
    ],
)
def test_extreme_evaluations_have_a_page(api, realized, var, dates):
    body = {"realized": realized, "dates": dates, "forecasts": [{"level": 0.999999, "var": var, "es": var}]}
    result, page = report(api, "evaluation", body)
    assert result["verdict"] in text(page.root.find(".//section[@id='verdict']"))
    assert not {"nan", "inf"} & set(page.text.lower().split())


def test_a_long_record_gives_a_small_page_with_its_worst_hit(api):
    realized = np.random.default_rng(0).normal(size=10_000).round(3)
    realized[2345] = -9
    forecasts = [{"level": 0.9, "var": [1.282] * realized.size}]
    _, page = report(api, "evaluation", {"realized": realized.tolist(), "forecasts": forecasts})
    chart = page.figures(RETURNS)["90% long"]
    assert min(drawn_dots(chart, RED)) == pytest.approx(-9, abs=0.01)
    assert "too many to draw" in text(chart)
    assert len(page.html) < 300_000


@pytest.mark.parametrize(
    ("hits", "lead", "tone", "zones"),
    [
        ([31, 95, 118, 290, 342, 515, 570, 581, 779, 912], "No change is needed", "good", ["Green", "Green"]),
        ([400], "These forecasts are too cautious", "caution", ["Green", "Green"]),
        (range(10, 750, 23), "Do not set limits or capital", "bad", ["Green", "Red"]),
        (range(760, 1000, 21), "Basel's red zone: 12 exceptions in the last 250 days", "bad", ["Red", "Red"]),
    ],
)
def test_it_leads_with_what_to_do(api, hits, lead, tone, zones):
    realized = [-2.0 if day in hits else 0.5 for day in range(1000)]
    _, page = report(
        api, "evaluation", {"realized": realized, "forecasts": [{"level": 0.99, "var": [1.0] * 1000}]}
    )
    assert page.verdict.startswith(lead)
    assert page.root.find(".//section[@id='verdict']").get("class") == tone
    assert [row["Zone"] for row in page.tables("The Basel backtest")[0]] == zones
    assert ("the worst 250 days were in Basel's red zone" in page.text) == (zones == ["Green", "Red"])
