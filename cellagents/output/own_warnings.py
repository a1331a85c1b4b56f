"""Catching the warnings of one thread, while other threads give theirs.

Python's `warnings.catch_warnings` swaps settings that the whole process shares. If two threads use
it at once, as on a Dask worker, each gets warnings of the other, and the last to finish puts back
the wrong settings. Here all threads share one such context, which hands each warning to the thread
that gave it.
"""

import contextlib
import threading
import warnings
from collections.abc import Iterator
from contextvars import ContextVar
from typing import Any, NamedTuple


class _Catcher(NamedTuple):
    category: type[Warning]
    messages: list[str]


_catchers: ContextVar[tuple[_Catcher, ...]] = ContextVar("catchers", default=())


class _SharedContext:
    """One `catch_warnings`, which the first thread to come enters and the last to go leaves."""

    def __init__(self) -> None:
        self._lock = threading.Lock()
        self._users = 0
        self._stack = contextlib.ExitStack()

    def join(self, category: type[Warning]) -> None:
        with self._lock:
            if self._users == 0:
                self._stack.enter_context(warnings.catch_warnings())
                self._show_as_usual = warnings.showwarning
                warnings.showwarning = self._hand_over
            self._users += 1
            warnings.simplefilter("always", category)

    def leave(self) -> None:
        with self._lock:
            self._users -= 1
            if self._users == 0:
                self._stack.close()

    def _hand_over(self, message: Any, category: type[Warning], *where: Any, **more: Any) -> None:
        for catcher in reversed(_catchers.get()):
            if issubclass(category, catcher.category):
                catcher.messages.append(str(message))
                return
        self._show_as_usual(message, category, *where, **more)


_SHARED = _SharedContext()


@contextlib.contextmanager
def caught_warnings(category: type[Warning] = Warning) -> Iterator[list[str]]:
    """Yield a list that gathers this thread's warnings of the category, and show none of them."""
    messages: list[str] = []
    _SHARED.join(category)
    token = _catchers.set((*_catchers.get(), _Catcher(category, messages)))
    try:
        yield messages
    finally:
        _catchers.reset(token)
        _SHARED.leave()
