"""Mends for serving every visitor from one event loop. They fit the pinned Solara; check each on an upgrade."""

import contextvars
import logging
import threading
import types
import warnings
from collections.abc import Callable
from typing import Any


class _ContextKey:
    """Which visitor the code is working for. Solara's own variable raises in every thread that it starts."""

    def __init__(self) -> None:
        self._key = contextvars.ContextVar("visitor", default="")
        self.set = self._key.set

    def get(self) -> str:
        return self._key.get() or f"thread {threading.get_ident()}"


class _Deaf:
    """Swallows calls. Solara builds a MagicMock for that on every message, which costs more than a frame."""

    def __getattr__(self, name: str) -> Callable[..., None]:
        return lambda *arguments, **keywords: None


def _is_no_farewell(record: logging.LogRecord) -> bool:
    """A message on its way to a tab that has just closed is no fault."""
    return not (record.exc_info and type(record.exc_info[1]).__name__ == "WebSocketDisconnect")


def apply() -> None:
    import solara.server.app

    server: Any = solara.server
    server.kernel_context.async_context_id = _ContextKey()
    server.patch.mock = types.SimpleNamespace(MagicMock=_Deaf)
    logging.getLogger("asyncio").addFilter(_is_no_farewell)
    warnings.filterwarnings("ignore", "coroutine 'WebsocketWrapper.* was never awaited")
