import pytest

from tailcast.operations.registry import KINDS, operation
from tailcast_service import schemas
from tests import reference
from tests.service.helpers import EQUITY, path, post

SUMMARY = {"view": "summary"}


def is_part_of(part, whole):
    if isinstance(part, dict):
        return all(is_part_of(value, whole[key]) for key, value in part.items())
    if isinstance(part, list):
        return all(is_part_of(*pair) for pair in zip(part, whole, strict=True))
    return part == whole


@pytest.mark.parametrize("kind", KINDS)
def test_a_summary_is_part_of_the_job_wherever_it_is_asked_for_and_links_lead_on(api, kind):
    _, body = next(iter(operation(kind).examples.values()))
    made = api.post(f"/v1/{kind}s", params=SUMMARY | {"wait": 120}, json=body | {"label": "viewed"})
    summary, whole = made.json(), api.get(made.headers["Location"]).json()
    assert "request" not in summary
    assert summary["result"] != whole["result"]
    assert is_part_of(summary, whole)
    assert list(whole).index("result") < list(whole).index("request")
    assert whole.keys() == schemas.job_models(operation(kind))[0].model_fields.keys()
    assert api.get(path(whole), params=SUMMARY).json() == summary
    assert api.post(f"{path(whole)}/cancel", params=SUMMARY).json() == summary
    assert api.get(f"/v1/{kind}s", params=SUMMARY | {"label": "viewed"}).json()["items"][0] == summary
    assert {"self", "report"} <= whole["links"].keys()
    assert [api.get(link).status_code for link in whole["links"].values()] == [200] * len(whole["links"])


def test_a_forecast_of_thirty_stocks_is_short_and_a_long_answer_is_gzipped(api):
    returns = reference.frame("dji30_log_returns_1987_2009.csv").tail(600).rename(columns={"AA": "fit"})
    job = post(
        api, "forecast", {"data": {"returns": returns.to_dict("list")}, "model": {"type": "dcc"}}, wait=120
    )
    summary = api.get(path(job), params=SUMMARY)
    assert len(summary.content) < 4000
    assert next(iter(summary.json()["result"])) == "risk"
    packed, plain = (api.get(path(job), headers={"Accept-Encoding": how}) for how in ("gzip", "identity"))
    assert (packed.headers["Content-Encoding"], packed.content) == ("gzip", plain.content)
    assert packed.num_bytes_downloaded < plain.num_bytes_downloaded / 2


def test_a_column_that_is_named_like_a_detail_stays(api):
    returns = api.get("/v1/datasets/sample/series").json()["columns"]
    data = {"returns": {"fit": returns["EQUITY"][:300], "correlation": returns["BOND"][:300]}}
    job = post(api, "forecast", {"data": data, "model": {"type": "historical"}, "contributions": True})
    assert api.get(path(job), params=SUMMARY).json()["result"]["risk"] == job["result"]["risk"]


def test_an_unknown_view_is_refused(api):
    assert api.post("/v1/forecasts", params={"view": "short"}, json={"data": EQUITY}).status_code == 422
