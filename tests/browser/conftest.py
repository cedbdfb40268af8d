import pytest

from tests.browser.chromium import Tab, chromium


# Not for the session: Playwright keeps an event loop running, under which other tests could start none.
@pytest.fixture(scope="module")
def browser():
    with chromium() as running:
        yield running


@pytest.fixture
def tab(browser, plain):
    opened = Tab(browser, plain.url)
    yield opened
    opened.page.close()
