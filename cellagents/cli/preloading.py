"""Importing Mesa, Matplotlib and the like in less time."""

import functools
import gc
from importlib import import_module


@functools.cache
def preload(*modules: str) -> None:
    """Import these modules, and keep Python's garbage collector from looking at them.

    They make very many objects that live until the end. The collector would search those for
    garbage many times during the import and again at exit, which takes about a second in all.
    """
    was_collecting = gc.isenabled()
    gc.disable()
    try:
        for module in modules:
            import_module(module)
        gc.freeze()
    finally:
        if was_collecting:
            gc.enable()
