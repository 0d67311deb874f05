import threading
from functools import partial
from http.server import SimpleHTTPRequestHandler, ThreadingHTTPServer

import pytest
from playwright.sync_api import sync_playwright

from .built import CHROMIUM, SITE


class Quiet(SimpleHTTPRequestHandler):
    def log_message(self, *arguments):
        pass


@pytest.fixture(scope="module")
def address():
    """Serve the site from a subfolder, as GitHub Pages does."""
    handler = partial(Quiet, directory=SITE.parent)
    with ThreadingHTTPServer(("127.0.0.1", 0), handler) as server:
        threading.Thread(target=server.serve_forever, daemon=True).start()
        yield f"http://127.0.0.1:{server.server_port}/{SITE.name}/"
        server.shutdown()


# Not for the session: Playwright holds an event loop, which nbclient needs too.
@pytest.fixture(scope="module")
def browser():
    with sync_playwright() as playwright:
        yield playwright.chromium.launch(executable_path=CHROMIUM)


@pytest.fixture
def visit(browser, address):
    """Open pages. The test fails if one logs an error or asks for anything outside."""
    contexts, trouble = [], []

    def refuse(route):
        trouble.append(f"left the site: {route.request.url}")
        route.abort()

    def note(message):
        if message.type == "error":
            trouble.append(f"{message.text} at {message.location['url']}")

    def visit(path, root=address, **device):
        contexts.append(context := browser.new_context(**device))
        context.route(lambda url: not url.startswith(root), refuse)
        page = context.new_page()
        page.on("console", note)
        page.on("pageerror", lambda error: trouble.append(str(error)))
        page.goto(root + path)
        if device.get("java_script_enabled", True):
            page.evaluate("async () => { await window.MathJax?.startup?.promise }")
        return page

    visit.trouble = trouble
    yield visit
    for context in contexts:
        context.close()
    assert not trouble
