import re

import pytest

from tailcast.models.registry import MODEL_TYPES
from tests.servers import until
from tests.service.helpers import EQUITY, SHORT_BACKTEST, hold, metrics, outcome, post, returns, start


def test_readiness_says_what_it_checked(embedded, production):
    assert embedded.client().get("/readyz").json()["checks"] == {"database": True, "workers": True}
    assert production.client().get("/readyz").json()["checks"] == {
        "database": True,
        "broker": True,
        "workers": True,
    }


def test_the_catalogue_has_every_model_type(api):
    text = api.get("/v1/models").text
    assert all(f'"{name}"' in text for name in MODEL_TYPES)


@pytest.mark.parametrize("page", ["/", "/docs"])
def test_the_pages_need_nothing_from_the_internet(api, page):
    assets = re.findall(r'(?:src|href)="(?!data:)([^"]+)"', api.get(page).text)
    assert len(assets) >= 3
    assert all(re.fullmatch(r"[\w./-]+", asset) and api.get(f"/{asset}").is_success for asset in assets)


def test_metrics_follow_the_jobs(deployment, alice):
    before, held = metrics(alice), hold(deployment)
    post(alice, "forecast", {"data": EQUITY})
    post(alice, "backtest", {"data": {"returns": [0.01] * 300 + returns(100)}, "window": 300}, 422)
    jobs = [start(alice, "backtest", {**SHORT_BACKTEST, "label": held.label}) for _ in range(3)]
    held.holder()
    alice.get("/v1/fits/an-id-of-the-callers")
    until(lambda: ("tailcast_http_request_seconds_count", "GET", "/v1/fits/{id}", "404") in metrics(alice))
    after = metrics(alice)
    held.release()

    assert (after["tailcast_queue_depth", "study"], after["tailcast_running_tasks", "study"]) == (2, 1)
    assert after["tailcast_queue_age_seconds", "study"] > 0 == after["tailcast_queue_age_seconds", "quick"]
    for key in [
        ("tailcast_jobs_total", "forecast", "succeeded"),
        ("tailcast_jobs_total", "fit", "succeeded"),
        ("tailcast_jobs_total", "backtest", "failed"),
        ("tailcast_failed_fits_total", "backtest"),
        ("tailcast_job_seconds_count", "forecast"),
        ("tailcast_http_request_seconds_count", "POST", "/v1/forecasts", "201"),
    ]:
        assert after[key] - before.get(key, 0) == 1, key
    assert after["tailcast_job_seconds_sum", "forecast"] > before["tailcast_job_seconds_sum", "forecast"]
    assert "an-id-of-the-callers" not in str(after)
    for job in jobs:
        outcome(alice, job)
