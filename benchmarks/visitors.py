"""Visitors with no screen. They speak to the server as the page does, so many fit on one machine.

The page and the server use Jupyter's messages, in which a *comm* is the channel to one widget.
"""

import asyncio
import json
import struct
import time
import uuid
from typing import Any, NamedTuple

from websockets.asyncio.client import ClientConnection, connect

SCREEN_REFRESH = 1 / 60  # seconds
ASK_AGAIN_AFTER = 0.3  # seconds, while the server is compiling

# By default the page plays two units of model time in a second, and skips a longer wait than this.
PLAYING_SPEED = 2
LONGEST_FRAME = 0.25  # seconds


class Visitor(NamedTuple):
    """What stands after the ? in the visitor's link, and the request that it keeps sending."""

    query: str
    request: str = "advance"


async def _send(socket: ClientConnection, kind: str, content: dict[str, Any]) -> None:
    header = {
        "msg_id": uuid.uuid4().hex,
        "msg_type": kind,
        "session": "benchmark",
        "username": "",
        "version": "5.3",
    }
    message = {
        "header": header,
        "channel": "shell",
        "content": content,
        "parent_header": {},
        "metadata": {},
        "buffers": [],
    }
    await socket.send(json.dumps(message))


async def _receive(socket: ClientConnection) -> dict[str, Any]:
    raw = await socket.recv()
    if isinstance(raw, bytes):
        # A binary message has a table of offsets, then the JSON, and then the arrays.
        _count, start, end = struct.unpack("!III", raw[:12])
        raw = raw[start:end]
    return json.loads(raw)["content"]


async def _open_page(socket: ClientConnection) -> tuple[str, str]:
    """Have Solara build the page. Return the id of our widget's comm, and its key for frames."""
    control = {"comm_id": "control", "target_name": "solara.control", "data": {}}
    await _send(socket, "comm_open", control)
    run = {"method": "run", "args": {"path": "/"}}
    await _send(socket, "comm_msg", {"comm_id": "control", "data": run})
    while True:
        content = await _receive(socket)
        state = content.get("data", {}).get("state", {})
        if "frame_key" in state:  # Only our widget has this.
            return content["comm_id"], state["frame_key"]


async def _ask(socket: ClientConnection, comm_id: str, kind: str, value: object) -> None:
    """Send one request, and wait for its frame."""
    data = {"method": "custom", "content": {"kind": kind, "value": value}}
    await _send(socket, "comm_msg", {"comm_id": comm_id, "data": data})
    while True:
        content = await _receive(socket)
        reply = content.get("data", {}).get("content", {})
        if "compiling" in reply:
            await asyncio.sleep(ASK_AGAIN_AFTER)
            await _send(socket, "comm_msg", {"comm_id": comm_id, "data": data})
        elif "frame" in reply:
            assert "error" not in reply, reply
            return


async def _ask_for_frame(frames: ClientConnection, span: float) -> None:
    """The same for the request "advance", which the page sends through a socket of its own."""
    await frames.send(json.dumps({"kind": "advance", "value": span}))
    raw = await frames.recv()
    length = int.from_bytes(raw[:4])
    reply = json.loads(raw[4 : 4 + length])
    assert "frame" in reply and "error" not in reply, reply


async def visit(url: str, visitor: Visitor, ready: asyncio.Barrier, seconds: float) -> float:
    """Once everyone is ready, send requests for so many seconds. Returns the replies per second."""
    kernels = f"{url.replace('http', 'ws')}/jupyter/api/kernels"
    address = f"{kernels}/{uuid.uuid4()}/channels?session_id={uuid.uuid4()}"
    cookie = {"Cookie": f"solara-session-id={uuid.uuid4()}"}
    async with connect(
        address, additional_headers=cookie, max_size=None, proxy=None, open_timeout=60
    ) as socket:
        comm_id, key = await _open_page(socket)
        frame_socket = await connect(f"{kernels}/{key}/frames", max_size=None, proxy=None)
        await _ask(socket, comm_id, "open", visitor.query)
        await ready.wait()

        started = time.monotonic()
        last_sent = started
        frames = 0
        while last_sent < started + seconds:
            await asyncio.sleep(max(0, last_sent + SCREEN_REFRESH - time.monotonic()))
            now = time.monotonic()
            span = PLAYING_SPEED * min(now - last_sent, LONGEST_FRAME)
            last_sent = now
            if visitor.request == "advance":
                await _ask_for_frame(frame_socket, span)
            else:
                await _ask(socket, comm_id, visitor.request, span)
            frames += 1
        rate = frames / (time.monotonic() - started)
        await frame_socket.close()
        await _send(socket, "shutdown_request", {})
        return rate


def crowd(url: str, visitors: list[Visitor], seconds: float = 15) -> list[float]:
    """Let them all play at once, and return the frames per second of each."""

    async def together() -> list[float]:
        ready = asyncio.Barrier(len(visitors))
        return await asyncio.gather(*(visit(url, each, ready, seconds) for each in visitors))

    return asyncio.run(asyncio.wait_for(together(), seconds + 120))
