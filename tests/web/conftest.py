"""rtmci in a process of its own, and the system's Chromium."""

import shutil
from contextlib import contextmanager

import pytest

from tests.web.servers import Server

BROWSERS = ("chromium", "chromium-browser", "google-chrome")
FLAGS = (
    "--disable-background-networking --disable-component-update --disable-sync --disable-quic "
    "--no-first-run"
)


@pytest.fixture(autouse=True)
def own_state(monkeypatch, tmp_path_factory):
    """The set-up form must not remember another test's choices."""
    monkeypatch.setenv("RTMCI_STATE", str(tmp_path_factory.mktemp("state")))


@pytest.fixture
def server(spawn):
    """Start a command that serves the pages."""
    return lambda *words: Server(spawn, *words)


@pytest.fixture(scope="module")
def browser():
    program = next(filter(None, map(shutil.which, BROWSERS)), None)
    if not program:
        pytest.skip("needs Chromium on the PATH")
    api = pytest.importorskip("playwright.sync_api")
    api.expect.set_options(timeout=30_000)
    with api.sync_playwright() as playwright:
        chromium = playwright.chromium.launch(executable_path=program, args=FLAGS.split())
        yield chromium
        chromium.close()


@pytest.fixture
def visit(browser):
    """Open a page. An error in a script, a breach of the CSP or a request elsewhere fails."""
    context = browser.new_context(viewport={"width": 1200, "height": 700}, has_touch=True)
    faults = []

    def note(message):
        watching = message.location["url"].endswith("/api/folder") and "net::ERR_" in message.text
        if message.type == "error" and not (watching or "WebSocket connection" in message.text):
            faults.append(message.text)

    def check(request):
        if not request.url.startswith(("http://127.0.0.1:", "data:")):
            faults.append(request.url)

    context.on("console", note)
    context.on("request", check)
    context.on("weberror", lambda error: faults.append(error.error))

    def open_page(url):
        page = context.new_page()
        page.goto(url)
        return page

    @contextmanager
    def refusals(logged="status of 40"):
        """Meanwhile rtmci is meant to refuse a request, which the browser logs as an error."""
        known = len(faults)
        yield
        faults[known:] = [fault for fault in faults[known:] if logged not in str(fault)]

    open_page.context, open_page.refusals = context, refusals
    yield open_page
    context.close()
    assert not faults
