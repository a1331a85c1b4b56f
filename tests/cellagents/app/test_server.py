"""The server as browsers, proxies and stray requests meet it. Everything here is on loopback."""

import contextlib
import http.client
import http.server
import json
import os
import re
import select
import shutil
import socket
import subprocess
import sys
import threading
import uuid
from pathlib import Path

import pytest
from playwright.sync_api import expect
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from cellagents.app.admission import Admission
from pde_companion import InputError
from tests.browser import APP, chromium_path, free_port, solara_run
from tests.cellagents.app.conftest import watched

APPS = Path(__file__).parents[3] / "apps"
BUNDLE = "@widgetti/solara-vuetify-app@10.1.1"
SERVERS = {
    "app": APP,
    "overlay": solara_run(APPS / "overlay.py"),
    "dashboard": solara_run(APPS / "mesa_dashboard.py"),
}


def get(url, path, method="GET", **headers):
    with contextlib.closing(
        http.client.HTTPConnection(url.removeprefix("http://"), timeout=60)
    ) as connection:
        connection.request(
            method, path, headers={name.replace("_", "-"): value for name, value in headers.items()}
        )
        reply = connection.getresponse()
        return reply.status, reply.read().decode(errors="replace")


@contextlib.contextmanager
def seated(url, host=None, origin=None, run=None, query="", cookie=None):
    """A websocket as the page opens it, which frees its run afterwards."""
    address = url.removeprefix("http://")
    line = socket.create_connection(("127.0.0.1", int(address.split(":")[1])))
    path = f"/jupyter/api/kernels/{run or uuid.uuid4()}/channels"
    target = f"ws://{host or address}{path}?session_id=page{query}"
    headers = {"Cookie": f"solara-session-id={cookie}"} if cookie else {}
    with connect(target, sock=line, origin=origin, additional_headers=headers) as websocket:

        def ask(kind):
            websocket.send(
                json.dumps({"header": {"msg_type": kind, "msg_id": kind}, "channel": "shell"})
            )
            websocket.recv(60)

        ask("kernel_info_request")
        yield
        ask("shutdown_request")
        with contextlib.suppress(ConnectionClosed):
            while True:
                websocket.recv(60)


def admits(url, **options):
    try:
        with seated(url, **options):
            return True
    except InvalidStatus as refusal:
        assert refusal.response.status_code == 403
        return False


def plays(page):
    expect(page.locator(".model-time")).to_have_text(re.compile(r"t = (?!0\.00)"))


@pytest.fixture(scope="module")
def assets(tmp_path_factory):
    """A copy, since a faulty server deletes from it."""
    folder = tmp_path_factory.mktemp("assets")
    for name in (
        BUNDLE,
        "@widgetti/vue-grid-layout@2.3.13-alpha.2",
        "requirejs@2.3.6",
        "font-awesome@4.5.0",
    ):
        shutil.copytree(Path(sys.prefix, "share/solara/cdn", name), folder / name)
    return folder


@pytest.fixture(scope="module")
def proxy_port():
    return free_port()


@pytest.fixture(scope="module", params=SERVERS)
def url(request, assets):
    """Each of our servers, started from an editor's terminal."""
    with watched(
        SERVERS[request.param],
        VSCODE_PID="1",
        SOLARA_ASSETS_PROXY_CACHE_DIR=str(assets),
        CELLAGENTS_MAX_VISITORS="3",
        CELLAGENTS_PUBLIC_URL="https://Cells.example:443/",
    ) as address:
        yield address


def test_the_first_visitor_cannot_move_the_page_for_the_rest(url):
    status, page = get(url, "/", X_Script_Name="/<b>elsewhere")
    assert status == 403 and "--public-url" in page and "&lt;b&gt;elsewhere" in page
    assert get(url, "/", X_Forwarded_Host="a.example", X_Forwarded_Proto="other")[0] == 200
    assert f'src="/_solara/cdn/{BUNDLE}/' in get(url, "/")[1]


def test_assets_are_read_and_never_deleted_or_fetched(url, assets):
    before = sorted(assets.rglob("*"))
    for path in (
        BUNDLE,
        f"{BUNDLE}/dist",
        "unknown@1.0.0/a.js",
        "unknown",
        "../" * 12 + "etc/passwd",
        "%00",
    ):
        assert get(url, f"/_solara/cdn/{path}")[0] == 404
    assert sorted(assets.rglob("*")) == before
    script = "requirejs@2.3.6/require.js"
    assert get(url, f"/_solara/cdn/{script}") == (200, (assets / script).read_bytes().decode())


def test_routes_that_the_page_does_not_need_are_closed(url):
    for path in (
        "/resourcez",
        "/resourcez?verbose",
        "/static/solara_bootstrap.py",
        "/static/public/a",
        "/other",
    ):
        assert get(url, path)[0] == 404
    assert get(url, "/_solara/api/evict/a", "POST")[0] == 405


def test_only_our_own_page_may_connect(url):
    port = url.split(":")[2]
    assert admits(url, origin=url)
    for name in ("localhost", "[::1]"):
        assert admits(url, host=f"{name}:{port}", origin=f"http://{name}:{port}")
    for origin in (
        "http://other.example",
        "http://127.0.0.1:1",
        f"{url}.other.example",
        "http://cells.example",
        "null",
    ):
        assert not admits(url, origin=origin, query="&key=guess")
    assert not admits(url, host=f"other.example:{port}", origin=f"http://other.example:{port}")
    assert get(url, "/", Host=f"other.example:{port}")[0] == 403
    for host in ("cells.example", None):  # a proxy may pass the name on, or not
        assert admits(url, host=host, origin="https://cells.example")


def test_a_run_is_its_owners_alone(url):
    with seated(url, run="mine", cookie="me"):
        assert not admits(url, run="mine", cookie="you")
        for query in ("", "?session_id=other"):
            assert get(url, f"/_solara/api/close/mine{query}", "POST")[0] == 200
        assert json.loads(get(url, "/readyz")[1])["visitors"] == 1


def test_the_visitor_over_the_limit_is_turned_away(url):
    with seated(url), seated(url), seated(url):
        status, page = get(url, "/")
        assert status == 503 and "The room is full" in page
        with pytest.raises(ConnectionClosed, match="1013"), seated(url):
            pass
    assert admits(url)


def test_the_page_renders_offline_after_all_that(url, visit):
    page = visit(url)
    page.wait_for_function("document.querySelector('canvas')?.width > 300")
    assert page.get_by_role("button", name="Reset").is_visible()
    page.close(run_before_unload=True)


@pytest.fixture(scope="module")
def room(browser, proxy_port):
    options = ["--max-visitors", "2", "--public-url", f"http://127.0.0.1:{proxy_port}/my/cells"]
    with watched([*APP, *options], SOLARA_KERNEL_CULL_TIMEOUT="1s") as address:
        yield address


@contextlib.contextmanager
def running(server):
    thread = threading.Thread(target=server.serve_forever, args=[0.05])
    thread.start()
    try:
        yield f"http://localhost:{server.server_address[1]}"
    finally:
        server.shutdown()
        thread.join()
        server.server_close()


@pytest.mark.slow
def test_a_page_that_loses_the_last_place_waits_and_then_gets_in(room, visit):
    with contextlib.ExitStack() as others:
        page = visit(f"{room}/readyz")

        def fill_the_room(route):
            others.enter_context(seated(room))
            others.enter_context(seated(room))
            route.continue_()

        page.route("**/require.js", fill_the_room, times=1)
        page.goto(f"{room}/?capacity=0.3", wait_until="commit")
        expect(page.get_by_role("heading")).to_have_text("The room is full")
    expect(page.get_by_label("Exact value of Capacity K")).to_have_value("0.3")


def test_behind_a_proxy_that_rewrites_the_host_and_strips_the_path(room, proxy_port, visit):
    class Proxy(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            if not self.path.startswith("/my/cells/"):
                return self.send_error(404)
            self.headers.replace_header("Host", room.removeprefix("http://"))
            if "Upgrade" not in self.headers:
                del self.headers["Connection"]
                self.headers["Connection"] = "close"
            head = [
                self.requestline.replace("/my/cells", "", 1),
                *map(": ".join, self.headers.items()),
                "",
                "",
            ]
            with socket.create_connection(("127.0.0.1", int(room.split(":")[2]))) as behind:
                behind.sendall("\r\n".join(head).encode())
                other_end = {behind: self.connection, self.connection: behind}
                with contextlib.suppress(OSError):
                    while True:
                        readable, _, _ = select.select(list(other_end), [], [])
                        chunk = readable[0].recv(65536)
                        if not chunk:
                            break
                        other_end[readable[0]].sendall(chunk)

        do_POST = do_GET

    with running(http.server.ThreadingHTTPServer(("127.0.0.1", proxy_port), Proxy)):
        plays(visit(f"http://127.0.0.1:{proxy_port}/my/cells/"))


@pytest.mark.parametrize("sandbox", ["", "sandbox='allow-scripts'"])
def test_in_another_sites_frame_with_storage_blocked(app_url, browser, tmp_path, sandbox):
    class Course(http.server.BaseHTTPRequestHandler):
        def do_GET(self):
            self.send_response(200)
            self.end_headers()
            frame = f"<iframe {sandbox} src='{app_url}' width=1200 height=700></iframe>"
            self.wfile.write(f"<!doctype html>{frame}".encode())

    (tmp_path / "Default").mkdir()
    blocked = {"profile": {"default_content_setting_values": {"cookies": 2}}}
    (tmp_path / "Default/Preferences").write_text(json.dumps(blocked))
    with (
        running(http.server.ThreadingHTTPServer(("127.0.0.1", 0), Course)) as course,
        browser.browser_type.launch_persistent_context(
            tmp_path, executable_path=chromium_path()
        ) as context,
    ):
        page = context.new_page()
        faults = []
        page.on("pageerror", lambda error: faults.append(str(error)))
        page.goto(course)
        plays(page.frame_locator("iframe"))
        # The storage was indeed blocked, so the page has our stand-in for it.
        assert page.frames[1].evaluate("localStorage instanceof Storage") is False
        assert faults == []


def test_a_refused_file_that_is_corrected_on_disk(app_url, visit, tmp_path):
    page = visit(app_url)
    path = tmp_path / "cells.csv"
    fault = page.locator(".ca-upload-fault")
    use = page.get_by_role("button", name="Use this file")
    path.write_text("x\n1\n2\nthree\n7\n")
    page.get_by_text("More settings").click()
    page.get_by_role("button", name="Upload cells").click()
    page.get_by_label("File").set_input_files(path)
    use.click()
    expect(fault).to_contain_text("three")
    path.write_text("x\n1\n2\n3\n7\n")
    os.utime(path, (0, path.stat().st_mtime + 10))
    use.click()
    expect(fault).to_contain_text(
        "cells.csv has changed or moved since you chose it. Choose it again"
    )
    page.get_by_label("File").set_input_files(path)
    expect(fault).to_be_empty()
    use.click()
    expect(page.locator(".ca-message")).to_contain_text("4 cells")


@pytest.mark.parametrize("host", ["lecture-hall:8765", "192.0.2.7:8765", "[2001:db8::7]:8765"])
@pytest.mark.parametrize("arrives_at", ["192.0.2.7", "127.0.1.1"])
def test_a_room_is_reached_by_any_name_but_from_its_own_page_only(host, arrives_at):
    room = Admission("0.0.0.0")
    assert room.knows_host(host, arrives_at) and room.knows_origin(f"http://{host}", host, "")
    assert not room.knows_origin("http://other.example", host, "")


def test_bad_settings_are_named(monkeypatch):
    with pytest.raises(InputError, match=r"'example\.org'; give the address"):
        Admission(public_url="example.org")
    monkeypatch.setenv("CELLAGENTS_MAX_VISITORS", "many")
    with pytest.raises(InputError, match="CELLAGENTS_MAX_VISITORS is 'many'"):
        Admission()


def test_missing_assets_are_reported_with_their_remedy(tmp_path):
    environment = os.environ | {
        "SOLARA_ASSETS_PROXY_CACHE_DIR": str(tmp_path),
        "SOLARA_HOME": str(tmp_path),
    }
    done = subprocess.run(
        [*APP, "--port", "0"], env=environment, capture_output=True, text=True, timeout=120
    )
    assert done.returncode and "--force-reinstall" in done.stderr and "Traceback" not in done.stderr
