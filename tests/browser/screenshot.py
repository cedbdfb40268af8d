"""Writes the README's picture of a report: `python -m tests.browser.screenshot`."""

import tempfile

from tests.browser.chromium import Tab, chromium
from tests.reference import ROOT
from tests.servers import Deployment
from tests.service.helpers import path, post

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as server, chromium() as browser:
        body = {"data": {"dataset_id": "sample", "columns": ["TECH"]}, "label": "simulated shares"}
        page = Tab(browser, server.url).page
        page.goto(f"{path(post(server.client(), 'backtest', body, wait=120))}/report")
        sheet, last = page.locator("body").bounding_box(), page.locator(".table").first.bounding_box()
        clip = {**sheet, "height": last["y"] + last["height"] + 8 - sheet["y"]}
        page.screenshot(path=ROOT / "docs/images/backtest-report.png", clip=clip, full_page=True)
