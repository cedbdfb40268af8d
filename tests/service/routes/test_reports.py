from concurrent.futures import ThreadPoolExecutor

from tailcast.operations.registry import KINDS, operation
from tests.service.helpers import LONG_BACKTEST, path, post, problem, start
from tests.tailcast.reports.helpers import Page, text

_EVALUATION = operation("evaluation").examples["var_and_es"][1]


def test_a_page_carries_its_policy_and_begins_with_the_verdict_and_warnings(api):
    job = post(api, "evaluation", {**_EVALUATION, "label": "</title><b>desk\u202e 7"})
    answer = api.get(f"{path(job)}/report")
    page = Page(answer.text)
    assert answer.headers["content-type"] == "text/html; charset=utf-8"
    saved = page.root.find(".//meta[@http-equiv='Content-Security-Policy']").get("content")
    assert answer.headers["content-security-policy"].startswith(saved)
    assert saved.startswith("default-src 'none';")
    assert "unsafe" not in saved
    assert [part.get("id") for part in page.root.find(".//main")[:2]] == ["verdict", "warnings"]
    assert text(page.root.find(".//title")) == "Evaluation report: </title><b>desk 7"


def test_pages_drawn_at_once_are_the_same(api):
    url = f"{path(post(api, 'evaluation', _EVALUATION))}/report"
    with ThreadPoolExecutor(5) as pool:
        pages = set(pool.map(lambda _: api.get(url).raise_for_status().text, range(5)))
    assert len(pages) == 1


def test_only_a_job_that_has_succeeded_has_a_report(api):
    for kind in KINDS:
        problem(api.get(f"/v1/{kind}s/nothing/report"), 404, "not_found")
    job = start(api, "backtest", LONG_BACKTEST)
    api.post(f"{path(job)}/cancel").raise_for_status()
    problem(api.get(f"{path(job)}/report"), 409, "no_result")
