import pytest

from tailcast.backtesting.evaluation import evaluate
from tailcast.backtesting.own_forecasts import record_from_request, without_missing
from tailcast.backtesting.record import Record
from tailcast.errors import InputError
from tailcast.specs.backtests import EvaluationRequest, StoredEvaluationRequest, TestOptions

FORECAST = {"level": 0.99, "var": [2.0, 2.0, 2.0], "es": [2.5, 2.5, 2.0]}
VALID = {
    "realized": [1.0, -3.0, 0.5],
    "forecasts": [FORECAST],
    "dates": ["2024-01-02", "2024-01-03", "2024-01-04"],
    "pit": [0.8, 0.001, 0.7],
}


def record(**changes):
    return record_from_request(EvaluationRequest.model_validate(VALID | changes))


def forecast(**changes):
    return {"forecasts": [FORECAST | changes]}


def test_a_valid_request_is_kept_as_sent():
    made = Record.from_bytes(record(horizon=10, overlap=True).to_bytes())
    assert (made.dates, made.horizon, made.overlap, made.warnings) == (tuple(VALID["dates"]), 10, True, [])
    assert (made.pit.tolist(), made.tails[0].es.tolist()) == (VALID["pit"], FORECAST["es"])
    assert made.tails[0].hits(made.realized).tolist() == [False, True, False]


@pytest.mark.parametrize(
    ("changes", "code", "loc", "words"),
    [
        ({"realized": []}, "too_few_observations", ("realized",), "at least 2"),
        (
            forecast(var=[2.0]),
            "length_mismatch",
            ("forecasts", 0, "var"),
            "has 1 values and `realized` has 3",
        ),
        (forecast(es=[]), "length_mismatch", ("forecasts", 0, "es"), "has 0"),
        ({"pit": [0.5]}, "length_mismatch", ("pit",), "has 1"),
        ({"dates": []}, "length_mismatch", ("dates",), "has 0"),
        (forecast(var=[-2.0] * 3), "wrong_sign", ("forecasts", 0, "var"), "positive when money is lost"),
        (forecast(var=[-2.0, -2.0, 0.1]), "wrong_sign", ("forecasts", 0, "var"), "2 of 3"),
        (forecast(var=[0.0] * 3), "wrong_sign", ("forecasts", 0, "var"), "zero"),
        (forecast(es=[-2.5] * 3), "wrong_sign", ("forecasts", 0, "es"), "Change the sign"),
        (forecast(es=[2.5, 1.9, 2.5]), "es_below_var", ("forecasts", 0, "es", 1), "1.9 against 2"),
        ({"pit": [0.5, 0.5, 70.0]}, "pit_out_of_range", ("pit", 2), "from 0 to 1"),
        ({"dates": ["2024-01-02"] * 3}, "dates_not_increasing", ("dates", 1), "oldest first"),
        ({"dates": ["2024-01-02", "3 Jan", "2024-01-04"]}, "invalid_date", ("dates", 1), "ISO 8601"),
        ({"forecasts": [FORECAST] * 2}, "duplicate_forecast", ("forecasts", 1), "99% long"),
        ({"realized": [1.0, -1e308, 0.0]}, "value_too_large", ("realized", 1), "position 1"),
    ],
)
def test_refusals(changes, code, loc, words):
    with pytest.raises(InputError, match=words) as caught:
        record(**changes)
    assert (caught.value.code, caught.value.loc) == (code, loc)


@pytest.mark.parametrize(
    ("changes", "code"),
    [
        (forecast(var=[2.0, 2.0, -0.1]) | {"pit": None}, "negative_var"),
        ({"realized": [0.01, -0.03, 0.005], "pit": None}, "unit_mismatch"),
        ({"realized": [100.0, -300.0, 50.0]}, "unit_mismatch"),
        ({"pit": [0.2, 0.999, 0.3]}, "pit_disagrees"),
        ({"forecasts": [FORECAST, {"level": 0.95, "var": [1.0, 2.1, 1.0]}]}, "levels_cross"),
    ],
)
def test_likely_mistakes_are_warned_of(changes, code):
    assert [warning["code"] for warning in record(**changes).warnings] == [code]


GAPS = [
    ({"realized": [1.0, None, 0.5]}, ("realized", 1)),
    ({"pit": [0.8, None, 0.7]}, ("pit", 1)),
    (forecast(var=[2.0, None, 2.0]), ("forecasts", 0, "var", 1)),
    (forecast(es=[2.5, None, 2.0]), ("forecasts", 0, "es", 1)),
]


@pytest.mark.parametrize(("changes", "loc"), GAPS)
def test_a_null_is_refused_unless_its_date_may_be_dropped(changes, loc):
    with pytest.raises(InputError, match='"missing": "drop"') as caught:
        record(**changes)
    assert (caught.value.code, caught.value.loc) == ("invalid_request", loc)
    dropped = evaluate(Record.from_bytes(record(**changes, missing="drop").to_bytes()), TestOptions())
    without = {"realized": [1.0, 0.5], "dates": VALID["dates"][::2], "pit": [0.8, 0.7]}
    expected = evaluate(record(**without, **forecast(var=[2.0, 2.0], es=[2.5, 2.0])), TestOptions())
    assert (dropped.evaluations, dropped.forecasts, dropped.missing_forecasts) == (expected.evaluations, 2, 1)
    assert dropped.warnings[0].code == "missing_forecasts"
    assert dropped.warnings[0].message.startswith("1 of 3 dates were left out")
    request = EvaluationRequest.model_validate(VALID | changes | {"missing": "drop"})
    stored = without_missing(request, record_from_request(request)).model_dump()
    assert evaluate(record_from_request(StoredEvaluationRequest(**stored)), TestOptions()) == dropped


@pytest.mark.parametrize(
    ("changes", "code", "loc"),
    [
        (forecast(var=[None] * 3), "too_few_observations", ("realized",)),
        (forecast(var=[None, 2.0, 3.0]), "es_below_var", ("forecasts", 0, "es", 2)),
        (forecast(var=[None, -2.0, -2.0]), "wrong_sign", ("forecasts", 0, "var")),
    ],
)
def test_dropping_hides_no_mistake_and_keeps_the_callers_positions(changes, code, loc):
    with pytest.raises(InputError) as caught:
        record(**changes, missing="drop")
    assert (caught.value.code, caught.value.loc) == (code, loc)
