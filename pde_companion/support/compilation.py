"""How a function that Python calls gets its machine code: from the cache, or by compiling it.

Numba calls a function's method `compile` whenever it meets new types of arguments. We wrap that
method, to guard the cache and to show the progress. This uses only Numba's public names. If a later
Numba stopped calling the method, everything would still work, but nothing would be cached.
"""

import functools
import threading
import types
from collections.abc import Callable
from typing import Any, TypeAlias

import numba
from numba.core import event
from numba.extending import is_jitted

from . import compile_cache
from .compile_cache import CacheFolder
from .compile_progress import WAIT

# What `numba.njit` returns. Numba has no public name for its class.
Dispatcher: TypeAlias = Any

# After its callees, a function is itself compiled, and all of them are optimised again within it.
# That takes about this share of the whole time.
SHARE_OF_LAST_STAGE = 0.25

# Numba compiles one function at a time anyway. Taking turns before any folder is locked means that
# two threads can never each wait for a lock that the other holds.
_ONE_THREAD_AT_A_TIME = threading.RLock()


class Compilation:
    """Takes charge of the compiling of one function. It is the attribute `function.compilation`."""

    def __init__(self, dispatcher: Dispatcher) -> None:
        self._dispatcher = dispatcher
        self._numbas_compile = dispatcher.compile
        # The files are read now, since they might be edited before the function is first called.
        self._sources = compile_cache.digest_of_sources(dispatcher.py_func)
        self._share_compiled_here: float | None = None  # None unless a compile is under way
        dispatcher.compile = self._load_or_compile
        dispatcher.compilation = self

    @property
    def is_ready(self) -> bool:
        """Whether the function has been compiled, by this process or into the cache."""
        if self._dispatcher.signatures:
            return True
        return self._folder is not None and self._folder.is_sealed()

    @property
    def can_be_kept(self) -> bool:
        """Whether there is a folder for the cache."""
        return self._folder is not None

    @property
    def size(self) -> int:
        """A rough measure of the work: the number of our functions that go into this one."""
        return len(self._callees) + 1

    def share_done(self) -> float:
        """How far the compile has come, whether in this process or in another one."""
        if self._share_compiled_here is not None:
            return self._share_compiled_here
        if self.is_ready:
            return 1.0
        return self._folder.progress() if self._folder else 0.0

    @functools.cached_property
    def _folder(self) -> CacheFolder | None:
        return compile_cache.folder_for(self._dispatcher.py_func, self._sources)

    @functools.cached_property
    def _callees(self) -> list[Dispatcher]:
        return _callees_of(self._dispatcher)

    def _load_or_compile(self, signature: object) -> object:
        if signature in self._dispatcher.signatures:
            return self._numbas_compile(signature)  # This only looks it up.

        with _ONE_THREAD_AT_A_TIME, WAIT.for_function(self):
            folder = self._folder
            if folder is None:
                return self._compile(signature)
            if folder.is_sealed():
                return self._compile_with_cache(signature, folder)
            with folder.locked(while_waiting=WAIT.show_work_of_others):
                # Another process may have done the work while this one waited.
                if folder.is_sealed() or folder.empty():
                    return self._compile_with_cache(signature, folder)
                return self._compile(signature)

    def _compile_with_cache(self, signature: object, folder: CacheFolder) -> object:
        if not self._enable_caching(folder):
            self._folder = None
            return self._compile(signature)
        try:
            machine_code = self._compile(signature)
        except OSError:
            # The code was made but could not be written, perhaps as the disk is full.
            folder.empty()
            return self._numbas_compile(signature)
        if not folder.is_sealed():
            folder.seal()
        return machine_code

    def _enable_caching(self, folder: CacheFolder) -> bool:
        """Have Numba use this folder. Returns False if this Numba will not, for whatever reason."""
        # Numba reads this setting as caching is enabled, and keeps to that folder from then on.
        settings: Any = numba.config  # Its names are made at run time.
        users_setting = getattr(settings, "CACHE_DIR", "")
        settings.CACHE_DIR = str(folder.code)
        try:
            self._dispatcher.enable_caching()
        except Exception:  # The code runs just as well without a cache.
            return False
        finally:
            settings.CACHE_DIR = users_setting
        return True

    def _compile(self, signature: object) -> object:
        try:
            with event.install_listener("numba:compile", _Listener(self._note_progress)):
                return self._numbas_compile(signature)
        finally:
            self._share_compiled_here = None

    def _note_progress(self) -> None:
        callees_done = sum(bool(callee.signatures) for callee in self._callees)
        share = (1 - SHARE_OF_LAST_STAGE) * callees_done / max(len(self._callees), 1)
        self._share_compiled_here = share
        if self._folder is not None:
            self._folder.note_progress(share)
        WAIT.show()


def compilations_in(module: types.ModuleType) -> list[Compilation]:
    """Those of all the functions that this module defines for Python to call."""
    return [
        value.compilation
        for value in vars(module).values()
        if is_jitted(value)
        and value.py_func.__module__ == module.__name__
        and hasattr(value, "compilation")
    ]


class _Listener(event.Listener):
    """Calls a function whenever Numba starts on any code. It sends no event for cached code."""

    def __init__(self, call: Callable[[], None]) -> None:
        self._call = call

    def on_start(self, started: event.Event) -> None:
        self._call()

    def on_end(self, ended: event.Event) -> None:
        pass


def _callees_of(dispatcher: Dispatcher) -> list[Dispatcher]:
    """The functions that are compiled on the way to this one, as far as their names tell."""
    found = []
    waiting = [dispatcher]
    while waiting:
        for callee in _functions_named_in(waiting.pop().py_func):
            if callee not in found:
                found.append(callee)
                waiting.append(callee)
    # A spliced function is never compiled by itself.
    return [callee for callee in found if callee.targetoptions.get("inline") != "always"]


def _functions_named_in(function: types.FunctionType) -> list[Dispatcher]:
    """The compiled functions that this one names, either plainly or as in `module.function`."""
    names = function.__code__.co_names
    values: list[Any] = [function.__globals__.get(name) for name in names]
    modules = [value for value in values if isinstance(value, types.ModuleType)]
    for module in modules:
        values += [vars(module).get(name) for name in names]
    return [value for value in values if is_jitted(value)]
