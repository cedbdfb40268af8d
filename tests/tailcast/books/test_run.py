"""Every figure of a run against a plain calculation."""

import numpy as np
import pytest

from tailcast.specs.runs import RunResult
from tests.tailcast.books import plain
from tests.tailcast.books.helpers import FIRM, MODELS, by_path, codes, day, every_model, figures, prices, run

GROUP_BY = ["desk", "book"]
OVERLAPPING = {"type": "historical", "horizon_method": "overlapping"}
RATES = ("UST", "BUND")


def close(expected):
    return pytest.approx(expected, rel=1e-9, abs=1e-6)


@pytest.mark.parametrize("convention", [{}, {"return_type": "log", "unit": "percent"}], ids=["simple", "log"])
def test_every_kind_of_position_and_group_figure_is_the_plain_one(convention):
    frame = prices(holidays=True)
    rows = frame.ffill().iloc[:500].to_dict("records")
    asked = {"group_by": GROUP_BY, "horizons": [1, 10], "contributions": True, "end": day(frame, 499)}
    result = run(FIRM, frame, model=OVERLAPPING, **asked, **convention).result
    today, values = rows[-1], [plain.value(position, rows[-1]) for position in FIRM]
    gains = {horizon: plain.replayed(FIRM, today, rows[-251:], horizon) for horizon in (1, 10)}
    whole = {horizon: plain.summed(gains[horizon], range(len(FIRM))) for horizon in gains}
    assert result["as_of"] == day(frame, 499)
    assert [group["path"] for group in result["groups"]] == [
        [],
        *(["equities"], ["equities", "pairs"], ["equities", "tech"]),
        *(["macro"], ["macro", "index"], ["macro", "swaps"], ["macro", None]),
        *([None], [None, "cash"], [None, None]),
    ]
    for group in result["groups"]:
        numbers = plain.members(FIRM, GROUP_BY, group["path"])
        kinds = {n: "cash" if "cash" in FIRM[n] else plain.terms(FIRM[n])["kind"] for n in numbers}
        assert group["net"] == close(sum(values[n] for n in numbers if kinds[n] in ("asset", "cash")))
        assert group["gross"] == close(
            sum(abs(values[n]) for n in numbers if kinds[n] in ("asset", "future"))
        )
        assert len(group["risk"]) == 4
        for row in group["risk"]:
            own = plain.summed(gains[row["horizon"]], numbers)
            assert (row["var"], row["es"]) == close(plain.tail(own, own, row["level"]))
            shares = plain.tail(whole[row["horizon"]], own, row["level"])
            assert (row["var_contribution"], row["es_contribution"]) == close(shares)
    for number, (sent, valued) in enumerate(zip(FIRM, result["positions"], strict=True)):
        assert (valued["instrument"], valued["value"]) == (
            sent.get("instrument"),
            values[number] and close(values[number]),
        )
        for row in valued["risk"]:
            own = plain.summed(gains[row["horizon"]], [number])
            shares = plain.tail(whole[row["horizon"]], own, row["level"])
            assert (row["var_contribution"], row["es_contribution"]) == close(shares)
    for horizon, totals in whole.items():
        expected = [(day(frame, 249 + horizon + i), close(totals[i])) for i in np.argsort(totals)[:10]]
        assert [
            (w["date"], w["gain"]) for w in result["worst_scenarios"] if w["horizon"] == horizon
        ] == expected


@every_model
def test_a_callers_own_pricer_gets_the_runs_figures_from_its_scenarios(model):
    job = run(model=model, group_by=GROUP_BY, horizons=[1, 5], contributions=True, paths=400)
    today, table, result = prices().iloc[-1].to_dict(), job.to_frame("scenarios"), job.result
    for horizon, scenarios in table.groupby("horizon"):
        gains = []
        for each in scenarios.to_dict("records"):
            changes = {name: each.get(f"change:{name}", 0.0) for name in today}
            then = {n: p + changes[n] if n in RATES else p * (1 + changes[n]) for n, p in today.items()}
            gains.append([plain.gain(position, today, then) for position in FIRM])
        whole = plain.summed(gains, range(len(FIRM)))
        assert scenarios["gain"].tolist() == close(whole)
        for group in result["groups"]:
            own = plain.summed(gains, plain.members(FIRM, GROUP_BY, group["path"]))
            for row in (row for row in group["risk"] if row["horizon"] == horizon):
                assert (row["var"], row["es"]) == close(plain.tail(own, own, row["level"]))
                assert row["es_contribution"] == close(plain.tail(whole, own, row["level"])[1])
    # A yield of 3 moves by about 0.05 a day: its scenarios are differences, of that size, over five days too.
    sizes = (
        table["change:UST"].abs().groupby(table["horizon"]).median() / prices()["UST"].diff().abs().median()
    )
    assert 0.4 < sizes[1] < 2.5
    assert 1.5 < sizes[5] / sizes[1] < 3.2

    own, shares = figures(result), figures(result, ("var_contribution", "es_contribution"))
    depths = np.array([len(group["path"]) for group in result["groups"]])
    for depth in range(3):
        assert shares[depths == depth].sum(axis=0) == close(own[0])
        assert (own[0, :, 1] <= own[depths == depth, :, 1].sum(axis=0)).all()
    by_position = figures({"groups": result["positions"]}, ("var_contribution", "es_contribution"))
    assert by_position.sum(axis=0) == close(own[0])
    assert (own[..., 0] <= own[..., 1]).all()


def test_interpolated_quantiles_are_numpys_and_their_contributions_add_up():
    rows = prices().to_dict("records")
    whole = plain.summed(plain.replayed(FIRM, rows[-1], rows[-251:], 1), range(len(FIRM)))
    for rule, method in (("excel", "linear"), ("n_plus_one", "weibull")):
        (row,) = run(model={"type": "historical", "quantile": rule}, levels=[0.99]).result["groups"][0][
            "risk"
        ]
        assert row["var"] == close(-np.quantile(whole, 0.01, method=method)) == row["var_contribution"]


def test_stress_windows_and_shocks_are_the_plain_ones():
    frame = prices(holidays=True)
    rows, shocks = frame.ffill().to_dict("records"), {"IBM": -0.2, "EUR": 0.1, "BUND": -1.5, "DAX": 0.05}
    # The first starts on one market's holiday, and the second lies after the run's date.
    windows = {"early": (48, 72), "late": (520, 599)}
    tests = [{"name": n, "start": day(frame, a), "end": day(frame, b)} for n, (a, b) in windows.items()]
    tests.append({"name": "shock", "shocks": shocks})
    span = {"start": day(frame, 100), "end": day(frame, 499)}
    result = run(FIRM, frame, group_by=GROUP_BY, stress=tests, **span).result
    today = rows[499]
    thens = {name: plain.moved(today, rows[a], rows[b]) for name, (a, b) in windows.items()}
    thens["shock"] = {n: p + shocks.get(n, 0) * (1 if n in RATES else p) for n, p in today.items()}
    for group in result["groups"]:
        held = [FIRM[number] for number in plain.members(FIRM, GROUP_BY, group["path"])]
        expected = {name: sum(plain.gain(each, today, then) for each in held) for name, then in thens.items()}
        assert group["stress"] == close(expected)
    assert result["filled"] == []


@pytest.mark.parametrize("model", [MODELS["filtered"], MODELS["dcc"]], ids=["filtered", "dcc"])
def test_a_propagated_shock_is_the_regression_on_todays_scenarios(model):
    shocks = {"XOM": -0.1, "UST": 0.25}
    tests = [{"name": "oil", "shocks": shocks, "propagate": True}]
    job = run(model=model, stress=tests)
    table, today = job.to_frame("scenarios"), prices().iloc[-1].to_dict()
    given = np.column_stack([np.ones(len(table)), *(table[f"change:{name}"] for name in shocks)])
    then = {}
    for name, price in today.items():
        change = np.linalg.lstsq(given, table[f"change:{name}"])[0][1:] @ list(shocks.values())
        then[name] = price + change * (1 if name in RATES else price)
    expected = {"oil": close(sum(plain.gain(position, today, then) for position in FIRM))}
    assert job.result["groups"][0]["stress"] == expected
    assert run(model=model, stress=tests, horizons=[3]).result["groups"][0]["stress"] == expected


def test_stressed_figures_are_those_of_the_wholes_worst_250_days():
    frame = prices(holidays=True)
    rows = frame.ffill().iloc[:560].to_dict("records")
    result = run(FIRM, frame, group_by=GROUP_BY, horizons=[1, 10], stressed=True, end=day(frame, 559)).result
    daily = plain.summed(plain.replayed(FIRM, rows[-1], rows, 1), range(len(FIRM)))
    shortfalls = [
        plain.tail(daily[i : i + 250], daily[i : i + 250], 0.975)[1] for i in range(len(daily) - 249)
    ]
    start = max(range(len(shortfalls)), key=lambda i: (shortfalls[i], i))
    assert min(shortfalls) < 0.95 * shortfalls[start]
    assert result["stressed_window"] == {"start": day(frame, start + 1), "end": day(frame, start + 250)}
    gains = {
        horizon: plain.replayed(FIRM, rows[-1], rows[start : start + 251], horizon) for horizon in (1, 10)
    }
    for group in result["groups"]:
        for row in group["risk"]:
            own = plain.summed(gains[row["horizon"]], plain.members(FIRM, GROUP_BY, group["path"]))
            assert (row["stressed_var"], row["stressed_es"]) == close(plain.tail(own, own, row["level"]))


def test_nav_adds_each_figures_share():
    asked = {"contributions": True, "stressed": True, "stress": [{"name": "x", "shocks": {"IBM": -0.1}}]}
    result, bare = run(nav=2e5, currency="USD", **asked).result, run(**asked).result
    whole, position = result["groups"][0], result["positions"][0]
    assert whole["stress_of_nav"] == {"x": close(whole["stress"]["x"] / 2e5)}
    for holder in (whole, position, whole["risk"][0], position["risk"][0]):
        money = [
            n for n, v in holder.items() if type(v) is float and n != "level" and not n.endswith("_of_nav")
        ]
        assert money
        assert all(holder[f"{name}_of_nav"] == close(holder[name] / 2e5) for name in money)
    for each in (result, bare):
        assert RunResult.model_validate(each).model_dump() == each
    assert result["currency"] == "USD"
    assert "of_nav" not in str(bare)


@every_model
@pytest.mark.parametrize(
    "positions",
    [[], [{"cash": 5.0}], [{"instrument": "IBM", "value": value} for value in (0.1, 0.2, -0.3)]],
    ids=["empty", "cash", "flat"],
)
def test_a_flat_or_empty_book_has_no_risk(model, positions):
    tests = [{"name": "a", "shocks": {"ES": -0.1}, "propagate": True}]
    tests.append({"name": "b", "start": "2019-03-01", "end": "2019-04-01"})
    frame = prices(300)[["IBM", "GE", "ES"]]
    result = run(positions, frame, model=model, contributions=True, stressed=True, stress=tests).result
    assert not figures(result, ("var", "es", "var_contribution", "es_contribution", "stressed_es")).any()
    assert result["groups"][0]["stress"] == {"a": 0.0, "b": 0.0}
    assert result["as_of"] == day(frame, -1)
    assert "-0.0" not in str(result["groups"][0]["risk"])


def test_books_that_cancel_keep_their_own_risk():
    pair = [{"instrument": "IBM", "value": sign * 1e6, "tags": {"book": str(sign)}} for sign in (1, -1)]
    groups = by_path(run(pair, group_by=["book"]).result)
    assert groups[()]["risk"][0]["es"] == 0
    assert groups[()]["gross"] == 2e6
    assert groups["1",]["risk"][0]["es"] > 1e4
    assert groups["1",]["risk"][0]["es_contribution"] == 0


def test_a_price_that_goes_negative_is_served_in_differences():
    frame = prices()[["XOM", "GE"]] - [prices()["XOM"].iloc[-1] + 5.0, 0.0]
    oil = {"instruments": {"XOM": {"kind": "future", "multiplier": 1000}}, "return_type": "additive"}
    result = run([{"instrument": "XOM", "quantity": 2}], frame, model="historical", **oil).result
    gains = (2000 * frame["XOM"].diff().iloc[-250:]).tolist()
    assert figures(result)[0, 1] == close(np.array(plain.tail(gains, gains, 0.99)))


def test_ordinary_data_has_no_warning_and_a_misspelt_tag_has_one():
    assert run(frame=prices(holidays=True), group_by=GROUP_BY).result["warnings"] == []
    assert "'dsek'" in codes(run(group_by=["dsek"]).result)["unused_tag"]["message"]


def test_a_model_that_understates_the_whole_says_so():
    draws = (
        np.random.default_rng(0).normal(size=(1000, 2))
        * np.where(np.arange(1000) < 800, 0.003, 0.02)[:, None]
    )
    returns = {"IBM": draws[:, 0], "GE": draws[:, 1]}
    steady = {"type": "dcc", "distribution": "normal", "marginal": {"volatility": "constant"}}
    result = run([{"instrument": "IBM", "value": -1e6}], returns=returns, model=steady).result
    assert codes(result)["understates_recent_risk"]["severity"] == "serious"
