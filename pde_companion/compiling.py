"""How hot loops are compiled: cached on disk, releasing the GIL, and announced."""

import sys
from collections.abc import Callable
from typing import Any

import numba
from numba.core import event


class _Announcer(event.Listener):
    """Explains the wait, once. Numba raises no event for code that it finds in its cache."""

    announced = False
    cached = True

    def on_start(self, started: event.Event) -> None:
        module = started.data["dispatcher"].py_func.__module__ or ""
        if not self.announced and module.startswith(("cellagents.", "pde_companion.")):
            self.announced = True
            then = "this happens once" if self.cached else "set NUMBA_CACHE_DIR to a writable folder to keep them"
            print(f"cellagents: compiling the fast loops (some seconds; {then})", file=sys.stderr, flush=True)

    def on_end(self, ended: event.Event) -> None:
        pass


_announcer = _Announcer()
event.register("numba:compile", _announcer)


def compiled(function: Callable[..., Any], inline: bool = False) -> Any:
    """Compile on first call. Beside a read-only install, Numba caches in the user's own cache folder."""
    options: dict[str, Any] = {"nogil": True, "error_model": "numpy", "forceinline": inline}
    try:
        return numba.njit(cache=True, **options)(function)
    except RuntimeError:  # no folder at all can be written
        _announcer.cached = False
        return numba.njit(**options)(function)


def inlined(function: Callable[..., Any]) -> Any:
    """`compiled`, and merged into its callers: slower to compile, but spares counting references to arrays."""
    return compiled(function, inline=True)
