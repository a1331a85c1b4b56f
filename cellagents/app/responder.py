"""What every kind of session does with a page's request.

A request is `{"kind": ..., "value": ...}`, and its reply carries the frame to show.
The run moves only when the page asks, so a slow tab costs less and a closed one costs nothing.
"""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, ClassVar, NamedTuple

from pde_companion import InputError
from pde_companion.inputs.checks import check_choice

from .frames import Header
from .preparation import StillCompiling

# These come many times a second and only move through time, so their replies are kept short.
MOVES = ("advance", "look", "seek")

Message = dict[str, Any]  # It travels as JSON.


class Reply(NamedTuple):
    """The buffers are the frame's arrays, and then perhaps a file to download."""

    message: Message
    buffers: list[bytes]


class Responder(ABC):
    """Answers one page's requests.

    A subclass has a method for each of its `REQUESTS`, whose name begins with `on_`. That takes the
    request's value, and returns what it has to add to the reply, if anything.
    """

    REQUESTS: ClassVar[tuple[str, ...]]

    def handle(self, request: Message, buffers: Sequence[bytes]) -> Reply:
        """Carry out a request. A bad one gets a reply with an `error`.

        If the code for it is not ready, nothing is done. The reply then says that the server is
        `compiling`, and the page asks again in a moment.
        """
        try:
            return self._reply_to(request, buffers)
        except StillCompiling as wait:
            return self._reply_to_wait(wait)

    @abstractmethod
    def is_quick(self, kind: object) -> bool:
        """Whether such a request is carried out at once, and not in a thread of its own."""

    @abstractmethod
    def _frame(self, is_move: bool, is_playing: bool) -> tuple[Header, bytes]:
        """The moment to show."""

    @abstractmethod
    def _news(self, is_move: bool) -> Message:
        """The settings, and any warning. After a move, only what has changed of them."""

    def _reply_to_wait(self, wait: StillCompiling) -> Reply:
        return Reply({"compiling": True}, [])

    def _reply_to(self, request: Message, buffers: Sequence[bytes]) -> Reply:
        kind = request.get("kind") if isinstance(request, dict) else None
        try:
            message = self._carry_out(kind, request, buffers)
        except InputError as error:
            message = {"error": str(error)}
        except (TypeError, AttributeError, KeyError):
            message = {
                "error": "The server could not understand the page's request; reload the page."
            }
        is_move = kind in MOVES
        message["frame"], arrays = self._frame(is_move, is_playing=kind == "advance")
        message |= self._news(is_move)
        if "download" in message:
            download = message.pop("download")
            return Reply(message, [arrays, download])
        return Reply(message, [arrays])

    def _carry_out(self, kind: object, request: Message, buffers: Sequence[bytes]) -> Message:
        kind = check_choice("The request", kind, self.REQUESTS)
        arguments = [request.get("value")]
        if kind == "upload" and buffers:
            arguments.append(buffers[0])
        method = getattr(self, f"on_{kind}")
        return method(*arguments) or {}
