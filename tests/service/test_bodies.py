"""Bad input is a 4xx that names the field and the cure: never a 500, and never an echo."""

import json

import pytest

from tests.service.helpers import JSON, everything, problem, returns

SERIES = json.dumps(returns(300))[:-1]
SAMPLE = '"data": {"dataset_id": "sample"}'


def send(api, text, route="forecasts"):
    return api.post(f"/v1/{route}", content=text, headers=JSON)


@pytest.mark.parametrize(
    "value",
    ["NaN", "Infinity", "-Infinity", "1e999", "true", '"0.1"', "[]", "{}", "9" * 400, "9" * 5000],
    ids=lambda v: v[:9],
)
def test_a_bad_number_is_named_by_its_position(api, value):
    for text, loc in (
        (f'{{"data": {{"returns": {SERIES}, {value}]}}}}', ["data", "returns", 300]),
        (f'{{"data": {{"prices": {{"A": {SERIES}, {value}]}}}}}}', ["data", "prices", "A", 300]),
    ):
        answer = send(api, text)
        assert [error["loc"] for error in problem(answer, 422, "invalid_request")["errors"]] == [loc]
        assert "[300]" in answer.json()["detail"]
        assert len(answer.content) < 500


@pytest.mark.parametrize(
    ("members", "loc", "cure"),
    [
        ('"levels": [99]', ["levels", 0], "send 0.99"),
        ('"levels": [0.01]', ["levels", 0], "send 0.99"),
        ('"level": 0.99', ["level"], "did you mean levels?"),
        ('"paths": 1000.5', ["paths"], "whole number"),
        ('"seed": ' + "9" * 18, ["seed"], "less than or equal"),
        ('"seed": ' + "9" * 200, ["seed"], "18 digits"),
        ('"label": "a\\u0000b"', ["label"], "printable"),
        ('"label": "\\ud800"', ["label"], "surrogate"),
        ('"model": {"type": "arima"}', ["model"], "one of univariate"),
        ('"model": {"type": ["dcc"]}', ["model"], "one of univariate"),
        (
            '"model": {"type": "ensemble", "members": [{"volatility": "x"}]}',
            ["model", "members", 0, "volatility"],
            "gjr",
        ),
        ('"portfolio": {"weights": {"\\u0000": 1}}', ["portfolio", "weights", "\0"], "printable"),
    ],
)
def test_a_bad_field_is_named_with_its_cure(api, members, loc, cure):
    (error,) = problem(send(api, f"{{{SAMPLE}, {members}}}"), 422, "invalid_request")["errors"]
    assert error["loc"] == loc
    assert cure in error["message"]


@pytest.mark.parametrize(
    ("text", "code"),
    [
        ("", "invalid_json"),
        ("{'data': 1}", "invalid_json"),
        (b'{"label": "\xff"}', "invalid_json"),
        ("null", "invalid_request"),
        ("[1]", "invalid_request"),
        ('{"\\ud800": 1}', "invalid_request"),
        ('{"data": {"returns": {"\\ud800": [1]}}}', "invalid_request"),
        (f'{{{SAMPLE}, "model": {{"type": "\\ud800"}}}}', "invalid_request"),
        ('{"data": {"returns": [1], "dates": ["\\ud800"]}}', "invalid_request"),
        ('{"data": {"returns": [1], "dates": ["\\u0000"]}}', "invalid_date"),
        ('{"\\ud800": 1, "\\ud800": 2}', "duplicate_key"),
        ("[" * 40 + "]" * 40, "limit_exceeded"),
        ("[" * 100_000 + "]" * 100_000, "limit_exceeded"),
        ("[" + "[]," * 300_000 + "[]]", "limit_exceeded"),
        (f'{{{SAMPLE}, "sides": [{"0," * 20_000}0]}}', "invalid_request"),
        (f'{{{SAMPLE}, "paths": {"9" * 18}}}', "limit_exceeded"),
        (f'{{{SAMPLE}, "horizons": [{"9" * 18}]}}', "limit_exceeded"),
    ],
    ids=lambda value: ascii(value[:30]),
)
def test_a_body_that_makes_no_sense(api, text, code):
    before, answer = everything(api), send(api, text)
    problem(answer, 422, code)
    assert len(answer.content) < 5000
    assert everything(api) == before


@pytest.mark.parametrize("name", ["window", "refit_every", "horizon", "paths", "dq_lags", "markov_lags"])
def test_a_huge_integer_in_a_backtest_is_no_fault(api, name):
    for digits in (18, 30):
        answer = send(api, f'{{{SAMPLE}, "{name}": {"9" * digits}}}', "backtests")
        assert answer.status_code in (201, 422)


def test_a_column_that_is_sent_twice_is_not_silently_dropped(api):
    answer = send(api, '{"data": {"returns": {"A": [1], "B": [1], "A": [2]}}}')
    assert problem(answer, 422, "duplicate_key")["errors"][0]["loc"] == ["data", "returns", "A"]


def test_curl_without_a_content_type_is_told_what_to_add(api):
    answer = api.post(
        "/v1/fits", content=f"{{{SAMPLE}}}", headers={"Content-Type": "application/x-www-form-urlencoded"}
    )
    assert "Content-Type: application/json" in problem(answer, 415, "unsupported_media_type")["detail"]


@pytest.mark.parametrize(
    ("target", "status", "code"),
    [
        *(
            (f"/v1/fits?cursor={cursor}", 422, "invalid_cursor")
            for cursor in ("x", "%00", "9" * 30 + "-a", "")
        ),
        *(
            (f"/v1/fits?{query}", 422, "invalid_request")
            for query in ("limit=0", "label=%00", "status=x", "lable=a")
        ),
        *((f"/v1/fits/x?wait={wait}", 422, "invalid_request") for wait in ("nan", "121", "-1", "soon")),
        *(
            (f"/v1/{kind}/{id}", 404, "not_found")
            for kind in ("fits", "datasets")
            for id in ("%00", "%ff", "x" * 3000)
        ),
        ("/v2/fits", 404, "not_found"),
    ],
    ids=lambda value: str(value)[:30],
)
def test_bad_ids_and_parameters(production, target, status, code):
    problem(production.client("key-of-alice").get(target), status, code)


def test_the_latest_cursor_that_can_be_written_is_no_fault(alice):
    assert alice.get("/v1/fits", params={"cursor": "9" * 17 + "-z"}).status_code == 200


def test_a_wrong_method_is_told_the_right_ones(api):
    answer = api.put("/v1/fits")
    problem(answer, 405, "method_not_allowed")
    assert answer.headers["allow"] == "GET, POST"
