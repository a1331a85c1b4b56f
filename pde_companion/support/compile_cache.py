"""Numba's own cache, kept in a folder that is named by a hash of our compiled sources.

Numba's `cache=True` looks only at the file that defines a function. It would run stale code after a
change to a function that is called in another file. Here any such change leads to a new folder.
"""

import contextlib
import functools
import hashlib
import importlib.metadata
import multiprocessing
import os
import pickle
import shutil
import sys
from collections.abc import Callable
from pathlib import Path
from typing import Any

import filelock
import numba
import platformdirs
from numba.core.compiler_lock import global_compiler_lock

# The hash covers each file that contains one of these: an import of Numba, an import of our
# decorators, or a comment for a file that needs neither.
SIGNS_OF_COMPILED_CODE = (b"numba", b"compiling import", b"# Compiled code reads this file")

MOST_FOLDERS = 16  # An install has two, and several installs may share a place.
# No compile takes this long. A process that still holds the lock must have been suspended.
LONGEST_WAIT_SECONDS = 600


def keep_on_disk(dispatcher: Any) -> None:
    """Cache this result of `numba.njit`. Numba calls its `compile` for each new set of types."""
    function, numbas_compile = dispatcher.py_func, dispatcher.compile
    cache = folder_for(function)

    def load_or_compile(signature: object) -> object:
        if cache is None:
            announce("set NUMBA_CACHE_DIR to keep them")
            return numbas_compile(signature)

        folder = cache / f"{Path(function.__code__.co_filename).stem}.{function.__name__}"
        if not any(folder.rglob("*.nbc")) and multiprocessing.parent_process() is None:
            announce()  # There will be a wait, even if another process does the work.
        with global_compiler_lock, contextlib.ExitStack() as turn:
            # Processes take turns, so that one compiles and the others load what it has made.
            with contextlib.suppress(OSError):  # Without a lock, work may be done twice.
                turn.enter_context(filelock.FileLock(f"{folder}.lock", LONGEST_WAIT_SECONDS))
            if not any(folder.rglob("*.nbc")):
                announce()  # Of a sweep's workers, only the one that compiles says so.
            _enable_caching(dispatcher, folder)
            try:
                return numbas_compile(signature)
            except (OSError, EOFError, pickle.UnpicklingError):
                # The disk is full, or a power cut has left a file unfinished.
                shutil.rmtree(folder, ignore_errors=True)
                return numbas_compile(signature)

    dispatcher.compile = load_or_compile


@functools.cache  # A process says it only once.
def announce(remark: str = "this happens once") -> None:
    """Tell the user why there is a wait."""
    print(f"cellagents: compiling the fast loops ({remark})", file=sys.stderr, flush=True)


def folder_for(function: Callable[..., object]) -> Path | None:
    """The cache of this function's package, or None if there is no place that can be written."""
    return _folder_of_package(function.__module__.partition(".")[0])


@functools.cache
def _folder_of_package(name: str) -> Path | None:
    # Compiled code in any package may call that of pde_companion.
    packages = [Path(sys.modules[each].__path__[0]) for each in (name, "pde_companion")]
    versions = (sys.version, numba.__version__, importlib.metadata.version("rocket-fft"))
    digest = hashlib.sha256(f"{packages} {versions}".encode())
    for path in sorted({path for package in packages for path in package.rglob("*.py")}):
        source = path.read_bytes()
        if any(sign in source for sign in SIGNS_OF_COMPILED_CODE):
            digest.update(source)

    places = [packages[0] / "__pycache__", platformdirs.user_cache_path("cellagents", False)]
    if os.environ.get("NUMBA_CACHE_DIR"):
        places.insert(0, Path(os.environ["NUMBA_CACHE_DIR"]).absolute())
    for place in places:
        folder = place / f"cellagents-{digest.hexdigest()[:16]}"
        with contextlib.suppress(OSError):
            folder.mkdir(parents=True, exist_ok=True)
            (folder / "last-used").write_bytes(b"")
            _remove_oldest_folders(place)
            return folder
    return None


def _remove_oldest_folders(place: Path) -> None:
    with contextlib.suppress(OSError):  # Another process may be removing them too.
        marks = sorted(place.glob("cellagents-*/last-used"), key=os.path.getmtime)
        for mark in marks[:-MOST_FOLDERS]:
            shutil.rmtree(mark.parent, ignore_errors=True)


def _enable_caching(dispatcher: Any, folder: Path) -> None:
    """Numba reads its setting only now, so the user's own can be put back at once."""
    settings: Any = numba.config  # Its names are made at run time.
    users_setting, settings.CACHE_DIR = settings.CACHE_DIR, str(folder)
    with contextlib.suppress(RuntimeError):  # Numba could make no folder, as on a full disk.
        dispatcher.enable_caching()
    settings.CACHE_DIR = users_setting
