"""Compiling behind the page, so that the server answers at once and no visitor holds up another.

Helper processes compile the *basic* code, which the default scene needs, and then the rest.
A thread loads each from the cache. Until then, a request that needs the code must come again.
"""

import contextlib
import os
import threading
from typing import Any

from cellagents.parameters import CellParameters
from cellagents.warm_up import needs_more, rehearse_cells, rehearse_further_terms, rehearse_moves
from pde_companion.support.compile_cache import announce
from pde_companion.support.helper_process import (
    Helper,
    Rehearsal,
    is_cached,
    rehearse,
    start_helper,
)
from pde_companion.warm_up import rehearse_steps, rehearse_velocities

BASIC = (rehearse_velocities, rehearse_cells, rehearse_moves, rehearse_steps)
EVERYTHING = (*BASIC, rehearse_further_terms)

HELPERS_NICENESS = 5  # On a busy core, a helper then gets a third as much time as the server.


class StillCompiling(Exception):
    """A request cannot be carried out yet.

    Attributes:
        scene: The scene of which to show a preview meanwhile, if any.
    """

    def __init__(self, scene: dict[str, Any] | None) -> None:
        super().__init__()
        self.scene = scene


class Preparation:
    """Gets all the compiled code ready that a visitor's run can need.

    Attributes:
        is_complete: Whether all of it is loaded.
    """

    def __init__(self) -> None:
        self.is_complete = False
        self._has_basics = False
        self._helpers: list[Helper | None] | None = None
        self._started = threading.Lock()

    def start_helpers(self) -> None:
        """Set the compiling going. This does not wait, and starts no thread."""
        if self._helpers is None:
            self._helpers = [
                _start_politely(rehearse_steps, rehearse_moves),
                _start_politely(rehearse_velocities, rehearse_cells),
            ]

    def start(self) -> None:
        """Load the code now if it is all in the cache, or else as it gets there."""
        is_first_call = self._started.acquire(blocking=False)
        if not is_first_call:
            return
        if all(map(is_cached, EVERYTHING)):
            self._prepare()
        else:
            threading.Thread(target=self._prepare, daemon=True).start()

    def is_ready_for(self, parameters: CellParameters) -> bool:
        """Whether the code that these parameters need is loaded."""
        return self.is_complete if needs_more(parameters) else self._has_basics

    def _prepare(self) -> None:
        try:
            self.start_helpers()
            for helper in self._helpers or ():
                _wait_for(helper)
            further_helper = _start_politely(rehearse_further_terms)
            rehearse(*BASIC)
            self._has_basics = True
            _wait_for(further_helper)
            rehearse(rehearse_further_terms)
        finally:
            # After an error nobody must wait for ever. Their request will meet the error itself.
            self._has_basics = True
            self.is_complete = True


def _start_politely(*rehearsals: Rehearsal) -> Helper | None:
    """Start a helper that gives way to the server, so that pages and frames come first."""
    helper = start_helper(*rehearsals)
    if helper is not None and hasattr(os, "setpriority"):  # Windows lacks it.
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, helper.pid, HELPERS_NICENESS)
    return helper


def _wait_for(helper: Helper | None) -> None:
    if helper is not None:
        announce()
        helper.wait()


PREPARATION = Preparation()  # All the sessions in this process share it.
