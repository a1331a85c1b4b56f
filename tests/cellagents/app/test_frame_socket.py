"""The socket through which a page asks for its frames."""

import json

import pytest
from websockets.exceptions import ConnectionClosed, InvalidStatus
from websockets.sync.client import connect

from tests.cellagents.app.pages import clock, wait_past

# The page's socket for frames is noted and never opens, which leaves its key unused.
KEEP_THE_KEY = """
window.WebSocket = new Proxy(WebSocket, {construct(real, [url, protocols], subclass) {
  if (String(url).endsWith("/frames")) {
    window.framesUrl = String(url);
    url = String(url).replace("/frames", "x/frames");
  }
  return Reflect.construct(real, [url, protocols], subclass);
}});
"""

NOTE_THE_SOCKET = """
window.WebSocket = new Proxy(WebSocket, {construct(real, [url, protocols], subclass) {
  const socket = Reflect.construct(real, [url, protocols], subclass);
  if (String(url).endsWith("/frames")) {
    window.framesSocket = socket;
    window.framesReceived = 0;
    socket.addEventListener("message", () => window.framesReceived++);
  }
  return socket;
}});
"""


def visit_with(script, visit, url):
    page = visit(url)
    page.add_init_script(script)
    page.reload()
    wait_past(page, 0.5)
    return page


def test_frames_come_through_the_socket_and_play_goes_on_if_it_breaks(visit, app_url):
    page = visit_with(NOTE_THE_SOCKET, visit, app_url)
    assert page.evaluate("framesReceived") > 0
    page.evaluate("framesSocket.close()")
    wait_past(page, clock(page) + 1)


def test_a_key_opens_one_socket_which_only_moves_through_time(visit, app_url):
    page = visit_with(KEEP_THE_KEY, visit, app_url)  # It plays, so the widget serves in its place.
    address = page.evaluate("framesUrl")
    with connect(address, proxy=None) as socket:
        with pytest.raises(InvalidStatus, match="403"), connect(address, proxy=None):
            pass
        socket.send(json.dumps({"kind": "look", "id": "mine"}))
        raw = socket.recv(60)
        reply = json.loads(raw[4 : 4 + int.from_bytes(raw[:4])])
        assert (reply["id"], reply["frame"]["cells"]) == ("mine", 300)

        socket.send(json.dumps({"kind": "set", "value": {"n_cells": 10}}))
        with pytest.raises(ConnectionClosed):
            socket.recv(60)


def test_the_socket_closes_when_its_page_leaves(visit, app_url):
    page = visit_with(KEEP_THE_KEY, visit, app_url)
    with connect(page.evaluate("framesUrl"), proxy=None) as socket:
        page.goto("about:blank")
        with pytest.raises(ConnectionClosed):
            socket.recv(60)
