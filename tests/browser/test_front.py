import json
import subprocess

import numpy as np
import pytest
from playwright.sync_api import expect

from tests.browser.chromium import Tab
from tests.tailcast.files.helpers import as_csv, walk, weekdays

HOSTILE = "<img src=x onerror=alert(1)>'$(touch hacked)"
RNG = np.random.default_rng(0)
PRICES = as_csv({"Date": weekdays(700), HOSTILE: walk(RNG, 700), "B": walk(RNG, 700)})


def choose(page, input, name, text):
    page.set_input_files(input, {"name": name, "mimeType": "text/csv", "buffer": text.encode()})


def report(page, kind):
    page.check(f"input[value={kind}]")
    page.click("#go")
    page.wait_for_selector("#outcome, #error:not([hidden])")
    assert page.is_hidden("#error"), page.inner_text("#error")
    return page.frame_locator("#report").locator("body")


def unexpected(tab):
    """The browser also logs each answer that is an error."""
    return [fault for fault in tab.faults if "the server responded with a status of 4" not in fault]


def test_a_file_goes_through_one_question_to_a_report_and_the_curl_call_repeats_it(tab, tmp_path):
    page, name = tab.page, f"{HOSTILE}.csv"
    page.goto("/")
    page.wait_for_selector("#recent tr")
    choose(page, "#prices", name, PRICES)
    page.get_by_role("button", name="values = prices").click()
    page.select_option("#column", HOSTILE)
    page.fill("#value", "1000000")
    shown = report(page, "forecast")
    expect(shown).to_contain_text(HOSTILE)
    expect(page.locator("#recent tr").first).to_contain_text(HOSTILE)

    (tmp_path / name).write_text(PRICES)
    script = page.inner_text("#curl").replace("\n\n", " > /dev/null\n")
    again = json.loads(subprocess.check_output(["bash", "-ec", script], cwd=tmp_path))
    expect(shown).to_contain_text(f"{again['result']['risk'][1]['var_amount']:,.0f}")
    assert [file.name for file in tmp_path.iterdir()] == [name]
    assert unexpected(tab) == []


@pytest.mark.parametrize("kind", ["backtest", pytest.param("comparison", marks=pytest.mark.slow), "run"])
def test_each_kind_on_a_dropped_file(tab, kind):
    page = tab.page
    page.goto("/")
    page.wait_for_selector("#recent tr")
    dropped = page.evaluate_handle(
        "text => { const sent = new DataTransfer(); sent.items.add(new File([text], 'a.csv')); return sent; }",
        PRICES.replace(HOSTILE, "A Close").replace("B", "B Close"),
    )
    page.dispatch_event(".drop >> nth=0", "drop", {"dataTransfer": dropped})
    expect(page.locator("#about")).to_contain_text("700 rows of prices", timeout=60_000)
    choose(page, "#positions", "b.csv", "instrument,quantity,desk\nA Close,100,tech\nB Close,-50,pairs\n")
    expect(report(page, kind)).to_contain_text(
        "pairs" if kind == "run" else f"{kind} report", ignore_case=True
    )
    assert unexpected(tab) == []


def test_doubtful_columns_are_ticked(tab):
    page, prices = tab.page, walk(RNG, 30)
    page.goto("/")
    page.wait_for_selector("#recent tr")
    choose(page, "#prices", "a.csv", as_csv({"Date": weekdays(30), "A price": prices, "B price": 3 * prices}))
    page.get_by_label("B price").check()
    page.get_by_role("button", name="Read these").click()
    expect(page.locator("#column option")).to_have_text(["B price"], timeout=60_000)


def test_it_asks_for_a_key_and_never_shows_it(browser, embedded):
    tab = Tab(browser, embedded.url)
    tab.page.goto("/")
    tab.page.fill("#key", "key-of-alice")
    tab.page.get_by_role("button", name="Use this key").click()
    tab.page.wait_for_selector("#recent tr")
    expect(report(tab.page, "forecast")).to_contain_text("Forecast report")
    assert "Bearer $KEY" in tab.page.inner_text("#curl")
    assert "key-of-alice" not in tab.page.content()
    tab.page.close()
