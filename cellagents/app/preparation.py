"""Compiling behind the page, so that the server answers at once and no visitor holds up another.

Helper processes compile the *basic* code, which the default scene needs, and then the rest.
A thread loads each from the cache. Until then, a request that needs the code must come again.
"""

import contextlib
import functools
import os
import subprocess
import threading
import time
from typing import Any

from cellagents.parameters import CellParameters
from cellagents.warm_up import CELLS, FURTHER_TERMS, MOVES, STEPS, VELOCITIES, needs_more
from pde_companion.support.compile_progress import WAIT, share_done
from pde_companion.support.helper_process import Helper, Part, compilations_of, start_helper

BASIC = (VELOCITIES, CELLS, MOVES, STEPS)
EVERYTHING = (*BASIC, FURTHER_TERMS)

POLL_SECONDS = 0.2
FRESH_SECONDS = 0.5
HELPERS_NICENESS = 5  # On a busy core, a helper then gets a third as much time as the server.
NEARLY_DONE = 0.99  # Code that is in the cache has yet to be loaded.


class StillCompiling(Exception):
    """A request cannot be carried out yet.

    Attributes:
        share_done: How much of the code that it needs has been compiled.
        scene: The scene of which to show a preview meanwhile, if any.
    """

    def __init__(self, share_done: float, scene: dict[str, Any] | None) -> None:
        super().__init__()
        self.share_done = share_done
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
            self._helpers = [_start_politely(STEPS, MOVES), _start_politely(VELOCITIES, CELLS)]

    def start(self) -> None:
        """Load the code now if it is all in the cache, or else as it gets there."""
        is_first_call = self._started.acquire(blocking=False)
        if not is_first_call:
            return
        if all(part.is_ready for part in EVERYTHING):
            self._prepare()
        else:
            threading.Thread(target=self._prepare, daemon=True).start()

    def share_done(self, parameters: CellParameters | None) -> float | None:
        """How much of the code for these parameters is compiled, or None once they can be run.

        None in place of the parameters asks about all the code.
        """
        is_basic = parameters is not None and not needs_more(parameters)
        if self._has_basics if is_basic else self.is_complete:
            return None
        return _share_at(BASIC if is_basic else EVERYTHING, time.monotonic() // FRESH_SECONDS)

    def _prepare(self) -> None:
        try:
            self.start_helpers()
            WAIT.expect(compilations_of(*EVERYTHING))
            for helper in self._helpers or ():
                _wait_for(helper)
            further_helper = _start_politely(FURTHER_TERMS)
            for part in BASIC:
                part.rehearse()
            self._has_basics = True
            _wait_for(further_helper)
            FURTHER_TERMS.rehearse()
        finally:
            # After an error nobody must wait for ever. Their request will meet the error itself.
            self._has_basics = True
            self.is_complete = True
            WAIT.clear()


@functools.lru_cache(maxsize=2)
def _share_at(parts: tuple[Part, ...], _moment: float) -> float:
    """Finding out means reading files, so all who ask at about the same moment share the answer."""
    return min(share_done(compilations_of(*parts)), NEARLY_DONE)


def _start_politely(*parts: Part) -> Helper | None:
    """Start a helper that gives way to the server, so that pages and frames come first."""
    helper = start_helper(*parts)
    if helper is not None and hasattr(os, "setpriority"):  # Windows lacks it.
        with contextlib.suppress(OSError):
            os.setpriority(os.PRIO_PROCESS, helper.pid, HELPERS_NICENESS)
    return helper


def _wait_for(helper: Helper | None) -> None:
    """Wait for the helper to end, and show its progress in the terminal."""
    while helper is not None:
        try:
            helper.wait(POLL_SECONDS)
            return
        except subprocess.TimeoutExpired:
            WAIT.show()


PREPARATION = Preparation()  # All the sessions in this process share it.
