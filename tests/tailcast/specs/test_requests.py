import pytest
from pydantic import ValidationError

from tailcast.specs.forecasts import ForecastRequest

DATA = {"dataset_id": "sample"}


@pytest.mark.parametrize(
    ("fields", "words"),
    [
        ({"levels": [0.01]}, "send 0.99"),
        ({"levels": [99]}, "send 0.99"),
        ({"levels": [0.99, 0.99]}, "same value twice"),
        ({"fit_id": "fit_1"}, "not both"),
        ({"new_data": {"returns": [0.1]}}, "send fit_id"),
        ({"model": {"type": "arima"}}, "one of univariate, historical"),
        ({"model": {"ar_order": 2}}, "has no effect"),
        ({"model": {"estimator": "fast"}}, "noncentral_t"),
        ({"model": {"type": "ensemble", "members": [{}], "weights": [1, 1]}}, "one weight for each"),
        ({"data": {"returns": [1], "prices": [1]}}, "exactly one of"),
        ({"label": "a\x00b"}, "control character"),
    ],
)
def test_refusals_say_what_to_send(fields, words):
    with pytest.raises(ValidationError, match=words):
        ForecastRequest.model_validate({"data": DATA} | fields)


def test_a_request_with_its_defaults_filled_in_is_the_same_request():
    request = ForecastRequest.model_validate({"data": DATA})
    assert (request.model.volatility, request.model.distribution) == ("gjr", "skew_student")
    assert ForecastRequest.model_validate(request.model_dump(mode="json")) == request
