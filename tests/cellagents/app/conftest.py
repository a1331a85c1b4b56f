"""A browser, servers and visitors for the app's tests."""

import contextlib
import http.server
import threading

import pytest
from playwright.sync_api import expect

from cellagents.app import session
from cellagents.app.players import Room
from tests.browser import APP, serving
from tests.cellagents.app.pages import KEEP_TEXTS

expect.set_options(timeout=60_000)


@pytest.fixture(autouse=True)
def an_empty_room(monkeypatch):
    monkeypatch.setattr(session, "ROOM", Room())


def ask(visitor, kind, value=None, *buffers):
    """Send a request to a `Session` as its page would, and return the reply's message."""
    return visitor.handle({"kind": kind, "value": value}, list(buffers)).message


@contextlib.contextmanager
def watched(command, **environment):
    """Yield the address of a server whose CDN and proxy are a stub on loopback.

    The server must ask the stub nothing, and log no traceback.
    """
    asked = []

    class Stub(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            asked.append(self.path)
            self.send_error(404)

        do_POST = do_CONNECT = do_GET

    stub = http.server.ThreadingHTTPServer(("127.0.0.1", 0), Stub)
    thread = threading.Thread(target=stub.serve_forever)
    thread.start()
    address = f"http://127.0.0.1:{stub.server_port}"
    to_stub = {"SOLARA_ASSETS_CDN": address + "/", "http_proxy": address, "https_proxy": address}
    try:
        with serving(command, **to_stub, **environment) as server:
            yield server.url
            log = server.log.read_text()
            assert "Traceback" not in log, log
    finally:
        stub.shutdown()
        thread.join()
    assert asked == []


@pytest.fixture(scope="module")
def app_url(browser):
    with watched(APP) as url:
        yield url


@pytest.fixture
def visit(browser):
    """Opens a page as a new visitor. It must raise no script error and ask no other host."""
    faults = []
    contexts = []

    def refuse(route):
        faults.append(route.request.url)
        route.abort()

    def open_page(url, **options):
        context = browser.new_context(**{"viewport": {"width": 1366, "height": 768}} | options)
        contexts.append(context)
        own_site = "/".join(url.split("/")[:3])
        context.route(lambda asked: not asked.startswith(own_site), refuse)
        context.add_init_script(KEEP_TEXTS)
        page = context.new_page()
        page.set_default_timeout(60_000)
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(url)
        return page

    yield open_page
    for context in contexts:
        context.close()
    assert faults == []
