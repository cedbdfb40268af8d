"""Headless Chromium from PATH, and pages that are kept to one origin."""

import contextlib
import shutil

from playwright.sync_api import sync_playwright

from tests.reference import unavailable

_FLAGS = [
    "--disable-gpu",
    "--disable-quic",
    "--no-first-run",
    "--disable-background-networking",
    "--disable-component-update",
    "--disable-sync",
]


@contextlib.contextmanager
def chromium():
    found = shutil.which("chromium") or shutil.which("chromium-browser")
    if found is None:
        unavailable("Chromium is not on PATH: apt-get install chromium")
    with (
        sync_playwright() as playwright,
        contextlib.closing(playwright.chromium.launch(executable_path=found, args=_FLAGS)) as browser,
    ):
        yield browser


class Tab:
    """A page, with what it asked for and what went wrong. A request to another origin is never sent."""

    def __init__(self, browser, origin):
        self.origin, self.requests, self.faults = origin, [], []
        self.page = browser.new_page(base_url=origin, viewport={"width": 1000, "height": 1200})
        self.page.set_default_timeout(120_000)
        self.page.route(lambda url: not self._is_own(url), self._refuse)
        self.page.on("request", lambda request: self.requests.append(request.url))
        self.page.on("pageerror", lambda error: self.faults.append(str(error)))
        self.page.on("dialog", lambda dialog: (self.faults.append(dialog.message), dialog.dismiss()))
        # The browser reports each breach of a page's policy here.
        self.page.on("console", lambda message: message.type == "error" and self.faults.append(message.text))

    def _is_own(self, url):
        return url.startswith((f"{self.origin}/", "file:"))

    def _refuse(self, route):
        self.faults.append(f"A request to {route.request.url}")
        route.abort()
