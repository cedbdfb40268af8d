import pytest
from pydantic import ValidationError

from tailcast.specs.comparisons import ComparisonRequest

RUN = {"data": {"dataset_id": "sample"}, "models": [{"name": "a"}, {"name": "b"}]}
STORED = {"backtest_ids": ["bt_1", "ev_2"]}


@pytest.mark.parametrize("sent", [RUN, STORED])
def test_a_request_with_its_defaults_can_be_sent_again(sent):
    request = ComparisonRequest.model_validate(sent)
    assert ComparisonRequest.model_validate_json(request.model_dump_json()) == request


@pytest.mark.parametrize(
    ("sent", "words"),
    [
        ({}, "send either"),
        (RUN | STORED, "not both"),
        (STORED | {"window": 500, "portfolio": {"value": 1.0}}, "leave out portfolio, window"),
        ({"backtest_ids": ["bt_1", "bt_1"]}, "twice"),
        (RUN | {"models": [{"name": "a"}] * 2}, "same name"),
        (RUN | {"per_column": True, "portfolio": {"weights": {"A": 1.0}}}, "each column alone"),
    ],
)
def test_refusals(sent, words):
    with pytest.raises(ValidationError, match=words):
        ComparisonRequest.model_validate(sent)
