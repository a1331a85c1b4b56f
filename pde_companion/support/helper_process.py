"""Compiling on a second core: a helper process fills the cache, and this one then loads from it.

The helper only saves time. If it cannot start, or dies, the function is compiled here when it is
first needed. If it is still at work then, the lock on the cache makes this process wait for it.
"""

import atexit
import multiprocessing
import os
import subprocess
import sys
from collections.abc import Callable, Iterable
from pathlib import Path
from types import ModuleType

from .compilation import Compilation, compilations_in

Helper = subprocess.Popen[bytes]

# A helper runs this first. Nothing is ever sent to it, so the read returns only when the pipe is
# closed. The operating system does that when the parent ends, even if the parent is killed.
_END_WITH_PARENT = """
import os, threading
threading.Thread(target=lambda: (os.read(0, 1), os._exit(1)), daemon=True).start()
"""


class Part:
    """Some compiled functions that are needed together.

    Args:
        modules: The modules that define them.
        rehearse: A function at the top of a module, which calls each of them on a tiny example.
    """

    def __init__(self, modules: Iterable[ModuleType], rehearse: Callable[[], None]) -> None:
        self.rehearse = rehearse
        self.compilations = [each for module in modules for each in compilations_in(module)]

    @property
    def is_ready(self) -> bool:
        """Whether all of it has been compiled, by this process or into the cache."""
        return all(compilation.is_ready for compilation in self.compilations)


def compilations_of(*parts: Part) -> list[Compilation]:
    return [compilation for part in parts for compilation in part.compilations]


def start_helper(*parts: Part) -> Helper | None:
    """Start a silent process that compiles these parts in turn, if that is needed and of use."""
    missing = [part for part in parts if not part.is_ready]
    has_cache = all(compilation.can_be_kept for compilation in compilations_of(*missing))
    is_worker = multiprocessing.parent_process() is not None  # Then all cores are in use.
    is_python = sys.executable and not getattr(sys, "frozen", False)  # and no bundled program
    if not missing or not has_cache or is_worker or not is_python:
        return None

    lines = [_END_WITH_PARENT]
    for part in missing:
        module, name = part.rehearse.__module__, part.rehearse.__name__
        lines += [f"from {module} import {name}", f"{name}()"]
    # The helper must find the very same packages. The option -P keeps other folders off its path.
    search_path = os.pathsep.join(str(Path(folder).absolute()) for folder in sys.path)
    try:
        helper = subprocess.Popen(
            [sys.executable, "-P", "-c", "\n".join(lines)],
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
