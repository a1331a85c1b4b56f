"""A websocket of our own, through which a page asks for its frames.

All other requests go through the widget, as Jupyter messages. Each of those takes the server three
messages to answer, and costs it nearly as much as making the frame. A page that cannot open this
socket, such as one in a notebook, asks for its frames through the widget too.

A request is JSON. A reply is the length of its JSON in four bytes, that JSON, and then the arrays.
"""

import asyncio
import json
import secrets
from collections.abc import Awaitable, Callable

from starlette.websockets import WebSocket, WebSocketDisconnect

from .responder import MOVES, Message, Reply

LONGEST_REQUEST = 1000  # characters

# It carries out a request. It gives None once the visitor's run has been freed.
Answer = Callable[[Message, list[bytes]], Awaitable[Reply | None]]


class FrameSockets:
    """Hands each page a secret key, with which it can open one socket to its own run.

    Attributes:
        are_offered: Whether the server has the route, and all its visitors on one event loop.
    """

    def __init__(self) -> None:
        self.are_offered = False
        self._unused: dict[str, Answer] = {}
        self._in_use: dict[str, asyncio.Task[None]] = {}

    def offer(self, answer: Answer) -> str:
        """A new key, or "" if this server offers no such sockets."""
        if not self.are_offered:
            return ""
        key = secrets.token_urlsafe()
        self._unused[key] = answer
        return key

    def withdraw(self, key: str) -> None:
        """Forget the key, and close its socket. Any thread may call this."""
        self._unused.pop(key, None)
        task = self._in_use.pop(key, None)
        if task is not None and not task.get_loop().is_closed():
            task.get_loop().call_soon_threadsafe(task.cancel)

    async def connect(self, socket: WebSocket) -> None:
        """Serve one page until it leaves, or its run is freed."""
        key = socket.path_params["key"]
        answer = self._unused.pop(key, None)
        if answer is None:
            await socket.close()
            return
        task = asyncio.create_task(_serve(socket, answer))
        self._in_use[key] = task
        await asyncio.wait([task])
        self._in_use.pop(key, None)
        if not task.cancelled():
            task.result()  # This raises any error of the task, for the server's log.


async def _serve(socket: WebSocket, answer: Answer) -> None:
    """When this returns, the server closes the socket."""
    await socket.accept()
    while request := _as_move((await socket.receive()).get("text")):
        reply = await answer(request, [])
        if reply is None:
            return
        text = json.dumps(reply.message).encode()
        try:
            await socket.send_bytes(b"".join([len(text).to_bytes(4), text, *reply.buffers]))
        except (WebSocketDisconnect, RuntimeError):  # Either means that the page has left.
            return


def _as_move(text: str | None) -> Message | None:
    """The request in this text, or None if it is anything but a move through time."""
    if text is None or len(text) > LONGEST_REQUEST:
        return None
    try:
        request = json.loads(text)
    except (ValueError, RecursionError):
        return None
    return request if isinstance(request, dict) and request.get("kind") in MOVES else None


FRAME_SOCKETS = FrameSockets()
