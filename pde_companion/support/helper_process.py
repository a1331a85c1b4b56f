"""Compiling on a second core: a helper process fills the cache, and this one then loads from it.

A *rehearsal* is a function at the top of a module, which calls some compiled functions on a tiny
example. The helper only saves time. If it dies, a function is compiled here when it is first
needed. If it is still at work then, the lock on the cache makes this process wait for it.
"""

import atexit
import contextlib
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable
from pathlib import Path

from .compile_cache import folder_for

Rehearsal = Callable[[], None]
Helper = subprocess.Popen[bytes]

# Nothing is ever sent to a helper, so its read returns only when the pipe is closed. The operating
# system does that when the parent ends, even if the parent is killed.
_HELPERS_PROGRAM = f"""
import os, pkgutil, sys, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
from {__name__} import rehearse
rehearse(*map(pkgutil.resolve_name, sys.argv[1:]))
"""


def rehearse(*rehearsals: Rehearsal) -> None:
    """Compile or load the code of each, and note in the cache that it is there."""
    for rehearsal in rehearsals:
        rehearsal()
        if folder := folder_for(rehearsal):
            with contextlib.suppress(OSError):
                (folder / rehearsal.__name__).touch()


def is_cached(rehearsal: Rehearsal) -> bool:
    """Whether any process has been through this rehearsal, with today's sources."""
    folder = folder_for(rehearsal)
    return folder is not None and (folder / rehearsal.__name__).exists()


def start_helper(*rehearsals: Rehearsal) -> Helper | None:
    """Start a silent process that goes through these in turn, if that is needed and of use."""
    missing = [each for each in rehearsals if folder_for(each) and not is_cached(each)]
    is_worker = multiprocessing.parent_process() is not None  # Then all cores are in use.
    is_python = sys.executable and not getattr(sys, "frozen", False)  # and no bundled program
    if not missing or is_worker or not is_python:
        return None

    names = [f"{each.__module__}:{each.__name__}" for each in missing]
    # The helper must find the very same packages. The option -P keeps other folders off its path.
    search_path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", _HELPERS_PROGRAM, *names],
            env=os.environ | {"PYTHONPATH": search_path},
            stdin=subprocess.PIPE,
            stdout=subprocess.DEVNULL,
            stderr=subprocess.DEVNULL,
        )
    except OSError:
        return None
    atexit.register(_stop, helper)
    return helper


def _stop(helper: Helper) -> None:
    helper.kill()
    helper.communicate()
