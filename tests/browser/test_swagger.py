import pytest
from playwright.sync_api import expect

from tailcast.operations.registry import KINDS, operation
from tailcast_service.routes.datasets import EXAMPLES


def _open(tab, operation):
    tab.page.goto("/docs")
    block = tab.page.locator(f".opblock[id$='-{operation}']")
    block.locator(".opblock-summary-control").click()
    return block


def _execute(tab, block, status):
    with tab.page.expect_response(lambda answer: "/v1/" in answer.url) as answered:
        block.locator("button.execute").click()
    answer = answered.value
    assert answer.status == status, answer.text()
    shown = block.locator(".live-responses-table tbody .response-col_status")
    expect(shown).to_have_text(str(status), timeout=60_000)
    return answer


def _try_each(tab, block, named):
    for summary, body in named.values():
        block.locator(".opblock-section-request-body .examples-select select").select_option(label=summary)
        assert _execute(tab, block, 201).request.post_data_json == body
    assert tab.faults == []
    assert all(url.startswith(f"{tab.origin}/") for url in tab.requests)


@pytest.mark.slow
@pytest.mark.parametrize("kind", KINDS)
def test_each_named_example_runs(tab, kind):
    block = _open(tab, f"create_{kind}")
    block.locator("tr[data-param-name='wait'] input").fill("120")
    _try_each(tab, block, operation(kind).examples)


def test_a_dataset_from_the_file_picker_and_from_each_example(tab):
    block = _open(tab, "create_dataset")
    content = b"Date,Close\n2024-01-02,101.2\n2024-01-03,102.0\n2024-01-04,100.7\n"
    block.locator("input[type=file]").set_input_files(
        {"name": "a.csv", "mimeType": "text/csv", "buffer": content}
    )
    answer = _execute(tab, block, 201)
    assert (answer.json()["values"], answer.json()["rows"]) == ("prices", 3)
    assert answer.url.partition("?")[2] in ("", "duplicates=error")
    block.locator(".body-param-content-type select").select_option("application/json")
    _try_each(tab, block, EXAMPLES)


def test_a_post_fits_one_screen_asks_for_the_summary_and_cuts_a_long_answer(tab):
    long = {"values": list(range(500_000))}
    tab.page.route("**/v1/forecasts?*", lambda route: route.fulfill(status=201, json=long))
    block = _open(tab, "create_forecast")
    button = block.locator("button.execute").bounding_box()
    assert button["y"] + button["height"] - block.bounding_box()["y"] < 720
    assert "view=summary" in _execute(tab, block, 201).url
    assert "The first 100000 of" in (shown := block.locator(".live-responses-table").inner_text())
    assert len(shown) < 110_000
