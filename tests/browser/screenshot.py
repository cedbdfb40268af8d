"""Writes the docs' pictures of reports: all, or the kinds named: `python -m tests.browser.screenshot`."""

import sys
import tempfile

from tailcast.operations.run import RUN
from tests.browser.chromium import Tab, chromium
from tests.reference import ROOT
from tests.servers import Deployment
from tests.service.helpers import path, post

REQUESTS = {
    "backtest": {"data": {"dataset_id": "sample", "columns": ["TECH"]}, "label": "simulated shares"},
    "run": {**RUN.examples["firm"][1], "label": "a simulated firm"},
}

if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as folder, Deployment(folder) as server, chromium() as browser:
        page = Tab(browser, server.url).page
        for kind in sys.argv[1:] or REQUESTS:
            page.goto(f"{path(post(server.client(), kind, REQUESTS[kind], wait=120))}/report")
            sheet, last = page.locator("body").bounding_box(), page.locator(".table").first.bounding_box()
            clip = {**sheet, "height": last["y"] + last["height"] + 8 - sheet["y"]}
            page.screenshot(path=ROOT / f"docs/images/{kind}-report.png", clip=clip, full_page=True)
