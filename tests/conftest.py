import shutil
import signal
from urllib.parse import urlsplit

import pytest
from hypothesis import HealthCheck, settings

settings.register_profile(
    "seeded", derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck)
)
settings.load_profile("seeded")
# In milliseconds, for a page on a busy machine.
PATIENCE = 60_000


@pytest.fixture(scope="session", autouse=True)
def interruptible():
    """A job in the background ignores Ctrl+C, and so would the commands that the tests start."""
    signal.signal(signal.SIGINT, signal.default_int_handler)


@pytest.fixture(scope="module")
def browser():
    path = next(filter(None, map(shutil.which, ("chromium", "chromium-browser", "google-chrome"))), None)
    if not path:
        pytest.skip("Chromium is not installed")
    from playwright.sync_api import expect, sync_playwright

    expect.set_options(timeout=PATIENCE)
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=path)


@pytest.fixture
def page(browser):
    """Of a laptop's size. The test fails on any error in the console, and on any request to another place."""
    wrong, places = [], set()
    with browser.new_context(viewport={"width": 1280, "height": 720}) as context:
        context.set_default_timeout(PATIENCE)
        context.on("console", lambda one: wrong.append(one.text) if one.type == "error" else None)
        context.on("weberror", lambda one: wrong.append(str(one.error)))
        context.on("request", lambda one: places.add(urlsplit(one.url).hostname))
        yield context.new_page()
    assert wrong == [] and places <= {"127.0.0.1", None}
