"""Bad input gets a 422 that names the position and the cure."""

import pytest

import tailcast
from tests.tailcast.books.helpers import FIRM, holding, prices, refusal

RETURNS = {"returns": prices()[["IBM", "GE"]].pct_change().iloc[1:]}
IBM = FIRM[0]


def stress(**test):
    return {"stress": [{"name": "autumn", **test}]}


CASES = {
    "unknown": (
        {"instrument": "ibn", "value": 1},
        {},
        "unknown_instrument",
        ["positions[1]", "nearest are 'IBM'"],
    ),
    "no prices": (IBM, RETURNS, "quantity_needs_prices", ["positions[1]", "Send its value"]),
    "two sizes": (
        {**IBM, "value": 1},
        {},
        "invalid_request",
        ["positions[1]", "quantity and value", "exactly one"],
    ),
    "no size": ({"instrument": "IBM"}, {}, "invalid_request", ["positions[1]", "has no size"]),
    "no instrument": ({"value": 1}, {}, "invalid_request", ["positions[1]", "as cash"]),
    "named cash": ({"instrument": "EUR", "cash": 1}, {}, "invalid_request", ["positions[1]", "foreign cash"]),
    "no currency": (
        IBM,
        {"instruments": {"IBM": {"fx": "EURO"}}},
        "unknown_column",
        ["positions[1]", "'EURO'", "nearest are 'EUR'"],
    ),
    "rate as currency": (
        IBM,
        {"instruments": {"IBM": {"fx": "UST"}, "UST": {"kind": "rate"}}},
        "invalid_instrument",
        ["positions[1]", "is a price"],
    ),
    "misspelt terms": (
        IBM,
        {"instruments": {"SAPP": {"fx": "EUR"}}},
        "unknown_instrument",
        ["nearest are 'SAP'"],
    ),
    "proxy without a price": (
        {"instrument": "NEW", "quantity": 1},
        {"instruments": {"NEW": {"proxy": "IBM"}}},
        "quantity_needs_prices",
        ["positions[1]", "'NEW'", "send its value"],
    ),
    "rate by value": ({"instrument": "UST", "value": 1}, {}, "wrong_size", ["positions[1]", "sensitivity"]),
    "asset by sensitivity": (
        {"instrument": "IBM", "sensitivity": 1},
        {},
        "wrong_size",
        ["positions[1]", "kind rate"],
    ),
    "undeclared rate": (
        {"instrument": "BUND", "value": 1},
        {"instruments": {}},
        "invalid_value",
        ["If it is a rate"],
    ),
    "early window": (
        IBM,
        stress(start="2008-09-12", end="2019-06-03"),
        "stress_outside_data",
        ["'autumn'", "runs from 2019-01-01"],
    ),
    "late window": (
        IBM,
        stress(start="2019-06-03", end="2030-01-01"),
        "stress_outside_data",
        ["end at 2030"],
    ),
    "backward window": (
        IBM,
        stress(start="2019-06-03", end="2019-05-01"),
        "stress_outside_data",
        ["earlier start"],
    ),
    "percent shock": (IBM, stress(shocks={"IBM": -20}), "invalid_value", ["send -0.2"]),
    "unknown shock": (IBM, stress(shocks={"XON": -0.2}), "unknown_instrument", ["'autumn'", "'XOM'"]),
    "one series": (IBM, {"model": "garch"}, "run_needs_multivariate", ["Use filtered"]),
    "short for stress": (
        IBM,
        {"stressed": True, "end": "2019-09-02"},
        "too_few_observations",
        ["250 returns"],
    ),
    "one price": (IBM, {"end": "2019-01-01"}, "too_few_observations", ["one price"]),
    "too many paths": (IBM, {"horizons": [2, 3], "paths": 10**7}, "limit_exceeded", ["MAX_RESULT_VALUES"]),
}


@pytest.mark.parametrize(("position", "fields", "code", "words"), CASES.values(), ids=list(CASES))
def test_a_refusal_names_the_cause_and_the_cure(position, fields, code, words):
    error = refusal([{"cash": 1}, position], **fields)
    assert error.code == code
    assert [word for word in words if word not in error.message] == [], error.message


def test_a_stored_fit_refuses_what_it_does_not_model():
    fit = tailcast.fit(prices=prices()[["IBM", "UST"]], model="historical")
    assert refusal(holding({"GE": 1}), fit_id=fit).code == "unknown_instrument"
    as_rate = {"fit_id": fit, "instruments": {"UST": {"kind": "rate"}}}
    assert "differences" in refusal([FIRM[6]], **as_rate).message
